//! Makes a recording of a traced run: the time between MPI calls is compute, and the calls' own time
//! is left for a replay to find.

mod calls;
mod collectives;
mod comms;
mod inbox;
mod losses;
mod matching;
mod output;
mod rehearsal;
mod trace;

use crate::archive::{Event, Reader};
use crate::error::{Error, Result};
use comms::Comms;
use losses::Losses;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use trace::Trace;

/// The archive's `.otf2` file, if `path` is that or the folder that holds it.
pub fn anchor_of(path: &Path) -> Result<Option<PathBuf>> {
    let is_anchor =
        |path: &Path| path.extension().is_some_and(|end| end == "otf2") && path.is_file();
    if is_anchor(path) {
        return Ok(Some(path.to_owned()));
    }
    let entries = std::fs::read_dir(path).into_iter().flatten().flatten();
    let mut anchors = entries
        .map(|entry| entry.path())
        .filter(|path| is_anchor(path));
    match (anchors.next(), anchors.next()) {
        (Some(_), Some(_)) => Err(Error::invalid(
            "it holds several archives; name one .otf2 file",
        )),
        (only, _) => Ok(only),
    }
}

/// Writes a recording into `folder`, and returns a warning for each thing that the trace lacks.
pub fn import(anchor: &Path, program: &str, folder: &Path) -> Result<Vec<String>> {
    let reader = Reader::open(anchor)?;
    let (mut trace, mut losses) = (Trace::default(), Losses::default());
    let comms = Comms::new(&reader.definitions);
    for (rank, &thread) in (0..).zip(&reader.definitions.ranks) {
        calls::read(&reader, thread, &comms, &mut trace, &mut losses)
            .map_err(|cause| Error::invalid(format!("rank {rank}: {cause}")))?;
    }
    losses.on_other_threads = count_on_other_threads(&reader)?;
    let sizes = collectives::find_sizes(&mut trace, &comms, is_eztraces(&reader), &mut losses)?;
    rehearsal::rehearse(&mut trace, &comms, &mut losses);
    matching::match_messages(&mut trace, &mut losses);
    output::write(&trace, &comms, &sizes, (program, folder), &mut losses)?;
    Ok(losses.warnings(trace.total_time()))
}

/// Its version 2.0 does not sign its archives.
fn is_eztraces(reader: &Reader) -> bool {
    let regions = reader.definitions.regions.values();
    let mut names = regions.map(|region| &region.name).chain([&reader.creator]);
    names.any(|name| name.to_lowercase().starts_with("eztrace"))
}

fn count_on_other_threads(reader: &Reader) -> Result<u64> {
    let known = &reader.definitions;
    let main = HashSet::<_>::from_iter(&known.ranks);
    let mut count = 0;
    for &thread in known
        .processes
        .keys()
        .filter(|thread| !main.contains(thread))
    {
        reader.events(thread, |_, event| {
            count += u64::from(matches!(
                event,
                Event::Send(_)
                    | Event::Receive(_)
                    | Event::SendStarted(..)
                    | Event::ReceiveStarted(_)
                    | Event::Collective(_)
                    | Event::CollectiveStarted(_)
            ));
        })?;
    }
    Ok(count)
}
