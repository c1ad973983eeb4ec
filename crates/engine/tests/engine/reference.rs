//! MPI's matching, the plain way: lists, and one message at a time in the order of arrival.

use std::collections::VecDeque;
use xsim_network::Network;

/// `None` is a wildcard.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub context: u64,
    pub source: Option<u32>,
    pub tag: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub struct Letter {
    /// Tells it from every other.
    pub number: u16,
    pub to: u32,
    pub context: u64,
    pub tag: u32,
    pub bytes: usize,
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Compute(u64),
    Send(Letter),
    Receive(Wanted),
    Post(Wanted),
    /// For the oldest posted receive that has not been waited for.
    Wait,
}

/// The letter that a receive got, and the rank's clock afterwards.
pub type Receipt = (u16, u64);

#[derive(Clone, Copy)]
struct Message {
    letter: Letter,
    source: u32,
    head: u64,
    tail: u64,
}

impl Wanted {
    fn takes(self, message: &Message) -> bool {
        self.context == message.letter.context
            && self.source.is_none_or(|source| source == message.source)
            && self.tag.is_none_or(|tag| tag == message.letter.tag)
    }
}

#[derive(Default)]
struct Rank {
    steps: VecDeque<Step>,
    clock: u64,
    /// Every receive so far, with its message once it has one.
    receives: Vec<(Wanted, Option<Message>)>,
    unwaited: VecDeque<usize>,
    awaited: Option<usize>,
    unexpected: Vec<Message>,
    receipts: Vec<Receipt>,
}

impl Rank {
    fn post(&mut self, wanted: Wanted) -> usize {
        let found = self.unexpected.iter().position(|m| wanted.takes(m));
        let message = found.map(|index| self.unexpected.remove(index));
        self.receives.push((wanted, message));
        self.receives.len() - 1
    }

    fn deliver(&mut self, message: Message) {
        let mut open = self.receives.iter_mut().filter(|(_, got)| got.is_none());
        match open.find(|(wanted, _)| wanted.takes(&message)) {
            Some((_, got)) => *got = Some(message),
            None => self.unexpected.push(message),
        }
    }

    fn run_until_blocked(&mut self, me: u32, network: &Network, in_flight: &mut Vec<Message>) {
        loop {
            if let Some(awaited) = self.awaited {
                let Some(message) = self.receives[awaited].1 else {
                    return;
                };
                self.clock = self.clock.max(message.tail);
                self.receipts.push((message.letter.number, self.clock));
                self.awaited = None;
            }
            match self.steps.pop_front() {
                None => return,
                Some(Step::Compute(time)) => self.clock += time,
                Some(Step::Send(letter)) => {
                    let path = network.path(me, letter.to);
                    let head = self.clock + path.latency.picos();
                    let tail = head + path.transfer(letter.bytes as u64).picos();
                    in_flight.push(Message {
                        letter,
                        source: me,
                        head,
                        tail,
                    });
                }
                Some(Step::Receive(wanted)) => self.awaited = Some(self.post(wanted)),
                Some(Step::Post(wanted)) => {
                    let receive = self.post(wanted);
                    self.unwaited.push_back(receive);
                }
                Some(Step::Wait) => self.awaited = self.unwaited.pop_front(),
            }
        }
    }
}

/// Each rank's receipts, and how many ranks never end.
pub fn run(scripts: &[Vec<Step>], network: &Network) -> (Vec<Vec<Receipt>>, u64) {
    let mut ranks = Vec::from_iter(scripts.iter().map(|script| Rank {
        steps: script.iter().copied().collect(),
        ..Rank::default()
    }));
    let mut in_flight = Vec::new();
    loop {
        for (me, rank) in (0..).zip(&mut ranks) {
            rank.run_until_blocked(me, network, &mut in_flight);
        }
        // Of equals this gives the first, so one sender's messages keep their order.
        let next = (0..in_flight.len()).min_by_key(|&i| (in_flight[i].head, in_flight[i].source));
        let Some(message) = next.map(|index| in_flight.remove(index)) else {
            break;
        };
        ranks[message.letter.to as usize].deliver(message);
    }
    let stuck = ranks.iter().filter(|rank| rank.awaited.is_some()).count();
    let receipts = ranks.into_iter().map(|rank| rank.receipts).collect();
    (receipts, stuck as u64)
}
