//! Takes a program over before any of its code runs.
//!
//! The library is linked with `-z initfirst`, so its constructor precedes all others, even libc's.
//! A program that does not use MPI, such as a shell that was preloaded on the way, is left alone.

use crate::process;
use crate::program::elf::{self, Object, Place};
use crate::program::{self, APPLICATION, Application, fortran, sharing};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::sync::OnceLock;

type Main = unsafe extern "C" fn(c_int, *mut *mut c_char, *mut *mut c_char) -> c_int;

/// Takes the process's arguments, and returns its exit status.
pub type Simulate = fn(Vec<CString>) -> i32;

static SIMULATE: OnceLock<Simulate> = OnceLock::new();

/// Has `simulate` called in place of the program's `main`.
///
/// # Safety
/// The caller is the library's constructor.
pub unsafe fn take_over(simulate: Simulate) {
    let objects = elf::loaded();
    if sharing::is_simulator(&objects[0]) || !uses_mpi(&objects) {
        return;
    }
    // SAFETY: reads a pointer, which libc's constructor sets.
    if !unsafe { libc::environ }.is_null() {
        refuse("the library was loaded too late; link the program with -lxsim, or use xsim run");
    }
    if let Some(message) = objects.iter().find_map(sharing::other_mpi) {
        refuse(&message);
    }
    if objects
        .iter()
        .any(|object| sharing::is_named(object, &["libasan.", "libtsan."]))
    {
        refuse(
            "the program was built with -fsanitize=address or thread, which cannot follow ranks",
        );
    }
    let imports_malloc = objects[0].imports().any(|import| import.name == c"malloc");
    if objects[0].contains(program::lookup(c"malloc")) && !imports_malloc {
        xsim_base::warn(
            "the program contains its own malloc, whose heap libc cannot follow from rank to rank; \
             link the allocator as a shared library",
        );
    }
    if cfg!(feature = "openmpi") && is_relinked_from_mpich(&objects) {
        refuse(
            "the program was built for MPICH, but this build of xsim is for Open MPI; build the \
             program with Open MPI's compilers, or link it with xsim's build for MPICH",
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
    });
    SIMULATE.get_or_init(|| simulate);
    claim_entry(&objects[0]);
    process::before_constructors();
}

fn uses_mpi(objects: &[Object]) -> bool {
    let is_mpi = |name: &[u8]| {
        let name = name.strip_prefix(b"P").unwrap_or(name);
        [&b"MPI_"[..], b"mpi_init", b"xsim_"]
            .iter()
            .any(|prefix| name.starts_with(prefix))
    };
    let is_needed = |library: &Object| objects_of_program(objects).any(|user| user.needs(library));
    let mut libraries = objects
        .iter()
        .filter(|o| sharing::is_mpi(o) || sharing::is_simulator(o));
    libraries.any(is_needed) || imports(objects, is_mpi)
}

/// Leaves out the simulator and what it needs, which for Open MPI includes the host's library.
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

/// Relinking drops MPICH's libraries from a program. One that was built for Open MPI cannot ask
/// for its rank without naming one of that MPI's objects, or converting Fortran's handle.
fn is_relinked_from_mpich(objects: &[Object]) -> bool {
    imports(objects, |name| name == b"MPI_Comm_rank")
        && !imports(objects, |name| {
            name.starts_with(b"ompi_") || name.ends_with(b"MPI_Comm_f2c")
        })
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

/// Ends the process before it has begun.
fn refuse(reason: &str) -> ! {
    eprintln!("xsim: {reason}");
    // SAFETY: there is nothing to clean up.
    unsafe { libc::_exit(2) }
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

unsafe extern "C" fn simulate(
    count: c_int,
    vector: *mut *mut c_char,
    _: *mut *mut c_char,
) -> c_int {
    // SAFETY: these are the process's arguments.
    let argument = |index| unsafe { CStr::from_ptr(*vector.add(index)) }.to_owned();
    let simulate = SIMULATE.get().expect("the program has been taken over");
    simulate((0..count as usize).map(argument).collect())
}
