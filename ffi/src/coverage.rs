//! `docs/mpi-coverage.md`.

use crate::Table;
use crate::row::{Row, RowOption};

const INTRODUCTION: &str = "\
# MPI coverage

<!-- Generated from ffi/api by `cargo run -p xsim-ffi --example coverage`. -->

No call can reach the real MPI by accident. A function that is not implemented, or that a newer MPI has and this page
does not list, stops the run with a message that names it.

Implemented functions work from C, from `mpif.h`, `use mpi` and `use mpi_f08` where MPI gives them a Fortran form, and
under their `PMPI_` names. Those marked ᶜ have a large-count `_c` form too. Names are listed without `MPI_`.
";

fn paragraph(label: &str, rows: &[&Row]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let mut lines = vec![format!("\n**{label}:**")];
    for row in rows {
        let mark = if row.has(RowOption::Large) { "ᶜ" } else { "" };
        let word = format!("`{}`{mark}", row.name.trim_start_matches("MPI_"));
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < 120 => *line += &format!(" {word}"),
            _ => lines.push(word),
        }
    }
    lines.join("\n") + "\n"
}

pub fn coverage_page(table: &Table) -> String {
    let mut summary = String::from("\n| family | implemented | not implemented |\n|---|--:|--:|\n");
    let mut sections = String::new();
    for family in &table.families {
        let mut rows: Vec<&Row> = family.rows.iter().collect();
        rows.sort_by_key(|row| &row.name);
        let (present, absent): (Vec<_>, Vec<_>) = rows
            .into_iter()
            .partition(|row| row.implementation.is_some());
        let title = &family.title;
        summary += &format!("| {title} | {} | {} |\n", present.len(), absent.len());
        sections += &format!("\n## {title}\n");
        sections += &paragraph("Implemented", &present);
        sections += &paragraph("Not implemented", &absent);
    }
    format!("{INTRODUCTION}{summary}{sections}")
}
