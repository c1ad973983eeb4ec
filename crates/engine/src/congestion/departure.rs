//! When a send ends on a contended network: once its last byte is in the rank's send buffer.
//!
//! Only the network knows that, and asking it suspends the rank. So a rank asks once for each
//! piece's worth of bytes that it sends, and can be so much further ahead.

use super::Congestion;
use crate::Engine;
use crate::error::ErrorTarget;
use crate::message::{RequestId, SENT};
use xsim_base::{WorldRank, advance, context};
use xsim_network::fabric::{Cargo, NoticeKind, PIECE_BYTES, Transfer, Wanted, room_for};
use xsim_pdes::Time;

impl Engine {
    /// Whether the current rank's send of `bytes` has to ask the network when it ends.
    #[inline]
    pub(crate) fn awaits_buffer(&mut self, to: WorldRank, bytes: u64) -> bool {
        let Some(congestion) = &mut self.congestion else {
            return false;
        };
        if to == context::world_rank() && self.network.memory_bandwidth().is_none() {
            return false;
        }
        // A nonblocking operation goes on beside its rank, in an order that only the host decides.
        let activity = self.requests.get(context::activity());
        if activity.is_some_and(|activity| activity.target != ErrorTarget::None) {
            return true;
        }
        if congestion.unasked.is_empty() {
            congestion.unasked = vec![0; self.ranks.len()];
        }
        let unasked = &mut congestion.unasked[context::local_rank().index()];
        let bytes = u64::from(*unasked).saturating_add(room_for(bytes));
        *unasked = if bytes < PIECE_BYTES { bytes as u16 } else { 0 };
        bytes >= PIECE_BYTES
    }

    /// Has a send that waits for its receiver wait for its buffer too.
    pub(crate) fn await_twice(&mut self, send: RequestId) {
        self.congestion().awaiting_both.insert(send);
    }

    /// One of the things that a send waits for has happened.
    pub(super) fn send_progresses(&mut self, send: RequestId, time: Time) {
        let both = &mut self.congestion().awaiting_both;
        if !both.is_empty() && both.remove(&send) {
            self.request(send).since = time;
        } else {
            self.complete(send, time);
        }
    }

    /// Charges the current rank for a message to itself. `send` ends when the memory has taken it.
    pub(crate) fn copy_to_self(&mut self, bytes: u64, order: u64, send: RequestId) {
        let copying = self.network.own_message(bytes);
        let Some(memory) = self.network.memory_bandwidth() else {
            return advance(copying);
        };
        let transfer = self.own_transfer(Cargo::Copy, bytes, order, Wanted::NOTHING);
        self.congestion().start(context::now(), transfer, send);
        advance(copying.max(memory.transfer(bytes)));
    }

    /// Sends the current rank's file data through its cards. `request` ends when all has passed.
    pub(crate) fn inject_file_data(&mut self, cargo: Cargo, bytes: u64, request: RequestId) {
        let transfer = self.own_transfer(cargo, bytes, context::next_order(), Wanted::TAIL);
        self.congestion().waiters.insert(transfer.token, request);
        self.congestion().start(context::now(), transfer, SENT);
    }

    fn own_transfer(&mut self, cargo: Cargo, bytes: u64, order: u64, wanted: Wanted) -> Transfer {
        let me = context::world_rank().get();
        Transfer {
            source: me,
            order,
            destination: me,
            bytes,
            token: self.next_token(),
            cargo,
            wanted,
        }
    }
}

impl Congestion {
    /// Hands a transfer to the network. `send`, unless it is [`SENT`], waits for the send buffer.
    #[inline]
    pub(super) fn start(&mut self, at: Time, mut transfer: Transfer, send: RequestId) {
        if send != SENT {
            transfer.wanted = transfer.wanted.with(NoticeKind::Sent, true);
            self.waiters.insert(transfer.token, send);
        }
        self.fabric.inject(at, transfer);
    }
}
