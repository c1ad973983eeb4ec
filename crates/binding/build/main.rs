//! Takes the constants from the host's headers, and the list of calls from the API table.

mod open_mpi;

use std::error::Error;
use std::path::{Path, PathBuf};

const OPEN_MPI: bool = cfg!(feature = "openmpi");

fn evaluate(header: &str, folders: &[PathBuf]) -> Result<String, Box<dyn Error>> {
    let bindings = bindgen::builder()
        .header(header)
        .clang_args(folders.iter().map(|path| format!("-I{}", path.display())))
        .clang_arg(format!("-DFOR_OPEN_MPI={}", u8::from(OPEN_MPI)))
        .allowlist_var("XSIM_.*")
        .formatter(bindgen::Formatter::None)
        .generate()?;
    Ok(bindings.to_string().replace("XSIM_", ""))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=include");
    println!("cargo::rerun-if-changed=../../ffi/api");
    println!("cargo::rerun-if-env-changed=MPICC");
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    let host = build_probe_mpi::probe().map_err(|causes| format!("no MPI found: {causes:?}"))?;
    let folders = &host.include_paths;
    std::fs::write(
        out.join("constants.rs"),
        evaluate("include/constants.h", folders)?,
    )?;
    let handles = if OPEN_MPI {
        // Its predefined objects are its own, even where it carries no messages.
        for folder in &host.lib_paths {
            println!("cargo::rustc-link-search=native={}", folder.display());
        }
        println!("cargo::rustc-link-lib=mpi");
        open_mpi::handles(folders)?
    } else {
        evaluate("include/handles.h", folders)?
    };
    std::fs::write(out.join("handles.rs"), handles)?;
    let table = xsim_ffi::Table::read(Path::new("../../ffi/api"))?;
    std::fs::write(out.join("calls.rs"), table.calls())?;
    Ok(())
}
