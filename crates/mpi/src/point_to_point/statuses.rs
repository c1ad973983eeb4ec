//! A status's public fields, for languages that cannot name them.

use crate::{Error, Result};
use xsim_binding::{Out, Status, StatusOut, consts};

fn read(status: StatusOut) -> Result<Status> {
    if status.is_ignored() {
        let detail = "MPI_STATUS_IGNORE has no fields";
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    Ok(status.get())
}

fn edit(status: StatusOut, change: impl FnOnce(&mut Status)) -> Result<()> {
    let mut fields = read(status)?;
    change(&mut fields);
    status.set_with_error(&fields);
    Ok(())
}

pub fn get_source(status: StatusOut, source: Out<i32>) -> Result<()> {
    read(status).map(|fields| source.set(fields.source))
}

pub fn get_tag(status: StatusOut, tag: Out<i32>) -> Result<()> {
    read(status).map(|fields| tag.set(fields.tag))
}

pub fn get_error(status: StatusOut, error: Out<i32>) -> Result<()> {
    read(status).map(|fields| error.set(fields.error))
}

pub fn set_source(status: StatusOut, source: i32) -> Result<()> {
    edit(status, |fields| fields.source = source)
}

pub fn set_tag(status: StatusOut, tag: i32) -> Result<()> {
    edit(status, |fields| fields.tag = tag)
}

pub fn set_error(status: StatusOut, error: i32) -> Result<()> {
    edit(status, |fields| fields.error = error)
}

/// Fortran's array and `mpi_f08`'s type are laid out alike.
pub fn copy(from: StatusOut, to: StatusOut) -> Result<()> {
    let original = read(from)?;
    edit(to, |fields| *fields = original)
}
