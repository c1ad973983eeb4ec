//! Strings: ended by NUL in C, padded with blanks in Fortran.

use std::ffi::CStr;

/// A string that the caller passes in. `to_string` reads it.
#[derive(Clone, Copy, Debug)]
pub struct Text {
    address: usize,
    fortran_length: Option<usize>,
}

impl Text {
    /// # Safety
    /// `address` must be null, or hold a string that ends in NUL or has the Fortran length.
    pub unsafe fn new(address: usize, fortran_length: Option<usize>) -> Text {
        Text {
            address,
            fortran_length,
        }
    }

    pub fn is_null(self) -> bool {
        self.address == 0
    }

    /// The exact bytes, as a file's name needs.
    pub fn to_bytes(self) -> Vec<u8> {
        let start = self.address as *const u8;
        match self.fortran_length {
            _ if self.is_null() => &[],
            // SAFETY: the promise made to `new`.
            None => unsafe { CStr::from_ptr(start.cast()) }.to_bytes(),
            // SAFETY: the promise made to `new`.
            Some(length) => unsafe { std::slice::from_raw_parts(start, length) }.trim_ascii(),
        }
        .to_vec()
    }
}

impl std::fmt::Display for Text {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(&String::from_utf8_lossy(&self.to_bytes()))
    }
}

/// Room for a string in the caller's memory.
#[derive(Clone, Copy, Debug)]
pub struct TextOut(Text);

impl TextOut {
    /// # Safety
    /// `address` must be writable for the Fortran length, or for any capacity given to `set`.
    pub unsafe fn new(address: usize, fortran_length: Option<usize>) -> TextOut {
        TextOut(Text {
            address,
            fortran_length,
        })
    }

    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    /// The room that the end of the string takes: 1 in C and 0 in Fortran.
    pub fn terminator(self) -> usize {
        self.0.fortran_length.is_none().into()
    }

    /// Stores as much as fits in `c_capacity`, which counts C's NUL, and returns that length.
    pub fn set(self, text: &str, c_capacity: usize) -> usize {
        let Some(room) = c_capacity.checked_sub(1) else {
            return 0;
        };
        let length = text
            .len()
            .min(room)
            .min(self.0.fortran_length.unwrap_or(room));
        let (whole, padding) = match self.0.fortran_length {
            Some(whole) => (whole, b' '),
            None => (length + 1, 0),
        };
        // SAFETY: the promise made to `new`.
        let target = unsafe { std::slice::from_raw_parts_mut(self.0.address as *mut u8, whole) };
        target[..length].copy_from_slice(&text.as_bytes()[..length]);
        target[length..].fill(padding);
        length
    }
}
