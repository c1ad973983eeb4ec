//! Which pages of an anonymous mapping exist, and so may have been written to.
//!
//! Such a page comes only by a fault, which the kernel counts, or as part of a huge page.

use crate::memory::{self, PAGE, Span};
use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::LazyLock;

/// Of all the process's threads, the kernel's own accesses for them included.
pub fn faults() -> i64 {
    let usage = xsim_memory::usage();
    usage.ru_minflt + usage.ru_majflt
}

/// Counting the faults takes longer with each.
pub fn threads() -> usize {
    let links = std::fs::metadata("/proc/self/task").map_or(0, |folder| folder.nlink());
    links.saturating_sub(2) as usize
}

/// Those of the whole `pages` that are in memory or swapped out, in order.
pub fn used_pages(pages: &Span) -> Option<Vec<usize>> {
    const PRESENT_OR_SWAPPED: u64 = 3 << 62;
    const AT_ONCE: usize = 2048;
    let table = File::open("/proc/self/pagemap").ok()?;
    let (mut found, mut buffer) = (Vec::new(), vec![[0; 8]; AT_ONCE]);
    for start in pages.clone().step_by(AT_ONCE * PAGE) {
        let entries = &mut buffer[..AT_ONCE.min((pages.end - start) / PAGE)];
        let offset = (start / PAGE * size_of::<u64>()) as u64;
        (table.read_exact_at(entries.as_flattened_mut(), offset)).ok()?;
        for (index, entry) in entries.iter().map(|e| u64::from_ne_bytes(*e)).enumerate() {
            if entry & PRESENT_OR_SWAPPED != 0 {
                found.push(start + index * PAGE);
            }
        }
    }
    Some(found)
}

/// Whether this kernel tells all that. Some sandboxes do not.
pub fn is_told() -> bool {
    static IS_TOLD: LazyLock<bool> = LazyLock::new(|| {
        let Ok(start) = memory::arena(2 * PAGE) else {
            return false;
        };
        // The first call may itself fault.
        let (pages, before) = (start..start + 2 * PAGE, faults().max(faults()));
        // SAFETY: the page is new.
        unsafe { (start as *mut u8).write_volatile(1) };
        faults() > before && used_pages(&pages).is_some_and(|used| used.contains(&start))
    });
    *IS_TOLD
}

/// Whether the kernel may use huge pages for memory that has not asked for them.
pub fn has_huge_pages_unasked() -> bool {
    static HAS: LazyLock<bool> = LazyLock::new(|| {
        let setting = |name| {
            std::fs::read_to_string(format!("/sys/kernel/mm/transparent_hugepage/{name}enabled"))
        };
        let is_always = |setting: String| setting.contains("[always]");
        setting("").map_or(true, is_always) || setting("hugepages-2048kB/").is_ok_and(is_always)
    });
    *HAS
}
