//! Reads one thread's events.

use super::library::{Code, Handle, check, functions, made};
use super::{Collective, Event, Message};
use crate::error::Result;

const MEASUREMENT_OFF: u8 = 2;

type Sink<'a> = &'a mut dyn FnMut(u64, Event);

functions! {
    fn Reader_GetEvtReader(reader: Handle, thread: u64) -> Handle;
    fn Reader_CloseEvtReader(reader: Handle, part: Handle) -> Code;
    fn Reader_RegisterEvtCallbacks(reader: Handle, part: Handle, table: Handle, data: Handle) -> Code;
    fn Reader_ReadAllLocalEvents(reader: Handle, part: Handle, count: &mut u64) -> Code;
    fn EvtReaderCallbacks_New() -> Handle;
    fn EvtReaderCallbacks_Delete(table: Handle);
}

/// Each row has a record's setter, its own fields, and the event that they make, if any.
macro_rules! register {
    ($table:ident; $($setter:ident($($field:ident: $kind:ty),*) => $event:expr;)*) => {$({
        extern "C" fn callback(
            _thread: u64, time: u64, _position: u64, sink: &mut Sink, _attributes: Handle,
            $($field: $kind),*
        ) -> Code {
            if let Some(event) = Option::<Event>::from($event) {
                sink(time, event);
            }
            0
        }
        functions! { fn $setter(table: Handle, callback: *const ()) -> Code; }
        $setter($table, callback as *const ());
    })*};
}

/// # Safety
/// `reader` is open, with its event files, and `thread` is selected.
pub unsafe fn read(reader: Handle, thread: u64, mut sink: Sink) -> Result<()> {
    // SAFETY: each callback has the header's signature, and runs only while `sink` is lent here.
    unsafe {
        let part = made(Reader_GetEvtReader(reader, thread))?;
        let table = made(EvtReaderCallbacks_New())?;
        register! { table;
            EvtReaderCallbacks_SetEnterCallback(region: u32) => Event::Enter(region);
            EvtReaderCallbacks_SetLeaveCallback(region: u32) => Event::Leave(region);
            EvtReaderCallbacks_SetCallingContextEnterCallback(frame: u32, _distance: u32) => Event::EnterFrame(frame);
            EvtReaderCallbacks_SetCallingContextLeaveCallback(frame: u32) => Event::LeaveFrame(frame);
            EvtReaderCallbacks_SetMpiSendCallback(peer: u32, comm: u32, tag: u32, bytes: u64)
                => Event::Send(Message { peer, comm, tag, bytes });
            EvtReaderCallbacks_SetMpiRecvCallback(peer: u32, comm: u32, tag: u32, bytes: u64)
                => Event::Receive(Message { peer, comm, tag, bytes });
            EvtReaderCallbacks_SetMpiIsendCallback(peer: u32, comm: u32, tag: u32, bytes: u64, request: u64)
                => Event::SendStarted(Message { peer, comm, tag, bytes }, request);
            EvtReaderCallbacks_SetMpiIsendCompleteCallback(request: u64) => Event::SendEnded(request);
            EvtReaderCallbacks_SetMpiIrecvRequestCallback(request: u64) => Event::ReceiveStarted(request);
            EvtReaderCallbacks_SetMpiIrecvCallback(peer: u32, comm: u32, tag: u32, bytes: u64, request: u64)
                => Event::ReceiveEnded(Message { peer, comm, tag, bytes }, request);
            EvtReaderCallbacks_SetMpiRequestCancelledCallback(request: u64) => Event::Cancelled(request);
            EvtReaderCallbacks_SetMpiCollectiveBeginCallback() => Event::CollectiveBegun;
            EvtReaderCallbacks_SetMpiCollectiveEndCallback(operation: u8, comm: u32, root: u32, sent: u64, received: u64)
                => Event::Collective(Collective { operation, comm, root, sent, received });
            EvtReaderCallbacks_SetNonBlockingCollectiveRequestCallback(request: u64) => Event::CollectiveStarted(request);
            EvtReaderCallbacks_SetNonBlockingCollectiveCompleteCallback(
                operation: u8, comm: u32, root: u32, sent: u64, received: u64, request: u64
            ) => Event::CollectiveEnded(Collective { operation, comm, root, sent, received }, request);
            EvtReaderCallbacks_SetBufferFlushCallback(end: u64) => Event::Flush(end);
            EvtReaderCallbacks_SetMeasurementOnOffCallback(mode: u8) => (mode == MEASUREMENT_OFF).then_some(Event::Gap);
        }
        let registered = Reader_RegisterEvtCallbacks(reader, part, table, (&raw mut sink).cast());
        EvtReaderCallbacks_Delete(table);
        check(registered)?;
        check(Reader_ReadAllLocalEvents(reader, part, &mut 0))?;
        check(Reader_CloseEvtReader(reader, part))
    }
}

/// Local definitions map the thread's numbers to the global ones, and correct its clock. The
/// library applies them to an event reader that exists when they are read.
///
/// # Safety
/// As for [`read`], with the definition files open too.
pub unsafe fn apply_local_definitions(reader: Handle, thread: u64) -> Result<()> {
    functions! {
        fn Reader_GetDefReader(reader: Handle, thread: u64) -> Handle;
        fn Reader_ReadAllLocalDefinitions(reader: Handle, part: Handle, count: &mut u64) -> Code;
        fn Reader_CloseDefReader(reader: Handle, part: Handle) -> Code;
    }
    // SAFETY: the caller's promise.
    unsafe {
        made(Reader_GetEvtReader(reader, thread))?;
        // A thread need not have any.
        let Ok(part) = made(Reader_GetDefReader(reader, thread)) else {
            return Ok(());
        };
        check(Reader_ReadAllLocalDefinitions(reader, part, &mut 0))?;
        check(Reader_CloseDefReader(reader, part))
    }
}
