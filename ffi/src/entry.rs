//! The Rust source of the entry points, which `src/abi/entry.rs` includes.
//!
//! A row gives one function that checks and delegates, a wrapper for each language that converts,
//! and a jump to that wrapper for each symbol. The first has a twin for calls that are recorded.

use crate::Table;
use crate::language::Language;
use crate::layered::{can_be_layered, layered_call};
use crate::parameter::{Kind, Parameter, Shape};
use crate::row::{Row, RowOption};
use crate::symbols::{Host, fortran_symbols, symbols};

/// The subroutines that only Fortran has, after their functions in `src/abi/predefined.rs`.
const PREDEFINED: [(&str, &str); 5] = [
    ("duplicate_fortran::<i32>", "MPI_Dup_fn"),
    (
        "duplicate_fortran::<i64>",
        "MPI_Comm_dup_fn MPI_Type_dup_fn MPI_Win_dup_fn",
    ),
    (
        "copy_nothing_fortran",
        "MPI_Null_copy_fn MPI_Comm_null_copy_fn MPI_Type_null_copy_fn MPI_Win_null_copy_fn",
    ),
    (
        "delete_nothing_fortran",
        "MPI_Null_delete_fn MPI_Comm_null_delete_fn MPI_Type_null_delete_fn MPI_Win_null_delete_fn",
    ),
    ("do_nothing", "MPI_F_sync_reg MPI_Conversion_fn_null"),
];

pub fn entry_points(table: &Table, host: Host) -> String {
    let rows = table.rows().map(|row| row_source(row, host));
    let predefined = PREDEFINED.iter().map(|(target, names)| {
        let symbols = names
            .split(' ')
            .flat_map(|name| fortran_symbols(name, host));
        let symbols = symbols.collect::<Vec<_>>().join(" ");
        format!("export!(predefined::{target} => {symbols});\n")
    });
    rows.chain(predefined).collect()
}

fn row_source(row: &Row, host: Host) -> String {
    let shared = row.name.to_lowercase();
    let manual = row.has(RowOption::Manual);
    let mut source = match &row.implementation {
        None => {
            let name = &row.name;
            format!(
                "extern \"C\" fn {shared}() {{ xsim_base::failure::unimplemented({name:?}) }}\n"
            )
        }
        Some(_) if manual => String::new(),
        Some(path) => delegation(row, &shared, path),
    };
    for language in row.languages() {
        let suffix = match language {
            Language::C => "c",
            Language::LargeCount => "large",
            Language::Fortran | Language::OldFortran => "fortran",
        };
        let target = match &row.implementation {
            None => shared.clone(),
            Some(path) if manual && language.is_fortran() => format!("manual::{path}_fortran"),
            Some(path) if manual => format!("manual::{path}"),
            Some(_) => {
                let name = format!("{shared}_from_{suffix}");
                let layered = host == Host::Mpich && language.is_fortran() && can_be_layered(row);
                source += &if layered {
                    wrapper(row, language, &name, layered_call(row))
                } else {
                    let arguments = list(&row.parameters, |p| p.conversion(language));
                    threaded_wrapper(row, language, &name, (&shared, &arguments))
                };
                name
            }
        };
        let symbols = symbols(row, language, host).join(" ");
        source += &format!("export!({target} => {symbols});\n");
    }
    source
}

fn list<'a>(
    parameters: impl IntoIterator<Item = &'a Parameter>,
    item: impl Fn(&Parameter) -> String,
) -> String {
    parameters
        .into_iter()
        .map(|parameter| item(parameter) + ", ")
        .collect()
}

fn error_target(row: &Row) -> String {
    let only = row.parameters.len() == 1 && !row.name.ends_with("_get_parent");
    for Parameter {
        name, kind, shape, ..
    } in &row.parameters
    {
        let Kind::Handle(kind) = kind else { continue };
        match (kind.as_str(), shape) {
            ("Comm" | "Win" | "File" | "Session", Shape::Value)
                if !row.name.ends_with("File_open") =>
            {
                return format!("ErrorTarget::{kind}({name})");
            }
            ("Comm" | "Win" | "File" | "Session", Shape::Pointer) if only => {
                return format!("ErrorTarget::{kind}(handle_at({name}))");
            }
            _ => {}
        }
    }
    match row.name.strip_prefix("MPI_File_") {
        None if row.name != "MPI_Register_datarep" => "ErrorTarget::None".into(),
        Some("create_errhandler") => "ErrorTarget::None".into(),
        _ => "ErrorTarget::File(FileHandle::NULL)".into(),
    }
}

