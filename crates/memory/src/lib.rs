//! Linux grants memory that it does not have, and later kills the process without a word.
//!
//! So the run ends by itself shortly before. All but [`start`] is safe in a signal handler.

mod figures;
mod groups;

use figures::Figures;
use groups::Groups;
use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// More than a process can take between two regular looks at it.
const RESERVE: u64 = 256 << 20;
/// A small group keeps only this share free, and is looked at more often instead.
const RESERVED_SHARE: u64 = 16;
/// A process with less than this share of a group's limit is not to blame.
const BLAMELESS_SHARE: u64 = 256;

static GROUPS: OnceLock<Option<Groups>> = OnceLock::new();
/// The groups' room at the last look.
static LAST_ROOM: AtomicU64 = AtomicU64::new(u64::MAX);

pub enum Outlook {
    Calm,
    /// A group could be full before the next regular look.
    Closing,
    Exhausted(Shortage),
}

pub struct Shortage {
    /// The most bytes that this process has had.
    pub used: u64,
    /// Of the group that is full, if it is not the machine.
    pub limit: Option<u64>,
}

impl fmt::Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "this native process uses {} MiB, and ", self.used >> 20)?;
        match self.limit {
            None => write!(f, "no more is left; use fewer ranks or more machines"),
            Some(limit) => write!(
                f,
                "its control group is limited to {} MiB; use fewer ranks, or raise the limit \
                 (with Slurm, --mem)",
                limit >> 20
            ),
        }
    }
}

pub fn start() {
    GROUPS.get_or_init(Groups::find);
}

fn groups() -> Option<&'static Groups> {
    GROUPS.get()?.as_ref()
}

/// Whether the regular looks may not be enough.
pub fn has_small_limit() -> bool {
    let least_limit = groups().and_then(Groups::least_limit);
    least_limit.is_some_and(|limit| limit / RESERVED_SHARE < RESERVE)
}

/// The machine's memory, in bytes.
pub fn total() -> Option<u64> {
    Figures::of_machine().get("MemTotal:")
}

/// What the whole process has used.
pub fn usage() -> libc::rusage {
    // SAFETY: all zeroes is a valid value, and a valid output.
    unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    }
}

/// Call it every 20 ms or so, and sooner after [`Outlook::Closing`].
pub fn outlook() -> Outlook {
    let used = (usage().ru_maxrss as u64) << 10;
    let least_limit = groups().and_then(Groups::least_limit);
    // A small process is spared the reading.
    if used < least_limit.map_or(RESERVE, |limit| RESERVE.min(limit / BLAMELESS_SHARE)) {
        return Outlook::Calm;
    }
    let (available, swap) = {
        let machine = Figures::of_machine();
        let swap = machine.get("SwapFree:").unwrap_or(0);
        (machine.get("MemAvailable:").unwrap_or(u64::MAX), swap)
    };
    if used >= RESERVE && available < RESERVE && swap < RESERVE {
        return Outlook::Exhausted(Shortage { used, limit: None });
    }
    let reserve = |limit: u64| RESERVE.min(limit / RESERVED_SHARE);
    let Some(room) = groups().and_then(|groups| groups.room(swap, reserve)) else {
        return Outlook::Calm;
    };
    let (limit, before) = (Some(room.limit), LAST_ROOM.swap(room.bytes, Relaxed));
    match room.bytes {
        0 => Outlook::Exhausted(Shortage { used, limit }),
        bytes if bytes < before && bytes + reserve(room.limit) < RESERVE => Outlook::Closing,
        _ => Outlook::Calm,
    }
}
