//! The simulated machine: its network, its cost model and its MPI's collectives.

use xsim_base::settings;
use xsim_mpi::collective;
use xsim_network::fabric::{self, Fabric};
use xsim_network::{Network, Variation};
use xsim_options::Options;
use xsim_pdes::{Partition, Time};

pub(super) struct Machine {
    pub fabric: Option<Box<dyn Fabric>>,
    pub lookahead: Time,
}

impl Machine {
    pub fn build(
        options: &Options,
        partition: Partition,
        process: usize,
    ) -> Result<Machine, String> {
        let network = settings::set_network(network(options, partition.elements())?);
        let model = settings::set_model(options.model.or(network.model()).unwrap_or_default());
        let fabric = fabric::build(network, model, partition, process);
        let mut fabric = fabric.map_err(|error| format!("-xsim-model {model}: {error}"))?;
        collective::configure(options)?;
        if let Some(fabric) = fabric.as_mut().filter(|_| xsim_rank::imports(opens_files)) {
            fabric.expect_files();
        }
        let contended = fabric
            .as_ref()
            .map_or(Time::NEVER, |fabric| fabric.lookahead());
        let lookahead = network
            .lookahead()
            .min(contended)
            .min(collective::lookahead());
        if process == 0 {
            let of_fabric = fabric.iter().flat_map(|fabric| fabric.warnings());
            (network.warnings(model).into_iter().chain(of_fabric)).for_each(xsim_base::warn);
        }
        Ok(Machine { fabric, lookahead })
    }
}

fn network(options: &Options, ranks: u32) -> Result<Network, String> {
    let variation = Variation {
        settings: &options.settings,
        ppn: options.ppn,
        map: options.map.as_deref(),
    };
    // An error names its option, unless that is the network itself.
    Network::parse_with(&options.network, Some(ranks), variation).map_err(|error| {
        match error.to_string().strip_prefix("--") {
            Some(named) => format!("-xsim-{named}"),
            None => format!("-xsim-mn: {error}"),
        }
    })
}

fn opens_files(symbol: &str) -> bool {
    symbol.to_ascii_lowercase().contains("mpi_file_open")
}
