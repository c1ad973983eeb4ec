//! Prepares the ranks, and takes each through its constructors to `main`.

use crate::hooks::{self, Hooks, hooks};
use crate::program::elf::Object;
use crate::program::{self, application, fortran, sharing};
use crate::stacks::Stacks;
use crate::switch::{self, Block, Error, Life};
use crate::{arguments, memory, process};
use std::ffi::CString;
use xsim_base::{WorldRank, arch};

/// Prepares ranks that run the application. Call it once, after the host MPI has started.
pub fn start(
    block: Block,
    stack_limit: usize,
    arguments: &[CString],
    hooks: Hooks,
) -> Result<(), Error> {
    hooks::install(hooks);
    let application = application();
    let executable = application.objects().any(Object::needs_executable_stack);
    let stacks = reserve_stacks(block, stack_limit, executable)?;
    arguments::prepare(block.count, arguments).map_err(Error::Memory)?;
    // Only now, because the host MPI may have started with the help of the same libraries.
    program::rebind(&application.modules, process::replacement);
    if block.first == WorldRank::FIRST {
        let is_private = |object: &Object| application.objects().any(|own| own == object);
        sharing::warn_of_shared(application.objects(), is_private);
    }
    let mut segments = process::start();
    let modules = application.modules.iter();
    for runtime in modules.filter(|module| fortran::is_runtime(&module.object)) {
        segments.push(fortran::construct(runtime).map_err(Error::Memory)?);
    }
    segments.extend(program::segments(&application.modules));
    let life = Life {
        main: run,
        attach: process::attach,
        detach: process::detach,
        release,
    };
    switch::create(block, stacks, segments, life)?;
    // A larger program would be slow to search, and its switches would hardly gain.
    if switch::with_bulk(|bulk| bulk.is_empty()) && !application.objects().any(may_read_float_flags)
    {
        arch::ignore_float_flags();
    }
    Ok(())
}

/// Prepares ranks that run `main` and have only their stacks to themselves, in place of any
/// earlier ones. That is enough to drive the engine without a program.
pub fn start_without_program(
    block: Block,
    stack_limit: usize,
    main: fn() -> !,
) -> Result<(), Error> {
    let life = Life {
        main,
        attach: || (),
        detach: || (),
        release: |_| (),
    };
    let stacks = reserve_stacks(block, stack_limit, false)?;
    switch::create(block, stacks, Vec::new(), life)
}

/// Has signals end ranks without a program as they end any others, with a report.
pub fn report_signals(hooks: Hooks) {
    hooks::install(hooks);
    process::handle_signals();
}

fn reserve_stacks(block: Block, limit: usize, executable: bool) -> Result<Stacks, Error> {
    Stacks::new(block.count as usize, limit, executable).map_err(|cause| Error::Stack(limit, cause))
}

fn may_read_float_flags(object: &Object) -> bool {
    let is_fenv =
        |name: &[u8]| name.starts_with(b"fe") && !name.starts_with(b"feof") && name != b"ferror";
    let mut names = object.imports().map(|import| import.name.to_bytes());
    // SAFETY: code is readable and constant.
    let mut code = object.code().map(|span| unsafe { memory::bytes(span) });
    names.any(|name| is_fenv(name) || name == b"dlopen") || code.any(arch::may_read_float_flags)
}

/// The body of every coroutine. Its frame is copied with the stack, so it keeps nothing.
fn run() -> ! {
    let main = construct();
    // SAFETY: the constructors have run.
    process::exit(unsafe { program::call(main, arguments::get()) })
}

/// Brings a rank to the start of `main`, and returns its address.
#[inline(never)]
fn construct() -> usize {
    let (application, arguments) = (application(), arguments::fill());
    process::enter();
    // Constructors too may read the clock or call MPI.
    (hooks().start_computing)();
    for &constructor in &application.constructors {
        // SAFETY: they are in the linker's order.
        unsafe { program::call(constructor, arguments) };
    }
    switch::with_bulk(|bulk| bulk.settle());
    process::set_errno(0);
    *application.main.get().expect("libc has started")
}

fn release(is_last: bool) {
    process::release();
    let first_rank = xsim_base::context::first_rank();
    if is_last && first_rank != WorldRank::FIRST {
        process::await_delivery();
    }
}
