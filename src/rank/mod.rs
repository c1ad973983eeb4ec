pub enum Resumed { Suspended, Exited(i32) }
pub fn start(_: u32, _: usize, _: Vec<std::ffi::CString>, _: u32) -> Result<(), String> { todo!() }
pub fn resume(_: u32) -> Resumed { todo!() }
pub fn suspend() {}
pub fn make_resident(_: u32) {}
pub fn prefetch(_: u32) {}
pub fn reach(_: u32, _: usize, _: usize) -> Option<usize> { todo!() }
pub fn imports(_: impl Fn(&str) -> bool) -> bool { todo!() }
pub fn flush_output() {}
