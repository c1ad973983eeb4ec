//! The generated function that records each call, and what those are made of.
#![allow(clippy::too_many_arguments, reason = "MPI chooses the parameters")]

use super::output::Kept;
use super::recorder::RECORDER;
use super::{Recorded, by_hand};
use crate::{finished, lengths};
use std::cell::UnsafeCell;
use xsim_base::CommRank;
use xsim_binding::host::RawStatus;
use xsim_binding::*;
use xsim_engine::handles;
use xsim_mpi::{Result, comm, tape};

include!(concat!(env!("OUT_DIR"), "/recorded.rs"));

#[inline]
fn count_wildcard(source: i32) {
    if source == consts::ANY_SOURCE {
        RECORDER.borrow().notes.dependence.wildcards += 1;
    }
}

/// Stands in for a status, which the program may ignore, to learn whose message was taken.
struct Matched(UnsafeCell<RawStatus>);

impl Matched {
    #[inline]
    fn new() -> Matched {
        let matched = Matched(UnsafeCell::default());
        matched.view().set(&Status::EMPTY);
        matched
    }

    #[inline]
    fn view(&self) -> StatusOut {
        // SAFETY: it is a status, and the view is used only during the call whose frame holds it.
        unsafe { StatusOut::new(self.0.get().expose_provenance()) }
    }

    /// Sets the program's status if the call has set this one. Returns the source to record.
    #[inline]
    fn hand_over(&self, given: StatusOut, source: i32) -> i32 {
        let status = self.view().get();
        if status.source == consts::ANY_SOURCE {
            return source;
        }
        given.set(&status);
        status.source
    }
}

fn let_go_of(request: Out<RequestHandle>) {
    if let Ok(Some(id)) = handles::resolve(request.get()).map(|found| found.active()) {
        tape::let_go_of(id);
    }
}

/// A colour with which `MPI_Comm_split` makes this communicator on any machine.
fn colour_of(result: &Result<()>, made: Out<CommHandle>) -> i32 {
    let made = result.is_ok().then(|| comm::resolve(made.get()).ok());
    made.flatten().map_or(consts::UNDEFINED, |made| {
        let firsts = [made.group(), made.peers()].map(|side| side.world_rank(CommRank::FIRST));
        firsts[0].min(firsts[1]).get().cast_signed()
    })
}
