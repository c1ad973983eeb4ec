//! Active messages: work that is done at a rank, in the order of time, without that rank's help.

use crate::message::{Envelope, Kind, Outgoing, Payload};
use crate::queue::Pattern;
use crate::with;
use xsim_base::{WorldRank, context};

/// A kind of active message. It is a `static`, listed in [`crate::Setup::services`].
pub struct Service {
    /// Gets the sender and the bytes. It runs with the target as the current rank, in the order of
    /// the messages' first bytes, and with the clock at the arrival of the last.
    pub handler: fn(WorldRank, &[u8]),
}

impl Service {
    /// Sends `payload` to a rank's handler, at the price of a message of length `priced`.
    pub fn send(&'static self, to: WorldRank, payload: &[u8], priced: u64) {
        self.send_bytes(to, Outgoing::Borrowed(payload), priced);
    }

    /// Sends what `fill` writes, which saves a copy when the bytes have to be packed.
    pub fn send_with(
        &'static self,
        to: WorldRank,
        length: usize,
        priced: u64,
        fill: impl FnOnce(&mut [u8]),
    ) {
        self.send_bytes(to, Outgoing::Owned(Payload::filled(length, fill)), priced);
    }

    fn send_bytes(&'static self, to: WorldRank, bytes: Outgoing, priced: u64) {
        let pattern = Pattern {
            source: context::world_rank(),
            ..Pattern::default()
        };
        with(|engine| {
            let listed = engine.services.iter().position(|&s| std::ptr::eq(s, self));
            let service = listed.expect("the service has been registered") as u32;
            let envelope = Envelope::new(Kind::Active { service }, pattern, context::next_order());
            engine.send(to, envelope, bytes, priced);
        });
    }
}
