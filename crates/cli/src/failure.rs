//! How a command ends badly: one message, and a status.

use crate::printable::printable;
use std::fmt::Display;
use std::process::ExitCode;

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub struct Failure {
    status: u8,
    pub message: String,
}

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

impl Failure {
    /// The user must change something. `?` turns any error into this kind.
    pub fn bad_input(message: impl Display) -> Failure {
        let message = message.to_string();
        Failure {
            status: BAD_INPUT,
            message,
        }
    }

    /// The input was accepted, but the work could not be finished.
    pub fn failed(message: impl Display) -> Failure {
        let message = message.to_string();
        Failure {
            status: FAILED,
            message,
        }
    }

    /// Prints the message and ends the other native processes, if there are any.
    pub fn report(self) -> ExitCode {
        // Every process of a launch finds the same fault in the input.
        if self.status != BAD_INPUT || xsim_host::is_first_process() {
            let lines = Vec::from_iter(self.message.lines().map(printable));
            eprintln!("xsim: {}", lines.join("\n"));
        }
        ExitCode::from(xsim_host::stop(self.status.into()) as u8)
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Failure {
        Failure::bad_input(error)
    }
}

pub trait Context<T> {
    /// Bad input, described as "`what`: the cause".
    fn context(self, what: impl Display) -> Result<T>;
}

impl<T, E: Display> Context<T> for std::result::Result<T, E> {
    fn context(self, what: impl Display) -> Result<T> {
        self.map_err(|cause| Failure::bad_input(format!("{what}: {cause}")))
    }
}
