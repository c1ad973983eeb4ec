//! A layer uses only those under it.

use crate::modules::{CRATE_ROOT, ModuleId, ModuleTree, Target};
use crate::resolve::{modules_used, targets};
use crate::workspace::{Package, Workspace};
use std::path::Path;

/// `layers` holds their folders, top first.
pub fn check(workspace: &Workspace, layers: &[&str]) -> Vec<String> {
    let order = Order { workspace, layers };
    let mut faults = order.missing_layers();
    for package in &workspace.packages {
        faults.extend(order.forbidden_dependencies(package));
        for tree in &package.crates {
            faults.extend(order.modules_in_no_layer(tree));
            faults.extend(order.upward_paths(package, tree));
        }
    }
    faults.dedup();
    faults
}

struct Order<'w> {
    workspace: &'w Workspace,
    layers: &'w [&'w str],
}

impl Order<'_> {
    /// The depth of the layer that holds `path`. The top layer's is 0.
    fn depth(&self, path: &Path) -> Option<usize> {
        self.layers.iter().position(|layer| path.starts_with(layer))
    }

    /// The root package holds the top layers.
    fn package_depth(&self, is_wanted: impl Fn(&str) -> bool) -> Option<usize> {
        let mut packages = self.workspace.packages.iter();
        let package = packages.find(|package| is_wanted(&package.name))?;
        self.depth(&package.folder)
            .or(package.is_root().then_some(0))
    }

    fn missing_layers(&self) -> Vec<String> {
        let modules = self.workspace.crates().flat_map(|tree| &tree.modules);
        let present: Vec<_> = modules.filter_map(|m| self.depth(&m.file)).collect();
        let missing = (0..self.layers.len()).filter(|depth| !present.contains(depth));
        missing
            .map(|depth| format!("the layer {} is missing", self.layers[depth]))
            .collect()
    }

    fn modules_in_no_layer(&self, tree: &ModuleTree) -> Vec<String> {
        let root = &tree.modules[CRATE_ROOT];
        let strays = tree.modules.iter().filter(|module| {
            root.folder == Path::new("src")
                && module.parent == Some(CRATE_ROOT)
                && self.depth(&module.folder).is_none()
        });
        let faults = strays.map(|module| {
            let place = root.place(module.declared_at);
            format!("{place}: the module `{}` is in no layer", module.name)
        });
        faults.collect()
    }

    fn forbidden_dependencies(&self, package: &Package) -> Vec<String> {
        let manifest = package.folder.join("Cargo.toml");
        let faults = package.dependencies.iter().filter_map(|dependency| {
            let used = self.package_depth(|name| name == dependency.package)?;
            let place = format!("{}:{}", manifest.display(), dependency.line);
            match self.depth(&package.folder) {
                Some(user) => self.upward(&place, &dependency.package, user, used),
                None if package.is_root() => None,
                None => Some(format!(
                    "{place}: {} is no layer, so it may not depend on `{}`",
                    package.name, dependency.package
                )),
            }
        });
        faults.collect()
    }

    fn upward_paths(&self, package: &Package, tree: &ModuleTree) -> Vec<String> {
        let module_depth = |id: ModuleId| self.depth(&tree.modules[id].folder);
        let crate_depth = |target| match target {
            // A lone name may be a variable's.
            Target::External(path) if path.len() > 1 => {
                self.package_depth(|name| name.replace('-', "_") == path[0])
            }
            _ => None,
        };
        let faults = tree.mentions().filter_map(|(scope, mention)| {
            let user = module_depth(scope)?;
            let used = if package.is_root() {
                let modules = modules_used(tree, scope, mention).into_iter();
                modules.filter_map(module_depth).min()
            } else {
                let targets = targets(tree, scope, mention).into_iter();
                targets.filter_map(crate_depth).min()
            }?;
            let place = tree.modules[scope].place(mention.line);
            self.upward(&place, &mention.text(), user, used)
        });
        faults.collect()
    }

    fn upward(&self, place: &str, import: &str, user: usize, used: usize) -> Option<String> {
        let (lower, upper) = (self.layers[user], self.layers[used]);
        (used < user).then(|| format!("{place}: `{import}` is in {upper}, a layer above {lower}"))
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::{manifest, workspace};
    use crate::policy::LAYERS;

    fn faults(files: &[(&str, &str)]) -> Vec<String> {
        super::check(&workspace(files), LAYERS)
    }

    #[test]
    fn a_layer_may_use_those_under_it() {
        let root = "[dependencies]\nxsim-engine = \"1\"\n[workspace]\nmembers = [\"crates/*\"]";
        let engine = "[dependencies]\nxsim-base = \"1\"\nxsim-tool = \"1\"";
        let found = faults(&[
            ("Cargo.toml", &manifest("xsim", root)),
            ("src/abi/mod.rs", "use crate::run::start;"),
            ("src/run/mod.rs", "fn f(abi: u8) { xsim_engine::go(abi) }"),
            ("crates/engine/Cargo.toml", &manifest("xsim-engine", engine)),
            ("crates/engine/src/lib.rs", "use xsim_base::fail;"),
        ]);
        assert_eq!(found, [""; 0]);
    }

    #[test]
    fn an_upward_path_is_found_wherever_it_is_written() {
        for (source, path) in [
            ("use crate::{run, abi::{self as r}};", "crate::abi"),
            ("use crate::abi::*;", "crate::abi"),
            ("pub use super::abi::Start;", "super::abi::Start"),
            ("fn f() { crate::abi::start() }", "crate::abi::start"),
            ("struct S(Vec<crate::abi::Start>);", "crate::abi::Start"),
            ("fn f() { dbg!([0..crate::abi::N]); }", "crate::abi::N"),
            (
                "macro_rules! m { () => { $crate::abi::N } }",
                "crate::abi::N",
            ),
            ("m! { use crate::{abi::N}; }", "crate::abi::N"),
            ("#[cfg(test)] mod t { use crate::abi; }", "crate::abi"),
        ] {
            assert_eq!(
                faults(&[("src/run/mod.rs", &format!("\n{source}"))])[0],
                format!("src/run/mod.rs:2: `{path}` is in src/abi, a layer above src/run"),
            );
        }
    }

    #[test]
    fn a_re_export_hides_no_upward_path() {
        let found = faults(&[
            ("src/lib.rs", "mod abi; mod run; use abi::Entry;"),
            ("src/run/mod.rs", "use crate::Entry;"),
        ]);
        let fault = "src/run/mod.rs:1: `crate::Entry` is in src/abi, a layer above src/run";
        assert_eq!(found, [fault]);
    }

    #[test]
    fn a_crate_may_not_name_a_crate_above_it() {
        let found = faults(&[("crates/base/src/lib.rs", "use ::xsim_rank::Rank;")]);
        let fault = "crates/base/src/lib.rs:1: `::xsim_rank::Rank` is in crates/rank, \
                     a layer above crates/base";
        assert_eq!(found, [fault]);
    }

    #[test]
    fn a_crate_may_not_depend_on_a_crate_above_it() {
        for table in [
            "[dependencies]\nxsim-engine = { path = \"../engine\" }",
            "[dev-dependencies]\nrenamed = { package = \"xsim-engine\" }",
            "[target.'cfg(unix)'.build-dependencies]\nxsim-engine.workspace = true",
        ] {
            let found = faults(&[("crates/rank/Cargo.toml", &manifest("xsim-rank", table))]);
            let fault = "crates/rank/Cargo.toml:4: `xsim-engine` is in crates/engine, \
                         a layer above crates/rank";
            assert_eq!(found, [fault]);
        }
    }

    #[test]
    fn no_other_crate_may_depend_on_a_layer() {
        for layer in ["xsim-base", "xsim"] {
            let tool = manifest("xsim-tool", &format!("[dependencies]\n{layer} = \"1\""));
            let fault = format!(
                "crates/tool/Cargo.toml:4: xsim-tool is no layer, so it may not depend on `{layer}`"
            );
            assert_eq!(faults(&[("crates/tool/Cargo.toml", &tool)]), [fault]);
        }
    }

    #[test]
    fn every_layer_exists() {
        let layers = [LAYERS, &["src/absent", "crates/absent"]].concat();
        assert_eq!(
            super::check(&workspace(&[]), &layers),
            [
                "the layer src/absent is missing",
                "the layer crates/absent is missing"
            ]
        );
    }

    #[test]
    fn every_top_module_is_a_layer() {
        let found = faults(&[
            ("src/lib.rs", "mod abi; mod run;\nmod stray;"),
            ("src/stray.rs", ""),
        ]);
        assert_eq!(found, ["src/lib.rs:2: the module `stray` is in no layer"]);
    }
}
