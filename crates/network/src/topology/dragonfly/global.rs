//! Where the global links of a group lead. Every group sees the same.
//!
//! A link's *offset* is the number of groups that it skips. Link j has offset j, and after a full
//! round the offsets start again. Links too few for another round, the spare ones, lead to the groups
//! that are farthest away on both sides. Within a round, and among the spare links, the nth from the
//! start meets the nth from the end.

use std::ops::Range;
use strength_reduce::StrengthReducedU32;

#[derive(Clone, Copy, Debug)]
pub(super) struct GlobalLinks {
    /// The links in one round: one to each other group.
    round: StrengthReducedU32,
    /// The links in all full rounds.
    regular: u32,
    /// The spare links in use. One stays unused if both they and the groups are odd in number.
    spare: u32,
    /// The first spare link's offset.
    first_spare: u32,
    /// 1 if the spare links leave out the group that is exactly opposite, or else 0.
    gap: u32,
}

impl GlobalLinks {
    /// For groups that have `ports` global ports each.
    pub fn new(ports: u32, groups: u32) -> GlobalLinks {
        let (round, ports) = ((groups - 1).max(1), if groups > 1 { ports } else { 0 });
        let left = ports % round;
        let spare = left - left % 2 * (groups % 2);
        let gap = (round - spare) % 2;
        GlobalLinks {
            round: StrengthReducedU32::new(round),
            regular: ports - left,
            spare,
            first_spare: (round - spare - gap) / 2,
            gap,
        }
    }

    pub fn count(&self) -> u32 {
        self.regular + self.spare
    }

    /// A link's offset, and its number in the group at its far end.
    #[inline]
    pub fn far_end(&self, link: u32) -> (u32, u32) {
        match link.checked_sub(self.regular) {
            None => {
                let offset = link % self.round;
                (offset, link - offset + (self.round.get() - 1 - offset))
            }
            Some(spare) => (
                self.first_spare + spare + self.gap * u32::from(spare >= self.spare / 2),
                self.count() - 1 - spare,
            ),
        }
    }

    /// The links from `link` on whose offsets rise one by one end before this one.
    pub fn end_of_run(&self, link: u32) -> u32 {
        let middle = self.regular + self.spare / 2;
        match link {
            _ if link < self.regular => link - link % self.round + self.round.get(),
            _ if link < middle => middle,
            _ => self.count(),
        }
    }

    /// The spare link with this offset, if there is one.
    #[inline]
    pub fn spare_with(&self, offset: u32) -> Option<u32> {
        let index = offset.checked_sub(self.first_spare)?;
        let index = match index.checked_sub(self.spare / 2) {
            None => index,
            Some(past_middle) => self.spare / 2 + past_middle.checked_sub(self.gap)?,
        };
        (index < self.spare).then_some(self.regular + index)
    }

    /// Whether some other offset has more links than this one.
    #[inline]
    pub fn is_thin(&self, offset: u32) -> bool {
        self.spare > 0 && self.spare_with(offset).is_none()
    }

    /// The links `among` these that have this offset.
    #[inline]
    pub fn with(&self, offset: u32, among: Range<u32>) -> impl Iterator<Item = u32> + Clone {
        let round = self.round.get();
        let first = offset + (among.start + round - 1 - offset) / self.round * round;
        let spare = self.spare_with(offset).filter(|link| among.contains(link));
        ((first..among.end.min(self.regular)).step_by(round as usize)).chain(spare)
    }

    /// One of all the links that have this offset.
    #[inline]
    pub fn choose(&self, offset: u32, choice: u32) -> u32 {
        let (rounds, spare) = (self.regular / self.round, self.spare_with(offset));
        let index = choice % (rounds + u32::from(spare.is_some()));
        (spare.filter(|_| index == rounds)).unwrap_or(offset + index * self.round.get())
    }
}
