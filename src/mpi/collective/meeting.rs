//! Lets the ranks of one native process swap all-to-all blocks with a single copy.
//!
//! Of two ranks that each have a block for the other, neither can finish before both have begun. So
//! the second to begin copies both blocks from buffer to buffer, and their messages carry only a
//! price. Simulated times are the same either way.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use xsim_network::CostModel;

use super::alltoall::{receive_block, send_block};
use super::blocks::{Blocks, one};
use super::team::{Team, check_length};
use crate::mpi::{engine, state};
use crate::runtime;

/// A rank that is in the collective now.
struct Guest {
    world_rank: u32,
    input: Blocks,
    output: Blocks,
    /// A rank it has met may come again, but for the next start of a persistent request.
    met: RefCell<Vec<bool>>,
}

/// A collective's guests by rank, and how many there are.
type Guests = (Vec<Option<Rc<Guest>>>, u32);

#[derive(Default)]
struct Meetings(FxHashMap<(u64, i32), Guests>);

pub struct Meeting<'a> {
    team: &'a Team,
    guest: Rc<Guest>,
    /// The ranks whose blocks are copied directly.
    direct: Vec<bool>,
}

impl Guest {
    /// The addresses of the blocks for and from `peer`, if each is one run that others can reach.
    fn places(&self, peer: u32) -> Option<(Range<usize>, Range<usize>)> {
        let is_open =
            |run: &Range<usize>| !run.is_empty() && engine::can_lend(self.world_rank, run);
        let place = |blocks: &Blocks| blocks.contiguous(one(peer)).filter(is_open);
        place(&self.input).zip(place(&self.output))
    }
}

impl<'a> Meeting<'a> {
    /// Must come before the activity first waits, while its rank is running.
    pub fn join(team: &'a Team, input: Blocks, output: Blocks) -> Meeting<'a> {
        let size = team.size as usize;
        let met = RefCell::new(vec![false; size]);
        let guest = Rc::new(Guest {
            world_rank: engine::world_rank(),
            input,
            output,
            met,
        });
        let mut meeting = Meeting {
            team,
            guest,
            direct: vec![false; size],
        };
        state::shared(|Meetings(all): &mut Meetings| {
            let (guests, count) = all
                .entry(team.key())
                .or_insert_with(|| (vec![None; size], 0));
            // The other models choose a message's protocol by the bytes it holds.
            if runtime::options().model == CostModel::Latency {
                for (peer, other) in (0..).zip(&*guests) {
                    meeting.direct[peer as usize] = meeting.greet(peer, other.as_deref());
                }
            }
            guests[team.rank as usize] = Some(meeting.guest.clone());
            *count += 1;
        });
        meeting
    }

    /// Whether the pair copies directly, which the buffers of the first to come decide.
    fn greet(&self, peer: u32, other: Option<&Guest>) -> bool {
        let (me, them) = (self.team.rank, self.team.world_rank(peer));
        let Some(other) = other.filter(|other| !other.met.borrow()[me as usize]) else {
            return engine::is_local(them) && self.guest.places(peer).is_some();
        };
        other.met.borrow_mut()[me as usize] = true;
        self.guest.met.borrow_mut()[peer as usize] = true;
        let Some((offered, wanted)) = other.places(me) else {
            return false;
        };
        let Guest { input, output, .. } = &*self.guest;
        check_length(
            [them, engine::world_rank()],
            offered.len(),
            output.bytes(one(peer)),
        );
        check_length(
            [engine::world_rank(), them],
            input.bytes(one(peer)),
            wanted.len(),
        );
        output.pieces(one(peer), |block, part| {
            engine::read_from(them, offered.clone(), &mut |done, bytes| {
                block.unpack_from(part.start + done, bytes);
            });
        });
        input.pieces(one(peer), |block, part| {
            engine::write_to(them, wanted.clone(), &mut |done, bytes| {
                block.pack_from(part.start + done, bytes);
            });
        });
        true
    }

    pub fn send(&self, to: u32) {
        if self.direct[to as usize] {
            self.team.send_price(to, self.guest.input.bytes(one(to)));
        } else {
            send_block(self.team, to, &self.guest.input);
        }
    }

    pub async fn receive(&self, from: u32) {
        if self.direct[from as usize] {
            self.team.receive(from, 0).await;
        } else {
            receive_block(self.team, from, &self.guest.output).await;
        }
    }
}

impl Drop for Meeting<'_> {
    fn drop(&mut self) {
        state::shared(|Meetings(all): &mut Meetings| {
            let (guests, count) = all.get_mut(&self.team.key()).expect("it has joined");
            guests[self.team.rank as usize] = None;
            *count -= 1;
            if *count == 0 {
                all.remove(&self.team.key());
            }
        });
    }
}
