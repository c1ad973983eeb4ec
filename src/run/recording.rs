//! `-xsim-record`: prepares the folder, and says in the manifest what was run.

use std::ffi::OsString;
use std::sync::OnceLock;
use xsim_base::{network, options};
use xsim_engine::with_link;
use xsim_options::summary::Setup;
use xsim_recording::{Folder, Manifest, PartWriter};

pub(super) const MPI: &str = if cfg!(feature = "openmpi") {
    "openmpi"
} else {
    "mpich"
};
pub(super) const CANCEL: &str = "MPI_Cancel";
const FILE_OPEN: &str = "MPI_File_open";

/// The folder, this native process's part, and its id, which a child of a rank's does not share.
static DRAFT: OnceLock<(Folder, usize, u32)> = OnceLock::new();

/// A recording whose ranks are running.
pub(super) struct Recording {
    folder: Folder,
    manifest: Manifest,
}

/// Every native process calls it, once the engine has started.
pub(super) fn start(
    arguments: &[OsString],
    ranks: u32,
    may_cancel: bool,
) -> Result<Option<Recording>, String> {
    let Some(path) = &options().record else {
        return Ok(None);
    };
    let part = with_link(|link| link.process());
    let prepare = || {
        let folder = Folder::prepare(path)?;
        DRAFT.get_or_init(|| (folder.clone(), part, std::process::id()));
        let writer = PartWriter::create(&folder, part, ranks, network().ranks())?;
        xsim_recording::Result::Ok((folder, writer))
    };
    let own = prepare().map_err(|error| format!("-xsim-record: {error}"));
    let opens_files = xsim_rank::imports(|name| name.to_lowercase().contains("mpi_file_open"));
    let facts = (own.as_ref().err(), [may_cancel, opens_files]);
    let all = with_link(|link| super::plan::gather(&(facts.0.cloned(), facts.1), link));
    if let Some(refusal) = all.iter().find_map(|(refusal, _)| refusal.clone()) {
        abandon();
        return Err(refusal);
    }
    let (folder, writer) = own?;
    // Of several runs of `--repeat` only the last is recorded, but the first finds a bad folder.
    if options()
        .repetition
        .as_ref()
        .is_some_and(|it| !it.is_last())
    {
        abandon();
        return Ok(None);
    }
    let is_imported = |index: usize| all.iter().any(|(_, facts)| facts[index]);
    let imports = [CANCEL, FILE_OPEN].into_iter().enumerate();
    let imports = imports.filter(|&(index, _)| is_imported(index));
    let mut words = arguments
        .iter()
        .map(|word| word.to_string_lossy().into_owned());
    let manifest = Manifest {
        program: words.next().unwrap_or_default(),
        arguments: words.collect(),
        mpi: Some(MPI.to_owned()),
        cpu: options().cpu,
        flags: machine_flags(),
        imports: imports.map(|(_, name)| name.to_owned()).collect(),
        program_files: serde_json::json!(super::summary::program_files(arguments)),
        ..Manifest::default()
    };
    xsim_replay::record::start(writer, ranks, is_imported(0));
    Ok(Some(Recording { folder, manifest }))
}

/// Flags that give this machine again, wherever they are used, and even if its file has changed.
fn machine_flags() -> Vec<(String, String)> {
    let (options, mut setup) = (options(), Setup::new(options(), network()));
    let flags = &mut setup.options;
    flags.retain(|name, _| !["filter", "repeat"].contains(&name.as_str()));
    let is_file = options.network.starts_with('@');
    flags.insert(
        "mn".into(),
        if is_file {
            setup.network
        } else {
            options.network.clone()
        },
    );
    flags.insert("model".into(), xsim_base::model().to_string());
    let settings = options
        .settings
        .iter()
        .map(|(key, value)| format!("{key}={value}"));
    let settings = Some(Vec::from_iter(settings).join(";")).filter(|text| !text.is_empty());
    flags.extend(settings.map(|text| ("set".into(), text)));
    let map = options
        .map_file()
        .and_then(|path| std::path::absolute(path).ok());
    flags.extend(map.map(|path| ("map".into(), format!("@{}", path.display()))));
    Vec::from_iter(setup.options)
}

impl Recording {
    /// Every native process calls it, after the run.
    pub fn finish(self) -> Result<(), String> {
        xsim_replay::record::finish(&self.folder, self.manifest)
    }
}

/// Leaves an earlier recording in the folder as it was, when the run fails.
pub(super) fn abandon() {
    if let Some((folder, part, _)) = DRAFT.get().filter(|draft| draft.2 == std::process::id()) {
        folder.drop_part(*part);
    }
}
