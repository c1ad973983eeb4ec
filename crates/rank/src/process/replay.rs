//! The first rank of a program that loads MPI late, which repeats what its native process has done.

use super::{Lock, fail, fork, lines};
use crate::{program, resident};
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use xsim_base::LocalRank;

static IS_ON: AtomicBool = AtomicBool::new(false);
/// Output that has been written once already, by descriptor.
static HELD: Lock<Vec<(c_int, Vec<u8>)>> = Lock::new(Vec::new());

pub fn start() {
    IS_ON.store(program::loads_mpi_late(), Relaxed);
}

#[inline]
pub fn is_on() -> bool {
    IS_ON.load(Relaxed) && resident::is(LocalRank::FIRST) && !fork::is_child()
}

pub fn hold(fd: c_int, bytes: &[u8]) {
    HELD.with(|held| held.push((fd, bytes.to_vec())));
}

/// The rank has loaded MPI.
pub fn end() {
    IS_ON.store(false, Relaxed);
    HELD.with(std::mem::take);
}

/// The rank ends. If it has gone another way this time, its output may say why.
pub fn abandon() {
    if is_on() {
        for (fd, bytes) in HELD.with(std::mem::take) {
            // There is nowhere left to report it.
            let _ = lines::write(fd, &bytes);
        }
        fail(
            1,
            "the program loaded MPI, but not when it was started again to be simulated",
        );
    }
}

/// Rank 0 is about to read standard input.
pub fn check_input() {
    // SAFETY: both only ask about the descriptor.
    if is_on() && unsafe { libc::lseek(0, 0, libc::SEEK_CUR) < 0 && libc::isatty(0) == 0 } {
        fail(
            2,
            "the program read from a pipe on standard input before it loaded MPI, and what it \
             read is gone; load MPI first, or redirect the input from a file",
        );
    }
}
