//! An archive that is being written: each rank's events in turn, and then the definitions.

use super::definitions::{GROUP_OF_LOCATIONS, GROUP_OF_RANKS, GROUP_OF_SELF, PARADIGM_MPI};
use super::library::{self, Code, Handle, c_path, check, functions, made};
use super::{Collective, Comm, Definitions, Event, Message, NONE};
use crate::error::Result;
use std::collections::HashMap;
use std::ffi::{CStr, CString, c_char};
use std::path::Path;
use std::ptr::null_mut;

pub const ANCHOR: &str = "traces.otf2";
const NAME: &CStr = c"traces";
/// The least allowed, since each rank's files take a chunk.
const CHUNK: u64 = 256 << 10;
const LARGEST_CHUNK: u64 = 16 << 20;
/// The most that a group's member takes in a chunk, which must hold the whole group.
const MEMBER_BYTES: u64 = 10;

const WRITE: u8 = 0;
const POSIX: u8 = 1;
const UNCOMPRESSED: u8 = 1;
const PROCESS: u8 = 1;
const THREAD: u8 = 1;
const FUNCTION: u8 = 1;
const PARADIGM_USER: u8 = 1;

#[repr(C)]
struct Flushing {
    before: extern "C" fn(Handle, u8, u64, Handle, bool) -> u8,
    /// With none, flushes leave no records.
    after: Option<extern "C" fn()>,
}

extern "C" fn always(_: Handle, _: u8, _: u64, _: Handle, _: bool) -> u8 {
    1
}

static FLUSHING: Flushing = Flushing {
    before: always,
    after: None,
};

type Text = *const c_char;

functions! {
    fn Archive_Open(path: Text, name: Text, mode: u8, events: u64, definitions: u64, files: u8, compression: u8) -> Handle;
    fn Archive_Close(archive: Handle) -> Code;
    fn Archive_SetFlushCallbacks(archive: Handle, callbacks: &Flushing, data: Handle) -> Code;
    fn Archive_SetSerialCollectiveCallbacks(archive: Handle) -> Code;
    fn Archive_SetCreator(archive: Handle, creator: Text) -> Code;
    fn Archive_OpenEvtFiles(archive: Handle) -> Code;
    fn Archive_CloseEvtFiles(archive: Handle) -> Code;
    fn Archive_OpenDefFiles(archive: Handle) -> Code;
    fn Archive_CloseDefFiles(archive: Handle) -> Code;
    fn Archive_GetEvtWriter(archive: Handle, thread: u64) -> Handle;
    fn Archive_CloseEvtWriter(archive: Handle, part: Handle) -> Code;
    fn Archive_GetDefWriter(archive: Handle, thread: u64) -> Handle;
    fn Archive_CloseDefWriter(archive: Handle, part: Handle) -> Code;
    fn Archive_GetGlobalDefWriter(archive: Handle) -> Handle;
    fn GlobalDefWriter_WriteClockProperties(part: Handle, ticks: u64, start: u64, length: u64, date: u64) -> Code;
    fn GlobalDefWriter_WriteString(part: Handle, id: u32, text: Text) -> Code;
    fn GlobalDefWriter_WriteSystemTreeNode(part: Handle, id: u32, name: u32, class: u32, parent: u32) -> Code;
    fn GlobalDefWriter_WriteLocationGroup(part: Handle, id: u32, name: u32, kind: u8, node: u32, creator: u32) -> Code;
    fn GlobalDefWriter_WriteLocation(part: Handle, id: u64, name: u32, kind: u8, events: u64, process: u32) -> Code;
    fn GlobalDefWriter_WriteRegion(
        part: Handle, id: u32, name: u32, canonical_name: u32, description: u32, role: u8, paradigm: u8,
        flags: u32, file: u32, line: u32, last_line: u32
    ) -> Code;
    fn GlobalDefWriter_WriteGroup(
        part: Handle, id: u32, name: u32, kind: u8, paradigm: u8, flags: u32, count: u32, members: *const u64
    ) -> Code;
    fn GlobalDefWriter_WriteComm(part: Handle, id: u32, name: u32, group: u32, parent: u32, flags: u32) -> Code;
    fn GlobalDefWriter_WriteInterComm(part: Handle, id: u32, name: u32, a: u32, b: u32, common: u32, flags: u32) -> Code;
}

pub struct Writer {
    handle: Handle,
    /// Of each rank so far.
    event_counts: Vec<u64>,
}

