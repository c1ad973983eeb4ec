//! Simulated networks: how they are written, their shapes, and what a message costs.
//!
//! [`Network::parse`] reads a specification. [`Network::path`] is the whole `latency` model, and a
//! [`fabric::Fabric`] adds contention. Nothing here knows of MPI.
#![forbid(unsafe_code)]

mod curve;
mod error;
pub mod fabric;
mod ignored_keys;
mod keys;
mod level;
pub mod limits;
mod model;
mod network;
mod notice;
pub mod overload;
pub mod packet;
mod path;
mod placement;
mod processor;
mod spec;
mod survey;
pub mod text;
pub mod topology;
pub mod traffic;
pub mod units;

pub use curve::Curve;
pub use error::SpecError;
pub use level::{Level, Routing};
pub use model::CostModel;
pub use network::{Network, Variation};
pub use path::Path;
pub use placement::Placement;
pub use processor::ProcessorCosts;
pub use spec::{
    COLLECTIVES, DEFAULT_SPEC, Heading, PRESETS, Preset, WrittenLevel, as_written, network_file,
    network_file_with,
};
pub use text::suggest;
pub use units::Bandwidth;
