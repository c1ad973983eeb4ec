use crate::build::{library, mpi_name, mpi_tool, profile_folder, repository};
use crate::{Run, Scratch};
use std::ffi::{OsStr, OsString};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

/// An executable, or a shared library if it was compiled as one.
#[derive(Clone, Debug)]
pub struct Program {
    pub path: PathBuf,
    pub(crate) relinked: bool,
    /// Whether Debian's MPI compiled it, as it does the languages that the chosen one lacks.
    is_debians: bool,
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
            is_debians: false,
        }
    }

    fn command(&self) -> Run {
        match self.is_debians {
            true => Run::command(&self.path).with_debians_launcher(),
            false => Run::command(&self.path),
        }
    }

    pub fn real(&self, ranks: u32) -> Run {
        assert!(ranks <= 4, "real ranks spin: keep to four");
        self.command().launched(ranks).yielding()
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
        let run = self.command();
        if self.relinked {
            run
        } else {
            run.preload(library())
        }
    }
}

impl Run {
    /// Has the real MPI give its core away while it waits. Open MPI does so by itself.
    pub fn yielding(self) -> Run {
        if mpi_name() == "openmpi" {
            return self;
        }
        self.preload(
            &Compile::new("crates/testkit/src/yield_when_idle.c")
                .shared()
                .build()
                .path,
        )
    }
}

/// The only one that xsim runs on. Outside a build script, `cc` has to be told.
const TARGET: &str = "x86_64-unknown-linux-gnu";

#[derive(Clone, Copy, PartialEq)]
enum Language {
    C,
    Cpp,
    Fortran,
}

impl Language {
    fn wrapper(self) -> &'static str {
        match self {
            Language::C => "mpicc",
            Language::Cpp => "mpicxx",
            Language::Fortran => "mpif90",
        }
    }
}

/// A compiler command. Its result is kept until a file beside the source, or in include/, changes.
pub struct Compile {
    source: PathBuf,
    language: Language,
    compiler: String,
    arguments: Vec<OsString>,
    relinked: bool,
}

impl Compile {
    pub fn new(source: impl AsRef<Path>) -> Compile {
        let source = repository().join(source);
        let language = match source.extension().and_then(OsStr::to_str) {
            Some("c") => Language::C,
            Some("cpp" | "cc") => Language::Cpp,
            Some("f" | "F" | "f90" | "F90" | "f08") => Language::Fortran,
            _ => panic!("no compiler for {}", source.display()),
        };
        let compile = Compile {
            source,
            language,
            compiler: mpi_tool(language.wrapper()),
            arguments: Vec::new(),
            relinked: false,
        };
        // These come after any CFLAGS, which must not turn a program's assertions off.
        compile.args([
            // GCC 12 takes MPICH's MPI_STATUSES_IGNORE, the address 1, for an array that is too short.
            "--param=min-pagesize=0",
            "-DOMPI_SKIP_MPICXX",
            "-UNDEBUG",
            "-O1",
            "-g",
            "-lm",
        ])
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

    /// With Debian's wrapper for MPICH, whichever MPI is chosen.
    pub fn for_mpich(mut self) -> Compile {
        self.compiler = format!("{}.mpich", self.language.wrapper());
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

    fn command(&self) -> Command {
        // Clones share what `cc` has found out about each compiler.
        static SHARED: LazyLock<cc::Build> = LazyLock::new(cc::Build::new);
        let include = repository().join("include");
        let mut command = if self.language == Language::Fortran {
            // `cc` knows no Fortran, and would probe this compiler with C.
            let mut command = Command::new(&self.compiler);
            command
                .args(["-fallow-argument-mismatch", "-I"])
                .arg(include);
            command
        } else {
            SHARED
                .clone()
                .cargo_metadata(false)
                .target(TARGET)
                .host(TARGET)
                .opt_level(1)
                // Its defaults, such as -fPIC, would lay out globals unlike a user's program.
                .no_default_flags(true)
                .compiler(&self.compiler)
                .cpp(self.language == Language::Cpp)
                .include(include)
                .warnings(true)
                .extra_warnings(true)
                .warnings_into_errors(true)
                .get_compiler()
                .to_command()
        };
        // Intel's wrappers do not know where pip has put them.
        if let Some(prefix) = Path::new(&self.compiler).ancestors().nth(2) {
            command.env("I_MPI_ROOT", prefix);
        }
        command.arg(&self.source).args(&self.arguments);
        command
    }

    fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.compiler.hash(&mut hasher);
        Vec::from_iter(self.command().get_args()).hash(&mut hasher);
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

    /// Always compiles, and keeps the result only in `folder`.
    pub fn build_in(&self, folder: &Path) -> Program {
        let mut compiler = self.command();
        compiler.current_dir(folder).args(["-o", "built"]);
        let output = compiler
            .output()
            .unwrap_or_else(|error| panic!("{}: {error}", self.compiler));
        assert!(
            output.status.success(),
            "{compiler:?}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        self.program(folder.join("built"))
    }

    fn program(&self, path: PathBuf) -> Program {
        Program {
            path,
            relinked: self.relinked,
            is_debians: self.compiler.ends_with(&format!(".{}", mpi_name())),
        }
    }

    pub fn build(self) -> Program {
        let name = self.source.file_stem().expect("the source has a name");
        let folder = profile_folder().join(format!("test-programs/{:016x}", self.fingerprint()));
        let path = folder.join(name);
        if !path.exists() {
            // Other tests may be building the same program: it appears whole, or not at all.
            let scratch = Scratch::default();
            let built = self.build_in(&scratch);
            std::fs::create_dir_all(&folder).expect("cannot make the program's folder");
            let kept = std::fs::hard_link(built.path, &path);
            assert!(path.exists(), "cannot keep {}: {kept:?}", path.display());
        }
        self.program(path)
    }
}
