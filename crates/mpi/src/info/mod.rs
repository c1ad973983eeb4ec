//! Info objects: ordered lists of keys and values.

mod calls;

use xsim_base::context;
use xsim_binding::{InfoHandle, consts};

pub use calls::*;

use crate::state::{self, HandleTable};
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub struct Info(Vec<(String, String)>);

type Handles = HandleTable<InfoHandle, Info>;

impl Info {
    pub fn get(&self, key: &str) -> Option<&str> {
        self.entries()
            .find(|&(held, _)| held == key)
            .map(|(_, value)| value)
    }

    pub fn set(&mut self, key: &str, value: &str) {
        match self.0.iter_mut().find(|(held, _)| held == key) {
            Some((_, old)) => value.clone_into(old),
            None => self.0.push((key.into(), value.into())),
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// The contents of `MPI_INFO_ENV`.
    fn environment() -> Self {
        let mut info = Self::default();
        info.set("maxprocs", &context::world_size().to_string());
        info.set("arch", std::env::consts::ARCH);
        info
    }
}

/// A copy of the hints that a call was given. `MPI_INFO_NULL` has none.
pub fn read(handle: InfoHandle) -> Result<Info> {
    match handle {
        InfoHandle::NULL => Ok(Info::default()),
        _ => inspect(handle, Info::clone),
    }
}

/// Gives the current rank a handle for `info`.
pub fn register(info: Info) -> InfoHandle {
    state::local(|handles: &mut Handles| handles.insert(info))
}

pub fn edit<R>(handle: InfoHandle, change: impl FnOnce(&mut Info) -> R) -> Result<R> {
    state::local_if_used(|handles: &mut Handles| handles.get_mut(handle).map(change))
        .flatten()
        .ok_or_else(|| {
            let detail = match handle {
                InfoHandle::ENV => "MPI_INFO_ENV cannot be changed",
                _ => "the info object is null, freed or invalid",
            };
            Error::new(consts::ERR_INFO, detail)
        })
}

fn inspect<R>(handle: InfoHandle, question: impl FnOnce(&Info) -> R) -> Result<R> {
    match handle {
        InfoHandle::ENV => Ok(question(&Info::environment())),
        _ => edit(handle, |info| question(info)),
    }
}
