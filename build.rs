//! Generates the entry points, and sets how the library is linked.

use std::error::Error;
use std::path::Path;
use xsim_ffi::{Host, Table};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=ffi/api");
    let host = match std::env::var_os("CARGO_FEATURE_OPENMPI") {
        Some(_) => Host::OpenMpi,
        None => Host::Mpich,
    };
    let source = xsim_ffi::entry_points(&Table::read(Path::new("ffi/api"))?, host);
    std::fs::write(
        Path::new(&std::env::var("OUT_DIR")?).join("entry.rs"),
        source,
    )?;

    // Running our constructor before all others lets it see the program's data unconstructed.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,initfirst");
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libxsim.so");
    Ok(())
}
