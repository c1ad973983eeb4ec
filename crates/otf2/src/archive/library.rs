//! Loads the OTF2 library when it is first needed, so that the command runs without it.

use crate::error::{Error, Result};
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::OnceLock;

/// Debian's names, and the authors'.
const NAMES: [&str; 4] = [
    "libopen-trace-format2.so.10",
    "libopen-trace-format2.so",
    "libotf2.so.10",
    "libotf2.so",
];
/// The first version with this function has the signatures that are used here.
const OF_VERSION_3: &[u8] = b"OTF2_EvtWriter_NonBlockingCollectiveRequest";

/// One of the library's objects.
pub type Handle = *mut c_void;
/// `OTF2_ErrorCode` or `OTF2_CallbackCode`; zero is success.
pub type Code = c_int;

/// Declares functions by their names without `OTF2_`. Each is looked up on its first call.
macro_rules! functions {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)?;)*) => {$(
        #[allow(non_snake_case, clippy::too_many_arguments)]
        unsafe fn $name($($argument: $kind),*) $(-> $result)? {
            type Function = unsafe extern "C" fn($($kind),*) $(-> $result)?;
            static FOUND: std::sync::OnceLock<Function> = std::sync::OnceLock::new();
            let name = concat!("OTF2_", stringify!($name));
            // SAFETY: the type is the header's, and the caller keeps the function's contract.
            unsafe { FOUND.get_or_init(|| $crate::archive::library::function(name))($($argument),*) }
        }
    )*};
}
pub(super) use functions;

type Complaint =
    unsafe extern "C" fn(Handle, *const c_char, u64, *const c_char, Code, Handle, Handle) -> Code;

functions! {
    fn Error_RegisterCallback(callback: Complaint, data: Handle) -> Handle;
    fn Error_GetDescription(code: Code) -> *const c_char;
}

unsafe extern "C" {
    fn vsnprintf(to: *mut c_char, size: usize, format: Handle, arguments: Handle) -> c_int;
}

static LIBRARY: OnceLock<Option<libloading::Library>> = OnceLock::new();

thread_local! {
    /// The library complains once for each of its layers, and the first names the cause.
    static FIRST_COMPLAINT: RefCell<Option<String>> = const { RefCell::new(None) };
}

pub fn load() -> Result<()> {
    let open = |name| {
        // SAFETY: the library has no initialisers with effects, and the symbol is not called.
        unsafe {
            let library = libloading::Library::new(name).ok()?;
            library.get::<Handle>(OF_VERSION_3).ok()?;
            Some(library)
        }
    };
    if LIBRARY
        .get_or_init(|| NAMES.iter().find_map(open))
        .is_none()
    {
        return Err(Error::NoLibrary);
    }
    FIRST_COMPLAINT.take();
    // SAFETY: the callback needs no data.
    unsafe { Error_RegisterCallback(complain, std::ptr::null_mut()) };
    Ok(())
}

/// # Safety
/// `F` is the function's type, and [`load`] has succeeded.
pub unsafe fn function<F: Copy>(name: &str) -> F {
    let library = LIBRARY.get().and_then(Option::as_ref);
    // SAFETY: the caller's promise; the library is never unloaded.
    let symbol = unsafe { library.expect("it is loaded").get(name.as_bytes()) };
    *symbol.unwrap_or_else(|_| panic!("version 3 of OTF2 has {name}"))
}

unsafe extern "C" fn complain(
    _: Handle,
    _file: *const c_char,
    _line: u64,
    _function: *const c_char,
    code: Code,
    format: Handle,
    arguments: Handle,
) -> Code {
    let mut detail = [0; 512];
    // SAFETY: the library gives a format, or none, with its `va_list`, which is passed as a pointer.
    let (cause, detail) = unsafe {
        if !format.is_null() {
            vsnprintf(detail.as_mut_ptr(), detail.len(), format, arguments);
        }
        (text(Error_GetDescription(code)), text(detail.as_ptr()))
    };
    // Warnings are negative.
    if code > 0 {
        FIRST_COMPLAINT.with_borrow_mut(|first| {
            first.get_or_insert(format!("{cause} ({})", detail.trim()));
        });
    }
    code
}

/// # Safety
/// `start` is null or a C string.
pub unsafe fn text(start: *const c_char) -> String {
    // SAFETY: the caller's promise.
    let text = (!start.is_null()).then(|| unsafe { CStr::from_ptr(start) });
    text.unwrap_or_default().to_string_lossy().into_owned()
}

pub fn c_path(path: &Path) -> Result<CString> {
    CString::new(path.as_os_str().as_bytes()).map_err(|_| Error::invalid("the path holds a NUL"))
}

fn complaint() -> Error {
    let cause = FIRST_COMPLAINT.take();
    Error::invalid(cause.unwrap_or_else(|| "the OTF2 library gives no reason".to_owned()))
}

pub fn check(code: Code) -> Result<()> {
    (code == 0).then_some(()).ok_or_else(complaint)
}

pub fn made(handle: Handle) -> Result<Handle> {
    (!handle.is_null()).then_some(handle).ok_or_else(complaint)
}
