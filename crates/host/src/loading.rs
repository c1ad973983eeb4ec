//! Opens the host MPI's library: the program's own, and never a second beside it.

use crate::HostError;
use crate::flavour::{OURS, UCX_LOAD_SETTINGS, UCX_SETTINGS};
use std::ffi::{CStr, CString, c_int, c_void};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::OnceLock;
use xsim_binding::host;

/// What the simulator knows of the program that it is in.
pub struct Program {
    /// Its MPI's C library, if that is loaded.
    pub library: Option<PathBuf>,
    /// Called once that library is open, before MPI starts.
    pub before_start: fn(),
}

static PROGRAM: OnceLock<Program> = OnceLock::new();

/// Call it before anything else that uses the host. The command, which is no MPI program, does not.
pub fn serve(program: Program) {
    PROGRAM.get_or_init(|| program);
}

pub(crate) fn before_start() {
    PROGRAM.get().inspect(|program| (program.before_start)());
}

fn checked(pointer: *mut c_void) -> Result<*mut c_void, String> {
    if !pointer.is_null() {
        return Ok(pointer);
    }
    // SAFETY: a failed `dlopen` or `dlsym` leaves a string for `dlerror`.
    let cause = unsafe { CStr::from_ptr(libc::dlerror()) };
    Err(cause.to_string_lossy().into_owned())
}

/// The host's library. It is never closed.
#[derive(Clone, Copy)]
pub(crate) struct Loaded(*mut c_void);

impl Loaded {
    pub fn open() -> Result<Loaded, HostError> {
        let own = PROGRAM.get().and_then(|program| program.library.clone());
        let candidates = match own.or_else(|| OURS.library_for("/proc/self/exe".as_ref())) {
            Some(path) => vec![path],
            None => OURS.sonames.iter().map(PathBuf::from).collect(),
        };
        let mut causes = Vec::new();
        for path in candidates {
            let path = CString::new(path.into_os_string().into_vec()).expect("a path has no NUL");
            // SAFETY: the name ends in NUL; the library's constructors are the host MPI's own.
            match checked(unsafe { libc::dlopen(path.as_ptr(), libc::RTLD_LAZY) }) {
                Ok(handle) => return Ok(Loaded(handle).with_handles()),
                Err(cause) => causes.push(cause),
            }
        }
        Err(HostError::Load(causes.join("; ")))
    }

    /// The executable's copy of an object comes before the library's.
    fn with_handles(self) -> Loaded {
        host::find_handles(|name| {
            let global = Loaded(libc::RTLD_DEFAULT).symbol(name);
            Some(global.or_else(|_| self.symbol(name)).ok()? as usize)
        });
        self
    }

    pub fn symbol(self, name: &CStr) -> Result<*mut c_void, HostError> {
        // SAFETY: the handle is open, and the name ends in NUL.
        checked(unsafe { libc::dlsym(self.0, name.as_ptr()) }).map_err(HostError::Load)
    }
}

/// Has the binding take the predefined handles and the release from the host, which is not started.
pub fn read_abi() -> Result<(), HostError> {
    type GetVersion = unsafe extern "C" fn(&mut c_int, &mut c_int) -> c_int;
    let library = with_settings(Loaded::open)?;
    let function = library.symbol(c"PMPI_Get_version")?;
    let (mut version, mut subversion) = (0, 0);
    // SAFETY: that is its type, and MPI allows the call at any time.
    unsafe {
        std::mem::transmute::<*mut c_void, GetVersion>(function)(&mut version, &mut subversion)
    };
    host::set_release(host::Release {
        version: [version, subversion],
        is_intels: library.symbol(c"I_MPI_Check_image_status").is_ok(),
    });
    Ok(())
}

/// Runs `start` with the host's settings in force, except those that the user has chosen.
pub(crate) fn with_settings<R>(start: impl FnOnce() -> R) -> R {
    // SAFETY: the strings end in NUL, and the process has only this thread so far.
    let set = |(name, value): &(&CStr, &CStr)| unsafe {
        libc::getenv(name.as_ptr()).is_null() && libc::setenv(name.as_ptr(), value.as_ptr(), 0) == 0
    };
    // SAFETY: the name ends in NUL, and nothing is loaded.
    let ucx = unsafe { libc::dlopen(c"libucs.so.0".as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
    let on_load = if ucx.is_null() {
        UCX_LOAD_SETTINGS
    } else {
        &[]
    };
    let ours: Vec<_> = [UCX_SETTINGS, on_load, OURS.settings]
        .concat()
        .into_iter()
        .filter(set)
        .collect();
    let result = start();
    for (name, _) in ours {
        // SAFETY: the name ends in NUL, and the host's own threads do not read the environment.
        unsafe { libc::unsetenv(name.as_ptr()) };
    }
    result
}
