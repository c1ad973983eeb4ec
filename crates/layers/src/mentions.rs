//! Finds the names that an item's source spells out.

use proc_macro2::{Spacing, TokenStream, TokenTree};
use std::collections::HashSet;
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Attribute, Ident, Item, Meta, Token, UseTree, Visibility};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Import,
    Macro,
    /// In an expression, a type, a pattern or a macro's arguments.
    Path,
    /// Any identifier, such as a field's, taken by itself.
    Word,
}

pub struct Mention {
    /// A path that starts with `::` has an empty first segment.
    pub segments: Vec<String>,
    pub role: Role,
    pub line: usize,
    pub in_test: bool,
}

impl Mention {
    pub fn text(&self) -> String {
        self.segments.join("::")
    }
}

pub struct Import {
    /// The name it is known by, or none for a glob.
    pub name: Option<String>,
    pub segments: Vec<String>,
    pub is_private: bool,
}

#[derive(Default)]
pub struct Findings {
    pub mentions: Vec<Mention>,
    /// A `use` inside a function counts for the whole module.
    pub imports: Vec<Import>,
}

impl Findings {
    pub fn add_item(&mut self, item: &Item, in_test: bool) {
        self.finder(in_test).visit_item(item);
    }

    pub fn add_attributes(&mut self, attributes: &[Attribute], in_test: bool) {
        for attribute in attributes {
            self.finder(in_test).visit_attribute(attribute);
        }
    }

    fn finder(&mut self, in_test: bool) -> Finder<'_> {
        Finder {
            found: self,
            in_test,
            locals: HashSet::new(),
        }
    }
}

/// Whether these attributes keep their item out of every build but a test's.
pub fn is_test_only(attributes: &[Attribute]) -> bool {
    fn any_needs_test(list: &Meta) -> bool {
        let parser = Punctuated::<Meta, Token![,]>::parse_terminated;
        let conditions = list.require_list().and_then(|l| l.parse_args_with(parser));
        conditions.into_iter().flatten().any(|condition| {
            let name = condition.path();
            name.is_ident("test") || name.is_ident("all") && any_needs_test(&condition)
        })
    }
    attributes.iter().any(|attribute| {
        let name = attribute.path();
        name.is_ident("test") || name.is_ident("cfg") && any_needs_test(&attribute.meta)
    })
}

struct Finder<'f> {
    found: &'f mut Findings,
    in_test: bool,
    /// The variables and type parameters met so far, which hide the module's names.
    locals: HashSet<String>,
}

impl Finder<'_> {
    fn mention(&mut self, segments: Vec<String>, role: Role, last: &Ident) {
        if role == Role::Path && segments.len() == 1 && self.locals.contains(&segments[0]) {
            return;
        }
        self.found.mentions.push(Mention {
            segments,
            role,
            line: last.span().start().line,
            in_test: self.in_test,
        });
    }

    fn path(&mut self, path: &syn::Path, role: Role) {
        let global = path.leading_colon.as_ref().map(|_| String::new());
        let names = path.segments.iter().map(|part| part.ident.to_string());
        if let Some(last) = path.segments.last() {
            self.mention(global.into_iter().chain(names).collect(), role, &last.ident);
        }
        visit::visit_path(self, path);
    }

    fn use_tree(&mut self, tree: &UseTree, prefix: &[&Ident], item: &syn::ItemUse) {
        let (leaf, rename) = match tree {
            UseTree::Path(path) => {
                return self.use_tree(&path.tree, &[prefix, &[&path.ident]].concat(), item);
            }
            UseTree::Group(group) => {
                let branches = group.items.iter();
                return branches.for_each(|branch| self.use_tree(branch, prefix, item));
            }
            UseTree::Name(name) => (Some(&name.ident), None),
            UseTree::Rename(rename) => (Some(&rename.ident), Some(&rename.rename)),
            UseTree::Glob(_) => (None, None),
        };
        let path = [prefix, leaf.filter(|leaf| *leaf != "self").as_slice()].concat();
        let Some(&last) = path.last() else { return };
        let global = item.leading_colon.as_ref().map(|_| String::new());
        let names = path.iter().map(|name| name.to_string());
        let segments: Vec<_> = global.into_iter().chain(names).collect();
        self.mention(segments.clone(), Role::Import, last);
        self.found.imports.push(Import {
            name: leaf.map(|_| rename.unwrap_or(last).to_string()),
            segments,
            is_private: matches!(item.vis, Visibility::Inherited),
        });
    }

    /// A macro's arguments need not be Rust, so any identifiers joined by `::` are a path.
    fn tokens(&mut self, stream: &TokenStream) {
        let tokens: Vec<_> = stream.clone().into_iter().collect();
        let punctuation = |at: usize| match tokens.get(at) {
            Some(TokenTree::Punct(mark)) => Some((mark.as_char(), mark.spacing())),
            _ => None,
        };
        let is = |at: usize, wanted: char| punctuation(at).is_some_and(|(mark, _)| mark == wanted);
        let is_separator = |at| punctuation(at) == Some((':', Spacing::Joint)) && is(at + 1, ':');
        let mut segments = Vec::new();
        for (at, token) in tokens.iter().enumerate() {
            let name = match token {
                TokenTree::Ident(name) => name,
                TokenTree::Group(group) => {
                    self.tokens(&group.stream());
                    continue;
                }
                _ => continue,
            };
            if let Some(import) = import_at(&tokens[at..]) {
                self.visit_item_use(&import);
            }
            self.visit_ident(name);
            let follows = |distance: usize, mark| at >= distance && is(at - distance, mark);
            let is_member = follows(1, '.') && !follows(2, '.');
            let is_metavariable = follows(1, '$') && name != "crate";
            let is_label = is(at + 1, ':') && !is_separator(at + 1);
            if segments.is_empty() && (is_member || is_metavariable || is_label) {
                continue;
            }
            segments.push(name.to_string());
            if !(is_separator(at + 1) && matches!(tokens.get(at + 3), Some(TokenTree::Ident(_)))) {
                let is_call = is(at + 1, '!') && !is(at + 2, '=');
                let role = if is_call { Role::Macro } else { Role::Path };
                self.mention(std::mem::take(&mut segments), role, name);
            }
        }
    }

    fn within(&mut self, attributes: &[Attribute], visit: impl FnOnce(&mut Self)) {
        let outer = (self.in_test, self.locals.clone());
        self.in_test |= is_test_only(attributes);
        visit(self);
        (self.in_test, self.locals) = outer;
    }
}

