//! The ranks' records, and the switch from one rank to another.
//!
//! The *resident* rank has its stack and variables at their addresses. It stays so after it
//! suspends, until another rank needs them. Everything here belongs to the scheduler thread.

use super::float::FloatEnvironment;
use super::globals::{self, Bulk, Inline, Segment, Whereabouts, offset_in};
use super::stacks::{SavedStack, Stacks};
use super::{Error, Resumed, lifecycle, memory, process};
use crate::runtime;
use corosensei::stack::{Stack, StackPointer};
use corosensei::{Coroutine, CoroutineResult, Yielder};
use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

const NOBODY: u32 = u32::MAX;
/// Mappings left to the application, its threads and the host MPI.
const MAPPINGS_FOR_OTHERS: usize = 16384;

/// It yields the phase that its rank is now in.
type Body = Coroutine<(), Phase, (), ResidentStack>;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
enum Phase {
    Unstarted = 0,
    Started,
    Ended,
}

/// All zeroes before the rank starts. Its inline variables follow it in memory.
struct Record {
    coroutine: MaybeUninit<Body>,
    stack: SavedStack,
    phase: Phase,
    /// Whether it has state in the kernel or libc that must be switched too.
    attached: bool,
}

struct Ranks {
    records: usize,
    stride: usize,
    count: u32,
    unfinished: u32,
    first_world_rank: u32,
    stacks: Stacks,
    inline: Inline,
    bulk: Bulk,
    /// How far below the top of every stack corosensei keeps the yielder.
    yielder_depth: usize,
    errno: *mut c_int,
    exit_status: i32,
}

static mut RANKS: MaybeUninit<Ranks> = MaybeUninit::uninit();
// Atomic, because signal handlers and the resident rank's other threads read them.
static RESIDENT: AtomicU32 = AtomicU32::new(NOBODY);
static RUNNING: AtomicBool = AtomicBool::new(false);
/// The resident rank's number in the world, under the name by which users ask a debugger for it.
#[unsafe(export_name = "xsim_rank")]
static WORLD_RANK: AtomicU32 = AtomicU32::new(NOBODY);

/// No caller keeps the result across a switch or a call to application code.
#[inline(always)]
fn ranks() -> &'static mut Ranks {
    // SAFETY: `create` precedes every use, and only the scheduler thread comes here.
    unsafe { &mut *(&raw mut RANKS).cast::<Ranks>() }
}

struct ResidentStack;

// SAFETY: every stack has a guard, and a coroutine is only used while its rank is resident.
unsafe impl Stack for ResidentStack {
    #[inline]
    fn base(&self) -> StackPointer {
        // SAFETY: no mapping is at address zero.
        unsafe { StackPointer::new_unchecked(ranks().stacks.top(RESIDENT.load(Relaxed))) }
    }

    fn limit(&self) -> StackPointer {
        let limit = self.base().get() - ranks().stacks.limit - memory::PAGE;
        StackPointer::new(limit).expect("no mapping is at address zero")
    }
}

/// The present contents of `segments` become what every rank starts from.
pub(super) fn create(
    count: u32,
    first_world_rank: u32,
    stacks: Stacks,
    mut segments: Vec<Segment>,
) -> Result<(), Error> {
    let inline = globals::take_inline(&mut segments);
    let stride = size_of::<Record>() + inline.size();
    let spare = memory::mapping_limit().saturating_sub(stacks.mappings + MAPPINGS_FOR_OTHERS);
    let mut bulk = Bulk::new(count as usize, spare);
    // The extra record takes the variables that nobody owns.
    let records = memory::arena((count as usize + 1) * stride).map_err(Error::Memory)?;
    bulk.add(segments, None).map_err(Error::Memory)?;
    let ranks = Ranks {
        records,
        stride,
        count,
        unfinished: count,
        first_world_rank,
        stacks,
        inline,
        bulk,
        yielder_depth: 0,
        // SAFETY: always valid, for as long as this thread lives.
        errno: unsafe { libc::__errno_location() },
        exit_status: 0,
    };
    // SAFETY: nothing has used it yet.
    unsafe { (&raw mut RANKS).write(MaybeUninit::new(ranks)) };
    Ok(())
}

