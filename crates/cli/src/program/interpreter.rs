//! Asks an interpreter what its binding for MPI would load.

use super::{loaded_by, locate};
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// How an interpreter's name starts, and the arguments that have it list the binding's libraries
/// without starting MPI. mpi4py's wheels choose an MPI only as they are imported.
const QUESTIONS: [(&str, [&str; 2]); 2] = [
    (
        "python",
        [
            "-c",
            "import mpi4py\n\
             mpi4py.rc.initialize = False\n\
             from mpi4py import MPI\n\
             maps = [line.split(None, 5)[-1] for line in open('/proc/self/maps')]\n\
             print(*{path for path in maps if '/libmpi' in path}, sep='')",
        ],
    ),
    (
        "Rscript",
        [
            "-e",
            "writeLines(Sys.glob(file.path(\
             find.package(c('Rmpi', 'pbdMPI'), quiet = TRUE), 'libs', '*.so')))",
        ],
    ),
];

/// The program that a script's first line names, directly or through `env`.
fn named_by(script: &Path) -> Option<PathBuf> {
    const LONGEST_LINE: u64 = 256;
    let mut start = BufReader::new(std::fs::File::open(script).ok()?.take(LONGEST_LINE));
    let mut line = String::new();
    start.read_line(&mut line).ok()?;
    let mut words = line.strip_prefix("#!")?.split_whitespace();
    let name = words.find(|word| !word.ends_with("/env") && !word.starts_with('-'))?;
    Some(locate(name.as_ref()))
}

fn ask(interpreter: &Path) -> Option<Vec<PathBuf>> {
    let name = interpreter.file_name()?.to_str()?;
    let is_version = |rest: &str| rest.chars().all(|c| c.is_ascii_digit() || c == '.');
    let is_it = |(start, _): &&(&str, _)| name.strip_prefix(start).is_some_and(is_version);
    let (_, question) = QUESTIONS.iter().find(is_it)?;
    let mut command = Command::new(interpreter);
    let answer = command.args(question).stdin(Stdio::null()).output().ok()?;
    let answer = String::from_utf8_lossy(&answer.stdout);
    Some(answer.lines().map(PathBuf::from).collect())
}

/// Empty unless `program` is Python or Rscript with such a binding, or a script for one.
pub fn libraries_of_binding(program: &Path) -> Vec<PathBuf> {
    let answer = ask(program).or_else(|| ask(&named_by(program)?));
    let listed = answer.unwrap_or_default();
    let below = Vec::from_iter(listed.iter().flat_map(|library| loaded_by(library)));
    [listed, below].concat()
}
