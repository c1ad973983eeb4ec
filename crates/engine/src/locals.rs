//! State that the layers above keep for a rank, made on first use.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::rc::Rc;

/// At most one value of each type. One word until it has any.
#[derive(Default)]
pub struct Locals(Option<Box<Entry>>);

struct Entry {
    kind: TypeId,
    value: Rc<dyn Any>,
    rest: Locals,
}

impl Locals {
    pub const EMPTY: Locals = Locals(None);

    #[inline]
    pub fn find<T: 'static>(&self) -> Option<Rc<RefCell<T>>> {
        let mut entries = std::iter::successors(self.0.as_deref(), |entry| entry.rest.0.as_deref());
        entries
            .find(|entry| entry.kind == TypeId::of::<T>())?
            .value
            .clone()
            .downcast()
            .ok()
    }

    pub fn add<T: 'static>(&mut self, value: T) -> Rc<RefCell<T>> {
        let (shared, rest) = (Rc::new(RefCell::new(value)), std::mem::take(self));
        self.0 = Some(Box::new(Entry {
            kind: TypeId::of::<T>(),
            value: shared.clone(),
            rest,
        }));
        shared
    }
}
