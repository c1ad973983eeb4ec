//! Work stealing: a node with a free core and no waiting task takes half of a neighbour's.

mod ending;
mod message;
mod neighbours;
mod node;
mod share;

pub use neighbours::Choice;

use crate::ledger::Ledger;
use crate::{Outcome, RunError, Scenario};
use share::Share;
use std::num::NonZeroU32;
use xsim_pdes::{Link, Time, Transport};

#[derive(Clone, Copy, Debug)]
pub struct Stealing {
    /// How many nodes an idle one asks for their load; all the others if there are fewer.
    pub neighbours: NonZeroU32,
    pub choice: Choice,
    /// The wait after a first failure. It doubles with each further one, up to `poll_cap`.
    pub poll: Time,
    pub poll_cap: Time,
    pub seed: u64,
}

impl Stealing {
    /// Runs this process's share; every process gets the whole outcome. `progress` is told now and
    /// then about what share of the tasks has started.
    pub fn run(
        &self,
        mut scenario: Scenario,
        transport: Box<dyn Transport>,
        progress: impl Fn(f64),
    ) -> Result<Outcome, RunError> {
        let sizes: Vec<_> = scenario
            .machine
            .groups()
            .iter()
            .map(|group| group.cores)
            .collect();
        let first_fitting = scenario.workload.widest_first(&sizes);
        let mut link = Link::new(transport, scenario.network.lookahead());
        let mut share = Share::new(self, &scenario, first_fitting, &link, &progress);
        xsim_pdes::run(&mut share, &mut link)?;
        let own = postcard::to_allocvec(&share.finish()).expect("a ledger can be encoded");
        let decode =
            |bytes: Vec<u8>| postcard::from_bytes(&bytes).expect("a peer sends its ledger");
        let whole = link
            .all_gather(&own)
            .into_iter()
            .map(decode)
            .reduce(Ledger::merge);
        Ok(whole.expect("there is a process").close(&scenario))
    }
}
