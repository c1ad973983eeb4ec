//! The Rust source that records each call and makes it again, which `crates/replay` includes.
//!
//! Both sides go through a row's parameters in one order: single values, then arrays, whose lengths
//! follow from those, and last the handles that the call makes.

mod rules;

use crate::Table;
use crate::parameter::{Kind, Parameter, Shape};
use crate::row::{Row, RowOption};
use rules::{Role, Treatment, has, role, short_name, treatment};

type Step<'a> = (&'a Parameter, Role);

fn steps(row: &Row) -> Result<Vec<Step<'_>>, String> {
    let step = |parameter| Ok((parameter, role(row, parameter)?));
    let mut steps: Vec<_> = (row.parameters.iter().map(step)).collect::<Result<_, String>>()?;
    steps.sort_by_key(|(_, role)| match role {
        Role::Text | Role::List(_) | Role::Requests(_) => 1,
        Role::Created => 2,
        _ => 0,
    });
    Ok(steps)
}

/// The rows that go through `xsim_mpi::call`, each with its implementation.
fn implemented(table: &Table) -> impl Iterator<Item = (&Row, &str)> {
    let rows = table.rows().filter(|row| !row.has(RowOption::Manual));
    rows.filter_map(|row| Some((row, row.implementation.as_deref()?)))
}

fn list(row: &Row, item: impl Fn(&Parameter) -> String) -> String {
    Vec::from_iter(row.parameters.iter().map(item)).join(", ")
}

/// For each row, a function that takes its implementation's place while calls are recorded.
pub fn recording_functions(table: &Table) -> Result<String, String> {
    let function = |(row, path): (&Row, &str)| {
        let (name, arguments) = (row.name.to_lowercase(), list(row, |p| p.name.clone()));
        let declarations = list(row, |p| format!("{}: {}", p.name, p.rust_type()));
        let call = format!("xsim_mpi::{path}({arguments})");
        let body = match treatment(row) {
            Treatment::Inert => format!("Recorded::begin().inert({call})"),
            Treatment::ByHand => format!("by_hand::{name}({arguments})"),
            _ => recording_body(row, &call)?,
        };
        Ok(format!(
            "pub fn {name}({declarations}) -> Result<()> {{\n    {body}\n}}\n"
        ))
    };
    implemented(table).map(function).collect()
}

fn recording_body(row: &Row, call: &str) -> Result<String, String> {
    let (mut before, mut after, mut writing) = (String::new(), String::new(), String::new());
    if has(row, "source") {
        before += "count_wildcard(source); ";
    }
    if has(row, "source") && has(row, "status") {
        before += "let (given, matched) = (status, Matched::new()); let status = matched.view(); ";
        after += "let source = matched.hand_over(given, source); ";
    }
    match short_name(row) {
        "Request_free" => before += "let_go_of(request); ",
        "Comm_split_type" => after += "let split_type = colour_of(&result, newcomm); ",
        _ => {}
    }
    let mut reads_arrays = false;
    for (Parameter { name, .. }, role) in steps(row)? {
        writing += &match role {
            Role::Value => format!("out.value({name}); "),
            Role::Outcome => format!("out.value({name}.get()); "),
            Role::Text => format!("out.text({name}); "),
            Role::Created => format!("out.created({name}); "),
            Role::List(length) => {
                reads_arrays |= name != "indices";
                format!("out.list({name}, {length}); ")
            }
            Role::Changed => {
                before += &format!("let {name}_before = Kept::of({name}.get()); ");
                format!("out.kept({name}_before); ")
            }
            Role::Requests(length) => {
                before += &format!("let {name}_before = Kept::all({name}, {length}); ");
                format!("out.all_kept(&{name}_before); ")
            }
            Role::Result | Role::Unrecorded => continue,
        };
    }
    let out = if writing.is_empty() { "_" } else { "out" };
    Ok(format!(
        "let recorded = Recorded::begin(); {before}\n    \
         let result = finished({call}); {after}\n    \
         recorded.end(result, {reads_arrays}, &|{out}| {{ {writing}}})"
    ))
}

/// A function for each row that is replayed, and `row`, which finds it and its arguments' names.
pub fn replaying_functions(table: &Table) -> Result<String, String> {
    let (mut functions, mut arms) = (String::new(), String::new());
    for (row, path) in implemented(table) {
        let (name, variant) = (row.name.to_lowercase(), row.variant());
        let (function, recorded) = match treatment(row) {
            Treatment::Inert => continue,
            Treatment::ByHand => (format!("by_hand::{name}"), String::new()),
            treatment => {
                let callee = match treatment {
                    Treatment::Pinned => format!("pinned::{}", short_name(row).to_lowercase()),
                    _ => format!("xsim_mpi::{path}"),
                };
                let body = replaying_body(row, &callee)?;
                functions += &format!("fn {name}() -> Result<()> {{\n    {body}\n}}\n");
                (name, recorded_names(row)?)
            }
        };
        arms += &format!("        Call::{variant} => ({function} as Repeat, {recorded:?}),\n");
    }
    Ok(format!(
        "{functions}pub fn row(call: Call) -> Option<(Repeat, &'static str)> {{\n    \
         Some(match call {{\n{arms}        _ => return None,\n    }})\n}}\n"
    ))
}

/// In the order of recording. An array's name ends with `[]`, and a new handle's with `*`.
fn recorded_names(row: &Row) -> Result<String, String> {
    let name = |(Parameter { name, .. }, role): Step| match role {
        Role::Result | Role::Unrecorded => None,
        Role::Text | Role::List(_) | Role::Requests(_) => Some(format!("{name}[]")),
        Role::Created => Some(format!("{name}*")),
        _ => Some(name.clone()),
    };
    Ok(Vec::from_iter(steps(row)?.into_iter().filter_map(name)).join(" "))
}

fn replaying_body(row: &Row, callee: &str) -> Result<String, String> {
    let (mut reading, mut after) = (String::new(), String::new());
    for (parameter, role) in steps(row)? {
        let (name, view) = (&parameter.name, parameter.rust_type());
        let mut held = |holder: &str, settles: bool| {
            if settles {
                after += &format!("{name}_held.settle(); ");
            }
            format!("let {name}_held = {holder}; let {name}: {view} = {name}_held.view(); ")
        };
        reading += &match role {
            Role::Value => format!("let {name}: {view} = input.value(); "),
            Role::Text => held("input.text()", false),
            Role::List(length) => held(&format!("input.list({length})"), false),
            Role::Requests(length) => held(&format!("input.requests({length})"), true),
            Role::Changed if view == "Out<RequestHandle>" || view == "Out<MessageHandle>" => {
                held("input.open()", true)
            }
            Role::Changed | Role::Outcome => held("Slot::new(input.value())", false),
            Role::Created => held("input.created()", true),
            Role::Result if parameter.kind == Kind::Text => held("TextRoom::new()", false),
            Role::Result => held("Slot::empty()", false),
            Role::Unrecorded => match (&parameter.kind, parameter.shape) {
                (Kind::Status, Shape::Array) => format!("let {name} = no_statuses(); "),
                (Kind::Status, _) => format!("let {name} = timed::status(); "),
                (Kind::State, _) => format!("let {name} = Address::BOTTOM; "),
                _ => format!("let {name} = ErrhandlerHandle::RETURN; "),
            },
        };
    }
    let binding = if reading.contains("input.") {
        "mut "
    } else {
        ""
    };
    let arguments = list(row, |p| p.name.clone());
    Ok(format!(
        "let {binding}input = Input::new(); {reading}input.close();\n    \
         let result = finished({callee}({arguments}));\n    {after}result"
    ))
}
