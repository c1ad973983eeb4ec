//! What is particular to the listings of Slurm's `sacct`.

use csv::StringRecord;
use std::ops::Range;
use xsim_network::text::canonical_name;

/// The column of the jobs' numbers, if `headings` are those of such a listing.
pub(super) fn job_column(headings: &StringRecord) -> Option<usize> {
    let name = |heading| canonical_name(heading).replace('-', "");
    (headings.iter()).position(|heading| ["jobid", "jobidraw"].contains(&&name(heading)[..]))
}

/// Whether `id`, such as `101.batch`, is that of a step, whose time its job's own row covers.
pub(super) fn is_step(id: &str) -> bool {
    let (job, step) = id.split_once('.').unwrap_or_default();
    let is_named = ["batch", "extern", "interactive"].contains(&step);
    let is_numbered = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    // A narrow column cuts a name short with a plus sign.
    is_numbered(job) && (is_named || is_numbered(step) || step.ends_with('+'))
}

/// The `16` of `billing=16,cpu=16,mem=32G`. A job that never ran has no resources.
pub(super) fn cores_among(resources: &str) -> &str {
    let mut all = resources.split(',');
    all.find_map(|it| it.strip_prefix("cpu=")).unwrap_or("0")
}

/// A listing in columns of fixed width, with tabs between its cells instead. Every line keeps its
/// number. `None` unless a line of dashes, one run for each column, is under the headings.
pub(super) fn with_tabs(text: &str, most_lines_above: usize) -> Option<String> {
    let is_rule = |line: &str| {
        line.starts_with("--")
            && line.trim_end().contains(' ')
            && line.chars().all(|c| "- ".contains(c))
    };
    let mut lines = text.lines().enumerate().take(most_lines_above);
    let (number, rule) = lines.find(|(_, line)| is_rule(line))?;
    let headings = text.lines().nth(number.checked_sub(1)?)?;
    if headings.contains([',', ';', '|', '\t']) {
        return None;
    }
    let (mut columns, mut start) = (Vec::<Range<usize>>::new(), 0);
    for dashes in rule.trim_end().split_inclusive(' ') {
        columns.push(start..start + dashes.len());
        start += dashes.len();
    }
    columns.last_mut()?.end = usize::MAX;
    let mut table = String::with_capacity(text.len());
    for line in text.lines() {
        // Slurm pads its cells to a number of bytes.
        for (index, column) in columns.iter().enumerate().filter(|_| !is_rule(line)) {
            let cell = line
                .as_bytes()
                .get(column.start..column.end.min(line.len()));
            table += if index == 0 { "" } else { "\t" };
            table += String::from_utf8_lossy(cell.unwrap_or_default()).trim();
        }
        table.push('\n');
    }
    Some(table)
}
