//! The crate as its users see it. Every property test has a fixed seed.

mod cables;
mod distances;
mod driver;
mod explicit;
mod files;
mod graph_files;
mod graphs;
mod latency;
mod loggp;
mod map_files;
mod packet;
mod placement;
mod presets;
mod settings;
mod sharing;
mod specifications;
mod switched;
mod tapers;
mod traffic;

use proptest::test_runner::{Config, RngSeed};
use xsim_network::Network;

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn network(spec: &str) -> Network {
    Network::parse(spec, None).unwrap_or_else(|error| panic!("{error}"))
}
