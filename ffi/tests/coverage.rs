use std::path::Path;

#[test]
fn the_coverage_page_is_current() {
    let ffi = Path::new(env!("CARGO_MANIFEST_DIR"));
    let table = xsim_ffi::Table::read(&ffi.join("api")).unwrap();
    let page = std::fs::read_to_string(ffi.join("../docs/mpi-coverage.md")).unwrap();
    assert!(
        page == xsim_ffi::coverage_page(&table),
        "run `cargo run -p xsim-ffi --example coverage`"
    );
}