impl Writer {
    pub fn create(folder: &Path, ranks: u32, creator: &CStr) -> Result<Writer> {
        library::load()?;
        let definitions = (MEMBER_BYTES * u64::from(ranks)).clamp(CHUNK, LARGEST_CHUNK);
        let (path, name) = (c_path(folder)?, NAME.as_ptr());
        // SAFETY: the calls come in the manual's order, and the callbacks are static.
        unsafe {
            let handle = Archive_Open(
                path.as_ptr(),
                name,
                WRITE,
                CHUNK,
                definitions,
                POSIX,
                UNCOMPRESSED,
            );
            let writer = Writer {
                handle: made(handle)?,
                event_counts: Vec::new(),
            };
            check(Archive_SetFlushCallbacks(handle, &FLUSHING, null_mut()))?;
            check(Archive_SetSerialCollectiveCallbacks(handle))?;
            check(Archive_SetCreator(handle, creator.as_ptr()))?;
            check(Archive_OpenEvtFiles(handle))?;
            check(Archive_OpenDefFiles(handle))?;
            Ok(writer)
        }
    }

    /// Writes the next rank's events, each with its time.
    pub fn rank(&mut self, events: &[(u64, Event)]) -> Result<()> {
        let (archive, thread) = (self.handle, self.event_counts.len() as u64);
        // SAFETY: the archive is open, and each part is used only until it is closed.
        unsafe {
            let part = made(Archive_GetEvtWriter(archive, thread))?;
            for &(time, event) in events {
                check(write_event(part, time, event))?;
            }
            check(Archive_CloseEvtWriter(archive, part))?;
            // Viewers expect local definitions, even if there are none.
            let part = made(Archive_GetDefWriter(archive, thread))?;
            check(Archive_CloseDefWriter(archive, part))?;
        }
        self.event_counts.push(events.len() as u64);
        Ok(())
    }

