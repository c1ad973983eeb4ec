//! A place in the current rank's memory, as the application describes it.
//!
//! An [`Address`] carries the application's promise that its count and datatype describe valid
//! memory. This is where that promise becomes access to the bytes.

use std::ops::Range;
use std::rc::Rc;

use xsim_base::{LocalRank, context};
use xsim_binding::host::STRICT_CHECKS;
use xsim_binding::{Address, DatatypeHandle, NamedType, consts};
use xsim_engine::{Scattered, UserBuffer};
use xsim_rank::{UserBytes, hollow};

use super::layout::Bounds;
use super::predefined::Form;
use super::{Datatype, copy, cost, predefined, resolve};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Buffer {
    address: usize,
    bytes: usize,
    datatype: Datatype,
}

const _: () = assert!(size_of::<Buffer>() <= 32);

#[inline(always)]
fn is_plainly_valid(address: Address, count: i64) -> bool {
    // No predefined type is large enough for such a count to overflow.
    (0..1 << 56).contains(&count) && !address.is_null() && !address.is_in_place()
}

/// The bytes of a valid buffer of a predefined type without gaps. It makes no [`Buffer`], which
/// would not stay in registers.
#[inline(always)]
pub fn plain_bytes(address: Address, count: i64, datatype: DatatypeHandle) -> Option<UserBytes> {
    let size = usize::from(predefined::plain_size(datatype.named()?));
    if size == 0 || !is_plainly_valid(address, count) {
        return None;
    }
    // SAFETY: the application named this memory.
    Some(unsafe { UserBytes::new(context::local_rank(), address.get(), count as usize * size) })
}

impl From<Buffer> for UserBuffer {
    fn from(buffer: Buffer) -> UserBuffer {
        match buffer.contiguous() {
            Some(run) => UserBuffer::Contiguous(run),
            None => UserBuffer::Scattered(Rc::new(buffer)),
        }
    }
}

impl Scattered for Buffer {
    fn bytes(&self) -> usize {
        self.bytes
    }

    fn pack(&self, packed: &mut [u8]) {
        self.pack_from(0, packed);
    }

    fn pack_hollow(&self) -> bool {
        if self.is_hollow() {
            cost::pack(self.datatype.layout(), 0, self.bytes);
        }
        self.is_hollow()
    }

    fn unpack(&self, packed: &[u8]) {
        self.unpack_from(0, packed);
    }

    fn check_length(&self, length: usize) -> Result<()> {
        let size = match self.datatype.element().map(predefined::form) {
            Some(Form::Numeric(number) | Form::Logical(number)) if STRICT_CHECKS => number.size(),
            _ => 1,
        };
        if length.is_multiple_of(size.into()) {
            return Ok(());
        }
        let detail = format!("a message of {length} bytes is not made of elements of {size} bytes");
        Err(Error::new(consts::ERR_TYPE, detail))
    }
}

impl Buffer {
    #[inline]
    pub fn new(address: Address, count: i64, datatype: DatatypeHandle) -> Result<Buffer> {
        let datatype = match resolve(datatype) {
            // MPICH lets an empty message have no datatype.
            Err(_) if count == 0 && datatype == DatatypeHandle::NULL => NamedType::Lb.into(),
            found => found?,
        };
        Buffer::of(address, count, datatype)
    }

    #[inline]
    pub fn of(address: Address, count: i64, datatype: Datatype) -> Result<Buffer> {
        if !datatype.is_plain() || !is_plainly_valid(address, count) {
            validate(address, count, &datatype)?;
        }
        Ok(Buffer {
            address: address.get(),
            bytes: (count * datatype.size()) as usize,
            datatype,
        })
    }

    /// As [`Buffer::new`], so many bytes from `base`.
    pub fn displaced(
        base: Address,
        bytes: i64,
        count: i64,
        datatype: DatatypeHandle,
    ) -> Result<Buffer> {
        let address = match base.is_in_place() {
            true => base,
            // SAFETY: the application gave the displacement with the address.
            false => unsafe { Address::new(base.get().wrapping_add(bytes as usize)) },
        };
        Buffer::new(address, count, datatype)
    }

    /// The packed length.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Zero if the datatype is empty.
    pub fn count(&self) -> i64 {
        let size = self.datatype.size();
        (self.bytes as i64).checked_div(size).unwrap_or(0)
    }

    pub fn address(&self) -> Address {
        // SAFETY: it came from an `Address`, with this count and datatype.
        unsafe { Address::new(self.address) }
    }

    fn is_hollow(&self) -> bool {
        hollow::is_address(self.address)
    }

    pub fn datatype(&self) -> &Datatype {
        &self.datatype
    }

    /// The data, if it is one run in packed order.
    #[inline(always)]
    pub fn contiguous(&self) -> Option<UserBytes> {
        self.contiguous_in(context::local_rank())
    }