fn delegation(row: &Row, name: &str, path: &str) -> String {
    let declarations = list(&row.parameters, |p| {
        format!("{}: {}", p.name, p.rust_type())
    });
    let arguments = list(&row.parameters, |p| p.name.clone());
    let checked = row.parameters.iter().filter(|p| p.must_not_be_null());
    let check = |Parameter { name, .. }: &Parameter| {
        format!("        if {name}.is_null() {{ return null_pointer({name:?}); }}\n")
    };
    let mut checks: String = checked.map(check).collect();
    if let Some(function) = &row.distinct {
        let blocking = row
            .parameters
            .iter()
            .filter(|p| p.name != "info" && p.name != "request");
        let arguments = list(blocking, |p| p.name.clone());
        checks += &format!("        xsim_mpi::aliasing::{function}({arguments})?;\n");
    }
    let recorded_checks = match checks.is_empty() {
        true => String::new(),
        false => format!("        xsim_replay::check(|| {{\n{checks}        Ok(()) }})?;\n"),
    };
    let inline = if row.has(RowOption::Hot) {
        "#[inline(always)]\n"
    } else {
        ""
    };
    let call = if row.has(RowOption::Anytime) {
        "call_anytime"
    } else {
        "call"
    };
    let (variant, target) = (row.variant(), error_target(row));
    format!(
        "{inline}fn {name}({declarations}) -> i32 {{
    xsim_mpi::{call}(Call::{variant}, {target}, {inline}move || {{
{checks}        xsim_mpi::{path}({arguments})
    }})
}}
fn {name}_recorded({declarations}) -> i32 {{
    xsim_mpi::{call}(Call::{variant}, {target}, move || {{
{recorded_checks}        xsim_replay::recorded::{name}({arguments})
    }})
}}
"
    )
}

/// The names and types of an entry point's parameters.
fn raw_parameters(row: &Row, language: Language) -> Vec<(String, &'static str)> {
    let present = || row.parameters.iter().filter(|p| p.is_in(language));
    let mut raw = Vec::from_iter(present().map(|p| (p.name.clone(), p.raw_type(language))));
    if language.is_fortran() {
        raw.push(("ierror".into(), "usize"));
        // Older compilers and Open MPI pass a string's length in 32 bits, newer ones in 64.
        let texts = present().filter(|p| p.kind == Kind::Text);
        raw.extend(texts.map(|p| (format!("{}_length", p.name), "u32")));
    }
    raw
}

fn function(row: &Row, language: Language, name: &str, body: &str) -> String {
    let declare = |(name, raw_type)| format!("{name}: {raw_type}, ");
    let declarations: String = raw_parameters(row, language)
        .into_iter()
        .map(declare)
        .collect();
    let result = if language.is_fortran() { "" } else { " -> i32" };
    format!("unsafe extern \"C\" fn {name}({declarations}){result} {{\n    {body}\n}}\n")
}

fn answered(language: Language, call: String) -> String {
    match language.is_fortran() {
        true => format!("answer(ierror, {call})"),
        false => call,
    }
}

fn wrapper(row: &Row, language: Language, name: &str, call: String) -> String {
    function(row, language, name, &answered(language, call))
}

/// On any thread but the scheduler's, it jumps to a twin that has it called again there. The twin
/// also takes the calls that are recorded, which so cost the others no test of their own. It keeps
/// all that out of the wrapper's frame, which is saved with every waiting rank.
fn threaded_wrapper(
    row: &Row,
    language: Language,
    name: &str,
    (shared, views): (&str, &str),
) -> String {
    let call = format!("{shared}({views})");
    let recorded = answered(language, format!("{shared}_recorded({views})"));
    let names = raw_parameters(row, language)
        .into_iter()
        .map(|(name, _)| name);
    let (twin, arguments) = (format!("{name}_relayed"), Vec::from_iter(names).join(", "));
    let (variant, anytime) = (row.variant(), row.has(RowOption::Anytime));
    let relay = format!("xsim_mpi::threads::relay(Call::{variant}, {anytime}, &mut || ");
    let relay = match language.is_fortran() {
        true => format!("{relay}{{ {name}({arguments}); 0 }});"),
        false => format!("{relay}{name}({arguments}))"),
    };
    let check = format!("if !is_plain_call() {{ return {twin}({arguments}); }}");
    let body = format!("{check}\n    {}", answered(language, call));
    let diverted = format!("if on_scheduler_thread() {{ return {recorded}; }}\n    {relay}");
    let twin = function(row, language, &twin, &diverted);
    format!(
        "#[inline(never)]\n{}#[cold]\n#[inline(never)]\n{twin}",
        function(row, language, name, &body)
    )
}
