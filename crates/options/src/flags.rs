//! The one list of the library's flags.

use std::fmt::Write;

#[derive(Debug, PartialEq, Eq)]
pub struct Flag {
    /// What follows `-xsim-`.
    pub name: &'static str,
    /// The name of its value in the help, or `None` for a switch.
    pub value: Option<&'static str>,
    pub help: &'static str,
}

impl Flag {
    /// The environment variable that stands for the flag.
    pub fn variable(&self) -> String {
        format!("XSIM_{}", self.name.to_uppercase().replace('-', "_"))
    }

    /// Whether its values add up, so that a later one does not replace an earlier.
    pub fn accumulates(&self) -> bool {
        matches!(self.name, "coll" | "set")
    }
}

const fn valued(name: &'static str, value: &'static str, help: &'static str) -> Flag {
    Flag {
        name,
        value: Some(value),
        help,
    }
}

const fn switch(name: &'static str, help: &'static str) -> Flag {
    Flag {
        name,
        value: None,
        help,
    }
}

pub const FLAGS: &[Flag] = &[
    valued(
        "np",
        "N",
        "Virtual ranks [default: the native process count]",
    ),
    valued(
        "mn",
        "SPEC",
        "The network: a specification, a preset, @FILE or none [default: star:latency=1us,bandwidth=100Gbps]",
    ),
    valued(
        "set",
        "KEY=VALUE",
        "Changes a key of the network's outermost level; 2.KEY is the second level's; repeatable",
    ),
    valued(
        "ppn",
        "N",
        "Ranks on each node [default: as many as it has room for]",
    ),
    valued(
        "map",
        "MAP",
        "Which place each rank gets: block, cyclic, random or @FILE [default: block]",
    ),
    valued(
        "model",
        "M",
        "Message costs: latency, loggp or packet [default: the network's own, or latency]",
    ),
    valued(
        "cpu",
        "F",
        "Multiplies measured compute time; off charges none [default: 1]",
    ),
    valued(
        "filter",
        "on|off",
        "Leaves the host's noise out of measured compute time [default: on]",
    ),
    valued(
        "noise",
        "SPEC",
        "Simulated operating-system noise, as period=1ms,duration=25us or rate=100Hz,duration=1ms,seed=2 [default: none]",
    ),
    valued(
        "poll",
        "T",
        "What a failed test or probe costs [default: 100ns]",
    ),
    valued(
        "coll",
        "CHOICE",
        "An MPI's collectives (mpich, openmpi, cray, flat), or one algorithm as OP=ALG; repeatable [default: the network's own, or mpich]",
    ),
    valued(
        "buffering",
        "on|off",
        "With off, no send ends before its receive has started, which shows hidden deadlocks [default: on]",
    ),
    valued(
        "io",
        "COST",
        "An MPI-IO request's latency and the file system's total bandwidth, or none [default: latency=100us,bandwidth=1GB/s]",
    ),
    valued("stack", "SIZE", "Each rank's stack limit [default: 8MiB]"),
    valued("summary", "FILE", "Writes the results as JSON"),
    valued(
        "partial-summary",
        "FILE",
        "Writes what was measured so far, if the run fails, deadlocks or is interrupted",
    ),
    valued(
        "record",
        "DIR",
        "Writes a recording, for xsim replay and xsim explain",
    ),
    switch("explain", "Says what holds the program back"),
    valued("trace", "FILE", "Writes a timeline that Perfetto opens"),
    valued(
        "trace-ranks",
        "A-B",
        "The ranks on the timeline [default: 0-1023]",
    ),
    switch("quiet", "Prints no summary and no progress"),
    switch("help", "Prints this help and exits"),
];

/// The text that `-xsim-help` prints.
pub fn help() -> String {
    let mut text = String::from(
        "xsim runs this program as virtual ranks on a simulated network.\n\
         Each flag is also an environment variable (-xsim-np is XSIM_NP); the flag wins.\n\n",
    );
    for flag in FLAGS {
        let usage = format!("-xsim-{} {}", flag.name, flag.value.unwrap_or_default());
        let _ = writeln!(text, "  {usage:<28}{}", flag.help);
    }
    text
}
