//! Takes a program over before any of its code runs.
//!
//! The library is linked with `-z initfirst`, so its constructor precedes all others, even libc's.
//! A program that does not use MPI, such as a shell that was preloaded on the way, is left alone
//! unless it loads MPI later.

mod first;

pub use first::{Constructor, put_first};

use crate::program::elf::{self, Object, Place};
use crate::program::{self, APPLICATION, Application, allocators, fortran, sharing};
use crate::restart::{self, refuse};
use crate::{handover, process, system};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

type Main = unsafe extern "C" fn(c_int, *mut *mut c_char, *mut *mut c_char) -> c_int;

/// `argv` or `envp`.
pub type Vector = *const *const c_char;

/// Takes the process's arguments, and returns its exit status.
pub type Simulate = fn(Vec<CString>) -> i32;

static SIMULATE: OnceLock<Simulate> = OnceLock::new();

/// Has `simulate` called in place of the program's `main`.
///
/// # Safety
/// The caller is the library's constructor, and passes on the vectors that it was given.
pub unsafe fn take_over(simulate: Simulate, arguments: Vector, environment: Vector) {
    // If it has been put ahead of another library's, the linker calls it again in its own turn.
    static HAS_RUN: AtomicBool = AtomicBool::new(false);
    if HAS_RUN.swap(true, Relaxed) {
        return;
    }
    let objects = elf::loaded();
    if sharing::is_simulator(&objects[0]) {
        return;
    }
    // A replay has no program: the process only lends the library its `main`.
    // SAFETY: the caller's promise.
    if unsafe { entries(environment) }.any(|entry| entry.to_bytes().starts_with(b"XSIM_REPLAY=")) {
        SIMULATE.get_or_init(|| simulate);
        return;
    }
    // SAFETY: the caller's promise.
    let launch = || unsafe { (strings(arguments), strings(environment)) };
    // SAFETY: likewise.
    let loads_mpi_late = unsafe { entries(environment) }.any(restart::is_mark);
    if !loads_mpi_late && !is_linked_with_mpi(&objects) {
        if imports(&objects, |name| name == b"dlopen") && is_before_libc() {
            restart::prepare(launch(), &objects);
        }
        return;
    }
    if let Some(message) = system::refusal() {
        refuse(&message);
    }
    if !is_before_libc() {
        refuse("the library was loaded too late; link the program with -lxsim, or use xsim run");
    }
    handover::to_right_build(&objects, launch);
    if objects
        .iter()
        .any(|object| sharing::is_named(object, &["libasan.", "libtsan."]))
    {
        refuse(
            "the program was built with -fsanitize=address or thread, which cannot follow ranks",
        );
    }
    if allocators::has_own_heap(&objects[0]) {
        xsim_base::warn(
            "the program contains its own malloc, whose heap libc cannot follow from rank to rank; \
             link the allocator as a shared library",
        );
    }
    let mut constructors = objects[0].early_constructors();
    let modules = program::adopt(&objects, |_| true);
    let in_each_rank = modules.iter().filter(|m| !fortran::is_runtime(&m.object));
    constructors.extend(in_each_rank.flat_map(|module| &module.constructors));
    let destructors = modules.iter().rev().flat_map(|module| &module.destructors);
    let destructors = destructors.copied().collect();
    APPLICATION.get_or_init(|| Application {
        modules,
        constructors,
        destructors,
        main: OnceLock::new(),
        loads_mpi_late,
    });
    SIMULATE.get_or_init(|| simulate);
    claim_entry(&objects[0]);
    process::before_constructors();
}

/// # Safety
/// The vector ends in null, and it and its strings last.
unsafe fn entries<'a>(vector: Vector) -> impl Iterator<Item = &'a CStr> {
    // SAFETY: the caller's promise.
    (0..)
        .map_while(move |index| unsafe { (*vector.add(index)).as_ref().map(|s| CStr::from_ptr(s)) })
}

/// # Safety
/// The vector ends in null.
unsafe fn strings(vector: Vector) -> Vec<CString> {
    // SAFETY: the caller's promise.
    unsafe { entries(vector) }.map(CStr::to_owned).collect()
}

fn is_before_libc() -> bool {
    // SAFETY: reads a pointer, which libc's constructor sets.
    unsafe { libc::environ }.is_null()
}

/// Stands in for `__gmon_start__`, which the start-up code of every library calls.
pub extern "C" fn before_library_constructors() {
    match APPLICATION.get() {
        Some(_) => process::before_library_constructors(),
        None => restart::look_at_new_libraries(),
    }
}

/// A tool that is preloaded may call MPI, and comes with every shell on the way too.
fn is_linked_with_mpi(objects: &[Object]) -> bool {
    let mut linked = sharing::dependencies_first(objects, [0].into_iter()).into_iter();
    linked.any(|index| sharing::calls_mpi(&objects[index], objects))
}

/// Leaves out the simulator and what it needs.
fn objects_of_program(objects: &[Object]) -> impl Iterator<Item = &Object> {
    let simulator = objects.iter().position(sharing::is_simulator);
    let ours = sharing::dependencies_first(objects, simulator.into_iter());
    let theirs = (0..objects.len()).filter(move |index| !ours.contains(index));
    theirs.map(|index| &objects[index])
}

fn imports(objects: &[Object], matches: impl Fn(&[u8]) -> bool) -> bool {
    let mut imports = objects_of_program(objects).flat_map(Object::imports);
    imports.any(|import| matches(import.name.to_bytes()))
}

/// When only one of the program's libraries links the simulator, libc comes first in the search.
fn claim_entry(executable: &Object) {
    for import in executable.imports() {
        if let (Place::Slot(slot), true) = (import.place, import.name == c"__libc_start_main") {
            // SAFETY: it is the function that the slot names.
            unsafe { executable.patch(slot, start_main as *const () as usize) };
        }
    }
}

type StartMain = unsafe extern "C" fn(
    Main,
    c_int,
    *mut *mut c_char,
    *const c_void,
    *const c_void,
    *const c_void,
    *const c_void,
) -> c_int;

/// What every program's entry point calls.
///
/// # Safety
/// The arguments are those of glibc's function `__libc_start_main`.
pub unsafe extern "C" fn start_main(
    mut main: Main,
    count: c_int,
    vector: *mut *mut c_char,
    mut init: *const c_void,
    mut fini: *const c_void,
    linker_fini: *const c_void,
    stack_end: *const c_void,
) -> c_int {
    if let Some(application) = APPLICATION.get() {
        application.main.get_or_init(|| main as usize);
    }
    if SIMULATE.get().is_some() {
        // Older executables pass functions here that would run their constructors.
        (main, init, fini) = (simulate, std::ptr::null(), std::ptr::null());
    }
    // SAFETY: libc's function has this signature, and gets what the entry point passed.
    unsafe {
        let libc = libc::dlopen(c"libc.so.6".as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        let real = libc::dlsym(libc, c"__libc_start_main".as_ptr());
        let real = std::mem::transmute::<*mut c_void, StartMain>(real);
        real(main, count, vector, init, fini, linker_fini, stack_end)
    }
}

unsafe extern "C" fn simulate(_: c_int, vector: *mut *mut c_char, _: *mut *mut c_char) -> c_int {
    let simulate = SIMULATE.get().expect("the program has been taken over");
    // SAFETY: these are the process's arguments.
    simulate(unsafe { strings(vector.cast()) })
}
