//! Memory that runs out in a control group, laid out as Slurm does: a job, its step, and a task.

use super::source;
use std::path::Path;
use xsim_testkit::{Outcome, Run, Scratch};

const TASK: &str = "job/step/task";
const FULL: &str = "its control group is limited to";

/// Files of the groups, in which `1G` and `1M` stand for so many bytes.
type Files<'a> = &'a [(&'a str, &'a str)];

fn write(top: &Path, files: Files) {
    for (name, text) in files {
        let number = |word: &str| {
            let shift = [("M", 20), ("G", 30)]
                .into_iter()
                .find_map(|(unit, shift)| {
                    Some(word.strip_suffix(unit)?.parse::<u64>().ok()? << shift)
                });
            shift.map_or(word.to_owned(), |bytes| bytes.to_string())
        };
        let line = |line: &str| Vec::from_iter(line.split(' ').map(number)).join(" ") + "\n";
        let path = top.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, String::from_iter(text.lines().map(line))).expect(name);
    }
}

fn filling(shell: Run, mebibytes: u32, ranks: u32) -> Outcome {
    let program = source("filling.c").relinked().build().path;
    let run = shell.arg(program).arg(mebibytes.to_string());
    run.args(["-xsim-np", &ranks.to_string()]).run()
}

/// On a machine that seems to have these files, and plenty of memory and swap.
fn is_noticed(membership: &str, top: &str, files: Files) -> bool {
    let folder = Scratch::default();
    write(&folder.join("groups").join(top), files);
    std::fs::create_dir_all(folder.join("groups").join(top).join(TASK)).unwrap();
    folder.write("cgroup", format!("{membership}:/{TASK}\n"));
    folder.write(
        "meminfo",
        "MemAvailable: 9000000 kB\nSwapFree: 9000000 kB\n",
    );
    folder.write("swappiness", "60\n");
    let script = r#"cd "$0" && mount --bind groups /sys/fs/cgroup && mount --bind meminfo /proc/meminfo &&
        mount --bind swappiness /proc/sys/vm/swappiness && mount --bind cgroup /proc/$$/cgroup && exec "$@""#;
    let shell = Run::command("unshare").args(["--map-root-user", "--mount", "sh", "-c", script]);
    let outcome = filling(shell.arg(&*folder), 8, 1);
    match outcome.status {
        0 => false,
        _ => outcome.exits_with(1).says(FULL).stderr.contains("1024 MiB"),
    }
}

#[test]
fn a_full_group_of_version_one_is_noticed_unless_it_may_swap() {
    let limit = ("job/memory.limit_in_bytes", "1G");
    let swap = |limit| ("job/memory.memsw.limit_in_bytes", limit);
    let holding = |figures| ("job/memory.stat", figures);
    let full = holding("rss 0\ntotal_rss 900M\ntotal_shmem 100M\ntotal_swap 0");
    let cached = holding("total_cache 900M\ntotal_rss 100M");
    let swapped = holding("total_rss 100M\ntotal_swap 900M");
    let no_swapping = ("job/step/task/memory.swappiness", "0");
    let inherited = (
        "memory.stat",
        "hierarchical_memsw_limit 1G\ntotal_rss 1000M",
    );
    let cases: [(Files, bool); 7] = [
        (&[limit, swap("1G"), full], true),
        (&[limit, swap("1G"), swapped], true),
        (&[limit, no_swapping, full], true),
        (&[inherited], true),
        (&[limit, swap("1G"), cached], false),
        (&[limit, swap("2G"), full], false),
        (&[limit, swap("9223372036854771712"), full], false),
    ];
    for (files, expected) in cases {
        let noticed = is_noticed("0::/\n4:cpu,memory", "memory", files);
        assert_eq!(noticed, expected, "{files:?}");
    }
}

#[test]
fn a_full_group_of_version_two_is_noticed_unless_it_may_swap() {
    let limit = ("job/memory.max", "1G");
    let swap = |limit| ("job/step/memory.swap.max", limit);
    let holding = |figures| ("job/memory.stat", figures);
    let full = holding("anon 800M\nfile 100M\nshmem 100M\npagetables 100M");
    let swapped = ("job/step/memory.swap.current", "1G");
    let high = ("job/memory.high", "1G");
    let step = [
        ("job/step/memory.max", "512M"),
        ("job/step/memory.stat", "anon 8M"),
    ];
    let cases: [(Files, bool); 8] = [
        (&[limit, swap("0"), full], true),
        (&[limit, swap("0"), full, step[0], step[1]], true),
        (&[limit, swap("1G"), swapped, full], true),
        (&[high, swap("0"), holding("anon 1025M")], true),
        (&[high, swap("0"), full], false),
        (&[limit, swap("0"), holding("anon 100M\nfile 900M")], false),
        (&[limit, swap("1G"), full], false),
        (&[limit, swap("max"), full], false),
    ];
    for (files, expected) in cases {
        assert_eq!(is_noticed("0:", "", files), expected, "{files:?}");
    }
}

/// Four ranks in new groups of the kernel's own, below the folder that `scripts/test-systems` names.
fn in_real_groups(name: &str, limits: Files, mebibytes: u32) -> Outcome {
    let top = std::env::var("XSIM_TEST_GROUPS").expect("run this through `make test-systems`");
    let top = Path::new(&top).join(name);
    std::fs::create_dir_all(top.join(TASK)).unwrap();
    for group in ["..", ".", "job", "job/step"] {
        let control = top.join(group).join("cgroup.subtree_control");
        if control.exists() {
            std::fs::write(control, "+memory").unwrap();
        }
    }
    write(&top, limits);
    let shell = Run::command("sh").args(["-c", r#"echo $$ >"$0/cgroup.procs" && exec "$@""#]);
    filling(shell.arg(top.join(TASK)), mebibytes, 4)
}

fn assert_real_limit_holds(limit: (&str, &str), ways_to_forbid_swap: Files) {
    for (index, &no_swap) in ways_to_forbid_swap.iter().enumerate() {
        in_real_groups(&format!("fits{index}"), &[limit, no_swap], 8).succeeds();
        let outcome = in_real_groups(&format!("full{index}"), &[limit, no_swap], 20);
        outcome.exits_with(1).says(&format!("{FULL} 64 MiB"));
    }
    in_real_groups("swaps", &[limit], 20).succeeds();
}

#[test]
#[ignore = "it needs control groups of its own, which `make test-systems` has"]
fn real_groups_of_version_one() {
    let ways = [
        ("job/memory.memsw.limit_in_bytes", "64M"),
        ("job/step/task/memory.swappiness", "0"),
    ];
    assert_real_limit_holds(("job/memory.limit_in_bytes", "64M"), &ways);
}

#[test]
#[ignore = "it needs control groups of its own, which `make test-systems` has"]
fn real_groups_of_version_two() {
    let no_swap = ("job/memory.swap.max", "0");
    assert_real_limit_holds(("job/memory.max", "64M"), &[no_swap]);
    let slowed = in_real_groups("slowed", &[("job/memory.high", "64M"), no_swap], 20);
    slowed.exits_with(1).says(FULL);
}
