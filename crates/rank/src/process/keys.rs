//! Thread-specific keys. A process has only 1,024, which a library that takes one in every rank
//! would use up, and all ranks' first threads are the same thread to libc.

use super::PerRank;
use super::thread::{self, Values};
use crate::resident;
use libc::pthread_key_t;
use std::ffi::c_int;

replacements! {
    "pthread_key_create" | "__pthread_key_create" => create,
    "pthread_key_delete" => delete,
    "pthread_getspecific" => get,
    "pthread_setspecific" => set,
}

type Destructor = Option<unsafe extern "C" fn(*mut libc::c_void)>;

/// Lower keys are libc's own, made before the ranks started.
const FIRST_KEY: pthread_key_t = 1024;

/// From [`FIRST_KEY`] on. Keys are never used twice, so a new one has no old values.
static DESTRUCTORS: PerRank<Vec<Destructor>> = PerRank::new();
static FIRST_THREADS_VALUES: PerRank<Values> = PerRank::new();

/// `None` if libc keeps the calling thread's value for `key`.
fn with_values<R>(key: pthread_key_t, access: impl FnOnce(&mut Values) -> R) -> Option<R> {
    match thread::is_second() {
        false => resident::rank().map(|_| FIRST_THREADS_VALUES.with(access)),
        true if key < FIRST_KEY => None,
        true => thread::with_current(|own| access(&mut own.specific.lock())),
    }
}

/// For a thread that ends.
pub fn run_destructors() {
    const PTHREAD_DESTRUCTOR_ITERATIONS: usize = 4;
    for _ in 0..PTHREAD_DESTRUCTOR_ITERATIONS {
        let destructors = DESTRUCTORS.if_used(|all| all.clone()).unwrap_or_default();
        for (key, destructor) in (FIRST_KEY..).zip(destructors) {
            if let (Some(destructor), value @ 1..) = (destructor, get(key)) {
                set(key, 0);
                // SAFETY: the application registered it for this key's values.
                unsafe { destructor(value as *mut _) };
            }
        }
    }
}

extern "C" fn create(key: &mut pthread_key_t, destructor: Destructor) -> c_int {
    if resident::rank().is_none() {
        // SAFETY: the caller's arguments.
        return unsafe { libc::pthread_key_create(key, destructor) };
    }
    *key = DESTRUCTORS.with(|all| {
        all.push(destructor);
        FIRST_KEY + all.len() as pthread_key_t - 1
    });
    0
}

/// One of libc's keys stays, for the other ranks.
extern "C" fn delete(key: pthread_key_t) -> c_int {
    if let Some(index) = key.checked_sub(FIRST_KEY) {
        DESTRUCTORS.if_used(|all| all.get_mut(index as usize).map(Option::take));
    }
    0
}

extern "C" fn get(key: pthread_key_t) -> usize {
    let find = |values: &mut Values| {
        let found = values.binary_search_by_key(&key, |entry| entry.0);
        found.map_or(0, |index| values[index].1)
    };
    // SAFETY: libc checks the key.
    with_values(key, find).unwrap_or_else(|| unsafe { libc::pthread_getspecific(key) as usize })
}

extern "C" fn set(key: pthread_key_t, value: usize) -> c_int {
    let store = |values: &mut Values| match values.binary_search_by_key(&key, |entry| entry.0) {
        Ok(index) => values[index].1 = value,
        Err(index) => values.insert(index, (key, value)),
    };
    match with_values(key, store) {
        Some(()) => 0,
        // SAFETY: libc checks the key.
        None => unsafe { libc::pthread_setspecific(key, value as *const _) },
    }
}
