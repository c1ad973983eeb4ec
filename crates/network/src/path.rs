//! What a message costs when it meets no other: the whole `latency` model.

use crate::topology::Stretch;
use crate::{Bandwidth, Level, Network};
use xsim_pdes::Time;

/// What the way from one rank to another costs under the `latency` model.
#[derive(Clone, Copy, Debug)]
pub struct Path<'a> {
    /// Until the first byte arrives: at least a picosecond, unless the two ranks are the same.
    pub latency: Time,
    pub hops: u64,
    levels: &'a [Level],
    /// A bit for each of `levels` that has a link on the way.
    crossed: u32,
    /// The slowest link that is slower than its level's `bandwidth`, if there is one.
    narrowest: Option<&'a Bandwidth>,
}

impl Path<'_> {
    /// From the first byte to the last, on the slowest level of the way. Rounded up to a
    /// picosecond; [`Time::NEVER`] if that is too long.
    #[inline(always)]
    pub fn transfer(&self, bytes: u64) -> Time {
        let (mut slowest, mut left) = (self.on_narrowest(bytes), self.crossed);
        while left != 0 {
            slowest = slowest.max(self.levels[left.trailing_zeros() as usize].transfer(bytes));
            left &= left - 1;
        }
        slowest
    }

    /// The same, without what the curves of the outermost `levels` add to their bandwidths' times.
    pub(crate) fn streamed_transfer(&self, bytes: u64, levels: usize) -> Time {
        let crossed =
            (self.levels.iter().enumerate()).filter(|(index, _)| self.crossed >> index & 1 == 1);
        let time = |(index, level): (usize, &Level)| match index < levels {
            true => level.transfer(bytes).min(level.bandwidth.transfer(bytes)),
            false => level.transfer(bytes),
        };
        crossed.map(time).fold(self.on_narrowest(bytes), Time::max)
    }

    #[inline(always)]
    fn on_narrowest(&self, bytes: u64) -> Time {
        (self.narrowest).map_or(Time::ZERO, |link| link.transfer(bytes))
    }
}

/// The way across a level whose links differ, or out through its gateway and in through another.
#[inline(never)]
fn uneven_stretch<'a>(
    level: &'a Level,
    ends: [u32; 2],
    leaves: bool,
    narrowest: Option<&'a Bandwidth>,
) -> Stretch<'a> {
    let cabling = level.topology.cabling().expect("the level is uneven");
    let mut stretch = match leaves {
        true => (cabling.stretch(ends[0], 0)).then(cabling.stretch(ends[1], 0)),
        false => cabling.stretch(ends[0], ends[1]),
    };
    let own = stretch.narrowest.filter(|&&link| link < level.bandwidth);
    stretch.narrowest = own.into_iter().chain(narrowest).min();
    stretch
}

impl Network {
    /// The processor time of a message to oneself.
    pub fn own_message(&self, bytes: u64) -> Time {
        let costs = self.processor();
        match self.levels().last().filter(|_| costs.loopback) {
            Some(innermost) => innermost.transfer(bytes),
            None => costs.copy(bytes, 1),
        }
    }

    /// From one rank to another.
    #[inline(always)]
    pub fn path(&self, from: u32, to: u32) -> Path<'_> {
        let (from, to) = self.placement().places_of(from, to);
        self.path_between_places(from, to)
    }

    #[inline(always)]
    pub fn path_between_places(&self, mut from: u32, mut to: u32) -> Path<'_> {
        let mut path = Path {
            latency: Time::ZERO,
            hops: 0,
            levels: self.levels(),
            crossed: 0,
            narrowest: None,
        };
        if from == to {
            return path;
        }
        for (index, level) in self.levels().iter().enumerate() {
            let (source, destination) = match level.stride.get() {
                1 => (from, to),
                _ => (from / level.stride, to / level.stride),
            };
            from -= source * level.stride.get();
            to -= destination * level.stride.get();
            let topology = &*level.topology;
            let (hops, latency) = if level.is_uneven {
                let stretch =
                    uneven_stretch(level, [source, destination], path.hops > 0, path.narrowest);
                path.narrowest = stretch.narrowest;
                (stretch.hops, stretch.latency)
            } else if path.hops > 0 {
                let hops = u64::from(topology.hops_to_gateway(source))
                    + u64::from(topology.hops_from_gateway(destination));
                (hops, level.delay(hops))
            } else {
                let hops = topology.hops(source, destination).into();
                (hops, level.delay(hops))
            };
            path.latency = path.latency.saturating_add(latency);
            path.hops += hops;
            path.crossed |= u32::from(hops > 0) << index;
        }
        path.latency = path.latency.max(Time::PICOSECOND);
        path
    }

    /// The time that file data needs on the slowest link out of the machine.
    pub fn file_transfer(&self, bytes: u64) -> Time {
        let levels = self.levels().iter().filter(|_| self.has_cards());
        (levels.map(|level| level.bandwidth.transfer(bytes))).fold(Time::ZERO, Time::max)
    }

    /// The least latency between two different ranks. It is never zero.
    pub fn lookahead(&self) -> Time {
        let (mut least, mut through_gateways) = (None::<Time>, Time::ZERO);
        for (depth, level) in self.levels().iter().enumerate().rev() {
            if self.joins_ranks(depth) {
                let across = match level.topology.cabling() {
                    Some(cabling) => cabling.least_latency(),
                    None => level.delay(level.topology.least_hops().into()),
                };
                let latency = across.saturating_add(through_gateways);
                least = Some(least.map_or(latency, |least| least.min(latency)));
            }
            let out_and_in = 2 * u64::from(level.topology.hops_to_gateway(0));
            through_gateways = through_gateways.saturating_add(level.delay(out_and_in));
        }
        least.unwrap_or(Time::ZERO).max(Time::PICOSECOND)
    }
}
