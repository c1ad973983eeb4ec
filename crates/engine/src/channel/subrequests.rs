//! The sends that an activity has under way, and the receives that it has posted ahead of time.
//!
//! Each is a request of its own. One that the activity waits for is marked as freed, so that its
//! end comes to the scheduler, which passes it on with [`Engine::wake_parent`].

use crate::Engine;
use crate::error::ErrorTarget;
use crate::message::{NO_MESSAGE, RequestId};
use crate::queue::Pattern;
use crate::request::{Body, Request};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::num::NonZero;
use std::task::Poll;
use xsim_base::context;
use xsim_observe::dependencies::{self, Dependencies};
use xsim_pdes::Time;

#[derive(Default)]
pub(crate) struct Subrequests {
    by_activity: FxHashMap<RequestId, UnderWay>,
    /// The activity that waits for a subrequest.
    parents: FxHashMap<RequestId, RequestId>,
}

/// Oldest first.
#[derive(Default)]
struct UnderWay {
    sends: VecDeque<RequestId>,
    /// When the last of the sends that are no longer listed ends.
    sent: Time,
    receives: VecDeque<RequestId>,
}

impl Subrequests {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.by_activity.is_empty()
    }

    #[inline(always)]
    pub fn has_any_of(&self, activity: RequestId) -> bool {
        !self.is_empty() && self.by_activity.contains_key(&activity)
    }
}

impl Engine {
    /// Makes a send the current activity's.
    pub(crate) fn adopt_send(&mut self, send: RequestId) {
        let activity = context::activity();
        let under_way = self.subrequests.by_activity.entry(activity).or_default();
        under_way.sends.push_back(send);
        self.oldest_open_send(activity);
    }

    /// Drops the sends before it, so that a long algorithm does not pile them up.
    fn oldest_open_send(&mut self, activity: RequestId) -> Option<RequestId> {
        let under_way = self.subrequests.by_activity.get_mut(&activity)?;
        while let Some(&send) = under_way.sends.front() {
            if !self.requests[send].is_done() {
                return Some(send);
            }
            let completion = self.requests.remove(send).completion;
            dependencies::note(move |observer| observer.send_put_aside(send, completion));
            under_way.sent = under_way.sent.max(completion);
            under_way.sends.pop_front();
        }
        None
    }

    /// Moves the current activity's clock to the end of all its sends.
    #[inline(never)]
    pub(crate) fn poll_sends(&mut self) -> Poll<()> {
        let activity = context::activity();
        if let Some(send) = self.oldest_open_send(activity) {
            return self.await_subrequest(activity, send);
        }
        if let Some(under_way) = self.subrequests.by_activity.get(&activity) {
            dependencies::note(Dependencies::sends_awaited);
            context::advance_to(under_way.sent);
            if under_way.receives.is_empty() {
                self.subrequests.by_activity.remove(&activity);
            }
        }
        Poll::Ready(())
    }

    pub(super) fn post_ahead(&mut self, awaited: Pattern) {
        let claim = self.add_request(Request {
            awaited,
            ..Request::new(Body::Claim, ErrorTarget::None)
        });
        let under_way = self.subrequests.by_activity.entry(context::activity());
        under_way.or_default().receives.push_back(claim);
        let rank = &mut self.ranks[context::local_rank().index()];
        match rank.arrived.find_message(&mut self.messages, awaited) {
            Some(place) => {
                rank.arrived.remove(&mut self.messages, place);
                self.pair(claim, place.id);
            }
            None => rank.posted.push(&mut self.requests, claim),
        }
    }

    /// Gives the activity the whole message of its oldest posted receive, if it has one.
    #[inline(never)]
    pub(super) fn poll_posted(&mut self, activity: RequestId, wanted: Pattern) -> Poll<()> {
        let under_way = self.subrequests.by_activity.get_mut(&activity);
        let is_served = self.requests[activity].message != NO_MESSAGE;
        let Some(UnderWay { receives, .. }) = under_way.filter(|_| !is_served) else {
            return Poll::Ready(());
        };
        let Some(&claim) = receives.front() else {
            return Poll::Ready(());
        };
        if !self.requests[claim].is_done() {
            return self.await_subrequest(activity, claim);
        }
        receives.pop_front();
        let Request {
            message, awaited, ..
        } = self.requests.remove(claim);
        assert!(
            awaited.source == wanted.source,
            "messages are received in the order posted"
        );
        self.messages[message].receive = NonZero::new(activity);
        self.request(activity).message = message;
        match self.envelope(message).tail() {
            Time::NEVER => Poll::Pending,
            _ => Poll::Ready(()),
        }
    }

    fn await_subrequest(&mut self, activity: RequestId, id: RequestId) -> Poll<()> {
        self.subrequests.parents.insert(id, activity);
        self.request(id).freed = true;
        // For the report of a deadlock.
        self.request(activity).awaited = self.request(id).awaited;
        Poll::Pending
    }

    /// Resumes the activity that waits for a request that is done, and says whether one did.
    pub(crate) fn wake_parent(&mut self, id: RequestId) -> bool {
        let parent = self.subrequests.parents.remove(&id);
        self.ready_requests.extend(parent);
        parent.is_some()
    }
}
