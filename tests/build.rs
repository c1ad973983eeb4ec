//! Makes a test of each program in programs/mpi, so that one can be run by its name.

use std::path::Path;

const PROGRAMS: &str = "programs/mpi";
const LANGUAGES: [&str; 6] = ["c", "cpp", "f", "F", "f90", "F90"];

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed={PROGRAMS}");
    let mut tests = Vec::new();
    for entry in std::fs::read_dir(PROGRAMS)? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        if file
            .rsplit_once('.')
            .is_some_and(|(_, end)| LANGUAGES.contains(&end))
        {
            let name = file.to_lowercase().replace(['.', '-'], "_");
            tests.push(format!("program!({name}, \"tests/{PROGRAMS}/{file}\");\n"));
        }
    }
    tests.sort();
    let out = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    std::fs::write(Path::new(&out).join("programs.rs"), tests.concat())
}
