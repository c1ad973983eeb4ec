//! MPI 4's sessions. A rank that has one may use MPI without `MPI_Init`, and waits for nobody.

use std::rc::Rc;

use xsim_base::context;
use xsim_binding::{
    Call, ErrhandlerHandle, GroupHandle, InfoHandle, Out, SessionHandle, Text, TextOut, consts,
};

use crate::group::{self, Group};
use crate::info::{self, Info};
use crate::state::{self, HandleTable};
use crate::{Error, ErrorTarget, Result, errhandler, thread_level};

const PROCESS_SETS: [&str; 2] = ["mpi://WORLD", "mpi://SELF"];
const LEVEL_KEY: &str = "thread_level";
const LEVELS: [(&str, i32); 4] = [
    ("MPI_THREAD_SINGLE", consts::THREAD_SINGLE),
    ("MPI_THREAD_FUNNELED", consts::THREAD_FUNNELED),
    ("MPI_THREAD_SERIALIZED", consts::THREAD_SERIALIZED),
    ("MPI_THREAD_MULTIPLE", consts::THREAD_MULTIPLE),
];

#[derive(Default)]
struct Sessions {
    /// `None` for one that failed to start.
    table: HandleTable<SessionHandle, Option<Session>>,
    open: u32,
    started: u32,
}

#[derive(Clone, Copy)]
struct Session {
    thread_level: i32,
    serial_number: u32,
}

/// Whether the current rank has a session.
#[inline(never)]
pub(crate) fn is_open() -> bool {
    state::local_if_used(|sessions: &mut Sessions| sessions.open > 0).unwrap_or(false)
}

fn resolve(session: SessionHandle) -> Result<Session> {
    let found = state::local(|sessions: &mut Sessions| *sessions.table.get(session)?);
    found.ok_or_else(|| Error::new(consts::ERR_SESSION, "the session is null, ended or invalid"))
}

/// Unlike its handle, this is never that of a later session too.
pub(crate) fn serial_number(session: SessionHandle) -> Result<u32> {
    Ok(resolve(session)?.serial_number)
}

fn requested_level(hints: InfoHandle) -> Result<i32> {
    let hints = info::read(hints)?;
    let name = hints.get(LEVEL_KEY).unwrap_or("MPI_THREAD_MULTIPLE");
    let level = LEVELS.iter().find(|level| level.0 == name);
    level.map(|level| level.1).ok_or_else(|| {
        Error::new(
            consts::ERR_ARG,
            format!("{name:?} is no level of thread support"),
        )
    })
}

pub fn init(hints: InfoHandle, handler: ErrhandlerHandle, made: Out<SessionHandle>) -> Result<()> {
    // The new session's handler gets this call's errors too.
    let session = state::local(|sessions: &mut Sessions| sessions.table.insert(None));
    let target = ErrorTarget::Session(session);
    errhandler::set(
        target,
        match handler {
            ErrhandlerHandle::NULL => ErrhandlerHandle::ARE_FATAL,
            handler => handler,
        },
    )?;
    let level = thread_level::granted(requested_level(hints).map_err(|error| error.on(target))?);
    state::local(|sessions: &mut Sessions| {
        *sessions
            .table
            .get_mut(session)
            .expect("it has just been made") = Some(Session {
            thread_level: level,
            serial_number: sessions.started,
        });
        sessions.started += 1;
        sessions.open += 1;
    });
    xsim_engine::gate::catch_up_with_network();
    made.set(session);
    Ok(())
}

pub fn finalize(session: Out<SessionHandle>) -> Result<()> {
    resolve(session.get())?;
    errhandler::forget(ErrorTarget::Session(session.get()));
    state::local(|sessions: &mut Sessions| {
        sessions.table.remove(session.get());
        sessions.open -= 1;
    });
    session.set(SessionHandle::NULL);
    Ok(())
}

fn info_of(key: &str, value: &str) -> InfoHandle {
    let mut info = Info::default();
    info.set(key, value);
    info::register(info)
}

pub fn get_info(session: SessionHandle, used: Out<InfoHandle>) -> Result<()> {
    let granted = resolve(session)?.thread_level;
    let level = LEVELS.iter().find(|level| level.1 == granted);
    used.set(info_of(LEVEL_KEY, level.expect("it is one of MPI's").0));
    Ok(())
}

pub fn get_num_psets(session: SessionHandle, _hints: InfoHandle, count: Out<i32>) -> Result<()> {
    resolve(session)?;
    count.set(PROCESS_SETS.len() as i32);
    Ok(())
}

/// With no room, tells how much the name needs.
pub fn get_nth_pset(
    session: SessionHandle,
    _hints: InfoHandle,
    index: i32,
    room: Out<i32>,
    name: TextOut,
) -> Result<()> {
    resolve(session)?;
    let refuse = |detail: String| Err(Error::new(consts::ERR_ARG, detail));
    let Some(set) = PROCESS_SETS.get(index as usize) else {
        return refuse(format!("there is no process set number {index}"));
    };
    match room.get() {
        0 => room.set((set.len() + name.terminator()) as i32),
        length @ 1.. if !name.is_null() => {
            name.set(set, length as usize + 1 - name.terminator());
        }
        length => {
            return refuse(format!(
                "the name is null, or its length {length} is negative"
            ));
        }
    }
    Ok(())
}

fn process_set(session: SessionHandle, name: Text) -> Result<Rc<Group>> {
    resolve(session)?;
    let name = name.to_string();
    match PROCESS_SETS
        .iter()
        .position(|set| set.eq_ignore_ascii_case(&name))
    {
        Some(0) => Ok(Group::world().clone()),
        Some(_) => Ok(Group::of([context::world_rank()])),
        None => Err(Error::new(
            consts::ERR_ARG,
            format!("there is no process set {name:?}"),
        )),
    }
}

pub fn get_pset_info(session: SessionHandle, name: Text, info: Out<InfoHandle>) -> Result<()> {
    let size = process_set(session, name)?.size();
    info.set(info_of("mpi_size", &size.to_string()));
    Ok(())
}

pub fn group_from_pset(session: SessionHandle, name: Text, made: Out<GroupHandle>) -> Result<()> {
    made.set(group::register(process_set(session, name)?));
    Ok(())
}

pub fn set_errhandler(session: SessionHandle, handler: ErrhandlerHandle) -> Result<()> {
    resolve(session)?;
    errhandler::set(ErrorTarget::Session(session), handler)
}

pub fn get_errhandler(session: SessionHandle, handler: Out<ErrhandlerHandle>) -> Result<()> {
    resolve(session)?;
    handler.set(errhandler::get(ErrorTarget::Session(session)));
    Ok(())
}

pub fn call_errhandler(session: SessionHandle, code: i32) -> Result<()> {
    resolve(session)?;
    errhandler::invoke(
        ErrorTarget::Session(session),
        Call::SessionCallErrhandler,
        code,
    );
    Ok(())
}
