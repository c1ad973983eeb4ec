//! Ordered sets of world ranks. Equal groups are one object in each native process.

mod algebra;
mod calls;
mod runs;
pub mod sharing;

use std::cell::OnceCell;
use std::rc::Rc;

pub use calls::*;
use runs::Run;
pub use runs::Runs;

use crate::mpi::engine;

/// Up to this many runs are searched one by one.
const FEW_RUNS: usize = 8;

#[derive(Debug)]
pub struct Group {
    size: u32,
    fingerprint: u64,
    runs: Box<[Run]>,
    tables: OnceCell<Box<Tables>>,
}

/// Look-up tables for a group of many runs, built on first use.
#[derive(Debug)]
struct Tables {
    members: Box<[u32]>,
    /// Pairs of world rank and index, sorted.
    indexes: Box<[(u32, u32)]>,
}

impl Group {
    pub fn new(runs: &Runs) -> Rc<Self> {
        let runs = runs.as_slice();
        let fingerprint = sharing::digest(runs);
        if let Some(group) = sharing::find::<Self>(fingerprint).filter(|group| *group.runs == *runs)
        {
            return group;
        }
        let group = Rc::new(Self {
            size: runs.last().map_or(0, |last| last.start + last.count),
            fingerprint,
            runs: runs.into(),
            tables: OnceCell::new(),
        });
        sharing::publish(fingerprint, &group);
        group
    }

    /// The group of these distinct world ranks, in this order.
    pub fn of(members: impl IntoIterator<Item = u32>) -> Rc<Self> {
        Self::new(&members.into_iter().collect())
    }

    pub fn world() -> &'static Rc<Self> {
        thread_local! {
            static WORLD: &'static Rc<Group> = {
                let mut runs = Runs::default();
                runs.push_run(0, 1, engine::world_size());
                Box::leak(Box::new(Group::new(&runs)))
            };
        }
        WORLD.with(|world| *world)
    }

    #[inline]
    pub fn size(&self) -> u32 {
        self.size
    }

    /// A hash of the members and their order, the same in every native process.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    #[inline]
    pub fn world_rank(&self, index: u32) -> u32 {
        debug_assert!(index < self.size);
        match *self.runs {
            [run] => run.member(index),
            _ => self.world_rank_among_runs(index),
        }
    }

    fn world_rank_among_runs(&self, index: u32) -> u32 {
        if self.runs.len() > FEW_RUNS {
            return self.tables().members[index as usize];
        }
        let run = self.run_at(index);
        run.member(index - run.start)
    }

    #[inline]
    pub fn index_of(&self, world_rank: u32) -> Option<u32> {
        if self.runs.len() > FEW_RUNS {
            let indexes = &self.tables().indexes;
            let found = indexes.binary_search_by_key(&world_rank, |&(member, _)| member);
            return found.ok().map(|position| indexes[position].1);
        }
        self.runs
            .iter()
            .find_map(|run| Some(run.start + run.offset_of(world_rank)?))
    }

    /// The world ranks, in order.
    pub fn members(&self) -> impl Iterator<Item = u32> {
        self.runs.iter().flat_map(|run| run.members())
    }

    /// The lowest and highest world ranks.
    pub fn bounds(&self) -> Option<(u32, u32)> {
        if self.runs.len() > FEW_RUNS {
            let indexes = &self.tables().indexes;
            return Some((indexes.first()?.0, indexes.last()?.0));
        }
        let ends = self
            .runs
            .iter()
            .flat_map(|run| [run.first, run.member(run.count - 1)]);
        ends.clone().min().zip(ends.max())
    }

    /// The group as bytes for another rank to [`decode`](Self::decode).
    pub fn encode(&self) -> Vec<u8> {
        self.runs
            .iter()
            .flat_map(|run| [run.first, run.stride.cast_unsigned(), run.count])
            .flat_map(u32::to_le_bytes)
            .collect()
    }

    pub fn decode(bytes: &[u8]) -> Rc<Self> {
        let mut runs = Runs::default();
        for words in bytes.as_chunks().0.as_chunks::<3>().0 {
            let [first, stride, count] = words.map(u32::from_le_bytes);
            runs.push_run(first, stride.cast_signed(), count);
        }
        Self::new(&runs)
    }

    fn run_at(&self, index: u32) -> Run {
        self.runs[self.runs.partition_point(|run| run.start <= index) - 1]
    }

    fn tables(&self) -> &Tables {
        self.tables.get_or_init(|| {
            let mut indexes: Box<[_]> = self.members().zip(0..).collect();
            indexes.sort_unstable();
            Box::new(Tables {
                members: self.members().collect(),
                indexes,
            })
        })
    }
}

impl PartialEq for Group {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
            || (self.fingerprint == other.fingerprint && self.runs == other.runs)
    }
}
