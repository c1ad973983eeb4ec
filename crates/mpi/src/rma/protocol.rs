//! What origins and targets say to each other.

use xsim_binding::Call;
use xsim_engine::Channel;
use zerocopy::{Immutable, IntoBytes, TryFromBytes};

#[derive(Clone, Copy, PartialEq, Eq, IntoBytes, TryFromBytes, Immutable)]
#[repr(u16)]
pub enum Action {
    // These four are followed by the target's datatype, then by any data.
    Put,
    Get,
    Accumulate,
    /// Its data is the value to compare with, then the new one.
    CompareAndSwap,
    /// Asks for nothing but the answer, which shows that all earlier operations are done.
    Confirm,
    LockShared,
    LockExclusive,
    Unlock,
    /// Ends an access epoch that `MPI_Win_start` began.
    Complete,
}

#[derive(Clone, Copy, IntoBytes, TryFromBytes, Immutable)]
#[repr(C)]
pub struct Header {
    /// The context of the window's communicator.
    pub window: u64,
    /// In the target's view of memory.
    pub address: usize,
    pub count: i64,
    /// When the application asked for a lock, in picoseconds.
    pub asked: u64,
    /// The tag to answer on, or [`NO_ANSWER`].
    pub answer: i32,
    pub action: Action,
    /// An index into `NamedOp::ALL`.
    pub op: u16,
}

impl Header {
    pub fn new(window: u64, action: Action) -> Header {
        Header {
            window,
            address: 0,
            count: 0,
            asked: 0,
            answer: NO_ANSWER,
            action,
            op: 0,
        }
    }
}

pub const NO_ANSWER: i32 = 0;
/// Answers that the origin collects in the order it asked.
pub const ANSWER: i32 = 1;
pub const GRANT: i32 = 2;
pub const POSTED: i32 = 3;
/// From a target's handler to the target itself.
pub const COMPLETED: i32 = 4;
/// Each request takes two tags from here up: for its answer, and to tell a flush that it is done.
pub const FIRST_REQUEST: i32 = 6;

pub fn channel(window: u64, tag: i32) -> Channel {
    let call = match tag {
        GRANT => Call::WinLock,
        POSTED => Call::WinPost,
        COMPLETED => Call::WinComplete,
        _ => Call::Get,
    };
    Channel::new(window, tag, call, 0)
}
