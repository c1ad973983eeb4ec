//! Sizes, bounds, addresses, and the amounts that a status holds.

use xsim_binding::{Address, DatatypeHandle, Out, Status, StatusOut, consts, host};

use super::layout::{Bounds, Layout, too_large};
use super::{check_count, resolve};
use crate::{Error, Result};

pub fn address(location: Address, address: Out<i64>) -> Result<()> {
    address.set(location.get() as i64);
    Ok(())
}

pub fn size(datatype: DatatypeHandle, size: Out<i64>) -> Result<()> {
    size.set(resolve(datatype)?.size());
    Ok(())
}

fn report(bounds: Bounds, lower: Out<i64>, extent: Out<i64>) -> Result<()> {
    lower.set(bounds.lower);
    extent.set(bounds.length());
    Ok(())
}

pub fn bounds(datatype: DatatypeHandle, lower: Out<i64>, extent: Out<i64>) -> Result<()> {
    report(resolve(datatype)?.layout().bounds, lower, extent)
}

pub fn true_bounds(datatype: DatatypeHandle, lower: Out<i64>, extent: Out<i64>) -> Result<()> {
    report(resolve(datatype)?.layout().true_bounds, lower, extent)
}

pub fn extent(datatype: DatatypeHandle, extent: Out<i64>) -> Result<()> {
    extent.set(resolve(datatype)?.extent());
    Ok(())
}

pub fn lower_bound(datatype: DatatypeHandle, bound: Out<i64>) -> Result<()> {
    bound.set(resolve(datatype)?.layout().bounds.lower);
    Ok(())
}

pub fn upper_bound(datatype: DatatypeHandle, bound: Out<i64>) -> Result<()> {
    bound.set(resolve(datatype)?.layout().bounds.upper);
    Ok(())
}

fn read(status: StatusOut) -> Result<Status> {
    if status.is_ignored() {
        let detail = "MPI_STATUS_IGNORE holds no count";
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    Ok(status.get())
}

fn in_bytes(layout: &Layout) -> i64 {
    layout.size
}

fn in_elements(layout: &Layout) -> i64 {
    layout.elements
}

pub fn count(status: StatusOut, datatype: DatatypeHandle, count: Out<i64>) -> Result<()> {
    let (bytes, size) = (read(status)?.bytes as i64, resolve(datatype)?.size());
    count.set(match bytes.checked_rem(size) {
        Some(0) => bytes / size,
        None if bytes == 0 => 0,
        _ => consts::UNDEFINED.into(),
    });
    Ok(())
}

pub fn elements(status: StatusOut, datatype: DatatypeHandle, count: Out<i64>) -> Result<()> {
    let (bytes, datatype) = (read(status)?.bytes as i64, resolve(datatype)?);
    let elements = datatype.layout().convert(bytes, &in_bytes, &in_elements);
    count.set(elements.unwrap_or(consts::UNDEFINED.into()));
    Ok(())
}

pub fn set_elements(status: StatusOut, datatype: DatatypeHandle, count: i64) -> Result<()> {
    let (count, datatype) = (check_count(count)?, resolve(datatype)?);
    let bytes = match datatype.size() {
        0 => Some(0),
        _ if host::release().status_takes_elements() => {
            datatype.layout().convert(count, &in_elements, &in_bytes)
        }
        size => size.checked_mul(count),
    };
    status.set(&Status {
        bytes: bytes.ok_or_else(too_large)? as u64,
        ..read(status)?
    });
    Ok(())
}
