//! What is being run, as it is before the first rank starts, and the files that it must not lose.

use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use xsim_base::{network, options};
use xsim_options::output_file::{is_same_file, refuse_inputs};
use xsim_options::summary::{Role, Setup, Source, Summary, network_files};

const SYSTEM_LIBRARIES: [&str; 2] = ["/usr/lib", "/lib"];
const SCRIPT_ENDINGS: [&str; 6] = ["py", "jl", "R", "rb", "pl", "lua"];

static SUBJECT: OnceLock<Summary> = OnceLock::new();
/// In a replay, the recording's folder and the files of the program that it was made of.
static REPLAYED: OnceLock<(PathBuf, Vec<Source>)> = OnceLock::new();

pub fn note_replay(folder: &Path, program: Vec<Source>) {
    REPLAYED.get_or_init(|| (folder.to_owned(), program));
}

/// Ranks may change their directory, and their files may be rebuilt while they run.
pub(super) fn note(arguments: &[OsString], is_kept: bool) {
    let mut words = (arguments.iter()).map(|word| word.to_string_lossy().into_owned());
    let setting = |(key, value): &(String, String)| format!("{key}={value}");
    SUBJECT.get_or_init(|| Summary {
        program: words.next().unwrap_or_default(),
        arguments: words.collect(),
        network: network().to_string(),
        network_name: network().name().map(str::to_owned),
        settings: options().settings.iter().map(setting).collect(),
        map: Some(network().placement().to_string()),
        ppn: Some(network().placement().ranks_per_node()),
        nodes: Some(network().placement().nodes()),
        network_validated: network().is_validated(),
        noise: options().noise.map(|noise| noise.to_string()),
        model: xsim_base::model().to_string(),
        cpu: options().cpu,
        replayed_from: REPLAYED.get().map(|it| it.0.to_string_lossy().into_owned()),
        setup: is_kept.then(|| setup(arguments)),
        ..Summary::default()
    });
}

/// A summary in which nothing is measured yet.
pub(super) fn summary() -> Summary {
    SUBJECT.get().cloned().unwrap_or_default()
}

fn setup(arguments: &[OsString]) -> Setup {
    let mut setup = Setup::new(options(), network());
    setup.files.extend(match REPLAYED.get() {
        Some((_, program)) => program.clone(),
        None => program_files(arguments),
    });
    setup
}

pub fn program_files(arguments: &[OsString]) -> Vec<Source> {
    let is_script = |path: &PathBuf| {
        (path.extension()).is_some_and(|end| SCRIPT_ENDINGS.iter().any(|known| end == *known))
    };
    let script = arguments.iter().map(PathBuf::from).find(is_script);
    let executable = std::env::current_exe().unwrap_or_default();
    let libraries = own_libraries().into_iter().filter(|it| *it != executable);
    let libraries = Vec::from_iter(libraries.map(|path| (Role::Library, path)));
    let programs = [executable].into_iter().chain(script);
    let files = programs.map(|path| (Role::Program, path)).chain(libraries);
    Vec::from_iter(files.filter_map(|(role, path)| Source::read(role, &path)))
}

fn own_libraries() -> Vec<PathBuf> {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let code = maps.lines().filter(|line| line.contains(" r-xp "));
    let paths = code.filter_map(|line| Some(&line[line.find('/')?..]));
    let is_own = |path: &&str| {
        !SYSTEM_LIBRARIES.iter().any(|start| path.starts_with(start)) && !path.contains("/libxsim")
    };
    let mut libraries = Vec::from_iter(paths.filter(is_own).map(PathBuf::from));
    libraries.sort();
    libraries.dedup();
    libraries
}

/// Refuses an output that would take the place of an input, or of another output.
pub fn check_outputs(arguments: &[OsString]) -> Result<(), String> {
    let outputs = [
        ("-xsim-summary", &options().summary),
        ("-xsim-partial-summary", &options().partial_summary),
        ("-xsim-trace", &options().trace),
    ];
    let outputs = outputs.map(|(flag, path)| Some((flag, path.as_deref()?)));
    let is_stream = |path: &Path| ["/dev/std", "/dev/fd/"].iter().any(|it| starts(path, it));
    let outputs = Vec::from_iter(outputs.into_iter().flatten().filter(|it| !is_stream(it.1)));
    for (index, &(flag, path)) in outputs.iter().enumerate() {
        let mut inputs = network_files(&options().network, network());
        inputs.extend(options().map_file());
        inputs.extend(["/proc/self/exe", "/proc/self/fd/0"].map(PathBuf::from));
        if !is_summary(path) {
            inputs.extend(arguments.iter().map(PathBuf::from));
        }
        refuse_inputs(path, inputs).map_err(|error| format!("{flag}: {error}"))?;
        let mut recordings = (options().record.iter()).chain(REPLAYED.get().map(|it| &it.0));
        if recordings.any(|folder| xsim_recording::is_file_of(folder, path)) {
            let path = path.display();
            return Err(format!("{flag}: {path} is a file of the recording"));
        }
        if let Some((other, _)) = outputs[..index].iter().find(|it| is_same_file(it.1, path)) {
            let path = path.display();
            return Err(format!("{other} and {flag} both name {path}"));
        }
    }
    Ok(())
}

fn starts(path: &Path, text: &str) -> bool {
    path.to_string_lossy().starts_with(text)
}

/// A program may be told where its summary goes, and find that of its last run there.
fn is_summary(path: &Path) -> bool {
    const START: &[u8] = br#"{"schema":1,"ranks":"#;
    let mut start = [0; START.len()];
    path.is_file()
        && std::fs::File::open(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok())
        && start == START
}
