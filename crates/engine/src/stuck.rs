//! Where the unfinished ranks are, for the report of a deadlock or an interruption.

use crate::Engine;
use crate::message::{Check, Kind};
use crate::queue::Pattern;
use crate::record::Status;
use crate::request::{Body, Request};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::OnceLock;
use xsim_base::{LocalRank, WorldRank, context};
use xsim_rank::CallStack;

const RANKS_LISTED: usize = 16;
const WAITS_LISTED: usize = 3;
const VIEWS_KEPT: usize = 1024;

static PLACE_OF: OnceLock<fn(LocalRank) -> String> = OnceLock::new();

#[derive(Default, Serialize, Deserialize)]
pub struct Stuck {
    /// For each place, how many ranks are there and the lowest of them.
    places: BTreeMap<String, (u64, WorldRank)>,
    /// One line for each of the first few ranks, and for the first rank in each place.
    lines: BTreeMap<WorldRank, String>,
    /// For comparing with other native processes.
    views: Vec<View>,
    /// Signs that ranks disagree about a collective.
    mismatch: Option<String>,
}

impl Engine {
    pub(crate) fn stuck(&self) -> Stuck {
        let mut places = BTreeMap::<&str, (u64, WorldRank)>::new();
        let mut lines = BTreeMap::new();
        for (local, record) in LocalRank::all(self.ranks.len() as u32)
            .zip(&self.ranks)
            .filter(|(_, r)| r.status != Status::Finished)
        {
            let is_current = local == context::local_rank() && context::can_suspend();
            let saved = if is_current {
                context::save()
            } else {
                record.saved
            };
            let idle = if local.get() < self.started {
                "its own code"
            } else {
                "the queue to start"
            };
            let (place, rank) = (
                saved.call().map_or(idle, |call| call.name()),
                self.first_rank.at(local),
            );
            let (count, _) = places.entry(place).or_insert((0, rank));
            *count += 1;
            if *count == 1 || lines.len() < RANKS_LISTED {
                lines.insert(
                    rank,
                    format!("rank {rank} is in {place} at {}", { saved.clock }),
                );
            }
        }
        let mut waits = BTreeMap::<WorldRank, Vec<String>>::new();
        for request in self
            .requests
            .values()
            .filter(|request| request.blocks_owner)
        {
            let rank = self.first_rank.at(request.owner);
            if lines.contains_key(&rank) {
                waits.entry(rank).or_default().push(describe(request));
            }
        }
        for (rank, mut waits) in waits {
            waits.sort();
            let more = waits.len().saturating_sub(WAITS_LISTED);
            waits.truncate(WAITS_LISTED);
            waits.extend((more > 0).then(|| format!("{more} more")));
            lines
                .entry(rank)
                .and_modify(|line| *line += &format!(", waiting for {}", waits.join(" and ")));
        }
        let local = |rank: &WorldRank| LocalRank::new(rank.get() - self.first_rank.get());
        let ranks = lines.keys().map(local);
        let described = match PLACE_OF.get() {
            Some(place_of) => ranks.map(place_of).collect(),
            None => CallStack::describe(&Vec::from_iter(ranks.map(xsim_rank::call_stack_of))),
        };
        for (line, place) in lines.values_mut().zip(described) {
            if !place.is_empty() {
                *line += &format!("\n      in {place}");
            }
        }
        let places = places
            .into_iter()
            .map(|(place, ranks)| (place.to_owned(), ranks))
            .collect();
        let (views, mismatch) = compare(self.views());
        Stuck {
            places,
            lines,
            views,
            mismatch,
        }
    }

    /// What ranks took their collectives to be, from unreceived messages and waiting activities.
    fn views(&self) -> impl Iterator<Item = View> {
        let envelopes = self.messages.values().map(|message| message.envelope);
        let sent = envelopes.filter_map(|envelope| match envelope.kind {
            Kind::Channel { check } => Some((envelope.pattern, envelope.pattern.source, check)),
            _ => None,
        });
        let awaited = self
            .requests
            .values()
            .filter_map(|request| match request.body {
                Body::Activity { check, .. } => {
                    Some((request.awaited, self.first_rank.at(request.owner), check?))
                }
                _ => None,
            });
        sent.chain(awaited)
            .map(|(pattern, rank, check)| ((pattern.context, pattern.tag), (rank, check)))
    }
}

/// A collective's context and tag, with a rank that is in it and that rank's check.
type View = ((u64, u32), (WorldRank, Check));

/// Keeps one view of each of the first collectives, and describes the first disagreement.
fn compare(views: impl Iterator<Item = View>) -> (Vec<View>, Option<String>) {
    let mut first_seen = BTreeMap::new();
    let mismatch = { views }.find_map(|(collective, (rank, check))| {
        let (other, other_check) = *first_seen.entry(collective).or_insert((rank, check));
        let (call, other_call) = (check.call(), other_check.call());
        let difference = if call == other_call {
            " with other arguments"
        } else {
            ""
        };
        let sign = || {
            format!("rank {other} called {other_call}, but rank {rank} called {call}{difference}")
        };
        (check != other_check).then(sign)
    });
    (first_seen.into_iter().take(VIEWS_KEPT).collect(), mismatch)
}

fn describe(request: &Request) -> String {
    let Pattern { source, tag, .. } = request.awaited;
    let peer = if source == WorldRank::ANY {
        "any rank".to_owned()
    } else {
        format!("rank {source}")
    };
    let tag = if tag == Pattern::ANY_TAG {
        "any tag".to_owned()
    } else {
        format!("tag {tag}")
    };
    match request.body {
        Body::Send => format!("{peer} to receive ({tag})"),
        Body::Activity {
            call: Some(call), ..
        } => format!("{peer} to take part in {call}"),
        Body::Generalized(_) => "MPI_Grequest_complete".to_owned(),
        _ => format!("a message from {peer} ({tag})"),
    }
}

impl Stuck {
    /// For ranks whose stacks do not say where in the program they are.
    pub fn find_places_with(place_of: fn(LocalRank) -> String) {
        PLACE_OF.get_or_init(|| place_of);
    }

    pub fn merge(mut self, other: Stuck) -> Stuck {
        for (place, (count, lowest)) in other.places {
            let known = self.places.entry(place).or_insert((0, lowest));
            *known = (known.0 + count, known.1.min(lowest));
        }
        self.lines.extend(other.lines);
        let (views, between) = compare(self.views.into_iter().chain(other.views));
        Stuck {
            views,
            mismatch: self.mismatch.or(other.mismatch).or(between),
            ..self
        }
    }

    pub fn ranks(&self) -> u64 {
        self.places.values().map(|(count, _)| count).sum()
    }
}

impl std::fmt::Display for Stuck {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let leads_a_place = |rank| self.places.values().any(|&(_, lowest)| lowest == rank);
        let mut listed = 0;
        for (position, (&rank, line)) in self.lines.iter().enumerate() {
            if position < RANKS_LISTED || leads_a_place(rank) {
                write!(f, "\n  {line}")?;
                listed += 1;
            }
        }
        if listed < self.ranks() {
            write!(f, "\n  and {} more. In all:", self.ranks() - listed)?;
            for (place, (count, _)) in &self.places {
                write!(f, "\n  {count:>12} in {place}")?;
            }
        }
        self.mismatch
            .iter()
            .try_for_each(|sign| write!(f, "\n  mismatched collectives: {sign}"))
    }
}
