use crate::build::{library, mpi_tool, profile_folder, repository};
use crate::{Run, Scratch};
use std::ffi::{OsStr, OsString};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

/// An executable, or a shared library if it was compiled as one.
#[derive(Clone, Debug)]
pub struct Program {
    pub path: PathBuf,
    pub(crate) relinked: bool,
}

impl Program {
    /// Compiles a C, C++ or Fortran file, named from the repository's root, for the real MPI.
    /// Simulated runs of it preload the library.
    pub fn build(source: impl AsRef<Path>) -> Program {
        Compile::new(source).build()
    }

    /// An MPI program that is already there, such as one from a Debian package.
    pub fn existing(path: impl Into<PathBuf>) -> Program {
        Program {
            path: path.into(),
            relinked: false,
        }
    }

    pub fn real(&self, ranks: u32) -> Run {
        assert!(ranks <= 4, "real ranks spin: keep to four");
        Run::command(&self.path).launched(ranks).yielding()
    }

    /// On one native process, with `-xsim-cpu off`, and keeping a summary. Later flags win.
    pub fn simulated(&self, ranks: u32) -> Run {
        self.under_simulator()
            .flag("np", ranks)
            .flag("cpu", "off")
            .with_summary()
    }

    /// With the library, but with none of its flags.
    pub fn under_simulator(&self) -> Run {
        let run = Run::command(&self.path);
        if self.relinked {
            run
        } else {
            run.preload(library())
        }
    }
}

/// A compiler command. Its result is kept until a file beside the source, or in include/, changes.
pub struct Compile {
    source: PathBuf,
    compiler: String,
    arguments: Vec<OsString>,
    relinked: bool,
}

impl Compile {
    pub fn new(source: impl AsRef<Path>) -> Compile {
        let source = repository().join(source);
        let strict = ["-Wall", "-Wextra", "-Werror"].as_slice();
        let (wrapper, warnings) = match source.extension().and_then(OsStr::to_str) {
            Some("c") => ("mpicc", strict),
            Some("cpp" | "cc") => ("mpicxx", strict),
            Some("f" | "F" | "f90" | "F90" | "f08") => {
                ("mpif90", ["-fallow-argument-mismatch"].as_slice())
            }
            _ => panic!("no compiler for {}", source.display()),
        };
        let compile = Compile {
            source,
            compiler: mpi_tool(wrapper),
            arguments: Vec::new(),
            relinked: false,
        };
        // GCC 12 takes MPICH's MPI_STATUSES_IGNORE, the address 1, for an array that is too short.
        let addresses = [
            "--param=min-pagesize=0",
            "-DOMPI_SKIP_MPICXX",
            "-O1",
            "-g",
            "-lm",
            "-I",
        ];
        compile
            .args(warnings)
            .args(addresses)
            .args([repository().join("include")])
    }

    /// More options, sources or libraries, after the source. Paths must be absolute.
    pub fn args(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Compile {
        self.arguments
            .extend(arguments.into_iter().map(|word| word.as_ref().to_owned()));
        self
    }

    /// Instead of the chosen MPI's wrapper.
    pub fn compiler(mut self, name: &str) -> Compile {
        self.compiler = name.to_owned();
        self
    }

    /// With MPICH's wrapper, whichever MPI is chosen.
    pub fn for_mpich(mut self) -> Compile {
        self.compiler = self.compiler.replace(".openmpi", ".mpich");
        self
    }

    pub fn shared(self) -> Compile {
        self.args(["-shared", "-fPIC"])
    }

    /// Links with `-lxsim`.
    pub fn relinked(mut self) -> Compile {
        self.relinked = true;
        let folder = library()
            .parent()
            .expect("the library is in a folder")
            .display();
        // An old-style run path comes before the LD_LIBRARY_PATH that cargo sets.
        self.args([
            format!("-L{folder}"),
            format!("-Wl,--disable-new-dtags,-rpath,{folder}"),
            "-lxsim".into(),
        ])
    }

    fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (&self.source, &self.compiler, &self.arguments).hash(&mut hasher);
        let folders = [self.source.with_file_name(""), repository().join("include")];
        let beside = folders
            .iter()
            .flat_map(std::fs::read_dir)
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let is_header = |path: &PathBuf| {
            path.extension()
                .is_some_and(|end| end == "h" || end == "inc" || end == "hpp")
        };
        let mut inputs: Vec<_> = beside
            .filter(is_header)
            .chain([self.source.clone()])
            .collect();
        inputs.extend(
            self.arguments
                .iter()
                .map(PathBuf::from)
                .filter(|path| path.is_file()),
        );
        inputs.sort();
        inputs
            .iter()
            .for_each(|path| std::fs::read(path).ok().hash(&mut hasher));
        hasher.finish()
    }

    pub fn build(self) -> Program {
        let name = self.source.file_stem().expect("the source has a name");
        let folder = profile_folder().join(format!("test-programs/{:016x}", self.fingerprint()));
        let path = folder.join(name);
        if !path.exists() {
            // Other tests may be building the same program: it appears whole, or not at all.
            let scratch = Scratch::default();
            let mut compiler = Command::new(&self.compiler);
            compiler
                .current_dir(&*scratch)
                .arg(&self.source)
                .args(&self.arguments)
                .args(["-o", "built"]);
            let output = compiler
                .output()
                .unwrap_or_else(|error| panic!("{}: {error}", self.compiler));
            assert!(
                output.status.success(),
                "{compiler:?}\n{}",
                String::from_utf8_lossy(&output.stderr)
            );
            std::fs::create_dir_all(&folder).expect("cannot make the program's folder");
            let kept = std::fs::hard_link(scratch.join("built"), &path);
            assert!(path.exists(), "cannot keep {}: {kept:?}", path.display());
        }
        Program {
            path,
            relinked: self.relinked,
        }
    }
}
