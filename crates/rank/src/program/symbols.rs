//! Turns addresses into functions and source lines.
//!
//! binutils' `addr2line` comes with every compiler, and reads every form of debugging information,
//! separate files too. Without it, only exported functions are named. A crash may have left libc's
//! heap locked, so nothing here uses that.

use super::elf::{Object, loaded};
use super::sharing;
use elf::{ElfStream, abi::SHT_SYMTAB, endian::AnyEndian};
use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStringExt;
use std::time::{Duration, Instant};

/// For all objects together. The report of a crash must not take much longer.
const PATIENCE: Duration = Duration::from_secs(6);

/// A function that an address is in.
pub struct Frame {
    pub function: String,
    /// The source file's path and the line, if there is debugging information.
    pub source: Option<(String, u32)>,
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.function)?;
        let Some((path, line)) = &self.source else {
            return Ok(());
        };
        write!(f, " ({}:{line})", path.rsplit('/').next().unwrap_or(path))
    }
}

/// For each address that is known, its function and those that it is inlined in.
pub fn name(addresses: &[usize]) -> BTreeMap<usize, Vec<String>> {
    let as_text = |frames: Vec<Frame>| frames.iter().map(Frame::to_string).collect();
    let frames = frames(addresses, PATIENCE).into_iter();
    frames.map(|(at, frames)| (at, as_text(frames))).collect()
}

/// As [`name`], in parts.
pub fn frames(addresses: &[usize], patience: Duration) -> BTreeMap<usize, Vec<Frame>> {
    let (deadline, mut names) = (Instant::now() + patience, BTreeMap::new());
    for object in loaded() {
        let mut own = Vec::from_iter(addresses.iter().copied().filter(|&at| object.contains(at)));
        own.sort_unstable();
        own.dedup();
        let is_asked = !own.is_empty() && !sharing::is_system(&object);
        let answer = is_asked
            .then(|| ask(&object, &own, deadline).ok())
            .flatten();
        let mut answers = answer.iter().flat_map(|text| text.split("\n0x"));
        let has_all_symbols = LazyCell::new(|| has_all_symbols(&object));
        for address in own {
            let exported = exported_function(address).map(|function| Frame {
                function,
                source: None,
            });
            // In a stripped file it names the nearest export, however far away that is.
            let is_certain = || exported.is_some() || *has_all_symbols;
            let found = answers.next().map(|answer| functions(answer, is_certain));
            let found = found.filter(|functions| !functions.is_empty());
            names.extend(
                found
                    .or(exported.map(|frame| vec![frame]))
                    .map(|f| (address, f)),
            );
        }
    }
    names
}

/// After the address, the answer has a line with each function and a line with its place.
fn functions(answer: &str, is_certain: impl Fn() -> bool) -> Vec<Frame> {
    let lines = Vec::from_iter(answer.lines().skip(1));
    let describe = |&[function, place]: &[&str; 2]| {
        let (path, line) = place.split(" (discriminator").next()?.rsplit_once(':')?;
        let line = line.parse().ok().filter(|&line| line > 0);
        (line.is_some() || function != "??" && is_certain()).then(|| Frame {
            function: function.to_owned(),
            source: line.map(|line| (path.to_owned(), line)),
        })
    };
    lines.as_chunks().0.iter().filter_map(describe).collect()
}

fn exported_function(address: usize) -> Option<String> {
    // SAFETY: all zeroes is a valid output, and a name that is found is a string.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        libc::dladdr(address as *const c_void, &mut info);
        Some(
            CStr::from_ptr(info.dli_sname.as_ref()?)
                .to_string_lossy()
                .into_owned(),
        )
    }
}

fn has_all_symbols(object: &Object) -> bool {
    let read = |file| ElfStream::<AnyEndian, File>::open_stream(file).ok();
    let elf = File::open(object.file()).ok().and_then(read);
    elf.is_some_and(|elf| {
        elf.section_headers()
            .iter()
            .any(|s| s.sh_type == SHT_SYMTAB)
    })
}

fn ask(object: &Object, addresses: &[usize], deadline: Instant) -> io::Result<String> {
    let mut words = ["addr2line", "-aCfi", "-e"].map(Vec::from).to_vec();
    words.push(object.file().into_os_string().into_vec());
    words.extend(
        addresses
            .iter()
            .map(|&at| format!("{:#x}", object.offset_of(at)).into()),
    );
    let words = words
        .into_iter()
        .map(CString::new)
        .collect::<Result<Vec<_>, _>>()?;
    let (mut reader, writer) = io::pipe()?;
    let child = spawn(&words, writer.as_raw_fd())?;
    drop(writer);
    let (mut answer, mut buffer) = (Vec::new(), [0; 4096]);
    let is_whole = loop {
        let left = deadline.saturating_duration_since(Instant::now());
        let (fd, events, revents) = (reader.as_raw_fd(), libc::POLLIN, 0);
        let mut watched = libc::pollfd {
            fd,
            events,
            revents,
        };
        // SAFETY: one valid entry.
        match unsafe { libc::poll(&mut watched, 1, left.as_millis() as c_int) } {
            0 => break false,
            ..0 => continue,
            _ => {}
        }
        match reader.read(&mut buffer) {
            Ok(0) | Err(_) => break true,
            Ok(length) => answer.extend(&buffer[..length]),
        }
    };
    // SAFETY: it is this function's child.
    unsafe {
        if !is_whole {
            libc::kill(child, libc::SIGKILL);
        }
        libc::waitpid(child, std::ptr::null_mut(), libc::__WALL);
    }
    let answer = is_whole.then(|| String::from_utf8_lossy(&answer).into_owned());
    answer.ok_or(io::ErrorKind::TimedOut.into())
}

/// As `posix_spawn`, whose redirections would be allocated on libc's heap.
fn spawn(words: &[CString], output: c_int) -> io::Result<libc::pid_t> {
    struct Child(Vec<*const c_char>, c_int);

    extern "C" fn become_program(child: *mut c_void) -> c_int {
        // SAFETY: the parent keeps its `Child`, and waits, until this has ended or become the program.
        unsafe {
            let Child(arguments, output) = &*child.cast();
            libc::dup2(*output, libc::STDOUT_FILENO);
            libc::dup2(
                libc::open(c"/dev/null".as_ptr(), libc::O_WRONLY),
                libc::STDERR_FILENO,
            );
            libc::execvpe(
                arguments[0],
                arguments.as_ptr(),
                [std::ptr::null()].as_ptr(),
            )
        }
    }

    let arguments = words.iter().map(|word| word.as_ptr());
    let mut child = Child(arguments.chain([std::ptr::null()]).collect(), output);
    let mut stack = vec![0_u128; 4096];
    let (top, flags) = (
        stack.as_mut_ptr_range().end,
        libc::CLONE_VM | libc::CLONE_VFORK,
    );
    // SAFETY: the child has a stack of its own, and this thread waits while it shares the memory.
    match unsafe { libc::clone(become_program, top.cast(), flags, (&raw mut child).cast()) } {
        -1 => Err(io::Error::last_os_error()),
        id => Ok(id),
    }
}
