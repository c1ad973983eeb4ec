//! Spends a rank's recorded time outside MPI again.

use crate::overload;
use crate::timer::{charge, spending::Spent};
use xsim_base::advance;
use xsim_pdes::Time;

/// Moves the current rank's clock as that time would have. The application must not be running.
#[inline]
pub fn spend_again(how: Spent, time: Time) {
    match how {
        Spent::Measured | Spent::Declared => charge(time),
        Spent::Asleep => overload::sleep(time),
        Spent::Spinning => advance(time),
    }
}
