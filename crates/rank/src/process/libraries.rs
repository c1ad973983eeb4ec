//! `dlopen` and `dlsym`. A library is loaded once, and then constructed by each rank that opens it.
//!
//! The linker relocates and constructs in one call. In between, the start-up code of every library
//! calls `__gmon_start__` if anything defines it, and that is where the new ones are taken over.

use super::{Lock, PerRank, exit, fail, parsing, replay};
use crate::program::elf::{self, Object};
use crate::program::{self, Module, application, host_calls, linker, mpi, sharing};
use crate::{arguments, resident, switch};
use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use xsim_base::context;

replacements! {
    "dlopen" => dlopen,
    "dlsym" => dlsym,
}

struct Opened {
    /// The objects that were loaded before the `dlopen` in progress.
    before: Vec<Object>,
    /// The modules that it has brought.
    arriving: Vec<Module>,
    modules: Vec<&'static Module>,
}

static OPENED: Lock<Opened> = Lock::new(Opened {
    before: Vec::new(),
    arriving: Vec::new(),
    modules: Vec::new(),
});
static AWAITING_CONSTRUCTORS: AtomicBool = AtomicBool::new(false);
static CONSTRUCTED: PerRank<Vec<&'static Module>> = PerRank::new();

pub fn before_library_constructors() {
    if AWAITING_CONSTRUCTORS.load(Relaxed) && context::on_scheduler_thread() {
        AWAITING_CONSTRUCTORS.store(false, Relaxed);
        OPENED.with(|opened| {
            opened.arriving = program::adopt(&elf::loaded(), |new| !opened.before.contains(new));
        });
    }
}

#[unsafe(naked)]
unsafe extern "C" fn dlopen(path: *const c_char, flags: c_int) -> *mut c_void {
    xsim_base::jump_with_caller!(open_for)
}

unsafe extern "C" fn open_for(path: *const c_char, flags: c_int, caller: usize) -> *mut c_void {
    let before = elf::loaded();
    let can_adopt = context::on_scheduler_thread();
    if can_adopt {
        OPENED.with(|opened| opened.before.clone_from(&before));
        AWAITING_CONSTRUCTORS.store(true, Relaxed);
    }
    // SAFETY: the caller's arguments. Other ranks may need the library after this one closes it.
    let handle = unsafe { linker::open_as(caller, path, flags | libc::RTLD_NODELETE) };
    let adopted = can_adopt && !AWAITING_CONSTRUCTORS.swap(false, Relaxed);
    if handle.is_null() || path.is_null() {
        return handle;
    }
    let objects = elf::loaded();
    let new = || objects.iter().filter(|object| !before.contains(object));
    if let Some(reason) = new().find_map(mpi::refusal) {
        fail(2, reason);
    }
    // SAFETY: the handle is new.
    let root = unsafe { linker::opened(&objects, handle) };
    let needed = sharing::dependencies_first(&objects, root.into_iter());
    let needed = Vec::from_iter(needed.into_iter().map(|index| &objects[index]));
    if adopted {
        admit(&objects, &needed);
    } else if let Some(object) = new().next() {
        let library = object.path.to_string_lossy();
        xsim_base::warn(format_args!(
            "the global variables of {library} are not private to each rank, \
             because a second thread loaded it or it lacks the usual start-up code"
        ));
    }
    let is_mpi = |object: &&Object| mpi::is_host(object) || sharing::calls_mpi(object, &objects);
    if replay::is_on() && flags & libc::RTLD_NOLOAD == 0 && needed.iter().any(is_mpi) {
        replay::end();
    }
    needed.into_iter().for_each(construct);
    handle
}

fn is_private(object: &Object) -> bool {
    application().objects().any(|own| own == object)
        || OPENED.with(|opened| opened.modules.iter().any(|module| module.object == *object))
}

/// Whether the code at `address` is of a library that a rank has opened. A signal handler may ask.
pub fn holds(address: usize) -> bool {
    let holds = |opened: &mut Opened| opened.modules.iter().any(|m| m.object.contains(address));
    OPENED.if_free(holds) == Some(true)
}

fn admit(objects: &[Object], needed: &[&Object]) {
    let mut modules = OPENED.with(|opened| std::mem::take(&mut opened.arriving));
    // The host MPI may have loaded C++'s runtime, which needs no constructing in each rank.
    let is_left_out = |object: &Object| {
        sharing::is_cloned(object)
            && needed.contains(&object)
            && !is_private(object)
            && modules.iter().all(|module| module.object != *object)
    };
    let left_out = program::adopt(objects, is_left_out);
    modules.extend(left_out);
    let modules = &*modules.leak();
    program::rebind(modules, super::replacement);
    modules
        .iter()
        .for_each(|module| super::counter::trap_reads(&module.object));
    let mut segments = program::segments(modules);
    segments.extend(parsing::variables(modules));
    if let Err(cause) = switch::with_bulk(|bulk| bulk.add(segments, resident::rank())) {
        fail(1, format_args!("out of memory for a library: {cause}"));
    }
    OPENED.with(|opened| opened.modules.extend(modules));
    sharing::warn_of_shared(modules.iter().map(|module| &module.object), is_private);
}

#[unsafe(naked)]
unsafe extern "C" fn dlsym(handle: *mut c_void, name: *const c_char) -> usize {
    xsim_base::jump_with_caller!(find_for)
}

/// Finds what an import of the name would be bound to. Who asks for the next definition wraps the
/// function, and may be what its replacement calls.
unsafe extern "C" fn find_for(handle: *mut c_void, name: *const c_char, caller: usize) -> usize {
    // SAFETY: the caller's arguments.
    let (found, name) = unsafe { (linker::find_as(caller, handle, name), CStr::from_ptr(name)) };
    if found == 0 {
        return 0;
    }
    let objects = elf::loaded();
    let Some(owner) = objects.iter().find(|object| object.contains(found)) else {
        return found;
    };
    // This time the program may find MPI without loading it.
    if replay::is_on() && sharing::is_simulator(owner) && host_calls::bare_name(name).is_some() {
        replay::end();
    }
    let ours = if mpi::is_host(owner) {
        let simulator = objects.iter().find(|object| sharing::is_simulator(object));
        let ours = simulator.and_then(|simulator| simulator.definition(name));
        ours.or_else(|| host_calls::stand_in(owner, name))
    } else if sharing::is_glibc(owner) && handle != libc::RTLD_NEXT {
        let mut definers = objects.iter().filter(|o| o.definition(name).is_some());
        super::replacement(name).filter(|_| definers.all(sharing::is_glibc))
    } else {
        None
    };
    ours.unwrap_or(found)
}

fn construct(object: &Object) {
    let is_it = |module: &&Module| module.object == *object;
    let found = OPENED.with(|opened| opened.modules.iter().copied().find(is_it));
    let is_new = |&module: &&'static Module| {
        CONSTRUCTED.with(|all| (!all.iter().any(is_it)).then(|| all.push(module)).is_some())
    };
    let Some(module) = found.filter(is_new) else {
        return;
    };
    for &destructor in module.destructors.iter().rev() {
        // SAFETY: a destructor ignores its arguments.
        exit::call_at_exit(unsafe { std::mem::transmute::<usize, exit::Destructor>(destructor) });
    }
    for &constructor in &module.constructors {
        // SAFETY: the module's dependencies have been constructed.
        unsafe { program::call(constructor, arguments::get()) };
    }
}
