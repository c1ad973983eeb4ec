//! How each language passes a parameter, and the expression that makes a view of it.

use crate::language::Language;
use crate::parameter::{Kind, Parameter, Shape};

impl Parameter {
    /// The type of the entry point's own parameter.
    pub fn raw_type(&self, language: Language) -> &'static str {
        if language.is_fortran() || self.shape != Shape::Value {
            return "usize";
        }
        match self.kind {
            Kind::Count if language == Language::LargeCount => "i64",
            Kind::Int | Kind::Count | Kind::Flag | Kind::Index | Kind::Keyval => "i32",
            Kind::Wide => "i64",
            Kind::Handle(_) => "host::RawHandle",
            _ => "usize",
        }
    }

    fn form(&self, language: Language) -> &'static str {
        use Language::{C, Fortran, OldFortran};
        match (&self.kind, language) {
            _ if !self.is_in(language) => "Form::Absent",
            (Kind::Count, C | Fortran | OldFortran)
            | (Kind::Handle(_), Fortran | OldFortran)
            | (Kind::Wide | Kind::State | Kind::Attribute, OldFortran) => "Form::Narrow",
            (Kind::Attribute, Fortran) => "Form::AddressKind",
            (Kind::Location, OldFortran) => "Form::LowHalf",
            (Kind::Index, Fortran | OldFortran) => "Form::OneBased",
            (Kind::Detached, Fortran | OldFortran) => "Form::Absent",
            _ => "Form::Plain",
        }
    }

    /// The view of the entry point's parameter of this name.
    pub fn conversion(&self, language: Language) -> String {
        let present = self.is_in(language);
        let raw = if present { &self.name } else { "0" };
        let (form, fortran) = (self.form(language), language.is_fortran());
        match (&self.kind, self.shape) {
            (Kind::IsLarge, _) => (language == Language::LargeCount).to_string(),
            (Kind::Callback(_), _) => {
                let convention = match language {
                    Language::C => "C",
                    Language::LargeCount => "LargeCount",
                    Language::Fortran => "Fortran",
                    Language::OldFortran => "FortranInteger",
                };
                format!("Callback::new({raw}, Convention::{convention}).into()")
            }
            (Kind::Text, _) if fortran => {
                format!(
                    "{}::new({raw}, Some({raw}_length as usize))",
                    self.rust_type()
                )
            }
            (Kind::Text, _) => format!("{}::new({raw}, None)", self.rust_type()),
            (Kind::Status, _) if fortran => {
                format!(
                    "{}::new(host::status_from_fortran({raw}))",
                    self.rust_type()
                )
            }
            (Kind::Status, _) => format!("{}::new({raw})", self.rust_type()),
            (Kind::Weight, _) => format!("Array::weights({raw})"),
            (_, Shape::Array) => format!("Array::new({raw}, {form})"),
            (_, Shape::Pointer | Shape::OptionalPointer) => format!("Out::new({raw}, {form})"),
            _ if !present => "Default::default()".into(),
            (Kind::Buffer, _) if fortran => format!("host::buffer_from_fortran({raw})"),
            (Kind::Keyval, _) if fortran => {
                format!("host::keyval_from_fortran(read({raw}, {form}))")
            }
            _ if fortran => format!("read({raw}, {form})"),
            (Kind::Buffer | Kind::State, _) => format!("Address::new({raw})"),
            (Kind::Attribute, _) => format!("AttributeValue::Pointer({raw})"),
            (Kind::Flag, _) => format!("{raw} != 0"),
            (Kind::Handle(name), _) => format!("{name}Handle::from_c({raw})"),
            (Kind::Count, _) if language == Language::C => format!("i64::from({raw})"),
            _ => raw.to_owned(),
        }
    }
}
