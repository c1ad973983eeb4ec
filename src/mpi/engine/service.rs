//! Active messages: work that is done at a rank, in the order of time, without that rank's help.

use super::message::{Envelope, Kind, Outgoing, Payload};
use super::queue::Pattern;
use super::{context, with};

/// Which handler a message is for.
#[derive(Clone, Copy)]
pub enum Service {
    File,
    Window,
}

impl Service {
    pub(super) const ALL: &[Service] = &[Service::File, Service::Window];

    /// Runs with the target as the current rank, in the order of the messages' first bytes, and
    /// with the clock at the arrival of the last.
    pub(super) fn handle(self, from: u32, payload: &[u8]) {
        match self {
            Service::File => crate::mpi::io::server::serve(from, payload),
            Service::Window => crate::mpi::rma::serve(from, payload),
        }
    }
}

/// Sends `payload` to a world rank's handler, at the price of a message of length `priced`.
pub fn send_active(to: u32, service: Service, payload: &[u8], priced: u64) {
    transmit(to, service, Outgoing::Borrowed(payload), priced);
}

/// Sends what `fill` writes, which saves a copy when the bytes have to be packed.
pub fn send_active_with(
    to: u32,
    service: Service,
    length: usize,
    priced: u64,
    fill: impl FnOnce(&mut [u8]),
) {
    transmit(
        to,
        service,
        Outgoing::Owned(Payload::filled(length, fill)),
        priced,
    );
}

fn transmit(to: u32, service: Service, bytes: Outgoing, priced: u64) {
    let pattern = Pattern {
        source: context::world_rank(),
        ..Pattern::default()
    };
    let envelope = Envelope::new(Kind::Active, pattern, service as u32, context::next_order());
    with(|engine| engine.send(to, envelope, bytes, priced));
}
