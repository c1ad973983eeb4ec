//! Finds the node with the most free cores without a search: nodes wait in one list for each count.

use crate::Machine;

#[derive(Clone, Copy)]
struct Entry {
    previous: u32,
    next: u32,
    free: u32,
    tasks: u64,
}

pub(super) struct FreeCores {
    /// The nodes, and then the head of each circular list.
    entries: Vec<Entry>,
    nodes: u32,
    /// No node has more free cores.
    most: u32,
}

impl FreeCores {
    pub(super) fn new(machine: &Machine) -> FreeCores {
        let (nodes, most) = (machine.nodes(), machine.most_cores());
        let alone = |index| Entry {
            previous: index,
            next: index,
            free: 0,
            tasks: 0,
        };
        let entries = (0..=nodes + most).map(alone).collect();
        let mut free = FreeCores {
            entries,
            nodes,
            most,
        };
        (0..nodes).for_each(|node| free.release(node, machine.cores_of(node)));
        free
    }

    #[inline]
    fn entry(&mut self, index: u32) -> &mut Entry {
        &mut self.entries[index as usize]
    }

    /// Moves `node` to the end of the list for `free` cores.
    #[inline]
    fn relist(&mut self, node: u32, free: u32) {
        let Entry { previous, next, .. } = *self.entry(node);
        self.entry(previous).next = next;
        self.entry(next).previous = previous;
        let head = self.nodes + free;
        let last = std::mem::replace(&mut self.entry(head).previous, node);
        self.entry(last).next = node;
        let entry = self.entry(node);
        (entry.previous, entry.next, entry.free) = (last, head, free);
    }

    #[inline]
    pub(super) fn release(&mut self, node: u32, cores: u32) {
        let free = self.entry(node).free + cores;
        self.relist(node, free);
        self.most = self.most.max(free);
    }

    /// Takes `cores` from the node with the most free, if it has that many. Of several such nodes,
    /// from the one that has had that number longest.
    #[inline]
    pub(super) fn take(&mut self, cores: u32) -> Option<u32> {
        while self.most >= cores {
            let node = self.entry(self.nodes + self.most).next;
            if node < self.nodes {
                self.relist(node, self.most - cores);
                self.entry(node).tasks += 1;
                return Some(node);
            }
            self.most -= 1;
        }
        None
    }

    pub(super) fn tasks_by_node(&self) -> Vec<u64> {
        let nodes = &self.entries[..self.nodes as usize];
        nodes.iter().map(|entry| entry.tasks).collect()
    }
}
