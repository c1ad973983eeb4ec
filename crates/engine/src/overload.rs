//! Warns when the `latency` model has let a port carry more than it could, by enough to matter.

use crate::message::take;
use crate::{Engine, idling, with, with_link};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use xsim_base::{WorldRank, context, options};
use xsim_network::Network;
use xsim_network::overload::{LoadMeter, Place};
use xsim_network::units::format_time;
use xsim_pdes::Time;

/// Of shorter messages, one is counted for each so many bytes, and stands for them all.
const SAMPLE_BYTES: u64 = 4 << 10;
/// An excess matters when it is at least this part of the run's time.
const PARTS_OF_A_RUN: u64 = 10;

/// The sum over this process's ranks.
static NANOSECONDS_ASLEEP: AtomicU64 = AtomicU64::new(0);

#[derive(Default)]
pub(crate) struct Load {
    uncounted_bytes: u64,
    meter: LoadMeter,
}

impl Engine {
    /// Takes a message of the `latency` model whose first byte arrives at `head`.
    #[inline(always)]
    pub(crate) fn count_load(&mut self, from: WorldRank, to: WorldRank, head: Time, bytes: u64) {
        self.load.uncounted_bytes += bytes;
        if self.load.uncounted_bytes >= SAMPLE_BYTES {
            self.count_sample(from.get(), to.get(), head, bytes);
        }
    }

    #[cold]
    #[inline(never)]
    fn count_sample(&mut self, from: u32, to: u32, head: Time, bytes: u64) {
        let Load {
            uncounted_bytes,
            meter,
        } = &mut self.load;
        let bytes = if bytes < SAMPLE_BYTES {
            *uncounted_bytes
        } else {
            bytes
        };
        *uncounted_bytes -= bytes;
        meter.count_message(self.network, from, to, bytes, head);
    }

    /// Takes the current rank's file data.
    pub(crate) fn count_file_load(&mut self, is_inward: bool, bytes: u64, time: Range<Time>) {
        let rank = context::world_rank().get();
        (self.load.meter).count_file_data(self.network, rank, is_inward, bytes, time);
    }
}

/// A rank's sleep, which is no part of the time against which an excess is judged.
pub(crate) fn sleep(duration: Time) {
    if context::on_scheduler_thread() {
        let total = NANOSECONDS_ASLEEP
            .load(Relaxed)
            .saturating_add(duration.picos() / 1000);
        NANOSECONDS_ASLEEP.store(total, Relaxed);
    }
    idling::sleep(duration);
}

/// For a run that took until `end`. Every native process asks, after the run.
pub fn overload_warning(end: Time) -> Option<String> {
    let (load, network) = with(|engine| (std::mem::take(&mut engine.load), engine.network));
    let mine = [
        &NANOSECONDS_ASLEEP.load(Relaxed).to_ne_bytes()[..],
        &load.meter.to_bytes(),
    ]
    .concat();
    let (mut meter, mut asleep) = (LoadMeter::default(), 0u64);
    for part in with_link(|link| link.all_gather(&mine)) {
        let (nanoseconds, ports) = take::<u64>(&part);
        asleep = asleep.saturating_add(nanoseconds);
        meter.merge(network, ports);
    }
    let mean_sleep = (asleep / u64::from(network.ranks())).saturating_mul(1000);
    let awake = end.picos().saturating_sub(mean_sleep);
    let worst = meter.worst(network, options().io.bandwidth);
    let (place, excess) = worst.filter(|(_, excess)| excess.picos() >= awake / PARTS_OF_A_RUN)?;
    let second_digit = 10u64.pow(excess.picos().ilog10().saturating_sub(1));
    let excess = format_time(Time::from_picos(
        excess.picos() / second_digit * second_digit,
    ));
    Some(format!(
        "the latency model let {} carry more than its bandwidth allows: it would have needed \
         about {excess} longer. Use --model loggp, under which transfers share it",
        name(place, network)
    ))
}

fn name(place: Place, network: &Network) -> String {
    let Place::Port { places, is_inward } = place else {
        return "the file system".to_owned();
    };
    let port = if is_inward {
        "the port into"
    } else {
        "the port out of"
    };
    let (placement, node) = (network.placement(), network.ranks_per_node());
    let (first, last) = (places.start, places.end - 1);
    match places.end - places.start {
        1 => format!("{port} rank {}", placement.rank_near(first)),
        count if count == node => format!("{port} node {}", first / node),
        _ if placement.is_plain() => format!("{port} ranks {first} to {last}"),
        _ => format!("{port} places {first} to {last}"),
    }
}
