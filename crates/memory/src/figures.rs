//! The kernel's files of numbers, read in a way that is safe in a signal handler.

use std::ffi::CStr;

pub struct Figures {
    text: [u8; 4096],
    length: usize,
}

impl Figures {
    /// A file that cannot be read has none.
    pub fn read(path: &CStr) -> Figures {
        let mut text = [0; _];
        // SAFETY: the path ends in NUL, and the buffer has that length.
        let length = unsafe {
            let fd = libc::open(path.as_ptr(), libc::O_RDONLY | libc::O_CLOEXEC);
            let length = libc::read(fd, text.as_mut_ptr().cast(), size_of_val(&text));
            libc::close(fd);
            usize::try_from(length).unwrap_or(0)
        };
        Figures { text, length }
    }

    pub fn of_machine() -> Figures {
        Figures::read(c"/proc/meminfo")
    }

    fn text(&self) -> &str {
        str::from_utf8(&self.text[..self.length]).unwrap_or_default()
    }

    /// The number on the line that starts with `key`, in bytes if it has a unit.
    pub fn get(&self, key: &str) -> Option<u64> {
        let mut lines = self.text().lines().map(str::split_whitespace);
        let mut words = lines.find_map(|mut words| (words.next()? == key).then_some(words))?;
        let number: u64 = words.next()?.parse().ok()?;
        Some(number << if words.next() == Some("kB") { 10 } else { 0 })
    }

    /// The number that is all of the file.
    pub fn only(&self) -> Option<u64> {
        self.text().trim().parse().ok()
    }
}
