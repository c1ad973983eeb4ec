//! Keeps one copy in each native process of what many ranks would each build.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::{Rc, Weak};

use crate::state;

/// A hash that is the same in every native process.
pub fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

struct Registry<T> {
    entries: HashMap<u64, Weak<T>>,
    sweep_at: usize,
}

impl<T> Default for Registry<T> {
    fn default() -> Self {
        Self {
            entries: HashMap::new(),
            sweep_at: 0,
        }
    }
}

/// The value published under `key`, as long as some rank of this process holds it.
pub fn find<T: 'static>(key: u64) -> Option<Rc<T>> {
    state::shared(|registry: &mut Registry<T>| registry.entries.get(&key)?.upgrade())
}

pub fn publish<T: 'static>(key: u64, value: &Rc<T>) {
    state::shared(|registry: &mut Registry<T>| {
        if registry.entries.len() >= registry.sweep_at {
            registry.entries.retain(|_, entry| entry.strong_count() > 0);
            registry.sweep_at = 2 * registry.entries.len() + 64;
        }
        registry.entries.insert(key, Rc::downgrade(value));
    });
}

pub fn find_or_build<T: 'static>(key: u64, build: impl FnOnce() -> Rc<T>) -> Rc<T> {
    find(key).unwrap_or_else(|| {
        let value = build();
        publish(key, &value);
        value
    })
}
