//! The time that file data takes. Except under the `latency` model, the file system's bandwidth is
//! shared by all ranks, and the data passes its node's cards.
//!
//! The first native process keeps the file system. A request reaches it as an event, outside the
//! network, and the way there and back is part of the request's latency.

use crate::alarm::Timed;
use crate::error::ErrorTarget;
use crate::message::{Envelope, Kind, Outgoing, RequestId, SENT, take};
use crate::queue::Pattern;
use crate::request::{Body, Request};
use crate::{Channel, Engine, with};
use xsim_base::{WorldRank, advance, context, later, options};
use xsim_network::CostModel;
use xsim_network::fabric::Cargo;
use xsim_observe::dependencies::{self, Cause, Cost, Dependencies};
use xsim_pdes::Time;
use zerocopy::IntoBytes;

/// Requests share the file system by taking turns with so many bytes.
const STRIPE_BYTES: u64 = 1 << 20;

/// The order of the file system's answers, which no message of the first rank's own has.
const ANSWER_ORDER: u64 = u64::MAX;

/// Passes the time of a request that moves no data.
pub fn request() {
    let (start, latency) = (cause_of_now(), options().io.latency);
    advance(latency);
    note_service(start, latency, Time::ZERO);
}

/// Passes the time of one request of the current activity.
pub async fn transfer(is_write: bool, bytes: u64) {
    let start = cause_of_now();
    move_data(is_write, bytes).await;
    let mut least = Time::ZERO;
    if let Some(rate) = options().io.bandwidth {
        least = rate.transfer(bytes);
        if xsim_base::model() != CostModel::Latency {
            least = least.max(xsim_base::network().file_transfer(bytes));
        }
    }
    note_service(start, options().io.latency, least);
}

fn cause_of_now() -> Option<Cause> {
    dependencies::is_on().then(|| dependencies::with(Dependencies::now))
}

fn note_service(start: Option<Cause>, latency: Time, transfer: Time) {
    if let Some(start) = start {
        dependencies::with(|observer| observer.file_served(start, Cost::new(latency, transfer, 0)));
    }
}

async fn move_data(is_write: bool, bytes: u64) {
    let (cost, start, network) = (options().io, context::now(), xsim_base::network());
    let Some(rate) = cost.bandwidth.filter(|_| bytes > 0) else {
        return advance(cost.latency);
    };
    let first_byte = later(start, cost.latency);
    if xsim_base::model() == CostModel::Latency {
        context::advance_to(later(first_byte, rate.transfer(bytes)));
        return with(|engine| engine.count_file_load(!is_write, bytes, first_byte..context::now()));
    }
    let cargo = if is_write { Cargo::Write } else { Cargo::Read };
    let through_cards = with(|engine| engine.start_file_data(cargo, bytes));
    // A turn lasts until the next can be asked for, or the file system would stand idle.
    let stripe = STRIPE_BYTES.max(rate.bytes_in(network.lookahead().picos().saturating_mul(2)));
    let mut done = 0;
    while done < bytes {
        let end = bytes.min(done.saturating_add(stripe));
        let work = rate.transfer(end).since(rate.transfer(done));
        let latency = if end == bytes {
            cost.latency
        } else {
            Time::ZERO
        };
        with(|engine| engine.ask_file_system(work, latency));
        Channel::sent().await;
        done = end;
    }
    if through_cards != SENT {
        with(|engine| engine.adopt_send(through_cards));
        Channel::sent().await;
    }
    context::advance_to(later(first_byte, network.file_transfer(bytes)));
}

fn from(source: WorldRank) -> Pattern {
    Pattern {
        source,
        ..Pattern::default()
    }
}

impl Engine {
    /// Returns [`SENT`] if there are no cards to share.
    fn start_file_data(&mut self, cargo: Cargo, bytes: u64) -> RequestId {
        if self.congestion.is_none() || !self.network.has_cards() {
            return SENT;
        }
        let request = self.add_request(Request::new(Body::Send, ErrorTarget::None));
        self.inject_file_data(cargo, bytes, request);
        request
    }

    fn ask_file_system(&mut self, work: Time, latency: Time) {
        let send = self.add_request(Request::new(Body::Send, ErrorTarget::None));
        self.adopt_send(send);
        let kind = Kind::FileRequest { send };
        let envelope = Envelope::new(kind, from(context::world_rank()), context::next_order());
        let arrival = later(context::now(), self.network.lookahead());
        let times = [work, latency].map(Time::picos);
        let times = Outgoing::Borrowed(times.as_bytes());
        self.dispatch(WorldRank::FIRST, (arrival, arrival), envelope, times);
    }

    /// Takes the request of `event`, whose time has come.
    #[cold]
    pub(crate) fn serve_file_request(&mut self, event: &Timed, send: RequestId) {
        let (times, _) = take::<[u64; 2]>(&self.release(event.message).payload);
        let ([work, latency], one_way) = (times.map(Time::from_picos), self.network.lookahead());
        let start = self.file_system_free_at.max(event.time.since(one_way));
        self.file_system_free_at = later(start, work);
        let end = later(self.file_system_free_at, latency).max(later(event.time, one_way));
        let answer = Envelope::new(Kind::Matched { send }, from(WorldRank::FIRST), ANSWER_ORDER);
        self.dispatch(event.source, (end, end), answer, Outgoing::Borrowed(&[]));
    }
}
