//! The names under which a host's libraries export a function.

use crate::language::Language;
use crate::row::{Row, RowOption};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Host {
    Mpich,
    OpenMpi,
}

pub fn symbols(row: &Row, language: Language, host: Host) -> Vec<String> {
    let mut names = vec![row.name.clone()];
    if host == Host::OpenMpi && row.has(RowOption::Mpix) {
        names.push(row.name.replace("MPI_", "MPIX_"));
    }
    if host == Host::OpenMpi && row.has(RowOption::Cptr) && language.is_fortran() {
        names.push(format!("{}_cptr", row.name));
    }
    let spell = |name: String| match language {
        Language::C => vec![format!("P{name}"), name],
        Language::LargeCount => vec![format!("P{name}_c"), format!("{name}_c")],
        Language::Fortran | Language::OldFortran => fortran_symbols(&name, host),
    };
    names.into_iter().flat_map(spell).collect()
}

/// Fortran compilers differ in case and underscores, and the hosts serve them all.
pub fn fortran_symbols(name: &str, host: Host) -> Vec<String> {
    let mut symbols = Vec::new();
    for name in [name, &format!("P{name}")] {
        symbols.extend(["", "_", "__"].map(|suffix| name.to_lowercase() + suffix));
        symbols.push(name.to_uppercase());
        if host == Host::OpenMpi {
            symbols.extend([format!("{name}_f"), format!("{name}_f08")]);
        }
    }
    if host == Host::OpenMpi {
        // What Open MPI's `mpi_f08` library calls.
        symbols.push(format!("o{}_f", name.to_lowercase()));
    }
    symbols
}
