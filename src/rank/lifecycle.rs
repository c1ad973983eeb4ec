//! A rank's life: its arguments, constructors, `main`, and the ways to end.

use super::program::{self, Arguments};
use super::{memory, process, startup, switch};
use crate::runtime;
use std::ffi::{CString, c_char, c_int};
use std::io;
use std::sync::OnceLock;

/// What every rank starts from.
struct Launch {
    /// The arguments, each with its NUL, and where each starts.
    text: Vec<u8>,
    offsets: Vec<usize>,
    /// Each rank has a block here for its `argv` and the strings.
    blocks: usize,
    block_size: usize,
}

static LAUNCH: OnceLock<Launch> = OnceLock::new();

pub fn prepare(count: u32, arguments: &[CString]) -> io::Result<()> {
    let (mut text, mut offsets) = (Vec::new(), Vec::new());
    for argument in arguments {
        offsets.push(text.len());
        text.extend_from_slice(argument.as_bytes_with_nul());
    }
    let pointer = size_of::<*mut c_char>();
    let block_size = (offsets.len() + 1) * pointer + text.len().next_multiple_of(pointer);
    let blocks = memory::arena(count as usize * block_size)?;
    LAUNCH.get_or_init(|| Launch {
        text,
        offsets,
        blocks,
        block_size,
    });
    Ok(())
}

fn launch() -> &'static Launch {
    LAUNCH.get().expect("the ranks have been prepared")
}

/// The resident rank's.
pub fn arguments() -> Arguments {
    let (launch, local) = (launch(), switch::resident().expect("a rank is running"));
    Arguments {
        count: launch.offsets.len() as c_int,
        vector: (launch.blocks + local as usize * launch.block_size) as *mut *mut c_char,
    }
}

/// The body of every coroutine. Its frame is copied with the stack, so it keeps nothing.
#[inline(always)]
pub fn run() -> ! {
    let main = construct();
    // SAFETY: the constructors have run.
    exit(unsafe { program::call(main, arguments()) })
}

/// Brings a rank to the start of `main`, and returns its address.
#[inline(never)]
fn construct() -> usize {
    let (launch, application, arguments) = (launch(), startup::application(), arguments());
    // SAFETY: the block is this rank's, zeroed, and sized for the pointers and the text.
    unsafe {
        let text = arguments.vector.add(launch.offsets.len() + 1).cast::<u8>();
        text.copy_from_nonoverlapping(launch.text.as_ptr(), launch.text.len());
        for (index, &offset) in launch.offsets.iter().enumerate() {
            *arguments.vector.add(index) = text.add(offset).cast();
        }
    }
    // Constructors too may read the clock or call MPI.
    runtime::application_starts();
    for &constructor in &application.constructors {
        // SAFETY: they are in the linker's order.
        unsafe { program::call(constructor, arguments) };
    }
    switch::bulk().settle();
    process::set_errno(0);
    *application.main.get().expect("libc has started")
}

/// Ends the running rank as `exit` ends a process.
#[inline(never)]
pub extern "C" fn exit(status: c_int) -> ! {
    process::check_exit(status);
    process::run_exit_handlers(status);
    let arguments = arguments();
    for &destructor in &startup::application().destructors {
        // SAFETY: they are in the linker's order.
        unsafe { program::call(destructor, arguments) };
    }
    process::close_files();
    exit_at_once(status)
}

/// Ends the running rank as `_exit` ends a process.
pub extern "C" fn exit_at_once(status: c_int) -> ! {
    process::check_exit(status);
    process::finish_rank(status);
    switch::end(status & 0xff)
}
