//! Keeps the application's MPI calls from the real MPI, and that one's own calls from the simulator.
//!
//! The simulator's exports hide the host's, but a newer host has functions that it does not export.
//! An import of one is bound to a stand-in, which stops the run if it is ever called.

use super::elf::{self, Object, Place};
use super::{Module, mpi};
use parking_lot::Mutex;
use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use xsim_base::arch::{NUMBERED_ENTRIES, numbered_entry};

/// The function of each stand-in.
static MISSING: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// The name without the letter of a profiling interface, if it is one of MPI's.
pub fn bare_name(symbol: &CStr) -> Option<&str> {
    let name = symbol.to_str().ok()?;
    let bare = name.strip_prefix(['P', 'p', 'Q']).unwrap_or(name);
    let (family, _) = bare.split_once('_')?;
    let mut families = ["MPI", "MPIX", "MPII"].into_iter();
    families
        .any(|known| family.eq_ignore_ascii_case(known))
        .then_some(bare)
}

fn function_of(library: &Object, name: &CStr) -> Option<usize> {
    let address = library.definition(name)?;
    let is_code = library.code().any(|code| code.contains(&address));
    is_code.then_some(address)
}

fn stop(number: usize) -> ! {
    let name = MISSING.lock()[number].clone();
    xsim_base::failure::unimplemented(&name)
}

/// What to call in place of `owner`'s symbol, if that is an MPI function of the host's C library.
/// Its other libraries are layers over that one.
pub fn stand_in(owner: &Object, symbol: &CStr) -> Option<usize> {
    let name = bare_name(symbol).filter(|_| mpi::is_c_library(owner))?;
    function_of(owner, symbol)?;
    let mut missing = MISSING.lock();
    let known = missing.iter().position(|known| known == name);
    let number = known.unwrap_or_else(|| {
        missing.push(name.to_owned());
        missing.len() - 1
    });
    if number >= NUMBERED_ENTRIES {
        xsim_base::fail(2, "the program imports too many unknown MPI functions");
    }
    Some(numbered_entry(number, stop))
}

/// Binds the modules, and the host's Fortran layers, to stand-ins where they would reach the host.
pub fn intercept(modules: &[Module], objects: &[Object]) {
    let layers = objects.iter().filter(|o| mpi::is_fortran_layer(o));
    for user in layers.chain(modules.iter().map(|module| &module.object)) {
        for import in user.imports().filter(|i| bare_name(i.name).is_some()) {
            if let Place::Slot(slot) = import.place
                && let Some(owner) = objects.iter().find(|o| o.definition(import.name).is_some())
                && let Some(stand_in) = stand_in(owner, import.name)
            {
                // SAFETY: a stand-in ignores its arguments, and does not return.
                unsafe { user.patch(slot, stand_in) };
            }
        }
    }
}

/// Parts of an MPI are written in terms of its public functions, whose names the simulator has.
pub fn bind_host_to_itself() {
    for host in elf::loaded().iter().filter(|o| mpi::is_c_library(o)) {
        let references = host.references(true);
        for reference in references.filter(|r| bare_name(r.name).is_some()) {
            if let Place::Slot(slot) = reference.place
                && let Some(own) = function_of(host, reference.name)
            {
                // SAFETY: it is the function that the slot names.
                unsafe { host.patch(slot, own) };
            }
        }
    }
}

/// The C library of the program's MPI, if it is loaded.
pub fn host_library() -> Option<PathBuf> {
    let library = elf::loaded().into_iter().find(mpi::is_c_library)?;
    Some(OsStr::from_bytes(library.path.to_bytes()).into())
}
