//! The bindings that a function can have.

/// One way to call a function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    C,
    LargeCount,
    Fortran,
    /// Fortran with default integers for addresses.
    OldFortran,
}

impl Language {
    pub fn is_fortran(self) -> bool {
        matches!(self, Language::Fortran | Language::OldFortran)
    }
}
