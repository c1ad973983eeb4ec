//! The buffer of buffered sends. A message leaves at once, so it only has to fit.

use crate::{Error, Result, state};
use xsim_binding::{Address, Out, consts};

#[derive(Default)]
struct Attached(Option<(Address, i64)>);

pub fn buffer_attach(address: Address, size: i64) -> Result<()> {
    state::local(|attached: &mut Attached| match attached.0 {
        _ if size < 0 => Err(Error::new(
            consts::ERR_ARG,
            format!("invalid buffer size {size}"),
        )),
        Some(_) => Err(Error::new(
            consts::ERR_BUFFER,
            "a buffer is attached already",
        )),
        None => {
            attached.0 = Some((address, size));
            Ok(())
        }
    })
}

pub fn buffer_detach(address: Out<Address>, size: Out<i64>) -> Result<()> {
    let attached =
        state::local(|attached: &mut Attached| attached.0.take()).unwrap_or((Address::BOTTOM, 0));
    address.set(attached.0);
    size.set(attached.1);
    Ok(())
}

pub(super) fn check_room(bytes: usize) -> Result<()> {
    let room = state::local(|attached: &mut Attached| attached.0.map_or(0, |(_, size)| size));
    if bytes as i64 <= room {
        return Ok(());
    }
    let detail =
        format!("a buffered send of {bytes} bytes does not fit the attached buffer of {room}");
    Err(Error::new(consts::ERR_BUFFER, detail))
}
