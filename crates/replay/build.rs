//! Generates the recording and the replaying of every call in the API table.

use std::error::Error;
use std::path::{Path, PathBuf};
use xsim_ffi::{Table, recording_functions, replaying_functions};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=../../ffi/api");
    let table = Table::read(Path::new("../../ffi/api"))?;
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("recorded.rs"), recording_functions(&table)?)?;
    std::fs::write(out.join("replayed.rs"), replaying_functions(&table)?)?;
    Ok(())
}
