//! The three ways to number a rank, which must never stand in for each other.

use serde::{Deserialize, Serialize};
use std::fmt;
use zerocopy::{FromBytes, Immutable, IntoBytes};

macro_rules! rank_numbers {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, Deserialize, FromBytes, IntoBytes, Immutable)]
        #[repr(transparent)]
        pub struct $name(u32);

        impl $name {
            pub const FIRST: $name = $name(0);

            #[inline(always)]
            pub const fn new(number: u32) -> $name {
                $name(number)
            }

            #[inline(always)]
            pub const fn get(self) -> u32 {
                self.0
            }

            /// Its place in a table that has an entry for each rank.
            #[inline(always)]
            pub const fn index(self) -> usize {
                self.0 as usize
            }

            /// The first `count` ranks, in order.
            #[inline]
            pub fn all(count: u32) -> impl DoubleEndedIterator<Item = $name> + Clone {
                (0..count).map($name)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

rank_numbers! {
    /// A rank's number in `MPI_COMM_WORLD`, by which messages and the network know it.
    WorldRank;
    /// A rank's place among those of its native process.
    LocalRank;
    /// A rank's number in a communicator or group, by which the application knows it.
    CommRank;
}

impl WorldRank {
    /// Stands for every rank where a receive names its source, and sorts after them all.
    pub const ANY: WorldRank = WorldRank(u32::MAX);

    /// The rank at `local` in the native process whose first rank this is.
    #[inline(always)]
    pub const fn at(self, local: LocalRank) -> WorldRank {
        WorldRank(self.0.wrapping_add(local.0))
    }

    /// Its place among the `count` ranks from `first` on, if it is one of them.
    #[inline(always)]
    pub fn among(self, first: WorldRank, count: usize) -> Option<LocalRank> {
        Some(LocalRank(self.0.wrapping_sub(first.0))).filter(|local| local.index() < count)
    }
}

impl CommRank {
    /// As the application's `int`.
    #[inline(always)]
    pub const fn signed(self) -> i32 {
        self.0.cast_signed()
    }

    /// The rank that the application means, if a group of `size` has it.
    #[inline(always)]
    pub fn checked(rank: i32, size: u32) -> Option<CommRank> {
        Some(CommRank(rank.cast_unsigned())).filter(|rank| rank.0 < size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_ranks_of_a_block_have_a_place_in_it() {
        let first = WorldRank::new(10);
        let places = [9, 10, 12, 13].map(|rank| WorldRank::new(rank).among(first, 3));
        assert_eq!(places, [None, Some(LocalRank(0)), Some(LocalRank(2)), None]);
        assert_eq!(WorldRank::ANY.among(first, 3), None);
        assert_eq!(first.at(LocalRank(2)), WorldRank(12));
    }

    #[test]
    fn a_negative_or_large_number_is_no_rank() {
        let ranks = [-1, 0, 3, 4].map(|rank| CommRank::checked(rank, 4));
        assert_eq!(ranks, [None, Some(CommRank(0)), Some(CommRank(3)), None]);
    }
}
