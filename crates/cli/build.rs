//! Builds the MPI program that `xsim calibrate --from` simulates. The command carries it, so that
//! fitting needs no compiler.

use std::error::Error;
use std::path::Path;

const SOURCE: &str = "src/commands/calibrate/published/benchmarks.c";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={SOURCE}");
    println!("cargo::rerun-if-env-changed=MPICC");
    let host = build_probe_mpi::probe().map_err(|causes| format!("no MPI found: {causes:?}"))?;
    let mut build = cc::Build::new();
    let compiler = build.includes(&host.include_paths).try_get_compiler()?;
    let mut command = compiler.to_command();
    command.args([SOURCE, "-s", "-o"]);
    command.arg(Path::new(&std::env::var("OUT_DIR")?).join("benchmarks"));
    for folder in &host.lib_paths {
        command.arg("-L").arg(folder);
        let run_path = format!("-Wl,-rpath,{}", folder.display());
        command.arg(&run_path);
        // By this the command finds its own MPI, which it loads only when it needs one.
        if !folder.starts_with("/usr/lib/x86_64-linux-gnu") {
            println!("cargo::rustc-link-arg-bins={run_path}");
        }
    }
    command.args(host.libs.iter().map(|name| format!("-l{name}")));
    if !command.status()?.success() {
        return Err(format!("cannot compile {SOURCE}").into());
    }
    Ok(())
}
