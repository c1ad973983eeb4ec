//! Blocks that run a few times, and are then charged their mean.

use xsim_testkit::{Compile, Run};

fn sampled(mode: &str) -> Run {
    let program = Compile::new("tests/programs/compute/sampled.c")
        .relinked()
        .build();
    program.simulated(2).arg(mode)
}

#[test]
fn a_skipped_block_is_charged_the_mean_of_its_runs() {
    // Three steps of 10, 11 and 12 ms, and seven of their mean; or fifty times 10 ms.
    for (mode, line) in [("local", "3 110"), ("global", "3 110"), ("nested", "3 500")] {
        let outcome = sampled(mode).run().succeeds();
        assert_eq!(outcome.sorted_lines(), [line; 2], "{mode}");
        assert!(!outcome.stderr.contains("warning"), "{outcome}");
    }
}

#[test]
fn fortran_samples_by_name() {
    let program = Compile::new("tests/programs/compute/sampled.f90")
        .relinked()
        .build();
    assert_eq!(
        program.simulated(2).run().succeeds().sorted_lines(),
        ["4 120"; 2]
    );
}

#[test]
fn simulated_noise_is_charged_once() {
    let run = sampled("local").flag("noise", "period=100us,duration=50us");
    let seconds = run.run().succeeds().simulated_seconds();
    assert!((0.22..0.222).contains(&seconds), "{seconds}");
}

#[test]
fn a_block_that_cannot_be_skipped_is_named() {
    sampled("communicates")
        .run()
        .fails()
        .says("sampled.c:25 communicates");
    sampled("breaks")
        .run()
        .fails()
        .says("sampled.c:26 began again before its end");
    sampled("uneven").run().succeeds().says("uncertain by 83%");
}
