//! A run as a process: how it ends, and what it said.

use indicatif::ProgressBar;
use rustix::process::{Pid, Signal, kill_process};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Child;
use std::time::{Duration, Instant};
use xsim_pdes::Time;

const WARNING: &str = "warning: ";
const POLL: Duration = Duration::from_millis(5);
/// Between asking a run to end and killing it.
const GRACE: Duration = Duration::from_secs(5);

/// Waits for the end, and says what went wrong, if anything.
pub fn supervise(
    child: &mut Child,
    timeout: Option<Time>,
    progress: &ProgressBar,
) -> std::io::Result<Option<String>> {
    let started = Instant::now();
    let limit = timeout.map_or(Duration::MAX, |it| Duration::from_secs_f64(it.seconds()));
    let mut timed_out = false;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if started.elapsed() > limit.saturating_add(GRACE) {
            child.kill()?;
        } else if started.elapsed() > limit && !timed_out {
            timed_out = true;
            kill_process(Pid::from_child(child), Signal::TERM)?;
        }
        progress.tick();
        std::thread::sleep(POLL);
    };
    Ok(match (status.code(), status.signal()) {
        _ if timed_out => Some(format!("timed out after {limit:?}")),
        (Some(0), _) => None,
        (Some(code), _) => Some(format!("status {code}")),
        (None, signal) => Some(format!("killed by signal {}", signal.unwrap_or_default())),
    })
}

/// The simulator's warnings in a run's standard error, and its other messages.
pub fn messages(log: &Path) -> (Vec<String>, Vec<String>) {
    let log = std::fs::read(log).unwrap_or_default();
    let text = String::from_utf8_lossy(&log);
    let messages = text.lines().filter_map(|it| it.strip_prefix("xsim: "));
    (messages.map(str::to_owned)).partition(|message| message.starts_with(WARNING))
}
