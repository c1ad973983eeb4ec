//! The place in the application's code that an MPI call returns to.

use crate::program::elf::{self, Object};
use crate::program::sharing;
use crate::program::symbols::{self, Frame};
use std::ffi::c_int;
use std::time::Duration;

/// Enough for the simulator's own frames and those of the MPI's language bindings.
const MOST_FRAMES: usize = 24;
/// The debugging information of a large program takes a while to read.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Default)]
pub struct Description {
    pub function: Option<String>,
    /// The source file's path, and the line.
    pub source: Option<(String, u32)>,
    /// The object's file name, and the offset that `addr2line` takes.
    pub address: Option<String>,
}

fn owner(objects: &[Object], address: usize) -> Option<&Object> {
    objects.iter().find(|object| object.contains(address))
}

/// Whether the code belongs to the MPI, the simulator or the C library.
pub fn is_in_system(address: usize) -> bool {
    owner(&elf::loaded(), address).is_some_and(sharing::is_system)
}

/// The return addresses on the caller's stack, innermost first.
#[inline(never)]
pub fn return_addresses() -> impl Iterator<Item = usize> {
    let mut frames = [std::ptr::null_mut(); MOST_FRAMES];
    // SAFETY: the array has that many places.
    let count = unsafe { libc::backtrace(frames.as_mut_ptr(), MOST_FRAMES as c_int) };
    frames.into_iter().take(count as usize).map(<*mut _>::addr)
}

/// Describes the calls that return to these addresses.
pub fn describe(return_addresses: &[usize]) -> Vec<Description> {
    let calls = Vec::from_iter(return_addresses.iter().map(|at| at.wrapping_sub(1)));
    let (objects, mut frames) = (elf::loaded(), symbols::frames(&calls, PATIENCE));
    let describe = |&call: &usize| {
        let frame = frames.remove(&call).and_then(users_own);
        let address = |object: &Object| {
            let name = object.file().file_name()?.to_string_lossy().into_owned();
            Some(format!("{name}+{:#x}", object.offset_of(call)))
        };
        Description {
            function: frame.as_ref().map(|frame| as_in_source(&frame.function)),
            source: frame.and_then(|frame| frame.source),
            address: owner(&objects, call).and_then(address),
        }
    };
    calls.iter().map(describe).collect()
}

/// The innermost frame that was not inlined from an installed header, such as the C++ bindings.
fn users_own(frames: Vec<Frame>) -> Option<Frame> {
    let is_installed = |path: &str| path.starts_with("/usr/") && path.contains("/include/");
    let is_own = |frame: &Frame| !frame.source.as_ref().is_some_and(|s| is_installed(&s.0));
    let first = frames.iter().position(is_own).unwrap_or(0);
    frames.into_iter().nth(first)
}

/// gfortran calls a module's procedure `__MODULE_MOD_NAME`.
fn as_in_source(function: &str) -> String {
    let parts = function.strip_prefix("__");
    match parts.and_then(|name| name.split_once("_MOD_")) {
        Some((module, procedure)) => format!("{module}::{procedure}"),
        None => function.to_owned(),
    }
}
