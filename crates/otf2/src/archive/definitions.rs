//! Reads an archive's global definitions.

use super::library::{Code, Handle, check, functions, made, text};
use super::{Comm, Definitions, Frame, Region};
use crate::error::{Error, Result};
use std::collections::BTreeMap;
use std::ffi::c_char;

pub const PARADIGM_MPI: u8 = 4;
pub const GROUP_OF_LOCATIONS: u8 = 4;
pub const GROUP_OF_RANKS: u8 = 5;
pub const GROUP_OF_SELF: u8 = 6;
const WORLD_PEERS: u32 = 1;

type Callback = *const ();

functions! {
    fn Reader_GetGlobalDefReader(reader: Handle) -> Handle;
    fn Reader_RegisterGlobalDefCallbacks(reader: Handle, part: Handle, table: Handle, data: *mut Raw) -> Code;
    fn Reader_ReadAllGlobalDefinitions(reader: Handle, part: Handle, count: &mut u64) -> Code;
    fn GlobalDefReaderCallbacks_New() -> Handle;
    fn GlobalDefReaderCallbacks_Delete(table: Handle);
    fn GlobalDefReaderCallbacks_SetClockPropertiesCallback(table: Handle, callback: Callback) -> Code;
    fn GlobalDefReaderCallbacks_SetStringCallback(table: Handle, callback: Callback) -> Code;
    fn GlobalDefReaderCallbacks_SetLocationCallback(table: Handle, callback: Callback) -> Code;
    fn GlobalDefReaderCallbacks_SetRegionCallback(table: Handle, callback: Callback) -> Code;
    fn GlobalDefReaderCallbacks_SetGroupCallback(table: Handle, callback: Callback) -> Code;
    fn GlobalDefReaderCallbacks_SetCommCallback(table: Handle, callback: Callback) -> Code;
    fn GlobalDefReaderCallbacks_SetInterCommCallback(table: Handle, callback: Callback) -> Code;
    fn GlobalDefReaderCallbacks_SetSourceCodeLocationCallback(table: Handle, callback: Callback) -> Code;
    fn GlobalDefReaderCallbacks_SetCallingContextCallback(table: Handle, callback: Callback) -> Code;
}

/// References are followed afterwards, since tracers write definitions in any order.
#[derive(Default)]
pub struct Raw {
    known: Definitions,
    strings: BTreeMap<u32, String>,
    /// Name, file and line.
    regions: BTreeMap<u32, [u32; 3]>,
    groups: BTreeMap<u32, Comm>,
    /// The group, and an intercommunicator's other one.
    comms: BTreeMap<u32, (u32, Option<u32>)>,
    /// File and line.
    places: BTreeMap<u32, [u32; 2]>,
    /// Region, place and parent.
    frames: BTreeMap<u32, [u32; 3]>,
}

extern "C" fn clock(raw: &mut Raw, ticks: u64, start: u64, length: u64, _date: u64) -> Code {
    (
        raw.known.ticks_per_second,
        raw.known.start,
        raw.known.length,
    ) = (ticks, start, length);
    0
}

unsafe extern "C" fn string(raw: &mut Raw, id: u32, start: *const c_char) -> Code {
    // SAFETY: the library gives a C string.
    raw.strings.insert(id, unsafe { text(start) });
    0
}

extern "C" fn location(raw: &mut Raw, id: u64, _: u32, _: u8, _: u64, process: u32) -> Code {
    raw.known.processes.insert(id, process);
    0
}

extern "C" fn region(
    raw: &mut Raw,
    id: u32,
    name: u32,
    _canonical_name: u32,
    _description: u32,
    _role: u8,
    _paradigm: u8,
    _flags: u32,
    file: u32,
    line: u32,
    _last_line: u32,
) -> Code {
    raw.regions.insert(id, [name, file, line]);
    0
}

unsafe extern "C" fn group(
    raw: &mut Raw,
    id: u32,
    _name: u32,
    kind: u8,
    paradigm: u8,
    flags: u32,
    count: u32,
    members: *const u64,
) -> Code {
    let members = match count {
        0 => &[],
        // SAFETY: the library gives that many.
        _ => unsafe { std::slice::from_raw_parts(members, count as usize) },
    };
    let ranks = members.iter().map(|&rank| rank.min(u32::MAX.into()) as u32);
    match (paradigm, kind) {
        (PARADIGM_MPI, GROUP_OF_LOCATIONS) => raw.known.ranks = members.to_vec(),
        (PARADIGM_MPI, GROUP_OF_SELF) => drop(raw.groups.insert(id, Comm::Own)),
        (PARADIGM_MPI, GROUP_OF_RANKS) => {
            let (ranks, has_world_peers) = (ranks.collect(), flags & WORLD_PEERS != 0);
            raw.groups.insert(
                id,
                Comm::Members {
                    ranks,
                    has_world_peers,
                },
            );
        }
        _ => {}
    }
    0
}

