//! The HTML document. All text passes through maud or plotters, which escape it.

use super::chart::Chart;
use maud::{DOCTYPE, Markup, PreEscaped, Render, html};
use std::collections::HashMap;
use std::hash::Hash;

/// The page runs no script and fetches nothing, whatever its inputs held.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// Whether a file that starts so is a report.
pub fn is_report(start: &str) -> bool {
    start.starts_with("<!DOCTYPE html>") && start.contains(POLICY)
}

#[derive(Default)]
pub struct Page {
    sections: Vec<Markup>,
    /// The title and the SVG of each chart so far.
    pub figures: Vec<(String, String)>,
}

impl Page {
    pub fn section(&mut self, title: &str, body: Markup) {
        self.sections
            .push(html! { section { h2 { (title) } (body) } });
    }

    /// Those of `charts` that have data, side by side.
    pub fn charts(&mut self, charts: impl IntoIterator<Item = Chart>) -> Markup {
        let first = self.figures.len();
        let drawn = charts.into_iter().filter(|chart| !chart.is_empty());
        self.figures
            .extend(drawn.map(|chart| (chart.title.clone(), chart.svg())));
        html! {
            .columns {
                @for (title, svg) in &self.figures[first..] {
                    figure role="img" aria-label=(title) { (PreEscaped(svg)) }
                }
            }
        }
    }

    pub fn html(&self, title: &str) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    title { (title) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    h1 { (title) }
                    @for section in &self.sections { (section) }
                }
            }
        };
        (page.into_string()).replace(|c: char| c.is_control() && c != '\n', " ")
    }
}

/// The first `text_columns` columns hold text, and the others numbers. On a narrow screen, a wide
/// table's rows become blocks in which each cell is named.
pub fn table<const N: usize, Cell: Render>(
    text_columns: usize,
    heading: [&str; N],
    rows: impl IntoIterator<Item = [Cell; N]>,
) -> Markup {
    html! {
        .scrolls {
            table.wide[N > 3] {
                tr.heading { @for (column, name) in heading.iter().enumerate() { th.text[column < text_columns] { (name) } } }
                @for row in rows {
                    tr { @for (column, cell) in row.iter().enumerate() { td.text[column < text_columns] data-name=[(N > 3).then(|| heading[column])] { (cell) } } }
                }
            }
        }
    }
}

/// Splits `items` by `key`, in the order of first appearance.
pub fn group_by<T, K: Clone + Eq + Hash>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<(K, Vec<T>)> {
    let mut groups: Vec<(K, Vec<T>)> = Vec::new();
    let mut indices = HashMap::new();
    for item in items {
        let index = indices.entry(key(&item)).or_insert_with_key(|key| {
            groups.push((key.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[*index].1.push(item);
    }
    groups
}

/// Short names for descriptions whose parts are separated by commas: the first part of each, and
/// those that not all of them have.
pub fn distinguishing<'a>(descriptions: impl Iterator<Item = &'a str>) -> Vec<String> {
    let all: Vec<Vec<_>> = descriptions.map(|text| text.split(',').collect()).collect();
    let name = |parts: &Vec<&str>| {
        let differing = parts[1..]
            .iter()
            .filter(|part| !all.iter().all(|other| other.contains(part)));
        parts[..1]
            .iter()
            .chain(differing)
            .copied()
            .collect::<Vec<_>>()
            .join(", ")
    };
    all.iter().map(name).collect()
}
