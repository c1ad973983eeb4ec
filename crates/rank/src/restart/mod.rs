//! A program that loads MPI later, as an interpreter does.
//!
//! Until then nothing tells it from a shell or a script that starts MPI programs, so it runs as an
//! ordinary process. As it loads MPI it is started again as it began, and then taken over.

mod effects;
mod hiding;
mod watching;

use crate::program::elf::{self, Object, Place};
use crate::program::{RESTARTED, linker, lookup, mpi, sharing};
use parking_lot::Mutex;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::OnceLock;

/// How the process began.
struct Launch {
    process: u32,
    arguments: Vec<CString>,
    environment: Vec<CString>,
    directory: Option<PathBuf>,
    descriptors: Vec<Descriptor>,
    /// Of each descriptor. One that has none has a negative number.
    positions: Vec<i64>,
    signal_mask: libc::sigset_t,
    file_mask: libc::mode_t,
}

#[derive(Clone, Copy, PartialEq)]
struct Descriptor {
    number: c_int,
    /// The device and the inode.
    file: (u64, u64),
}

impl Descriptor {
    fn position(&self) -> i64 {
        // SAFETY: only asks.
        unsafe { libc::lseek(self.number, 0, libc::SEEK_CUR) }
    }

    fn is_input(&self) -> bool {
        // SAFETY: only asks.
        let flags = unsafe { libc::fcntl(self.number, libc::F_GETFL) };
        self.number == libc::STDIN_FILENO || flags & libc::O_ACCMODE == libc::O_RDONLY
    }
}

static LAUNCH: OnceLock<Launch> = OnceLock::new();
/// Each object's path and place, since another may follow one that is unloaded.
static SEEN: Mutex<Vec<(CString, usize)>> = Mutex::new(Vec::new());

/// Ends the process before any rank has begun.
pub fn refuse(reason: &str) -> ! {
    eprintln!("xsim: {reason}");
    // SAFETY: there is nothing to clean up.
    unsafe { libc::_exit(2) }
}

fn mark() -> String {
    format!("{RESTARTED}={}", std::process::id())
}

/// Whether this entry of the environment says that the process has been started again.
pub fn is_mark(entry: &CStr) -> bool {
    let entry = entry.to_bytes();
    entry.starts_with(RESTARTED.as_bytes()) && entry == mark().as_bytes()
}

fn descriptors() -> Vec<Descriptor> {
    let listing = std::fs::read_dir("/proc/self/fd").into_iter().flatten();
    // The listing's own descriptor is closed by the time that they are looked at.
    let entries = Vec::from_iter(listing.flatten().map(|entry| entry.path()));
    let describe = |path: PathBuf| {
        let status = path.metadata().ok()?;
        Some(Descriptor {
            number: path.file_name()?.to_str()?.parse().ok()?,
            file: (status.dev(), status.ino()),
        })
    };
    entries.into_iter().filter_map(describe).collect()
}

/// Notes how the process begins. Call it before any of the program's code runs.
pub fn prepare((arguments, environment): (Vec<CString>, Vec<CString>), objects: &[Object]) {
    // SAFETY: these calls only ask, or put back what they have changed. There is one thread.
    let (signal_mask, file_mask) = unsafe {
        let (mut signal_mask, file_mask) = (std::mem::zeroed(), libc::umask(0));
        libc::umask(file_mask);
        libc::sigprocmask(libc::SIG_BLOCK, std::ptr::null(), &mut signal_mask);
        (signal_mask, file_mask)
    };
    let descriptors = descriptors();
    LAUNCH.get_or_init(|| Launch {
        process: std::process::id(),
        arguments,
        environment,
        directory: std::env::current_dir().ok(),
        positions: descriptors.iter().map(Descriptor::position).collect(),
        descriptors,
        signal_mask,
        file_mask,
    });
    take_new(objects);
}

/// The objects that have not been seen before, which are watched from now on. If a preloaded tool has
/// brought the host MPI with it, opening that runs no start-up code, so `dlopen` is watched too.
fn take_new(objects: &[Object]) -> Vec<&Object> {
    let identity = |object: &Object| (object.path.to_owned(), object.code().map(|s| s.start).sum());
    let before = std::mem::replace(&mut *SEEN.lock(), objects.iter().map(identity).collect());
    let new = Vec::from_iter(objects.iter().filter(|o| !before.contains(&identity(o))));
    let has_host = objects.iter().any(mpi::is_c_library);
    for object in new.iter().filter(|object| !sharing::is_system(object)) {
        watching::watch(object, objects);
        hiding::hide_from(object);
        for import in object.imports().filter(|i| has_host && i.name == c"dlopen") {
            if let Place::Slot(slot) = import.place {
                // SAFETY: it has that function's signature.
                unsafe { object.patch(slot, dlopen as *const () as usize) };
            }
        }
    }
    new
}

/// A forked child has no start of its own to go back to.
fn launch() -> Option<&'static Launch> {
    LAUNCH.get().filter(|l| l.process == std::process::id())
}

/// The linker has loaded some, and is about to construct them.
pub fn look_at_new_libraries() {
    let Some(launch) = launch() else {
        return;
    };
    let objects = elf::loaded();
    let is_mpi = |object: &Object| mpi::is_host(object) || sharing::calls_mpi(object, &objects);
    if take_new(&objects).into_iter().any(is_mpi) {
        launch.again(&objects);
    }
}

#[unsafe(naked)]
unsafe extern "C" fn dlopen(path: *const c_char, flags: c_int) -> *mut c_void {
    xsim_base::jump_with_caller!(open_for)
}

