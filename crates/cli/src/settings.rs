//! `--set`, for commands that read a network themselves.

use xsim_network::{Network, SpecError, Variation};

#[derive(clap::Args)]
pub struct Settings {
    /// Changes a key of the network's outermost level; 2.KEY is the second level's; repeatable
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = pair)]
    pairs: Vec<(String, String)>,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = (text.split_once('=')).ok_or("write KEY=VALUE, such as bandwidth=50Gbps")?;
    Ok((key.trim().to_owned(), value.trim().to_owned()))
}

impl Settings {
    pub fn apply_to(&self, network: &str, ranks: Option<u32>) -> Result<Network, SpecError> {
        let variation = Variation {
            settings: &self.pairs,
            ..Variation::default()
        };
        Network::parse_with(network, ranks, variation)
    }
}
