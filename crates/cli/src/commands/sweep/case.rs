//! One run of a sweep: what identifies it, whether it is done, and how it is carried out.

use super::grid::Machine;
use super::results::Row;
use super::subject::{Digest, Job};
use super::{Sweep, child};
use crate::failure::{Failure, Result};
use crate::files;
use crate::output::{counted, printable};
use crate::record::{FAILED, Origin, PARTIAL, Record};
use indicatif::ProgressBar;
use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use xsim_options::summary::{Partial, Role, SCHEMA, Source, Summary};

/// The present digests of the files that stored results depend on.
#[derive(Default)]
pub struct Digests(HashMap<(Role, String), Option<String>>);

impl Digests {
    /// A program that is gone may have been built for its run alone.
    fn is_unchanged(&mut self, file: &Source) -> bool {
        let read = || Source::read(file.role, Path::new(&file.path)).map(|now| now.digest);
        let digest = self.0.entry((file.role, file.path.clone()));
        match digest.or_insert_with(read) {
            Some(digest) => *digest == file.digest,
            None => file.role != Role::Data,
        }
    }
}

pub struct Case<'a> {
    sweep: &'a Sweep<'a>,
    job: &'a Job,
    machine: &'a Machine,
    /// Of its files, without the extension. Different settings give different names.
    pub name: String,
    origin: Origin,
}

/// The start of `text`, in characters that are safe in any file name.
fn slug(text: &str) -> String {
    let words = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    format!("{:.24}", words.collect::<Vec<_>>().join("-"))
        .trim_end_matches('-')
        .to_owned()
}

impl<'a> Case<'a> {
    pub fn new(
        sweep: &'a Sweep,
        job: &'a Job,
        machine: &'a Machine,
        fingerprint: Digest,
    ) -> Case<'a> {
        let flags = [&sweep.options[..], &machine.options()].concat().join(" ");
        let identity = Digest::of(job.identity.as_bytes())
            .and(flags.as_bytes())
            .and(machine.network.as_bytes());
        let (title, network) = (slug(&job.title), slug(&machine.network));
        Case {
            sweep,
            job,
            machine,
            name: format!("{title}_{}_{network}_{}", job.ranks, &identity.text()[6..]),
            origin: Origin {
                command: job.command.clone(),
                label: machine.label.clone(),
                flags,
                fingerprint: fingerprint.text(),
                error: None,
            },
        }
    }

    pub fn file(&self, extension: &str) -> PathBuf {
        (self.sweep.folder.join(&self.name)).with_added_extension(extension)
    }

    /// The stored result, if it is still true.
    pub fn reuse(&self, digests: &mut Digests) -> Result<Option<Row>> {
        let mut is_current = |record: &Record| {
            let mut files = record.summary.setup.iter().flat_map(|it| &it.files);
            (record.sweep.as_ref()).is_some_and(|it| it.fingerprint == self.origin.fingerprint)
                && files.all(|file| digests.is_unchanged(file))
        };
        let stored = (!self.sweep.keeping.force).then(|| Record::read(&self.file("json")));
        let Some(mut record) = stored.flatten().filter(|record| is_current(record)) else {
            return Ok(None);
        };
        if record.sweep.as_ref() != Some(&self.origin) {
            record.sweep = Some(self.origin.clone());
            self.store(&record, "json")?;
        }
        Ok(Some(Row::new(&self.name, &record, true)))
    }

    fn store(&self, record: &Record, extension: &str) -> Result {
        files::write(&self.file(extension), serde_json::to_string(record)? + "\n")
    }

    /// A run that fails gives a row too, and the sweep goes on.
    pub fn simulate(&self, progress: &ProgressBar) -> Result<Row> {
        if self.file("json").exists() {
            // Should the new run fail, the old result must neither pass for it nor be lost.
            std::fs::rename(self.file("json"), self.file("old")).map_err(Failure::failed)?;
        }
        let drafts = [self.file("running"), self.file(PARTIAL)];
        let remove_drafts = || drafts.iter().for_each(|it| drop(std::fs::remove_file(it)));
        remove_drafts();
        let mut child = (self.start(&drafts))
            .map_err(|cause| Failure::failed(format!("cannot start {self}: {cause}")))?;
        let trouble = child::supervise(&mut child, self.sweep.keeping.timeout, progress);
        let trouble = trouble.map_err(Failure::failed)?;
        let [whole, partial] = drafts.each_ref().map(|it| Some(Record::read(it)?.summary));
        let record = match (trouble, whole) {
            (None, Some(summary)) => self.finished(summary),
            (trouble, _) => self.failed(partial, trouble),
        };
        if record.error().is_some() {
            self.store(&record, FAILED)?;
        } else {
            self.store(&record, "json")?;
            let _ = std::fs::remove_file(self.file(FAILED));
        }
        remove_drafts();
        Ok(Row::new(&self.name, &record, false))
    }

    fn finished(&self, mut summary: Summary) -> Record {
        if let Some(setup) = &mut summary.setup {
            for file in &self.job.files {
                if setup.files.iter().all(|known| known.path != file.path) {
                    setup.files.push(file.clone());
                }
            }
            // Each rank count may have a file of its own.
            if let Some(map) = self.machine.map.as_ref().filter(|it| it.starts_with('@')) {
                setup.options.insert("map".to_owned(), map.clone());
            }
        }
        Record {
            summary,
            sweep: Some(self.origin.clone()),
        }
    }

    fn failed(&self, measured: Option<Summary>, trouble: Option<String>) -> Record {
        let mut record = self.finished(measured.unwrap_or_else(|| Summary {
            schema: SCHEMA,
            ranks: self.job.ranks,
            partial: Some(Partial::default()),
            ..Summary::default()
        }));
        let log = self.file("err");
        let known = record.summary.partial.as_ref().map(|it| it.cause.clone());
        let cause = known.into_iter().chain(child::messages(&log).1);
        let cause = { cause }.find(|cause| !cause.is_empty());
        let cause = cause.map(|it| format!(": {it:.200}")).unwrap_or_default();
        let trouble = trouble.as_deref().unwrap_or("no summary was written");
        record.sweep = Some(Origin {
            error: Some(format!("{trouble}{cause} (see {})", log.display())),
            ..self.origin.clone()
        });
        record
    }

    fn start(&self, [summary, partial]: &[PathBuf; 2]) -> std::io::Result<Child> {
        let input = self.sweep.input.map(File::open).transpose()?;
        Command::new(std::env::current_exe()?)
            .args(&self.job.arguments)
            .envs(self.sweep.flags.environment())
            .envs(self.machine.environment(self.job.ranks))
            .env("XSIM_SUMMARY", std::path::absolute(summary)?)
            .env("XSIM_PARTIAL_SUMMARY", std::path::absolute(partial)?)
            .stdin(input.map_or(Stdio::null(), Stdio::from))
            .stdout(File::create(self.file("out"))?)
            .stderr(File::create(self.file("err"))?)
            .spawn()
    }

    /// Those of its run, which may have been in an earlier sweep and gave `row`.
    pub fn warnings(&self, row: &Row) -> Vec<String> {
        let mut warnings = child::messages(&self.file("err")).0;
        if row.ranks != self.job.ranks {
            let ranks = counted(row.ranks, "rank");
            warnings.push(format!("warning: the program chose to run {ranks} instead"));
        }
        warnings
    }
}

impl fmt::Display for Case<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let machine = [&[self.origin.label.clone()][..], &self.machine.options()].concat();
        let ranks = counted(self.job.ranks, "rank");
        write!(f, "{ranks} on {}", printable(&machine.join(" ")))
    }
}
