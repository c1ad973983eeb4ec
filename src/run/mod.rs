//! Starts the run, shows its progress, and ends it with a summary or a cause.

mod progress;
mod startup;
mod summary;

pub use startup::main;
