//! Every fact about the host's ABI that its header does not hand over as a plain constant.

mod mpich;
pub use mpich::*;

pub(crate) mod handles {
    include!(concat!(env!("OUT_DIR"), "/handles.rs"));
}
