//! Shares values among the native processes.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Takes this native process's bytes, and gives those of all, in order.
pub type AllGather<'a> = &'a mut dyn FnMut(&[u8]) -> Vec<Vec<u8>>;

pub(super) fn gather<T: Serialize + DeserializeOwned>(
    own: &T,
    all_gather: AllGather,
) -> impl Iterator<Item = T> + use<T> {
    let parts = all_gather(&postcard::to_allocvec(own).expect("results can be written"));
    let read = |part: Vec<u8>| postcard::from_bytes(&part).expect("a peer's results");
    parts.into_iter().map(read)
}
