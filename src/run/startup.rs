//! The native process's `main`: checks everything that can be checked, then runs the ranks.

use super::plan::{BAD_OPTION, Plan, refuse, settle};
use super::progress::{self, Progress};
use super::{recording, replay, summary};
use std::ffi::{CString, OsString};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::os::unix::ffi::OsStringExt;
use std::time::Instant;
use xsim_base::failure::{self, Cleanup};
use xsim_base::{WorldRank, network, options};
use xsim_engine::cleaning::Repeats;
use xsim_observe::{Counter, Observers, Trails};
use xsim_pdes::Link;
use xsim_recording::Recording;

/// Runs the simulation, and returns the process's exit status.
pub fn main(mut arguments: Vec<CString>) -> i32 {
    let started = Instant::now();
    prepare_for_failure();
    let connect = |replayed| Ok((replayed, xsim_host::connect().map_err(|it| it.to_string())?));
    let (replayed, transport) = match replay::open(&mut arguments).and_then(connect) {
        Ok(both) => both,
        Err(error) => {
            if xsim_host::is_first_process() {
                failure::say(&refuse(error).1);
            }
            return BAD_OPTION;
        }
    };
    let status = match settle(arguments, transport) {
        Ok((plan, link)) => simulate(plan, link, replayed, started),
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
            recording::abandon();
            xsim_host::stop(status)
        },
    });
    xsim_host::on_peer_stop(|status| {
        xsim_engine::report_if_interrupted();
        failure::end(status, None)
    });
}

fn simulate(plan: Plan, link: Link, replayed: Option<&'static Recording>, started: Instant) -> i32 {
    let (process, processes) = (link.process(), link.processes());
    let block = plan.partition.block(process);
    let block = xsim_rank::Block {
        first: WorldRank::new(block.start),
        count: block.len() as u32,
    };
    let is_detailed = options().summary.is_some() || options().partial_summary.is_some();
    let repetition = options().repetition.as_ref();
    let is_last = repetition.is_none_or(|repetition| repetition.is_last());
    xsim_observe::start(Observers {
        counter: Counter::new(plan.partition.elements(), block.count, is_detailed),
        timeline: plan.timeline,
        trails: repetition.map(|_| Trails::new(block.count)),
    });
    super::explanation::start(process, block.count);
    match replayed {
        Some(recording) => replay::start(recording, block, process)
            .unwrap_or_else(|error| failure::fail(BAD_OPTION, error)),
        None => start_program(&plan.arguments, block),
    }
    // A replay knows which receives were cancelled, and which calls failed.
    let may_cancel =
        replayed.is_none() && (xsim_rank::imports(is_cancel) || xsim_rank::loads_mpi_late());
    xsim_engine::start(xsim_engine::Setup {
        partition: plan.partition,
        network: network(),
        fabric: plan.machine.fabric,
        link,
        services: &xsim_mpi::SERVICES,
        on_orphan_error: replayed.map_or(xsim_mpi::errhandler::raise_orphaned, |_| drop),
        may_cancel,
    });
    let recording = match recording::start(&plan.arguments, block.count, may_cancel) {
        Ok(recording) => recording,
        Err(cause) if process == 0 => {
            failure::say(&refuse(cause).1);
            return BAD_OPTION;
        }
        Err(_) => return BAD_OPTION,
    };
    let program = || BuildHasherDefault::<DefaultHasher>::default().hash_one(&plan.arguments);
    let repeats = repetition.map(|repetition| Repeats::new(repetition, program()));
    match replayed {
        Some(_) => xsim_engine::timer::start_unmeasured(),
        None => xsim_engine::timer::start(block.count, repeats),
    }
    match (process == 0)
        .then(|| Progress::on_terminal(processes))
        .flatten()
    {
        Some(mut progress) => xsim_engine::run(Some(&mut || progress.update())),
        None => xsim_engine::run(None),
    }
    xsim_rank::flush_output();
    progress::erase();
    let written = match recording {
        Some(recording) => recording.finish(),
        None => xsim_replay::play::finish().map_err(|error| error.to_string()),
    };
    let status = summary::conclude(&plan.arguments, plan.summary.filter(|_| is_last), started);
    if let Err(cause) = &written
        && (process == 0 || replayed.is_some())
    {
        failure::say(&format!("xsim: {cause}\n"));
    }
    status.max(written.is_err().into())
}

fn start_program(arguments: &[OsString], block: xsim_rank::Block) {
    let as_c_string =
        |argument: &OsString| CString::new(argument.clone().into_vec()).expect("it was a C string");
    let arguments = Vec::from_iter(arguments.iter().map(as_c_string));
    xsim_rank::start(block, options().stack, &arguments, xsim_engine::RANK_HOOKS)
        .unwrap_or_else(|error| failure::fail(1, error));
}

fn is_cancel(symbol: &str) -> bool {
    let symbol = symbol.to_ascii_lowercase();
    symbol.contains("mpi_cancel") || symbol.contains("mpir_cancel")
}
