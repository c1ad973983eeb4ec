//! The critical path follows every kind of wait, on any number of native processes.

use super::{US, assert_names, assert_near, explained, explanation, number, site};
use xsim_testkit::{Program, Scratch};

const CONTENDED: &str = "star:overhead=200ns,eager=64KiB";

#[test]
fn a_synchronous_send_waits_for_its_receiver() {
    for (model, moving) in [("latency", 2.0), ("loggp", 82.0)] {
        let run = explained("late-receiver", 2)
            .flag("mn", "star:eager=64KiB")
            .flag("model", model);
        let late = explanation(&run.arg("1").run().succeeds());
        assert_names(&late, "imbalance", "rank 1 is late", "late receiver");
        let send = site(&late["sites"], "late receiver");
        assert_near(&send["waiting_seconds"], 1000.0 * US / 2.0, 1e-9);
        assert_near(&send["moving_seconds"], moving * US / 2.0, 1e-3);
    }
}

#[test]
fn polling_is_waiting() {
    let polling = explanation(&explained("polling", 2).run().succeeds());
    assert_names(&polling, "imbalance", "rank 1 is late", "polled for");
    assert_near(
        &polling["critical_path"]["compute_seconds"],
        400.0 * US,
        1e-9,
    );
    assert_near(
        &site(&polling["sites"], "polls")["waiting_seconds"],
        400.0 * US / 2.0,
        0.02,
    );
}

#[test]
fn the_path_follows_locks_and_puts() {
    let locks = explanation(&explained("locks", 4).run().succeeds());
    assert_names(
        &locks,
        "serialisation",
        "serial chain through 4 ranks",
        "locks",
    );
    assert_near(&locks["critical_path"]["compute_seconds"], 16e-3, 1e-9);
    let puts = explanation(&explained("puts", 4).run().succeeds());
    assert_names(&puts, "bandwidth", "bandwidth", "puts");
    assert_near(
        &puts["critical_path"]["transfer_seconds"],
        4.0 * 80.0 * US,
        1e-3,
    );
}

#[test]
fn the_file_system_is_told_from_the_network() {
    // Under `loggp` four writers of 1 ms each take turns.
    for (model, writing) in [("latency", 1.1e-3), ("loggp", 4.1e-3)] {
        let run = explained("files", 4).flag("model", model).arg("1");
        let files = explanation(
            &run.flag("io", "latency=100us,bandwidth=1GB/s")
                .run()
                .succeeds(),
        );
        assert_names(&files, "files", "The file system", "files");
        let path = &files["critical_path"];
        assert_near(
            &site(&path["sites"], "files")["file_seconds"],
            writing,
            0.01,
        );
        assert_eq!(path["overhead_seconds"], 0.0);
    }
}

#[test]
fn native_processes_give_one_explanation() {
    for (pattern, model) in [("slow", "latency"), ("locks", "loggp"), ("incast", "loggp")] {
        let run = explained(pattern, 6)
            .flag("mn", CONTENDED)
            .flag("model", model)
            .arg("2");
        let alone = run.clone().run().succeeds();
        explanation(&alone);
        run.processes(2).run().succeeds().assert_same_as(&alone);
    }
}

#[test]
fn explaining_changes_no_time_and_finds_no_queue_where_there_is_none() {
    let halo = Program::build("c-examples/halo.c");
    for (model, buffering) in [("latency", "on"), ("latency", "off"), ("loggp", "on")] {
        let run = halo
            .simulated(27)
            .flag("model", model)
            .flag("buffering", buffering)
            .arg("3");
        let plain = run.clone().run().succeeds();
        let explained = run.env("XSIM_EXPLAIN", "1").run().succeeds();
        assert_eq!(plain.simulated_seconds(), explained.simulated_seconds());
        let path = &explanation(&explained)["critical_path"];
        assert_eq!(path["overhead_seconds"], 0.0);
        assert_eq!(number(&path["queueing_seconds"]) > 0.0, model == "loggp");
    }
}

#[test]
fn measured_compute_adds_up_too() {
    explanation(&explained("latency", 8).flag("cpu", 1).run().succeeds());
}

#[test]
fn a_long_path_goes_through_a_file_or_says_that_it_cannot() {
    let folder = Scratch::default();
    let run = explained("latency", 4).arg("4000");
    let long = explanation(&run.clone().env("TMPDIR", &*folder).run().succeeds());
    assert_eq!(long["critical_path"]["messages"], 4000);
    assert_eq!(std::fs::read_dir(&*folder).unwrap().count(), 0);
    let failed = run.env("TMPDIR", folder.join("absent")).run().exits_with(1);
    assert!(
        failed
            .says("cannot be explained: it needs a file in")
            .has_summary()
    );
}
