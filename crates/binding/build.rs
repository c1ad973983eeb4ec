//! Takes the constants from the host's `mpi.h`, and the list of calls from the API table.

use std::error::Error;
use std::path::{Path, PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=include");
    println!("cargo::rerun-if-changed=../../ffi/api");
    println!("cargo::rerun-if-env-changed=MPICC");
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    let host = build_probe_mpi::probe().map_err(|causes| format!("no MPI found: {causes:?}"))?;
    let includes = host.include_paths.iter();
    let includes: Vec<_> = includes
        .map(|path| format!("-I{}", path.display()))
        .collect();
    for name in ["constants", "handles"] {
        let bindings = bindgen::builder()
            .header(format!("include/{name}.h"))
            .clang_args(&includes)
            .allowlist_var("XSIM_.*")
            .formatter(bindgen::Formatter::None)
            .generate()?;
        let text = bindings.to_string().replace("XSIM_", "");
        std::fs::write(out.join(name).with_extension("rs"), text)?;
    }
    let table = xsim_ffi::Table::read(Path::new("../../ffi/api"))?;
    std::fs::write(out.join("calls.rs"), table.calls())?;
    Ok(())
}
