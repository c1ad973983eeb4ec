//! How much links and buffers were used, in all and over time.

use super::busiest::{Busiest, Output};
use super::timeline::Timeline;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use xsim_pdes::{Link, Time};

/// What the packet model measured. Each direction of a link counts as a link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    /// The share of the measured time that a link was sending: the mean, and that of the busiest.
    pub mean_link_use: f64,
    pub busiest_link_use: f64,
    /// Up to eight, the busiest first.
    #[serde(default)]
    pub busiest_links: Vec<BusyLink>,
    /// Up to 128 intervals that cover the whole run.
    pub timeline: Vec<Sample>,
}

/// One direction of a link, with its ends named for people.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BusyLink {
    pub from: String,
    pub to: String,
    /// Counted from 1, the outermost.
    pub level: u32,
    /// The share of the measured time that it was sending.
    pub link_use: f64,
}

/// Means over the interval that ends at `seconds`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub seconds: f64,
    pub link_use: f64,
    /// The share of all buffer space that held packets.
    pub buffer_occupancy: f64,
    pub buffered_bytes: f64,
    pub delivered_bytes_per_second: f64,
}

/// One process's measurements.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Meter {
    /// Totals cover this time. Timelines start at zero, and end with it.
    measured: Range<u64>,
    last_change: u64,
    busy: u128,
    busiest: Busiest,
    working_links: Timeline,
    buffered_bytes: Timeline,
    delivered_bytes: Timeline,
}

impl Meter {
    /// With no end to `measured`, measurements end after the last packet.
    pub fn new(measured: Range<Time>) -> Meter {
        Meter {
            measured: measured.start.picos()..measured.end.picos(),
            last_change: 0,
            busy: 0,
            busiest: Busiest::default(),
            working_links: Timeline::default(),
            buffered_bytes: Timeline::default(),
            delivered_bytes: Timeline::default(),
        }
    }

    /// `busy` is the link's own total.
    #[inline]
    pub(super) fn link_works(
        &mut self,
        time: Range<u64>,
        busy: &mut u64,
        output: impl FnOnce() -> Output,
    ) {
        let Range { start, end } = self.measured;
        let measured = time.end.min(end).saturating_sub(time.start.max(start));
        *busy += measured;
        self.busy += u128::from(measured);
        self.busiest.offer(*busy, output);
        if time.start < end {
            self.working_links.change(time.start, 1);
        }
        if time.end < end {
            self.working_links.change(time.end, -1);
        }
    }

    #[inline]
    pub(super) fn buffer_fills(&mut self, time: u64, bytes: u32) {
        if time < self.measured.end {
            self.buffered_bytes.change(time, bytes.into());
        }
    }

    #[inline]
    pub(super) fn buffer_empties(&mut self, time: u64, bytes: u32) {
        if time < self.measured.end {
            self.last_change = self.last_change.max(time);
            self.buffered_bytes.change(time, -i64::from(bytes));
        }
    }

    #[inline]
    pub(super) fn delivered(&mut self, time: u64, bytes: u32) {
        if time < self.measured.end {
            self.last_change = self.last_change.max(time);
            self.delivered_bytes.change(time, bytes.into());
        }
    }

    /// Of a network with so many `links` and bytes of `buffers`. All processes call it together.
    pub(super) fn usage(
        &self,
        links: f64,
        buffers: f64,
        describe: impl Fn(&Output, f64) -> BusyLink,
        link: &mut Link,
    ) -> Usage {
        let meter = gather(self, Meter::merge, link);
        let end = match meter.measured.end {
            u64::MAX => meter.last_change + 1,
            end => end,
        };
        let (links, time) = (links.max(1.0), (end - meter.measured.start) as f64);
        let [working, buffered, delivered] = [
            meter.working_links,
            meter.buffered_bytes,
            meter.delivered_bytes,
        ]
        .map(|timeline| timeline.intervals(end));
        let samples = (working.iter().zip(buffered).zip(delivered)).map(
            |((working, buffered), delivered)| Sample {
                seconds: Time::from_picos(working.stop).seconds(),
                link_use: working.mean / links,
                buffer_occupancy: buffered.mean / buffers,
                buffered_bytes: buffered.mean,
                delivered_bytes_per_second: delivered.rate / Time::PICOSECOND.seconds(),
            },
        );
        let busiest = meter.busiest.links.iter();
        let busiest_links =
            Vec::from_iter(busiest.map(|(busy, output)| describe(output, *busy as f64 / time)));
        Usage {
            mean_link_use: meter.busy as f64 / time / links,
            busiest_link_use: busiest_links.first().map_or(0.0, |link| link.link_use),
            busiest_links,
            timeline: samples.collect(),
        }
    }

    fn merge(mut self, other: Meter) -> Meter {
        self.last_change = self.last_change.max(other.last_change);
        self.busy += other.busy;
        for (busy, output) in other.busiest.links {
            self.busiest.offer(busy, || output);
        }
        self.working_links.merge(&other.working_links);
        self.buffered_bytes.merge(&other.buffered_bytes);
        self.delivered_bytes.merge(&other.delivered_bytes);
        self
    }
}

/// Every process's `own`, merged. All processes call it together, after the simulation.
pub(crate) fn gather<T: Serialize + DeserializeOwned>(
    own: &T,
    merge: impl Fn(T, T) -> T,
    link: &mut Link,
) -> T {
    let shares = link.all_gather(&serde_json::to_vec(own).expect("counters can be written"));
    let read = |share: &Vec<u8>| serde_json::from_slice(share).expect("counters can be read back");
    (shares.iter().map(read).reduce(merge)).expect("there is a process")
}
