//! Fortran wrappers that call the exported C function, as MPICH's do, so that a profiling library
//! written in C sees a Fortran program's calls.

use crate::language::Language;
use crate::parameter::{Kind, Parameter, Shape};
use crate::row::{Row, RowOption};

/// Whether C can say all that Fortran's arguments mean.
pub fn can_be_layered(row: &Row) -> bool {
    let is_plain = |parameter: &Parameter| match parameter.kind {
        Kind::Callback(_) | Kind::Attribute | Kind::Detached => false,
        Kind::Text => parameter.shape == Shape::Value,
        _ => true,
    };
    !row.has(RowOption::Mpi1) && row.parameters.iter().all(is_plain)
}

/// What to do before the call, what to pass, and what to do after it.
fn steps(parameter: &Parameter) -> [String; 3] {
    let name = &parameter.name;
    let view = parameter.conversion(Language::Fortran);
    let passed = match (&parameter.kind, parameter.shape) {
        _ if !parameter.is_in(Language::Fortran) => "0".into(),
        (Kind::Handle(kind), Shape::Pointer) if kind == "File" => {
            return [
                format!("let mut wide = i64::from(read::<i32>({name}, Form::Plain));"),
                "&raw mut wide as usize".into(),
                format!("Out::new({name}, Form::Plain).set(wide as i32);"),
            ];
        }
        (Kind::Index, shape) => {
            let count = match shape {
                Shape::Array => "read(outcount, Form::Plain)",
                _ => "1",
            };
            let after = format!("count_from_one({name}, {count});");
            return [String::new(), name.clone(), after];
        }
        (Kind::Text, _) => {
            let before = format!("let mut {name} = {view}.to_bytes(); {name}.push(0);");
            return [before, format!("{name}.as_ptr() as usize"), String::new()];
        }
        (Kind::Status, _) => format!("host::status_from_fortran({name})"),
        (Kind::Buffer, _) => format!("{view}.get()"),
        (Kind::Keyval, _) => view,
        (_, Shape::Value) => format!("read({name}, Form::Plain)"),
        _ => name.clone(),
    };
    [String::new(), passed, String::new()]
}

/// A block whose value is the error code.
pub fn layered_call(row: &Row) -> String {
    let in_c = || row.parameters.iter().filter(|p| p.is_in(Language::C));
    let declare = |p: &Parameter| format!("_: {}, ", p.raw_type(Language::C));
    let declarations: String = in_c().map(declare).collect();
    let steps: Vec<_> = in_c().map(steps).collect();
    let part = |part: usize| steps.iter().map(|step| &*step[part]).collect::<Vec<_>>();
    let (before, arguments, after) = (part(0).concat(), part(1).join(", "), part(2).concat());
    let name = &row.name;
    let result = if after.is_empty() {
        format!("{name}({arguments})")
    } else {
        format!("let code = {name}({arguments}); {after} code")
    };
    format!("{{ unsafe extern \"C\" {{ fn {name}({declarations}) -> i32; }} {before} {result} }}")
}
