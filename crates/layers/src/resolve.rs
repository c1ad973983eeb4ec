//! Follows a path through imports, globs and re-exports to what it names.

use crate::mentions::{Mention, Role};
use crate::modules::{CRATE_ROOT, ModuleId, ModuleTree, Target};

/// What `mention`, written in `scope`, stands for. Namespaces and `cfg` can give it several
/// meanings.
pub fn targets(tree: &ModuleTree, scope: ModuleId, mention: &Mention) -> Vec<Target> {
    if mention.role == Role::Word {
        return Vec::new();
    }
    let mut targets = Resolver::new(tree).path(scope, &mention.segments);
    if mention.role != Role::Import {
        targets.retain(|target| !matches!(target, Target::Module(_)));
    }
    targets
}

/// The modules of this crate that `mention` depends on: those that its path leads through, and the
/// one that defines the item.
pub fn modules_used(tree: &ModuleTree, scope: ModuleId, mention: &Mention) -> Vec<ModuleId> {
    let prefixes = (1..mention.segments.len()).map(|length| &mention.segments[..length]);
    let passed = prefixes.flat_map(|prefix| Resolver::new(tree).containers(scope, prefix));
    let named = passed.chain(targets(tree, scope, mention));
    let modules = named.filter_map(|target| match target {
        Target::Module(id) | Target::ItemIn(id) => Some(id),
        Target::External(_) => None,
    });
    modules.collect()
}

struct Resolver<'t> {
    tree: &'t ModuleTree,
    /// The imports being followed, by module and index, since globs may lead back to themselves.
    following: Vec<(ModuleId, usize)>,
}

impl<'t> Resolver<'t> {
    fn new(tree: &'t ModuleTree) -> Self {
        let following = Vec::new();
        Resolver { tree, following }
    }

    fn path(&mut self, scope: ModuleId, segments: &[String]) -> Vec<Target> {
        let Some((name, prefix)) = segments.split_last() else {
            return Vec::new();
        };
        if prefix.is_empty() {
            return match name.as_str() {
                "" => vec![Target::External(Vec::new())],
                "crate" => vec![Target::Module(CRATE_ROOT)],
                _ => self.member_or(scope, name, scope, Target::External(vec![name.clone()])),
            };
        }
        let containers = self.containers(scope, prefix).into_iter();
        let members = containers.flat_map(|container| match container {
            // A name that is not found there was defined by a macro.
            Target::Module(id) => self.member_or(id, name, scope, Target::ItemIn(id)),
            Target::ItemIn(_) => vec![container],
            Target::External(path) => {
                vec![Target::External([path, vec![name.clone()]].concat())]
            }
        });
        members.collect()
    }

    /// What `prefix` means before a `::`, where a function of a module's name is not meant.
    fn containers(&mut self, scope: ModuleId, prefix: &[String]) -> Vec<Target> {
        let mut targets = self.path(scope, prefix);
        let is_module = |target: &Target| matches!(target, Target::Module(_));
        if targets.iter().any(is_module) {
            targets.retain(is_module);
        }
        targets
    }

    fn member_or(&mut self, id: ModuleId, name: &str, user: ModuleId, or: Target) -> Vec<Target> {
        let found = self.member(id, name, user);
        if found.is_empty() { vec![or] } else { found }
    }

    /// What `name` means in the module `id`, as far as the module `user` may see it.
    fn member(&mut self, id: ModuleId, name: &str, user: ModuleId) -> Vec<Target> {
        let module = &self.tree.modules[id];
        match name {
            "self" => return vec![Target::Module(id)],
            "super" => return module.parent.map(Target::Module).into_iter().collect(),
            _ => {}
        }
        let sees_private = self.tree.lineage(user).contains(&id);
        let definitions = module.definitions.iter();
        let mut found: Vec<_> = definitions
            .filter(|defined| defined.name == name && (sees_private || !defined.is_private))
            .map(|defined| defined.target.clone())
            .collect();
        // A glob supplies only the names that nothing else does.
        for wanted in [Some(name), None] {
            if wanted.is_none() && !found.is_empty() {
                break;
            }
            for (index, import) in module.imports.iter().enumerate() {
                let applies = import.name.as_deref() == wanted
                    && (sees_private || !import.is_private)
                    && !self.following.contains(&(id, index));
                if applies {
                    self.following.push((id, index));
                    found.extend(match wanted {
                        Some(_) => self.path(id, &import.segments),
                        None => self.through_glob(id, &import.segments, name),
                    });
                    self.following.pop();
                }
            }
        }
        found
    }

    fn through_glob(&mut self, scope: ModuleId, glob: &[String], name: &str) -> Vec<Target> {
        let sources = self.containers(scope, glob).into_iter();
        let members = sources.flat_map(|source| match source {
            Target::Module(id) => self.member(id, name, scope),
            _ => Vec::new(),
        });
        members.collect()
    }
}
