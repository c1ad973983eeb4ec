//! The host name, which is the simulated node's.

use super::{set_errno, world_rank};
use std::ffi::{CStr, c_char, c_int};
use xsim_base::{context, network};

replacements! {
    "gethostname" | "__gethostname_chk" => gethostname,
    "uname" => uname,
    "getaddrinfo" => getaddrinfo,
    "gethostbyname" => gethostbyname,
    "gethostbyname2" => gethostbyname2,
    "gethostbyname_r" => gethostbyname_r,
    "gethostbyname2_r" => gethostbyname2_r,
}

const PREFIX: &str = "node";

/// The name of the node of the rank that calls it.
pub fn host_name() -> String {
    let rank = world_rank().unwrap_or_else(context::world_rank);
    format!("{PREFIX}{}", network().node_of(rank.get()))
}

/// Like glibc's, it fills a buffer that is too short, and then fails.
unsafe extern "C" fn gethostname(output: *mut c_char, room: usize) -> c_int {
    let name = host_name() + "\0";
    // SAFETY: the caller's buffer has that much room.
    unsafe { output.copy_from(name.as_ptr().cast(), name.len().min(room)) };
    if name.len() > room {
        set_errno(libc::ENAMETOOLONG);
        return -1;
    }
    0
}

unsafe extern "C" fn uname(output: *mut libc::utsname) -> c_int {
    // SAFETY: the caller's output, which the real call has checked before it is used here.
    unsafe {
        if libc::uname(output) != 0 {
            return -1;
        }
        let name = &mut (*output).nodename;
        name.fill(0);
        gethostname(name.as_mut_ptr(), name.len())
    }
}

/// No name server knows the simulated nodes, whose ranks are all to be found on this host.
unsafe fn resolvable(name: *const c_char) -> *const c_char {
    // SAFETY: the caller's name, which is null or a string.
    let text = (!name.is_null()).then(|| unsafe { CStr::from_ptr(name) }.to_string_lossy());
    let node = text.and_then(|text| {
        let node: u32 = text.strip_prefix(PREFIX)?.parse().ok()?;
        (text == format!("{PREFIX}{node}")).then_some(node)
    });
    match node.is_some_and(|node| node <= network().placement().last_node()) {
        true => c"localhost".as_ptr(),
        false => name,
    }
}

/// Each function takes a name, and then the words that are listed.
macro_rules! resolvers {
    ($($name:ident($($word:ident),*) -> $result:ty;)*) => {$(
        unsafe extern "C" fn $name(name: *const c_char, $($word: usize),*) -> $result {
            unsafe extern "C" {
                fn $name(name: *const c_char, $($word: usize),*) -> $result;
            }
            // SAFETY: the caller's arguments.
            unsafe { $name(resolvable(name), $($word),*) }
        }
    )*};
}

resolvers! {
    getaddrinfo(service, hints, result) -> c_int;
    gethostbyname() -> usize;
    gethostbyname2(family) -> usize;
    gethostbyname_r(entry, buffer, room, result, error) -> c_int;
    gethostbyname2_r(family, entry, buffer, room, result, error) -> c_int;
}
