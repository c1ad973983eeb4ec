//! What MPI's calls mean, for any host's ABI and any language.

pub mod aliasing;
pub mod attribute;
mod call;
pub mod collective;
pub mod comm;
pub mod datatype;
pub mod environment;
pub mod errhandler;
pub mod group;
pub mod info;
pub mod io;
pub mod op;
pub mod point_to_point;
pub mod rma;
pub mod session;
mod state;
pub mod tape;
mod thread_level;
pub mod threads;
pub mod tools;
pub mod topology;

pub use call::{call, call_anytime};
pub use xsim_engine::{Error, ErrorTarget, Result};

/// The handlers of active messages, for the engine.
pub static SERVICES: [&xsim_engine::Service; 2] = [&io::server::SERVICE, &rma::SERVICE];
