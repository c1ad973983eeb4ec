use std::ops::Range;

/// Splits elements into contiguous blocks, one for each process, that differ by at most one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partition {
    elements: u64,
    processes: u64,
}

impl Partition {
    /// # Panics
    /// If either count is zero.
    pub fn new(elements: u32, processes: usize) -> Partition {
        assert!(elements > 0 && processes > 0, "nothing to partition");
        Partition {
            elements: elements.into(),
            processes: processes as u64,
        }
    }

    pub fn elements(&self) -> u32 {
        self.elements as u32
    }

    pub fn processes(&self) -> usize {
        self.processes as usize
    }

    #[inline]
    pub fn owner(&self, element: u32) -> usize {
        (u64::from(element) * self.processes / self.elements) as usize
    }

    /// Empty for some processes when they outnumber the elements.
    pub fn block(&self, process: usize) -> Range<u32> {
        let start =
            |process: usize| (process as u64 * self.elements).div_ceil(self.processes) as u32;
        start(process)..start(process + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_and_owners_agree() {
        for (elements, processes) in (1..20).flat_map(|e| (1..7).map(move |p| (e, p))) {
            let partition = Partition::new(elements, processes);
            let by_block = (0..processes).flat_map(|p| partition.block(p).map(move |e| (e, p)));
            assert!(by_block.eq((0..elements).map(|e| (e, partition.owner(e)))));
        }
    }
}
