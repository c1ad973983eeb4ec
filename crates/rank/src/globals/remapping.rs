//! Notes that the application has changed how some of its variables are mapped.
//!
//! Any thread may do that, even in a signal handler, so the list takes no lock to read.

use crate::memory::Span;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub struct Tripwire {
    span: Span,
    is_tripped: AtomicBool,
    next: OnceLock<&'static Tripwire>,
}

static FIRST: OnceLock<&'static Tripwire> = OnceLock::new();

fn all() -> impl Iterator<Item = &'static Tripwire> {
    std::iter::successors(FIRST.get(), |wire| wire.next.get()).copied()
}

impl Tripwire {
    /// Only the scheduler thread makes them.
    pub fn around(span: Span) -> &'static Tripwire {
        let end = all().last().map_or(&FIRST, |last| &last.next);
        end.get_or_init(|| {
            Box::leak(Box::new(Tripwire {
                span,
                is_tripped: AtomicBool::new(false),
                next: OnceLock::new(),
            }))
        })
    }

    pub fn is_tripped(&self) -> bool {
        self.is_tripped.load(Relaxed)
    }
}

/// The application is about to protect, advise on, replace or remove these addresses.
pub fn note_remapping(start: usize, length: usize) {
    let end = start.saturating_add(length);
    for wire in all().filter(|wire| start < wire.span.end && wire.span.start < end) {
        wire.is_tripped.store(true, Relaxed);
    }
}
