//! Making and freeing windows.

use std::rc::Rc;

use xsim_binding::{Address, Call, CommHandle, InfoHandle, Out, WinHandle, consts};
use xsim_engine::{Channel, activity};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::memory::{Allocation, check_size};
use super::target::{self, exposure};
use super::window::{Flavor, Region, Window, resolve, unregister};
use crate::comm::{self, Comm};
use crate::info::{self, Info};
use crate::{Error, ErrorTarget, Result, attribute, errhandler};

/// A window in the making.
pub(super) struct Founding {
    call: Call,
    pub parent: Comm,
    own: Comm,
    pub hints: Info,
}

impl Founding {
    pub fn new(
        call: Call,
        size: i64,
        unit: i64,
        hints: InfoHandle,
        comm: CommHandle,
    ) -> Result<Self> {
        let (parent, hints) = (comm::resolve_intra(comm)?, info::read(hints)?);
        check_size(size)?;
        if unit <= 0 {
            let detail = format!("the displacement unit {unit} is not positive");
            return Err(Error::new(consts::ERR_DISP, detail));
        }
        let own = parent.private_duplicate();
        Ok(Founding {
            call,
            parent,
            own,
            hints,
        })
    }

    /// Builds one value in each native process from what every rank brings.
    pub fn allgather<C, T: 'static>(
        &self,
        mine: C,
        combine: impl FnOnce(Vec<C>) -> T + 'static,
    ) -> Result<Rc<T>>
    where
        C: IntoBytes + FromBytes + Immutable + 'static,
    {
        let comm = self.parent.clone();
        let tag = comm.next_sequence().cast_signed();
        let channel = Channel::new(comm.context() + 1, tag, self.call, 0);
        activity::run(async move {
            let gathered =
                channel.shared_allgather(&**comm.group(), comm.rank(), mine.as_bytes(), |all| {
                    let read = |bytes| C::read_from_bytes(bytes).expect("one type");
                    combine(all.iter().map(read).collect())
                });
            Ok(gathered.await)
        })
    }

    pub fn finish(self, flavor: Flavor, mine: Region, win: Out<WinHandle>) -> Result<()> {
        let regions = self.allgather(mine, |regions| regions)?;
        let window = Window::new(self.own, flavor, regions);
        window.take_hints(&self.hints);
        win.set(window.register());
        Ok(())
    }
}

pub fn create(
    base: Address,
    size: i64,
    unit: i64,
    hints: InfoHandle,
    comm: CommHandle,
    win: Out<WinHandle>,
) -> Result<()> {
    let founding = Founding::new(Call::WinCreate, size, unit, hints, comm)?;
    founding.finish(
        Flavor::Created,
        Region {
            base: base.get(),
            size,
            unit,
        },
        win,
    )
}

pub fn allocate(
    size: i64,
    unit: i64,
    hints: InfoHandle,
    comm: CommHandle,
    address: Out<Address>,
    win: Out<WinHandle>,
) -> Result<()> {
    let founding = Founding::new(Call::WinAllocate, size, unit, hints, comm)?;
    let memory = Allocation::new(size, &founding.hints)?;
    let base = if size == 0 {
        Address::BOTTOM
    } else {
        memory.address()
    };
    address.set(base);
    let flavor = Flavor::Allocated { _memory: memory };
    founding.finish(
        flavor,
        Region {
            base: base.get(),
            size,
            unit,
        },
        win,
    )
}

pub fn create_dynamic(hints: InfoHandle, comm: CommHandle, win: Out<WinHandle>) -> Result<()> {
    let (base, size, unit) = (0, 0, 1);
    let founding = Founding::new(Call::WinCreateDynamic, size, unit, hints, comm)?;
    exposure(founding.own.context(), |exposure| {
        exposure.attached = Some(Default::default())
    });
    founding.finish(Flavor::Dynamic, Region { base, size, unit }, win)
}

pub fn attach(win: WinHandle, base: Address, size: i64) -> Result<()> {
    let base = base.get();
    let end = base.saturating_add(check_size(size)?);
    exposure(resolve(win)?.id(), |exposure| {
        let attached = exposure.attached.as_mut().ok_or_else(not_dynamic)?;
        attached.entry(base).or_default().push(end);
        Ok(())
    })
}

pub fn detach(win: WinHandle, base: Address) -> Result<()> {
    let base = base.get();
    exposure(resolve(win)?.id(), |exposure| {
        let attached = exposure.attached.as_mut().ok_or_else(not_dynamic)?;
        let ends = attached.get_mut(&base).ok_or_else(|| {
            Error::new(
                consts::ERR_RMA_ATTACH,
                "no memory is attached at this address",
            )
        })?;
        ends.pop();
        if ends.is_empty() {
            attached.remove(&base);
        }
        Ok(())
    })
}

fn not_dynamic() -> Error {
    let detail = "the window was not made by MPI_Win_create_dynamic";
    Error::new(consts::ERR_RMA_FLAVOR, detail)
}

pub fn free(win: Out<WinHandle>) -> Result<()> {
    let handle = win.get();
    let window = resolve(handle)?;
    window.quiesce(Call::WinFree)?;
    attribute::delete_all(handle)?;
    errhandler::forget(ErrorTarget::Win(handle));
    target::forget(window.id());
    unregister(handle);
    win.set(WinHandle::NULL);
    Ok(())
}
