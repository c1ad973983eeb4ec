//! State that a family of calls keeps for a rank or for the native process, made on first use.

use slab::Slab;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use xsim_binding::Handle;
use xsim_engine::{Locals, with_locals};

/// Lends `action` the current rank's `T`. It must not suspend the rank or call the application.
pub fn local<T: Default + 'static, R>(action: impl FnOnce(&mut T) -> R) -> R {
    let found = with_locals(|locals| locals.find());
    let value = found.unwrap_or_else(|| {
        let new = T::default();
        with_locals(|locals| locals.add(new))
    });
    action(&mut value.borrow_mut())
}

/// As [`local`], but does nothing for a rank that has no `T` yet.
#[inline]
pub fn local_if_used<T: 'static, R>(action: impl FnOnce(&mut T) -> R) -> Option<R> {
    let value = with_locals(|locals| locals.find())?;
    Some(action(&mut value.borrow_mut()))
}

thread_local! {
    // Never dropped: the process is ending by then.
    static SHARED: ManuallyDrop<RefCell<Locals>> = const { ManuallyDrop::new(RefCell::new(Locals::EMPTY)) };
}

/// Lends `action` the native process's `T`.
pub fn shared<T: Default + 'static, R>(action: impl FnOnce(&mut T) -> R) -> R {
    let found = SHARED.with(|shared| shared.borrow().find());
    let value = found.unwrap_or_else(|| {
        let new = T::default();
        SHARED.with(|shared| shared.borrow_mut().add(new))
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
            xsim_base::fail_rank(format_args!(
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

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|(_, value)| value)
    }

    pub fn remove(&mut self, handle: H) -> Option<T> {
        self.0.try_remove(Self::key(handle))
    }
}
