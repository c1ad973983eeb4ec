//! The summary as text for people.

use std::fmt::Write;
use xsim_base::options;
use xsim_options::summary::Summary;
use xsim_pdes::Time;

const CALLS_PRINTED: usize = 8;

/// A count with commas between its thousands.
pub(super) fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

pub(super) fn ranks(count: u32) -> String {
    match count {
        1 => "1 rank".to_owned(),
        _ => format!("{} ranks", grouped(count.into())),
    }
}

fn time(seconds: f64) -> Time {
    Time::from_seconds(seconds).unwrap_or(Time::NEVER)
}

pub(super) fn for_people(summary: &Summary) -> String {
    let Summary {
        model,
        native_processes,
        wall_seconds,
        ..
    } = summary;
    let network = summary.network_name.as_ref().unwrap_or(&summary.network);
    let compute = summary.cpu.map_or("not measured".to_owned(), |factor| {
        format!("measured x{factor}")
    });
    let mut text = format!(
        "xsim: {} on {network} ({model} model, compute {compute})\n  \
         simulated time  {}\n  \
         wall time       {wall_seconds:.3} s on {native_processes} native process{}, peak memory {} MiB\n  \
         messages        {} with {} bytes, mean latency {}\n  \
         {:<28}{:>12}{:>12}{:>12}{:>14}\n",
        ranks(summary.ranks),
        time(summary.simulated_seconds),
        if *native_processes == 1 { "" } else { "es" },
        grouped(summary.peak_memory_bytes >> 20),
        grouped(summary.messages),
        grouped(summary.bytes),
        time(summary.mean_latency_seconds),
        "time of a rank in",
        "least",
        "mean",
        "most",
        "calls",
    );
    let costly = summary
        .calls
        .iter()
        .filter(|call| call.time.max_seconds > 0.0)
        .take(CALLS_PRINTED);
    let rows = costly.map(|call| (call.name.as_str(), call.time, grouped(call.count)));
    for (name, spread, count) in
        std::iter::once(("compute", summary.compute, String::new())).chain(rows)
    {
        let [least, mean, most] =
            [spread.min_seconds, spread.mean_seconds, spread.max_seconds].map(time);
        let row = format!("  {name:<28} {least:>11} {mean:>11} {most:>11} {count:>13}");
        let _ = writeln!(text, "{}", row.trim_end());
    }
    let algorithms = Vec::from_iter(
        summary
            .collectives
            .iter()
            .map(|used| format!("{}={}", used.operation, used.algorithm)),
    );
    if !algorithms.is_empty() {
        let _ = writeln!(text, "  collectives     {}", algorithms.join(" "));
    }
    let link_use = |field: &str| Some(100.0 * summary.congestion.as_ref()?[field].as_f64()?);
    if let (Some(mean), Some(most)) = (link_use("mean_link_use"), link_use("busiest_link_use")) {
        let _ = writeln!(
            text,
            "  link use        mean {mean:.1}%, busiest {most:.1}%"
        );
    }
    text + &about_machine(summary) + &about_noise(summary)
}

fn about_machine(summary: &Summary) -> String {
    let mut text = String::new();
    let is_placed = options().ppn.is_some() || options().map.is_some();
    if is_placed
        && let (Some(map), Some(most), Some(nodes)) = (&summary.map, summary.ppn, summary.nodes)
    {
        let is_even = u64::from(most) * u64::from(nodes) == u64::from(summary.ranks);
        let (bound, ranks) = (if is_even { "" } else { "up to " }, ranks(most));
        let nodes = match nodes {
            1 => "one node".to_owned(),
            _ => format!("each of {} nodes", grouped(nodes.into())),
        };
        let _ = writeln!(text, "  placement       {map}, {bound}{ranks} on {nodes}");
    }
    if !summary.settings.is_empty() {
        let _ = writeln!(text, "  settings        {}", summary.settings.join(" "));
    }
    if summary.network_validated == Some(false) {
        text += "  network         not validated against a real machine\n";
    }
    text
}

fn about_noise(summary: &Summary) -> String {
    let mut text = String::new();
    if let Some(noise) = summary
        .host_noise
        .filter(|noise| noise.filter || summary.repeat.is_some())
    {
        let (removed, measured) = (
            time(noise.removed_seconds.max(0.0)),
            time(noise.measured_seconds),
        );
        let _ = writeln!(
            text,
            "  host's noise    {removed} left out of the {measured} measured in a rank, on average"
        );
    }
    if let Some(repeat) = &summary.repeat {
        let times = Vec::from_iter(
            repeat
                .simulated_seconds
                .iter()
                .map(|&seconds| time(seconds)),
        );
        let (least, most) = (times.iter().min(), times.iter().max());
        let [least, most] = [least, most].map(|time| time.copied().unwrap_or_default());
        let _ = writeln!(
            text,
            "  repeats         {} runs gave {least} to {most}, a spread of {:.1}%; {:.0}% of compute matched",
            times.len(),
            100.0 * most.since(least).seconds() / least.max(Time::PICOSECOND).seconds(),
            100.0 * repeat.matched_share,
        );
    }
    if let Some(noise) = &summary.noise {
        let _ = writeln!(text, "  added noise     {noise}");
    }
    text
}
