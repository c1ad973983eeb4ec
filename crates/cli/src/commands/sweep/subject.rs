//! What a sweep runs on each machine: a program at one rank count, or a recording.

use super::Arguments;
use crate::failure::{Context, Failure, Result};
use crate::program::Program;
use fnv::FnvHasher;
use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::hash::Hasher;
use std::path::Path;
use xsim_options::summary::{Role, Source};

/// The library's flags that a sweep sets for each run.
const SWEPT_FLAGS: [&str; 4] = ["np", "mn", "summary", "partial-summary"];

/// Something other than a program, which a subcommand of `xsim` runs with the library's variables.
pub struct Subject {
    /// For the names of files.
    pub title: String,
    /// The heading in reports, which also tells its runs from others in the folder.
    pub command: String,
    pub ranks: u32,
    /// Changes when the subject does.
    pub digest: String,
    /// Those of `xsim`, for one run.
    pub arguments: Vec<OsString>,
}

/// A subject as the cases need it.
pub struct Job {
    pub title: String,
    pub command: String,
    /// The command, with its words kept apart.
    pub identity: String,
    pub ranks: u32,
    /// Of the program's bytes.
    pub digest: Digest,
    pub arguments: Vec<OsString>,
    /// The files that it depends on and that the library may not see.
    pub files: Vec<Source>,
}

/// Folders that releases wrote hold these, so the way to compute them is fixed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest(u64);

impl Digest {
    pub fn of(part: &[u8]) -> Digest {
        Digest(FnvHasher::default().finish()).and(part)
    }

    pub fn and(self, part: &[u8]) -> Digest {
        let mut hasher = FnvHasher::with_key(self.0);
        hasher.write(part);
        hasher.write_usize(part.len());
        Digest(hasher.finish())
    }

    pub fn text(self) -> String {
        format!("{:016x}", self.0)
    }
}

impl From<Subject> for Job {
    fn from(subject: Subject) -> Job {
        Job {
            title: subject.title,
            identity: subject.command.clone(),
            command: subject.command,
            ranks: subject.ranks,
            digest: Digest::of(subject.digest.as_bytes()),
            arguments: subject.arguments,
            files: Vec::new(),
        }
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).context(format!("cannot read {}", path.display()))
}

fn joined(words: &[OsString], separator: &str) -> String {
    (words.join(OsStr::new(separator)).to_string_lossy()).into_owned()
}

/// The program of a sweep, at each of these rank counts.
pub fn programs(sweep: &Arguments, counts: &[u32]) -> Result<Vec<Job>> {
    let mut opened = HashMap::new();
    let input = sweep.input.as_ref();
    let input = input.and_then(|path| Source::read(Role::Data, path));
    let mut jobs = Vec::new();
    for &ranks in counts {
        let fill_in = |word: &OsString| match word.to_str() {
            Some(text) => text.replace("{ranks}", &ranks.to_string()).into(),
            None => word.clone(),
        };
        let command = Vec::from_iter(sweep.command.iter().map(fill_in));
        if !opened.contains_key(&command[0]) {
            let program = Program::open(command[0].as_ref())?;
            program.mpi_or(sweep.mpi).library()?;
            let digest = Digest::of(&read(&program.path)?);
            let source = Source::read(Role::Program, &program.path);
            opened.insert(command[0].clone(), (program.path, digest, source));
        }
        let (path, digest, source) = &opened[&command[0]];
        let options = [
            "run".to_owned(),
            "--end-with-parent".to_owned(),
            format!("--ranks={ranks}"),
            format!("--processes={}", sweep.processes.count.min(ranks)),
            format!("--repeat={}", sweep.repeat.runs),
        ];
        let mpi = sweep.mpi.map(|mpi| format!("--mpi={}", mpi.suffix()));
        let options = options.into_iter().chain(mpi).chain(["--".to_owned()]);
        jobs.push(Job {
            title: (path.file_name().unwrap_or_default().to_string_lossy()).into_owned(),
            command: joined(&sweep.command, " "),
            identity: joined(&sweep.command, "\0"),
            ranks,
            digest: *digest,
            arguments: options.map(OsString::from).chain(command).collect(),
            files: source.iter().chain(&input).cloned().collect(),
        });
    }
    Ok(jobs)
}

/// A flag among the program's arguments would win over the sweep's own `options` in every run.
pub fn refuse_overriding(command: &[OsString], options: &[String]) -> Result {
    for word in command[1..].iter().filter_map(|word| word.to_str()) {
        let Some(flag) = (word.strip_prefix("-xsim-")).or(word.strip_prefix("--xsim-")) else {
            continue;
        };
        let name = flag.split('=').next().unwrap_or_default();
        let is_option = |text: &String| text.split(' ').any(|it| it == format!("--{name}"));
        if SWEPT_FLAGS.contains(&name) || options.iter().any(is_option) {
            return Err(Failure::bad_input(format!(
                "-xsim-{name} among the program's arguments would override the sweep's own \
                 choice in every run; leave it out"
            )));
        }
    }
    Ok(())
}
