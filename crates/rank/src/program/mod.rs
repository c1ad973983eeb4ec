//! The application's executable and libraries, taken over from the dynamic linker.
//!
//! The linker never runs their constructors or destructors: each rank does. Their calls to the
//! parts of libc that hold a process's state are redirected by rewriting their import slots, so the
//! simulator, the host MPI and libc itself keep the real functions.

pub mod allocators;
pub mod application;
pub mod elf;
pub mod fortran;
pub mod host_calls;
pub mod linker;
pub mod mpi;
mod precedence;
pub mod sharing;
pub mod symbols;

pub use application::{APPLICATION, Application, RESTARTED, application, imports, loads_mpi_late};
pub use linker::{lookup, original};

use super::globals::Segment;
use super::memory::Span;
use elf::{Object, Place};
use sharing::Sharing;
use std::ffi::{CStr, c_char, c_int};

/// Variables of libc that a program may assign, and that a rank therefore owns once the linker
/// has moved them into the executable.
const ASSIGNABLE: [&CStr; 5] = [c"stdin", c"stdout", c"stderr", c"environ", c"__environ"];

/// An executable or library of which each rank has its own copy.
pub struct Module {
    pub object: Object,
    pub constructors: Vec<usize>,
    pub destructors: Vec<usize>,
}

/// What to bind an imported name to, if not to its usual definition.
pub type Replacements = fn(&CStr) -> Option<usize>;

/// Takes over the objects that `wanted` accepts, unless they are shared. None of them may have
/// been constructed yet. Dependencies come first in the result.
pub fn adopt(objects: &[Object], wanted: impl Fn(&Object) -> bool) -> Vec<Module> {
    let sharing = sharing::classify(objects);
    let order = sharing::dependencies_first(objects, (0..objects.len()).rev());
    let adopted = order
        .into_iter()
        .filter(|&index| sharing[index] != Sharing::Shared && wanted(&objects[index]));
    let module = |index: usize| {
        let object = objects[index].clone();
        let (mut constructors, mut destructors) = (Vec::new(), Vec::new());
        if sharing[index] == Sharing::Private {
            (constructors, destructors) = (object.constructors(), object.destructors());
            object.disarm();
        }
        Module {
            object,
            constructors,
            destructors,
        }
    };
    adopted.map(module).collect()
}

/// Redirects the modules' imports, except those that the application defines for itself.
///
/// MPI's functions are bound at once. Otherwise the first rank to make each call would look it up
/// for all, and that would count as its compute time.
pub fn rebind(modules: &[Module], replacement: Replacements) {
    let objects = elf::loaded();
    let (executable, sharing) = (&objects[0], sharing::classify(&objects));
    // An executable that is not position-independent answers for functions that it only imports.
    let definition = |name: &CStr| match lookup(name) {
        stub if executable.contains(stub) && executable.imports().any(|i| i.name == name) => {
            original(name)
        }
        address => address,
    };
    let is_applications = |address: usize| {
        let mut objects = objects.iter().zip(&sharing);
        objects.any(|(object, &sharing)| {
            sharing == Sharing::Private && object.contains(address) && !fortran::is_runtime(object)
        })
    };
    host_calls::intercept(modules, &objects);
    precedence::restore(modules, &objects, &sharing);
    let simulator = objects.iter().find(|o| sharing::is_simulator(o));
    let target = |object: &Object, name: &CStr, slot: usize| match replacement(name) {
        // It must not call such a stub. Any other slot may hold a hook of the host MPI's.
        Some(_) if sharing::is_simulator(object) => {
            Some(definition(name)).filter(|&usual| usual != lookup(name))
        }
        Some(ours) => {
            let usual = definition(name);
            Some(if is_applications(usual) { usual } else { ours })
        }
        None if is_unbound_mpi_call(object, name, slot) => {
            Some(lookup(name)).filter(|&at| simulator.is_some_and(|s| s.contains(at)))
        }
        None => None,
    };
    for object in simulator
        .into_iter()
        .chain(modules.iter().map(|m| &m.object))
    {
        for import in object.imports() {
            if let Place::Slot(slot) = import.place
                && let Some(address) = target(object, import.name, slot)
            {
                // SAFETY: it is the function that the slot names, or a replacement with its signature.
                unsafe { object.patch(slot, address) };
            }
        }
    }
}

fn is_unbound_mpi_call(object: &Object, name: &CStr, slot: usize) -> bool {
    let name = name.to_bytes();
    let name = name
        .strip_prefix(b"P")
        .or(name.strip_prefix(b"p"))
        .unwrap_or(name);
    // SAFETY: a slot is a word of the object. One that is still unbound points back into it.
    (name.starts_with(b"MPI_") || name.starts_with(b"mpi_"))
        && object.contains(unsafe { (slot as *const usize).read_unaligned() })
}

/// The variables of the modules.
pub fn segments(modules: &[Module]) -> Vec<Segment> {
    let is_private = |address| modules.iter().any(|module| module.object.contains(address));
    let segments = modules.iter().flat_map(|m| m.segments(is_private));
    let segments = segments.collect();
    // SAFETY: only forgets the look-ups that failed, which the application must not hear of.
    unsafe { libc::dlerror() };
    segments
}

impl Module {
    fn segments(&self, is_private: impl Fn(usize) -> bool) -> Vec<Segment> {
        let mut holes: Vec<Span> = self.object.linker_tables().collect();
        let mut copies = Vec::new();
        for import in self.object.imports() {
            if let Place::Copy(span) = import.place {
                copies.push(span.end);
                if !ASSIGNABLE.contains(&import.name) && !is_private(original(import.name)) {
                    holes.push(span);
                }
            }
        }
        let mut segments = Vec::new();
        for (whole, from_file) in self.object.writable() {
            let copied = copies.iter().filter(|&end| whole.contains(&(end - 1)));
            let zero_from = copied.fold(from_file, |a, &b| a.max(b));
            let parts = without(whole, &mut holes).into_iter();
            segments.extend(parts.map(|span| Segment { span, zero_from }));
        }
        segments.extend(self.object.thread_locals().map(Segment::from));
        segments
    }
}

fn without(whole: Span, holes: &mut [Span]) -> Vec<Span> {
    holes.sort_by_key(|hole| hole.start);
    let (mut parts, mut start) = (Vec::new(), whole.start);
    for hole in holes {
        parts.push(start..hole.start.min(whole.end));
        start = start.max(hole.end);
    }
    parts.push(start..whole.end);
    parts.retain(|part| !part.is_empty());
    parts
}

/// What `main` and constructors receive.
#[derive(Clone, Copy)]
pub struct Arguments {
    pub count: c_int,
    pub vector: *mut *mut c_char,
}

/// Calls a constructor, a destructor or `main`.
///
/// # Safety
/// `function` is one of those, and its turn has come.
#[inline(always)]
pub unsafe fn call(function: usize, arguments: Arguments) -> c_int {
    type Entry = unsafe extern "C" fn(c_int, *mut *mut c_char, *mut *mut c_char) -> c_int;
    // SAFETY: such functions take these arguments or fewer, all in registers.
    unsafe {
        let function = std::mem::transmute::<usize, Entry>(function);
        function(arguments.count, arguments.vector, libc::environ)
    }
}
