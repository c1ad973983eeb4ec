//! Standard output and error, written in whole lines.
//!
//! A line leaves as soon as it is complete, so none is lost however the run ends.

use super::{PerRank, errno, fork, world_rank};
use crate::hooks;
use std::ffi::c_int;
use std::io;
use std::sync::OnceLock;
use xsim_base::WorldRank;

/// A longer line is taken for binary data, and written as it comes.
const LONGEST_LINE: usize = 1 << 20;
const STREAMS: [c_int; 2] = [libc::STDOUT_FILENO, libc::STDERR_FILENO];

static UNFINISHED: PerRank<[Vec<u8>; 2]> = PerRank::new();
/// What rank 0 left on standard output without a newline. It goes last, and unchanged.
static LAST_WORDS: OnceLock<Vec<u8>> = OnceLock::new();

pub fn is_output(fd: c_int) -> bool {
    STREAMS.contains(&fd)
}

fn take(fd: c_int) -> Vec<u8> {
    let taken = UNFINISHED.if_used(|lines| std::mem::take(&mut lines[fd as usize - 1]));
    taken.unwrap_or_default()
}

/// Takes output of the resident rank.
pub fn write(fd: c_int, bytes: &[u8]) -> io::Result<()> {
    let whole = bytes.iter().rposition(|&byte| byte == b'\n');
    let (lines, rest) = bytes.split_at(whole.map_or(0, |last| last + 1));
    if !lines.is_empty() {
        let mut start = take(fd);
        if start.is_empty() {
            send(fd, lines)?;
        } else {
            start.extend_from_slice(lines);
            send(fd, &start)?;
        }
    }
    let keep = |lines: &mut [Vec<u8>; 2]| {
        lines[fd as usize - 1].extend_from_slice(rest);
        lines[fd as usize - 1].len()
    };
    if !rest.is_empty() && UNFINISHED.with(keep) > LONGEST_LINE {
        send(fd, &take(fd))?;
    }
    Ok(())
}

/// Writes the resident rank's unfinished line as it is.
pub fn flush(fd: c_int) {
    let taken = UNFINISHED.if_free(|lines| std::mem::take(&mut lines[fd as usize - 1]));
    send_late(fd, &taken.unwrap_or_default());
}

/// `is_own` tells the descriptors that the rank has redirected.
pub fn finish_rank(is_own: fn(c_int) -> bool) {
    let Some(lines) = UNFINISHED.take() else {
        return;
    };
    for (fd, mut line) in STREAMS.into_iter().zip(*lines) {
        if is_own(fd) || fork::is_child() {
            send_late(fd, &line);
        } else if fd == libc::STDOUT_FILENO && world_rank() == Some(WorldRank::FIRST) {
            LAST_WORDS.get_or_init(|| line);
        } else {
            end_line(fd, &mut line);
        }
    }
}

pub fn finish_run() {
    UNFINISHED.for_all_if_free(|lines| {
        for (fd, line) in STREAMS.into_iter().zip(lines) {
            end_line(fd, line);
        }
    });
    if let Some(line) = LAST_WORDS.get() {
        send_late(libc::STDOUT_FILENO, line);
    }
}

/// Waits for the launcher to take this process's output, so that rank 0's last words follow it.
pub fn await_delivery() {
    await_empty_pipe(libc::STDOUT_FILENO);
}

/// A forked child leaves unfinished lines to its parent.
pub fn forget() {
    UNFINISHED.if_free(|lines| lines.iter_mut().for_each(Vec::clear));
}

fn end_line(fd: c_int, line: &mut Vec<u8>) {
    if !line.is_empty() {
        line.push(b'\n');
        send_late(fd, line);
        line.clear();
    }
}

/// The call that produced these bytes has returned, so nobody is left to hear of an error.
fn send_late(fd: c_int, bytes: &[u8]) {
    let _ = send_pieces(fd, bytes);
}

fn send(fd: c_int, bytes: &[u8]) -> io::Result<()> {
    hooks::unmeasured(|| send_pieces(fd, bytes))
}

/// A launcher forwards whatever it finds in the pipe, and other native processes may write to the
/// same one, so each piece is whole lines that the pipe takes in one go.
fn send_pieces(fd: c_int, mut bytes: &[u8]) -> io::Result<()> {
    let newline = |&byte: &u8| byte == b'\n';
    while !bytes.is_empty() {
        let atomic = &bytes[..bytes.len().min(libc::PIPE_BUF)];
        let last = (atomic.iter().rposition(newline)).or_else(|| bytes.iter().position(newline));
        let length = last.map_or(bytes.len(), |last| last + 1);
        if length > libc::PIPE_BUF {
            await_empty_pipe(fd);
        }
        // SAFETY: `length` is within the slice.
        match usize::try_from(unsafe { libc::write(fd, bytes.as_ptr().cast(), length) }) {
            Ok(written) => bytes = &bytes[written..],
            Err(_) if errno() == libc::EINTR => {}
            Err(_) if errno() == libc::EAGAIN => await_empty_pipe(fd),
            Err(_) => return Err(io::Error::last_os_error()),
        }
    }
    Ok(())
}

/// Gives up after about a second, in case the reader has gone.
fn await_empty_pipe(fd: c_int) {
    let mut unread: c_int = 0;
    for _ in 0..10_000 {
        // SAFETY: the first only asks about the descriptor, and the second's output is valid.
        let waiting = unsafe {
            libc::fcntl(fd, libc::F_GETPIPE_SZ) > 0
                && libc::ioctl(fd, libc::FIONREAD, &mut unread) == 0
        };
        if !waiting || unread == 0 {
            return;
        }
        std::thread::sleep(std::time::Duration::from_micros(50));
    }
}
