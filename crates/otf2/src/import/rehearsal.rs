//! Guesses what EZTrace does not record: where a request ends, and what a nonblocking receive got.
//!
//! Its ranks' clocks differ by more than messages take, so times cannot tell. Instead all ranks go
//! through their calls together, each as far as it can without a guess. Then those that wait take the
//! oldest messages that no recorded receive asks for, and all go on. No receive is thus made to wait
//! for a message that could only be sent afterwards.

use super::comms::Comms;
use super::inbox::Inbox;
use super::losses::Losses;
use super::matching::sends;
use super::trace::{Action, Rank, Request, Trace};
use std::collections::{BTreeSet, HashMap, VecDeque};

struct Player {
    inbox: Inbox,
    /// The calls and the steps that it has begun.
    calls: usize,
    steps: usize,
    /// Its requests with no recorded end that no call has yet asked for.
    open: VecDeque<usize>,
    /// The receives and the collective that keep it in its call.
    needs: Vec<usize>,
    /// Receives that an earlier call was wrongly taken to wait for.
    put_off: Vec<usize>,
}

struct Rehearsal<'a> {
    ranks: &'a mut [Rank],
    comms: &'a Comms<'a>,
    players: Vec<Player>,
    /// Who has come to each collective.
    gathered: HashMap<usize, Vec<usize>>,
    runnable: BTreeSet<usize>,
    /// Those that have stopped since the last guesses.
    stopped: BTreeSet<usize>,
}

pub fn rehearse(trace: &mut Trace, comms: &Comms, losses: &mut Losses) {
    let steps = || trace.ranks.iter().flat_map(|rank| &rank.steps);
    let unknown = steps()
        .filter(|step| matches!(step.action, Action::Receive(None)))
        .count();
    let endless = steps().filter(|step| step.request == Request::Open).count();
    (losses.guessed_receives, losses.guessed_ends) = (unknown as u64, endless as u64);
    if unknown + endless == 0 {
        return;
    }
    let players = sends(trace)
        .into_iter()
        .zip(&trace.ranks)
        .map(|(sends, rank)| Player {
            inbox: Inbox::new(sends.into_iter().map(|(lane, all)| (lane, all.len())), rank),
            calls: 0,
            steps: 0,
            open: VecDeque::new(),
            needs: Vec::new(),
            put_off: Vec::new(),
        });
    let mut rehearsal = Rehearsal {
        players: players.collect(),
        runnable: (0..trace.ranks.len()).collect(),
        ranks: &mut trace.ranks,
        comms,
        gathered: HashMap::new(),
        stopped: BTreeSet::new(),
    };
    while !rehearsal.runnable.is_empty() {
        while let Some(rank) = rehearsal.runnable.pop_first() {
            rehearsal.play(rank);
        }
        for rank in std::mem::take(&mut rehearsal.stopped) {
            rehearsal.guess(rank);
        }
        if rehearsal.runnable.is_empty() {
            rehearsal.release_one();
        }
    }
}

impl Rehearsal<'_> {
    fn play(&mut self, me: usize) {
        loop {
            let (
                Player {
                    needs,
                    inbox,
                    calls,
                    ..
                },
                rank,
            ) = (&mut self.players[me], &self.ranks[me]);
            needs.retain(|&place| match rank.steps[place].action {
                Action::Receive(Some(message)) => !inbox.take(message.lane_from(message.peer)),
                Action::Receive(None) => true,
                Action::Sized(_, number) => self.gathered.contains_key(&number),
                _ => false,
            });
            if !needs.is_empty() {
                self.stopped.insert(me);
                return;
            }
            if *calls == rank.calls.len() {
                return;
            }
            self.begin_call(me);
        }
    }

    fn begin_call(&mut self, me: usize) {
        let call = self.players[me].calls;
        self.players[me].calls += 1;
        let mut asked_for = self.asked_for(me, call);
        let first = self.players[me].steps;
        let own = self.ranks[me].steps[first..]
            .iter()
            .take_while(|step| step.call == call);
        self.players[me].steps += own.count();
        for place in first..self.players[me].steps {
            let step = &self.ranks[me].steps[place];
            match step.request {
                Request::None => asked_for.push(place),
                Request::Open => self.players[me].open.push_back(place),
                Request::Ended => {}
            }
            match step.action {
                Action::Send(message) => {
                    let to = message.peer as usize;
                    self.players[to].inbox.put(message.lane_from(me as u32));
                    self.runnable.insert(to);
                }
                Action::Sized(record, number) => {
                    let come = self.gathered.entry(number).or_default();
                    come.push(me);
                    if come.len() == self.comms.size(record.comm) {
                        self.runnable
                            .extend(self.gathered.remove(&number).into_iter().flatten());
                    }
                }
                _ => {}
            }
        }
        self.players[me].needs = asked_for;
    }

    /// The requests that a call ends. One for a single request takes the oldest receive, if any.
    fn asked_for(&mut self, me: usize, index: usize) -> Vec<usize> {
        let (Player { open, put_off, .. }, Rank { calls, steps, .. }) =
            (&mut self.players[me], &mut self.ranks[me]);
        let is_repeated =
            (calls.get(index + 1)).is_some_and(|next| next.caller == calls[index].caller);
        let call = &mut calls[index];
        let completion = call.caller.completion();
        if let Some(completion) = completion.filter(|it| !(it.is_test && is_repeated)) {
            if completion.takes_many {
                call.ends.extend(open.drain(..));
            } else if call.ends.is_empty() {
                let is_receive = |&place: &usize| matches!(steps[place].action, Action::Receive(_));
                call.ends
                    .extend(open.remove(open.iter().position(is_receive).unwrap_or(0)));
            }
            call.ends.append(put_off);
        }
        call.ends.clone()
    }

    fn guess(&mut self, me: usize) {
        let (Player { needs, inbox, .. }, steps) =
            (&mut self.players[me], &mut self.ranks[me].steps);
        let before = needs.len();
        let mut has_any = false;
        needs.retain(|&place| {
            let Action::Receive(None) = steps[place].action else {
                return true;
            };
            steps[place].action = match inbox.take_spare() {
                Some(lane) => Action::Receive(Some(lane.message())),
                // At the edge of a grid, some of a step's receives are from MPI_PROC_NULL.
                None if has_any && inbox.go_without() => Action::Nothing,
                None => return true,
            };
            has_any = true;
            false
        });
        if needs.len() < before {
            self.runnable.insert(me);
        }
    }

    /// When all are stuck, the one that left its call first in the traced run did not wait there.
    fn release_one(&mut self) {
        let stuck = (0..self.players.len()).filter(|&rank| !self.players[rank].needs.is_empty());
        let left_at = |&rank: &usize| {
            let Player { needs, calls, .. } = &self.players[rank];
            let is_guess = |&place: &usize| self.ranks[rank].steps[place].request == Request::Open;
            (
                !needs.iter().any(is_guess),
                self.ranks[rank].calls[calls - 1].leave,
            )
        };
        let Some(me) = stuck.min_by_key(left_at) else {
            return;
        };
        let (player, rank) = (&mut self.players[me], &mut self.ranks[me]);
        for place in std::mem::take(&mut player.needs) {
            let step = &mut rank.steps[place];
            if matches!(step.action, Action::Receive(None)) && player.inbox.go_without() {
                step.action = Action::Nothing;
            } else if step.request == Request::Open {
                rank.calls[player.calls - 1]
                    .ends
                    .retain(|&ended| ended != place);
                player.put_off.push(place);
            }
        }
        self.runnable.insert(me);
    }
}