unsafe extern "C" fn open_for(path: *const c_char, flags: c_int, caller: usize) -> *mut c_void {
    // SAFETY: the caller's arguments.
    let handle = unsafe { linker::open_as(caller, path, flags) };
    if let Some(launch) = launch().filter(|_| !handle.is_null() && flags & libc::RTLD_NOLOAD == 0) {
        let objects = elf::loaded();
        // SAFETY: the handle is new.
        if unsafe { linker::opened(&objects, handle) }.is_some_and(|i| mpi::is_host(&objects[i])) {
            launch.again(&objects);
        }
    }
    handle
}

/// The first rank will not repeat what C's, C++'s and Fortran's standard streams have been given.
fn flush_streams() {
    let flush = |function: &CStr, stream: usize| {
        if let address @ 1.. = lookup(function) {
            // SAFETY: each takes one pointer, for which null means all streams where it may be null.
            unsafe { std::mem::transmute::<usize, extern "C" fn(usize)>(address)(stream) };
        }
    };
    // A stream that has been constructed starts with its table of virtual functions.
    // SAFETY: it is that object.
    if let Some(cout @ 1..) = unsafe { (lookup(c"_ZSt4cout") as *const usize).as_ref() } {
        flush(c"_ZNSo5flushEv", (&raw const *cout).addr());
    }
    flush(c"_gfortran_flush_i4", 0);
    unsafe extern "C" {
        static stdout: usize;
    }
    // SAFETY: libc's variable.
    flush(c"fflush", unsafe { stdout });
}

impl Launch {
    fn again(&self, objects: &[Object]) -> ! {
        flush_streams();
        let cause = self.execute(&self.marked_environment(objects));
        refuse(&format!(
            "the program has loaded MPI, and cannot be started again to be simulated: {cause}"
        ))
    }

    /// The host MPI is preloaded too, so that it and what it needs are constructed once and shared.
    fn marked_environment(&self, objects: &[Object]) -> Vec<CString> {
        let extend = |entry: &CString| {
            let mut entry = entry.to_bytes().to_vec();
            if entry.starts_with(b"LD_PRELOAD=") {
                let hosts = objects.iter().filter(|object| mpi::is_c_library(object));
                hosts.for_each(|host| entry.extend([b":", host.path.to_bytes()].concat()));
            }
            entry
        };
        let entries = self.environment.iter().map(extend).chain([mark().into()]);
        entries.flat_map(CString::new).collect()
    }

    fn restore_descriptors(&self) -> std::io::Result<()> {
        let now = descriptors();
        for first in self.descriptors.iter().filter(|first| !now.contains(first)) {
            match now.iter().find(|copy| copy.file == first.file) {
                // SAFETY: the program that put another file there is about to go.
                Some(copy) => drop(unsafe { libc::dup2(copy.number, first.number) }),
                None if first.number > libc::STDERR_FILENO => {}
                None => {
                    let cause = "it has closed or redirected a standard stream; load MPI first";
                    return Err(std::io::Error::other(cause));
                }
            }
        }
        for open in descriptors() {
            let flag = match self.descriptors.contains(&open) {
                true => 0,
                false => libc::FD_CLOEXEC,
            };
            // SAFETY: only says whether the descriptor outlasts the program.
            unsafe { libc::fcntl(open.number, libc::F_SETFD, flag) };
        }
        Ok(())
    }

    /// Input is read again. What has been written stays, and only the standard streams allow for it.
    fn rewind_descriptors(&self) {
        let is_output = |d: &&Descriptor| matches!(d.number, 1 | 2);
        let outputs = Vec::from_iter(self.descriptors.iter().filter(is_output).map(|d| d.file));
        let now = descriptors();
        for (first, &position) in self.descriptors.iter().zip(&self.positions) {
            if !now.contains(first) || first.position() == position {
                continue;
            }
            if first.is_input() {
                // SAFETY: the program that read from it is about to go.
                unsafe { libc::lseek(first.number, position, libc::SEEK_SET) };
            } else if !outputs.contains(&first.file) {
                effects::note(effects::Deed::WroteToDescriptor(first.number), b"");
            }
        }
    }

    /// Returns only if it fails.
    fn execute(&self, environment: &[CString]) -> std::io::Error {
        let prepare = || {
            self.restore_descriptors()?;
            self.rewind_descriptors();
            effects::undo_or_warn();
            self.directory
                .iter()
                .try_for_each(std::env::set_current_dir)
        };
        if let Err(cause) = prepare() {
            return cause;
        }
        // SAFETY: the program is about to go.
        unsafe {
            libc::umask(self.file_mask);
            libc::alarm(0);
            libc::sigprocmask(libc::SIG_SETMASK, &self.signal_mask, std::ptr::null_mut());
        }
        execute(&self.arguments, environment)
    }
}

/// Starts this process's executable in its place. Returns only if that fails.
pub fn execute(arguments: &[CString], environment: &[CString]) -> std::io::Error {
    let path = |program: PathBuf| Ok(CString::new(program.into_os_string().into_vec())?);
    let program = match std::env::current_exe().and_then(path) {
        Ok(program) => program,
        Err(cause) => return cause,
    };
    let vector = |strings: &[CString]| {
        Vec::from_iter(strings.iter().map(|s| s.as_ptr()).chain([std::ptr::null()]))
    };
    let (arguments, environment) = (vector(arguments), vector(environment));
    // SAFETY: both vectors end in null.
    unsafe { libc::execve(program.as_ptr(), arguments.as_ptr(), environment.as_ptr()) };
    std::io::Error::last_os_error()
}
