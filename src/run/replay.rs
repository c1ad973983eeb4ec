//! `xsim replay`: a run whose ranks follow a recording, which the command names in the environment.

use super::recording::{CANCEL, MPI};
use super::wording::grouped;
use std::ffi::CString;
use std::path::PathBuf;
use xsim_base::{options, warn};
use xsim_rank::Block;
use xsim_recording::{Dependence, Recording, variables};
use xsim_replay::play::{self, Settings};

fn path_in(variable: &str) -> Option<PathBuf> {
    let path = std::env::var_os(variable).filter(|path| !path.is_empty());
    path.map(PathBuf::from)
}

/// The recording, if this is a replay. The run's arguments then become the recorded ones.
pub(super) fn open(arguments: &mut Vec<CString>) -> Result<Option<&'static Recording>, String> {
    let Some(path) = std::env::var_os(variables::FOLDER).map(PathBuf::from) else {
        return Ok(None);
    };
    let recording = Recording::open(&path).map_err(|error| error.to_string())?;
    let (path, manifest) = (path.display(), recording.manifest());
    if let Some(mpi) = manifest.mpi.as_ref().filter(|mpi| *mpi != MPI) {
        return Err(format!(
            "{path} was recorded with {mpi}, and this library is for {MPI}"
        ));
    }
    let words = [&manifest.program]
        .into_iter()
        .chain(&manifest.arguments)
        .cloned();
    let words = words.chain([format!("-xsim-np={}", manifest.ranks)]);
    *arguments = Vec::from_iter(words.map(|word| CString::new(word).unwrap_or_default()));
    let program = serde_json::from_value(manifest.program_files.clone());
    super::summary::note_replay(recording.path(), program.unwrap_or_default());
    xsim_rank::assume_imports(manifest.imports.clone());
    Ok(Some(Box::leak(Box::new(recording))))
}

/// Prepares this native process's ranks.
pub(super) fn start(
    recording: &'static Recording,
    block: Block,
    process: usize,
) -> Result<(), String> {
    let (manifest, first) = (recording.manifest(), block.first.get());
    let settings = Settings {
        ranks: first..first + block.count,
        process,
        may_cancel: manifest.imports.iter().any(|name| name == CANCEL),
        has_even_work: path_in(variables::EVEN_WORK).is_some(),
        timed: path_in(variables::TIMED),
    };
    play::start(recording, settings).map_err(|error| error.to_string())?;
    xsim_rank::hollow::make_everything()
        .map_err(|error| format!("out of address space: {error}"))?;
    xsim_rank::start_without_program(block, options().stack, play::run)
        .map_err(|error| error.to_string())?;
    xsim_rank::report_signals(xsim_engine::RANK_HOOKS);
    if process == 0 {
        warn_of_dependence(manifest.dependence);
    }
    Ok(())
}

fn warn_of_dependence(dependence: Dependence) {
    let counts = [
        (dependence.wildcards, "receives or probes from any source"),
        (
            dependence.polls,
            "polls, cancellations or waits for any request",
        ),
        (dependence.atomics, "one-sided atomic operations"),
        (dependence.spins, "turns of waiting loops"),
    ];
    let found = counts.iter().filter(|(count, _)| *count > 0);
    let found = Vec::from_iter(found.map(|(count, what)| format!("{what}: {}", grouped(*count))));
    if !found.is_empty() {
        warn(format_args!(
            "the program's calls depend on time ({}); the replay keeps the recorded matches and \
             outcomes, where a run on another machine might find others",
            found.join("; ")
        ));
    }
    if dependence.node_splits > 0 {
        warn(
            "the communicators from MPI_Comm_split_type keep their recorded members, which share \
             nodes only if the nodes and the placement are the recorded ones",
        );
    }
}
