//! The application's own functions that have MPI's names.
//!
//! A preloaded simulator comes before every library, and has Fortran's names even where the host's
//! Fortran library is not loaded. So it would hide a profiling library's `MPI_Send`, or a function
//! that merely happens to be called `mpi_send`, as Rmpi's are.

use super::elf::{Object, Place};
use super::sharing::{self, Sharing};
use super::{Module, application};
use std::ffi::CStr;

fn is_of_mpi(name: &CStr) -> bool {
    let start = name.to_bytes().get(..4);
    start.is_some_and(|start| start.eq_ignore_ascii_case(b"mpi_"))
}

/// Binds the modules to those that they would find if the simulator were not in front.
pub fn restore(modules: &[Module], objects: &[Object], sharing: &[Sharing]) {
    let Some(simulator) = objects.iter().find(|o| sharing::is_simulator(o)) else {
        return;
    };
    // One that is preloaded too is not in its place in the link.
    let is_linked = objects.iter().any(|object| object.needs(simulator))
        && objects[0]
            .first_needed(objects)
            .is_none_or(|first| objects.iter().position(|o| o == simulator) >= Some(first));
    let is_global = |object: &Object| application().objects().any(|own| own == object);
    let is_adopted = |object: &Object| modules.iter().any(|module| module.object == *object);
    // The simulator's Fortran layer calls the C names, as MPICH's does.
    let users = objects.iter().enumerate();
    for (index, user) in users.filter(|(_, user)| is_adopted(user) || *user == simulator) {
        let mut references = user
            .references(true)
            .filter(|r| is_of_mpi(r.name))
            .peekable();
        if references.peek().is_none() {
            continue;
        }
        let needed = sharing::dependencies_first(objects, [index].into_iter());
        let is_searched = |&at: &usize| match sharing[at] {
            Sharing::Private => needed.contains(&at) || is_global(&objects[at]),
            _ => is_linked || objects[at] != *simulator,
        };
        let searched = Vec::from_iter((0..objects.len()).filter(is_searched));
        for reference in references {
            let definition = |&at: &usize| Some((at, objects[at].definition(reference.name)?));
            if let Place::Slot(slot) = reference.place
                && simulator.definition(reference.name).is_some()
                && let Some((at, address)) = searched.iter().find_map(definition)
                && sharing[at] == Sharing::Private
                && objects[at].code().any(|code| code.contains(&address))
            {
                // SAFETY: it is the function that the slot names.
                unsafe { user.patch(slot, address) };
            }
        }
    }
}
