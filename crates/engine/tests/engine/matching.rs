//! Random programs get the reference's matches and times, however far their ranks run ahead.

use crate::reference::{self, Letter, Receipt, Step, Wanted};
use crate::world::{self, Posted, World};
use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use std::collections::VecDeque;
use xsim_engine::Pattern;
use xsim_engine::send::{Destination, Mode};
use xsim_network::CostModel;

const LONGEST: usize = 3000;

/// A letter and the receive that is meant for it, which may well get another.
#[derive(Clone, Debug)]
struct Exchange {
    from: u32,
    letter: Letter,
    wanted: Wanted,
    is_blocking: bool,
    /// How many exchanges later the receive is posted, and how many after that it is waited for.
    lags: [usize; 2],
    /// Before the send. Whole microseconds, so that arrivals often tie.
    compute: u64,
}

fn exchange(ranks: u32, wildcards: f64, lag: usize) -> impl Strategy<Value = Exchange> {
    // Rank 0 gets half of the letters, so that its queues grow long.
    let ends = (0..ranks, prop_oneof![Just(0), 0..ranks]);
    let letter = (
        0..2_u64,
        0..3_u32,
        select(&[2, 8, 22, 23, 1000, LONGEST][..]),
    );
    let manner = (weighted(wildcards), weighted(wildcards), any::<bool>());
    (ends, letter, manner, [0..lag, 0..lag], 0..4_u64).prop_map(
        |((from, to), (context, tag, bytes), manner, lags, microseconds)| {
            let (any_source, any_tag, is_blocking) = manner;
            Exchange {
                from,
                letter: Letter {
                    number: 0,
                    to,
                    context,
                    tag,
                    bytes,
                },
                wanted: Wanted {
                    context,
                    source: (!any_source).then_some(from),
                    tag: (!any_tag).then_some(tag),
                },
                is_blocking,
                lags,
                compute: microseconds * 1_000_000,
            }
        },
    )
}

/// Each send comes before its receive, so only a wildcard that takes another's letter deadlocks.
fn scripts(ranks: u32, exchanges: Vec<Exchange>) -> Vec<Vec<Step>> {
    let mut steps = Vec::new();
    for (turn, exchange) in exchanges.into_iter().enumerate() {
        let letter = Letter {
            number: turn as u16,
            ..exchange.letter
        };
        let posted = turn + exchange.lags[0];
        steps.push((turn, exchange.from, Step::Compute(exchange.compute)));
        steps.push((turn, exchange.from, Step::Send(letter)));
        if exchange.is_blocking {
            steps.push((posted, letter.to, Step::Receive(exchange.wanted)));
        } else {
            steps.push((posted, letter.to, Step::Post(exchange.wanted)));
            steps.push((posted + exchange.lags[1], letter.to, Step::Wait));
        }
    }
    steps.sort_by_key(|&(turn, ..)| turn);
    let mut scripts = vec![Vec::new(); ranks as usize];
    for (_, rank, step) in steps {
        scripts[rank as usize].push(step);
    }
    scripts
}

fn program() -> impl Strategy<Value = Vec<Vec<Step>>> {
    let wildcards = select(&[0.0, 0.01, 0.3, 1.0][..]);
    (2..8_u32, wildcards, select(&[1, 10, 300][..])).prop_flat_map(|(ranks, wildcards, lag)| {
        vec(exchange(ranks, wildcards, lag), 1..400).prop_map(move |all| scripts(ranks, all))
    })
}

fn follow(script: &[Step], note: &dyn Fn(Receipt)) {
    let pattern = |wanted: Wanted| Pattern {
        context: wanted.context,
        ..world::pattern(wanted.source, wanted.tag)
    };
    let note = |bytes: &[u8]| note((u16::from_le_bytes([bytes[0], bytes[1]]), world::now()));
    let mut posted = VecDeque::new();
    for &step in script {
        match step {
            Step::Compute(time) => world::compute(time),
            Step::Send(letter) => {
                let mut bytes = letter.number.to_le_bytes().to_vec();
                bytes.resize(letter.bytes, 0);
                let to = Destination {
                    context: letter.context,
                    ..world::destination(letter.to, letter.tag)
                };
                world::send_as(Mode::Standard, &bytes, to);
            }
            Step::Receive(wanted) => {
                let mut room = [0; LONGEST];
                world::receive(&mut room, pattern(wanted)).unwrap();
                note(&room);
            }
            Step::Post(wanted) => posted.push_back(Posted::new(LONGEST, pattern(wanted))),
            Step::Wait => note(&posted.pop_front().unwrap().finish().1),
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(600)
    })]

    #[test]
    fn matches_and_times_are_the_references(scripts in program(), may_cancel: bool) {
        let world = World {
            ranks: scripts.len() as u32,
            network: "ring:latency=1us,bandwidth=1GB/s",
            model: CostModel::Latency,
            may_cancel,
        };
        let expected = reference::run(&scripts, &world.parse_network());
        let outcome = world.run(move |rank, note| follow(&scripts[rank as usize], note));
        prop_assert_eq!((outcome.notes, outcome.stuck.ranks()), expected);
    }
}
