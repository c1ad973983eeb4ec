//! State that a family of calls keeps for a rank or for the native process, made on first use.

use super::engine;
use slab::Slab;
use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use xsim_binding::Handle;

/// At most one value of each type. One word until it has any.
#[derive(Default)]
pub struct Locals(Option<Box<Entry>>);

struct Entry {
    kind: TypeId,
    value: Rc<dyn Any>,
    rest: Locals,
}

impl Locals {
    #[inline]
    fn find<T: 'static>(&self) -> Option<Rc<RefCell<T>>> {
        let mut entries = std::iter::successors(self.0.as_deref(), |entry| entry.rest.0.as_deref());
        entries
            .find(|entry| entry.kind == TypeId::of::<T>())?
            .value
            .clone()
            .downcast()
            .ok()
    }

    fn add<T: 'static>(&mut self, value: T) -> Rc<RefCell<T>> {
        let (shared, rest) = (Rc::new(RefCell::new(value)), std::mem::take(self));
        self.0 = Some(Box::new(Entry {
            kind: TypeId::of::<T>(),
            value: shared.clone(),
            rest,
        }));
        shared
    }
}

/// Lends `action` the current rank's `T`. It must not suspend the rank or call the application.
pub fn local<T: Default + 'static, R>(action: impl FnOnce(&mut T) -> R) -> R {
    let found = engine::with(|engine| engine.current().locals.find());
    let value = found.unwrap_or_else(|| {
        let fresh = T::default();
        engine::with(|engine| engine.current().locals.add(fresh))
    });
    action(&mut value.borrow_mut())
}

/// As [`local`], but does nothing for a rank that has no `T` yet.
#[inline]
pub fn local_if_used<T: 'static, R>(action: impl FnOnce(&mut T) -> R) -> Option<R> {
    let value = engine::with(|engine| engine.current().locals.find())?;
    Some(action(&mut value.borrow_mut()))
}

thread_local! {
    // Never dropped: the process is ending by then.
    static SHARED: ManuallyDrop<RefCell<Locals>> = const { ManuallyDrop::new(RefCell::new(Locals(None))) };
}

/// Lends `action` the native process's `T`.
pub fn shared<T: Default + 'static, R>(action: impl FnOnce(&mut T) -> R) -> R {
    let found = SHARED.with(|shared| shared.borrow().find());
    let value = found.unwrap_or_else(|| {
        let fresh = T::default();
        SHARED.with(|shared| shared.borrow_mut().add(fresh))
    });
    action(&mut value.borrow_mut())
}

/// The objects behind one kind of handle that the user makes.
pub struct HandleTable<H, T>(Slab<T>, PhantomData<H>);

impl<H, T> Default for HandleTable<H, T> {
    fn default() -> Self {
        HandleTable(Slab::new(), PhantomData)
    }
}

impl<H: Handle, T> HandleTable<H, T> {
    fn key(handle: H) -> usize {
        handle.index().wrapping_sub(H::FIRST_USER) as usize
    }

    pub fn insert(&mut self, value: T) -> H {
        // Most ranks make one object of a kind, and there may be millions of ranks.
        if self.0.capacity() == 0 {
            self.0.reserve_exact(1);
        }
        let index = self.0.insert(value) as u32 + H::FIRST_USER;
        if index >= H::LIMIT {
            crate::runtime::fail_rank(format_args!(
                "out of handles: {index} objects of one kind were never freed"
            ));
        }
        H::from_index(index)
    }

    pub fn get(&self, handle: H) -> Option<&T> {
        self.0.get(Self::key(handle))
    }

    pub fn get_mut(&mut self, handle: H) -> Option<&mut T> {
        self.0.get_mut(Self::key(handle))
    }

    pub fn remove(&mut self, handle: H) -> Option<T> {
        self.0.try_remove(Self::key(handle))
    }
}
