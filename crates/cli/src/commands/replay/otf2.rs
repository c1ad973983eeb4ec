//! OTF2 archives, where a command takes a recording or has replayed one.

use crate::failure::{Context, Failure, Result};
use std::path::{Path, PathBuf};
use tempfile::TempDir;
use xsim_recording::{Recording, plain};

fn scratch() -> Result<TempDir> {
    let parent = xsim_options::scratch_folder();
    let folder = TempDir::with_prefix_in("xsim-otf2-", &parent);
    folder.context(format!("cannot write in {}", parent.display()))
}

/// A recording of the archive at `path`, with its warnings printed. `None` if there is no archive.
pub fn convert(path: &Path) -> Result<Option<TempDir>> {
    let what = format!("cannot read the OTF2 archive {}", path.display());
    let Some(anchor) = xsim_otf2::anchor_of(path).context(&what)? else {
        return Ok(None);
    };
    let folder = scratch()?;
    let name = path.display().to_string();
    for warning in xsim_otf2::import(&anchor, &name, folder.path()).context(&what)? {
        eprintln!("xsim: warning: {warning}");
    }
    Ok(Some(folder))
}

/// An archive that a replay is to fill.
pub struct Export {
    folder: PathBuf,
    /// Where the library leaves the timed calls.
    pub calls: TempDir,
}

fn cannot_write(folder: &Path) -> String {
    format!("cannot write the OTF2 archive {}", folder.display())
}

impl Export {
    pub fn prepare(folder: &Path) -> Result<Export> {
        xsim_otf2::check_destination(folder).context(cannot_write(folder))?;
        let (folder, calls) = (folder.to_owned(), scratch()?);
        Ok(Export { folder, calls })
    }

    /// After the replay of `recording` has succeeded. Returns the file that viewers open.
    pub fn finish(self, recording: &Path) -> Result<PathBuf> {
        let (recording, calls) = (
            Recording::open(recording)?,
            plain::read_timed(self.calls.path())?,
        );
        xsim_otf2::export(recording.manifest(), calls, &self.folder)
            .map_err(|cause| Failure::failed(format!("{}: {cause}", cannot_write(&self.folder))))
    }
}
