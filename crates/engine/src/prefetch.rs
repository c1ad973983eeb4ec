//! Fetches what queued work will read. With a million ranks nearly all of it is out of the cache.
//!
//! Each step reads only what the step before it has fetched, a few places earlier in the queue.

use crate::Engine;
use crate::message::{RequestId, SENT};
use crate::request::Body;

const STEP: usize = 4;
/// About as many as the processor can fetch together.
const AT_ONCE: usize = 16;

#[inline(always)]
fn fetch<T: ?Sized>(value: &T) {
    // A large future is mostly buffers for stages that it is not in.
    xsim_base::arch::prefetch((&raw const *value).addr(), size_of_val(value).min(256));
}

/// For a rank that has just woken, and is about to collect these requests one by one.
#[inline(never)]
pub fn prefetch_collection(ids: &[RequestId]) {
    let engine = crate::borrow();
    for &id in ids.iter().filter(|&&id| id != SENT).take(AT_ONCE) {
        engine.requests.place(id).inspect(|&entry| fetch(entry));
    }
}

impl Engine {
    #[inline(always)]
    pub(crate) fn prefetch_requests(&self) {
        if let Some(&id) = self.ready_requests.get(2 * STEP) {
            self.requests.place(id).inspect(|&entry| fetch(entry));
        }
        if let Some(&id) = self.ready_requests.get(STEP) {
            let request = &self.requests[id];
            fetch(&self.ranks[request.owner.index()]);
            self.messages
                .place(request.message)
                .inspect(|&entry| fetch(entry));
            if let Body::Activity {
                task: Some(task), ..
            } = &request.body
            {
                fetch(&**task);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch_ranks(&self) {
        if let Some(&local) = self.ready_ranks.get(STEP) {
            fetch(&self.ranks[local.index()]);
            xsim_rank::prefetch_record(local);
            xsim_observe::prefetch(local);
        }
        if let Some(&local) = self.ready_ranks.get(1) {
            xsim_rank::prefetch(local);
        }
    }
}