    /// As [`Buffer::contiguous`], for a buffer that `owner` made.
    #[inline(always)]
    pub fn contiguous_in(&self, owner: LocalRank) -> Option<UserBytes> {
        // SAFETY: the application named this memory.
        (self.start_of_run()).map(|start| unsafe { UserBytes::new(owner, start, self.bytes) })
    }

    #[inline(always)]
    fn start_of_run(&self) -> Option<usize> {
        if self.datatype.is_plain() {
            return Some(self.address);
        }
        let layout = self.datatype.layout();
        let adjacent = layout.extent() == layout.size || self.bytes as i64 <= layout.size;
        (layout.dense && adjacent)
            .then(|| self.address.wrapping_add(layout.true_bounds.lower as usize))
    }

    /// The addresses from the lowest byte of data to the highest.
    pub fn span(&self) -> Range<usize> {
        let Bounds { lower, upper } = self.datatype.span(self.count()).unwrap_or_default();
        self.address.wrapping_add(lower as usize)..self.address.wrapping_add(upper as usize)
    }

    /// `count` items of the same datatype, starting `displacement` extents from this buffer.
    #[inline]
    pub fn block(&self, displacement: i64, count: i64) -> Buffer {
        let offset = displacement.wrapping_mul(self.datatype.extent());
        Buffer {
            address: self.address.wrapping_add(offset as usize),
            bytes: count.max(0).saturating_mul(self.datatype.size()) as usize,
            datatype: self.datatype.clone(),
        }
    }

    /// Charges for a copy of data without gaps. Packing and unpacking charge only for data with
    /// gaps, since a real MPI sends the rest from where it lies.
    #[inline]
    pub fn charge_plain_copy(&self) {
        if self.start_of_run().is_some() {
            cost::copy(self.bytes);
        }
    }

    /// Packs as much of the data as fits.
    #[inline]
    pub fn pack(&self, packed: &mut [u8]) {
        self.pack_from(0, packed);
    }

    /// Fills the buffer as far as `packed` goes.
    #[inline]
    pub fn unpack(&self, packed: &[u8]) {
        self.unpack_from(0, packed);
    }

    pub fn to_vec(&self) -> Vec<u8> {
        let mut packed = vec![0; self.bytes];
        self.pack(&mut packed);
        packed
    }

    /// Packs the data that follows the first `skip` bytes.
    #[inline]
    pub fn pack_from(&self, skip: usize, packed: &mut [u8]) {
        let length = packed.len().min(self.bytes.saturating_sub(skip));
        match self.contiguous() {
            _ if length == 0 => {}
            Some(run) => run.part(skip..skip + length).load(packed),
            None => self.gather(skip, &mut packed[..length]),
        }
    }

    /// Fills the part of the buffer that follows the first `skip` bytes.
    #[inline]
    pub fn unpack_from(&self, skip: usize, packed: &[u8]) {
        let length = packed.len().min(self.bytes.saturating_sub(skip));
        match self.contiguous() {
            _ if length == 0 => {}
            Some(run) => run.part(skip..skip + length).store(packed),
            None => self.scatter(skip, &packed[..length]),
        }
    }

    #[inline(never)]
    fn gather(&self, skip: usize, packed: &mut [u8]) {
        cost::pack(self.datatype.layout(), skip, packed.len());
        if self.is_hollow() {
            return;
        }
        // SAFETY: the application named this memory, and `packed` is no longer than what is left.
        unsafe { copy::gather(self.datatype.layout(), self.base(), skip as i64, packed) }
    }

    #[inline(never)]
    fn scatter(&self, skip: usize, packed: &[u8]) {
        cost::pack(self.datatype.layout(), skip, packed.len());
        if self.is_hollow() {
            return;
        }
        // SAFETY: the application named this memory, and `packed` is no longer than what is left.
        unsafe { copy::scatter(self.datatype.layout(), self.base(), skip as i64, packed) }
    }

    /// Where the buffer's address is now. A span that crosses from the stack to the globals or the
    /// heap is not in one piece elsewhere, so locating it makes the rank resident.
    fn base(&self) -> usize {
        let span = self.span();
        let now = xsim_rank::locate_whole(context::local_rank(), span.start, span.len());
        self.address.wrapping_add(now.wrapping_sub(span.start))
    }
}

#[inline(never)]
fn validate(address: Address, count: i64, datatype: &Datatype) -> Result<()> {
    let bytes = datatype.check_items(count)?;
    let span = datatype.span(count)?;
    let problem = match address {
        _ if bytes == 0 => return Ok(()),
        _ if address.is_in_place() => "MPI_IN_PLACE is not allowed for this buffer",
        Address::BOTTOM if span.lower <= 0 => "the buffer is a null pointer",
        _ => return Ok(()),
    };
    Err(Error::new(consts::ERR_BUFFER, problem))
}
