//! Every program in programs/mpi checks itself, and exits with status 0 if all is well. It runs
//! under the real MPI, to show that the test is right, and simulated on 1, 2 and 3 native processes.
//! Under Open MPI, its output and simulated time must also equal those of the build for MPICH.
//!
//! Lines of its comments may say:
//!
//!     test-ranks: 2 4 7          rank counts (4); the real run takes the largest up to 4
//!     test-flags: -xsim-mn ring  for the simulated runs; each such line is tried in turn
//!     test-compile: -fopenmp     for the compiler
//!     test-simulated-only: WHY   the real run is reported as ignored
//!
//! A single check that a real MPI fails goes behind `is_simulated` or `is_real_open_mpi` of check.h.

use xsim_testkit::{Compile, Program, mpi_name, other_library, repository};

pub(crate) struct Source {
    path: &'static str,
    text: String,
}

impl Source {
    pub fn read(path: &'static str) -> Source {
        let text = std::fs::read_to_string(repository().join(path)).unwrap();
        Source { path, text }
    }

    /// The words of each line that gives this setting.
    pub fn setting(&self, name: &str) -> Vec<Vec<&str>> {
        let label = format!("test-{name}:");
        let values = self
            .text
            .lines()
            .filter_map(|line| Some(line.split_once(&label)?.1));
        values
            .map(|value| {
                value
                    .split_whitespace()
                    .take_while(|&word| word != "*/")
                    .collect()
            })
            .collect()
    }

    pub fn rank_counts(&self) -> Vec<u32> {
        let words = self.setting("ranks").concat();
        let counts: Vec<_> = words.iter().map(|word| word.parse().unwrap()).collect();
        if counts.is_empty() { vec![4] } else { counts }
    }

    fn compile(&self) -> Compile {
        Compile::new(self.path).args(self.setting("compile").concat())
    }

    pub fn build(&self) -> Program {
        self.compile().build()
    }

    /// Some programs use MPI 4 where they can, or depend on the extents that each host gives.
    fn is_the_same_for_any_mpi(&self) -> bool {
        let mut conditions = self.text.lines().filter(|line| line.starts_with("#if"));
        !conditions.any(|line| line.contains("MPI"))
            && !self.text.contains("collective.h")
            && !self.path.ends_with("datatype_random.c")
    }
}

fn passes_for_real(path: &'static str) {
    let source = Source::read(path);
    let counts = source.rank_counts().into_iter();
    let ranks = counts.filter(|&ranks| ranks <= 4).max();
    let ranks = ranks.expect("test-ranks needs a count up to 4");
    source.build().real(ranks).run().succeeds();
}

fn passes_simulated(path: &'static str) {
    let source = Source::read(path);
    let program = source.build();
    let mut variants = source.setting("flags");
    if variants.is_empty() {
        variants.push(Vec::new());
    }
    for flags in &variants {
        for ranks in source.rank_counts() {
            let outcome = program.simulated(ranks).args(flags).same_on_any_partition();
            if mpi_name() == "openmpi" && source.is_the_same_for_any_mpi() {
                let other = source.compile().for_mpich().build();
                let other = other.simulated(ranks).preload(other_library());
                let other = other.args(flags).run().succeeds();
                assert_eq!(other.sorted_lines(), outcome.sorted_lines());
                assert_eq!(other.simulated_seconds(), outcome.simulated_seconds());
            }
        }
    }
}

macro_rules! program {
    ($name:ident, $path:literal $(, $ignore:meta)?) => {
        mod $name {
            #[test]
            $(#[$ignore])?
            fn real() {
                super::passes_for_real($path);
            }

            #[test]
            fn simulated() {
                super::passes_simulated($path);
            }
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/programs.rs"));
