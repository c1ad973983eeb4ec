//! Which loaded objects every rank has its own copy of.

use super::elf::Object;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    /// One copy for the native process.
    Shared,
    /// Each rank starts from a copy that was constructed once.
    Cloned,
    /// Each rank constructs a copy of its own.
    Private,
}

/// These, and whatever they load, serve the whole native process.
const FOUNDATIONS: &[&str] = &[
    // The C library and its family.
    "linux-vdso.",
    "ld-linux",
    "libc.so",
    "libm.so",
    "libmvec.so",
    "libdl.so",
    "librt.so",
    "libpthread.so",
    "libutil.so",
    "libresolv.so",
    "libnss_",
    "libgcc_s.so",
    "libquadmath.so",
    // The host MPI, and what it may yet load and would then use from threads of its own.
    "libmpich.so",
    "libmpi.so",
    "libhwloc.so",
    "libnuma.so",
    "libucp.so",
    "libpmix.so",
];

/// The host's Fortran layers, which the simulator replaces. The runtime they load stays private.
const HOST_BINDINGS: &[&str] = &[
    "libmpichfort.so",
    "libmpifort.so",
    "libmpi_mpifh",
    "libmpi_use",
];

/// Its constructors take 70 KiB of heap for reporting that the heap is full, and little else.
const CLONED: &[&str] = &["libstdc++.so"];

pub fn is_named(object: &Object, prefixes: &[&str]) -> bool {
    let name = object.name();
    prefixes.iter().any(|p| name.starts_with(p.as_bytes()))
}

pub fn is_simulator(object: &Object) -> bool {
    object.contains(is_simulator as *const () as usize)
}

pub fn classify(objects: &[Object]) -> Vec<Sharing> {
    let allocator = super::lookup(c"malloc");
    let is_foundation = |object: &Object| {
        !object.is_executable()
            && (is_named(object, FOUNDATIONS) || is_simulator(object) || object.contains(allocator))
    };
    let mut shared = vec![false; objects.len()];
    let roots = (0..objects.len()).filter(|&index| is_foundation(&objects[index]));
    for index in dependencies_first(objects, roots) {
        shared[index] = true;
    }
    let sharing = |(object, shared)| {
        if is_named(object, CLONED) {
            Sharing::Cloned
        } else if shared || is_named(object, HOST_BINDINGS) {
            Sharing::Shared
        } else {
            Sharing::Private
        }
    };
    objects.iter().zip(shared).map(sharing).collect()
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

/// The libraries by which a program's MPI is known.
const MPI_LIBRARIES: [(&str, &[&str]); 2] = [
    ("MPICH", &["libmpich", "libmpi.so.12", "libmpifort.so.12"]),
    ("Open MPI", &["libmpi.so.40", "libmpi.so.20", "libmpi_"]),
];
const OUR_MPI: usize = cfg!(feature = "openmpi") as usize;

pub fn is_mpi(object: &Object) -> bool {
    let mut libraries = MPI_LIBRARIES.iter();
    libraries.any(|(_, names)| is_named(object, names))
}

/// Why the program cannot be simulated, if `object` shows that it was built for another MPI.
pub fn other_mpi(object: &Object) -> Option<String> {
    let (ours, (theirs, names)) = (MPI_LIBRARIES[OUR_MPI].0, MPI_LIBRARIES[1 - OUR_MPI]);
    is_named(object, names).then(|| {
        let library = object.path.to_string_lossy();
        format!(
            "the program was built for {theirs} (it loads {library}), but this build of xsim is \
             for {ours}; build the program with {ours}'s compilers, or use xsim's build for {theirs}"
        )
    })
}