    /// Writes the clock, the regions and the communicators, whose numbers count up from zero.
    pub fn finish(mut self, known: &Definitions) -> Result<()> {
        // SAFETY: the archive is open until the last call, and strings and members are copied.
        unsafe {
            check(Archive_CloseEvtFiles(self.handle))?;
            check(Archive_CloseDefFiles(self.handle))?;
            let part = made(Archive_GetGlobalDefWriter(self.handle))?;
            let (ticks, no_date) = (known.ticks_per_second, u64::MAX);
            check(GlobalDefWriter_WriteClockProperties(
                part,
                ticks,
                known.start,
                known.length,
                no_date,
            ))?;
            let mut strings = HashMap::new();
            let mut string = |text: &str| {
                if let Some(&id) = strings.get(text) {
                    return Ok(id);
                }
                let (id, bytes) = (strings.len() as u32, CString::new(text).unwrap_or_default());
                strings.insert(text.to_owned(), id);
                check(GlobalDefWriter_WriteString(part, id, bytes.as_ptr())).map(|()| id)
            };
            let (nothing, machine) = (string("")?, string("machine")?);
            check(GlobalDefWriter_WriteSystemTreeNode(
                part,
                0,
                string("xsim")?,
                machine,
                NONE,
            ))?;
            for rank in 0..self.event_counts.len() as u32 {
                let name = string(&format!("MPI Rank {rank}"))?;
                check(GlobalDefWriter_WriteLocationGroup(
                    part, rank, name, PROCESS, 0, NONE,
                ))?;
            }
            for (rank, &events) in (0_u32..).zip(&self.event_counts) {
                let name = string(&format!("Rank {rank}"))?;
                check(GlobalDefWriter_WriteLocation(
                    part,
                    rank.into(),
                    name,
                    THREAD,
                    events,
                    rank,
                ))?;
            }
            for (&id, region) in &known.regions {
                let (name, file, line) =
                    (string(&region.name)?, string(&region.file)?, region.line);
                let paradigm = if region.is_mpi() {
                    PARADIGM_MPI
                } else {
                    PARADIGM_USER
                };
                check(GlobalDefWriter_WriteRegion(
                    part, id, name, name, nothing, FUNCTION, paradigm, 0, file, line, line,
                ))?;
            }
            let mut groups = 0..;
            let mut group = |kind, ranks: &[u32]| {
                let id = groups.next().expect("the range has no end");
                let members = Vec::from_iter(ranks.iter().map(|&rank| u64::from(rank)));
                let (count, start) = (members.len() as u32, members.as_ptr());
                check(GlobalDefWriter_WriteGroup(
                    part,
                    id,
                    nothing,
                    kind,
                    PARADIGM_MPI,
                    0,
                    count,
                    start,
                ))
                .map(|()| id)
            };
            group(
                GROUP_OF_LOCATIONS,
                &Vec::from_iter(0..self.event_counts.len() as u32),
            )?;
            for (&id, comm) in &known.comms {
                let name = string(&match (id, comm) {
                    (0, _) => "MPI_COMM_WORLD".to_owned(),
                    (_, Comm::Own) => "MPI_COMM_SELF".to_owned(),
                    _ => format!("Comm {id}"),
                })?;
                let intra = |group| GlobalDefWriter_WriteComm(part, id, name, group, NONE, 0);
                check(match comm {
                    Comm::Own => intra(group(GROUP_OF_SELF, &[])?),
                    Comm::Members { ranks, .. } => intra(group(GROUP_OF_RANKS, ranks)?),
                    Comm::Inter([a, b]) => {
                        let (a, b) = (group(GROUP_OF_RANKS, a)?, group(GROUP_OF_RANKS, b)?);
                        GlobalDefWriter_WriteInterComm(part, id, name, a, b, NONE, 0)
                    }
                })?;
            }
            check(Archive_Close(std::mem::replace(
                &mut self.handle,
                null_mut(),
            )))
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // SAFETY: it is open, or null, which the library ignores.
        unsafe { Archive_Close(self.handle) };
    }
}

/// # Safety
/// `part` is an open event writer.
unsafe fn write_event(part: Handle, time: u64, event: Event) -> Code {
    macro_rules! record {
        ($name:ident($($field:ident: $kind:ty),*)) => {{
            functions! { fn $name(part: Handle, attributes: Handle, time: u64 $(, $field: $kind)*) -> Code; }
            // SAFETY: the caller's promise.
            unsafe { $name(part, null_mut(), time $(, $field)*) }
        }};
    }
    match event {
        Event::Enter(region) => record!(EvtWriter_Enter(region: u32)),
        Event::Leave(region) => record!(EvtWriter_Leave(region: u32)),
        Event::Send(Message {
            peer,
            comm,
            tag,
            bytes,
        }) => record!(EvtWriter_MpiSend(peer: u32, comm: u32, tag: u32, bytes: u64)),
        Event::Receive(Message {
            peer,
            comm,
            tag,
            bytes,
        }) => record!(EvtWriter_MpiRecv(peer: u32, comm: u32, tag: u32, bytes: u64)),
        Event::SendStarted(
            Message {
                peer,
                comm,
                tag,
                bytes,
            },
            id,
        ) => record!(EvtWriter_MpiIsend(peer: u32, comm: u32, tag: u32, bytes: u64, id: u64)),
        Event::SendEnded(id) => record!(EvtWriter_MpiIsendComplete(id: u64)),
        Event::ReceiveStarted(id) => record!(EvtWriter_MpiIrecvRequest(id: u64)),
        Event::ReceiveEnded(
            Message {
                peer,
                comm,
                tag,
                bytes,
            },
            id,
        ) => record!(EvtWriter_MpiIrecv(peer: u32, comm: u32, tag: u32, bytes: u64, id: u64)),
        Event::Cancelled(id) => record!(EvtWriter_MpiRequestCancelled(id: u64)),
        Event::CollectiveBegun => record!(EvtWriter_MpiCollectiveBegin()),
        Event::Collective(Collective {
            operation,
            comm,
            root,
            sent,
            received,
        }) => {
            record!(EvtWriter_MpiCollectiveEnd(operation: u8, comm: u32, root: u32, sent: u64, received: u64))
        }
        Event::CollectiveStarted(id) => record!(EvtWriter_NonBlockingCollectiveRequest(id: u64)),
        Event::CollectiveEnded(
            Collective {
                operation,
                comm,
                root,
                sent,
                received,
            },
            id,
        ) => record!(EvtWriter_NonBlockingCollectiveComplete(
            operation: u8, comm: u32, root: u32, sent: u64, received: u64, id: u64
        )),
        Event::EnterFrame(_) | Event::LeaveFrame(_) | Event::Flush(_) | Event::Gap => {
            unreachable!("only tracers write {event:?}")
        }
    }
}
