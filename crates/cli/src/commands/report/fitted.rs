//! Finds what results have in common where they do not say which of their figures were chosen.

use super::quantity::take;
use std::collections::HashMap;
use xsim_network::Network;

/// The keys that a topology may have fitted to the ranks, in the sets in which they are left out.
const FITTED_KEYS: [&[&str]; 7] = [
    &[
        "size", "dims", "ports", "levels", "q", "p", "a", "h", "groups",
    ],
    &["size"],
    &["levels"],
    &["ports"],
    &["q"],
    &["groups"],
    &[],
];

/// For each result, the one of its `readings` that the most results share; of equals, the first.
pub fn most_shared(readings: &[Vec<String>]) -> Vec<String> {
    let mut shares = HashMap::<&str, usize>::new();
    for reading in readings.iter().flatten() {
        *shares.entry(reading).or_default() += 1;
    }
    let best = |own: &Vec<String>| own.iter().rev().max_by_key(|it| shares[&it[..]]).cloned();
    Vec::from_iter(readings.iter().map(|own| best(own).unwrap_or_default()))
}

/// The full specification `network`, and those with open sizes that give it for these `ranks`.
pub fn specifications(network: &str, ranks: u32) -> Vec<String> {
    let (outer, inner) = network.split_at(network.find('+').unwrap_or(network.len()));
    let opened = |keys: &[&str]| {
        let mut outer = outer.to_owned();
        keys.iter().for_each(|key| drop(take(&mut outer, key)));
        if keys.is_empty() {
            let dims = take(&mut outer.clone(), "dims")?;
            let open = format!("dims={}xauto", dims.rsplit_once('x')?.0);
            outer = outer.replacen(&format!("dims={dims}"), &open, 1);
        }
        Some(outer + inner).filter(|open| open != network)
    };
    let gives_it =
        |open: &str| Network::parse(open, Some(ranks)).is_ok_and(|it| it.to_string() == network);
    let mut all = vec![network.to_owned()];
    for open in FITTED_KEYS.into_iter().filter_map(opened) {
        if !all.contains(&open) && gives_it(&open) {
            all.push(open);
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_networks_that_one_specification_gives_are_joined() {
        let kinds = |runs: &[(&str, u32)]| {
            let readings = runs.iter().map(|&(spec, ranks)| {
                let full = Network::parse(spec, Some(ranks)).unwrap().to_string();
                specifications(&full, ranks)
            });
            let mut shared = most_shared(&Vec::from_iter(readings));
            shared.dedup();
            shared.len()
        };
        for spec in ["star", "fattree", "dragonfly", "torus", "torus-dual-core"] {
            assert_eq!(kinds(&[(spec, 16), (spec, 300), (spec, 4096)]), 1, "{spec}");
        }
        assert_eq!(kinds(&[("torus:dims=4x4", 16), ("torus:dims=2x32", 64)]), 2);
    }
}
