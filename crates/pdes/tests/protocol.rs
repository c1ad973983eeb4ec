//! Tokens hop between entities at random; what each entity sees must not depend on the partition.

use rand_xoshiro::rand_core::RngCore;
use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use xsim_pdes::*;

const ENTITIES: u32 = 12;
const LOOKAHEAD: u64 = 10;
const END: u64 = 5_000;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Hop {
    time: Time,
    token: u8,
    entity: u8,
}

impl Event for Hop {
    fn time(&self) -> Time {
        self.time
    }
}

struct Tokens {
    queue: EventQueue<Hop>,
    partition: Partition,
    streams: Vec<RandomStream>,
    least_delay: u64,
    seen: Vec<(u8, Time, u8)>,
}

impl Model for Tokens {
    type Error = LookaheadViolation;

    fn next_time(&self) -> Time {
        self.queue.next_time()
    }

    fn advance(&mut self, link: &mut Link) -> Result<(), LookaheadViolation> {
        while let Some(Hop {
            time,
            token,
            entity,
        }) = self.queue.pop_before(link.horizon())
        {
            self.seen.push((entity, time, token));
            let stream = &mut self.streams[usize::from(entity)];
            let time = Time::from_picos(time.picos() + self.least_delay + stream.next_u64() % 30);
            let entity = (stream.next_u32() % ENTITIES) as u8;
            match self.partition.owner(entity.into()) {
                _ if time.picos() > END => {}
                owner if owner == link.process() => self.queue.push(Hop {
                    time,
                    token,
                    entity,
                }),
                owner => link.post(owner, time, &[&[token, entity]]),
            }
        }
        Ok(())
    }

    fn receive(&mut self, time: Time, record: &[u8]) {
        self.queue.push(Hop {
            time,
            token: record[0],
            entity: record[1],
        });
    }
}

/// Counts the batches that it sends, and keeps each sender's waiting for a time of their own.
struct Uneven {
    inner: Threads,
    sent: Rc<Cell<u64>>,
    held: Vec<VecDeque<Vec<u8>>>,
    stream: RandomStream,
}

impl Uneven {
    fn link(inner: Threads) -> (Link, Rc<Cell<u64>>) {
        let transport = Uneven {
            sent: Rc::default(),
            held: vec![VecDeque::new(); inner.processes()],
            stream: random_stream(2, inner.process() as u64),
            inner,
        };
        let sent = transport.sent.clone();
        (
            Link::new(Box::new(transport), Time::from_picos(LOOKAHEAD)),
            sent,
        )
    }
}

impl Transport for Uneven {
    fn process(&self) -> usize {
        self.inner.process()
    }

    fn processes(&self) -> usize {
        self.inner.processes()
    }

    fn send(&mut self, to: usize, batch: Vec<u8>) {
        self.sent.set(self.sent.get() + 1);
        self.inner.send(to, batch);
    }

    fn try_receive(&mut self) -> Option<(usize, Vec<u8>)> {
        while let Some((from, batch)) = self.inner.try_receive() {
            self.held[from].push_back(batch);
        }
        let from = self.stream.next_u32() as usize % self.held.len();
        Some((from, self.held[from].pop_front()?))
    }
}

fn history(processes: usize) -> Vec<(u8, Time, u8)> {
    let parts = Threads::run(processes, |transport| {
        let (mut link, _) = Uneven::link(transport);
        let mut model = Tokens {
            queue: EventQueue::default(),
            partition: Partition::new(ENTITIES, processes),
            streams: (0..ENTITIES)
                .map(|entity| random_stream(1, entity.into()))
                .collect(),
            least_delay: LOOKAHEAD,
            seen: Vec::new(),
        };
        for entity in model
            .partition
            .block(link.process())
            .filter(|entity| entity % 3 == 0)
        {
            model.queue.push(Hop {
                time: Time::ZERO,
                token: entity as u8,
                entity: entity as u8,
            });
        }
        run(&mut model, &mut link).unwrap();
        let everyone: Vec<_> = (0..processes as u8).map(|process| vec![process]).collect();
        assert_eq!(link.all_gather(&[link.process() as u8]), everyone);
        model.seen
    });
    let mut seen = parts.concat();
    seen.sort_by_key(|&(entity, ..)| entity);
    seen
}

#[test]
fn every_partition_gives_the_same_history() {
    let alone = history(1);
    assert!(alone.len() > 500);
    for processes in [2, 3, 5, 12] {
        assert_eq!(history(processes), alone, "on {processes} processes");
    }
}

#[test]
fn a_round_costs_each_process_a_logarithm_of_messages() {
    const ROUNDS: u64 = 3;
    for (processes, messages) in [(2, 1), (3, 2), (4, 2), (8, 3), (16, 4), (33, 6), (64, 6)] {
        let counts = Threads::run(processes, |transport| {
            let (mut link, sent) = Uneven::link(transport);
            let next_event = Time::from_picos(1000 + link.process() as u64);
            while link.rounds() < ROUNDS {
                link.wait(next_event).unwrap();
            }
            let counts = (sent.get(), link.horizon().picos() - LOOKAHEAD);
            link.all_gather(&[]);
            counts
        });
        // The process with the earliest event is bound by the second earliest.
        let expected =
            (0..processes).map(|process| (ROUNDS * messages, 1000 + u64::from(process == 0)));
        assert_eq!(counts, Vec::from_iter(expected), "{processes} processes");
    }
}

#[test]
fn a_record_from_the_past_is_an_error() {
    let results = Threads::run(2, |transport| {
        let mut link = Link::new(Box::new(transport), Time::from_picos(LOOKAHEAD));
        if link.process() == 0 {
            link.post(1, Time::from_picos(LOOKAHEAD - 1), &[b"early"]);
            link.flush();
            return Ok(true);
        }
        std::iter::repeat_with(|| link.poll().map(|batch| batch.is_some()))
            .find(|polled| *polled != Ok(false))
            .unwrap()
    });
    assert!(
        results[1]
            .unwrap_err()
            .to_string()
            .contains("lookahead violation")
    );
}
