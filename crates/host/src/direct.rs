//! The host MPI as an ordinary program finds it, for measuring it.

use crate::library::Library;
use crate::{HostError, launcher};

/// Blocking messages between the launched processes. Use it instead of [`crate::connect`].
pub struct Direct(Library);

impl Direct {
    /// `None` if no launcher started this process together with others.
    pub fn start() -> Result<Option<Direct>, HostError> {
        if launcher::launched_count()? == Some(1) {
            return Ok(None);
        }
        Ok(Some(Direct(Library::start_as_programs_do()?)))
    }

    pub fn process(&self) -> usize {
        self.0.process
    }

    pub fn processes(&self) -> usize {
        self.0.processes
    }

    pub fn send(&self, to: usize, bytes: &[u8]) {
        self.0.send_and_wait(to, bytes);
    }

    pub fn receive(&self, from: usize, bytes: &mut [u8]) {
        self.0.wait_and_receive(from, bytes);
    }

    /// Sends `bytes` to this process itself, and gives them back.
    pub fn send_to_self(&self, bytes: Vec<u8>, into: &mut [u8]) -> Vec<u8> {
        let mut sending = self.0.send(self.process(), 0, bytes);
        self.receive(self.process(), into);
        loop {
            if let Some(bytes) = self.0.has_left(&mut sending) {
                return bytes;
            }
        }
    }

    pub fn has_message(&self, from: usize) -> bool {
        self.0.probe(Some(from)).is_some()
    }

    pub fn finish(self) {
        self.0.finalize();
    }
}
