//! Which loaded objects every rank has its own copy of.
//!
//! A name alone never makes a library shared: the application may have one that is called the same.

use super::elf::Object;
use super::{allocators, mpi};
use std::ffi::CStr;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    /// One copy for the native process.
    Shared,
    /// Each rank starts from a copy that was constructed once.
    Cloned,
    /// Each rank constructs a copy of its own.
    Private,
}

/// How a library's name starts, and a symbol that it defines.
type Known = (&'static str, &'static CStr);

/// The compiler's support, which registers itself with libc.
const COMPILER_SUPPORT: &[Known] = &[
    ("libgcc_s.so", c"_Unwind_RaiseException"),
    ("libquadmath.so", c"quadmath_snprintf"),
];

/// What the host MPI may yet load, and would then use from threads of its own.
const HOST_SUPPORT: &[Known] = &[
    ("libhwloc.so", c"hwloc_topology_init"),
    ("libnuma.so", c"numa_available"),
    ("libucp.so", c"ucp_init_version"),
    ("libpmix.so", c"PMIx_Init"),
];

/// Its constructors take 70 KiB of heap for reporting that the heap is full, and little else.
const CLONED: &[Known] = &[("libstdc++.so", c"__cxa_allocate_exception")];

/// The compiler's start-up code gives every library up to this many bytes of variables.
const NO_VARIABLES: usize = 16;

pub fn is_named(object: &Object, prefixes: &[&str]) -> bool {
    let name = object.name();
    prefixes.iter().any(|p| name.starts_with(p.as_bytes()))
}

fn is_one_of(object: &Object, known: &[Known]) -> bool {
    let is_it =
        |&(name, symbol): &Known| is_named(object, &[name]) && object.definition(symbol).is_some();
    known.iter().any(is_it)
}

pub fn is_simulator(object: &Object) -> bool {
    object.contains(is_simulator as *const () as usize)
}

pub fn is_cloned(object: &Object) -> bool {
    is_one_of(object, CLONED)
}

/// The C library and its family define glibc's symbol versions and no others. The kernel's own
/// library counts as one of them.
pub fn is_glibc(object: &Object) -> bool {
    let mut versions = object.versions().peekable();
    versions.peek().is_some()
        && versions.all(|name| name.starts_with(b"GLIBC_") || name.starts_with(b"LINUX_"))
}

/// Whether it is part of the system under the application, which every process shares.
pub fn is_system(object: &Object) -> bool {
    !object.is_executable()
        && (is_glibc(object)
            || is_simulator(object)
            || is_one_of(object, COMPILER_SUPPORT)
            || mpi::is_host(object))
}

/// Whether it is linked with the host MPI or the simulator, or leaves that to another object.
pub fn calls_mpi(object: &Object, loaded: &[Object]) -> bool {
    let is_mpi = |name: &[u8]| {
        let name = name.strip_prefix(b"P").unwrap_or(name);
        [&b"MPI_"[..], b"mpi_init", b"xsim_"]
            .iter()
            .any(|prefix| name.starts_with(prefix))
    };
    let mut libraries = loaded.iter().filter(|o| mpi::is_host(o) || is_simulator(o));
    libraries.any(|library| object.needs(library))
        || object.imports().any(|i| is_mpi(i.name.to_bytes()))
}

pub fn classify(objects: &[Object]) -> Vec<Sharing> {
    let allocators = allocators::with_own_heap(objects);
    // These, and whatever they load, serve the whole native process. The simulator replaces the
    // host's Fortran layers, so the runtime that they load stays private.
    let is_foundation = |object: &Object| {
        is_system(object) && !mpi::is_fortran_layer(object)
            || is_one_of(object, HOST_SUPPORT)
            || allocators.contains(object)
    };
    let mut shared = vec![false; objects.len()];
    let roots = (0..objects.len()).filter(|&index| is_foundation(&objects[index]));
    for index in dependencies_first(objects, roots) {
        shared[index] = true;
    }
    let sharing = |(object, shared)| {
        if is_cloned(object) {
            Sharing::Cloned
        } else if shared || mpi::is_fortran_layer(object) {
            Sharing::Shared
        } else {
            Sharing::Private
        }
    };
    objects.iter().zip(shared).map(sharing).collect()
}

/// Warns of each shared library whose variables `users` may take for their rank's own.
pub fn warn_of_shared<'a>(
    users: impl Iterator<Item = &'a Object>,
    is_private: impl Fn(&Object) -> bool,
) {
    static WARNED: parking_lot::Mutex<Vec<Object>> = parking_lot::Mutex::new(Vec::new());
    let objects = super::elf::loaded();
    let allocators = allocators::with_own_heap(&objects);
    // The host's C++ classes are private, but no part of the application.
    let users =
        users.filter(|user| !is_named(user, &["libmpi_cxx.so", "libmpichcxx.so", "libmpicxx"]));
    let names = Vec::from_iter(users.flat_map(Object::imports).map(|import| import.name));
    let is_needed_by_allocator = |object| allocators.iter().any(|a| a == object || a.needs(object));
    for library in objects.iter().filter(|o| !is_system(o) && !is_private(o)) {
        let cause = match is_needed_by_allocator(library) {
            true => "it is part of a replacement for malloc",
            false if library.variable_bytes() > NO_VARIABLES => "the host MPI uses it too",
            false => continue,
        };
        // What libc or C++'s runtime defines too, such as `malloc`, is the allocator's job.
        let is_only_here = |name: &&&CStr| {
            let mut definers = objects[1..].iter().filter(|o| o.definition(name).is_some());
            library.definition(name).is_some() && definers.all(|definer| definer == library)
        };
        if let Some(name) = names.iter().find(is_only_here)
            && !WARNED.lock().contains(library)
        {
            WARNED.lock().push(library.clone());
            let (library, name) = (library.path.to_string_lossy(), name.to_string_lossy());
            xsim_base::warn(format_args!(
                "the ranks share the global variables of {library}, because {cause}; \
                 the program uses its {name}"
            ));
        }
    }
}

/// The indexes of `roots` and all that they need, each after its dependencies.
pub fn dependencies_first(objects: &[Object], roots: impl Iterator<Item = usize>) -> Vec<usize> {
    fn visit(objects: &[Object], index: usize, seen: &mut [bool], order: &mut Vec<usize>) {
        if std::mem::replace(&mut seen[index], true) {
            return;
        }
        for other in (0..objects.len()).rev() {
            if !seen[other] && objects[index].needs(&objects[other]) {
                visit(objects, other, seen, order);
            }
        }
        order.push(index);
    }
    let (mut seen, mut order) = (vec![false; objects.len()], Vec::new());
    roots.for_each(|root| visit(objects, root, &mut seen, &mut order));
    order
}
