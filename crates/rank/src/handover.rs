//! Lets one `-lxsim` serve programs of either MPI.
//!
//! A build that finds itself in a program for the other MPI starts that again with the other build
//! preloaded. Both have one name, so the loader then leaves the first out. Nothing has run by then.

use crate::program::elf::Object;
use crate::program::{mpi, sharing};
use crate::restart::{execute, refuse};
use std::ffi::{CString, OsStr};
use std::os::fd::IntoRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use xsim_host::{Flavour, MPICH, OURS};

const PRELOAD: &[u8] = b"LD_PRELOAD=";
const SEPARATORS: &[u8] = b": ";

/// The MPI that the program was built for, and what shows it.
fn built_for(objects: &[Object]) -> Option<(&'static Flavour, String)> {
    let program = Vec::from_iter(objects.iter().filter(|o| !sharing::is_simulator(o)));
    let mut evidence = program.iter().filter_map(|object| mpi::evidence(object));
    let Some((flavour, sign)) = evidence.next() else {
        let sign = "it names none of Open MPI's objects";
        return mpi::is_relinked_from_mpich(&program).then(|| (MPICH, sign.into()));
    };
    if let Some((second, second_sign)) = evidence.find(|(second, _)| *second != flavour) {
        refuse(&format!(
            "the program has parts for {} ({sign}) and for {} ({second_sign}); \
             build them all with one MPI",
            flavour.name, second.name
        ));
    }
    Some((flavour, sign))
}

/// Returns if this is the build for the program, and comes before the real MPI in the loader's
/// search. `launch` gives the process's arguments and environment.
pub fn to_right_build(objects: &[Object], launch: impl FnOnce() -> (Vec<CString>, Vec<CString>)) {
    if let Some(reason) = objects.iter().find_map(mpi::unsupported) {
        refuse(&reason);
    }
    let place = objects.iter().position(sharing::is_simulator);
    let (before, rest) = objects.split_at(place.expect("the simulator is loaded"));
    let own = rest[0].file();
    let (build, cause) = match built_for(objects) {
        Some((flavour, sign)) if flavour != OURS => {
            let (name, ours) = (flavour.name, OURS.name);
            let cause = format!(
                "the program was built for {name} ({sign}), but this build of xsim is for {ours}"
            );
            (other_build(flavour, &own, &cause), cause)
        }
        _ if before.iter().any(mpi::is_host) => {
            let cause = "the real MPI is loaded before xsim, and would get the program's calls";
            (own.clone(), cause.into())
        }
        _ => return,
    };
    let (arguments, mut environment) = launch();
    let error = preload(&mut environment, &own, &build)
        .map_or_else(|error| error, |()| execute(&arguments, &environment));
    refuse(&format!(
        "{cause}; it cannot be started again with {} preloaded: {error}",
        build.display()
    ))
}

fn other_build(flavour: &Flavour, own: &Path, cause: &str) -> PathBuf {
    let own = own.canonicalize().unwrap_or_else(|_| own.into());
    let folder = flavour.build_beside(own.parent().unwrap_or(&own));
    let build = folder.join("libxsim.so");
    if !build.is_file() {
        refuse(&format!(
            "{cause}, and {} is missing; make it with `make MPI={}`",
            build.display(),
            flavour.suffix
        ));
    }
    build
}

/// Puts `build` in the place of `own` among the preloads, or else after them.
fn preload(environment: &mut Vec<CString>, own: &Path, build: &Path) -> std::io::Result<()> {
    let lists = environment.extract_if(.., |entry| entry.to_bytes().starts_with(PRELOAD));
    let list = lists.last().unwrap_or_else(|| c"LD_PRELOAD=".into());
    let names = list.to_bytes()[PRELOAD.len()..].split(|byte| SEPARATORS.contains(byte));
    let mut names = Vec::from_iter(names.filter(|name| !name.is_empty()));
    let path = |name| Path::new(OsStr::from_bytes(name));
    let whole = build.canonicalize()?;
    let is_it = |name| path(name).canonicalize().is_ok_and(|name| name == whole);
    if names.iter().copied().any(is_it) {
        return Err(std::io::Error::other("it is in LD_PRELOAD already"));
    }
    let name = unsplittable(&whole)?;
    let is_own = |&name| path(name).file_name() == own.file_name();
    match names.iter().position(is_own) {
        Some(place) => names[place] = &name,
        None => names.push(&name),
    }
    environment.push(CString::new([PRELOAD, &names.join(&b':')].concat())?);
    Ok(())
}

/// A name for the file that the loader does not take for two.
fn unsplittable(file: &Path) -> std::io::Result<Vec<u8>> {
    let name = file.as_os_str().as_bytes();
    if !name.iter().any(|byte| SEPARATORS.contains(byte)) {
        return Ok(name.to_vec());
    }
    let descriptor = std::fs::File::open(file)?.into_raw_fd();
    // SAFETY: only has the new descriptor outlast the program.
    unsafe { libc::fcntl(descriptor, libc::F_SETFD, 0) };
    Ok(format!("/proc/self/fd/{descriptor}").into())
}
