//! The native process's `main`: checks everything that can be checked, then runs the ranks.

use super::progress::{self, Progress};
use super::summary;
use std::ffi::{CString, OsString};
use std::os::unix::ffi::OsStringExt;
use std::time::Instant;
use xsim_base::failure::{self, Cleanup};
use xsim_base::{WorldRank, network, options, settings};
use xsim_mpi::collective;
use xsim_network::Network;
use xsim_network::fabric::{self, Fabric};
use xsim_observe::{Counter, Observers, Timeline};
use xsim_options::Options;
use xsim_options::output_file::OutputFile;
use xsim_pdes::{Link, Partition, Time, Transport};

const BAD_OPTION: i32 = 2;

/// This process's part of a run whose options are all good.
struct Plan {
    arguments: Vec<OsString>,
    partition: Partition,
    fabric: Option<Box<dyn Fabric>>,
    lookahead: Time,
    summary: Option<OutputFile>,
    timeline: Option<Timeline>,
}

/// Why no rank starts: a status and what to say.
type Refusal = (i32, String);

fn refuse(cause: impl std::fmt::Display) -> Refusal {
    (BAD_OPTION, format!("xsim: {cause}\n"))
}

/// Runs the simulation, and returns the process's exit status.
pub fn main(arguments: Vec<CString>) -> i32 {
    let started = Instant::now();
    prepare_for_failure();
    let transport = match xsim_host::connect() {
        Ok(transport) => transport,
        Err(error) => {
            if xsim_host::launched_process() == 0 {
                failure::say(&refuse(error).1);
            }
            return BAD_OPTION;
        }
    };
    let plan = plan(arguments, &*transport);
    let mut link = Link::new(
        transport,
        plan.as_ref()
            .map_or(Time::PICOSECOND, |plan| plan.lookahead),
    );
    let status = match agree(plan, &mut link) {
        Ok(plan) => simulate(plan, link, started),
        Err(status) => status,
    };
    xsim_host::disconnect();
    status
}

fn prepare_for_failure() {
    failure::install(Cleanup {
        before_message: || {
            xsim_rank::flush_output();
            progress::erase();
        },
        after_message: |status| {
            xsim_observe::abandon();
            xsim_host::stop(status)
        },
    });
    xsim_host::on_peer_stop(|status| {
        xsim_engine::report_if_interrupted();
        failure::end(status, None)
    });
}

fn plan(arguments: Vec<CString>, transport: &dyn Transport) -> Result<Plan, Refusal> {
    let arguments = arguments
        .into_iter()
        .map(|argument| OsString::from_vec(argument.into_bytes()));
    let (options, arguments) =
        Options::parse(arguments, |name| std::env::var_os(name)).map_err(refuse)?;
    let options = settings::set_options(options);
    if options.help {
        return Err((0, xsim_options::help()));
    }
    let (process, processes) = (transport.process(), transport.processes());
    let partition = Partition::new(options.ranks.unwrap_or(processes as u32), processes);
    let network = Network::parse(&options.network, Some(partition.elements()));
    let network = network.map_err(|error| refuse(format_args!("-xsim-mn: {error}")))?;
    let network = settings::set_network(network);
    let fabric = fabric::build(network, options.model, partition, process);
    let fabric =
        fabric.map_err(|error| refuse(format_args!("-xsim-model {}: {error}", options.model)))?;
    collective::configure(&options.collectives).map_err(refuse)?;
    let contended = fabric
        .as_ref()
        .map_or(Time::NEVER, |fabric| fabric.lookahead());
    let lookahead = network
        .lookahead()
        .min(contended)
        .min(collective::lookahead());
    let summary_path = options.summary.as_deref().filter(|_| process == 0);
    let summary = summary_path.map(OutputFile::reserve).transpose();
    let summary = summary.map_err(|error| refuse(format_args!("-xsim-summary: {error}")))?;
    let timeline = Timeline::new(options, partition.elements(), process)
        .map_err(|error| refuse(format_args!("-xsim-trace: {error}")))?;
    Ok(Plan {
        arguments,
        partition,
        fabric,
        lookahead,
        summary,
        timeline,
    })
}

/// Stops every process if any has to, with one message between them.
fn agree(plan: Result<Plan, Refusal>, link: &mut Link) -> Result<Plan, i32> {
    let refusal = Vec::from_iter(plan.as_ref().err().map(|(status, _)| *status as u8));
    let refusals = link.all_gather(&refusal);
    let Some(first) = refusals.iter().position(|refusal| !refusal.is_empty()) else {
        return plan.map_err(|(status, _)| status);
    };
    if let Some((_, message)) = plan.err().filter(|_| first == link.process()) {
        failure::say(&message);
    }
    Err(refusals[first][0].into())
}

fn simulate(plan: Plan, link: Link, started: Instant) -> i32 {
    let (process, processes) = (link.process(), link.processes());
    let block = plan.partition.block(process);
    let block = xsim_rank::Block {
        first: WorldRank::new(block.start),
        count: block.len() as u32,
    };
    let is_detailed = options().summary.is_some();
    xsim_observe::start(Observers {
        counter: Counter::new(plan.partition.elements(), block.count, is_detailed),
        timeline: plan.timeline,
    });
    let as_c_string =
        |argument: &OsString| CString::new(argument.clone().into_vec()).expect("it was a C string");
    let arguments = Vec::from_iter(plan.arguments.iter().map(as_c_string));
    xsim_rank::start(block, options().stack, &arguments, xsim_engine::RANK_HOOKS)
        .unwrap_or_else(|error| failure::fail(1, error));
    xsim_engine::start(xsim_engine::Setup {
        partition: plan.partition,
        network: network(),
        fabric: plan.fabric,
        link,
        services: &xsim_mpi::SERVICES,
        on_orphan_error: xsim_mpi::errhandler::raise_orphaned,
        may_cancel: xsim_rank::imports(is_cancel),
    });
    xsim_engine::timer::start(options().cpu, block.count as usize);
    match (process == 0)
        .then(|| Progress::on_terminal(processes))
        .flatten()
    {
        Some(mut progress) => xsim_engine::run(Some(&mut || progress.update())),
        None => xsim_engine::run(None),
    }
    xsim_rank::flush_output();
    progress::erase();
    summary::conclude(&plan.arguments, plan.summary, started)
}

fn is_cancel(symbol: &str) -> bool {
    let symbol = symbol.to_ascii_lowercase();
    symbol.contains("mpi_cancel") || symbol.contains("mpir_cancel")
}
