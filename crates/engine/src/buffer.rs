//! Where a message's bytes come from, or go to.

use crate::error::Result;
use crate::message::Payload;
use std::rc::Rc;
use xsim_rank::UserBytes;

/// Data with gaps. Only its own rank's calls and activities use it.
pub trait Scattered {
    /// The packed length.
    fn bytes(&self) -> usize;
    fn pack(&self, packed: &mut [u8]);
    /// If it is [hollow](xsim_rank::hollow), charges for packing it and says so.
    fn pack_hollow(&self) -> bool {
        false
    }
    /// Fills it as far as `packed` goes.
    fn unpack(&self, packed: &[u8]);
    /// Whether a message of this length, which fits, can be of its datatype.
    fn check_length(&self, _length: usize) -> Result<()> {
        Ok(())
    }
}

#[derive(Clone)]
pub enum UserBuffer {
    Contiguous(UserBytes),
    Scattered(Rc<dyn Scattered>),
}

impl UserBuffer {
    /// The packed length.
    #[inline(always)]
    pub fn bytes(&self) -> usize {
        match self {
            UserBuffer::Contiguous(run) => run.len(),
            UserBuffer::Scattered(data) => data.bytes(),
        }
    }

    /// Takes a message, if it fits and that needs no switch to the buffer's rank.
    #[inline(always)]
    pub(crate) fn try_store(&self, bytes: &[u8]) -> bool {
        match self {
            UserBuffer::Contiguous(run) => run.try_store(bytes),
            UserBuffer::Scattered(_) => bytes.is_empty(),
        }
    }

    /// As [`Scattered::check_length`].
    pub fn check_length(&self, length: usize) -> Result<()> {
        match self {
            UserBuffer::Contiguous(_) => Ok(()),
            UserBuffer::Scattered(data) => data.check_length(length),
        }
    }

    /// Takes as much of a message as fits. The buffer is the current rank's.
    pub(crate) fn store(&self, bytes: &[u8]) {
        match self {
            UserBuffer::Contiguous(run) => run.store(bytes),
            UserBuffer::Scattered(data) => data.unpack(bytes),
        }
    }
}

pub(crate) fn pack(data: &dyn Scattered) -> Payload {
    if data.pack_hollow() {
        return Payload::hollow(data.bytes());
    }
    Payload::filled(data.bytes(), |room| data.pack(room))
}
