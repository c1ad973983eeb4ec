//! What a program has done outside itself before it loads MPI, which starting again cannot undo.
//!
//! A signal handler may do such things, so noting one neither allocates nor waits.

use std::ffi::{CString, c_char, c_int};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const MOST_EFFECTS: usize = 16;
const MOST_SHOWN: usize = 4;
const NAME_BYTES: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub struct File {
    device: u64,
    inode: u64,
    pub is_regular: bool,
}

impl File {
    /// The kernel checks that there is a path at that address.
    pub fn at(folder: usize, path: usize, flags: c_int) -> Option<File> {
        // SAFETY: the call fills in the status, for which zeroes are valid too.
        let status = unsafe {
            let (mut status, errno) = (std::mem::zeroed(), *libc::__errno_location());
            let result = libc::fstatat(folder as c_int, path as *const c_char, &mut status, flags);
            *libc::__errno_location() = errno;
            (result == 0).then_some(status)
        }?;
        Some(File {
            device: status.st_dev,
            inode: status.st_ino,
            is_regular: status.st_mode & libc::S_IFMT == libc::S_IFREG,
        })
    }

    /// A symbolic link is not followed.
    pub fn link_at(folder: usize, path: usize) -> Option<File> {
        File::at(folder, path, libc::AT_SYMLINK_NOFOLLOW)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Deed {
    Made(File),
    /// Under a random name, which no other process knows.
    MadeTemporary(File),
    Wrote(File),
    Appended(File),
    Removed(File),
    WroteToDescriptor(c_int),
    Ran,
    Forked,
    Connected,
    SharedMemory,
}

#[derive(Clone, Copy, PartialEq)]
struct Effect {
    deed: Deed,
    /// The path or the command, cut short or padded with zeroes.
    name: [u8; NAME_BYTES],
}

/// Releasing one of parking_lot's locks may take another, which interrupted code could hold.
static EFFECTS: Mutex<[Option<Effect>; MOST_EFFECTS]> = Mutex::new([None; MOST_EFFECTS]);
static SOME_ARE_LOST: AtomicBool = AtomicBool::new(false);

pub fn note(deed: Deed, name: &[u8]) {
    if is_housekeeping(deed, name) {
        return;
    }
    let mut effect = Effect {
        deed,
        name: [0; NAME_BYTES],
    };
    let length = name.len().min(NAME_BYTES);
    effect.name[..length].copy_from_slice(&name[..length]);
    if !EFFECTS
        .try_lock()
        .is_ok_and(|mut all| add(&mut *all, effect))
    {
        SOME_ARE_LOST.store(true, Relaxed);
    }
}

/// What interpreters do by themselves: Python compiles modules, and R asks what system it is on.
fn is_housekeeping(deed: Deed, name: &[u8]) -> bool {
    if deed != Deed::Ran {
        return name
            .split(|&byte| byte == b'/')
            .any(|part| part == b"__pycache__");
    }
    let command = name.strip_suffix(b" 2>/dev/null").unwrap_or(name);
    let program = command.split(|&byte| byte == b' ').next();
    let program = program.and_then(|path| path.rsplit(|&byte| byte == b'/').next());
    matches!(program, Some(b"uname" | b"which"))
        && !command.iter().any(|byte| b";&|<>`$\n".contains(byte))
}

/// Says whether there was room. A file that the program has made and removed again leaves no trace.
fn add(all: &mut [Option<Effect>], new: Effect) -> bool {
    if let Deed::Wrote(file) | Deed::Appended(file) | Deed::Removed(file) = new.deed {
        let made = [Deed::Made(file), Deed::MadeTemporary(file)];
        if let Some(own) = all
            .iter_mut()
            .find(|e| e.is_some_and(|e| made.contains(&e.deed)))
        {
            own.take_if(|_| new.deed == Deed::Removed(file));
            return true;
        }
    }
    if all.contains(&Some(new)) {
        return true;
    }
    let free = all.iter_mut().find(|effect| effect.is_none());
    free.map(|free| *free = Some(new)).is_some()
}

impl Effect {
    fn name(&self) -> &[u8] {
        self.name
            .split(|&byte| byte == 0)
            .next()
            .unwrap_or_default()
    }

    /// Removes a temporary folder that is still empty, as R's is.
    fn undo(&self) -> bool {
        let (Deed::MadeTemporary(file), Ok(path)) = (self.deed, CString::new(self.name())) else {
            return false;
        };
        File::link_at(libc::AT_FDCWD as usize, path.as_ptr().addr()) == Some(file)
            // SAFETY: the path ends in NUL.
            && unsafe { libc::rmdir(path.as_ptr()) } == 0
    }

    fn describe(&self) -> String {
        let name = String::from_utf8_lossy(self.name());
        match self.deed {
            Deed::Made(_) | Deed::MadeTemporary(_) => format!("made {name}"),
            Deed::Wrote(_) => format!("opened {name} for writing"),
            Deed::Appended(_) => format!("appended to {name}"),
            Deed::Removed(_) => format!("removed {name}"),
            Deed::WroteToDescriptor(number) => format!("used descriptor {number}"),
            Deed::Ran => format!("ran `{name}`"),
            Deed::Forked => "started another process".into(),
            Deed::Connected => "used a socket".into(),
            Deed::SharedMemory => "opened shared memory or a semaphore".into(),
        }
    }
}

/// Call it as the program is about to be started again.
pub fn undo_or_warn() {
    let all = EFFECTS.lock().map_or([None; MOST_EFFECTS], |all| *all);
    let lasting = all.iter().flatten().filter(|effect| !effect.undo());
    let mut deeds = Vec::from_iter(lasting.map(Effect::describe));
    if deeds.len() > MOST_SHOWN || SOME_ARE_LOST.load(Relaxed) {
        deeds.truncate(MOST_SHOWN);
        deeds.push("did more outside itself".into());
    }
    if !deeds.is_empty() {
        xsim_base::warn(format_args!(
            "before it loaded MPI, the program {}; it is now started again to be simulated, so \
             each native process does that once more than it has ranks, and the ranks find what \
             it left; load MPI first",
            deeds.join(", ")
        ));
    }
}
