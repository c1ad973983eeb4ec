//! The limits on memory of the control groups that the process is in, of either version.
//!
//! Each group on the way up counts: Slurm limits a step and its job, which other steps draw from.

use super::figures::Figures;
use std::ffi::CString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

/// Version 1 writes "no limit" as a number above this.
const UNLIMITED: u64 = 1 << 62;

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One,
    Two,
}

struct Group {
    statistics: CString,
    /// Beyond it the group swaps, or a process is killed.
    memory: Option<u64>,
    /// Version 2 alone. Beyond it the group swaps, or is slowed down until it all but stands still.
    high: Option<u64>,
    /// Version 1 alone.
    memory_and_swap: Option<u64>,
    /// Version 2 alone, with the file that tells what is in use.
    swap: Option<(u64, CString)>,
}

pub struct Groups {
    version: Version,
    limited: Vec<Group>,
    may_swap: bool,
}

/// What may still be taken before the run must end, under the limit that is nearest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Room {
    pub bytes: u64,
    pub limit: u64,
}

fn file(folder: &Path, name: &str) -> CString {
    CString::new(folder.join(name).into_os_string().into_vec()).unwrap_or_default()
}

/// The version that controls memory, and the process's group in it.
fn membership(listing: &str) -> Option<(Version, &str)> {
    let of_version_one = |line| {
        let (controllers, path) = str::split_once(line, ':')?.1.split_once(':')?;
        let has_memory = controllers.split(',').any(|name| name == "memory");
        has_memory.then_some((Version::One, path))
    };
    let of_version_two = |line| Some((Version::Two, str::strip_prefix(line, "0::")?));
    let first = listing.lines().find_map(of_version_one);
    first.or_else(|| listing.lines().find_map(of_version_two))
}

/// Where the groups are mounted, and the folder of the group `own`.
fn folders(version: Version, own: &str) -> (PathBuf, PathBuf) {
    let below = |top: &str, group: &str| {
        let rest = Path::new(own).strip_prefix(group).ok()?;
        Some((PathBuf::from(top), Path::new(top).join(rest)))
    };
    let usual = match version {
        Version::One => "/sys/fs/cgroup/memory",
        Version::Two => "/sys/fs/cgroup",
    };
    let in_mount = |line: &str| {
        let (place, source) = line.split_once(" - ")?;
        let (mut place, mut source) = (place.split(' ').skip(3), source.split(' '));
        let is_it = match (version, source.next()?) {
            (Version::One, "cgroup") => source.nth(1)?.split(',').any(|name| name == "memory"),
            (version, kind) => version == Version::Two && kind == "cgroup2",
        };
        let (group, top) = (place.next()?, place.next()?);
        below(top, group).filter(|_| is_it)
    };
    let mounted = || {
        let mounts = std::fs::read_to_string("/proc/self/mountinfo").ok()?;
        mounts.lines().rev().find_map(in_mount)
    };
    let found = below(usual, "/").filter(|(_, own)| own.is_dir());
    found
        .or_else(mounted)
        .unwrap_or((usual.into(), usual.into()))
}

impl Group {
    fn new(version: Version, folder: &Path, is_top: bool) -> Group {
        let statistics = file(folder, "memory.stat");
        let limit = |name| Figures::read(&file(folder, name)).only();
        // A container does not show the groups above its own.
        let inherited = |key| is_top.then(|| Figures::read(&statistics).get(key))?;
        let old = |name, key| inherited(key).or(limit(name)).filter(|&n| n < UNLIMITED);
        match version {
            Version::One => Group {
                memory: old("memory.limit_in_bytes", "hierarchical_memory_limit"),
                memory_and_swap: old("memory.memsw.limit_in_bytes", "hierarchical_memsw_limit"),
                high: None,
                swap: None,
                statistics,
            },
            Version::Two => Group {
                memory: limit("memory.max"),
                memory_and_swap: None,
                high: limit("memory.high"),
                swap: limit("memory.swap.max").map(|n| (n, file(folder, "memory.swap.current"))),
                statistics,
            },
        }
    }

    fn least_limit(&self) -> Option<u64> {
        let limits = [self.memory, self.high, self.memory_and_swap];
        limits.into_iter().flatten().min()
    }
}

impl Groups {
    pub fn find() -> Option<Groups> {
        let listing = std::fs::read_to_string("/proc/self/cgroup").ok()?;
        let (version, own) = membership(&listing)?;
        let (top, own) = folders(version, own);
        let upwards = own.ancestors().take_while(|group| group.starts_with(&top));
        let limited = upwards
            .map(|folder| Group::new(version, folder, folder == top))
            .filter(|group| group.least_limit().is_some() || group.swap.is_some());
        // At zero, a group that reaches its limit does not swap at all.
        let swappiness = match version {
            Version::One => file(&own, "memory.swappiness"),
            Version::Two => c"/proc/sys/vm/swappiness".into(),
        };
        Some(Groups {
            version,
            limited: limited.collect(),
            may_swap: Figures::read(&swappiness).only() != Some(0),
        })
    }

    pub fn least_limit(&self) -> Option<u64> {
        self.limited.iter().filter_map(Group::least_limit).min()
    }

    /// What cannot be given back by dropping caches.
    fn taken(&self, statistics: &Figures) -> Option<u64> {
        let or_none = |key| statistics.get(key).unwrap_or(0);
        let own_tables = || Figures::read(c"/proc/self/status").get("VmPTE:");
        let tables = statistics.get("pagetables").or_else(own_tables);
        let pages = match self.version {
            Version::One => statistics.get("total_rss")? + or_none("total_shmem"),
            Version::Two => {
                let of_kernel = or_none("kernel_stack") + or_none("slab_unreclaimable");
                statistics.get("anon")? + or_none("shmem") + of_kernel
            }
        };
        Some(pages + tables.unwrap_or(0))
    }

    /// It is safe in a signal handler. `reserve` says how much of a limit must stay free.
    pub fn room(&self, free_swap: u64, reserve: impl Fn(u64) -> u64) -> Option<Room> {
        let swap_limits = self.limited.iter().filter_map(|group| group.swap.as_ref());
        let swap = swap_limits
            .map(|(limit, used)| limit.saturating_sub(Figures::read(used).only().unwrap_or(0)))
            .fold(if self.may_swap { free_swap } else { 0 }, u64::min);
        let in_group = |group: &Group| {
            group.least_limit()?;
            let statistics = Figures::read(&group.statistics);
            let taken = self.taken(&statistics)?;
            let swapped = statistics.get("total_swap").unwrap_or(0);
            let room = |limit: u64, more: u64, less: u64| Room {
                bytes: limit.saturating_add(more).saturating_sub(taken + less),
                limit,
            };
            let rooms = [
                group.memory.map(|limit| room(limit, swap, reserve(limit))),
                group.high.map(|limit| room(limit, swap, 0)),
                (group.memory_and_swap).map(|limit| room(limit, 0, swapped + reserve(limit))),
            ];
            rooms.into_iter().flatten().min()
        };
        self.limited.iter().filter_map(in_group).min()
    }
}
