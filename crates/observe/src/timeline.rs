//! The timeline of `-xsim-trace`, in the Trace Event JSON that Perfetto opens.
//!
//! Each rank is a thread and each MPI call a slice. A message is an arrow between a `send` and a
//! `receive` mark. Native processes pass their text to process 0, which streams it to the file.

use crate::observer::{CallEnd, Observer};
use std::fs::File;
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use xsim_base::{WorldRank, attention, context};
use xsim_binding::Call;
use xsim_options::Options;
use xsim_options::output_file::WriteError;
use xsim_pdes::Time;

const CHUNK_BYTES: usize = 64 << 10;

pub struct Timeline {
    /// The rank count, which is no rank's number: Perfetto gives thread 0 its process's number.
    pid: u32,
    ranks: RangeInclusive<u32>,
    text: Vec<u8>,
    path: PathBuf,
    /// Only process 0 has one. The first error ends the writing.
    file: Option<io::Result<File>>,
}

/// Perfetto keeps nanoseconds, and drops a slice that overlaps the next once it has rounded both.
#[derive(Clone, Copy)]
struct Nanos(u64);

impl From<Time> for Nanos {
    fn from(time: Time) -> Nanos {
        Nanos(time.picos() / 1000)
    }
}

/// The format counts in microseconds.
impl std::fmt::Display for Nanos {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}.{:03}", self.0 / 1000, self.0 % 1000)
    }
}

/// Perfetto reads an arrow's name as one hexadecimal number of 64 bits.
fn arrow_id((source, order): (WorldRank, u64)) -> u64 {
    order ^ u64::from(source.get()).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Timeline {
    /// `None` unless the options ask for one.
    pub fn new(options: &Options, world_size: u32, process: usize) -> Result<Option<Self>, String> {
        let Some(path) = options.trace.clone() else {
            return Ok(None);
        };
        let (first, last) = (*options.trace_ranks.start(), world_size - 1);
        if first > last {
            return Err(format!(
                "-xsim-trace-ranks starts at rank {first}, but the last rank is {last}"
            ));
        }
        let file = match (process == 0).then(|| File::create(&path)) {
            Some(Err(cause)) => return Err(WriteError { path, cause }.to_string()),
            file => file,
        };
        let mut timeline = Timeline {
            pid: world_size,
            ranks: first..=last.min(*options.trace_ranks.end()),
            text: Vec::new(),
            path,
            file,
        };
        timeline.write(br#"{"schema":1,"displayTimeUnit":"ns","traceEvents":["#);
        let name = r#""ph":"M","name":"process_name","args":{"name":"ranks"}"#;
        timeline.write(format!("\n{{\"pid\":{world_size},{name}}}").as_bytes());
        Ok(Some(timeline))
    }

    /// In process 0, appends whole events to the file.
    pub fn write(&mut self, text: &[u8]) {
        if let Some(Ok(file)) = &mut self.file
            && let Err(error) = file.write_all(text)
        {
            self.file = Some(Err(error));
        }
    }

    /// The events that have not been passed on yet.
    pub fn take_text(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.text)
    }

    pub(crate) fn take_full_chunk(&mut self) -> Option<Vec<u8>> {
        (self.text.len() >= CHUNK_BYTES).then(|| self.take_text())
    }

    pub fn close(mut self) -> Result<(), WriteError> {
        let rest = self.take_text();
        self.write(&rest);
        self.write(b"\n]}\n");
        let path = self.path;
        (self.file.transpose().map(drop)).map_err(|cause| WriteError { path, cause })
    }

    fn shows(&self, rank: WorldRank) -> bool {
        self.ranks.contains(&rank.get())
    }

    fn event(&mut self, rank: WorldRank, fields: std::fmt::Arguments) {
        let pid = self.pid;
        // Writing to a vector cannot fail.
        let _ = write!(self.text, ",\n{{\"pid\":{pid},\"tid\":{rank},{fields}}}");
        if self.file.is_none() && self.text.len() >= CHUNK_BYTES {
            attention::request();
        } else if let Some(chunk) = self.take_full_chunk() {
            self.write(&chunk);
        }
    }

    /// One end of a message's arrow.
    fn mark(
        &mut self,
        (name, flow): (&str, &str),
        message: (WorldRank, u64),
        peer: WorldRank,
        details: std::fmt::Arguments,
    ) {
        if !self.shows(context::world_rank()) {
            return;
        }
        let now = Nanos::from(context::now());
        let mark = format_args!(r#""ph":"X","cat":"message","name":"{name}","ts":{now},"dur":0"#);
        self.event(
            context::world_rank(),
            format_args!(r#"{mark},"args":{{{details}}}"#),
        );
        if self.shows(peer) {
            let id = arrow_id(message);
            let arrow = format_args!(r#""cat":"message","name":"message","ts":{now}"#);
            self.event(
                context::world_rank(),
                format_args!(r#"{flow},{arrow},"id":"0x{id:x}""#),
            );
        }
    }
}

impl Observer for Timeline {
    #[cold]
    fn call_ended(&mut self, CallEnd { call, began, .. }: CallEnd) {
        let (rank, began) = (context::world_rank(), Nanos::from(began));
        if !self.shows(rank) {
            return;
        }
        if matches!(call, Call::Init | Call::InitThread) {
            let name = format_args!(r#""name":"thread_name","args":{{"name":"rank {rank}"}}"#);
            self.event(rank, format_args!(r#""ph":"M",{name}"#));
        }
        let spent = Nanos(Nanos::from(context::now()).0 - began.0);
        let times = format_args!(r#""ts":{began},"dur":{spent}"#);
        self.event(
            rank,
            format_args!(r#""ph":"X","cat":"mpi","name":"{call}",{times}"#),
        );
    }

    #[cold]
    fn message_sent(&mut self, to: WorldRank, order: u64, bytes: u64) {
        let details = format_args!(r#""to":{to},"bytes":{bytes}"#);
        self.mark(
            ("send", r#""ph":"s""#),
            (context::world_rank(), order),
            to,
            details,
        );
    }

    #[cold]
    fn message_received(&mut self, from: WorldRank, order: u64) {
        let (kind, details) = (
            ("receive", r#""ph":"f","bp":"e""#),
            format_args!(r#""from":{from}"#),
        );
        self.mark(kind, (from, order), from, details);
    }
}
