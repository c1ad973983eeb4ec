//! Many entry points that lead to one function, and tell it which was called.

use std::sync::OnceLock;

/// How many there are.
pub const NUMBERED_ENTRIES: usize = 2048;
/// Each is one `call`.
const ENTRY_BYTES: usize = 5;

static TARGET: OnceLock<fn(usize) -> !> = OnceLock::new();

#[unsafe(naked)]
extern "C" fn entries() {
    core::arch::naked_asm!(
        ".rept {count}",
        "call 2f",
        ".endr",
        "2: pop rdi",
        "jmp {arrive}",
        count = const NUMBERED_ENTRIES,
        arrive = sym arrive,
    )
}

extern "C" fn arrive(end_of_entry: usize) -> ! {
    let target = TARGET.get().expect("an entry has been given out");
    target((end_of_entry - entries as *const () as usize) / ENTRY_BYTES - 1)
}

/// The address of a function of any signature that calls `target` with `number`. All entries have
/// the same target.
pub fn numbered_entry(number: usize, target: fn(usize) -> !) -> usize {
    assert!(number < NUMBERED_ENTRIES);
    TARGET.get_or_init(|| target);
    entries as *const () as usize + number * ENTRY_BYTES
}
