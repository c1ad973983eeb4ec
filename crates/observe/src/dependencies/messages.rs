//! Carries causes along with messages.
//!
//! A message that is not known here, as the file system's answers are not, passes none on.

use super::cause::{Cause, Cost, Flight, MessageName};
use super::clocks::Dependencies;
use xsim_pdes::Time;

impl Dependencies {
    pub fn message_leaves(&mut self, message: MessageName, start: Cause, cost: Cost) {
        let toward = Some(message.destination);
        self.messages.insert(
            message,
            Flight {
                start,
                cost,
                toward,
            },
        );
    }

    /// The cause of a message's arrival, for what the engine sends in reply.
    pub fn arrival(&mut self, message: MessageName, time: Time) -> Cause {
        let flight = self.messages.remove(&message).unwrap_or_default();
        flight.end(time.picos(), message.destination, None, &mut self.log)
    }

    /// The cause of a match, at the later of a receive's `posting` and its message's first byte.
    pub fn matching(
        &mut self,
        (receive, posting): (u32, Time),
        (message, head): (MessageName, Time),
    ) -> Cause {
        let sent = self.messages.get(&message).copied().unwrap_or_default();
        let posted = self.requests[receive as usize];
        let (later, earlier) = match head > posting {
            true => (sent, posted),
            false => (posted, sent),
        };
        let time = head.max(posting).picos();
        let mut cause = later.end(time, message.destination, None, &mut self.log);
        cause.depend_on(&earlier.start);
        cause
    }

    /// The current clock is about to wait for a message, and leaves it where it is.
    pub fn message_awaited(&mut self, message: MessageName, time: Time) {
        if let Some(&flight) = self.messages.get(&message) {
            self.wait_for(&flight, time.picos());
        }
    }

    /// The current clock is about to wait for a message's last byte, and to take it.
    pub fn message_taken(&mut self, message: MessageName, tail: Time) {
        if let Some(flight) = self.receive(message) {
            self.wait_for(&flight, tail.picos());
        }
    }

    fn receive(&mut self, message: MessageName) -> Option<Flight> {
        let flight = self.messages.remove(&message)?;
        if message.source != message.destination {
            self.rank().intake.add(message.source, flight.cost.bytes);
        }
        Some(flight)
    }

    pub fn message_dropped(&mut self, message: MessageName) {
        self.messages.remove(&message);
    }

    /// `has_costs` says whether anything but waiting can move the handler's clock.
    pub fn handler_starts(&mut self, message: MessageName, tail: Time, has_costs: bool) {
        let flight = self.receive(message).unwrap_or_default();
        self.handler = flight.end(tail.picos(), message.destination, None, &mut self.log);
        self.handlers_only_wait = !has_costs;
    }

    /// A probe ends with this message's first byte.
    pub fn probe_answered(&mut self, probe: u32, message: MessageName) {
        if let Some(&flight) = self.messages.get(&message) {
            self.requests[probe as usize] = flight;
        }
    }

    /// A send ends once the bytes of this message have left, which takes no latency.
    pub fn send_drains(&mut self, send: u32, message: MessageName) {
        if let Some(mut flight) = self.messages.get(&message).copied() {
            flight.cost.latency = 0;
            self.requests[send as usize] = flight;
        }
    }

    /// A send ends with its receiver's answer, or later if its bytes are still leaving.
    pub fn send_answered(&mut self, send: u32, answer: MessageName) {
        if let Some(mut flight) = self.messages.remove(&answer) {
            let send = &mut self.requests[send as usize];
            flight.cost.transfer = flight.cost.transfer.max(send.cost.transfer);
            flight.toward = Some(answer.source);
            *send = flight;
        }
    }

    /// What the native process of the message's destination has to [`Dependencies::import`].
    pub fn export(&mut self, message: MessageName) -> Option<Vec<u8>> {
        let entry = self.messages.remove_entry(&message)?;
        Some(postcard::to_allocvec(&entry).expect("a cause can be written"))
    }

    pub fn import(&mut self, bytes: &[u8]) {
        let (message, flight) = postcard::from_bytes(bytes).expect("a peer's cause");
        self.messages.insert(message, flight);
    }
}
