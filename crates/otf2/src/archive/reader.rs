//! An archive that is open for reading.

use super::library::{self, Code, Handle, c_path, check, functions, made};
use super::{Definitions, Event, definitions, events};
use crate::error::{Error, Result};
use std::ffi::c_char;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// The last bytes of a whole file of events.
const END: [u8; 2] = [2, 1];

functions! {
    fn Reader_Open(anchor: *const c_char) -> Handle;
    fn Reader_Close(reader: Handle) -> Code;
    fn Reader_SetSerialCollectiveCallbacks(reader: Handle) -> Code;
    fn Reader_GetCreator(reader: Handle, creator: &mut *mut c_char) -> Code;
    fn Reader_SelectLocation(reader: Handle, thread: u64) -> Code;
    fn Reader_OpenDefFiles(reader: Handle) -> Code;
    fn Reader_OpenEvtFiles(reader: Handle) -> Code;
}

unsafe extern "C" {
    fn free(block: *mut c_char);
}

pub struct Reader {
    handle: Handle,
    /// Where the threads' files are.
    folder: PathBuf,
    /// The tool that wrote it, if it says.
    pub creator: String,
    pub definitions: Definitions,
}

impl Reader {
    pub fn open(anchor: &Path) -> Result<Reader> {
        library::load()?;
        // SAFETY: the calls come in the manual's order, and the creator's name is ours to free.
        unsafe {
            let handle = made(Reader_Open(c_path(anchor)?.as_ptr()))?;
            let mut reader = Reader {
                handle,
                folder: anchor.with_extension(""),
                creator: String::new(),
                definitions: Definitions::default(),
            };
            check(Reader_SetSerialCollectiveCallbacks(handle))?;
            let mut creator = std::ptr::null_mut();
            check(Reader_GetCreator(handle, &mut creator))?;
            reader.creator = library::text(creator);
            free(creator);
            reader.definitions = definitions::read(handle)?;
            for &thread in reader.definitions.processes.keys() {
                check(Reader_SelectLocation(handle, thread))?;
            }
            check(Reader_OpenDefFiles(handle))?;
            check(Reader_OpenEvtFiles(handle))?;
            Ok(reader)
        }
    }

    /// The library would read on past the end of a file that is cut short.
    fn check_whole(&self, thread: u64) -> Result<()> {
        let path = self.folder.join(format!("{thread}.evt"));
        // Some archives keep all threads in one container.
        let Ok(file) = File::open(&path) else {
            return Ok(());
        };
        let (mut end, length) = ([0; END.len()], file.metadata()?.len());
        match file.read_exact_at(&mut end, length.saturating_sub(END.len() as u64)) {
            Ok(()) if end == END => Ok(()),
            _ => Err(Error::invalid(format!("{} is cut short", path.display()))),
        }
    }

    /// Gives each of a thread's events with its time. A thread can be read once.
    pub fn events(&self, thread: u64, mut sink: impl FnMut(u64, Event)) -> Result<()> {
        self.check_whole(thread)?;
        // SAFETY: `open` has opened the files, and the library refuses a thread it has not selected.
        unsafe {
            events::apply_local_definitions(self.handle, thread)?;
            events::read(self.handle, thread, &mut sink)
        }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        // SAFETY: it is open, and not used again.
        unsafe { Reader_Close(self.handle) };
    }
}
