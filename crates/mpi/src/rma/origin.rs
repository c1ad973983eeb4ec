//! Sends requests to targets, and waits for them to be done.

use std::ops::RangeBounds;

use xsim_base::{WorldRank, context};
use xsim_binding::{Address, RequestHandle, Status, WinHandle};
use xsim_engine::activity;
use zerocopy::IntoBytes;

use super::memory;
use super::outstanding::{Awaited, Traffic};
use super::protocol::{ANSWER, Action, FIRST_REQUEST, Header, channel};
use super::target::SERVICE;
use super::window::{self, Window};
use crate::datatype::Buffer;
use crate::{ErrorTarget, Result};

/// A header and what follows it, of which only the application's data has a price.
pub struct Message {
    pub header: Header,
    pub datatype: Vec<u8>,
    pub data: [Option<Buffer>; 2],
}

impl Message {
    pub fn new(header: Header) -> Message {
        Message {
            header,
            datatype: Vec::new(),
            data: [None, None],
        }
    }

    pub fn send(self, to: WorldRank) {
        let data = || self.data.iter().flatten();
        let priced: usize = data().map(Buffer::bytes).sum();
        let length = size_of::<Header>() + self.datatype.len() + priced;
        SERVICE.send_with(to, length, priced as u64, |mut room| {
            let mut next = |length| room.split_off_mut(..length).expect("room for each part");
            next(size_of::<Header>()).copy_from_slice(self.header.as_bytes());
            next(self.datatype.len()).copy_from_slice(&self.datatype);
            data().for_each(|buffer| buffer.pack(next(buffer.bytes())));
        });
    }
}

impl Window {
    fn expect(&self, target: WorldRank, awaited: Option<Awaited>) {
        let mut outstanding = self.outstanding.borrow_mut();
        let traffic = outstanding.targets.entry(target).or_default();
        traffic.unconfirmed = awaited.is_none();
        traffic.awaited.extend(awaited);
    }

    /// Starts an operation whose answer, if it has one, goes to `result`.
    pub fn issue(&self, target: WorldRank, mut message: Message, result: Option<Buffer>) {
        if result.is_some() {
            message.header.answer = ANSWER;
        }
        message.send(target);
        self.expect(target, result.map(Awaited::Data));
    }

    /// Starts an operation whose answer completes a request.
    pub fn issue_request(
        &self,
        handle: WinHandle,
        target: WorldRank,
        mut message: Message,
        result: Buffer,
    ) -> RequestHandle {
        let tag = {
            let requests = &mut self.outstanding.borrow_mut().requests;
            *requests = (*requests + 1) % (1 << 29);
            FIRST_REQUEST + 2 * requests.cast_signed()
        };
        message.header.answer = tag;
        message.send(target);
        self.expect(target, Some(Awaited::Request(tag + 1)));
        let window = self.id();
        let collect = async move {
            result.unpack(&channel(window, tag).receive(target).await);
            channel(window, tag + 1).send(context::world_rank(), &[]);
            Ok(Status::EMPTY)
        };
        activity::start(collect, ErrorTarget::Win(handle))
    }

    /// Sends a bare header that the target acknowledges.
    pub fn ask(&self, target: WorldRank, action: Action) {
        let mut header = Header::new(self.id(), action);
        header.answer = ANSWER;
        Message::new(header).send(target);
        self.expect(target, Some(Awaited::Acknowledgement));
    }

    /// Waits until the operations have been applied at these targets, and their results are here.
    pub fn finish_remotely(&self, targets: impl RangeBounds<WorldRank> + Clone) -> Result<()> {
        let unconfirmed: Vec<WorldRank> =
            (self.outstanding.borrow().targets.range(targets.clone()))
                .filter_map(|(&target, traffic)| traffic.unconfirmed.then_some(target))
                .collect();
        for target in unconfirmed {
            self.ask(target, Action::Confirm);
        }
        self.finish_locally(targets)
    }

    /// Waits for the answers that these targets owe. Outgoing data was copied when it was sent.
    pub fn finish_locally(&self, targets: impl RangeBounds<WorldRank>) -> Result<()> {
        let mut owed = Vec::new();
        let take = |&target: &WorldRank, traffic: &mut Traffic| {
            if !traffic.awaited.is_empty() {
                owed.push((target, std::mem::take(&mut traffic.awaited)));
            }
            !traffic.unconfirmed
        };
        (self
            .outstanding
            .borrow_mut()
            .targets
            .extract_if(targets, take))
        .for_each(drop);
        if owed.is_empty() {
            return Ok(());
        }
        activity::run(collect(self.id(), owed))
    }

    /// For an epoch whose targets see to the completion of its operations themselves.
    pub fn forget_unconfirmed(&self) {
        self.outstanding.borrow_mut().targets.clear();
    }
}

/// Real MPIs finish an operation on a rank's own window at once, so programs get away with freeing
/// its result buffer before the epoch ends. The result must not land in freed memory.
pub fn free_mem(base: Address) -> Result<()> {
    let own = context::world_rank();
    for window in window::all() {
        window.finish_locally(own..=own)?;
    }
    memory::release(base);
    Ok(())
}

async fn collect(window: u64, owed: Vec<(WorldRank, Vec<Awaited>)>) -> Result<()> {
    for (target, answers) in owed {
        for answer in answers {
            let (tag, from) = match answer {
                Awaited::Request(done) => (done, context::world_rank()),
                _ => (ANSWER, target),
            };
            let payload = channel(window, tag).receive(from).await;
            if let Awaited::Data(result) = answer {
                result.unpack(&payload);
            }
        }
    }
    Ok(())
}
