//! Reduction operations.

mod kernel;
mod number;
mod user;

use std::rc::Rc;

use xsim_binding::{Address, DatatypeHandle, NamedOp, OpHandle, Out, UserFunction, consts};
use xsim_rank::hollow;

use crate::datatype::{Buffer, Datatype, cost};
use crate::state::{self, HandleTable};
use crate::{Error, Result};
use kernel::Kernel;
use user::{UserOp, UserReduction};

/// Fits in the cache, and is a multiple of every element's size, pairs included.
pub const STEP: usize = 480 * 32;

type Table = HandleTable<OpHandle, UserOp>;

/// An operation on one datatype. Stays usable after the application frees either.
#[derive(Clone)]
pub struct Reduction(Method);

#[derive(Clone)]
enum Method {
    Predefined(Kernel),
    User(Rc<UserReduction>),
}

/// For collectives, which refuse `MPI_REPLACE` and `MPI_NO_OP`.
#[inline]
pub fn resolve(op: OpHandle, datatype: &Datatype) -> Result<Reduction> {
    match op.named() {
        Some(named @ (NamedOp::Replace | NamedOp::NoOp)) => Err(invalid(format!(
            "{} is only for one-sided calls",
            named.name()
        ))),
        Some(named) => predefined(named, datatype),
        None => Ok(Reduction(Method::User(Rc::new(UserReduction {
            op: find(op)?,
            datatype: datatype.clone(),
        })))),
    }
}

/// Works element by element on any datatype that is made of one predefined type.
pub fn predefined(op: NamedOp, datatype: &Datatype) -> Result<Reduction> {
    let kernel = match datatype.element() {
        Some(element) => kernel::find(op, element).ok_or_else(|| {
            invalid(format!(
                "{} is not defined for {}",
                op.name(),
                element.name()
            ))
        }),
        None if datatype.size() == 0 => Ok((|_, _| {}) as Kernel),
        None => Err(invalid(format!(
            "{} is not defined for a datatype that mixes predefined types",
            op.name()
        ))),
    };
    Ok(Reduction(Method::Predefined(kernel?)))
}

impl Reduction {
    pub fn is_commutative(&self) -> bool {
        match &self.0 {
            Method::Predefined(_) => true,
            Method::User(user) => user.op.commutative,
        }
    }

    pub fn is_predefined(&self) -> bool {
        matches!(self.0, Method::Predefined(_))
    }

    /// `inout = input op inout`, on packed data. A user's function is timed as compute.
    #[inline]
    pub fn apply(&self, input: &[u8], inout: &mut [u8]) {
        match &self.0 {
            Method::Predefined(kernel) => {
                if !hollow::is_everything() {
                    kernel(input, inout);
                }
                cost::combine(input.len().min(inout.len()));
            }
            Method::User(user) => user.apply(input, inout),
        }
    }
}

fn invalid(detail: String) -> Error {
    Error::new(consts::ERR_OP, detail)
}

fn find(op: OpHandle) -> Result<UserOp> {
    let found = state::local_if_used(|table: &mut Table| table.get(op).copied());
    found.flatten().ok_or_else(|| {
        invalid(match op.named() {
            Some(named) => format!("{} is predefined", named.name()),
            None if op == OpHandle::NULL => "the operation is MPI_OP_NULL".into(),
            None => "the operation handle is invalid or has been freed".into(),
        })
    })
}

pub fn create(function: UserFunction, commutative: bool, op: Out<OpHandle>) -> Result<()> {
    if function.is_null() {
        return Err(Error::new(consts::ERR_ARG, "the function is null"));
    }
    let user = UserOp {
        function,
        commutative,
    };
    op.set(state::local(|table: &mut Table| table.insert(user)));
    Ok(())
}

pub fn free(op: Out<OpHandle>) -> Result<()> {
    find(op.get())?;
    state::local(|table: &mut Table| table.remove(op.get()));
    op.set(OpHandle::NULL);
    Ok(())
}

pub fn commutative(op: OpHandle, commutative: Out<bool>) -> Result<()> {
    commutative.set(match op.named() {
        Some(named) => !matches!(named, NamedOp::Replace | NamedOp::NoOp),
        None => find(op)?.commutative,
    });
    Ok(())
}

pub fn reduce_local(
    input: Address,
    inout: Address,
    count: i64,
    datatype: DatatypeHandle,
    op: OpHandle,
) -> Result<()> {
    let from = Buffer::new(input, count, datatype)?;
    let into = Buffer::new(inout, count, datatype)?;
    match resolve(op, into.datatype())?.0 {
        Method::User(user) => user.call(input, inout, count),
        Method::Predefined(kernel) => {
            cost::combine(into.bytes());
            let step = STEP.min(into.bytes());
            let mut scratch = vec![0; 2 * step];
            let (input, inout) = scratch.split_at_mut(step);
            for done in (0..into.bytes()).step_by(STEP) {
                from.pack_from(done, input);
                into.pack_from(done, inout);
                kernel(input, inout);
                into.unpack_from(done, inout);
            }
        }
    }
    Ok(())
}
