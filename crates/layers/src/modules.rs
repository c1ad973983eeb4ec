//! Reads a crate's tree of modules, by following its `mod` declarations.

use crate::mentions::{Findings, Import, Mention, is_test_only};
use std::path::{Path, PathBuf};
use syn::{Ident, Item, ItemMod, Visibility};

/// An index into [`ModuleTree::modules`].
pub type ModuleId = usize;

pub const CRATE_ROOT: ModuleId = 0;

pub struct ModuleTree {
    pub modules: Vec<Module>,
}

#[derive(Default)]
pub struct Module {
    pub name: String,
    pub parent: Option<ModuleId>,
    pub file: PathBuf,
    /// Where its children's files are.
    pub folder: PathBuf,
    /// The line of its declaration, in its parent's file.
    pub declared_at: usize,
    pub definitions: Vec<Definition>,
    pub imports: Vec<Import>,
    pub mentions: Vec<Mention>,
}

pub struct Definition {
    pub name: String,
    pub target: Target,
    pub is_private: bool,
}

/// What a name stands for.
#[derive(Clone, PartialEq)]
pub enum Target {
    Module(ModuleId),
    ItemIn(ModuleId),
    /// A path into another crate.
    External(Vec<String>),
}

impl Module {
    pub fn place(&self, line: usize) -> String {
        format!("{}:{line}", self.file.display())
    }
}

pub fn read_text(root: &Path, file: &Path) -> Result<String, String> {
    std::fs::read_to_string(root.join(file))
        .map_err(|cause| format!("cannot read {}: {cause}", file.display()))
}

impl ModuleTree {
    pub fn read(root: &Path, file: &Path) -> Result<ModuleTree, String> {
        let mut tree = ModuleTree {
            modules: vec![Module {
                file: file.to_owned(),
                folder: file.parent().unwrap_or(file).to_owned(),
                ..Module::default()
            }],
        };
        tree.read_file(root, CRATE_ROOT, false)?;
        Ok(tree)
    }

    /// The modules from the crate's root down to `module`.
    pub fn lineage(&self, module: ModuleId) -> Vec<ModuleId> {
        let upwards = std::iter::successors(Some(module), |&id| self.modules[id].parent);
        let mut lineage: Vec<_> = upwards.collect();
        lineage.reverse();
        lineage
    }

    pub fn mentions(&self) -> impl Iterator<Item = (ModuleId, &Mention)> {
        let modules = self.modules.iter().enumerate();
        modules.flat_map(|(id, module)| module.mentions.iter().map(move |mention| (id, mention)))
    }

    fn read_file(&mut self, root: &Path, id: ModuleId, in_test: bool) -> Result<(), String> {
        let module = &self.modules[id];
        let source = syn::parse_file(&read_text(root, &module.file)?)
            .map_err(|cause| format!("{}: {cause}", module.place(cause.span().start().line)))?;
        let in_test = in_test || is_test_only(&source.attrs);
        self.note(id, |found| found.add_attributes(&source.attrs, in_test));
        self.add_items(root, id, &source.items, in_test)
    }

    fn note(&mut self, id: ModuleId, find: impl FnOnce(&mut Findings)) {
        let mut found = Findings::default();
        find(&mut found);
        self.modules[id].imports.extend(found.imports);
        self.modules[id].mentions.extend(found.mentions);
    }

    fn add_items(
        &mut self,
        root: &Path,
        id: ModuleId,
        items: &[Item],
        in_test: bool,
    ) -> Result<(), String> {
        for item in items {
            if let Item::Mod(child) = item {
                self.add_child(root, id, child, in_test || is_test_only(&child.attrs))?;
                continue;
            }
            self.note(id, |found| found.add_item(item, in_test));
            if let Some((name, visibility)) = defined_by(item) {
                let scope = if is_exported(item) { CRATE_ROOT } else { id };
                self.define(scope, name, visibility, Target::ItemIn(id));
            }
        }
        Ok(())
    }

    fn add_child(
        &mut self,
        root: &Path,
        parent: ModuleId,
        child: &ItemMod,
        in_test: bool,
    ) -> Result<(), String> {
        let id = self.modules.len();
        let name = child.ident.to_string();
        let folder = self.modules[parent].folder.join(&name);
        let file = match child.content {
            Some(_) => self.modules[parent].file.clone(),
            None if root.join(&folder).join("mod.rs").exists() => folder.join("mod.rs"),
            None => folder.with_extension("rs"),
        };
        self.modules.push(Module {
            name,
            parent: Some(parent),
            file,
            folder,
            declared_at: child.ident.span().start().line,
            ..Module::default()
        });
        self.define(parent, &child.ident, &child.vis, Target::Module(id));
        self.note(parent, |found| found.add_attributes(&child.attrs, in_test));
        match &child.content {
            Some((_, items)) => self.add_items(root, id, items, in_test),
            None => self.read_file(root, id, in_test),
        }
    }

    fn define(&mut self, scope: ModuleId, name: &Ident, visibility: &Visibility, target: Target) {
        self.modules[scope].definitions.push(Definition {
            name: name.to_string(),
            target,
            is_private: matches!(visibility, Visibility::Inherited),
        });
    }
}

fn defined_by(item: &Item) -> Option<(&Ident, &Visibility)> {
    Some(match item {
        Item::Const(item) => (&item.ident, &item.vis),
        Item::Enum(item) => (&item.ident, &item.vis),
        Item::Fn(item) => (&item.sig.ident, &item.vis),
        Item::Macro(item) => (item.ident.as_ref()?, &Visibility::Inherited),
        Item::Static(item) => (&item.ident, &item.vis),
        Item::Struct(item) => (&item.ident, &item.vis),
        Item::Trait(item) => (&item.ident, &item.vis),
        Item::Type(item) => (&item.ident, &item.vis),
        Item::Union(item) => (&item.ident, &item.vis),
        _ => return None,
    })
}

/// An exported macro is named from the crate's root, wherever it is defined.
fn is_exported(item: &Item) -> bool {
    let exports = |attribute: &syn::Attribute| attribute.path().is_ident("macro_export");
    matches!(item, Item::Macro(definition) if definition.attrs.iter().any(exports))
}
