//! What is kept for each rank while another has its place.

use crate::coroutine::Coroutine;
use crate::memory;
use crate::stacks::SavedStack;
use std::io;
use std::mem::MaybeUninit;
use xsim_base::LocalRank;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Phase {
    #[expect(dead_code, reason = "the zeroes of a new record stand for it")]
    Unstarted = 0,
    Suspended,
    /// The scheduler has taken its coroutine out, to run it.
    Running,
    Ended,
}

/// All zeroes before the rank starts.
pub struct Record {
    /// There is one while the rank is suspended.
    coroutine: MaybeUninit<Coroutine>,
    pub stack: SavedStack,
    phase: Phase,
    /// Whether it has state in the kernel or libc that must be switched too.
    pub needs_attaching: bool,
}

impl Record {
    #[inline(always)]
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The coroutine, unless the rank is about to start.
    #[inline(always)]
    pub fn begin_running(&mut self) -> Option<Coroutine> {
        match std::mem::replace(&mut self.phase, Phase::Running) {
            // SAFETY: `suspend` put it there, and the new phase says that it has gone.
            Phase::Suspended => Some(unsafe { self.coroutine.assume_init_read() }),
            Phase::Unstarted => None,
            Phase::Running | Phase::Ended => panic!("a running or ended rank was resumed"),
        }
    }

    #[inline(always)]
    pub fn suspend(&mut self, coroutine: Coroutine, live_bytes: usize) {
        self.coroutine.write(coroutine);
        self.stack.set_live_bytes(live_bytes);
        self.phase = Phase::Suspended;
    }

    pub fn end(&mut self) {
        (self.phase, self.needs_attaching) = (Phase::Ended, false);
        self.stack.set_live_bytes(0);
        self.stack.release();
    }
}

/// Each record is followed by an image of its rank's smallest variables, in the same cache lines.
/// Pages that no rank has used yet take no memory.
pub struct Records {
    start: usize,
    stride: usize,
    count: u32,
}

impl Records {
    /// `image_size` is a multiple of eight.
    pub fn new(count: u32, image_size: usize) -> io::Result<Records> {
        let stride = size_of::<Record>() + image_size;
        assert!(stride.is_multiple_of(align_of::<Record>()));
        let start = memory::arena((count as usize + 1) * stride)?;
        Ok(Records {
            start,
            stride,
            count,
        })
    }

    /// Where a rank's record is, without reading it.
    #[inline(always)]
    pub fn address(&self, local: LocalRank) -> usize {
        assert!(local.get() < self.count, "there is no such rank");
        self.start + local.index() * self.stride
    }

    #[inline(always)]
    pub fn get(&mut self, local: LocalRank) -> &mut Record {
        // SAFETY: the arena holds a record there, all zeroes is a valid one, and `self` is the only
        // way to it.
        unsafe { &mut *(self.address(local) as *mut Record) }
    }

    #[inline(always)]
    pub fn image(&self, local: LocalRank) -> usize {
        self.address(local) + size_of::<Record>()
    }

    /// Takes the variables that nobody owns.
    #[inline(always)]
    pub fn spare_image(&self) -> usize {
        self.start + self.count as usize * self.stride + size_of::<Record>()
    }
}
