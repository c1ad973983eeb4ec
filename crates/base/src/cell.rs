//! State in a `static` that belongs to one thread.

use crate::arch;
use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicUsize, compiler_fence};

/// No thread has this identity.
const NOBODY: usize = 0;

/// A `RefCell` for the thread that first fills it, and for that thread's signal handlers.
///
/// A thread-local variable would cost a call to the dynamic linker at each use. Here one
/// comparison shows that there is a value, that it is this thread's, and that it is not borrowed.
pub struct ThreadCell<T> {
    owner: AtomicUsize,
    /// The owner while there is a value that is not borrowed.
    open_to: AtomicUsize,
    value: UnsafeCell<MaybeUninit<T>>,
}

// SAFETY: only the owner ever reaches the value, so it is neither shared nor sent.
unsafe impl<T> Sync for ThreadCell<T> {}

impl<T> ThreadCell<T> {
    pub const fn empty() -> ThreadCell<T> {
        ThreadCell {
            owner: AtomicUsize::new(NOBODY),
            open_to: AtomicUsize::new(NOBODY),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    /// Puts in a value, and forgets any earlier one.
    ///
    /// # Panics
    /// If the cell is another thread's, or borrowed.
    pub fn fill(&self, value: T) {
        let me = arch::thread_identity();
        let claimed = self.owner.compare_exchange(NOBODY, me, SeqCst, SeqCst);
        let held = match claimed {
            Ok(_) => self.hold(),
            Err(_) => self.borrow(),
        };
        // SAFETY: `held` is the only way to the value.
        unsafe { self.value.get().write(MaybeUninit::new(value)) };
        drop(held);
    }

    /// `None` if the cell is empty, another thread's, or borrowed.
    #[inline(always)]
    pub fn try_borrow(&self) -> Option<Borrowed<'_, T>> {
        (self.open_to.load(Relaxed) == arch::thread_identity()).then(|| self.hold())
    }

    /// # Panics
    /// If the cell is empty, another thread's, or borrowed.
    #[inline(always)]
    pub fn borrow(&self) -> Borrowed<'_, T> {
        self.try_borrow().unwrap_or_else(|| refuse::<T>())
    }

    #[inline(always)]
    fn hold(&self) -> Borrowed<'_, T> {
        self.open_to.store(NOBODY, Relaxed);
        // A signal handler must find the cell closed before anything in it changes.
        compiler_fence(SeqCst);
        Borrowed(self, PhantomData)
    }

    /// The value as it stood when the process forked, whichever thread it belonged to.
    ///
    /// # Safety
    /// The cell was filled, the caller is the only thread of a forked child and has not borrowed
    /// it, and reads only what the owner could not have been changing.
    pub unsafe fn inherited(&self) -> &T {
        // SAFETY: the caller's promise.
        unsafe { (*self.value.get()).assume_init_ref() }
    }
}

#[cold]
#[inline(never)]
fn refuse<T>() -> ! {
    let name = std::any::type_name::<T>();
    panic!("{name} is not there yet, is in use, or belongs to another thread")
}

/// The only way to a [`ThreadCell`]'s value, for as long as it lasts. It stays on its thread.
pub struct Borrowed<'a, T>(&'a ThreadCell<T>, PhantomData<*mut T>);

impl<T> Deref for Borrowed<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the cell was open, so it has a value, and is closed to all others now.
        unsafe { (*self.0.value.get()).assume_init_ref() }
    }
}

impl<T> DerefMut for Borrowed<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`.
        unsafe { (*self.0.value.get()).assume_init_mut() }
    }
}

impl<T> Drop for Borrowed<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // A signal handler must not find the cell open before every change is in it.
        compiler_fence(SeqCst);
        self.0.open_to.store(arch::thread_identity(), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lends_its_value_to_one_user_at_a_time() {
        let cell = ThreadCell::empty();
        assert!(cell.try_borrow().is_none());
        cell.fill(1);
        let mut first = cell.borrow();
        *first += 1;
        assert!(cell.try_borrow().is_none());
        drop(first);
        assert_eq!(*cell.borrow(), 2);
        cell.fill(5);
        assert_eq!(*cell.borrow(), 5);
    }

    #[test]
    fn another_thread_can_neither_borrow_nor_fill_it() {
        let cell = ThreadCell::empty();
        cell.fill(std::rc::Rc::new(1));
        std::thread::scope(|scope| {
            assert!(scope.spawn(|| cell.try_borrow().is_none()).join().unwrap());
            assert!(scope.spawn(|| cell.fill(2.into())).join().is_err());
        });
        assert_eq!(**cell.borrow(), 1);
    }

    #[test]
    #[should_panic(expected = "is in use")]
    fn a_borrowed_value_cannot_be_replaced() {
        let cell = ThreadCell::empty();
        cell.fill(1);
        let _held = cell.borrow();
        cell.fill(2);
    }
}
