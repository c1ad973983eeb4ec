//! Checks all that can be checked before a rank starts, and has the native processes agree on it.

mod parts;

use super::machine::Machine;
use super::summary;
use parts::Launched;
use serde::{Serialize, de::DeserializeOwned};
use std::ffi::{CString, OsString};
use std::os::unix::ffi::OsStringExt;
use xsim_base::{failure, settings};
use xsim_observe::Timeline;
use xsim_options::Options;
use xsim_options::output_file::OutputFile;
use xsim_pdes::{Link, Partition, Time, Transport};

pub(super) const BAD_OPTION: i32 = 2;

/// This process's part of a run whose options are all good.
pub(super) struct Plan {
    pub arguments: Vec<OsString>,
    pub partition: Partition,
    pub machine: Machine,
    pub summary: Option<OutputFile>,
    pub timeline: Option<Timeline>,
}

/// Why no rank starts: a status and what to say.
pub(super) type Refusal = (i32, String);

pub(super) fn refuse(cause: impl std::fmt::Display) -> Refusal {
    (BAD_OPTION, format!("xsim: {cause}\n"))
}

/// The plan, or the status that every process ends with.
pub(super) fn settle(
    arguments: Vec<CString>,
    transport: Box<dyn Transport>,
) -> Result<(Plan, Link), i32> {
    let mut link = Link::new(transport, Time::PICOSECOND);
    let (mut options, arguments) = agree(parse(arguments), &mut link)?;
    let launched = gather(&Launched::here(&options, &arguments), &mut link);
    let partition = agree(parts::partition(&launched).map_err(refuse), &mut link)?;
    let process = link.process();
    parts::share_outputs(&launched, process, &mut options);
    xsim_mpi::comm::set_application_number(parts::application_number(&launched, process));
    let options = settings::set_options(options);
    let plan = agree(plan(options, arguments, partition, process), &mut link)?;
    let common = gather(&parts::common_settings(options), &mut link);
    agree(parts::check_agreement(&common).map_err(refuse), &mut link)?;
    let prepared = summary::prepare(&plan.arguments, plan.partition, &mut link);
    agree(prepared.map_err(refuse), &mut link)?;
    link.set_lookahead(plan.machine.lookahead);
    Ok((plan, link))
}

/// The options, and the program's own arguments.
fn parse(arguments: Vec<CString>) -> Result<(Options, Vec<OsString>), Refusal> {
    let arguments = arguments
        .into_iter()
        .map(|argument| OsString::from_vec(argument.into_bytes()));
    let (options, arguments) =
        Options::parse(arguments, |name| std::env::var_os(name)).map_err(refuse)?;
    if options.help {
        return Err((0, xsim_options::help()));
    }
    Ok((options, arguments))
}

fn plan(
    options: &'static Options,
    arguments: Vec<OsString>,
    partition: Partition,
    process: usize,
) -> Result<Plan, Refusal> {
    let machine = Machine::build(options, partition, process).map_err(refuse)?;
    summary::check_outputs(&arguments).map_err(refuse)?;
    let summary_path = options.summary.as_deref().filter(|_| process == 0);
    let summary = summary_path.map(OutputFile::reserve).transpose();
    let summary = summary.map_err(|error| refuse(format_args!("-xsim-summary: {error}")))?;
    let timeline = Timeline::new(options, partition.elements(), process)
        .map_err(|error| refuse(format_args!("-xsim-trace: {error}")))?;
    Ok(Plan {
        arguments,
        partition,
        machine,
        summary,
        timeline,
    })
}

/// Every process's value, in order.
pub(super) fn gather<T: Serialize + DeserializeOwned>(own: &T, link: &mut Link) -> Vec<T> {
    let all = link.all_gather(&serde_json::to_vec(own).expect("settings are valid JSON"));
    let decode = |bytes: &Vec<u8>| serde_json::from_slice(bytes).expect("a peer's settings");
    all.iter().map(decode).collect()
}

/// Stops every process if any has to, with one message between them.
fn agree<T>(own: Result<T, Refusal>, link: &mut Link) -> Result<T, i32> {
    let refusal = Vec::from_iter(own.as_ref().err().map(|(status, _)| *status as u8));
    let refusals = link.all_gather(&refusal);
    let Some(first) = refusals.iter().position(|refusal| !refusal.is_empty()) else {
        return own.map_err(|(status, _)| status);
    };
    if let Some((_, message)) = own.err().filter(|_| first == link.process()) {
        failure::say(&message);
    }
    Err(refusals[first][0].into())
}
