//! A team's sends and receives, and the check of each message's length.

use std::future::poll_fn;
use std::ops::Range;
use std::pin::Pin;

use xsim_base::{WorldRank, context};
use xsim_binding::{Call, consts};
use xsim_engine::{Channel, Payload};
use xsim_pdes::Time;

use super::Team;
use crate::Error;
use crate::collective::blocks::{Blocks, one};
use crate::collective::hollow;
use crate::datatype::Buffer;

impl Team {
    /// Starts a send. The collective ends only after all its sends have.
    #[inline]
    pub fn send(&self, to: u32, data: &[u8]) {
        let data = hollow::unless_worthless(data);
        self.channel
            .start_send(self.world_rank(to), data, data.len() as u64);
    }

    #[inline]
    pub fn send_with(&self, to: u32, length: usize, fill: impl FnOnce(&mut [u8])) {
        if xsim_rank::hollow::is_everything() {
            return self.send_once_filled(to, length, fill);
        }
        self.channel
            .start_send_with(self.world_rank(to), length, fill);
    }

    /// Filling may take simulated time, although its bytes are not sent.
    #[cold]
    #[inline(never)]
    fn send_once_filled(&self, to: u32, length: usize, fill: impl FnOnce(&mut [u8])) {
        let mut room = Payload::zeros(length);
        fill(&mut room);
        self.send(to, &room);
    }

    /// Sends an empty message at the price of `length` bytes.
    pub fn send_price(&self, to: u32, length: usize) {
        self.channel
            .start_send(self.world_rank(to), &[], length as u64);
    }

    /// Sends from the application's memory.
    #[inline]
    fn send_own(&self, to: u32, data: &[u8]) {
        let stand_in = hollow::stand_in(data);
        let carried = stand_in.as_ref().map_or(data, |message| message);
        (self.channel).start_send(self.world_rank(to), carried, data.len() as u64);
    }

    pub fn send_buffer(&self, to: u32, buffer: &Buffer) {
        match buffer.contiguous() {
            Some(run) => self.send_own(to, &run.lend()),
            None => self.send_with(to, buffer.bytes(), |message| buffer.pack(message)),
        }
    }

    pub fn send_blocks(&self, to: u32, blocks: &Blocks, which: Range<u32>) {
        if let Some(run) = blocks.contiguous(context::local_rank(), which.clone()) {
            return self.send_own(to, &run.lend());
        }
        self.send_with(to, blocks.bytes(which.clone()), |message| {
            blocks.pack(which, message);
        });
    }

    /// Sends over hardware of its own, which has the network's bandwidth and this latency.
    pub fn send_in_network(&self, to: u32, data: &[u8], latency: Time) {
        let to = self.world_rank(to);
        let path = xsim_base::network().path(context::world_rank().get(), to.get());
        let delay = latency.saturating_add(path.transfer(data.len() as u64));
        self.channel.send_after(to, data, delay);
    }

    /// Waits for the sends started so far, as blocking ones would have.
    #[inline]
    pub fn sent() -> impl Future<Output = ()> {
        Channel::sent()
    }

    /// Lets a message set out before it is waited for. Those posted must be received next, in order.
    pub fn post_receive(&self, from: u32) {
        self.channel.post_receive(self.world_rank(from));
    }

    /// For [`receive_block`](Self::receive_block).
    pub fn post_block(&self, from: u32, blocks: &Blocks) {
        if blocks.bytes(one(from)) > 0 {
            self.post_receive(from);
        }
    }

    /// A message that may be [hollow]. Not an `async fn`, which would hold its arguments twice in
    /// millions of ranks.
    #[inline]
    fn receive_any<T, F>(
        &self,
        from: u32,
        length: usize,
        take: F,
    ) -> impl Future<Output = T> + use<T, F>
    where
        F: Fn(Option<Payload>, usize) -> T,
    {
        let from = self.world_rank(from);
        let mut receive = self.channel.receive(from);
        poll_fn(move |context| {
            Pin::new(&mut receive).poll(context).map(|payload| {
                if payload.len() == length {
                    return take(Some(payload), length);
                }
                let sent = hollow::length(&payload).unwrap_or(payload.len());
                check_length([from, context::world_rank()], sent, length);
                take(None, length)
            })
        })
    }