impl Ranks {
    #[inline(always)]
    fn record(&self, local: u32) -> &'static mut Record {
        debug_assert!(local < self.count);
        // SAFETY: the arena holds a record for each rank, and all zeroes is a valid one.
        unsafe { &mut *((self.records + local as usize * self.stride) as *mut Record) }
    }

    #[inline(always)]
    fn image(&self, local: u32) -> usize {
        self.records + local as usize * self.stride + size_of::<Record>()
    }

    #[inline(always)]
    fn change_resident(&mut self, coming: u32) {
        assert!(coming < self.count && !RUNNING.load(Relaxed));
        let leaving = RESIDENT.load(Relaxed);
        let record = self.record(coming);
        let started = record.phase == Phase::Started;
        if !started && coming != 0 {
            self.settle_stacks();
        }
        process::detach();
        // SAFETY: no rank is running, and a started rank that is absent has been saved.
        unsafe {
            if self.stacks.take_turns() {
                if leaving != NOBODY && self.record(leaving).phase == Phase::Started {
                    self.record(leaving).stack.save(self.stacks.top(0));
                }
                if started {
                    record.stack.restore(self.stacks.top(0));
                }
            }
            let image = match started {
                true => self.image(coming),
                false => self.inline.pristine(),
            };
            let spare = self.count;
            self.inline.exchange(self.image(leaving.min(spare)), image);
        }
        if !self.bulk.is_empty() {
            self.change_bulk(leaving, coming);
        }
        RESIDENT.store(coming, Relaxed);
        WORLD_RANK.store(self.first_world_rank + coming, Relaxed);
    }

    /// The first wait is usually a shallow one. It speaks for the rest only in a small C program:
    /// others gain little from sharing a stack, and may go on to put large arrays on it.
    #[inline(never)]
    fn settle_stacks(&mut self) {
        let first = self.record(0);
        let is_telling = first.phase == Phase::Started && self.bulk.is_empty();
        self.stacks.settle(if is_telling {
            first.stack.live_bytes()
        } else {
            usize::MAX
        });
    }

    #[inline(never)]
    fn change_bulk(&mut self, leaving: u32, coming: u32) {
        let left = match leaving {
            NOBODY => Ok(()),
            _ => self.bulk.move_out(leaving),
        };
        if let Err(cause) = left.and_then(|()| self.bulk.move_in(coming)) {
            let rank = self.first_world_rank + coming;
            let message = format_args!("rank {rank}: cannot map its global variables: {cause}");
            runtime::fail(1, message);
        }
    }

    #[inline(never)]
    fn begin(&mut self, local: u32) {
        let record = self.record(local);
        assert!(
            record.phase == Phase::Unstarted,
            "an ended rank was resumed"
        );
        record.phase = Phase::Started;
        let body = |yielder: &Yielder<(), Phase>, ()| {
            ranks().yielder_depth = ResidentStack.base().get() - &raw const *yielder as usize;
            FloatEnvironment::DEFAULT.restore();
            lifecycle::run()
        };
        let coroutine = Coroutine::with_stack(ResidentStack, body);
        record.coroutine.write(coroutine);
    }

    /// The coroutine is abandoned where it stands, as a process is.
    #[inline(never)]
    fn bury(&mut self, local: u32) -> Resumed {
        process::release();
        let record = self.record(local);
        record.phase = Phase::Ended;
        record.attached = false;
        record.stack.set_live_bytes(0);
        record.stack.release();
        self.bulk.discard(local);
        self.stacks.discard(local);
        RESIDENT.store(NOBODY, Relaxed);
        self.unfinished -= 1;
        if self.unfinished == 0 && self.first_world_rank != 0 {
            process::await_delivery();
        }
        Resumed::Exited(self.exit_status)
    }
}

/// Runs a rank until it suspends or ends. The first call runs its constructors and `main`.
#[inline]
pub fn resume(local: u32) -> Resumed {
    enter(local);
    let record = ranks().record(local);
    if record.phase != Phase::Started {
        ranks().begin(local);
    }
    RUNNING.store(true, Relaxed);
    // SAFETY: `begin` made the coroutine, and its stack is in place.
    let coroutine = unsafe { record.coroutine.assume_init_mut() };
    let yielded = coroutine.resume(());
    RUNNING.store(false, Relaxed);
    if yielded != CoroutineResult::Yield(Phase::Started) {
        return ranks().bury(local);
    }
    let live = live_bytes(coroutine, ranks().stacks.span(local));
    ranks().record(local).stack.set_live_bytes(live);
    process::detach();
    Resumed::Suspended
}

/// corosensei does not tell a coroutine's stack pointer, but it is the lowest address in the stack
/// that the coroutine holds.
#[inline(always)]
fn live_bytes(coroutine: &Body, stack: memory::Span) -> usize {
    // SAFETY: its fields are three addresses, and the compiler checks the size.
    let words = unsafe {
        std::mem::transmute::<MaybeUninit<Body>, [usize; 3]>(std::ptr::read(
            (&raw const *coroutine).cast(),
        ))
    };
    let depth = |word: usize| match stack.end.wrapping_sub(word) {
        depth if depth <= stack.end - stack.start + memory::PAGE => depth,
        _ => 0,
    };
    depth(words[0]).max(depth(words[1])).max(depth(words[2]))
}

