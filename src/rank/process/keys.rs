//! Thread-specific keys. A process has only 1,024, and libgfortran takes some in every rank.

use super::{PerRank, threads};
use libc::pthread_key_t;
use std::ffi::c_int;
use std::sync::PoisonError;

replacements! {
    "pthread_key_create" | "__pthread_key_create" => create,
    "pthread_key_delete" => delete,
    "pthread_getspecific" => get,
    "pthread_setspecific" => set,
}

type Destructor = Option<unsafe extern "C" fn(usize)>;

/// Lower keys are libc's own, made before the ranks started.
const FIRST_KEY: pthread_key_t = 1024;

/// By key. Keys are never used twice, so a new one has no old values.
static DESTRUCTORS: PerRank<Vec<Destructor>> = PerRank::new();
static FIRST_THREADS_VALUES: PerRank<Vec<usize>> = PerRank::new();

fn with_values<R>(access: impl FnOnce(&mut Vec<usize>) -> R) -> R {
    match threads::current() {
        Some(own) => access(&mut own.specific.lock().unwrap_or_else(PoisonError::into_inner)),
        None => FIRST_THREADS_VALUES.with(access),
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
                unsafe { destructor(value) };
            }
        }
    }
}

extern "C" fn create(key: &mut pthread_key_t, destructor: Destructor) -> c_int {
    *key = DESTRUCTORS.with(|all| {
        all.push(destructor);
        FIRST_KEY + all.len() as pthread_key_t - 1
    });
    0
}

fn index_of(key: pthread_key_t) -> Option<usize> {
    key.checked_sub(FIRST_KEY).map(|index| index as usize)
}

extern "C" fn delete(key: pthread_key_t) -> c_int {
    let known = DESTRUCTORS.if_used(|all| all.get_mut(index_of(key)?).map(Option::take));
    known.flatten().map_or(libc::EINVAL, |_| 0)
}

extern "C" fn get(key: pthread_key_t) -> usize {
    match index_of(key) {
        Some(index) => with_values(|values| values.get(index).copied().unwrap_or(0)),
        // SAFETY: libc checks the key.
        None => unsafe { libc::pthread_getspecific(key) as usize },
    }
}

extern "C" fn set(key: pthread_key_t, value: usize) -> c_int {
    let Some(index) = index_of(key) else {
        // SAFETY: libc checks the key.
        return unsafe { libc::pthread_setspecific(key, value as *const _) };
    };
    if DESTRUCTORS.if_used(|all| index < all.len()) != Some(true) {
        return libc::EINVAL;
    }
    with_values(|values| {
        values.resize(values.len().max(index + 1), 0);
        values[index] = value;
    });
    0
}
