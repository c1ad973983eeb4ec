//! Groups made from other groups. The work follows the runs rather than the members where it
//! can, and the rest is done once for all the ranks that ask the same question.

use std::collections::VecDeque;
use std::hash::Hash;
use std::rc::Rc;

use xsim_base::context;
use xsim_binding::consts;

use super::{Group, Runs, sharing};
use crate::state;

/// Holds the latest results, which a rank may free before the next rank asks for them.
#[derive(Default)]
struct Recent {
    groups: VecDeque<Rc<Group>>,
    weight: usize,
}

impl Recent {
    /// Keeps a few irregular groups as large as the world, or a great many regular ones.
    fn hold(&mut self, group: &Rc<Group>) {
        let weight = |group: &Group| group.runs.len() + 16;
        self.weight += weight(group);
        self.groups.push_back(group.clone());
        let limit = 4 * context::world_size() as usize;
        while let Some(oldest) = self.groups.pop_front_if(|_| self.weight > limit) {
            self.weight -= weight(&oldest);
        }
    }
}

/// Below this many steps, doing the work again is cheaper than remembering it.
const WORTH_REMEMBERING: usize = 64;

/// The result of `build`, which takes about `steps` steps and depends only on `question`.
fn remembered(question: impl Hash, steps: usize, build: impl FnOnce() -> Rc<Group>) -> Rc<Group> {
    if steps < WORTH_REMEMBERING {
        return build();
    }
    sharing::find_or_build(sharing::digest(question), || {
        let group = build();
        state::shared(|recent: &mut Recent| recent.hold(&group));
        group
    })
}

impl Group {
    /// The members at the indexes that `indexes` holds, in its order.
    pub fn select(&self, indexes: &Group) -> Rc<Group> {
        let steps = indexes.runs.len() + self.runs.len().min(indexes.size as usize);
        remembered(
            ("select", self.fingerprint, indexes.fingerprint),
            steps,
            || {
                let mut selected = Runs::default();
                for run in &indexes.runs {
                    self.copy_members(run.first, run.stride, run.count, &mut selected);
                }
                Group::new(&selected)
            },
        )
    }

    /// The first `count` members.
    pub fn prefix(&self, count: u32) -> Rc<Group> {
        let mut indexes = Runs::default();
        indexes.push_run(0, 1, count);
        self.select(&Group::new(&indexes))
    }

    /// The members at the indexes that `indexes` does not hold.
    pub fn without(&self, indexes: &Group) -> Rc<Group> {
        let steps = self.runs.len() + indexes.size as usize;
        remembered(
            ("without", self.fingerprint, indexes.fingerprint),
            steps,
            || {
                let mut kept = Runs::default();
                let mut next = 0;
                for (first, count) in indexes.sorted_intervals() {
                    self.copy_members(next, 1, first - next, &mut kept);
                    next = first + count;
                }
                self.copy_members(next, 1, self.size - next, &mut kept);
                Group::new(&kept)
            },
        )
    }

    /// These members, then those of `other`, which has none in common.
    pub fn followed_by(&self, other: &Group) -> Rc<Group> {
        let steps = self.runs.len() + other.runs.len();
        remembered(("join", self.fingerprint, other.fingerprint), steps, || {
            let mut joined = Runs::default();
            for run in self.runs.iter().chain(&other.runs) {
                joined.push_run(run.first, run.stride, run.count);
            }
            Group::new(&joined)
        })
    }

    pub fn union(&self, other: &Group) -> Rc<Group> {
        self.followed_by(&other.difference(self))
    }

    pub fn intersection(&self, other: &Group) -> Rc<Group> {
        self.select(&self.common_indexes(other))
    }

    pub fn difference(&self, other: &Group) -> Rc<Group> {
        self.without(&self.common_indexes(other))
    }

    pub fn common_members(&self, other: &Group) -> u32 {
        if self.size == Group::world().size {
            return other.size;
        }
        self.common_indexes(other).size
    }

    /// `MPI_IDENT`, `MPI_SIMILAR` or `MPI_UNEQUAL`.
    pub fn compare(&self, other: &Group) -> i32 {
        if self == other {
            consts::IDENT
        } else if self.size == other.size && self.common_members(other) == self.size {
            consts::SIMILAR
        } else {
            consts::UNEQUAL
        }
    }

    /// For checking a list that the application gave.
    pub(super) fn repeated_member(&self) -> Option<u32> {
        if self.runs.len() <= 1 {
            return None;
        }
        let repeated = remembered(("repeated", self.fingerprint), self.size as usize, || {
            let intervals = self.sorted_intervals();
            let overlap = intervals
                .array_windows()
                .find(|[(first, count), (next, _)]| first + count > *next);
            Group::of_numbers(overlap.map(|[_, (next, _)]| *next))
        });
        repeated.numbers().next()
    }

    /// The indexes in this group of the members that `other` has too, in rising order.
    fn common_indexes(&self, other: &Group) -> Rc<Group> {
        let steps = self.size.min(other.size) as usize;
        remembered(
            ("common", self.fingerprint, other.fingerprint),
            steps,
            || {
                if self.size <= other.size {
                    let indexed = self.numbers().zip(0..);
                    return Group::of_numbers(
                        indexed
                            .filter_map(|(member, index)| other.index_of(member).and(Some(index))),
                    );
                }
                let mut indexes: Vec<_> = other
                    .numbers()
                    .filter_map(|member| self.index_of(member))
                    .collect();
                indexes.sort_unstable();
                Group::of_numbers(indexes)
            },
        )
    }

    /// The members as `(first, count)` intervals, in rising order.
    fn sorted_intervals(&self) -> Vec<(u32, u32)> {
        let mut intervals = Vec::new();
        for run in &self.runs {
            match run.stride {
                1 => intervals.push((run.first, run.count)),
                -1 => intervals.push((run.member(run.count - 1), run.count)),
                _ => intervals.extend(run.members().map(|member| (member, 1))),
            }
        }
        intervals.sort_unstable();
        intervals
    }

    /// Appends the members at `count` indexes from `index` on, `stride` apart.
    fn copy_members(&self, mut index: u32, stride: i32, mut count: u32, into: &mut Runs) {
        while count > 0 {
            let run = self.run_at(index);
            let offset = index - run.start;
            let room = if stride > 0 {
                run.count - 1 - offset
            } else {
                offset
            };
            let taken = count.min(room / stride.unsigned_abs() + 1);
            into.push_run(run.member(offset), run.stride.wrapping_mul(stride), taken);
            index = index.wrapping_add(taken.wrapping_mul(stride.cast_unsigned()));
            count -= taken;
        }
    }
}
