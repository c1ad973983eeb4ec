//! Finds the handle that the replay has for one that the recording names.

use crate::encoding::is_counted;
use rustc_hash::FxHashMap;
use xsim_base::context;
use xsim_binding::{Call, DatatypeHandle, Handle, Kind, NamedType};

const INVALID: u32 = u32::MAX;

/// A rank's handle of some kind, by its count or by its place among the user's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Name {
    rank: u32,
    number: u32,
}

pub struct Names {
    /// How many requests and messages each rank has made.
    counts: Vec<u32>,
    open: FxHashMap<Name, u32>,
    /// A generalised request has to be completed even after it has been freed.
    incomplete: FxHashMap<Name, u32>,
    /// The other handles, where they are not what they were.
    moved: FxHashMap<(u8, Name), u32>,
    /// By the recording's indexes.
    datatypes: Vec<DatatypeHandle>,
}

impl Name {
    #[inline]
    fn new(number: u32) -> Name {
        let rank = context::local_rank().get();
        Name { rank, number }
    }

    pub fn number(self) -> u32 {
        self.number
    }
}

impl Names {
    pub fn new(ranks: usize, datatypes: &[String]) -> Names {
        let known = |name: &str| NamedType::ALL.iter().find(|named| named.name() == name);
        let handle = |name: &String| {
            known(name.as_str()).map_or(DatatypeHandle::NULL, |named| named.handle())
        };
        Names {
            counts: vec![0; ranks],
            open: FxHashMap::default(),
            incomplete: FxHashMap::default(),
            moved: FxHashMap::default(),
            datatypes: Vec::from_iter(
                [DatatypeHandle::NULL]
                    .into_iter()
                    .chain(datatypes.iter().map(handle)),
            ),
        }
    }

    /// `None` for a predefined handle.
    #[inline]
    pub fn name<H: Handle>(&self, recorded: i64) -> Option<Name> {
        let distance = u32::try_from(!recorded).ok()?;
        Some(Name::new(match is_counted::<H>() {
            true => self.counts[context::local_rank().index()].wrapping_sub(distance),
            false => distance,
        }))
    }

    /// The name for a handle that the call is about to make.
    #[inline]
    pub fn new_name<H: Handle>(&mut self, recorded: i64) -> Option<Name> {
        if is_counted::<H>() && recorded < 0 {
            let count = &mut self.counts[context::local_rank().index()];
            *count = count.wrapping_add(1);
        }
        self.name::<H>(recorded)
    }

    #[inline]
    pub fn handle<H: Handle>(&mut self, recorded: i64) -> H {
        let index = match self.name::<H>(recorded) {
            None if H::KIND == Kind::Datatype => {
                (self.datatypes.get(recorded as usize)).map(|named| named.index())
            }
            None => u32::try_from(recorded)
                .ok()
                .filter(|&it| it < H::FIRST_USER),
            Some(name) if is_counted::<H>() => match context::call() {
                Some(Call::GrequestComplete) => self.incomplete.remove(&name),
                _ => self.open.get(&name).copied(),
            },
            Some(name) => (self.moved.get(&(H::KIND as u8, name)).copied())
                .or(name.number.checked_add(H::FIRST_USER)),
        };
        H::from_index(index.filter(|&index| index < H::LIMIT).unwrap_or(INVALID))
    }

    #[inline]
    pub fn bind<H: Handle>(&mut self, name: Name, handle: H) {
        let index = handle.index();
        if is_counted::<H>() {
            self.open.insert(name, index);
            if context::call() == Some(Call::GrequestStart) {
                self.incomplete.insert(name, index);
            }
        } else if index.checked_sub(H::FIRST_USER) == Some(name.number) {
            self.moved.remove(&(H::KIND as u8, name));
        } else {
            self.moved.insert((H::KIND as u8, name), index);
        }
    }

    pub fn is_open(&self, number: u32) -> bool {
        self.open.contains_key(&Name::new(number))
    }

    /// For a request or message that has ended.
    #[inline]
    pub fn forget(&mut self, name: Name) {
        self.open.remove(&name);
    }
}
