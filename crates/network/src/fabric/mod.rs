//! Networks in which messages contend, split over native processes.

mod hybrid;
mod loggp;
mod outbox;
mod packet;
mod transfer;

pub use crate::notice::{Notice, NoticeKind, RECORD};
pub use outbox::{PIECE_BYTES, room_for};
pub use transfer::{Cargo, Transfer, Wanted};

use crate::packet::Usage;
use crate::{CostModel, Network, SpecError};
use xsim_pdes::{ClockOverflow, Link, Partition, Time};

/// The costs that the caller of a fabric applies itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EndpointCosts {
    /// Processor time at each end of a message.
    pub overhead: Time,
    /// Larger messages wait for the receiver.
    pub eager: u64,
}

/// One process's share of a contended network. Results are the same for any split.
pub trait Fabric {
    /// The least delay from any cause to a posted record, or to a notice at another rank. Positive.
    fn lookahead(&self) -> Time;

    /// Says, before the run, that transfers of file data may come.
    fn expect_files(&mut self) {}

    /// Starts a transfer from a rank of this process. `at` is no earlier than the last event that
    /// was handled, but calls may come in any order.
    fn inject(&mut self, at: Time, transfer: Transfer);

    /// The time of the earliest event, or [`Time::NEVER`].
    fn next_time(&self) -> Time;

    /// Handles events earlier than `before` and than the link's horizon. Returns as soon as it has
    /// finished an instant that produced notices.
    fn advance(
        &mut self,
        before: Time,
        link: &mut Link,
        notices: &mut Vec<Notice>,
    ) -> Result<(), ClockOverflow>;

    /// Takes a whole record, [`RECORD`] included, that another process posted for `time`.
    fn receive(&mut self, time: Time, record: &[u8]);

    /// The use of links and buffers, if the model has them. Every process calls it, after the run.
    fn usage(&self, _link: &mut Link) -> Option<Usage> {
        None
    }

    /// The latency and the transfer time of a message that meets no other, where they are not those
    /// of [`Network::path`].
    fn idle_times(&self, _from: u32, _to: u32, _bytes: u64) -> Option<(Time, Time)> {
        None
    }

    /// What the user should know of this network before the run.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

impl Network {
    /// Those of the outermost level that a message crosses. A message to oneself is free.
    #[inline]
    pub fn endpoint(&self, from: u32, to: u32) -> EndpointCosts {
        let level = self
            .level_between(from, to)
            .map(|index| &self.levels()[index]);
        EndpointCosts {
            overhead: level.map_or(Time::ZERO, |level| level.overhead),
            eager: level.map_or(u64::MAX, |level| level.eager),
        }
    }
}

/// The share of `process`, where `partition` splits the ranks. There is none when nothing
/// contends: under the `latency` model, or on the network `none`.
pub fn build(
    network: &Network,
    model: CostModel,
    partition: Partition,
    process: usize,
) -> Result<Option<Box<dyn Fabric>>, SpecError> {
    match model {
        _ if network.levels().is_empty() => Ok(None),
        CostModel::Latency => Ok(None),
        CostModel::LogGp => Ok(Some(Box::new(loggp::LogGp::new(
            network, partition, process,
        )))),
        CostModel::Packet => Ok(Some(Box::new(hybrid::Hybrid::new(
            network, partition, process,
        )?))),
    }
}
