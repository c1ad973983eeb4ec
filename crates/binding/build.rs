//! Takes the constants and handles from `abi/`, and the list of calls from the API table.

use std::error::Error;
use std::path::{Path, PathBuf};

const OPEN_MPI: bool = cfg!(feature = "openmpi");

fn rows<const COLUMNS: usize>(table: &str) -> impl Iterator<Item = [&str; COLUMNS]> {
    let lines = table.lines();
    let rows = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    rows.map(|line| {
        let words = Vec::from_iter(line.split_whitespace()).try_into();
        words.unwrap_or_else(|_| panic!("expected {COLUMNS} columns in `{line}`"))
    })
}

fn constants() -> String {
    let constant = |[name, mpich, open_mpi]: [&str; 3]| {
        let value = if OPEN_MPI { open_mpi } else { mpich };
        format!("pub const {name}: i32 = {value};\n")
    };
    let table = include_str!("abi/constants.txt");
    rows(table).map(constant).collect()
}

fn handles() -> String {
    let (mut source, mut objects) = (String::new(), Vec::new());
    for [name, mpich, object, fortran] in rows(include_str!("abi/handles.txt")) {
        let value = match OPEN_MPI {
            true => format!("super::Predefined::new({}, {fortran})", objects.len()),
            false => format!("{mpich}_u32 as i32"),
        };
        source += &format!("pub const MPI_{name}: super::Predefined = {value};\n");
        objects.push(format!("c{object:?}"));
    }
    if OPEN_MPI {
        let objects = objects.join(", ");
        source += &format!("pub const OBJECTS: &[&std::ffi::CStr] = &[{objects}];\n");
    }
    source
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=../../ffi/api");
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("constants.rs"), constants())?;
    std::fs::write(out.join("handles.rs"), handles())?;
    let table = xsim_ffi::Table::read(Path::new("../../ffi/api"))?;
    std::fs::write(out.join("calls.rs"), table.calls())?;
    Ok(())
}
