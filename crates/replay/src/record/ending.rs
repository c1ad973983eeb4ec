//! The native processes end a recording together, and keep it only if every part is whole.

use super::recorder::{Notes, RECORDER, Recorder};
use serde::{Serialize, de::DeserializeOwned};
use xsim_binding::NamedType;
use xsim_engine::with_link;
use xsim_recording::{Dependence, Folder, Manifest, Site, WrittenPart};

/// `None` for a process whose ranks have not all ended, which is reported elsewhere.
type Outcome<T> = Option<Result<T, String>>;

fn gather<T: Serialize + DeserializeOwned>(own: Outcome<T>) -> Outcome<Vec<T>> {
    let own = serde_json::to_vec(&own).expect("an outcome is valid JSON");
    let decode = |bytes: &Vec<u8>| serde_json::from_slice::<Outcome<T>>(bytes).expect("a peer's");
    with_link(|link| link.all_gather(&own))
        .iter()
        .map(decode)
        .collect()
}

/// Every native process calls it after the run. `manifest` says what was run, and how.
pub fn finish(folder: &Folder, manifest: Manifest) -> Result<(), String> {
    let (part, is_whole) = (
        with_link(|link| link.process()),
        xsim_engine::stuck().ranks() == 0,
    );
    let own = is_whole.then(|| close(&mut RECORDER.borrow()).map_err(|error| error.to_string()));
    let keep = |parts| {
        let own = folder.keep_part(part).map_err(|error| error.to_string());
        gather(Some(own)).transpose()?;
        match part {
            0 => write_manifest(folder, manifest, parts).map_err(|error| error.to_string()),
            _ => Ok(()),
        }
    };
    let outcome = gather(own).map_or(Ok(()), |parts| keep(parts?));
    folder.drop_part(part);
    outcome
}

fn close(recorder: &mut Recorder) -> xsim_recording::Result<(WrittenPart, Notes)> {
    let (sites, mut notes) = (
        xsim_observe::sites::name_all(),
        std::mem::take(&mut recorder.notes),
    );
    let mut calls = Vec::new();
    for &(call, site, times) in &recorder.calls {
        count(&mut notes.dependence, call.name(), times);
        let site = sites.get(site as usize).cloned().unwrap_or_default();
        let site = Site {
            file: site.file,
            line: site.line,
            function: site.function,
            address: site.address,
        };
        calls.push((call.name().to_owned(), site));
    }
    Ok((recorder.writer.finish(calls)?, notes))
}

fn count(dependence: &mut Dependence, call: &str, times: u64) {
    *match call.trim_start_matches("MPI_") {
        "Test" | "Testall" | "Testany" | "Testsome" | "Waitany" | "Waitsome" | "Iprobe"
        | "Improbe" | "Win_test" | "Win_sync" | "Parrived" | "Cancel" => &mut dependence.polls,
        name if name.starts_with("Request_get_status") => &mut dependence.polls,
        "Fetch_and_op" | "Compare_and_swap" | "Get_accumulate" | "Rget_accumulate" => {
            &mut dependence.atomics
        }
        "Comm_split_type" => &mut dependence.node_splits,
        _ => return,
    } += times;
}

fn write_manifest(
    folder: &Folder,
    mut manifest: Manifest,
    parts: Vec<(WrittenPart, Notes)>,
) -> xsim_recording::Result {
    let (parts, notes): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
    for notes in notes {
        manifest.dependence.add(notes.dependence);
        manifest.reduced_bytes = manifest.reduced_bytes.saturating_add(notes.reduced_bytes);
        manifest.reduction_picos = manifest
            .reduction_picos
            .saturating_add(notes.reduction_picos);
        for extent in notes.extents {
            if !manifest.extents.contains(&extent) {
                manifest.extents.push(extent);
            }
        }
    }
    manifest.datatypes = Vec::from_iter(NamedType::ALL.iter().map(|named| named.name().into()));
    folder.finish(manifest, parts)
}
