//! Applying a reduction to packed data in the right order.

use smallvec::SmallVec;
use xsim_binding::{Address, DatatypeHandle, OpHandle};
use xsim_engine::Payload;

use super::blocks::Data;
use super::team::{Role, TWIN, Team};
use crate::Result;
use crate::datatype::{Buffer, cost};
use crate::op::{self, Reduction};

/// A rank's partial result. A small one needs no allocation.
pub type Partial = SmallVec<[u8; 16]>;

#[inline]
pub fn partial(buffer: &Buffer) -> Partial {
    let mut data = Partial::from_elem(0, buffer.bytes());
    buffer.pack(&mut data);
    data
}

/// As [`partial`], where a real MPI too copies the input before it reduces into it.
#[inline]
pub fn working_copy(input: &Buffer, is_in_place: bool) -> Partial {
    if !is_in_place {
        input.charge_plain_copy();
    }
    partial(input)
}

/// The arguments that reductions share, as the application passed them.
#[derive(Clone, Copy)]
pub struct Operands(
    pub Address,
    pub Address,
    pub i64,
    pub DatatypeHandle,
    pub OpHandle,
);

impl Operands {
    #[inline]
    pub fn send(self) -> Result<Buffer> {
        Data(self.0, self.2, self.3).buffer()
    }

    #[inline]
    pub fn receive(self) -> Result<Buffer> {
        Data(self.1, self.2, self.3).buffer()
    }

    /// The send buffer, or the receive buffer under `MPI_IN_PLACE`.
    #[inline]
    pub fn input(self) -> Result<Buffer> {
        if self.is_in_place() {
            self.receive()
        } else {
            self.send()
        }
    }

    #[inline]
    pub fn is_in_place(self) -> bool {
        self.0.is_in_place()
    }

    #[inline]
    pub fn op(self) -> OpHandle {
        self.4
    }

    #[inline]
    pub fn reduction(self, buffer: &Buffer) -> Result<Reduction> {
        op::resolve(self.op(), buffer.datatype())
    }
}

/// `mine = mine ∘ theirs`, in exactly that order.
#[inline]
pub fn append_in_order(reduction: &Reduction, mine: &mut [u8], mut theirs: Payload) {
    if xsim_rank::hollow::is_everything() {
        reduction.apply(&theirs, mine);
    } else {
        reduction.apply(mine, &mut theirs);
        mine.copy_from_slice(&theirs);
    }
    if !reduction.is_commutative() {
        cost::copy(mine.len());
    }
}

/// `mine = mine ∘ theirs`, without a copy if the operation commutes.
#[inline]
pub fn append(reduction: &Reduction, mine: &mut [u8], theirs: Payload) {
    if reduction.is_commutative() {
        reduction.apply(&theirs, mine);
    } else {
        append_in_order(reduction, mine, theirs);
    }
}

/// Hands each retired rank's data to its twin. Cost: α + nβ if p is not a power of two.
pub async fn fold(team: &Team, reduction: &Reduction, data: &mut [u8]) {
    match team.role {
        Role::Single => {}
        Role::Retired => team.send(TWIN, data),
        Role::Keeper => {
            let theirs = team.receive(TWIN, data.len()).await;
            append(reduction, data, theirs);
        }
    }
}
