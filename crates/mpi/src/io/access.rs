//! The calls that read and write: every way to say where, with whom, and how the call completes.

use std::rc::Rc;

use xsim_binding::{
    Address, Call, DatatypeHandle, FileHandle, Out, RequestHandle, Status, StatusOut, consts,
};
use xsim_engine::{activity, file_system};

use super::team::Team;
use super::transfer::{Moved, Transfer};
use super::view::View;
use super::{File, await_turn, check_not_negative, resolve, too_far};
use crate::datatype::Buffer;
use crate::tape::{self, Question};
use crate::{Error, ErrorTarget, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Read,
    Write,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    At(i64),
    Individual,
    Shared,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Company {
    Alone,
    Together,
}

/// A call whose arguments have been checked, and that has had no effect yet.
struct Access {
    handle: FileHandle,
    file: Rc<File>,
    view: Rc<View>,
    buffer: Buffer,
    etypes: i64,
    direction: Direction,
    place: Place,
    company: Company,
}

impl Access {
    fn new(
        handle: FileHandle,
        (address, count, datatype): (Address, i64, DatatypeHandle),
        direction: Direction,
        place: Place,
        company: Company,
    ) -> Result<Access> {
        let file = resolve(handle)?;
        let (view, buffer) = (file.view(), Buffer::new(address, count, datatype)?);
        match direction {
            Direction::Read => file.check_readable()?,
            Direction::Write => file.check_writable()?,
        }
        if place != Place::Shared {
            file.check_seekable()?;
        }
        if let Place::At(offset) = place {
            check_not_negative(offset, "offset")?;
        }
        Ok(Access {
            handle,
            etypes: view.etypes_in(&buffer)?,
            file,
            view,
            buffer,
            direction,
            place,
            company,
        })
    }

    /// Takes the access's turn among the rank's calls now; the future does the rest.
    fn launch(self) -> Result<impl Future<Output = Result<Status>>> {
        let amount = tape::ask();
        if self.company == Company::Alone && self.place != Place::Shared {
            await_turn();
        }
        let offset = match self.place {
            Place::At(offset) => Some(offset),
            Place::Shared => None,
            Place::Individual => {
                let next = self.file.pointer.get().checked_add(self.etypes);
                Some(self.file.pointer.replace(next.ok_or_else(too_far)?))
            }
        };
        // Libraries let ranks with nothing to move join in through any form of the same call.
        let call = match (self.direction, self.place) {
            (Direction::Read, Place::Shared) => Call::FileReadOrdered,
            (Direction::Write, Place::Shared) => Call::FileWriteOrdered,
            (Direction::Read, _) => Call::FileReadAll,
            (Direction::Write, _) => Call::FileWriteAll,
        };
        let team = (self.company == Company::Together).then(|| Team::new(&self.file.comm, call));
        Ok(async move {
            let offset = self.find_offset(offset, team.as_ref()).await;
            let moved = self.move_data(offset, amount).await;
            if let (Some(team), Direction::Write) = (&team, self.direction) {
                team.barrier().await;
            }
            Ok(Status {
                bytes: moved?.in_memory as u64,
                ..Status::EMPTY
            })
        })
    }

    /// A collective access does not start before every rank has called it.
    async fn find_offset(&self, known: Option<i64>, team: Option<&Team>) -> i64 {
        match (known, team) {
            (Some(offset), None) => offset,
            (Some(offset), Some(team)) => {
                team.barrier().await;
                offset
            }
            (None, None) => self.file.advance_shared(self.etypes).await,
            (None, Some(team)) => {
                let through_me = team.running_total(self.etypes).await;
                let mut first = None;
                if team.is_last() {
                    first = Some(self.file.advance_shared(through_me).await);
                }
                let before_me = through_me - self.etypes;
                team.broadcast(first).await.saturating_add(before_me)
            }
        }
    }

    async fn move_data(&self, offset: i64, amount: Question) -> Result<Moved> {
        let (start, length) = (
            self.view.bytes_in(offset)?,
            self.view.bytes_in(self.etypes)?,
        );
        let locking = self.file.atomic.get() && length > 0;
        if locking {
            self.file.lock().await;
        }
        let transfer = |recorded| Transfer {
            storage: &self.file.storage,
            view: &self.view,
            buffer: &self.buffer,
            start,
            length: length as usize,
            recorded,
        };
        let perform = |recorded| match self.direction {
            Direction::Read => transfer(recorded).read(),
            Direction::Write => transfer(recorded).write(),
        };
        let moved = amount.settle(perform, |moved| moved.in_file);
        if length > 0 {
            let bytes = moved.as_ref().map_or(0, |moved| moved.in_file as u64);
            file_system::transfer(matches!(self.direction, Direction::Write), bytes).await;
        }
        if locking {
            self.file.unlock().await;
        }
        moved
    }

    fn wait(self, status: StatusOut) -> Result<()> {
        status.set(&activity::run(self.launch()?)?);
        Ok(())
    }

    fn start(self, request: Out<RequestHandle>) -> Result<()> {
        let target = ErrorTarget::File(self.handle);
        request.set(activity::start(self.launch()?, target));
        Ok(())
    }

    /// As in MPICH, the first half of a split collective does all the work.
    fn begin(self) -> Result<()> {
        let file = self.file.clone();
        if file.split.get().is_some() {
            let detail = "another split collective on this file has not ended";
            return Err(Error::new(consts::ERR_IO, detail));
        }
        file.split.set(Some(activity::run(self.launch()?)?));
        Ok(())
    }
}

pub fn end(file: FileHandle, _buffer: Address, status: StatusOut) -> Result<()> {
    let missing = || Error::new(consts::ERR_IO, "no split collective on this file has begun");
    status.set(&resolve(file)?.split.take().ok_or_else(missing)?);
    Ok(())
}

/// Defines a reading call and its writing twin.
macro_rules! calls {
    ($read:ident, $write:ident: $($manner:tt)*) => {
        calls!($read = Read, $($manner)*);
        calls!($write = Write, $($manner)*);
    };
    (
        $name:ident = $direction:ident, $place:ident$(($offset:ident))?, $company:ident,
        $completion:ident($($result:ident: $output:ty)?)
    ) => {
        pub fn $name(
            file: FileHandle,
            $($offset: i64,)?
            address: Address,
            count: i64,
            datatype: DatatypeHandle,
            $($result: $output,)?
        ) -> Result<()> {
            let (data, place) = ((address, count, datatype), Place::$place$(($offset))?);
            Access::new(file, data, Direction::$direction, place, Company::$company)?
                .$completion($($result)?)
        }
    };
}

type Request = Out<RequestHandle>;

calls!(read, write: Individual, Alone, wait(status: StatusOut));
calls!(read_all, write_all: Individual, Together, wait(status: StatusOut));
calls!(read_at, write_at: At(offset), Alone, wait(status: StatusOut));
calls!(read_at_all, write_at_all: At(offset), Together, wait(status: StatusOut));
calls!(read_shared, write_shared: Shared, Alone, wait(status: StatusOut));
calls!(read_ordered, write_ordered: Shared, Together, wait(status: StatusOut));
calls!(iread, iwrite: Individual, Alone, start(request: Request));
calls!(iread_all, iwrite_all: Individual, Together, start(request: Request));
calls!(iread_at, iwrite_at: At(offset), Alone, start(request: Request));
calls!(iread_at_all, iwrite_at_all: At(offset), Together, start(request: Request));
calls!(iread_shared, iwrite_shared: Shared, Alone, start(request: Request));
calls!(read_all_begin, write_all_begin: Individual, Together, begin());
calls!(read_at_all_begin, write_at_all_begin: At(offset), Together, begin());
calls!(read_ordered_begin, write_ordered_begin: Shared, Together, begin());
