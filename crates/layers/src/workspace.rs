//! Reads every package of the workspace. All paths are relative to its root.

use crate::manifest::{Dependency, Manifest};
use crate::modules::{ModuleTree, read_text};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const DEFAULT_CRATE_ROOTS: [&str; 3] = ["src/lib.rs", "src/main.rs", "build.rs"];

pub struct Workspace {
    pub packages: Vec<Package>,
}

pub struct Package {
    pub name: String,
    /// Empty for the root package.
    pub folder: PathBuf,
    pub dependencies: Vec<Dependency>,
    /// Its library, binaries, examples and build script.
    pub crates: Vec<ModuleTree>,
}

impl Workspace {
    pub fn read(root: &Path) -> Result<Workspace, String> {
        let top = read_manifest(root, Path::new(""))?;
        let mut folders = BTreeSet::from_iter(top.package.as_ref().map(|_| PathBuf::new()));
        for member in &top.members {
            match member.strip_suffix("/*") {
                Some(parent) => folders.extend(
                    list(root, Path::new(parent))
                        .filter(|folder| root.join(folder).join("Cargo.toml").exists()),
                ),
                None => folders.extend([member.into()]),
            }
        }
        let packages = folders
            .into_iter()
            .map(|folder| Package::read(root, folder, &top.workspace_dependencies));
        Ok(Workspace {
            packages: packages.collect::<Result<_, _>>()?,
        })
    }

    pub fn crates(&self) -> impl Iterator<Item = &ModuleTree> {
        self.packages.iter().flat_map(|package| &package.crates)
    }
}

impl Package {
    fn read(root: &Path, folder: PathBuf, inherited: &[Dependency]) -> Result<Package, String> {
        let mut manifest = read_manifest(root, &folder)?;
        for dependency in &mut manifest.dependencies {
            let shared = inherited.iter().find(|shared| shared.key == dependency.key);
            if let Some(shared) = shared.filter(|_| dependency.package == dependency.key) {
                dependency.package.clone_from(&shared.package);
            }
        }
        let named = manifest.crate_roots.iter().map(|file| folder.join(file));
        let discovered = ["src/bin", "examples"]
            .into_iter()
            .flat_map(|targets| list(root, &folder.join(targets)))
            .flat_map(|target| [target.join("main.rs"), target])
            .chain(DEFAULT_CRATE_ROOTS.map(|file| folder.join(file)))
            .filter(|file| file.extension() == Some("rs".as_ref()) && root.join(file).is_file());
        let crates = BTreeSet::from_iter(named.chain(discovered))
            .iter()
            .map(|file| ModuleTree::read(root, file))
            .collect::<Result<_, _>>()?;
        Ok(Package {
            name: manifest.package.unwrap_or_default(),
            folder,
            dependencies: manifest.dependencies,
            crates,
        })
    }

    pub fn is_root(&self) -> bool {
        self.folder.as_os_str().is_empty()
    }
}

fn read_manifest(root: &Path, folder: &Path) -> Result<Manifest, String> {
    let file = folder.join("Cargo.toml");
    Manifest::parse(&read_text(root, &file)?)
        .map_err(|cause| format!("{}: {cause}", file.display()))
}

/// What `folder` holds, if it exists.
fn list(root: &Path, folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = root.join(folder).read_dir().into_iter().flatten().flatten();
    let folder = folder.to_owned();
    entries.map(move |entry| folder.join(entry.file_name()))
}
