//! What makes a coroutine a process: its stack, its variables and its share of libc.
//!
//! Nothing here knows of MPI. A rank is a local index within this native process, and all
//! functions are for the scheduler thread.

mod float;
mod globals;
mod lifecycle;
mod memory;
mod process;
mod program;
mod shared_heap;
mod stacks;
mod startup;
mod switch;

pub use float::clear_vector_registers;
pub use memory::prefetch as prefetch_memory;
pub use process::has_threads;
pub use program::lookup;
pub use shared_heap::{shared_free, shared_malloc};
pub use switch::{
    is_on_own_stack, make_resident, prefetch, prefetch_record, reach, resume, stays_in_reach,
    suspend,
};

use program::fortran;
use std::ffi::CString;
use std::io;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resumed {
    Suspended,
    Exited(i32),
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("out of memory for the ranks and their global variables: {0}")]
    Memory(io::Error),
    #[error("cannot reserve a stack of {0} bytes; lower -xsim-stack: {1}")]
    Stack(usize, io::Error),
}

/// Prepares `count` ranks. Call it once, after the host MPI has started.
pub fn start(
    count: u32,
    stack_limit: usize,
    arguments: Vec<CString>,
    first_world_rank: u32,
) -> Result<(), Error> {
    let application = startup::application();
    let executable = (application.objects()).any(|object| object.needs_executable_stack());
    let stacks = stacks::Stacks::new(count as usize, stack_limit, executable)
        .map_err(|cause| Error::Stack(stack_limit, cause))?;
    lifecycle::prepare(count, &arguments).map_err(Error::Memory)?;
    // Only now, because the host MPI may have started with the help of the same libraries.
    program::rebind(&application.modules, process::replacement);
    let mut segments = process::start();
    for runtime in application
        .modules
        .iter()
        .filter(|m| fortran::is_runtime(&m.object))
    {
        segments.push(fortran::construct(runtime).map_err(Error::Memory)?);
    }
    segments.extend(program::segments(&application.modules));
    switch::create(count, first_world_rank, stacks, segments)?;
    // A larger program would be slow to search, and its switches would hardly gain.
    if switch::bulk().is_empty() {
        float::ignore_unread_flags(application.objects());
    }
    Ok(())
}

/// Whether the application, apart from the host MPI's libraries, imports such a symbol.
pub fn imports(matches: impl Fn(&str) -> bool) -> bool {
    let objects = startup::application().objects();
    let mut imports = objects.flat_map(|object| object.imports());
    imports.any(|import| import.name.to_str().is_ok_and(&matches))
}

/// Writes the ranks' unfinished lines, and gives the simulator back its own standard streams and
/// working directory. Call it before the run ends, for any reason.
pub fn flush_output() {
    process::finish_run();
}
