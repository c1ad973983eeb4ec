//! Makes a recording from plain operations.

use super::{Comm, Members, Operation};
use crate::error::Result;
use crate::event::{Action, Form};
use crate::folder::Folder;
use crate::manifest::{CallSite, Manifest, Numbering, Site};
use crate::writer::PartWriter;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unstarted,
    Started,
    Ended,
}

/// Its methods take ranks in any order, and panic on a rank or site that there is not.
pub struct Writer {
    folder: Folder,
    part: PartWriter,
    manifest: Manifest,
    stages: Vec<Stage>,
    sites: (Numbering<Site>, Vec<Site>),
    calls: (Numbering<CallSite>, Vec<CallSite>),
}

impl Writer {
    pub fn create(folder: &Path, ranks: u32, program: &str) -> Result<Writer> {
        let folder = Folder::prepare(folder)?;
        Ok(Writer {
            part: PartWriter::create(&folder, 0, ranks, ranks)?,
            folder,
            manifest: Manifest {
                program: program.to_owned(),
                cpu: Some(1.0),
                ..Manifest::default()
            },
            stages: vec![Stage::Unstarted; ranks as usize],
            sites: Default::default(),
            calls: Default::default(),
        })
    }

    /// A communicator that its members have from the start, at no cost.
    pub fn communicator(&mut self, members: Members) -> Comm {
        self.manifest.communicators.push(members);
        self.manifest.communicators.len() as Comm
    }

    pub fn site(&mut self, site: Site) -> u32 {
        self.sites.0.number(site, &mut self.sites.1)
    }

    pub fn compute(&mut self, rank: u32, picos: u64) -> Result {
        self.part.add_work(rank as usize, picos);
        Ok(())
    }

    /// `name` is MPI's for the function. A rank that has not called `MPI_Init` does so first.
    pub fn call(&mut self, rank: u32, name: &str, site: u32, operation: &Operation) -> Result {
        let stage = self.stages[rank as usize];
        match operation {
            Operation::Init => self.stages[rank as usize] = Stage::Started,
            Operation::Other { .. } => {}
            _ if stage == Stage::Unstarted => self.implied(rank, "MPI_Init", &Operation::Init)?,
            _ => {}
        }
        if *operation == Operation::Finalize {
            self.stages[rank as usize] = Stage::Ended;
        }
        let name = name.to_owned();
        let call = (self.calls.0).number(CallSite { name, site }, &mut self.calls.1);
        let form = Form::Plain;
        (self.part).write(
            rank as usize,
            Action::Call { call, form },
            &operation.encode(),
        )
    }

    /// The compute time so far stays with the call that comes next.
    fn implied(&mut self, rank: u32, name: &str, operation: &Operation) -> Result {
        let (unknown, work) = (
            self.site(Site::default()),
            self.part.take_work(rank as usize),
        );
        self.call(rank, name, unknown, operation)?;
        self.compute(rank, work)
    }

    /// A rank that has not called `MPI_Finalize` does so last.
    pub fn finish(mut self) -> Result {
        for rank in 0..self.stages.len() as u32 {
            if self.stages[rank as usize] != Stage::Ended {
                let unknown = self.site(Site::default());
                self.call(rank, "MPI_Finalize", unknown, &Operation::Finalize)?;
            }
        }
        let named = |call: CallSite| (call.name, self.sites.1[call.site as usize].clone());
        let calls = self.calls.1.into_iter().map(named).collect();
        let written = self.part.finish(calls)?;
        self.folder.keep_part(0)?;
        self.folder.finish(self.manifest, vec![written])
    }
}
