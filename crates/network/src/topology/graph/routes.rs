//! Shortest routes that cannot deadlock, on any graph.
//!
//! The routers stand in one order, so each link leads up or down. On one virtual channel a packet
//! goes up and then down, and where it has to turn upwards again it moves to the next channel. So no
//! channel waits in a circle. The orders are chosen so that trees and fat-trees need no turn.

use super::survey::survey;
use super::ways::distances;
use super::wires::Wires;
use crate::topology::Precision;
use crate::topology::figures::scattered;
use std::sync::OnceLock;

const MOST_TURNS: u8 = 30;
/// So many are allowed even if fewer would do, where that opens more of the shortest ways.
const SPARE_TURNS: u8 = 3;
/// A large graph whose ways are too short for more gets so many without a trial.
const UNTRIED_TURNS: u8 = 7;
const SAMPLED_TARGETS: u32 = 8;
/// Trying every target is quick up to so many visits to links.
const QUICK_VISITS: u64 = 1 << 24;

/// What a packet remembers.
#[derive(Clone, Copy)]
pub struct Course {
    pub channel: u8,
    pub is_falling: bool,
}

/// A router's way to one target: two bits for its distance modulo 3, which tells the nearer
/// neighbours, and then the turns that it needs, in halves. A falling packet rounds them up.
#[derive(Clone, Copy, Debug)]
struct Entry(u8);

impl Entry {
    fn new(distance: u16, [rising, falling]: [u8; 2]) -> Entry {
        let halves = rising.saturating_add(falling).min(2 * (MOST_TURNS + 1));
        Entry(halves << 2 | (distance % 3) as u8)
    }

    #[inline]
    fn is_nearer_than(self, other: Entry) -> bool {
        ((self.0 & 3) + 1) % 3 == other.0 & 3
    }

    #[inline]
    fn turns(self, is_falling: bool) -> u8 {
        ((self.0 >> 2) + u8::from(is_falling)) / 2
    }
}

/// Each router's place in the order, from the top.
#[derive(Debug)]
struct Order(Vec<u16>);

impl Order {
    /// By the distance from router 0, and by the height above the nodes.
    fn candidates(wires: &Wires) -> [Order; 2] {
        let from_root = distances(wires, 0).1;
        let mut by_height = from_root.clone();
        by_height.sort_by_key(|&at| {
            let router = &wires.routers[usize::from(at)];
            std::cmp::Reverse((router.height, u32::from(at) >= wires.own_routers))
        });
        [by_height, from_root].map(|routers| {
            let mut places = vec![0; routers.len()];
            for (place, router) in routers.into_iter().enumerate() {
                places[usize::from(router)] = place as u16;
            }
            Order(places)
        })
    }

    #[inline]
    fn falls(&self, from: usize, to: usize) -> bool {
        self.0[to] > self.0[from]
    }

    /// For each router, its distance and the turns on the shortest way to `target` that `pick`
    /// prefers: for a rising packet, and for a falling one.
    fn turns(
        &self,
        wires: &Wires,
        target: usize,
        pick: impl Fn(u8, u8) -> u8,
    ) -> Vec<(u16, [u8; 2])> {
        const UNREACHED: u16 = u16::MAX;
        let mut row = vec![(UNREACHED, [0u8; 2]); wires.routers.len()];
        let (mut found, mut next) = (vec![target], 0);
        row[target].0 = 0;
        while let Some(&to) = found.get(next) {
            let (distance, [rising, falling]) = row[to];
            for from in wires.routers[to]
                .neighbours
                .iter()
                .map(|&end| usize::from(end))
            {
                let (known, turns) = row[from];
                if known <= distance {
                    continue;
                }
                let mut new = match self.falls(from, to) {
                    true => [falling; 2],
                    false => [rising, rising.saturating_add(1)],
                };
                match known {
                    UNREACHED => found.push(from),
                    _ => new = [pick(new[0], turns[0]), pick(new[1], turns[1])],
                }
                row[from] = (distance + 1, new);
            }
            next += 1;
        }
        row
    }

