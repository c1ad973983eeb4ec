//! Serves other ranks' requests, without the target rank's help.

use std::collections::BTreeMap;
use std::ops::Range;

use smallvec::SmallVec;
use xsim_base::{WorldRank, context};
use xsim_binding::{Address, NamedOp};
use xsim_engine::Service;
use xsim_pdes::Time;
use xsim_rank::hollow;
use zerocopy::TryFromBytes;

use super::lock::{Claim, Lock};
use super::protocol::{Action, COMPLETED, GRANT, Header, NO_ANSWER, channel};
use crate::datatype::{Buffer, Datatype};
use crate::{op, state};

/// A rank's state as the target of one window.
#[derive(Default)]
pub struct Exposure {
    lock: Lock,
    /// How many origins have ended their access epochs.
    pub completed: u32,
    pub last_completed: Time,
    /// When the last byte of each origin's unanswered operations arrives. What that origin sends
    /// next is handled in order, but may have arrived sooner.
    arriving: BTreeMap<WorldRank, Time>,
    /// For a dynamic window, where each attached region starts, and where those that do end.
    pub attached: Option<BTreeMap<usize, Vec<usize>>>,
}

#[derive(Default)]
struct Exposures(BTreeMap<u64, Box<Exposure>>);

pub fn exposure<R>(window: u64, action: impl FnOnce(&mut Exposure) -> R) -> R {
    state::local(|Exposures(all): &mut Exposures| action(all.entry(window).or_default()))
}

pub fn forget(window: u64) {
    state::local_if_used(|Exposures(all): &mut Exposures| all.remove(&window));
}

pub static SERVICE: Service = Service { handler: serve };

fn serve(origin: WorldRank, message: &[u8]) {
    let (header, body) = Header::try_read_from_prefix(message).expect("a whole header");
    let window = header.window;
    let writes = matches!(header.action, Action::Put | Action::Accumulate);
    exposure(window, |exposure| {
        wait_until(exposure.arriving.remove(&origin).unwrap_or_default());
        if writes && header.answer == NO_ANSWER {
            exposure.arriving.insert(origin, context::now());
        }
    });
    match header.action {
        Action::Put | Action::Get | Action::Accumulate | Action::CompareAndSwap => {
            return access(origin, header, body);
        }
        Action::Confirm => {}
        Action::LockShared | Action::LockExclusive => {
            let claim = Claim {
                origin,
                exclusive: header.action == Action::LockExclusive,
                asked: header.asked,
            };
            change_lock(window, |lock| lock.enqueue(claim));
        }
        Action::Unlock => change_lock(window, |lock| lock.release(context::now())),
        Action::Complete => {
            exposure(window, |exposure| {
                exposure.completed += 1;
                exposure.last_completed = exposure.last_completed.max(context::now());
            });
            channel(window, COMPLETED).send(context::world_rank(), &[]);
        }
    }
    answer(origin, header, &[]);
}

fn wait_until(time: Time) {
    xsim_base::advance(time.since(context::now()));
}

fn answer(origin: WorldRank, header: Header, data: &[u8]) {
    if header.answer != NO_ANSWER {
        channel(header.window, header.answer).send(origin, data);
    }
}

fn change_lock(window: u64, change: impl FnOnce(&mut Lock)) {
    exposure(window, |exposure| change(&mut exposure.lock));
    while let Some((origin, free)) = exposure(window, |exposure| exposure.lock.grant()) {
        wait_until(free);
        channel(window, GRANT).send(origin, &[]);
    }
}

fn access(origin: WorldRank, header: Header, mut data: &[u8]) {
    let datatype = Datatype::deserialize(&mut data);
    let is_hollow = hollow::is_everything();
    let address = if is_hollow {
        hollow::ADDRESS
    } else {
        header.address
    };
    // SAFETY: the origin has checked that it is within the window, or `is_attached` does.
    let address = unsafe { Address::new(address) };
    let place = Buffer::of(address, header.count, datatype).ok();
    let Some(place) = place.filter(|place| is_hollow || is_attached(header.window, place)) else {
        xsim_base::fail(
            1,
            format_args!(
                "rank {origin} made a one-sided access at address {:#x} of rank {}, outside the \
                 memory that is attached to the window there",
                header.address,
                context::world_rank()
            ),
        );
    };
    if header.answer != NO_ANSWER {
        channel(header.window, header.answer)
            .send_with(origin, place.bytes(), |old| place.pack(old));
    }
    match header.action {
        Action::Put => place.unpack(data),
        Action::Accumulate => accumulate(NamedOp::ALL[usize::from(header.op)], data, &place),
        Action::CompareAndSwap => {
            let (expected, new) = data.split_at(place.bytes());
            if place.to_vec() == expected {
                place.unpack(new);
            }
        }
        _ => {}
    }
}

fn accumulate(op: NamedOp, data: &[u8], place: &Buffer) {
    let reduction = op::predefined(op, place.datatype()).expect("the origin checked");
    let mut scratch = SmallVec::<[u8; 32]>::from_elem(0, data.len().min(op::STEP));
    for (done, piece) in (0..).step_by(op::STEP).zip(data.chunks(op::STEP)) {
        let result = &mut scratch[..piece.len()];
        place.pack_from(done, result);
        reduction.apply(piece, result);
        place.unpack_from(done, result);
    }
}

/// Origins check the bounds of all but dynamic windows themselves.
fn is_attached(window: u64, place: &Buffer) -> bool {
    let check = |Exposures(all): &mut Exposures| {
        let attached = all.get(&window)?.attached.as_ref()?;
        if covers(attached, place.span()) {
            return Some(true);
        }
        let (mut inside, layout) = (true, place.datatype().layout());
        layout.walk(0, place.bytes() as i64, |runs| {
            inside &= runs.offsets().all(|offset| {
                let start = place.address().get().wrapping_add(offset as usize);
                covers(attached, start..start.saturating_add(runs.length as usize))
            });
        });
        Some(inside)
    };
    state::local_if_used(check).flatten().unwrap_or(true)
}

fn covers(attached: &BTreeMap<usize, Vec<usize>>, mut wanted: Range<usize>) -> bool {
    while !wanted.is_empty() {
        let mut ends = attached
            .range(..=wanted.start)
            .rev()
            .flat_map(|(_, ends)| ends);
        match ends.find(|&&end| end > wanted.start) {
            Some(&end) => wanted.start = end,
            None => return false,
        }
    }
    true
}
