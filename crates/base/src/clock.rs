//! Moving the current clock on, which fails the run if it overflows.

use crate::context::{now, set_clock};
use crate::failure::fail_rank;
use xsim_pdes::Time;

/// `time + delay`. Overflow ends the run.
#[inline(always)]
pub fn later(time: Time, delay: Time) -> Time {
    time.checked_add(delay)
        .unwrap_or_else(|overflow| fail_rank(overflow))
}

#[inline(always)]
pub fn advance(delay: Time) {
    set_clock(later(now(), delay));
}
