//! Starts the run, shows its progress, and ends it with a summary or a cause.

mod explanation;
mod host_noise;
mod machine;
mod plan;
mod progress;
mod recording;
mod replay;
mod startup;
mod summary;
mod wording;

pub use startup::main;
