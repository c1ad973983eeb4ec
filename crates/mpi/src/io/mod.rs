//! MPI-IO on real files, at a simulated cost.

pub mod access;
pub mod control;
pub mod opening;
mod order;
pub mod position;
pub mod representation;
pub mod server;
mod storage;
mod team;
mod transfer;
pub mod view;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use xsim_binding::{FileHandle, Status, consts};

use crate::comm::Comm;
use crate::info::Info;
use crate::state::{self, HandleTable};
use crate::{Error, Result};
use storage::Storage;
use view::View;

/// One rank's share of an open file.
struct File {
    /// The file's own communicator.
    comm: Comm,
    mode: i32,
    storage: Rc<Storage>,
    view: RefCell<Rc<View>>,
    /// The individual file pointer, in etypes.
    pointer: Cell<i64>,
    atomic: Cell<bool>,
    hints: RefCell<Info>,
    /// The result of the split collective that has begun.
    split: Cell<Option<Status>>,
    /// How many requests this rank has made of the file's [`server`].
    requests: Cell<u32>,
}

type Files = HandleTable<FileHandle, Rc<File>>;

fn resolve(handle: FileHandle) -> Result<Rc<File>> {
    let found = state::local_if_used(|files: &mut Files| files.get(handle).cloned());
    let invalid = || Error::new(consts::ERR_FILE, "the file is null, closed or invalid");
    found.flatten().ok_or_else(invalid)
}

impl File {
    fn view(&self) -> Rc<View> {
        self.view.borrow().clone()
    }

    fn has_mode(&self, mode: i32) -> bool {
        self.mode & mode != 0
    }

    fn refuse_mode(&self, mode: i32, class: i32, name: &str) -> Result<()> {
        if self.has_mode(mode) {
            let detail = format!("{} was opened with {name}", self.storage.path().display());
            return Err(Error::new(class, detail));
        }
        Ok(())
    }

    fn check_readable(&self) -> Result<()> {
        self.refuse_mode(consts::MODE_WRONLY, consts::ERR_ACCESS, "MPI_MODE_WRONLY")
    }

    fn check_writable(&self) -> Result<()> {
        self.refuse_mode(
            consts::MODE_RDONLY,
            consts::ERR_READ_ONLY,
            "MPI_MODE_RDONLY",
        )
    }

    fn check_seekable(&self) -> Result<()> {
        let class = consts::ERR_UNSUPPORTED_OPERATION;
        self.refuse_mode(consts::MODE_SEQUENTIAL, class, "MPI_MODE_SEQUENTIAL")
    }

    fn take_hints(&self, given: &Info) {
        let mut hints = self.hints.borrow_mut();
        for (key, value) in given.entries() {
            hints.set(key, value);
        }
    }
}

/// A rank that has run ahead must not see a file before earlier changes, nor change it too soon.
fn await_turn() {
    xsim_engine::await_own_time();
}

/// Charges for a request to the file system that moves no data.
fn charge_request() {
    xsim_engine::file_system::request();
}

fn check_not_negative(value: i64, name: &str) -> Result<i64> {
    if value < 0 {
        let detail = format!("the {name} {value} is negative");
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    Ok(value)
}

fn too_far() -> Error {
    Error::new(consts::ERR_ARG, "the file offset does not fit in 63 bits")
}
