//! The user's executable: whether the library can be preloaded into it, and which MPI it is for.

mod interpreter;

use crate::executable::{find_in_path, is_executable};
use crate::failure::{Context, Failure, Result};
use crate::mpi::{Installation, Mpi};
use elf::abi::{DT_NEEDED, DT_SONAME, EM_X86_64, PT_INTERP};
use elf::{ElfStream, endian::AnyEndian};
use std::cell::OnceCell;
use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::process::Command;

/// The system's dynamic loader, which can list a program's libraries without running it.
const LOADER: &str = "/lib64/ld-linux-x86-64.so.2";
const SET_USER_OR_GROUP_ID: u32 = 0o6000;

pub struct Program {
    pub path: PathBuf,
    pub is_script: bool,
    /// The libraries and symbols that the executable itself names.
    imports: Vec<String>,
    mpi: OnceCell<Option<(Mpi, Option<PathBuf>)>>,
}

/// Like a launcher, also finds a bare name in the working directory.
fn locate(name: &Path) -> PathBuf {
    if name.as_os_str().as_encoded_bytes().contains(&b'/') {
        return name.to_owned();
    }
    find_in_path(name.as_os_str()).unwrap_or_else(|| Path::new(".").join(name))
}

fn read_imports(elf: &mut ElfStream<AnyEndian, File>) -> Result<Vec<String>, elf::ParseError> {
    let entries = elf.dynamic()?.into_iter().flatten();
    let needed = entries.filter(|entry| entry.d_tag == DT_NEEDED);
    let needed: Vec<_> = needed.map(|entry| entry.d_val() as usize).collect();
    let Some((symbols, strings)) = elf.dynamic_symbol_table()? else {
        return Ok(Vec::new());
    };
    let names = needed
        .into_iter()
        .chain(symbols.iter().map(|symbol| symbol.st_name as usize));
    Ok(names
        .filter_map(|at| Some(strings.get(at).ok()?.to_owned()))
        .collect())
}

impl Program {
    pub fn open(name: &Path) -> Result<Program> {
        let path = locate(name);
        let shown = name.display();
        let refuse = |why: &str| Err(Failure::bad_input(format!("{shown} {why}")));
        let file = File::open(&path).context(format!("cannot run {shown}"))?;
        if !is_executable(&path) {
            return refuse("is not an executable file");
        }
        if file.metadata()?.mode() & SET_USER_OR_GROUP_ID != 0 {
            return refuse("is set-user-ID or set-group-ID, so nothing can be preloaded into it");
        }
        let mut magic = [0; 2];
        if file.read_exact_at(&mut magic, 0).is_ok() && &magic == b"#!" {
            return Ok(Program {
                path,
                is_script: true,
                imports: Vec::new(),
                mpi: OnceCell::new(),
            });
        }
        let mut elf =
            ElfStream::open_stream(file).context(format!("{shown} is not an ELF program"))?;
        if elf.ehdr.e_machine != EM_X86_64 {
            return refuse("is not an x86-64 program");
        }
        if !elf
            .segments()
            .iter()
            .any(|segment| segment.p_type == PT_INTERP)
        {
            return refuse(
                "is statically linked, so the simulator cannot take its MPI's place; \
                 link it without -static",
            );
        }
        let imports = read_imports(&mut elf).context(format!("{shown} is damaged"))?;
        if let Some(reason) = imports
            .iter()
            .find_map(|name| xsim_host::unsupported_abi(name))
        {
            return Err(Failure::bad_input(reason));
        }
        Ok(Program {
            path,
            is_script: false,
            imports,
            mpi: OnceCell::new(),
        })
    }

    /// The user's choice, or the program's MPI, or this command's.
    pub fn mpi_or(&self, chosen: Option<Mpi>) -> Installation<'_> {
        let found = self
            .mpi()
            .filter(|found| chosen.is_none_or(|mpi| mpi == found.mpi));
        found.unwrap_or(Installation {
            mpi: chosen.unwrap_or(Mpi::HOST),
            c_library: None,
        })
    }

    pub fn uses_mpi(&self) -> bool {
        self.is_relinked() || self.mpi().is_some()
    }

    fn is_relinked(&self) -> bool {
        self.imports.iter().any(|name| name.starts_with("libxsim"))
    }

    /// `None` if nothing shows it.
    fn mpi(&self) -> Option<Installation<'_>> {
        let (mpi, library) = self.mpi.get_or_init(|| self.find_mpi()).as_ref()?;
        Some(Installation {
            mpi: *mpi,
            c_library: library.as_deref(),
        })
    }

    fn find_mpi(&self) -> Option<(Mpi, Option<PathBuf>)> {
        let by_symbols = || {
            let mpi = mpi_of_symbols(&self.imports)?;
            Some((mpi, mpi.c_library_for(&self.path)))
        };
        mpi_among(loaded_by(&self.path))
            .or_else(by_symbols)
            .or_else(|| mpi_among(interpreter::libraries_of_binding(&self.path)))
    }
}

/// For a program that relinking has left without MPI's libraries. In C, only Open MPI's need objects.
fn mpi_of_symbols(symbols: &[String]) -> Option<Mpi> {
    let has = |start: &str| symbols.iter().any(|symbol| symbol.starts_with(start));
    if has("ompi_") || has("mpi_fortran_") {
        Some(Mpi::Open)
    } else {
        (has("mpipriv1_") || has("MPI_")).then_some(Mpi::Mpich)
    }
}

/// A library may be loaded through a copy or a link that has no version in its name.
fn soname(library: &Path) -> Option<String> {
    let mut elf = ElfStream::<AnyEndian, _>::open_stream(File::open(library).ok()?).ok()?;
    let entry = elf.dynamic().ok()??.iter().find(|e| e.d_tag == DT_SONAME)?;
    let (_, strings) = elf.dynamic_symbol_table().ok()??;
    Some(strings.get(entry.d_val() as usize).ok()?.to_owned())
}

/// The first MPI, and its library unless the loader has only a name for that.
fn mpi_among(libraries: Vec<PathBuf>) -> Option<(Mpi, Option<PathBuf>)> {
    libraries.into_iter().find_map(|library| {
        let name = library.file_name()?;
        let may_be_mpi = name.as_encoded_bytes().starts_with(b"libmpi");
        let by_soname = || Mpi::of_library(&may_be_mpi.then(|| soname(&library))??);
        let mpi = Mpi::of_library(name.to_str()?).or_else(by_soname)?;
        Some((mpi, (library != name).then_some(library)))
    })
}

/// The paths of the libraries that an object loads, and the bare names of those that are missing.
fn loaded_by(object: &Path) -> Vec<PathBuf> {
    let mut loader = Command::new(LOADER);
    let listing = loader.arg(object).env("LD_TRACE_LOADED_OBJECTS", "1");
    let listing = listing.output().map(|output| output.stdout);
    let library = |line: &str| match line.trim_start().split_once(" => ")? {
        (name, "not found") => Some(name.into()),
        (_, found) => Some(found.rsplit_once(" (")?.0.into()),
    };
    let listing = listing.unwrap_or_default();
    Vec::from_iter(
        String::from_utf8_lossy(&listing)
            .lines()
            .filter_map(library),
    )
}
