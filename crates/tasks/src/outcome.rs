use serde::{Deserialize, Serialize};

/// The results of a run. The names are those of its JSON fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub tasks: u64,
    /// Until the last task ends.
    pub simulated_seconds: f64,
    /// Tasks a second, unless the run took no time.
    pub throughput: Option<f64>,
    /// The share of all the cores' time that tasks used, unless the run took no time.
    pub efficiency: Option<f64>,
    /// Over the nodes, the standard deviation of the tasks run for each core, divided by the mean.
    pub load_imbalance: f64,
    pub messages: u64,
    pub messages_per_task: f64,
    /// Those that brought at least one task.
    pub steals: u64,
    pub over_time: Vec<Sample>,
    /// In the order of submission. Empty unless the scenario asked for it.
    #[serde(skip)]
    pub schedule: Vec<Placement>,
}

/// The interval that ends at `seconds` and starts where the one before it ended.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub seconds: f64,
    /// The mean share of the cores that were busy.
    pub utilization: f64,
    /// Since the run began.
    pub tasks_finished: u64,
}

/// Where and when a task ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Placement {
    pub task: u64,
    pub node: u32,
    pub cores: u32,
    pub start_picos: u64,
    pub end_picos: u64,
}
