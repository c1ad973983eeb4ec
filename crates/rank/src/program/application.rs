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

/// Whether the application, apart from the host MPI's libraries, imports such a symbol.
pub fn imports(matches: impl Fn(&str) -> bool) -> bool {
    let mut imports = application().objects().flat_map(Object::imports);
    imports.any(|import| import.name.to_str().is_ok_and(&matches))
}
