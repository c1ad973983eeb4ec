//! The native process's `main`: checks everything that can be checked, then runs the ranks.

use super::output_file::OutputFile;
use super::{Statistics, failure, summary, timer, trace};
use crate::mpi::{collective, engine};
use crate::rank;
use std::ffi::{CString, OsString};
use std::os::unix::ffi::OsStringExt;
use std::sync::OnceLock;
use std::time::Instant;
use xsim_network::Network;
use xsim_network::fabric::{self, Fabric};
use xsim_options::Options;
use xsim_pdes::{Link, Partition, Time, Transport};

const BAD_OPTION: i32 = 2;

static OPTIONS: OnceLock<Options> = OnceLock::new();
static NETWORK: OnceLock<Network> = OnceLock::new();

#[inline]
pub fn options() -> &'static Options {
    OPTIONS.get().expect("the options have been read")
}

pub fn network() -> &'static Network {
    NETWORK.get().expect("the network has been read")
}

/// This process's part of a run whose options are all good.
struct Plan {
    arguments: Vec<OsString>,
    partition: Partition,
    fabric: Option<Box<dyn Fabric>>,
    lookahead: Time,
    summary: Option<OutputFile>,
}

/// Why no rank starts: a status and what to say.
type Refusal = (i32, String);

fn refuse(cause: impl std::fmt::Display) -> Refusal {
    (BAD_OPTION, format!("xsim: {cause}\n"))
}

/// Runs the simulation, and returns the process's exit status.
pub fn main(arguments: Vec<CString>) -> i32 {
    let started = Instant::now();
    failure::install();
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

fn plan(arguments: Vec<CString>, transport: &dyn Transport) -> Result<Plan, Refusal> {
    let arguments = arguments
        .into_iter()
        .map(|argument| OsString::from_vec(argument.into_bytes()));
    let (options, arguments) =
        Options::parse(arguments, |name| std::env::var_os(name)).map_err(refuse)?;
    let options = OPTIONS.get_or_init(|| options);
    if options.help {
        return Err((0, xsim_options::help()));
    }
    let (process, processes) = (transport.process(), transport.processes());
    let partition = Partition::new(options.ranks.unwrap_or(processes as u32), processes);
    let network = Network::parse(&options.network, Some(partition.elements()));
    let network = network.map_err(|error| refuse(format_args!("-xsim-mn: {error}")))?;
    let network = NETWORK.get_or_init(|| network);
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
    trace::start(options, partition, process)
        .map_err(|error| refuse(format_args!("-xsim-trace: {error}")))?;
    Ok(Plan {
        arguments,
        partition,
        fabric,
        lookahead,
        summary,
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
    let block = plan.partition.block(link.process());
    let statistics = Statistics::new(plan.partition.elements(), options().summary.is_some());
    let as_c_string =
        |argument: &OsString| CString::new(argument.clone().into_vec()).expect("it was a C string");
    let arguments = plan.arguments.iter().map(as_c_string).collect();
    if let Err(error) = rank::start(block.len() as u32, options().stack, arguments, block.start) {
        failure::fail(1, error);
    }
    engine::start(plan.partition, network(), plan.fabric, link, statistics);
    timer::start(options().cpu, block.len());
    engine::run();
    rank::flush_output();
    super::progress::erase();
    summary::conclude(&plan.arguments, plan.summary, started)
}
