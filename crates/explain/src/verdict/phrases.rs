//! The parts of sentences that several findings share. One that has nothing to say is empty.

use crate::words::{ratio, time};
use crate::{Explanation, PathSite, Place, WhatIf};

/// A smaller share of the run is not worth a sentence.
pub const NOTABLE: f64 = 0.05;

pub struct Run<'a>(pub &'a Explanation);

impl std::ops::Deref for Run<'_> {
    type Target = Explanation;

    fn deref(&self) -> &Explanation {
        self.0
    }
}

/// The place with the greatest time, and the next if it has over half as much.
fn chief<'a>(places: impl Iterator<Item = (&'a Place, f64)>) -> Vec<&'a Place> {
    let mut places = Vec::from_iter(places.filter(|place| place.1 > 0.0));
    places.sort_by(|a, b| b.1.total_cmp(&a.1));
    let is_comparable = |place: &&(&Place, f64)| place.1 > places[0].1 / 2.0;
    let chief = places.iter().take(2).filter(is_comparable);
    chief.map(|place| place.0).collect()
}

/// The places, between two other parts of a sentence.
pub fn naming(before: &str, places: &[&Place], after: &str) -> String {
    let names = Vec::from_iter(places.iter().map(|place| place.to_string()));
    match names.is_empty() {
        true => String::new(),
        false => format!("{before} {}{after}", names.join(" and ")),
    }
}

impl Run<'_> {
    pub fn share(&self, seconds: f64) -> f64 {
        ratio(seconds, self.simulated_seconds)
    }

    /// The sites that have most of something on the critical path.
    pub fn chief_sites(&self, measure: impl Fn(&PathSite) -> f64) -> Vec<&Place> {
        let sites = self.critical_path.sites.iter();
        chief(sites.map(|site| (&site.place, measure(site))))
    }

    /// A sentence on where ranks wait most, other than for the run's end.
    pub fn where_ranks_wait(&self) -> String {
        let mut sites = Vec::from_iter(&self.sites);
        sites.retain(|site| self.share(site.waiting_seconds) >= NOTABLE / 2.0);
        sites.retain(|site| site.place.call != "MPI_Finalize");
        let waits = sites.iter().map(|site| (&site.place, site.waiting_seconds));
        naming(" Ranks wait in", &chief(waits), ".")
    }

    /// A sentence, if the replays have been made.
    pub fn with(&self, change: &str, seconds: fn(&WhatIf) -> f64) -> String {
        self.what_if.as_ref().map_or_else(String::new, |what_if| {
            let (then, now) = (time(seconds(what_if)), time(what_if.unchanged_seconds));
            format!(" With {change} the run would take {then} instead of {now}.")
        })
    }
}
