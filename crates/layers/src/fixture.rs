//! Small workspaces for the rules' tests.

use crate::policy::LAYERS;
use crate::workspace::Workspace;

pub fn manifest(name: &str, rest: &str) -> String {
    format!("[package]\nname = \"{name}\"\n{rest}")
}

/// A workspace of empty layers and an empty `crates/tool`, with `files` written over it.
pub fn workspace(files: &[(&str, &str)]) -> Workspace {
    let root = tempfile::tempdir().unwrap();
    let write = |file: &str, text: &str| {
        let file = root.path().join(file);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, text).unwrap();
    };
    let members = "[workspace]\nmembers = [\"crates/*\"]";
    write("Cargo.toml", &manifest("xsim", members));
    let mut declarations = String::new();
    for folder in LAYERS.iter().chain(&["crates/tool"]) {
        if let Some(module) = folder.strip_prefix("src/") {
            declarations += &format!("mod {module};\n");
            write(&format!("{folder}/mod.rs"), "");
        } else {
            let package = folder.replace("crates/", "xsim-");
            write(&format!("{folder}/Cargo.toml"), &manifest(&package, ""));
            write(&format!("{folder}/src/lib.rs"), "");
        }
    }
    write("src/lib.rs", &declarations);
    for (file, text) in files {
        write(file, text);
    }
    Workspace::read(root.path()).unwrap()
}
