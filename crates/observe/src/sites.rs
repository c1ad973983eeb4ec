//! Numbers the places from which the application calls MPI, and names them after the run.
//!
//! Each native process has its own numbers, from zero. A replay brings its recording's instead.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use xsim_base::{ThreadCell, arch};
use xsim_rank::call_site;

/// As much as is known of a place.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Site {
    /// The source file's path, as the compiler had it.
    pub file: Option<String>,
    pub line: Option<u32>,
    pub function: Option<String>,
    /// Such as `solver+0x11a9`.
    pub address: Option<String>,
}

enum Sites {
    Found(Callers),
    Given(Vec<Site>),
}

#[derive(Default)]
struct Callers {
    /// By return address. One in the MPI's language bindings has no number.
    numbers: FxHashMap<usize, Option<u32>>,
    addresses: Vec<usize>,
}

static SITES: ThreadCell<Sites> = ThreadCell::empty();
static ARE_WANTED: AtomicBool = AtomicBool::new(false);
static CURRENT: AtomicU32 = AtomicU32::new(0);

/// Has every call's site noted from now on.
pub fn start() {
    if !ARE_WANTED.swap(true, Relaxed) && SITES.try_borrow().is_none() {
        SITES.fill(Sites::Found(Callers::default()));
    }
}

#[inline(always)]
pub(crate) fn are_wanted() -> bool {
    ARE_WANTED.load(Relaxed)
}

/// The site of the call that began last.
#[inline]
pub fn current() -> u32 {
    CURRENT.load(Relaxed)
}

/// For a replay, which then names each call's site with [`set_current`].
pub fn set_names(names: Vec<Site>) {
    SITES.fill(Sites::Given(names));
}

#[inline]
pub fn set_current(site: u32) {
    CURRENT.store(site, Relaxed);
}

#[inline(never)]
pub(crate) fn note(caller: usize) {
    // A call that `main` ends by jumping to has no caller, and must not be given this one.
    arch::take_caller();
    if let Sites::Found(callers) = &mut *SITES.borrow() {
        let site = callers.number(caller);
        set_current(site.unwrap_or_else(|| callers.number_behind_bindings()));
    }
}

impl Callers {
    #[inline]
    fn number(&mut self, address: usize) -> Option<u32> {
        *self.numbers.entry(address).or_insert_with(|| {
            (!call_site::is_in_system(address)).then(|| {
                self.addresses.push(address);
                self.addresses.len() as u32 - 1
            })
        })
    }

    /// `mpi_f08` and the C++ bindings call from a library of the MPI's.
    #[cold]
    fn number_behind_bindings(&mut self) -> u32 {
        const UNKNOWN: usize = 0;
        let mut addresses = call_site::return_addresses().chain([UNKNOWN]);
        let site = addresses.find_map(|address| self.number(address));
        site.expect("no object holds the last address")
    }
}

/// Every site so far, by its number.
pub fn name_all() -> Vec<Site> {
    let addresses = match SITES.try_borrow().as_deref() {
        None => return Vec::new(),
        Some(Sites::Given(names)) => return names.clone(),
        Some(Sites::Found(callers)) => callers.addresses.clone(),
    };
    let site = |found: call_site::Description| {
        let (file, line) = found.source.unzip();
        Site {
            file,
            line,
            function: found.function,
            address: found.address,
        }
    };
    Vec::from_iter(call_site::describe(&addresses).into_iter().map(site))
}
