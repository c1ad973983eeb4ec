//! The timeline of `-xsim-trace`, in the Trace Event JSON that Perfetto opens.
//!
//! Each rank is a thread and each MPI call a slice. A message is an arrow between a `send` and a
//! `receive` mark. Native processes pass their text to process 0, which streams it to the file.

use super::output_file::WriteError;
use crate::mpi::engine::{self, context};
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use xsim_binding::Call;
use xsim_options::Options;
use xsim_pdes::{Partition, Time};

const CHUNK_BYTES: usize = 64 << 10;

struct Trace {
    /// The rank count, which is no rank's number: Perfetto gives thread 0 its process's number.
    pid: u32,
    ranks: RangeInclusive<u32>,
    text: Vec<u8>,
    path: PathBuf,
    /// Only process 0 has one. The first error ends the writing.
    file: Option<io::Result<File>>,
}

static IS_ON: AtomicBool = AtomicBool::new(false);

thread_local! {
    static TRACE: ManuallyDrop<RefCell<Option<Trace>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

#[inline]
pub(super) fn is_on() -> bool {
    IS_ON.load(Ordering::Relaxed)
}

fn with_trace<R>(action: impl FnOnce(&mut Trace) -> R) -> Option<R> {
    TRACE.with(|trace| trace.try_borrow_mut().ok()?.as_mut().map(action))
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
fn arrow_id((source, order): (u32, u64)) -> u64 {
    order ^ u64::from(source).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Trace {
    fn event(&mut self, rank: u32, fields: std::fmt::Arguments) {
        let pid = self.pid;
        // Writing to a vector cannot fail.
        let _ = write!(self.text, ",\n{{\"pid\":{pid},\"tid\":{rank},{fields}}}");
    }

    fn write(&mut self, text: &[u8]) {
        if let Some(Ok(file)) = &mut self.file
            && let Err(error) = file.write_all(text)
        {
            self.file = Some(Err(error));
        }
    }

    /// One end of a message's arrow, on the current rank.
    fn mark(
        &mut self,
        name: &str,
        flow: &str,
        message: (u32, u64),
        peer: u32,
        details: std::fmt::Arguments,
    ) {
        let (me, now) = (context::world_rank(), Nanos::from(context::now()));
        if !self.ranks.contains(&me) {
            return;
        }
        self.event(me, format_args!(r#""ph":"X","cat":"message","name":"{name}","ts":{now},"dur":0,"args":{{{details}}}"#));
        if self.ranks.contains(&peer) {
            let id = arrow_id(message);
            self.event(
                me,
                format_args!(
                    r#"{flow},"cat":"message","name":"message","ts":{now},"id":"0x{id:x}""#
                ),
            );
        }
    }
}

pub(super) fn start(options: &Options, partition: Partition, process: usize) -> Result<(), String> {
    let Some(path) = options.trace.clone() else {
        return Ok(());
    };
    let (first, last) = (*options.trace_ranks.start(), partition.elements() - 1);
    if first > last {
        return Err(format!(
            "-xsim-trace-ranks starts at rank {first}, but the last rank is {last}"
        ));
    }
    let file = match (process == 0).then(|| File::create(&path)) {
        Some(Err(cause)) => return Err(WriteError { path, cause }.to_string()),
        file => file,
    };
    let pid = partition.elements();
    let mut trace = Trace {
        pid,
        ranks: first..=last.min(*options.trace_ranks.end()),
        text: Vec::new(),
        path,
        file,
    };
    trace.write(br#"{"schema":1,"displayTimeUnit":"ns","traceEvents":["#);
    let name = r#""ph":"M","name":"process_name","args":{"name":"ranks"}"#;
    trace.write(format!("\n{{\"pid\":{pid},{name}}}").as_bytes());
    TRACE.with(|slot| slot.replace(Some(trace)));
    IS_ON.store(true, Ordering::Relaxed);
    super::request_attention();
    Ok(())
}

#[inline]
pub fn message_sent(to: u32, order: u64, bytes: u64) {
    #[cold]
    fn record(to: u32, order: u64, bytes: u64) {
        let id = (context::world_rank(), order);
        with_trace(|trace| {
            trace.mark(
                "send",
                r#""ph":"s""#,
                id,
                to,
                format_args!(r#""to":{to},"bytes":{bytes}"#),
            )
        });
    }
    if is_on() {
        record(to, order, bytes);
    }
}

#[inline]
pub fn message_received(from: u32, order: u64) {
    #[cold]
    fn record(from: u32, order: u64) {
        with_trace(|trace| {
            trace.mark(
                "receive",
                r#""ph":"f","bp":"e""#,
                (from, order),
                from,
                format_args!(r#""from":{from}"#),
            )
        });
    }
    if is_on() {
        record(from, order);
    }
}

/// Records a call of the current rank that ends now, and passes on the text once there is enough.
pub(super) fn call_made(call: Call, began: Time) {
    let (rank, began) = (context::world_rank(), Nanos::from(began));
    let spent = Nanos(Nanos::from(context::now()).0 - began.0);
    let chunk = with_trace(|trace| {
        if trace.ranks.contains(&rank) {
            if matches!(call, Call::Init | Call::InitThread) {
                trace.event(
                    rank,
                    format_args!(
                        r#""ph":"M","name":"thread_name","args":{{"name":"rank {rank}"}}"#
                    ),
                );
            }
            trace.event(
                rank,
                format_args!(r#""ph":"X","cat":"mpi","name":"{call}","ts":{began},"dur":{spent}"#),
            );
        }
        (trace.text.len() >= CHUNK_BYTES)
            .then(|| (std::mem::take(&mut trace.text), trace.file.is_some()))
    });
    match chunk.flatten() {
        Some((text, true)) => write(&text),
        Some((text, false)) => engine::with(|engine| engine.forward_trace(&text)),
        None => {}
    }
}

/// In process 0, appends whole events to the file.
pub fn write(text: &[u8]) {
    with_trace(|trace| trace.write(text));
}

/// Writes what every process has left, and closes the file.
pub(super) fn finish() -> Result<(), WriteError> {
    if let Some(rest) = with_trace(|trace| std::mem::take(&mut trace.text)) {
        engine::with(|engine| engine.link.all_gather(&rest))
            .iter()
            .for_each(|text| write(text));
    }
    close()
}

/// Leaves a valid file, with what has reached it, when the run fails.
pub(super) fn abandon() {
    // The run is failing for another reason, which is the one to report.
    let _ = close();
}

fn close() -> Result<(), WriteError> {
    let failure = with_trace(|trace| {
        let rest = std::mem::take(&mut trace.text);
        trace.write(&rest);
        trace.write(b"\n]}\n");
        Some(WriteError {
            cause: trace.file.take()?.err()?,
            path: trace.path.clone(),
        })
    });
    failure.flatten().map_or(Ok(()), Err)
}
