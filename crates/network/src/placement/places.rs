//! The places that a network has, and the one that a rank gets.

/// The places that there are to give out.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    pub places: u32,
    pub in_node: u32,
    /// How many of a node's may be used.
    pub ppn: u32,
}

impl Room {
    /// How many ranks fit.
    pub fn ranks(&self) -> u32 {
        self.places / self.in_node * self.ppn
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Location {
    pub place: u32,
    pub position: u32,
}

impl Location {
    #[inline(always)]
    pub fn plain(rank: u32) -> Location {
        Location {
            place: rank,
            position: rank,
        }
    }
}
