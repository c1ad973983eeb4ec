//! Between them, the programs of programs/mpi make nearly every call that xsim implements.

use super::{COSTLY, Recorded, assert_same_results, with_options};
use crate::mpi_programs::Source;

fn is_replayed(path: &'static str) {
    let source = Source::read(path);
    let small = source
        .rank_counts()
        .into_iter()
        .filter(|&ranks| ranks <= 16);
    let ranks = small.max().expect("test-ranks needs a count up to 16");
    let run = source.build().simulated(ranks);
    let flags = source.setting("flags").pop().unwrap_or_default();
    let recorded = Recorded::of(run.clone().args(flags));
    assert_same_results(&recorded.summary(""), &recorded.run.summary(), path);

    let replayed = recorded.replay(COSTLY).arg("--json").run().succeeds();
    // Some check their times or their nodes, and so fail on another machine.
    let direct = with_options(run, COSTLY).run();
    let keeps_outcomes =
        ["recorded matches", "recorded members"].map(|it| replayed.stderr.contains(it));
    if direct.status == 0 && keeps_outcomes == [false; 2] {
        assert_same_results(&replayed.json(), &direct.summary(), path);
    }
}

macro_rules! program {
    ($name:ident, $path:literal $(, $ignore:meta)?) => {
        #[test]
        fn $name() {
            is_replayed($path);
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/programs.rs"));
