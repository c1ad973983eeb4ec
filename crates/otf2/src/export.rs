//! Writes a replay's calls, with their simulated times, as an archive.

use crate::archive::{self, ANCHOR, Collective, Comm, Definitions, Event, NONE, Region, Writer};
use crate::error::{Error, Result};
use crate::operations::{Counts, Part, counts, number_of};
use std::collections::HashMap;
use std::path::Path;
use xsim_recording::plain::{self, Members, Operation, Timed};
use xsim_recording::{Manifest, Site};

const PICOS_PER_SECOND: u64 = 1_000_000_000_000;
/// The region around calls whose function is not known.
const NO_FUNCTION: &str = "program";

#[derive(Default)]
struct Lane {
    events: Vec<(u64, Event)>,
    /// The region of the function that made the latest call.
    function: Option<u32>,
    now: u64,
    /// How each open send and collective will end.
    requests: HashMap<u64, Event>,
}

#[derive(Default)]
struct Names {
    known: Definitions,
    regions: HashMap<Region, u32>,
    comms: HashMap<plain::Comm, u32>,
}

/// Refuses, before any work, a folder that holds anything, or a system without the library.
pub fn check_destination(folder: &Path) -> Result<()> {
    archive::load()?;
    match std::fs::read_dir(folder).map(|mut entries| entries.next()) {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(error.into()),
        Ok(Some(_)) => Err(Error::invalid("it is not empty; name a new folder")),
        _ => Ok(()),
    }
}

/// Returns the path that viewers open.
pub fn export(
    manifest: &Manifest,
    calls: impl Iterator<Item = xsim_recording::Result<Timed>>,
    folder: &Path,
) -> Result<std::path::PathBuf> {
    let mut names = Names::default();
    let local = Vec::from_iter(0..manifest.ranks);
    names.add_comm(
        plain::WORLD,
        Members {
            local,
            remote: Vec::new(),
        },
    );
    let mut lanes = Vec::from_iter((0..manifest.ranks).map(|_| Lane::default()));
    let unknown = Site::default();
    for timed in calls {
        match timed? {
            Timed::Communicator { comm, members } => names.add_comm(comm, members),
            Timed::Call {
                rank,
                name,
                site,
                enter,
                leave,
                operations,
                completed,
            } => {
                let site = manifest.sites.get(site as usize).unwrap_or(&unknown);
                let (lane, (function, call)) =
                    (&mut lanes[rank as usize], names.regions(name, site));
                lane.run_in(Some(function));
                lane.now = lane.now.max(enter);
                lane.push(Event::Enter(call));
                for operation in &operations {
                    lane.start(operation, rank, &names);
                }
                lane.now = lane.now.max(leave);
                for operation in &operations {
                    lane.end(operation, rank, &names);
                }
                for (request, message) in completed {
                    lane.push(Event::ReceiveEnded(names.message(&message), request));
                }
                lane.push(Event::Leave(call));
            }
        }
    }
    let mut known = names.known;
    known.ticks_per_second = PICOS_PER_SECOND;
    known.length = lanes.iter().map(|lane| lane.now).max().unwrap_or(0);
    let mut writer = Writer::create(folder, manifest.ranks, c"xsim")?;
    for mut lane in lanes {
        lane.run_in(None);
        writer.rank(&lane.events)?;
    }
    writer.finish(&known)?;
    Ok(folder.join(ANCHOR))
}

impl Names {
    fn add_comm(&mut self, comm: plain::Comm, Members { local, remote }: Members) {
        let id = self.comms.len() as u32;
        if *self.comms.entry(comm).or_insert(id) == id {
            self.known.comms.insert(
                id,
                match remote.is_empty() {
                    true => Comm::Members {
                        ranks: local,
                        has_world_peers: false,
                    },
                    false => Comm::Inter([local, remote]),
                },
            );
        }
    }

