//! Running out of memory, with a message in place of Rust's abort and backtrace.
#![allow(unsafe_code, reason = "an allocator cannot be written without")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::OnceLock;
use std::time::Duration;
use xsim_memory::{Outlook, Shortage};

const FAILED: i32 = 1;
const LOOK_EVERY: Duration = Duration::from_millis(5);

static ADVICE: OnceLock<&str> = OnceLock::new();

#[global_allocator]
static ALLOCATOR: Guarded = Guarded;

/// From now on, a lack of memory ends the command with this `advice`.
pub fn guard(advice: &'static str) {
    ADVICE.get_or_init(|| advice);
    xsim_memory::start();
    // Without the thread, only memory that is refused is noticed.
    let _ = std::thread::Builder::new().spawn(move || watch(advice));
}

/// Linux grants memory that it does not have, and later kills the process without a word.
fn watch(advice: &str) -> ! {
    loop {
        if let Outlook::Exhausted(Shortage { used, limit }) = xsim_memory::outlook() {
            let whose = limit.map_or("the machine", |_| "its control group");
            let used = used >> 20;
            give_up(
                format_args!("this process uses {used} MiB, and {whose} has no more"),
                advice,
            );
        }
        std::thread::sleep(LOOK_EVERY);
    }
}

/// It allocates nothing. A launcher ends the other native processes.
fn give_up(cause: std::fmt::Arguments, advice: &str) -> ! {
    let _ = writeln!(std::io::stderr(), "xsim: out of memory: {cause}; {advice}");
    std::process::exit(FAILED)
}

fn checked(block: *mut u8, bytes: usize) -> *mut u8 {
    if let Some(advice) = ADVICE.get().filter(|_| block.is_null()) {
        let mebibytes = bytes.div_ceil(1 << 20);
        give_up(format_args!("{mebibytes} MiB more cannot be had"), advice);
    }
    block
}

struct Guarded;

// SAFETY: every request goes to the system's allocator as it is.
unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's layout.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's layout.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's block, which came from here.
        checked(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's block, which came from here.
        unsafe { System.dealloc(block, layout) }
    }
}
