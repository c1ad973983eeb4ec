//! Makes a test of each program in programs/mpi, so that one can be run by its name.

use std::path::Path;

const PROGRAMS: &str = "programs/mpi";
const LANGUAGES: [&str; 6] = ["c", "cpp", "f", "F", "f90", "F90"];

fn why_simulated_only(source: &str) -> Option<&str> {
    let rest = source.split_once("test-simulated-only:")?.1;
    Some(rest.lines().next()?.trim().trim_end_matches("*/").trim())
}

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
            let text = std::fs::read_to_string(Path::new(PROGRAMS).join(&file))?;
            let ignore = why_simulated_only(&text).map(|why| format!(", ignore = {why:?}"));
            let ignore = ignore.unwrap_or_default();
            tests.push(format!(
                "program!({name}, \"tests/{PROGRAMS}/{file}\"{ignore});\n"
            ));
        }
    }
    tests.sort();
    let out = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    std::fs::write(Path::new(&out).join("programs.rs"), tests.concat())
}