    /// The most that any node's way to one of `targets` has.
    fn most_turns(&self, wires: &Wires, targets: &[usize], pick: impl Fn(u8, u8) -> u8) -> u8 {
        let towards = |&target: &usize| {
            let row = self.turns(wires, target, &pick).into_iter();
            let sources = row
                .zip(&wires.routers)
                .filter(|(_, router)| router.nodes > 0);
            sources.fold(0, |most, ((_, [rising, _]), _)| rising.max(most))
        };
        targets.iter().map(towards).fold(0, u8::max)
    }
}

#[derive(Debug)]
pub struct Routes {
    order: Order,
    last_channel: u8,
    /// One for each router that has been a target.
    rows: Vec<OnceLock<Box<[Entry]>>>,
}

impl Routes {
    pub(super) fn new(wires: &Wires) -> Result<Routes, String> {
        let all = 0..wires.routers.len();
        let targets = Vec::from_iter(all.clone().filter(|&at| wires.routers[at].nodes > 0));
        let sampled = |index| targets[scattered(index, targets.len() as u32) as usize];
        let sample = Vec::from_iter((0..SAMPLED_TARGETS).map(sampled));
        let rated = Order::candidates(wires).map(|order| {
            let needed = order.most_turns(wires, &sample, u8::min);
            ((needed, order.most_turns(wires, &sample, u8::max)), order)
        });
        let best = rated.into_iter().min_by_key(|(turns, _)| *turns);
        let ((_, useful), order) = best.expect("there are two");
        let needed = turns_by_diameter(wires, targets.len())
            .unwrap_or_else(|| order.most_turns(wires, &targets, u8::min));
        if needed > MOST_TURNS {
            return Err(format!(
                "this graph's shortest ways need over {} virtual channels to be deadlock-free",
                MOST_TURNS + 1
            ));
        }
        Ok(Routes {
            order,
            last_channel: needed.max(useful.min(SPARE_TURNS)),
            rows: all.map(|_| OnceLock::new()).collect(),
        })
    }

    pub fn channels(&self) -> u32 {
        u32::from(self.last_channel) + 1
    }

    /// The port from one router towards another, and the course after it. `choice` picks among those
    /// that leave the packet enough channels. It passes a node only where it can pass no switch.
    #[inline]
    pub fn step(
        &self,
        wires: &Wires,
        [from, to]: [u32; 2],
        course: Course,
        choice: u32,
    ) -> (u32, Course) {
        let (from, to) = (from as usize, to as usize);
        let row = self.rows[to].get_or_init(|| {
            let turns = self.order.turns(wires, to, u8::min).into_iter();
            turns
                .map(|(distance, turns)| Entry::new(distance, turns))
                .collect()
        });
        let neighbours = &wires.routers[from].neighbours;
        let by_port = |port: usize| {
            let end = Some(usize::from(neighbours[port]))
                .filter(|&end| row[end].is_nearer_than(row[from]))?;
            let is_falling = self.order.falls(from, end);
            let channel = course.channel + u8::from(course.is_falling && !is_falling);
            let has_enough = channel + row[end].turns(is_falling) <= self.last_channel;
            has_enough.then_some((
                port as u32,
                Course {
                    channel,
                    is_falling,
                },
            ))
        };
        let pick = |ports: std::ops::Range<usize>| {
            let mut steps = ports.filter_map(by_port);
            steps.nth((choice as usize).checked_rem(steps.clone().count())?)
        };
        let first_switch = neighbours.partition_point(|&end| u32::from(end) < wires.own_routers);
        (pick(first_switch..neighbours.len()).or_else(|| pick(0..first_switch)))
            .expect("there are channels enough for some shortest way")
    }
}

/// A turn takes two links, which spares a large graph with short ways the trial of every target.
fn turns_by_diameter(wires: &Wires, targets: usize) -> Option<u8> {
    let between_routers: usize = wires
        .routers
        .iter()
        .map(|router| router.neighbours.len())
        .sum();
    if targets as u64 * between_routers as u64 <= QUICK_VISITS {
        return None;
    }
    let survey = Some(survey(wires)).filter(|survey| survey.precision == Precision::Exact)?;
    let longest = survey.diameter - 2 * u64::from(wires.own_routers == 0);
    u8::try_from(longest / 2)
        .ok()
        .filter(|&turns| turns <= UNTRIED_TURNS)
}
