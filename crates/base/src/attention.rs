//! One flag for all the rare work at the end of an MPI call, so that the usual call pays one test.
//!
//! Signal handlers may use everything here. No other memory depends on these flags.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

static REQUESTED: AtomicBool = AtomicBool::new(false);
static GIVEN: AtomicBool = AtomicBool::new(false);

/// Has the current or the next MPI call take the slow way out.
#[inline]
pub fn request() {
    REQUESTED.store(true, Relaxed);
}

#[inline]
pub fn is_requested() -> bool {
    REQUESTED.load(Relaxed)
}

/// A call is taking the slow way out. Whoever needs it again has to ask again.
pub fn give() {
    REQUESTED.store(false, Relaxed);
    GIVEN.store(true, Relaxed);
}

/// Whether any MPI call has ended since the last question.
pub fn made_call_since_asked() -> bool {
    request();
    GIVEN.swap(false, Relaxed)
}
