//! Opening, closing and deleting files.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{self, PathBuf};
use std::rc::Rc;

use xsim_binding::{Call, CommHandle, FileHandle, InfoHandle, Out, Text, consts};
use xsim_engine::activity;

use super::storage::{self, Storage};
use super::team::Team;
use super::view::View;
use super::{File, Files, await_turn, charge_request, resolve, server};
use crate::{Error, ErrorTarget, Result, comm, errhandler, info, state, tape};

/// Errors of calls that have no open file go to this handler.
const NO_FILE: ErrorTarget = ErrorTarget::File(FileHandle::NULL);

/// MPICH lets a name start with the kind of its file system.
const PREFIXES: [&str; 7] = [
    "ufs:", "nfs:", "xfs:", "lustre:", "gpfs:", "panfs:", "pvfs2:",
];

fn locate(name: Text) -> Result<PathBuf> {
    let name = name.to_bytes();
    let has = |prefix: &&str| {
        let start = name.get(..prefix.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
    };
    let name = OsStr::from_bytes(&name[PREFIXES.into_iter().find(has).map_or(0, str::len)..]);
    path::absolute(name).map_err(|error| {
        let detail = format!("{name:?} is not a file name: {error}");
        Error::new(consts::ERR_BAD_FILE, detail)
    })
}

fn check_mode(mode: i32) -> Result<()> {
    use consts::{MODE_CREATE, MODE_EXCL, MODE_RDONLY, MODE_RDWR, MODE_SEQUENTIAL, MODE_WRONLY};
    let problem = match mode & (MODE_RDONLY | MODE_RDWR | MODE_WRONLY) {
        MODE_RDONLY if mode & (MODE_CREATE | MODE_EXCL) != 0 => {
            "MPI_MODE_RDONLY does not go with MPI_MODE_CREATE or MPI_MODE_EXCL"
        }
        MODE_RDWR if mode & MODE_SEQUENTIAL != 0 => {
            "MPI_MODE_RDWR does not go with MPI_MODE_SEQUENTIAL"
        }
        MODE_RDONLY | MODE_RDWR | MODE_WRONLY => return Ok(()),
        _ => "the mode needs exactly one of MPI_MODE_RDONLY, MPI_MODE_WRONLY and MPI_MODE_RDWR",
    };
    Err(Error::new(consts::ERR_AMODE, problem))
}

pub fn open(
    comm: CommHandle,
    name: Text,
    mode: i32,
    hints: InfoHandle,
    opened: Out<FileHandle>,
) -> Result<()> {
    opened.set(FileHandle::NULL);
    let file = open_together(comm, name, mode, hints).map_err(|error| error.on(NO_FILE))?;
    let handle = state::local(|files: &mut Files| files.insert(file));
    errhandler::inherit(NO_FILE, ErrorTarget::File(handle));
    opened.set(handle);
    Ok(())
}

fn open_together(comm: CommHandle, name: Text, mode: i32, hints: InfoHandle) -> Result<Rc<File>> {
    let (parent, hints) = (comm::resolve_intra(comm)?, info::read(hints)?);
    check_mode(mode)?;
    let (is_created, is_opened) = (tape::ask(), tape::ask());
    await_turn();
    // On the parent's channel, so that a rank in another collective is reported as a mismatch.
    let team = Team::new(&parent, Call::FileOpen);
    let (comm, path) = (parent.private_duplicate(), locate(name));
    activity::run(async move {
        team.check_same(mode.into(), "modes").await?;
        let mut path = path;
        if mode & consts::MODE_CREATE != 0 {
            if team.is_first() {
                charge_request();
                let exclusive = mode & consts::MODE_EXCL != 0;
                let create = |path: PathBuf| storage::create(&path, exclusive).map(|()| path);
                path = is_created.settle(|_| path.and_then(create), |_| 0);
            }
            path = Ok(team.check_all(path).await?);
        }
        charge_request();
        let file = is_opened
            .settle(|_| Storage::open(path?, mode), |_| 0)
            .and_then(|storage| {
                let appending = mode & consts::MODE_APPEND != 0;
                let start = if appending { storage.size()? } else { 0 };
                let file = File {
                    comm,
                    mode,
                    storage,
                    view: Rc::new(View::bytes()).into(),
                    pointer: start.into(),
                    atomic: false.into(),
                    hints: hints.into(),
                    split: None.into(),
                    requests: 0.into(),
                };
                if appending && team.is_first() {
                    file.with_shared_pointer(|pointer| *pointer = start);
                }
                Ok(Rc::new(file))
            });
        team.check_all(file).await
    })
}

pub fn close(closed: Out<FileHandle>) -> Result<()> {
    let handle = closed.get();
    let file = resolve(handle)?;
    let (team, context) = (Team::new(&file.comm, Call::FileClose), file.comm.context());
    let doomed = file.has_mode(consts::MODE_DELETE_ON_CLOSE);
    let doomed = doomed.then(|| file.storage.path().to_owned());
    state::local(|files: &mut Files| files.remove(handle));
    errhandler::forget(ErrorTarget::File(handle));
    closed.set(FileHandle::NULL);
    // A network file system shows other machines the data once the descriptor is closed.
    drop(file);
    activity::run(async move {
        charge_request();
        team.barrier().await;
        server::forget(context);
        let Some(path) = doomed else {
            return Ok(());
        };
        if team.is_first() {
            charge_request();
            // As in MPICH, it is no error if the file has gone already.
            storage::delete(&path).ok();
        }
        team.barrier().await;
        Ok(())
    })
}

pub fn delete(name: Text, hints: InfoHandle) -> Result<()> {
    await_turn();
    charge_request();
    info::read(hints)
        .and_then(|_| storage::delete(&locate(name)?))
        .map_err(|error| error.on(NO_FILE))
}
