//! Programs that sort by address, or read a pointer that was left on the stack, repeat only if
//! their addresses do. Their ranks also disagree if native processes are laid out differently.

/// Turns off address randomisation for the programs that this process goes on to start, as
/// debuggers do. Some containers forbid that, and the run is then only less repeatable.
pub fn fix_addresses() {
    const QUERY: libc::c_ulong = 0xffff_ffff;
    // SAFETY: the calls read and set a flag that takes effect at the next `exec`.
    unsafe {
        if let current @ 0.. = libc::personality(QUERY) {
            libc::personality((current | libc::ADDR_NO_RANDOMIZE) as libc::c_ulong);
        }
    }
}
