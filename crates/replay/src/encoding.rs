//! How arguments become numbers, as far as both sides need to know.
//!
//! | argument | number |
//! |---|---|
//! | a predefined handle | its index |
//! | another request or message | minus how many the rank has made since, itself included |
//! | another handle | minus one more than its place among the user's |
//! | a buffer | [`ORDINARY_BUFFER`], or else [`sentinel`] |
//! | a function | whether there is one |
//! | an array or a text | its length or a mark, then each element less the one before |

use xsim_binding::{Call, Handle, Kind};

pub const ORDINARY_BUFFER: i64 = 0;
pub const NULL_ARRAY: i64 = -1;
/// `MPI_UNWEIGHTED`.
pub const ABSENT_ARRAY: i64 = -2;

/// For an address such as `MPI_IN_PLACE`, which stands for itself.
pub fn sentinel(address: usize) -> Option<i64> {
    const NEAR_ZERO: std::ops::Range<i64> = -4096..4096;
    Some(address as i64)
        .filter(|address| NEAR_ZERO.contains(address))
        .map(|address| 2 * address + 1)
}

pub fn address_of_sentinel(number: i64) -> usize {
    (number >> 1) as usize
}

/// The engine numbers these for all its ranks together, so a recording counts them by rank.
pub fn is_counted<H: Handle>() -> bool {
    matches!(H::KIND, Kind::Request | Kind::Message)
}

/// Whether the program's reduction function runs only while its rank waits in this call.
pub fn reduces_at_once(call: Option<Call>) -> bool {
    use Call::{Allreduce, Exscan, Reduce, ReduceLocal, ReduceScatter, ReduceScatterBlock, Scan};
    matches!(
        call,
        Some(Allreduce | Exscan | Reduce | ReduceLocal | ReduceScatter | ReduceScatterBlock | Scan)
    )
}