extern "C" fn comm(raw: &mut Raw, id: u32, _name: u32, group: u32, _: u32, _: u32) -> Code {
    raw.comms.insert(id, (group, None));
    0
}

extern "C" fn intercomm(raw: &mut Raw, id: u32, _: u32, a: u32, b: u32, _: u32, _: u32) -> Code {
    raw.comms.insert(id, (a, Some(b)));
    0
}

extern "C" fn place(raw: &mut Raw, id: u32, file: u32, line: u32) -> Code {
    raw.places.insert(id, [file, line]);
    0
}

extern "C" fn frame(raw: &mut Raw, id: u32, region: u32, place: u32, parent: u32) -> Code {
    raw.frames.insert(id, [region, place, parent]);
    0
}

/// # Safety
/// `reader` is an open reader.
pub unsafe fn read(reader: Handle) -> Result<Definitions> {
    let mut raw = Raw::default();
    // SAFETY: each callback has the header's signature, and runs only while `raw` is lent here.
    unsafe {
        let part = made(Reader_GetGlobalDefReader(reader))?;
        let table = made(GlobalDefReaderCallbacks_New())?;
        GlobalDefReaderCallbacks_SetClockPropertiesCallback(table, clock as Callback);
        GlobalDefReaderCallbacks_SetStringCallback(table, string as Callback);
        GlobalDefReaderCallbacks_SetLocationCallback(table, location as Callback);
        GlobalDefReaderCallbacks_SetRegionCallback(table, region as Callback);
        GlobalDefReaderCallbacks_SetGroupCallback(table, group as Callback);
        GlobalDefReaderCallbacks_SetCommCallback(table, comm as Callback);
        GlobalDefReaderCallbacks_SetInterCommCallback(table, intercomm as Callback);
        GlobalDefReaderCallbacks_SetSourceCodeLocationCallback(table, place as Callback);
        GlobalDefReaderCallbacks_SetCallingContextCallback(table, frame as Callback);
        let registered = Reader_RegisterGlobalDefCallbacks(reader, part, table, &raw mut raw);
        GlobalDefReaderCallbacks_Delete(table);
        check(registered)?;
        check(Reader_ReadAllGlobalDefinitions(reader, part, &mut 0))?;
    }
    raw.resolve()
}

impl Raw {
    fn resolve(mut self) -> Result<Definitions> {
        let mut known = std::mem::take(&mut self.known);
        if known.ranks.is_empty() {
            return Err(Error::invalid(
                "it defines no MPI ranks; trace the program's MPI calls",
            ));
        }
        if known.ticks_per_second == 0 {
            return Err(Error::invalid("it does not say how fast its clock runs"));
        }
        let string = |id| self.strings.get(&id).cloned().unwrap_or_default();
        for (&id, &[name, file, line]) in &self.regions {
            let (name, file) = (string(name), string(file));
            known.regions.insert(id, Region { name, file, line });
        }
        for (&id, &[region, place, parent]) in &self.frames {
            let place = (self.places.get(&place)).map(|&[file, line]| (string(file), line));
            known.frames.insert(
                id,
                Frame {
                    region,
                    parent,
                    place,
                },
            );
        }
        let members = |group| match self.groups.get(&group)? {
            Comm::Members { ranks, .. } => Some(ranks.clone()),
            _ => None,
        };
        // The others are teams of threads and the like.
        let of_mpi = |(&id, &(group, other)): (&u32, &(u32, Option<u32>))| match other {
            None => Some((id, self.groups.get(&group)?.clone())),
            Some(other) => Some((id, Comm::Inter([members(group)?, members(other)?]))),
        };
        known.comms = self.comms.iter().filter_map(of_mpi).collect();
        let size = known.ranks.len() as u32;
        let strays = |ranks: &Vec<u32>| ranks.iter().any(|&rank| rank >= size);
        let stray = known.comms.iter().find(|(_, comm)| match comm {
            Comm::Own => false,
            Comm::Members { ranks, .. } => strays(ranks),
            Comm::Inter(sides) => sides.iter().any(strays),
        });
        match stray {
            Some((id, _)) => Err(Error::invalid(format!(
                "communicator {id} has a member beyond its {size} ranks"
            ))),
            None => Ok(known),
        }
    }
}
