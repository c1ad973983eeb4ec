//! Small runs whose times can be worked out by hand.

use crate::world::*;
use xsim_base::WorldRank;
use xsim_binding::{Call, StatusOut, consts};
use xsim_engine::send::Mode;
use xsim_engine::{Channel, activity, receive as receives};
use xsim_network::CostModel;

const US: u64 = 1_000_000;
/// A path through the star has two links.
const LATENCY: u64 = 2 * US;

/// A thousand bytes take a microsecond.
fn star(ranks: u32) -> World {
    World {
        ranks,
        network: "star:latency=1us,bandwidth=1GB/s",
        model: CostModel::Latency,
        may_cancel: false,
    }
}

#[test]
fn a_message_takes_its_latency_and_its_transfer() {
    let outcome = star(2).run(|rank, note| {
        let mut bytes = [rank as u8 + 7; 3000];
        if rank == 0 {
            compute(10 * US);
            send(&bytes, 1, 0);
        } else {
            receive(&mut bytes, pattern(Some(0), Some(0))).unwrap();
        }
        note((now(), bytes == [7; 3000]));
    });
    let arrival = 13 * US + LATENCY;
    assert_eq!(outcome.notes, [[(10 * US, true)], [(arrival, true)]]);
    let counted = outcome.statistics;
    assert_eq!((counted.messages, counted.bytes), (1, 3000));
    assert_eq!((counted.end, counted.latency), (arrival, 5_000_000));
}

#[test]
fn a_synchronous_send_waits_until_it_hears_of_the_receive() {
    let outcome = star(2).run(|rank, note| {
        if rank == 0 {
            send_as(Mode::Synchronous, &[], destination(1, 0));
        } else {
            compute(50 * US);
            receive(&mut [], pattern(Some(0), Some(0))).unwrap();
        }
        note(now());
    });
    assert_eq!(outcome.notes, [[50 * US + LATENCY], [50 * US]]);
}

/// So many ranks share one stack, and a receive's buffer is then in a copy of it.
#[test]
fn a_message_reaches_a_stack_that_has_been_put_aside() {
    const RANKS: u32 = 9000;
    let outcome = star(RANKS).run(|rank, note| {
        let mut token = 0_u32.to_le_bytes();
        let from = pattern(Some((rank + 1) % RANKS), Some(0));
        if rank != RANKS - 1 {
            receive(&mut token, from).unwrap();
        }
        let hops = u32::from_le_bytes(token);
        if rank != 0 {
            send(&(hops + 1).to_le_bytes(), rank - 1, 0);
        }
        note((hops, now()));
    });
    let each_hop = LATENCY + 4000;
    let expected = (0..RANKS).rev().map(|n| [(n, u64::from(n) * each_hop)]);
    assert_eq!(outcome.notes, Vec::from_iter(expected));
}

#[test]
fn a_wildcard_takes_messages_by_their_time_and_then_by_their_source() {
    let outcome = star(5).run(|rank, note| match rank {
        0 => (1..5).for_each(|_| note(Posted::new(0, pattern(None, None)).finish().0.source)),
        _ => {
            compute([30, 20, 10, 20][rank as usize - 1] * US);
            send(&[], 0, rank);
        }
    });
    assert_eq!(outcome.notes[0], [3, 2, 4, 1]);
}

/// Such a message is free, so it can tie with one that was delivered before it was sent.
#[test]
fn a_message_to_oneself_takes_its_place_among_those_of_its_instant() {
    let outcome = star(3).run(|rank, note| {
        if rank > 0 {
            return send(&[], 0, rank);
        }
        let take = |tag| note(Posted::new(0, pattern(None, Some(tag))).finish().0.source);
        take(2);
        send(&[], 0, 1);
        xsim_engine::await_own_time();
        take(1);
        take(1);
    });
    assert_eq!(outcome.notes[0], [2, 0, 1]);
}

