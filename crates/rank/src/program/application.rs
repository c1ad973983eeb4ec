//! The executable and the libraries that it was linked with.

use super::Module;
use super::elf::Object;
use std::sync::OnceLock;

pub struct Application {
    pub modules: Vec<Module>,
    /// Of all the modules, in the order of running.
    pub constructors: Vec<usize>,
    pub destructors: Vec<usize>,
    pub main: OnceLock<usize>,
    /// Whether the process has run before, as an ordinary one, up to where it loaded MPI.
    pub loads_mpi_late: bool,
}

/// Empty in a program that does not use MPI.
pub static APPLICATION: OnceLock<Application> = OnceLock::new();

pub fn application() -> &'static Application {
    APPLICATION.get().expect("the program has been taken over")
}

impl Application {
    pub fn objects(&self) -> impl Iterator<Item = &Object> {
        self.modules.iter().map(|module| &module.object)
    }
}

/// What a replay's program imported, as far as it matters.
static RECORDED_IMPORTS: OnceLock<Vec<String>> = OnceLock::new();

pub fn assume_imports(names: Vec<String>) {
    RECORDED_IMPORTS.get_or_init(|| names);
}

/// Whether the application, apart from the host MPI's libraries, imports such a symbol.
pub fn imports(matches: impl Fn(&str) -> bool) -> bool {
    let Some(application) = APPLICATION.get() else {
        let mut names = RECORDED_IMPORTS.get().into_iter().flatten();
        return names.any(|name| matches(name));
    };
    let mut imports = application.objects().flat_map(Object::imports);
    imports.any(|import| import.name.to_str().is_ok_and(&matches))
}

/// If so, [`imports`] does not know which of MPI's functions the application calls.
pub fn loads_mpi_late() -> bool {
    APPLICATION.get().is_some_and(|found| found.loads_mpi_late)
}

/// Marks the environment of a process that has been started again, and holds its id.
pub const RESTARTED: &str = "XSIM_RESTARTED";
