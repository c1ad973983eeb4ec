use crate::build::{command, mpi_name, mpi_prefix, mpi_tool};
use crate::outcome::SUMMARY;
use crate::{Outcome, Scratch};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

/// Only there to end a hang, so far above what a run takes when every core is busy.
const TIMEOUT: Duration = Duration::from_secs(300);
const POLL: Duration = Duration::from_millis(3);

/// A command that has not started. It runs in an empty folder unless it is given one.
#[derive(Clone)]
pub struct Run {
    program: PathBuf,
    flags: Vec<OsString>,
    arguments: Vec<OsString>,
    environment: Vec<(OsString, OsString)>,
    launched: Option<u32>,
    launcher: String,
    preload: Option<PathBuf>,
    input: Vec<u8>,
    folder: Option<PathBuf>,
    summary: bool,
    timeout: Duration,
}

impl Run {
    /// Any command.
    pub fn command(program: impl Into<PathBuf>) -> Run {
        Run {
            program: program.into(),
            flags: Vec::new(),
            arguments: Vec::new(),
            environment: Vec::new(),
            launched: None,
            launcher: mpi_tool("mpirun"),
            preload: None,
            input: Vec::new(),
            folder: None,
            summary: false,
            timeout: TIMEOUT,
        }
    }

    /// The `xsim` command, with arguments that are separated by spaces.
    pub fn xsim(words: &str) -> Run {
        Run::command(command()).args(words.split_whitespace())
    }

