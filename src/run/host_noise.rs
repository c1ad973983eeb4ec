//! Says what the host's noise has done to the result, and warns if that may be much.

use xsim_engine::cleaning::Measurements;
use xsim_options::summary::{HostNoise, Repeat, Summary};

/// A smaller share of the result is not worth a warning.
const NOTABLE: f64 = 0.1;
/// A native process that waits for a core this much shares its caches with whatever has it.
const STARVED: f64 = 0.3;

/// `predictions` are those of the runs of `--repeat`, if this is the last.
pub(super) fn add_to(
    summary: &mut Summary,
    all: &Measurements,
    is_filtered: bool,
    predictions: Vec<f64>,
) {
    // A replay measures nothing.
    if !xsim_engine::timer::is_on() {
        return;
    }
    let ranks = f64::from(summary.ranks);
    // Noise spreads from rank to rank only as far as they wait for each other.
    let waiting = summary.simulated_seconds - summary.compute.mean_seconds;
    summary.host_noise = Some(HostNoise {
        filter: is_filtered,
        measured_seconds: all.measured / ranks,
        removed_seconds: all.removed / ranks,
        doubtful_seconds: all.doubtful.min(waiting).max(0.0),
    });
    summary.repeat = (!predictions.is_empty()).then(|| Repeat {
        simulated_seconds: predictions,
        matched_share: if all.sought > 0.0 {
            all.matched / all.sought
        } else {
            1.0
        },
    });
}

pub(super) fn warnings(summary: &Summary, all: &Measurements) -> Vec<String> {
    let Some(noise) = &summary.host_noise else {
        return Vec::new();
    };
    let share = |seconds: f64| seconds / summary.simulated_seconds;
    let mean_share = |sum: f64| share(sum / f64::from(summary.ranks));
    let remedy = match (&summary.repeat, noise.filter) {
        (None, true) => "xsim run --repeat 3 tells noise from the program's own work",
        (None, false) => "turn the filter on, or use xsim run --repeat 3",
        (Some(_), _) => "raise --repeat, or use a quieter host",
    };
    let last_change = match summary
        .repeat
        .as_ref()
        .map(|repeat| &repeat.simulated_seconds[..])
    {
        Some([_, .., before, last]) => share((before - last).abs()),
        _ => 0.0,
    };
    let shares = [
        (
            share(noise.doubtful_seconds),
            "of the simulated time may be the host's noise",
            remedy,
        ),
        (
            last_change,
            "of the simulated time changed with the last run",
            remedy,
        ),
        (
            mean_share(all.removed - all.lowered),
            "of the simulated time was taken for the host's noise, which is more than is usual",
            remedy,
        ),
        (
            mean_share(all.lowered),
            "of the simulated time was left out because other runs were faster",
            "the host's speed varies, or the program does different work in each run and should not be repeated",
        ),
        (
            summary
                .repeat
                .as_ref()
                .map_or(0.0, |_| mean_share(all.sought - all.matched)),
            "of the simulated time is compute that the earlier runs did not have",
            "the program takes another path in each run, so that part is as one run measures it",
        ),
        (
            mean_share(all.crowded),
            "of the simulated time was measured with more threads than the host has cores, and is too long",
            "use fewer threads, and scale their time with -xsim-cpu",
        ),
    ];
    let notable = shares.iter().filter(|(share, ..)| *share > NOTABLE);
    let mut warnings = Vec::from_iter(
        notable.map(|(share, what, remedy)| format!("{:.0}% {what}; {remedy}", 100.0 * share)),
    );
    if share(all.stalls) > NOTABLE {
        warnings.push(format!(
            "{:.1} ms in rare long stretches of single ranks were taken for stalls of the host, and left out; {remedy}",
            1e3 * all.stalls
        ));
    }
    let lost_to_threads = mean_share(all.threaded) * all.starved_share;
    if lost_to_threads > NOTABLE || all.starved_share > STARVED && mean_share(all.measured) > 0.5 {
        warnings.push(format!(
            "the host is busy: xsim waited for a core {:.0}% of the time, which lengthens measured \
             compute time; give each native process a core of its own",
            100.0 * all.starved_share
        ));
    }
    warnings
}
