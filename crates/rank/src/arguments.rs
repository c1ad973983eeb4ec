//! Each rank's own `argv`.

use crate::program::Arguments;
use crate::{memory, resident};
use std::ffi::{CString, c_char, c_int};
use std::io;
use std::sync::OnceLock;

/// What every rank starts from.
struct Template {
    /// The arguments, each with its NUL, and where each starts.
    text: Vec<u8>,
    offsets: Vec<usize>,
    /// Each rank has a block here for its `argv` and the strings.
    blocks: usize,
    block_size: usize,
}

static TEMPLATE: OnceLock<Template> = OnceLock::new();

pub fn prepare(count: u32, arguments: &[CString]) -> io::Result<()> {
    let (mut text, mut offsets) = (Vec::new(), Vec::new());
    for argument in arguments {
        offsets.push(text.len());
        text.extend_from_slice(argument.as_bytes_with_nul());
    }
    let pointer = size_of::<*mut c_char>();
    let block_size = (offsets.len() + 1) * pointer + text.len().next_multiple_of(pointer);
    let blocks = memory::arena(count as usize * block_size)?;
    TEMPLATE.get_or_init(|| Template {
        text,
        offsets,
        blocks,
        block_size,
    });
    Ok(())
}

fn template() -> &'static Template {
    TEMPLATE.get().expect("the ranks have been prepared")
}

/// The resident rank's.
pub fn get() -> Arguments {
    let (template, local) = (template(), resident::rank().expect("a rank is running"));
    Arguments {
        count: template.offsets.len() as c_int,
        vector: (template.blocks + local.index() * template.block_size) as *mut *mut c_char,
    }
}

/// Writes the arguments of the resident rank, which is about to start.
pub fn fill() -> Arguments {
    let (Template { text, offsets, .. }, arguments) = (template(), get());
    // SAFETY: the block is this rank's, zeroed, and sized for the pointers and the text.
    unsafe {
        let copy = arguments.vector.add(offsets.len() + 1).cast::<u8>();
        copy.copy_from_nonoverlapping(text.as_ptr(), text.len());
        for (index, &offset) in offsets.iter().enumerate() {
            *arguments.vector.add(index) = copy.add(offset).cast();
        }
    }
    arguments
}
