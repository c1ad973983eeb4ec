//! Where the things under test are.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

pub fn repository() -> &'static Path {
    let crate_folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    crate_folder
        .ancestors()
        .nth(2)
        .expect("this crate is in crates/")
}

/// "mpich" or "openmpi".
pub fn mpi_name() -> &'static str {
    match std::env::var("XSIM_TEST_MPI").as_deref() {
        Err(_) | Ok("mpich") => "mpich",
        Ok("openmpi") => "openmpi",
        Ok(other) => panic!("XSIM_TEST_MPI is {other}, not mpich or openmpi"),
    }
}

/// The one that is not chosen.
pub fn other_mpi_name() -> &'static str {
    match mpi_name() {
        "mpich" => "openmpi",
        _ => "mpich",
    }
}

/// Where the chosen MPI is, unless it is Debian's.
pub fn mpi_prefix() -> Option<PathBuf> {
    std::env::var_os("XSIM_TEST_PREFIX").map(PathBuf::from)
}

/// The chosen MPI's `mpicc`, `mpirun` and so on. Debian's stand in for those that it lacks.
pub fn mpi_tool(name: &str) -> String {
    // Intel's mpirun works only if its folder is on the PATH.
    let own = mpi_prefix().map(|prefix| prefix.join("bin").join(name.replace("run", "exec")));
    match own.filter(|path| path.exists()) {
        Some(path) => path.display().to_string(),
        None => format!("{name}.{}", mpi_name()),
    }
}

/// The chosen MPI's C library, as `dlopen` takes it.
pub fn mpi_library() -> String {
    match (mpi_prefix(), mpi_name()) {
        (None, "mpich") => "libmpich.so.12".into(),
        (None, _) => "libmpi.so.40".into(),
        (Some(prefix), "mpich") => format!("{}/lib/libmpi.so.12", prefix.display()),
        (Some(prefix), _) => format!("{}/lib/libmpi.so.40", prefix.display()),
    }
}

/// target/PROFILE, for the profile of the running test.
pub(crate) fn profile_folder() -> PathBuf {
    let test = std::env::current_exe().expect("the test has a path");
    test.ancestors()
        .nth(2)
        .expect("the test is in PROFILE/deps")
        .to_owned()
}

/// The folder that holds an up-to-date build of `package`.
fn built(package: &str, mpi: &str) -> PathBuf {
    if let Some(folder) = std::env::var_os("XSIM_TEST_BUILD") {
        let folder = repository().join(folder);
        let profile = folder.file_name().expect("a profile has a name");
        return match mpi {
            _ if mpi == mpi_name() => folder,
            "openmpi" => folder.with_file_name("openmpi").join(profile),
            _ => folder.parent().unwrap_or(&folder).with_file_name(profile),
        };
    }
    let tested = profile_folder();
    let profile = tested.file_name().expect("a profile has a name");
    let mut target = tested
        .parent()
        .expect("a profile is in a folder")
        .to_owned();
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .current_dir(repository())
        .args(["build", "--quiet", "--package", package, "--profile"]);
    cargo.arg(if profile == "debug" {
        "dev".as_ref()
    } else {
        profile
    });
    if mpi == "openmpi" {
        target.push("openmpi");
        cargo
            .args(["--features", "openmpi"])
            .env("MPICC", "mpicc.openmpi");
    }
    let output = cargo
        .arg("--target-dir")
        .arg(&target)
        .output()
        .expect("cannot start cargo");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "cannot build {package}:\n{errors}");
    target.join(profile)
}

/// libxsim.so.
pub fn library() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    PATH.get_or_init(|| built("xsim", mpi_name()).join("libxsim.so"))
}

/// That of the other MPI's build, which [`library`] hands that MPI's programs to.
pub fn other_library() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    PATH.get_or_init(|| built("xsim", other_mpi_name()).join("libxsim.so"))
}

/// The `xsim` command. `xsim run` needs [`library`] to have been called too.
pub fn command() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    PATH.get_or_init(|| built("xsim-cli", mpi_name()).join("xsim"))
}
