//! The names and hints that a rank gives its communicators.

use std::collections::BTreeMap;

use xsim_binding::{CommHandle, InfoHandle, Out, Text, TextOut, consts};

use super::resolve;
use crate::info::{self, Info};
use crate::{Result, state};

/// Promises about the application's messages. They change nothing here, but can be read back.
const ASSERTIONS: [&str; 4] = [
    "mpi_assert_no_any_tag",
    "mpi_assert_no_any_source",
    "mpi_assert_exact_length",
    "mpi_assert_allow_overtaking",
];

#[derive(Default)]
struct Label {
    name: Option<String>,
    hints: Info,
}

#[derive(Default)]
struct Labels(BTreeMap<CommHandle, Box<Label>>);

fn edit(comm: CommHandle, change: impl FnOnce(&mut Label)) {
    state::local(|Labels(labels): &mut Labels| change(labels.entry(comm).or_default()));
}

fn read<R>(comm: CommHandle, field: impl FnOnce(&Label) -> R) -> Option<R> {
    state::local_if_used(|Labels(labels): &mut Labels| labels.get(&comm).map(|label| field(label)))
        .flatten()
}

pub(super) fn forget(comm: CommHandle) {
    state::local_if_used(|Labels(labels): &mut Labels| labels.remove(&comm));
}

pub(super) fn set_hint(comm: CommHandle, key: &str, value: &str) {
    edit(comm, |label| label.hints.set(key, value));
}

pub(super) fn take_hints(comm: CommHandle, hints: &Info) {
    for key in ASSERTIONS {
        if let Some(value @ ("true" | "false")) = hints.get(key) {
            set_hint(comm, key, value);
        }
    }
}

pub fn set_name(comm: CommHandle, name: Text) -> Result<()> {
    resolve(comm)?;
    edit(comm, |label| label.name = Some(name.to_string()));
    Ok(())
}

pub fn get_name(comm: CommHandle, name: TextOut, length: Out<i32>) -> Result<()> {
    resolve(comm)?;
    let given = read(comm, |label| label.name.clone()).flatten();
    let text = given.as_deref().unwrap_or(match comm {
        CommHandle::WORLD => "MPI_COMM_WORLD",
        CommHandle::SELF => "MPI_COMM_SELF",
        _ => "",
    });
    length.set(name.set(text, consts::MAX_OBJECT_NAME as usize) as i32);
    Ok(())
}

pub fn set_info(comm: CommHandle, hints: InfoHandle) -> Result<()> {
    resolve(comm)?;
    take_hints(comm, &info::read(hints)?);
    Ok(())
}

pub fn get_info(comm: CommHandle, used: Out<InfoHandle>) -> Result<()> {
    resolve(comm)?;
    let mut hints = read(comm, |label| label.hints.clone()).unwrap_or_default();
    for key in ASSERTIONS {
        if hints.get(key).is_none() {
            hints.set(key, "false");
        }
    }
    used.set(info::register(hints));
    Ok(())
}
