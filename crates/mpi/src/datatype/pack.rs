//! `MPI_Pack` and its relatives. Packed data is the data alone, with no header.

use std::slice;

use xsim_binding::{Address, CommHandle, DatatypeHandle, Out, Text, consts};

use super::layout::product;
use super::{Buffer, check_count, external, resolve};
use crate::{Error, Result, comm};

/// The application's buffer of packed bytes.
struct Stream {
    start: Address,
    size: i64,
    position: Out<i64>,
}

impl Stream {
    fn new(start: Address, size: i64, position: Out<i64>) -> Stream {
        Stream {
            start,
            size,
            position,
        }
    }

    /// Lends `action` the next `length` bytes, and moves past them.
    fn advance(self, length: usize, action: impl FnOnce(&mut [u8])) -> Result<()> {
        let (size, position) = (check_count(self.size)?, self.position.get());
        if length == 0 {
            return Ok(());
        }
        if !(0..=size).contains(&position) || length as i64 > size - position {
            let detail = format!(
                "{length} bytes at position {position} do not fit in a packed buffer of {size}"
            );
            return Err(Error::new(consts::ERR_TRUNCATE, detail));
        }
        if self.start.is_null() {
            let detail = "the packed buffer is a null pointer";
            return Err(Error::new(consts::ERR_ARG, detail));
        }
        let next = self.start.get().wrapping_add(position as usize) as *mut u8;
        if xsim_rank::hollow::is_address(self.start.get()) {
            action(&mut vec![0; length]);
        } else {
            // SAFETY: the running rank says that `size` bytes are its own from `start`.
            action(unsafe { slice::from_raw_parts_mut(next, length) });
        }
        self.position.set(position + length as i64);
        Ok(())
    }
}

pub fn pack(
    data: Address,
    count: i64,
    datatype: DatatypeHandle,
    start: Address,
    size: i64,
    position: Out<i64>,
    comm: CommHandle,
) -> Result<()> {
    comm::resolve(comm)?;
    let data = Buffer::new(data, count, datatype)?;
    Stream::new(start, size, position).advance(data.bytes(), |packed| {
        data.charge_plain_copy();
        data.pack(packed);
    })
}

pub fn unpack(
    start: Address,
    size: i64,
    position: Out<i64>,
    data: Address,
    count: i64,
    datatype: DatatypeHandle,
    comm: CommHandle,
) -> Result<()> {
    comm::resolve(comm)?;
    let data = Buffer::new(data, count, datatype)?;
    Stream::new(start, size, position).advance(data.bytes(), |packed| {
        data.charge_plain_copy();
        data.unpack(packed);
    })
}

pub fn size(count: i64, datatype: DatatypeHandle, comm: CommHandle, size: Out<i64>) -> Result<()> {
    comm::resolve(comm)?;
    size.set(product(check_count(count)?, resolve(datatype)?.size())?);
    Ok(())
}

fn check_representation(name: Text) -> Result<()> {
    let name = name.to_string();
    if !name.eq_ignore_ascii_case("external32") {
        let detail = format!("the data representation {name:?} is not \"external32\"");
        return Err(Error::new(consts::ERR_UNSUPPORTED_DATAREP, detail));
    }
    Ok(())
}

pub fn pack_external(
    representation: Text,
    data: Address,
    count: i64,
    datatype: DatatypeHandle,
    start: Address,
    size: i64,
    position: Out<i64>,
) -> Result<()> {
    check_representation(representation)?;
    let data = Buffer::new(data, count, datatype)?;
    data.charge_plain_copy();
    let encoded = external::encode(data.datatype().layout(), data.count(), &data.to_vec())?;
    Stream::new(start, size, position).advance(encoded.len(), |to| to.copy_from_slice(&encoded))
}

pub fn unpack_external(
    representation: Text,
    start: Address,
    size: i64,
    position: Out<i64>,
    data: Address,
    count: i64,
    datatype: DatatypeHandle,
) -> Result<()> {
    check_representation(representation)?;
    let data = Buffer::new(data, count, datatype)?;
    let (layout, count) = (data.datatype().layout(), data.count());
    Stream::new(start, size, position).advance((count * external::size(layout)) as usize, |from| {
        data.charge_plain_copy();
        data.unpack(&external::decode(layout, count, from));
    })
}

pub fn external_size(
    representation: Text,
    count: i64,
    datatype: DatatypeHandle,
    size: Out<i64>,
) -> Result<()> {
    check_representation(representation)?;
    let each = external::size(resolve(datatype)?.layout());
    size.set(product(check_count(count)?, each)?);
    Ok(())
}
