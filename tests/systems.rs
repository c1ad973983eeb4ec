//! The kernels, C libraries and batch systems that clusters have.

mod groups;
mod slurm;

use std::collections::BTreeMap;
use std::path::Path;
use xsim_testkit::{Compile, Program, Run, command, library};

fn source(name: &str) -> Compile {
    Compile::new(format!("tests/programs/systems/{name}"))
}

/// The second is like libpthread before glibc 2.34, which has no start-up code of the usual kind.
#[test]
fn another_library_may_ask_to_be_constructed_first() {
    for (options, constructed) in [
        ("-g", 1),
        ("-nostartfiles", 1),
        ("-nostartfiles -DWITHOUT_CONSTRUCTOR", 0),
    ] {
        let first = source("first.c").args(["-DLIBRARY", "-Wl,-z,initfirst"]);
        let first = first.args(options.split(' ')).shared().build().path;
        for program in [source("first.c"), source("first.c").relinked()] {
            let outcome = program.args([&first]).build().simulated(3).run().succeeds();
            let line = format!("constructed {constructed}\n");
            assert_eq!(outcome.stdout, line.repeat(3), "{outcome}");
        }
    }
}

fn on_old_system(program: &Program, release: &str, glibc: Option<&str>) -> Run {
    let system = source("old_system.c").args([format!("-DRELEASE=\"{release}\"")]);
    let system = system.args(glibc.map(|version| format!("-DGLIBC=\"{version}\"")));
    program.simulated(4).preload(&system.shared().build().path)
}

#[test]
fn a_static_array_may_become_several_mappings() {
    let program = source("split.c").relinked().build();
    for run in [
        program.simulated(4),
        program.simulated(4).processes(2),
        on_old_system(&program, "4.18.0-553.el8_10.x86_64", None),
    ] {
        assert_eq!(run.run().succeeds().stdout, "ok\n".repeat(4));
    }
}

#[test]
fn a_system_that_is_too_old_is_refused() {
    let program = source("split.c").relinked().build();
    let run = |release, glibc| on_old_system(&program, release, Some(glibc)).run();
    run("3.17.0", "2.28").succeeds();
    run("3.10.0-1160.el7.x86_64", "2.28")
        .exits_with(2)
        .says("has Linux 3.10, and xsim needs Linux 3.17 or later");
    run("3.17.0", "2.27")
        .exits_with(2)
        .says("has glibc 2.27, and xsim needs glibc 2.28 or later");
}

#[test]
fn the_stat_of_older_programs_is_the_ranks_own() {
    source("old_stat.c").build().simulated(2).run().succeeds();
}

/// Each symbol of glibc's that `file` defines or needs, with the least minor version that it has.
fn glibc_symbols(file: &Path, kinds: &str) -> BTreeMap<String, u32> {
    let listing = Run::command("nm").arg("-D").arg(file).run().succeeds();
    let mut symbols = BTreeMap::new();
    for line in listing.stdout.lines() {
        let mut words = line.split_whitespace().rev();
        if let (Some(symbol), Some(kind)) = (words.next(), words.next())
            && let Some((name, version)) = symbol.split_once("@GLIBC_2.")
            && kinds.contains(kind)
        {
            let minor: u32 = version.split('.').next().unwrap().parse().unwrap();
            let least = symbols.entry(name.replace('@', "")).or_insert(minor);
            *least = minor.min(*least);
        }
    }
    symbols
}

/// A newer glibc keeps each symbol's earlier versions, and so tells when it came.
#[test]
fn nothing_is_needed_that_the_oldest_glibc_lacks() {
    /// Older ones link these into the program.
    const ONCE_STATIC: [&str; 4] = ["stat", "fstat", "lstat", "fstatat"];
    let loaded = Run::command("ldd").arg(library()).run().succeeds();
    let paths = loaded.stdout.split_whitespace().map(Path::new);
    let known = BTreeMap::from_iter(
        (paths.filter(|path| path.is_absolute())).flat_map(|path| glibc_symbols(path, "TWiDBVR")),
    );
    for file in [library(), command()] {
        let needed = glibc_symbols(file, "U");
        assert!(needed.contains_key("memcpy"), "{needed:?}");
        let is_new = |name: &String| {
            known.get(name).is_none_or(|&minor| minor > 28)
                && !ONCE_STATIC.contains(&name.trim_end_matches("64"))
        };
        let new = Vec::from_iter(needed.into_keys().filter(is_new));
        assert!(new.is_empty(), "{} needs {new:?}", file.display());
    }
}
