//! Windows whose ranks load from and store to each other's memory.

use xsim_base::CommRank;
use xsim_binding::{Address, Call, CommHandle, InfoHandle, Out, WinHandle, consts};

use super::create::Founding;
use super::segment::{Locator, Part, Segment, refuse};
use super::window::{Flavor, Region, resolve};
use crate::{Error, Result};

pub fn allocate_shared(
    size: i64,
    unit: i64,
    hints: InfoHandle,
    comm: CommHandle,
    address: Out<Address>,
    win: Out<WinHandle>,
) -> Result<()> {
    let founding = Founding::new(Call::WinAllocateShared, size, unit, hints, comm)?;
    let (rank, hints) = (founding.parent.rank(), founding.hints.clone());
    let is_remote = |member| xsim_engine::local(member).is_none();
    let needs_file = rank == CommRank::FIRST
        && !xsim_rank::hollow::is_everything()
        && founding.parent.group().members().any(is_remote);
    // It stays open until every rank has come to the end of this call.
    let created = needs_file.then(|| Locator::create().unwrap_or_else(|error| refuse(error)));
    let file = created
        .as_ref()
        .map_or_else(Locator::default, |&(_, locator)| locator);
    let segment = founding.allgather(Part { size, file }, move |parts| {
        Segment::new(&parts, &hints).map(std::rc::Rc::new)
    })?;
    let segment = (*segment).clone()?;
    let base = segment.address(rank.index());
    address.set(base);
    let base = base.get();
    founding.finish(Flavor::Shared(segment), Region { base, size, unit }, win)
}

pub fn shared_query(
    win: WinHandle,
    rank: i32,
    size: Out<i64>,
    unit: Out<i64>,
    address: Out<Address>,
) -> Result<()> {
    let window = resolve(win)?;
    let Flavor::Shared(segment) = &window.flavor else {
        let detail = "the window was not made by MPI_Win_allocate_shared";
        return Err(Error::new(consts::ERR_RMA_FLAVOR, detail));
    };
    let rank = match window.target(rank)? {
        Some(_) => Some(rank as usize),
        None => window.regions.iter().position(|region| region.size > 0),
    };
    let region = window.regions[rank.unwrap_or(0)];
    size.set(region.size);
    unit.set(region.unit);
    // An empty part has an address only as a place in a contiguous block.
    let apart = window.hints.borrow().get("alloc_shared_noncontig") == Some("true");
    let rank = rank.filter(|_| region.size > 0 || !apart);
    address.set(rank.map_or(Address::BOTTOM, |rank| segment.address(rank)));
    Ok(())
}
