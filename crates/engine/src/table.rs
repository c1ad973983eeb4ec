//! Messages and requests, by number.
//!
//! A general slab builds its value on the stack and then copies it, and the copy stalls on the
//! narrow stores just made. That was a third of a small message's cost. This one inlines.

use std::ops::{Index, IndexMut};

pub(crate) struct Table<T> {
    entries: Vec<Option<T>>,
    /// The one freed last, which is in the cache, is used first.
    free: Vec<u32>,
}

impl<T> Table<T> {
    pub fn with_capacity(capacity: usize) -> Table<T> {
        Table {
            entries: Vec::with_capacity(capacity),
            free: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, value: T) -> u32 {
        let id = self.free.pop().unwrap_or_else(|| self.grow());
        // There is nothing to drop in a free entry.
        std::mem::forget(self.entries[id as usize].replace(value));
        id
    }

    #[inline(never)]
    fn grow(&mut self) -> u32 {
        self.entries.push(None);
        u32::try_from(self.entries.len() - 1).expect("memory runs out before numbers do")
    }

    #[inline(always)]
    pub fn remove(&mut self, id: u32) -> T {
        self.free.push(id);
        self.entries[id as usize]
            .take()
            .expect("the entry is in use")
    }

    #[inline(always)]
    pub fn get(&self, id: u32) -> Option<&T> {
        self.entries.get(id as usize)?.as_ref()
    }

    #[inline(always)]
    pub fn get_mut(&mut self, id: u32) -> Option<&mut T> {
        self.entries.get_mut(id as usize)?.as_mut()
    }

    /// Where an entry is, without reading it.
    #[inline(always)]
    pub fn place(&self, id: u32) -> Option<&Option<T>> {
        self.entries.get(id as usize)
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.entries.iter().flatten()
    }
}

impl<T> Index<u32> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, id: u32) -> &T {
        self.get(id).expect("the entry is in use")
    }
}

impl<T> IndexMut<u32> for Table<T> {
    #[inline(always)]
    fn index_mut(&mut self, id: u32) -> &mut T {
        self.get_mut(id).expect("the entry is in use")
    }
}
