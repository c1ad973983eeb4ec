//! Tells a real MPI's libraries from the application's, and one MPI from the other.

use super::elf::Object;
use std::ffi::CStr;
use xsim_host::{Flavour, MPICH, OPEN_MPI, OTHER, OURS};

/// A library that wraps MPI calls the profiling names, and one that stands in for it has none.
fn defines_any(object: &Object, names: &[&CStr]) -> bool {
    object.name().starts_with(b"libmpi") && names.iter().any(|n| object.definition(n).is_some())
}

pub fn is_c_library(object: &Object) -> bool {
    defines_any(object, &[c"PMPI_Init"])
}

pub fn is_fortran_layer(object: &Object) -> bool {
    let names = [
        c"pmpi_init_",
        c"pmpi_init_f08_",
        c"pmpi_sizeof_real32_scalar_",
    ];
    defines_any(object, &names) && !is_c_library(object)
}

pub fn is_host(object: &Object) -> bool {
    is_c_library(object) || is_fortran_layer(object)
}

/// Symbols come before names: Open MPI 1 had the name that MPICH has now.
fn flavour_of(library: &Object) -> Option<&'static Flavour> {
    let marks = [(c"ompi_mpi_comm_world", OPEN_MPI), (c"MPIR_Dup_fn", MPICH)];
    let mut marked = marks.into_iter();
    let marked = marked.find_map(|(mark, flavour)| library.definition(mark).and(Some(flavour)));
    marked.or_else(|| Flavour::of_library(&String::from_utf8_lossy(library.name())))
}

/// Why no build can simulate a program that loads `object`, if none can.
pub fn unsupported(object: &Object) -> Option<String> {
    xsim_host::unsupported_abi(&String::from_utf8_lossy(object.name())).or_else(|| {
        (is_c_library(object) && flavour_of(object).is_none()).then(|| {
            let library = object.path.to_string_lossy();
            format!("the program loads {library}, which has neither MPICH's ABI nor Open MPI's")
        })
    })
}

/// Why this build cannot simulate a program that loads `object`, if it cannot.
pub fn refusal(object: &Object) -> Option<String> {
    unsupported(object).or_else(|| {
        (is_c_library(object) && flavour_of(object) == Some(OTHER)).then(|| {
            let (ours, theirs, option) = (OURS.name, OTHER.name, OTHER.suffix);
            let library = object.path.to_string_lossy();
            format!(
                "the program loads {theirs} ({library}), but has begun under xsim's build for \
                 {ours}; build all its parts with one MPI, or use xsim run --mpi {option}"
            )
        })
    })
}

/// The MPI that an object shows its program to be built for, and how it shows that. Relinking drops
/// MPI's libraries from a program, but leaves the common blocks that Fortran's header declares.
pub fn evidence(object: &Object) -> Option<(&'static Flavour, String)> {
    let file = || object.file().display().to_string();
    if is_c_library(object) {
        return Some((flavour_of(object)?, format!("it loads {}", file())));
    }
    let mut blocks = [(c"mpi_fortran_bottom_", OPEN_MPI), (c"mpipriv1_", MPICH)].into_iter();
    let (_, flavour) = blocks.find(|(block, _)| object.definition(block).is_some())?;
    Some((flavour, format!("{} has its Fortran constants", file())))
}

/// For a program with no other evidence. One that was built for Open MPI cannot use a communicator
/// without loading that MPI for its objects, or converting Fortran's handle.
pub fn is_relinked_from_mpich(objects: &[&Object]) -> bool {
    let imports = |matches: fn(&[u8]) -> bool| {
        let mut imports = objects.iter().flat_map(|object| object.imports());
        imports.any(|import| matches(import.name.to_bytes()))
    };
    imports(|name| name.starts_with(b"MPI_Comm_") || name == b"MPI_Barrier")
        && !imports(|name| name.starts_with(b"ompi_") || name.ends_with(b"MPI_Comm_f2c"))
}
