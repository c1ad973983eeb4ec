//! Writes each call as it ends, when its new handles and its outcome are known.
//!
//! So what its callbacks did, in compute time and in calls of their own, comes before it.

mod by_hand;
mod counted;
mod ending;
mod output;
mod recorder;
pub mod rows;

pub use ending::finish;
pub use recorder::start;

use output::Output;
use recorder::RECORDER;
use xsim_base::context;
use xsim_binding::consts;
use xsim_mpi::Result;
use xsim_recording::Form;

/// A call that is in progress.
struct Recorded {
    site: u32,
    order: u64,
}

impl Recorded {
    #[inline]
    fn begin() -> Recorded {
        Recorded {
            site: xsim_observe::sites::current(),
            order: context::order(),
        }
    }

    #[inline(never)]
    fn inert(self, result: Result<()>) -> Result<()> {
        let result = crate::finished(result);
        RECORDER
            .borrow()
            .write_call(self.site, Form::Inert, &|_| {});
        result
    }

    /// A call that has failed is made again, since it may have taken time. But one that has started
    /// nothing may have arrays that cannot be read, or buffers whose faults a replay's would lack.
    #[inline(never)]
    fn end(
        self,
        result: Result<()>,
        reads_arrays: bool,
        arguments: &dyn Fn(&mut Output),
    ) -> Result<()> {
        let form = match &result {
            Ok(()) => Form::Made,
            Err(_) if context::order() != self.order => Form::Failed,
            Err(error) if reads_arrays || error.class() == consts::ERR_BUFFER => {
                return self.inert(result);
            }
            Err(_) => Form::Failed,
        };
        RECORDER.borrow().write_call(self.site, form, arguments);
        result
    }
}

/// Runs an entry point's own checks. A call that fails them does nothing.
#[inline]
pub fn check(checks: impl FnOnce() -> Result<()>) -> Result<()> {
    checks().or_else(|error| Recorded::begin().inert(Err(error)))
}
