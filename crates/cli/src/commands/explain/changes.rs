//! The values of `--set` that make the networks of the what-ifs.

use xsim_explain::Links;
use xsim_network::units::parse_time;

/// Near the most that a network takes.
const UNLIMITED: &str = "10000Tbps";

fn given<'a>(links: &'a Links, key: &str) -> Option<&'a str> {
    let pair = links.given.iter().find(|pair| pair.0 == key)?;
    Some(&pair.1)
}

fn for_each_level(levels: &[Links], settings: impl Fn(&Links) -> Vec<String>) -> Vec<String> {
    let numbered = (1..).zip(levels).flat_map(|(number, links)| {
        let own = settings(links).into_iter();
        own.map(move |setting| format!("{number}.{setting}"))
    });
    numbered.collect()
}

/// The overhead of messages stays, since it is the processor's.
pub fn no_latency(levels: &[Links]) -> Vec<String> {
    for_each_level(levels, |links| {
        let mut settings = vec!["latency=0", "router-delay=0"];
        settings.extend(given(links, "global-latency").map(|_| "global-latency=0"));
        settings.extend((links.kind == "graph").then_some("latency-scale=0"));
        settings.into_iter().map(str::to_owned).collect()
    })
}

/// A buffer would limit the rate too, to its size in each round trip.
pub fn unlimited_bandwidth(levels: &[Links]) -> Vec<String> {
    for_each_level(levels, |links| {
        let mut settings = vec![
            "curve=none",
            "memory-bandwidth=none",
            "buffer=1GB",
            "packet=64KiB",
        ];
        settings.extend(given(links, "global-bandwidth").map(|_| "global-bandwidth=none"));
        let bandwidth = match links.kind.as_str() {
            "graph" if given(links, "bandwidth-scale").is_some() => {
                "bandwidth-scale=1000x".to_owned()
            }
            "graph" => "bandwidth-scale=1000".to_owned(),
            _ => format!("bandwidth={UNLIMITED}"),
        };
        settings
            .into_iter()
            .map(str::to_owned)
            .chain([bandwidth])
            .collect()
    })
}

/// A graph's links have latencies of their own, which can only be multiplied.
pub fn grows_in_proportion(links: &Links) -> bool {
    links.kind == "graph"
}

/// For each link of the level with this number.
pub fn added_latency((number, links): (u32, &Links), added: f64) -> Vec<String> {
    if grows_in_proportion(links) {
        let factor = 1.0 + added / links.latency_seconds;
        let times = given(links, "latency-scale").map_or("", |_| "x");
        return vec![format!("{number}.latency-scale={factor:.9}{times}")];
    }
    let more =
        |key: &str, seconds: f64| format!("{number}.{key}={:.0}ps", (seconds + added) * 1e12);
    let global = given(links, "global-latency").and_then(|text| parse_time(text).ok());
    let global = global.map(|latency| more("global-latency", latency.seconds()));
    Vec::from_iter(
        global
            .into_iter()
            .chain([more("latency", links.latency_seconds)]),
    )
}
