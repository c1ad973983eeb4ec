use crate::build::profile_folder;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

/// An empty folder. It is removed when dropped, unless the test is failing.
pub struct Scratch(PathBuf);

impl Default for Scratch {
    fn default() -> Scratch {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        loop {
            let name = format!(
                "{}-{}",
                std::process::id(),
                NEXT.fetch_add(1, Ordering::Relaxed)
            );
            let path = profile_folder().join("test-runs").join(name);
            if !path.exists() {
                std::fs::create_dir_all(&path).expect("cannot make a scratch folder");
                return Scratch(path);
            }
        }
    }
}

impl Scratch {
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.join(name);
        std::fs::write(&path, contents).expect("cannot write a scratch file");
        path
    }

    /// An executable copy of `original`. Another process writes it: a child that any test starts
    /// would inherit our descriptor, and until its `exec` the copy would be "Text file busy".
    pub fn install(&self, original: impl AsRef<Path>, name: &str) -> PathBuf {
        let path = self.join(name);
        let status = Command::new("install")
            .args([original.as_ref(), &path])
            .status();
        assert!(
            status.is_ok_and(|status| status.success()),
            "cannot install {name}"
        );
        path
    }

    pub fn read(&self, name: &str) -> String {
        let path = self.join(name);
        let bytes =
            std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

impl std::ops::Deref for Scratch {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let _ = std::fs::remove_dir_all(&self.0);
        }
    }
}