#[test]
fn a_message_that_does_not_fit_is_an_error_and_fills_only_the_buffer() {
    let outcome = star(2).run(|rank, note| {
        if rank == 0 {
            return send(&[1, 2, 3, 4], 1, 0);
        }
        let mut bytes = [0; 4];
        let error = receive(&mut bytes[..3], pattern(Some(0), None)).err();
        note((error.map(|error| error.class()), bytes));
    });
    let expected = (Some(consts::ERR_TRUNCATE), [1, 2, 3, 0]);
    assert_eq!(outcome.notes[1], [expected]);
}

#[test]
fn a_probe_sees_a_message_from_its_first_byte_and_leaves_it() {
    let outcome = star(2).run(|rank, note| {
        if rank == 0 {
            return send(&[0; 5000], 1, 0);
        }
        let wanted = pattern(Some(0), Some(0));
        compute(LATENCY - 1);
        note((receives::has_arrived(wanted), now()));
        receives::probe(wanted, StatusOut::IGNORED).unwrap();
        note((receives::has_arrived(wanted), now()));
        receive(&mut [0; 5000], wanted).unwrap();
        note((receives::has_arrived(wanted), now()));
    });
    let expected = [(false, LATENCY - 1), (true, LATENCY), (false, 7 * US)];
    assert_eq!(outcome.notes[1], expected);
}

#[test]
fn a_receive_can_be_cancelled_until_its_message_arrives() {
    for (wait, is_cancelled) in [(LATENCY - 1, true), (LATENCY, false)] {
        let world = World {
            may_cancel: true,
            ..star(2)
        };
        let outcome = world.run(move |rank, note| {
            if rank == 0 {
                return send(&[], 1, 0);
            }
            let posted = Posted::new(0, pattern(Some(0), Some(0)));
            compute(wait);
            receives::cancel(posted.id).unwrap();
            note(posted.finish().0.cancelled);
        });
        assert_eq!(outcome.notes[1], [is_cancelled], "after {wait} ps");
    }
}

#[test]
fn a_deadlock_names_who_waits_for_what() {
    let outcome = star(3).run(|rank, note| {
        if rank < 2 {
            receive(&mut [], pattern(Some(1 - rank), Some(5))).unwrap();
        }
        note(());
    });
    assert_eq!(outcome.notes, [vec![], vec![], vec![()]]);
    assert_eq!(outcome.stuck.ranks(), 2);
    let report = outcome.stuck.to_string();
    assert!(report.contains("a message from rank 1 (tag 5)"), "{report}");
}

#[test]
fn an_activity_answers_while_its_rank_computes() {
    let outcome = star(2).run(|rank, note| {
        let (channel, peer) = (
            Channel::new(1, 0, Call::Barrier, 0),
            WorldRank::new(1 - rank),
        );
        if rank == 0 {
            let ask = async move {
                channel.send(peer, &[]);
                channel.receive(peer).await;
                Ok(())
            };
            activity::run(ask).unwrap();
        } else {
            let answer = async move {
                channel.receive(peer).await;
                channel.send(peer, &[]);
                Ok(xsim_binding::Status::EMPTY)
            };
            let handle = activity::start(answer, xsim_engine::ErrorTarget::None);
            compute(100 * US);
            let id = xsim_engine::handles::resolve(handle).unwrap().active();
            xsim_engine::wait::finish(id.unwrap(), StatusOut::IGNORED).unwrap();
        }
        note(now());
    });
    assert_eq!(outcome.notes, [[2 * LATENCY], [100 * US]]);
}

#[test]
fn two_senders_contend_for_one_port_only_under_loggp() {
    for (model, transfers) in [(CostModel::Latency, 1), (CostModel::LogGp, 2)] {
        let outcome = World { model, ..star(3) }.run(|rank, note| {
            if rank > 0 {
                return send(&vec![0; 100_000], 0, 0);
            }
            for source in [1, 2] {
                receive(&mut vec![0; 100_000], pattern(Some(source), None)).unwrap();
            }
            note(now());
        });
        assert_eq!(
            outcome.notes[0],
            [LATENCY + transfers * 100 * US],
            "{model}"
        );
    }
}
