//! One run in full: its calls, its messages' sizes, and who sent to whom.

use super::axis::Unit;
use super::page::{Page, table};
use super::{congestion, explanation};
use crate::output::{count, counted, percent, seconds};
use indicatif::HumanBytes;
use maud::{Markup, Render, html};
use std::fmt::Write;
use xsim_options::summary::{Matrix, SizeBucket, Spread, Summary};

/// From few bytes to many.
const SHADES: [&str; 6] = [
    "#c6dbef", "#9ecae1", "#6baed6", "#3182bd", "#08519c", "#08204b",
];

pub fn of(page: &mut Page, summary: &Summary) -> Markup {
    html! {
        p.note {
            (summary.network) ". Simulated in " (seconds(summary.wall_seconds)) " and "
            (HumanBytes(summary.peak_memory_bytes).to_string()) "."
        }
        @if let Some(placement) = placement(summary) { p.note { (placement) } }
        @if let Some(partial) = summary.partial.as_ref().filter(|it| it.counted_ranks < summary.ranks) {
            p.note { "These figures cover " (count(partial.counted_ranks)) " of the ranks." }
        }
        (explanation::of_run(page, summary))
        .columns {
            div {
                h3 { "Time of a rank" }
                (calls(summary))
                @if !summary.collectives.is_empty() {
                    h3 { "Collective algorithms" }
                    (algorithms(summary))
                }
            }
            div {
                @if let Some(matrix) = matrix(&summary.matrix) {
                    h3 { "Communication matrix" }
                    (matrix)
                }
                @if !summary.message_sizes.is_empty() {
                    h3 { "Message sizes" }
                    (sizes(&summary.message_sizes))
                }
            }
        }
        @if let Some(measured) = &summary.congestion { (congestion::of_program(page, measured)) }
    }
}

fn placement(summary: &Summary) -> Option<String> {
    let (map, nodes) = (summary.map.as_ref()?, counted(summary.nodes?, "node"));
    let most = counted(summary.ppn?, "rank");
    Some(format!("Placement: {map}, on {nodes} of up to {most}."))
}

fn calls(summary: &Summary) -> Markup {
    let row = |name: &str, calls: String, time: Spread| {
        [
            name.to_owned(),
            calls,
            seconds(time.min_seconds),
            seconds(time.mean_seconds),
            seconds(time.max_seconds),
        ]
    };
    let compute = row("compute", String::new(), summary.compute);
    let calls = summary
        .calls
        .iter()
        .map(|call| row(&call.name, count(call.count), call.time));
    table(
        1,
        ["", "calls", "least", "mean", "most"],
        [compute].into_iter().chain(calls),
    )
}

fn algorithms(summary: &Summary) -> Markup {
    let rows = summary.collectives.iter();
    let rows = rows.map(|used| {
        [
            used.operation.clone(),
            used.algorithm.clone(),
            count(used.count),
        ]
    });
    table(2, ["operation", "algorithm", "calls"], rows)
}

fn sizes(buckets: &[SizeBucket]) -> Markup {
    let most = buckets
        .iter()
        .map(|bucket| bucket.messages)
        .max()
        .unwrap_or(0)
        .max(1);
    let row = |bucket: &SizeBucket| {
        let width = percent(bucket.messages as f64 / most as f64);
        [
            format!("{} to {}", count(bucket.min_bytes), count(bucket.max_bytes)).render(),
            count(bucket.messages).render(),
            html! { .bar.short { span style={ "background:" (SHADES[3]) ";min-width:1px;width:" (width) } {} } },
        ]
    };
    table(0, ["bytes", "messages", ""], buckets.iter().map(row))
}

/// `None` if nothing was sent.
fn matrix(matrix: &Matrix) -> Option<Markup> {
    let has_bytes = matrix.bytes.iter().flatten().any(|&bytes| bytes > 0);
    let (cells, unit) = if has_bytes {
        (&matrix.bytes, Unit::Bytes)
    } else {
        (&matrix.messages, Unit::Number)
    };
    let used = || cells.iter().flatten().filter(|&&amount| amount > 0);
    let (least, most) = (*used().min()? as f64, *used().max()? as f64);
    let shade = |amount: u64| {
        let along = if most > least {
            (amount as f64 / least).ln() / (most / least).ln()
        } else {
            1.0
        };
        (amount > 0).then(|| ((along * SHADES.len() as f64) as usize).min(SHADES.len() - 1))
    };
    // One path for each shade, and one rectangle for each stretch of it, keep the file small.
    let mut paths = SHADES.map(|_| String::new());
    for (y, row) in cells.iter().enumerate() {
        let mut x = 0;
        for stretch in row.chunk_by(|&a, &b| shade(a) == shade(b)) {
            if let Some(shade) = shade(stretch[0]) {
                let _ = write!(paths[shade], "M{x} {y}h{}v1H{x}", stretch.len());
            }
            x += stretch.len();
        }
    }
    Some(html! {
        svg.matrix role="img" aria-label="Communication matrix" viewBox={ "0 0 " (cells.len()) " " (cells.len()) } {
            @for (outline, shade) in paths.iter().zip(SHADES).filter(|path| !path.0.is_empty()) {
                path fill=(shade) d=(outline) {}
            }
        }
        p.note {
            span.key {
                (unit.show(least)) " "
                @for shade in SHADES { i style={ "margin:0;background:" (shade) } {} }
                " " (unit.show(most)) @if !has_bytes { " empty messages" }
            }
            "Senders run down and receivers across, " (count(matrix.ranks_per_bin)) " to a cell."
        }
    })
}
