//! The numbers by which a recording knows requests and messages.

use xsim_base::context;

/// Numbers each rank's requests and messages in the order of their making, from 1.
pub struct Counted {
    by_rank: Vec<u32>,
    /// By the engine's own numbers.
    numbers: Vec<u32>,
}

impl Counted {
    pub fn new(ranks: u32) -> Counted {
        Counted {
            by_rank: vec![0; ranks as usize],
            numbers: Vec::new(),
        }
    }

    #[inline]
    pub fn latest(&self) -> u32 {
        self.by_rank[context::local_rank().index()]
    }

    #[inline]
    pub fn number_of(&self, id: u32) -> u32 {
        self.numbers.get(id as usize).copied().unwrap_or(u32::MAX)
    }

    #[inline]
    pub fn count(&mut self, id: u32) -> u32 {
        let (id, number) = (id as usize, self.latest().wrapping_add(1));
        if id >= self.numbers.len() {
            self.numbers.resize(id + 1, 0);
        }
        (
            self.by_rank[context::local_rank().index()],
            self.numbers[id],
        ) = (number, number);
        number
    }
}