#[inline(always)]
fn yielder() -> &'static Yielder<(), Phase> {
    debug_assert!(RUNNING.load(Relaxed));
    // SAFETY: the running coroutine's yielder is there, on its own stack.
    unsafe { &*((ResidentStack.base().get() - ranks().yielder_depth) as *const _) }
}

/// Returns to the scheduler from the running rank.
#[inline(always)]
pub fn suspend() {
    let float = FloatEnvironment::take();
    // SAFETY: `errno` is this thread's.
    unsafe {
        let errno = *ranks().errno;
        yielder().suspend(Phase::Started);
        *ranks().errno = errno;
    }
    float.restore();
}

/// Returns to the scheduler for good.
pub(super) fn end(status: i32) -> ! {
    FloatEnvironment::take();
    ranks().exit_status = status;
    yielder().suspend(Phase::Ended);
    unreachable!("an ended rank was resumed")
}

/// Puts a rank's stack and variables at their addresses. No other rank may be running.
#[inline(never)]
pub fn make_resident(local: u32) {
    enter(local);
}

#[inline(always)]
fn enter(local: u32) {
    if RESIDENT.load(Relaxed) != local {
        ranks().change_resident(local);
    }
    if ranks().record(local).attached {
        process::attach();
    }
}

/// Where a range of a rank's memory is until the next switch, if it is in one piece.
#[inline]
pub fn reach(local: u32, address: usize, length: usize) -> Option<usize> {
    if RESIDENT.load(Relaxed) == local {
        return Some(address);
    }
    let (ranks, range) = (ranks(), address..address.saturating_add(length));
    if ranks.stacks.take_turns() && offset_in(&ranks.stacks.span(0), &range).is_some() {
        let (saved, top) = (&ranks.record(local).stack, ranks.stacks.top(0));
        let offset = offset_in(&(top - saved.live_bytes()..top), &range)?.ok()?;
        return Some(saved.start() + offset);
    }
    let mut found = ranks.inline.find(ranks.image(local), &range);
    if found.is_none() && !ranks.bulk.is_empty() {
        found = ranks.bulk.find(local, &range);
    }
    match found {
        None => Some(address),
        Some(Whereabouts::At(address)) => Some(address),
        Some(Whereabouts::Scattered) => None,
    }
}

/// Whether [`reach`] finds each byte of a range, however the rank's memory is put away.
pub fn stays_in_reach(local: u32, range: &std::ops::Range<usize>) -> bool {
    !ranks().bulk.hides(local, range)
}

/// Starts fetching what [`prefetch`] will read.
#[inline]
pub fn prefetch_record(local: u32) {
    memory::prefetch(
        ranks().records + local as usize * ranks().stride,
        size_of::<Record>(),
    );
}

/// Starts fetching what resuming a rank will read.
#[inline]
pub fn prefetch(local: u32) {
    let ranks = ranks();
    let stack = &ranks.record(local).stack;
    let live = stack.live_bytes();
    let start = match ranks.stacks.take_turns() {
        true => stack.start(),
        false => ranks.stacks.top(local) - live,
    };
    memory::prefetch(start, live);
    memory::prefetch(ranks.image(local), ranks.inline.size());
    ranks.bulk.prefetch(local);
}

pub(super) fn resident() -> Option<u32> {
    Some(RESIDENT.load(Relaxed)).filter(|&local| local != NOBODY)
}

pub(super) fn world_rank() -> Option<u32> {
    resident().map(|_| WORLD_RANK.load(Relaxed))
}

/// Whether the scheduler thread is on a rank's stack.
pub(super) fn is_running() -> bool {
    RUNNING.load(Relaxed)
}

/// Whether the caller is on the running rank's stack, not a signal handler's or one it has made.
pub fn is_on_own_stack() -> bool {
    let here = 0_u8;
    let here = std::hint::black_box(&raw const here).addr();
    is_running() && resident().is_some_and(|local| stack_of(local).contains(&here))
}

/// Has [`process::attach`] called whenever this rank runs again.
pub(super) fn attach_from_now_on(local: u32) {
    ranks().record(local).attached = true;
}

pub(super) fn stack_of(local: u32) -> memory::Span {
    ranks().stacks.span(local)
}

pub(super) fn bulk() -> &'static mut Bulk {
    &mut ranks().bulk
}