/// The `use` declaration that `tokens` start with, if they do.
fn import_at(tokens: &[TokenTree]) -> Option<syn::ItemUse> {
    if !matches!(&tokens[0], TokenTree::Ident(word) if word == "use") {
        return None;
    }
    let is = |token: &TokenTree, mark| matches!(token, TokenTree::Punct(p) if p.as_char() == mark);
    let end = tokens.iter().position(|token| is(token, ';'))?;
    let declaration = tokens[..=end].iter().filter(|token| !is(token, '$'));
    syn::parse2(declaration.cloned().collect()).ok()
}

fn attributes_of(item: &Item) -> &[Attribute] {
    match item {
        Item::Const(item) => &item.attrs,
        Item::Enum(item) => &item.attrs,
        Item::Fn(item) => &item.attrs,
        Item::ForeignMod(item) => &item.attrs,
        Item::Impl(item) => &item.attrs,
        Item::Macro(item) => &item.attrs,
        Item::Mod(item) => &item.attrs,
        Item::Static(item) => &item.attrs,
        Item::Struct(item) => &item.attrs,
        Item::Trait(item) => &item.attrs,
        Item::Type(item) => &item.attrs,
        Item::Union(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        _ => &[],
    }
}

impl Visit<'_> for Finder<'_> {
    fn visit_item(&mut self, item: &Item) {
        self.within(attributes_of(item), |inner| visit::visit_item(inner, item));
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        self.within(&method.attrs, |inner| {
            visit::visit_impl_item_fn(inner, method)
        });
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.use_tree(&item.tree, &[], item);
        visit::visit_item_use(self, item);
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        // A constant or a unit variant in a pattern parses as a binding too.
        let name = binding.ident.to_string();
        if name.starts_with(char::is_uppercase) {
            self.mention(vec![name], Role::Path, &binding.ident);
        } else {
            self.locals.insert(name);
        }
        visit::visit_pat_ident(self, binding);
    }

    fn visit_type_param(&mut self, parameter: &syn::TypeParam) {
        self.locals.insert(parameter.ident.to_string());
        visit::visit_type_param(self, parameter);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.path(path, Role::Path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.path(&call.path, Role::Macro);
        self.tokens(&call.tokens);
    }

    fn visit_meta_list(&mut self, list: &syn::MetaList) {
        self.path(&list.path, Role::Path);
        self.tokens(&list.tokens);
    }

    fn visit_ident(&mut self, word: &Ident) {
        self.mention(vec![word.to_string()], Role::Word, word);
    }
}