    #[inline]
    pub fn receive(&self, from: u32, length: usize) -> impl Future<Output = Payload> + use<> {
        self.receive_any(from, length, |payload, length| {
            payload.unwrap_or_else(|| Payload::zeros(length))
        })
    }

    #[inline]
    pub fn receive_buffer(&self, from: u32, buffer: &Buffer) -> impl Future<Output = ()> {
        self.receive_any(from, buffer.bytes(), |payload, length| match payload {
            Some(payload) => buffer.unpack(&payload),
            None => hollow::arrive(buffer.contiguous(), length, |zeros| buffer.unpack(zeros)),
        })
    }

    /// Gives back a message of another length, rather than end the run.
    #[inline]
    pub fn receive_buffer_if_it_fits(
        &self,
        from: u32,
        buffer: &Buffer,
    ) -> impl Future<Output = Option<Payload>> {
        let mut receive = self.channel.receive(self.world_rank(from));
        poll_fn(move |context| {
            Pin::new(&mut receive).poll(context).map(|payload| {
                match buffer.bytes() {
                    length if payload.len() == length => buffer.unpack(&payload),
                    length if hollow::length(&payload) == Some(length) => {
                        hollow::arrive(buffer.contiguous(), length, |zeros| buffer.unpack(zeros))
                    }
                    _ => return Some(payload),
                }
                None
            })
        })
    }

    /// For a message that set out from member 0.
    #[cold]
    pub fn wrong_length(&self, message: &Payload, expected: usize) -> Error {
        let sent = hollow::length(message).unwrap_or(message.len());
        let class = if sent > expected {
            consts::ERR_TRUNCATE
        } else {
            consts::ERR_OTHER
        };
        let ranks = [self.world_rank(0), context::world_rank()];
        Error::new(class, disagreement(ranks, sent, expected))
    }

    #[inline]
    pub fn receive_blocks(
        &self,
        from: u32,
        blocks: &Blocks,
        which: Range<u32>,
    ) -> impl Future<Output = ()> {
        self.receive_any(from, blocks.bytes(which.clone()), move |payload, length| {
            let unpack = |packed: &[u8]| blocks.unpack(which.clone(), packed);
            match payload {
                Some(payload) => unpack(&payload),
                None => hollow::arrive(
                    blocks.contiguous(context::local_rank(), which.clone()),
                    length,
                    unpack,
                ),
            }
        })
    }

    /// Sends a rank its own block. An empty block is no message.
    pub fn send_block(&self, to: u32, blocks: &Blocks) {
        if blocks.bytes(one(to)) > 0 {
            self.send_blocks(to, blocks, one(to));
        }
    }

    pub async fn receive_block(&self, from: u32, blocks: &Blocks) {
        if blocks.bytes(one(from)) > 0 {
            self.receive_blocks(from, blocks, one(from)).await;
        }
    }

    /// Checks what the caller passes to itself as it would a message.
    pub fn check_own(&self, sent: usize, expected: usize) {
        check_length([context::world_rank(); 2], sent, expected);
    }
}

/// For data from the first world rank to the second.
#[inline]
pub fn check_length(ranks: [WorldRank; 2], sent: usize, expected: usize) {
    if sent != expected {
        mismatch(ranks, sent, expected);
    }
}

#[cold]
fn mismatch(ranks: [WorldRank; 2], sent: usize, expected: usize) -> ! {
    xsim_base::fail(1, disagreement(ranks, sent, expected))
}

fn disagreement([from, to]: [WorldRank; 2], sent: usize, expected: usize) -> String {
    let call = context::call().map_or("a collective", Call::name);
    format!(
        "mismatched collectives: in {call}, rank {to} expects {expected} bytes from rank \
         {from}, which sent {sent}; their counts or datatypes disagree"
    )
}
