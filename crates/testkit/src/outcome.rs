use crate::Scratch;
use serde_json::Value;
use std::fmt;

pub(crate) const SUMMARY: &str = "summary.json";

/// How a command ended. `Display` shows everything, for assertion messages.
pub struct Outcome {
    /// As a shell reports it: 128 + N for signal N.
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
    /// The working directory, unless the run was given another.
    pub folder: Scratch,
    pub(crate) line: String,
    pub(crate) records: Scratch,
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> Outcome {
        self.exits_with(0)
    }

    #[track_caller]
    pub fn exits_with(self, status: i32) -> Outcome {
        assert_eq!(self.status, status, "{self}");
        self
    }

    #[track_caller]
    pub fn fails(self) -> Outcome {
        assert_ne!(self.status, 0, "{self}");
        self
    }

    /// Asserts that standard output holds `text`.
    #[track_caller]
    pub fn prints(self, text: &str) -> Outcome {
        assert!(
            self.stdout.contains(text),
            "no {text:?} on standard output\n{self}"
        );
        self
    }

    /// Asserts that standard error holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Outcome {
        assert!(
            self.stderr.contains(text),
            "no {text:?} on standard error\n{self}"
        );
        self
    }

    /// Asserts status 2 and exactly one message that holds `text`.
    #[track_caller]
    pub fn is_refused(self, text: &str) -> Outcome {
        assert_eq!(
            self.stderr.matches(text).count(),
            1,
            "expected {text:?} once\n{self}"
        );
        self.exits_with(2)
    }

    /// Native processes write in any order.
    pub fn sorted_lines(&self) -> Vec<&str> {
        let mut lines: Vec<_> = self.stdout.lines().collect();
        lines.sort_unstable();
        lines
    }

    /// Standard output as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}\n{self}"))
    }

    pub fn has_summary(&self) -> bool {
        self.records.join(SUMMARY).exists()
    }

    #[track_caller]
    pub fn summary(&self) -> Value {
        assert!(self.has_summary(), "no summary\n{self}");
        self.records
            .read(SUMMARY)
            .parse()
            .unwrap_or_else(|error| panic!("{error}\n{self}"))
    }

    #[track_caller]
    pub fn simulated_seconds(&self) -> f64 {
        self.summary()["simulated_seconds"]
            .as_f64()
            .expect("a summary has the simulated time")
    }

    /// Asserts the same lines of output, and the same summary but for what describes the host.
    #[track_caller]
    pub fn assert_same_as(&self, other: &Outcome) {
        assert_eq!(
            self.sorted_lines(),
            other.sorted_lines(),
            "\n{self}\n{other}"
        );
        let (ours, theirs) = (self.summary(), other.summary());
        let of_host = [
            "wall_seconds",
            "native_processes",
            "peak_memory_bytes",
            "program",
            "setup",
        ];
        let fields = ours.as_object().expect("a summary is an object");
        for (field, value) in fields
            .iter()
            .filter(|(field, _)| !of_host.contains(&field.as_str()))
        {
            assert_eq!(value, &theirs[field], "{field} differs\n{self}\n{other}");
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 6000;
        writeln!(f, "$ {}\nstatus {}", self.line, self.status)?;
        write!(
            f,
            "--- stdout\n{:.SHOWN$}--- stderr\n{:.SHOWN$}",
            self.stdout, self.stderr
        )
    }
}
