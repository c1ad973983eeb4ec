//! Memory that MPI allocates for the application.

use std::ptr;

use xsim_binding::{Address, InfoHandle, Out, consts};
use xsim_rank::hollow;

use crate::info::{self, Info};
use crate::{Error, Result};

/// What `malloc` gives anyway.
const ALIGNMENT: usize = 16;

/// Zeroed heap memory, which stays at its address whichever rank is running.
pub struct Allocation(usize);

impl Allocation {
    pub fn new(size: i64, hints: &Info) -> Result<Allocation> {
        let length = check_size(size)?.max(1);
        if hollow::is_everything() {
            return Ok(Allocation(hollow::ADDRESS));
        }
        let alignment = (hints.get("mpi_minimum_memory_alignment"))
            .and_then(|value| value.parse::<usize>().ok())
            .filter(|&alignment| alignment > ALIGNMENT && alignment.is_power_of_two());
        let start = match alignment {
            // SAFETY: `calloc` has no preconditions.
            None => unsafe { libc::calloc(length, 1) },
            // SAFETY: the alignment is a power of two.
            Some(alignment) => unsafe { libc::memalign(alignment, length) },
        };
        if start.is_null() {
            let detail = format!("out of memory: cannot allocate {size} bytes");
            return Err(Error::new(consts::ERR_NO_MEM, detail));
        }
        if alignment.is_some() {
            // SAFETY: these bytes were just allocated.
            unsafe { ptr::write_bytes(start.cast::<u8>(), 0, length) };
        }
        Ok(Allocation(start as usize))
    }

    pub fn address(&self) -> Address {
        // SAFETY: the memory is there for as long as the application may use it.
        unsafe { Address::new(self.0) }
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        if !hollow::is_address(self.0) {
            // SAFETY: the address came from the C allocator, and this is its one owner.
            unsafe { libc::free(self.0 as *mut libc::c_void) };
        }
    }
}

pub fn check_size(size: i64) -> Result<usize> {
    usize::try_from(size)
        .map_err(|_| Error::new(consts::ERR_SIZE, format!("the size {size} is negative")))
}

pub fn alloc_mem(size: i64, hints: InfoHandle, base: Out<Address>) -> Result<()> {
    let memory = std::mem::ManuallyDrop::new(Allocation::new(size, &info::read(hints)?)?);
    base.set(memory.address());
    Ok(())
}

pub fn release(base: Address) {
    drop(Allocation(base.get()));
}
