//! What was chosen for a run, apart from its rank count. Runs with one setup make one curve.

use super::{Role, Source};
use crate::Options;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;
use xsim_network::text::is_blank;
use xsim_network::units::format_time;
use xsim_network::{Level, Network};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    /// The specification before `--set`, without the sizes that were fitted to the ranks.
    pub network: String,
    /// The other options that bear on the result and are not at their defaults, by name.
    pub options: BTreeMap<String, String>,
    pub files: Vec<Source>,
}

impl Setup {
    /// `network` is what `options` describe. The program's files are left to the caller.
    pub fn new(options: &Options, network: &Network) -> Setup {
        let is_changed = !options.settings.is_empty();
        let unchanged = is_changed.then(|| Network::parse(&options.network, Some(1)).ok());
        let files = graph_files(network).chain(options.map_file());
        Setup {
            network: with_open_sizes(unchanged.flatten().as_ref().unwrap_or(network)),
            options: chosen(options, network),
            files: Vec::from_iter(files.filter_map(|path| Source::read(Role::Data, &path))),
        }
    }
}

impl Options {
    pub fn map_file(&self) -> Option<PathBuf> {
        file_named_by(self.map.as_ref()?)
    }
}

fn file_named_by(text: &str) -> Option<PathBuf> {
    let path = text.trim_matches(is_blank).strip_prefix('@')?;
    Some(path.trim_start_matches(is_blank).into())
}

/// The files that `network` was read from, given the text that it was parsed from.
pub fn network_files(text: &str, network: &Network) -> Vec<PathBuf> {
    file_named_by(text)
        .into_iter()
        .chain(graph_files(network))
        .collect()
}

fn graph_files(network: &Network) -> impl Iterator<Item = PathBuf> {
    let keys = network.levels().iter().flat_map(|it| it.topology.keys());
    keys.filter_map(|(key, path)| (key == "file").then(|| path.into()))
}

fn with_open_sizes(network: &Network) -> String {
    let Some((outermost, inner)) = network.levels().split_first() else {
        return network.to_string();
    };
    let mut text = outermost.to_string();
    for (key, value) in outermost.topology.keys() {
        let as_given = match outermost.given.iter().find(|given| given.0 == key) {
            None => String::new(),
            Some((_, given)) if given.to_lowercase().contains("auto") => format!("{key}={given},"),
            Some(_) => continue,
        };
        let pair = format!("{key}={value},");
        let mut starts = text.match_indices(&pair).map(|found| found.0);
        if let Some(start) = starts.find(|&start| text[..start].ends_with([':', ','])) {
            text.replace_range(start..start + pair.len(), &as_given);
        }
    }
    let levels = std::iter::once(text).chain(inner.iter().map(Level::to_string));
    Vec::from_iter(levels).join("+")
}

/// The settings, the model and the factor on compute time have fields of their own in the summary.
fn chosen(options: &Options, network: &Network) -> BTreeMap<String, String> {
    let usual = Options::default();
    let family = (options.collective_family.as_deref()).or(network.collectives());
    let family = family.map(str::to_lowercase).filter(|it| it != "mpich");
    let algorithms: BTreeMap<_, _> = options.collectives.iter().cloned().collect();
    let algorithms = algorithms.iter().map(|(op, how)| format!("{op}={how}"));
    let collectives = Vec::from_iter(family.into_iter().chain(algorithms)).join(";");
    let io = || {
        let rate = options.io.bandwidth.map(|rate| rate.to_string());
        let latency = format_time(options.io.latency);
        rate.map_or("none".into(), |rate| {
            format!("latency={latency},bandwidth={rate}")
        })
    };
    let off = |is_on: bool| (!is_on).then(|| "off".to_owned());
    let repeats = options.repetition.as_ref();
    let is_block = |map: &String| map.eq_ignore_ascii_case("block");
    let all = [
        ("ppn", options.ppn.map(|ranks| ranks.to_string())),
        ("map", options.map.clone().filter(|map| !is_block(map))),
        ("coll", Some(collectives).filter(|text| !text.is_empty())),
        ("filter", off(options.filter || options.cpu.is_none())),
        ("repeat", repeats.map(|it| it.runs.to_string())),
        ("noise", options.noise.map(|noise| noise.to_string())),
        ("buffering", off(options.buffering)),
        ("io", (options.io != usual.io).then(io)),
        (
            "poll",
            (options.poll != usual.poll).then(|| format_time(options.poll)),
        ),
    ];
    let named = |(name, value): (&str, Option<String>)| Some((name.to_owned(), value?));
    all.into_iter().filter_map(named).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_fitted_sizes_are_left_open() {
        let links = "latency=1us,bandwidth=100Gbps";
        for (spec, shape) in [
            ("fattree", "fattree:"),
            ("fattree:ports=8", "fattree:ports=8,"),
            ("dragonfly", "dragonfly:"),
            ("torus:dims=4xauto", "torus:dims=4xauto,"),
            ("torus:dims=32x32", "torus:dims=32x32,"),
        ] {
            for ranks in [16, 1000] {
                let network = Network::parse(spec, Some(ranks)).unwrap();
                assert_eq!(with_open_sizes(&network), format!("{shape}{links}"));
            }
        }
    }
}