    /// The function's and the call's. Each site has a call's region of its own, with its line.
    fn regions(&mut self, name: String, site: &Site) -> (u32, u32) {
        let file = site.file.clone().unwrap_or_default();
        let function = site.function.as_deref().unwrap_or(NO_FUNCTION).to_owned();
        let mut number = |region: Region| {
            let id = self.regions.len() as u32;
            *self.regions.entry(region).or_insert_with_key(|region| {
                self.known.regions.insert(id, region.clone());
                id
            })
        };
        (
            number(Region {
                name: function,
                file: file.clone(),
                line: 0,
            }),
            number(Region {
                name,
                file,
                line: site.line.unwrap_or(0),
            }),
        )
    }

    fn message(&self, message: &plain::Message) -> archive::Message {
        let plain::Message {
            peer,
            tag,
            comm,
            bytes,
        } = *message;
        archive::Message {
            peer,
            comm: self.comms[&comm],
            tag,
            bytes,
        }
    }

    fn collective(&self, operation: &Operation, rank: u32) -> Option<Collective> {
        let Operation::Collective {
            kind,
            comm,
            root,
            bytes,
            sent_to,
            received_from,
            ..
        } = operation
        else {
            return None;
        };
        let comm = self.comms[comm];
        let Comm::Members { ranks, .. } = &self.known.comms[&comm] else {
            return None;
        };
        let member = match ranks.binary_search(&rank) {
            Ok(member) => member,
            Err(_) => ranks.iter().position(|&member| member == rank)?,
        };
        let part = Part {
            members: ranks.len() as u64,
            member: member as u64,
            is_root: *root == Some(member as u32),
            bytes: *bytes,
            sent_to,
            received_from,
        };
        let Counts { sent, received } = counts(*kind, &part);
        let (operation, root) = (number_of(*kind), root.unwrap_or(NONE));
        Some(Collective {
            operation,
            comm,
            root,
            sent,
            received,
        })
    }
}

impl Lane {
    fn push(&mut self, event: Event) {
        self.events.push((self.now, event));
    }

    /// Compute belongs to the function whose call ends it.
    fn run_in(&mut self, function: Option<u32>) {
        let before = std::mem::replace(&mut self.function, function);
        if before != function {
            let changes = before
                .map(Event::Leave)
                .into_iter()
                .chain(function.map(Event::Enter));
            changes.for_each(|event| self.push(event));
        }
    }

    fn start(&mut self, operation: &Operation, rank: u32, names: &Names) {
        let (event, end) = match *operation {
            Operation::Send {
                ref message,
                request: Some(request),
                ..
            } => (
                Event::SendStarted(names.message(message), request),
                Some((request, Event::SendEnded(request))),
            ),
            Operation::Send { ref message, .. }
            | Operation::Exchange {
                sent: ref message, ..
            } => (Event::Send(names.message(message)), None),
            Operation::Receive {
                request: Some(request),
                ..
            } => (Event::ReceiveStarted(request), None),
            Operation::Collective { request, .. } => {
                match (names.collective(operation, rank), request) {
                    (Some(record), Some(request)) => (
                        Event::CollectiveStarted(request),
                        Some((request, Event::CollectiveEnded(record, request))),
                    ),
                    (Some(_), None) => (Event::CollectiveBegun, None),
                    (None, _) => return,
                }
            }
            _ => return,
        };
        self.requests.extend(end);
        self.push(event);
    }

    fn end(&mut self, operation: &Operation, rank: u32, names: &Names) {
        let events = match operation {
            Operation::Receive {
                message,
                request: None,
            }
            | Operation::Exchange {
                received: message, ..
            } => {
                vec![Event::Receive(names.message(message))]
            }
            Operation::Collective { request: None, .. } => {
                Vec::from_iter(names.collective(operation, rank).map(Event::Collective))
            }
            Operation::Wait { requests } => Vec::from_iter(
                requests
                    .iter()
                    .filter_map(|request| self.requests.remove(request)),
            ),
            _ => return,
        };
        events.into_iter().for_each(|event| self.push(event));
    }
}
