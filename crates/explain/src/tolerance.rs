//! Finds how much latency can be added before a run is so much slower, in few replays.
//!
//! Without contention the run's time is convex in the latency, and made of straight pieces. So a
//! line through two known points usually leads straight to the answer.

/// The search ends when the slowdown is within this share of the one that is wanted.
const PRECISION: f64 = 0.02;
const MOST_PROBES: usize = 12;
const PICOSECOND: f64 = 1e-12;

/// What is known of the slowdown, both in seconds.
pub struct Search<F> {
    run: f64,
    /// The first probe takes the critical path to cross so many links.
    links: f64,
    /// Added latency with its slowdown.
    known: Vec<(f64, f64)>,
    time_with: F,
}

impl<E, F: FnMut(f64) -> Result<f64, E>> Search<F> {
    /// `time_with` gives the run's time with so much added to each link.
    pub fn new(run: f64, links: f64, time_with: F) -> Search<F> {
        Search {
            run,
            links: links.max(1.0),
            known: vec![(0.0, 0.0)],
            time_with,
        }
    }

    /// `None` if links as slow as the whole run do not make it slower by this `share`.
    pub fn tolerance(&mut self, share: f64) -> Result<Option<f64>, E> {
        let wanted = share * self.run;
        for probe in 0.. {
            let (mut below, mut above) = (self.known.clone(), self.known.clone());
            below.retain(|point| point.1 < wanted);
            above.retain(|point| point.1 >= wanted);
            let is_close = |point: &&(f64, f64)| (point.1 - wanted).abs() <= PRECISION * wanted;
            let low = *below.last().expect("no latency is no slowdown");
            let guess = match above.first() {
                None if low.0 >= self.run => return Ok(None),
                None => self.beyond(&below, wanted),
                Some(&high) => {
                    between(&below, &above, wanted, probe).clamp(low.0.min(high.0), high.0)
                }
            };
            let is_narrow = |high: &(f64, f64)| high.0 - low.0 <= PICOSECOND.max(PRECISION * low.0);
            let is_found = [&low]
                .into_iter()
                .chain(above.first())
                .any(|point| is_close(&point));
            if is_found || above.first().is_some_and(is_narrow) {
                return Ok(Some(guess));
            } else if probe == MOST_PROBES {
                return Ok(above.first().map(|_| low.0));
            }
            let added = (guess / PICOSECOND).round().max(1.0) * PICOSECOND;
            let added = added.max(low.0 + PICOSECOND);
            let slowdown = (self.time_with)(added)? - self.run;
            self.known.push((added, slowdown));
            self.known.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        unreachable!("the last probe returns")
    }

    fn beyond(&self, below: &[(f64, f64)], wanted: f64) -> f64 {
        let guess = match *below {
            [.., before, last] => crossing(before, last, wanted).unwrap_or(100.0 * last.0),
            _ => wanted / self.links,
        };
        guess.min(self.run * (1.0 + PRECISION))
    }
}

/// Where the line through two points reaches `wanted`, if it rises.
fn crossing(a: (f64, f64), b: (f64, f64), wanted: f64) -> Option<f64> {
    let slope = (b.1 - a.1) / (b.0 - a.0);
    (slope > 0.0 && slope.is_finite()).then(|| a.0 + (wanted - a.1) / slope)
}

/// The chord falls short of a convex curve's crossing, and the lines from either side go past it.
fn between(below: &[(f64, f64)], above: &[(f64, f64)], wanted: f64, probe: usize) -> f64 {
    let (low, high) = (below[below.len() - 1], above[0]);
    let chord = crossing(low, high, wanted).unwrap_or(high.0);
    let pairs = below.last_chunk().into_iter().chain(above.first_chunk());
    let past = pairs.filter_map(|&[a, b]| crossing(a, b, wanted));
    match past
        .filter(|&at| low.0 < at && at < high.0)
        .reduce(f64::min)
    {
        Some(past) => past,
        None if probe > 1 && below.len() > 1 => (chord * high.0).sqrt(),
        None => chord,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tolerances for 1% and 5% of a run of one second, and the replays that they took.
    fn search(links: f64, slowdown: impl Fn(f64) -> f64) -> ([Option<f64>; 2], u32) {
        let mut replays = 0;
        let mut search = Search::new(1.0, links, |added| {
            replays += 1;
            Ok::<_, ()>(1.0 + slowdown(added))
        });
        (
            [0.01, 0.05].map(|share| search.tolerance(share).unwrap()),
            replays,
        )
    }

    fn assert_near(found: [Option<f64>; 2], expected: [f64; 2]) {
        for (found, expected) in found.into_iter().zip(expected) {
            assert!(
                (found.unwrap() / expected - 1.0).abs() < 0.03,
                "{found:?} for {expected}"
            );
        }
    }

    #[test]
    fn a_straight_line_takes_one_replay_for_each_answer() {
        let (found, replays) = search(2000.0, |added| 2000.0 * added);
        assert_near(found, [5e-6, 25e-6]);
        assert_eq!(replays, 2);
    }

    #[test]
    fn latency_that_is_hidden_at_first_is_found() {
        for (links, hidden, slope) in [
            (1.0, 1e-3, 100.0),
            (1e5, 1e-3, 100.0),
            (10.0, 0.3, 2.0),
            (1.0, 1e-6, 1e6),
        ] {
            let (found, replays) = search(links, |added| slope * (added - hidden).max(0.0));
            assert_near(found, [0.01, 0.05].map(|share| hidden + share / slope));
            assert!(replays <= 10, "{replays}");
        }
    }

    #[test]
    fn a_curve_and_a_jump_are_found() {
        assert_near(search(1.0, |added| 1e6 * added * added).0, [1e-4, 2.236e-4]);
        let jump = search(50.0, |added| if added < 1e-3 { 0.0 } else { 0.5 }).0;
        assert_near(jump, [1e-3, 1e-3]);
    }

    #[test]
    fn a_run_without_messages_has_no_limit() {
        assert_eq!(search(0.0, |_| 0.0), ([None, None], 2));
    }
}