    pub fn args(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run {
        self.arguments
            .extend(arguments.into_iter().map(|word| word.as_ref().to_owned()));
        self
    }

    pub fn arg(self, argument: impl AsRef<OsStr>) -> Run {
        self.args([argument])
    }

    /// `-xsim-NAME VALUE`.
    pub fn flag(mut self, name: &str, value: impl ToString) -> Run {
        self.flags
            .extend([format!("-xsim-{name}").into(), value.to_string().into()]);
        self
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Run {
        self.environment
            .push((name.into(), value.as_ref().to_owned()));
        self
    }

    /// Native processes. One needs no launcher.
    pub fn processes(self, count: u32) -> Run {
        Run {
            launched: (count > 1).then_some(count),
            ..self
        }
    }

    /// Under the launcher, even if `count` is one.
    pub fn launched(self, count: u32) -> Run {
        Run {
            launched: Some(count),
            ..self
        }
    }

    pub(crate) fn with_debians_launcher(self) -> Run {
        Run {
            launcher: format!("mpirun.{}", mpi_name()),
            ..self
        }
    }

    pub fn stdin(self, input: impl Into<Vec<u8>>) -> Run {
        Run {
            input: input.into(),
            ..self
        }
    }

    pub fn in_folder(self, folder: &Path) -> Run {
        Run {
            folder: Some(folder.to_owned()),
            ..self
        }
    }

    pub fn timeout(self, seconds: u64) -> Run {
        Run {
            timeout: Duration::from_secs(seconds),
            ..self
        }
    }

    /// Instead of any other library.
    pub fn preload(self, library: &Path) -> Run {
        Run {
            preload: Some(library.to_owned()),
            ..self
        }
    }

    pub(crate) fn with_summary(self) -> Run {
        Run {
            summary: true,
            ..self
        }
    }

    fn words(&self, records: &Path) -> Vec<OsString> {
        let mut words: Vec<OsString> = Vec::new();
        if let Some(count) = self.launched {
            words.extend([
                self.launcher.clone().into(),
                "-np".into(),
                count.to_string().into(),
            ]);
            if mpi_name() == "openmpi" {
                words.extend(["--oversubscribe", "--bind-to", "none"].map(OsString::from));
            }
            if mpi_name() == "openmpi" && mpi_prefix().is_some() {
                // The launcher of 5.0.11 never delivers the end of the input.
                let script = r#"[ "$OMPI_COMM_WORLD_RANK" != 0 ] || exec <"$0"; exec "$@""#;
                words.extend(["--stdin", "none", "sh", "-c", script].map(OsString::from));
                words.push(records.join("stdin").into());
            }
        }
        if let Some(library) = &self.preload {
            words.extend([
                "env".into(),
                format!("LD_PRELOAD={}", library.display()).into(),
            ]);
        }
        words.push(self.program.clone().into());
        if self.summary {
            words.extend(["-xsim-summary".into(), records.join(SUMMARY).into()]);
        }
        words.extend(self.flags.iter().chain(&self.arguments).cloned());
        words
    }

    pub fn spawn(self) -> Running {
        let (records, folder) = (Scratch::default(), Scratch::default());
        let words = self.words(&records);
        let create = |name| File::create(records.join(name)).expect("cannot record the output");
        let mut command = Command::new(&words[0]);
        let inherited = std::env::vars_os().map(|(name, _)| name);
        for name in inherited.filter(|name| name.to_string_lossy().starts_with("XSIM_")) {
            command.env_remove(name);
        }
        command
            .args(&words[1..])
            .envs([
                ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
                ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
                // What it chooses on one machine anyway, after a slow search for network cards.
                ("OMPI_MCA_pml", "ob1"),
                // Open MPI 5's form of OMPI_MCA_rmaps_base_oversubscribe.
                ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
            ])
            // Open MPI's launchers race to make and remove a folder that they share by default.
            .env("OMPI_MCA_orte_tmpdir_base", &*records)
            .envs(self.environment)
            .current_dir(self.folder.as_deref().unwrap_or(&folder))
            .stdin(File::open(records.write("stdin", self.input)).expect("cannot open the input"))
            .stdout(create("stdout"))
            .stderr(create("stderr"))
            .process_group(0);
        let line = words.join(OsStr::new(" ")).to_string_lossy().into_owned();
        let child = command
            .spawn()
            .unwrap_or_else(|error| panic!("cannot start {line}: {error}"));
        let process = Process(child);
        Running {
            process,
            line,
            records,
            folder,
            deadline: Instant::now() + self.timeout,
        }
    }

    /// Panics if the time runs out.
    pub fn run(self) -> Outcome {
        self.spawn().finish()
    }

    /// Runs on 1, 2 and 3 native processes, and asserts that each run succeeds with the same lines
    /// of output, simulated time and traffic.
    #[track_caller]
    pub fn same_on_any_partition(self) -> Outcome {
        let alone = self.clone().processes(1).run().succeeds();
        let ranks = alone.summary()["ranks"]
            .as_u64()
            .expect("a summary has the rank count");
        for processes in 2..=ranks.min(3) as u32 {
            self.clone()
                .processes(processes)
                .run()
                .succeeds()
                .assert_same_as(&alone);
        }
        alone
    }
}

/// Ends the command's process group if a test leaves it running.
struct Process(Child);

impl Process {
    fn ended(&mut self) -> Option<ExitStatus> {
        self.0.try_wait().expect("cannot wait for the command")
    }

    fn signal_group(&self, signal: i32) {
        // SAFETY: the child leads a group of its own, and has not been reaped.
        unsafe { libc::killpg(self.0.id() as i32, signal) };
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SIGTERM first, so that a launcher can end the ranks, which are in other groups.
        for signal in [libc::SIGTERM, libc::SIGKILL] {
            if self.ended().is_none() {
                self.signal_group(signal);
                std::thread::sleep(Duration::from_secs(1));
            }
        }
    }
}

pub struct Running {
    process: Process,
    line: String,
    records: Scratch,
    folder: Scratch,
    deadline: Instant,
}

impl Running {
    /// Of the launcher, if there is one.
    pub fn id(&self) -> u32 {
        self.process.0.id()
    }

    /// Signals the process group, as a terminal does.
    pub fn signal(&self, signal: i32) {
        self.process.signal_group(signal);
    }

    fn output(&self) -> String {
        self.records.read("stdout") + &self.records.read("stderr")
    }

    fn pause(&self) {
        assert!(
            Instant::now() < self.deadline,
            "timed out: {}\n{}",
            self.line,
            self.output()
        );
        std::thread::sleep(POLL);
    }

    /// Waits until either stream holds `text`, and returns what both hold.
    pub fn wait_for(&mut self, text: &str) -> String {
        loop {
            let ended = self.process.ended().is_some();
            let output = self.output();
            if output.contains(text) {
                return output;
            }
            assert!(
                !ended,
                "{} ended without printing {text:?}:\n{output}",
                self.line
            );
            self.pause();
        }
    }

    pub fn finish(mut self) -> Outcome {
        let status = loop {
            match self.process.ended() {
                Some(status) => break status,
                None => self.pause(),
            }
        };
        Outcome {
            line: self.line,
            status: status
                .code()
                .or(status.signal().map(|signal| 128 + signal))
                .unwrap_or(-1),
            stdout: self.records.read("stdout"),
            stderr: self.records.read("stderr"),
            folder: self.folder,
            records: self.records,
        }
    }
}
