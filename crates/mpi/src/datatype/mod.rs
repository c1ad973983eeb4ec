//! Datatypes, and buffers described by them.

mod arrays;
mod buffer;
pub mod construct;
pub mod contents;
pub(crate) mod copy;
pub(crate) mod cost;
pub(crate) mod external;
pub mod kinds;
pub(crate) mod layout;
pub mod lifetime;
pub mod pack;
pub mod pairs;
pub(crate) mod predefined;
pub mod query;
mod recipe;
mod table;
#[cfg(test)]
mod tests;
mod walk;
mod wire;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use xsim_binding::{DatatypeHandle, NamedType, consts};

use crate::{Error, Result};
pub use buffer::{Buffer, plain_bytes};
use layout::{Bounds, Layout};
use recipe::Recipe;

/// Stays usable after the application frees its handle.
#[derive(Clone)]
pub struct Datatype {
    derived: Option<Rc<Derived>>,
    handle: DatatypeHandle,
    /// See [`predefined::plain_size`]; zero for derived types.
    plain_size: u32,
}

struct Derived {
    layout: Arc<Layout>,
    recipe: Recipe,
    /// Made by a large-count constructor.
    large: bool,
    committed: Cell<bool>,
}

#[inline]
pub fn resolve(handle: DatatypeHandle) -> Result<Datatype> {
    match handle.named() {
        Some(named) => Ok(named.into()),
        None => table::find(handle),
    }
}

impl From<NamedType> for Datatype {
    #[inline]
    fn from(named: NamedType) -> Datatype {
        Datatype {
            derived: None,
            handle: named.into(),
            plain_size: predefined::plain_size(named).into(),
        }
    }
}

impl Datatype {
    /// A type that has no handle yet.
    fn derive(layout: Arc<Layout>, recipe: Recipe, large: bool, committed: bool) -> Datatype {
        let derived = Derived {
            layout,
            recipe,
            large,
            committed: committed.into(),
        };
        Datatype {
            derived: Some(Rc::new(derived)),
            handle: DatatypeHandle::NULL,
            plain_size: 0,
        }
    }

    /// A committed type for the simulator's own use.
    pub fn anonymous(layout: Arc<Layout>) -> Datatype {
        Datatype::derive(layout, Recipe::Anonymous, false, true)
    }

    pub fn named(&self) -> Option<NamedType> {
        self.handle.named()
    }

    /// Named, or a Fortran kind: the application cannot free it.
    fn is_predefined(&self) -> bool {
        let is_kind = |derived: &Rc<Derived>| matches!(derived.recipe, Recipe::Kind { .. });
        self.derived.as_ref().is_none_or(is_kind)
    }

    /// Predefined and without padding.
    #[inline]
    fn is_plain(&self) -> bool {
        self.plain_size != 0
    }

    pub fn layout(&self) -> &Arc<Layout> {
        match (&self.derived, self.named()) {
            (Some(derived), _) => &derived.layout,
            (None, Some(named)) => predefined::layout(named),
            (None, None) => unreachable!("a datatype is predefined or derived"),
        }
    }

    #[inline]
    pub fn size(&self) -> i64 {
        match self.plain_size {
            0 => self.layout().size,
            size => size.into(),
        }
    }

    #[inline]
    pub fn extent(&self) -> i64 {
        match self.plain_size {
            0 => self.layout().extent(),
            size => size.into(),
        }
    }

    /// The one predefined type that all its data has. A pair type counts as one.
    #[inline]
    pub fn element(&self) -> Option<NamedType> {
        match self.plain_size {
            0 => self.layout().element,
            _ => self.named(),
        }
    }

    /// The offsets of the lowest and the past-the-highest byte of `count` items.
    pub fn span(&self, count: i64) -> Result<Bounds> {
        let layout = self.layout();
        if count == 0 || layout.size == 0 {
            return Ok(Bounds::default());
        }
        layout.true_bounds.spread(0, count, layout.extent())
    }

    fn is_committed(&self) -> bool {
        self.derived.as_ref().is_none_or(|d| d.committed.get())
    }

    /// The packed length of `count` items, if a buffer can have them.
    pub fn check_items(&self, count: i64) -> Result<usize> {
        self.check_committed()?;
        let bytes = layout::product(check_count(count)?, self.size())?;
        self.span(count).map(|_| bytes as usize)
    }

    pub fn check_committed(&self) -> Result<()> {
        if self.is_committed() {
            return Ok(());
        }
        let detail = "the datatype has not been committed with MPI_Type_commit";
        Err(Error::new(consts::ERR_TYPE, detail))
    }
}

fn check_count(count: i64) -> Result<i64> {
    if count < 0 {
        let detail = format!("the count {count} is negative");
        return Err(Error::new(consts::ERR_COUNT, detail));
    }
    Ok(count)
}
