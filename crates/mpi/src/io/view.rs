//! File views: which bytes of a file a rank sees, and how its data is represented there.

use std::rc::Rc;
use std::sync::Arc;

use xsim_binding::{
    Call, DatatypeHandle, FileHandle, InfoHandle, NamedType, Out, Text, TextOut, consts,
};
use xsim_engine::activity;

use super::representation::Representation;
use super::team::Team;
use super::{check_not_negative, order, resolve, too_far};
use crate::datatype::layout::Layout;
use crate::datatype::{self, Buffer, Datatype};
use crate::{Error, Result, info};

/// The bytes that a view shows, taken in order, are its stream.
pub(super) struct View {
    displacement: i64,
    etype: Datatype,
    filetype: Datatype,
    pub representation: Representation,
    /// The filetype and the size of the etype, as they are in the file.
    tile: Arc<Layout>,
    etype_size: i64,
}

impl View {
    pub fn bytes() -> View {
        let byte = Datatype::from(NamedType::Byte);
        View {
            displacement: 0,
            tile: byte.layout().clone(),
            etype_size: 1,
            etype: byte.clone(),
            filetype: byte,
            representation: Representation::Native,
        }
    }

    fn new(displacement: i64, etype: Datatype, filetype: Datatype, name: &str) -> Result<View> {
        let representation = Representation::named(name)?;
        etype.check_committed()?;
        filetype.check_committed()?;
        let (small, large) = (etype.size(), filetype.size());
        if large.checked_rem(small).unwrap_or(large) != 0 {
            let detail = format!("a filetype of {large} bytes is not made of etypes of {small}");
            return Err(Error::new(consts::ERR_ARG, detail));
        }
        Ok(View {
            displacement,
            tile: representation.layout(&filetype)?,
            etype_size: representation.size(&etype)?,
            etype,
            filetype,
            representation,
        })
    }

    /// How many etypes the buffer's data takes in the file. A view that shows nothing holds none.
    pub fn etypes_in(&self, buffer: &Buffer) -> Result<i64> {
        if self.tile.size == 0 {
            return Ok(0);
        }
        let size = self.representation.size(buffer.datatype())?;
        let bytes = buffer.count().checked_mul(size).ok_or_else(too_far)?;
        let each = self.etype_size;
        if bytes % each != 0 {
            let detail = format!("{bytes} bytes are not a whole number of etypes of {each} bytes");
            return Err(Error::new(consts::ERR_IO, detail));
        }
        Ok(bytes / each)
    }

    pub fn bytes_in(&self, etypes: i64) -> Result<i64> {
        etypes.checked_mul(self.etype_size).ok_or_else(too_far)
    }

    /// Visits the offset and length of each stretch of the file that holds this part of the stream.
    pub fn stretches(
        &self,
        start: i64,
        length: i64,
        mut visit: impl FnMut(i64, usize),
    ) -> Result<()> {
        if length == 0 {
            return Ok(());
        }
        self.check_range(start, length)?;
        let mut open = 0..0;
        self.tile.walk(start, length, |runs| {
            for offset in runs.offsets().map(|offset| offset + self.displacement) {
                if offset != open.end {
                    if !open.is_empty() {
                        visit(open.start, (open.end - open.start) as usize);
                    }
                    open.start = offset;
                }
                open.end = offset + runs.length;
            }
        });
        visit(open.start, (open.end - open.start) as usize);
        Ok(())
    }

    fn check_range(&self, start: i64, length: i64) -> Result<()> {
        let tile = &self.tile;
        let tiles = (start.checked_add(length).ok_or_else(too_far)? - 1) / tile.size + 1;
        let reached = tile
            .true_bounds
            .spread(self.displacement, tiles, tile.extent());
        if reached.map_err(|_| too_far())?.lower < 0 {
            let detail = "the filetype reaches before the start of the file";
            return Err(Error::new(consts::ERR_TYPE, detail));
        }
        Ok(())
    }

    /// Where an etype starts in the file.
    pub fn byte_offset(&self, etypes: i64) -> Result<i64> {
        let mut found = self.displacement;
        let length = self.tile.size.min(1);
        self.stretches(self.bytes_in(etypes)?, length, |offset, _| found = offset)?;
        Ok(found)
    }

    /// The first etype that starts at or past the end of a file of this size.
    pub fn end(&self, size: i64) -> i64 {
        let (mut low, mut high) = (0, if self.tile.size == 0 { 0 } else { size });
        while low < high {
            let middle = low + (high - low) / 2;
            if self.byte_offset(middle).is_ok_and(|offset| offset < size) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }
}

pub fn set(
    file: FileHandle,
    displacement: i64,
    etype: DatatypeHandle,
    filetype: DatatypeHandle,
    representation: Text,
    hints: InfoHandle,
) -> Result<()> {
    let file = resolve(file)?;
    let sequential = file.has_mode(consts::MODE_SEQUENTIAL);
    if sequential != (displacement == i64::from(consts::DISPLACEMENT_CURRENT)) {
        let detail = "MPI_MODE_SEQUENTIAL and MPI_DISPLACEMENT_CURRENT go only with each other";
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    if !sequential {
        check_not_negative(displacement, "displacement")?;
    }
    let (etype, filetype) = (datatype::resolve(etype)?, datatype::resolve(filetype)?);
    let writable = !file.has_mode(consts::MODE_RDONLY);
    order::check(etype.layout(), "etype", writable)?;
    order::check(filetype.layout(), "filetype", writable)?;
    let mut view = View::new(displacement, etype, filetype, &representation.to_string())?;
    file.take_hints(&info::read(hints)?);
    let team = Team::new(&file.comm, Call::FileSetView);
    activity::run(async move {
        team.barrier().await;
        let reset = || file.with_shared_pointer(std::mem::take);
        let reached = team.broadcast(team.is_first().then(reset)).await;
        if sequential {
            view.displacement = file.view().byte_offset(reached)?;
        }
        file.view.replace(Rc::new(view));
        file.pointer.set(0);
        Ok(())
    })
}

pub fn get(
    file: FileHandle,
    displacement: Out<i64>,
    etype: Out<DatatypeHandle>,
    filetype: Out<DatatypeHandle>,
    representation: TextOut,
) -> Result<()> {
    let view = resolve(file)?.view();
    displacement.set(view.displacement);
    etype.set(view.etype.share());
    filetype.set(view.filetype.share());
    let name = view.representation.name();
    representation.set(name, consts::MAX_DATAREP_STRING as usize);
    Ok(())
}

pub fn type_extent(file: FileHandle, datatype: DatatypeHandle, extent: Out<i64>) -> Result<()> {
    let (view, datatype) = (resolve(file)?.view(), datatype::resolve(datatype)?);
    extent.set(view.representation.layout(&datatype)?.extent());
    Ok(())
}

pub fn byte_offset(file: FileHandle, offset: i64, bytes: Out<i64>) -> Result<()> {
    let view = resolve(file)?.view();
    bytes.set(view.byte_offset(check_not_negative(offset, "offset")?)?);
    Ok(())
}
