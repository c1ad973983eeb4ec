//! Many-task computing: independent tasks on a simulated machine, under a [`Central`] dispatcher or
//! under work [`Stealing`]. The model is that of Wang, Brandstatter and Raicu's SimMatrix.
//!
//! A waiting task takes no memory: it is a number, from which a [`Workload`] gives its length.
#![forbid(unsafe_code)]

mod central;
mod ledger;
mod machine;
mod outcome;
mod stealing;
mod timeline;
mod workload;

pub use central::Central;
pub use machine::Machine;
pub use outcome::{Outcome, Placement, Sample};
pub use stealing::{Choice, Stealing};
pub use workload::{CsvOptions, DecimalMark, LeftOut, Task, Workload, spreadsheet};

use xsim_network::Network;
use xsim_pdes::{ClockOverflow, LookaheadViolation};

const TASKS_BETWEEN_PROGRESS: u64 = 1 << 16;

/// A machine or a workload that cannot be simulated.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InputError(String);

/// Why a run could not be finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RunError {
    #[error(transparent)]
    Clock(#[from] ClockOverflow),
    #[error(transparent)]
    Lookahead(#[from] LookaheadViolation),
}

/// What a scheduler is given.
pub struct Scenario {
    machine: Machine,
    network: Network,
    workload: Workload,
    /// The bytes of one task in a message. Messages that carry no task are empty.
    pub task_bytes: u64,
    /// Whether the outcome lists where and when each task ran, which takes memory for each.
    pub keep_schedule: bool,
}

impl Scenario {
    /// Each node takes the place of one rank on the network that `network` specifies.
    pub fn new(
        machine: Machine,
        network: &str,
        workload: Workload,
    ) -> Result<Scenario, InputError> {
        let network = Network::parse(network, Some(machine.nodes()));
        let network = network.map_err(|error| InputError(error.to_string()))?;
        Scenario::on(machine, network, workload)
    }

    /// `network` has a rank for each node.
    pub fn on(
        machine: Machine,
        network: Network,
        workload: Workload,
    ) -> Result<Scenario, InputError> {
        let (needed, most) = (workload.most_cores(), machine.most_cores());
        if needed > most {
            return Err(InputError(machine::too_wide(needed, most)));
        }
        Ok(Scenario {
            network,
            machine,
            workload,
            task_bytes: 0,
            keep_schedule: false,
        })
    }

    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    pub fn workload(&self) -> &Workload {
        &self.workload
    }
}
