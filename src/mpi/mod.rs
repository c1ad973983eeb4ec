//! What MPI's calls mean, for any host's ABI and any language.

pub mod attribute;
mod call;
pub mod collective;
pub mod comm;
pub mod datatype;
pub mod engine;
pub mod environment;
pub mod errhandler;
mod error;
pub mod group;
pub mod info;
pub mod io;
pub mod op;
pub mod point_to_point;
pub mod rma;
pub mod state;
pub mod topology;

pub use call::{call, call_anytime};
pub use error::{Error, ErrorTarget, Result};
