//! Rewrites `docs/mpi-coverage.md` from the API table.

use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let ffi = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = xsim_ffi::coverage_page(&xsim_ffi::Table::read(&ffi.join("api"))?);
    Ok(std::fs::write(ffi.join("../docs/mpi-coverage.md"), page)?)
}
