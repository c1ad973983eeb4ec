//! A rank's time outside MPI, for a recording to keep and a replay to spend again.

use std::sync::OnceLock;
use xsim_pdes::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spent {
    Measured,
    /// In `xsim_compute`.
    Declared,
    Asleep,
    /// In a loop that waits for the clock or for memory to change.
    Spinning,
}

static LISTENER: OnceLock<fn(Spent, Time)> = OnceLock::new();

/// `listener` hears of the current rank's time before simulated noise is added to it.
pub fn listen(listener: fn(Spent, Time)) {
    LISTENER.get_or_init(|| listener);
}

#[inline]
pub(crate) fn tell(how: Spent, time: Time) {
    if let Some(listener) = LISTENER.get().filter(|_| time != Time::ZERO) {
        listener(how, time);
    }
}
