//! Which kernel and C library this is, and whether they are new enough.

use std::ffi::CStr;
use std::fmt;

/// A major and a minor number.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Version(pub u32, pub u32);

/// It brought `memfd_create` and `/proc/thread-self`.
const OLDEST_KERNEL: Version = Version(3, 17);
/// It brought C11's threads.
const OLDEST_GLIBC: Version = Version(2, 28);

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.0, self.1)
    }
}

impl Version {
    fn parse(text: &CStr) -> Option<Version> {
        let mut numbers = text.to_str().ok()?.split(|c: char| !c.is_ascii_digit());
        let mut next = || numbers.next()?.parse().ok();
        Some(Version(next()?, next()?))
    }
}

pub fn kernel() -> Option<Version> {
    // SAFETY: all zeroes is a valid output, and leaves the name ending in NUL if the call fails.
    unsafe {
        let mut names: libc::utsname = std::mem::zeroed();
        libc::uname(&mut names);
        Version::parse(CStr::from_ptr(names.release.as_ptr()))
    }
}

fn glibc() -> Option<Version> {
    // SAFETY: the result is a constant string.
    Version::parse(unsafe { CStr::from_ptr(libc::gnu_get_libc_version()) })
}

/// Why no program can be simulated here.
pub fn refusal() -> Option<String> {
    let parts = [
        ("Linux", kernel(), OLDEST_KERNEL),
        ("glibc", glibc(), OLDEST_GLIBC),
    ];
    parts.into_iter().find_map(|(name, found, oldest)| {
        let found = found.filter(|&found| found < oldest)?;
        Some(format!(
            "this system has {name} {found}, and xsim needs {name} {oldest} or later"
        ))
    })
}

/// glibc has a function for this only from 2.30 on.
pub fn thread_id() -> libc::pid_t {
    // SAFETY: it has no preconditions.
    unsafe { libc::syscall(libc::SYS_gettid) as libc::pid_t }
}

/// glibc has `tgkill` only from 2.30 on.
pub fn signal_thread(process: libc::pid_t, thread: libc::pid_t, signal: i32) -> i32 {
    let [process, thread, signal] = [process, thread, signal].map(std::ffi::c_long::from);
    // SAFETY: a bad id or signal is only an error.
    unsafe { libc::syscall(libc::SYS_tgkill, process, thread, signal) as i32 }
}

#[cfg(test)]
mod tests {
    use super::Version;

    #[test]
    fn versions_are_read_as_distributions_write_them() {
        for (text, version) in [
            (c"4.18.0-553.el8_10.x86_64", Some(Version(4, 18))),
            (c"6.17-rc1", Some(Version(6, 17))),
            (c"2.28", Some(Version(2, 28))),
            (c"", None),
        ] {
            assert_eq!(Version::parse(text), version);
        }
        assert!(Version(3, 9) < Version(3, 17) && Version(3, 17) < Version(4, 0));
    }
}
