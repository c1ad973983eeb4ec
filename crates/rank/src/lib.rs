//! What makes a coroutine a process: its stack, its variables and its share of libc.
//!
//! Nothing here knows of MPI or of simulated time, other than through [`Hooks`]. Functions that
//! switch ranks panic on any thread but the scheduler's.

mod arguments;
pub mod call_site;
mod call_stack;
mod coroutine;
mod globals;
mod handover;
mod hooks;
mod lifecycle;
mod memory;
mod process;
mod program;
mod records;
mod resident;
mod restart;
mod shared_heap;
mod stacks;
mod startup;
mod switch;
mod system;
mod user_bytes;

pub use call_stack::CallStack;
pub use coroutine::{Resumed, end, suspend};
pub use hooks::{Hooks, Idle, unmeasured};
pub use lifecycle::{report_signals, start, start_without_program};
pub use process::{calling_thread, on_calling_thread, on_first_thread};
pub use process::{
    flush_output, hide_sharing, host_name, make_heap_ready, other_threads, thread_cpu_time,
    warm_caches,
};
pub use program::application::assume_imports;
pub use program::host_calls::{bind_host_to_itself, host_library};
pub use program::{imports, loads_mpi_late, lookup};
pub use resident::{is_on_own_stack, stack_depth};
pub use shared_heap::{is_shared, shared_free, shared_malloc};
pub use startup::{
    Constructor, Vector, before_library_constructors, put_first, start_main, take_over,
};
pub use switch::{
    Block, Error, call_stack_of, locate_whole, make_resident, prefetch, prefetch_record, resume,
};
pub use user_bytes::{FrameEnded, Loan, UserBytes, hollow};
