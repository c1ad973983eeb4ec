//! Sibling modules do not import each other in a circle.

use crate::modules::{ModuleId, ModuleTree};
use crate::policy::AllowedCircle;
use crate::resolve::modules_used;
use crate::workspace::Workspace;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// For each module and a sibling that it uses, the first place where it does.
type Edges = BTreeMap<(ModuleId, ModuleId), String>;

pub fn check(workspace: &Workspace, allowed: &[AllowedCircle]) -> Vec<String> {
    let circles: Vec<_> = workspace.crates().flat_map(circles_in).collect();
    let covers = |entry: &AllowedCircle, circle: &Circle| circle.folder == Path::new(entry.folder);
    let forbidden = circles
        .iter()
        .filter(|circle| !allowed.iter().any(|entry| covers(entry, circle)))
        .map(|circle| circle.description.clone());
    let needless = allowed
        .iter()
        .filter(|entry| !circles.iter().any(|circle| covers(entry, circle)))
        .map(|AllowedCircle { folder, reason }| {
            format!("{folder} has no circle: remove it from ALLOWED_CIRCLES (\"{reason}\")")
        });
    forbidden.chain(needless).collect()
}

/// Siblings that each lead to all the others.
struct Circle<'t> {
    folder: &'t Path,
    description: String,
}

fn circles_in(tree: &ModuleTree) -> Vec<Circle<'_>> {
    let edges = sibling_edges(tree);
    let reached: Vec<_> = (0..tree.modules.len())
        .map(|start| reachable(&edges, start))
        .collect();
    let name = |id: ModuleId| &tree.modules[id].name;
    let circles = reached.iter().enumerate().filter_map(|(start, onwards)| {
        let returns = |other: &&ModuleId| reached[**other].contains(&start);
        let members: Vec<_> = onwards.iter().filter(returns).copied().collect();
        // Only its first member reports a circle.
        if members.first() != Some(&start) {
            return None;
        }
        let folder = &tree.modules[tree.modules[start].parent?].folder;
        let mut description = format!("modules of {} form a circle:", folder.display());
        for (&(user, used), place) in &edges {
            if members.contains(&user) && members.contains(&used) {
                description += &format!("\n  {} -> {}: {place}", name(user), name(used));
            }
        }
        Some(Circle {
            folder,
            description,
        })
    });
    circles.collect()
}

fn sibling_edges(tree: &ModuleTree) -> Edges {
    let mut edges = Edges::new();
    for (scope, mention) in tree.mentions().filter(|(_, mention)| !mention.in_test) {
        for used in modules_used(tree, scope, mention) {
            // Two lineages part at a pair of siblings, unless one module holds the other.
            let mut pairs = tree.lineage(scope).into_iter().zip(tree.lineage(used));
            if let Some(siblings) = pairs.find(|(user, used)| user != used) {
                let place = tree.modules[scope].place(mention.line);
                let evidence = || format!("{place}: `{}`", mention.text());
                edges.entry(siblings).or_insert_with(evidence);
            }
        }
    }
    edges
}

/// The modules one edge or more away from `start`.
fn reachable(edges: &Edges, start: ModuleId) -> BTreeSet<ModuleId> {
    let mut reached = BTreeSet::new();
    let mut pending = vec![start];
    while let Some(user) = pending.pop() {
        let onwards = edges.range((user, 0)..(user + 1, 0));
        let used = onwards.map(|(&(_, used), _)| used);
        pending.extend(used.filter(|&used| reached.insert(used)));
    }
    reached
}

#[cfg(test)]
mod tests {
    use super::check;
    use crate::fixture::workspace;
    use crate::policy::AllowedCircle;

    const LIB: &str = "crates/tool/src/lib.rs";
    const TWO_WAYS: &str = "mod a { use crate::b; } mod b { use crate::a; }";

    fn count(source: &str) -> usize {
        check(&workspace(&[(LIB, source)]), &[]).len()
    }

    #[test]
    fn a_circle_of_subtrees_is_listed_edge_by_edge() {
        let tree = workspace(&[
            (LIB, "mod a; mod b; mod c; mod d { use crate::a; }"),
            ("crates/tool/src/a/mod.rs", "mod deep;"),
            ("crates/tool/src/a/deep.rs", "\nuse crate::b::inner::B;"),
            ("crates/tool/src/b.rs", "pub mod inner;"),
            ("crates/tool/src/b/inner.rs", "pub struct B(crate::c::C);"),
            ("crates/tool/src/c.rs", "fn f() { dbg!(super::a::A); }"),
        ]);
        let fault = "modules of crates/tool/src form a circle:
  a -> b: crates/tool/src/a/deep.rs:2: `crate::b::inner::B`
  b -> c: crates/tool/src/b/inner.rs:1: `crate::c::C`
  c -> a: crates/tool/src/c.rs:1: `super::a::A`";
        assert_eq!(check(&tree, &[]), [fault]);
    }

    #[test]
    fn every_level_is_checked() {
        let inner = "mod x { use super::y; } mod y { use super::x; }";
        assert_eq!(count(&format!("{TWO_WAYS} mod c {{ {inner} }}")), 2);
    }

    #[test]
    fn re_exports_are_followed() {
        for (export, user) in [
            ("pub use b::B;", "use crate::B;"),
            ("pub use b::B as Renamed;", "use super::Renamed;"),
            ("pub use b::*;", "use crate::B;"),
            ("use b::B;", "use super::*; fn f(_: B) {}"),
            ("use b::MadeByMacro;", "use crate::MadeByMacro;"),
            ("", "fn f() { crate::exported!() }"),
        ] {
            let b = "use crate::a; pub struct B; #[macro_export] macro_rules! exported {}";
            let source = format!("{export} mod a {{ {user} }} mod b {{ {b} }}");
            assert_eq!(count(&source), 1, "{source}");
        }
    }

    #[test]
    fn a_name_that_only_looks_like_a_siblings_is_no_edge() {
        for user in [
            "use super::*; fn f(go: u8, b: u8) -> u8 { dbg!(go) + b }",
            "use super::*; fn go() { go() }",
            "use super::*; fn f(s: S) { dbg!(s.go(), S { go: 1 }); }",
            "use super::*; fn f() { private() }",
            "use other::b; fn f() { b::go() }",
        ] {
            let b = "use super::*; use crate::a; pub fn go() {} fn private() {}";
            let source = format!("pub use b::*; mod a {{ {user} }} mod b {{ {b} }}");
            assert_eq!(count(&source), 0, "{source}");
        }
    }

    #[test]
    fn a_circle_through_the_parents_items_is_allowed() {
        let source = "struct Whole(part::Part); mod part { pub struct Part; impl super::Whole {} }";
        assert_eq!(count(source), 0);
    }

    #[test]
    fn only_test_code_is_exempt() {
        for (back, circles) in [
            ("#[cfg(test)] mod tests { use crate::a; }", 0),
            ("#[cfg(all(unix, test))] use crate::a;", 0),
            ("impl B { #[cfg(test)] fn f(_: crate::a::A) {} }", 0),
            ("#[cfg(not(test))] use crate::a;", 1),
            ("#[cfg(any(unix, test))] use crate::a;", 1),
        ] {
            let source = format!("mod a {{ use crate::b; }} mod b {{ {back} }}");
            assert_eq!(count(&source), circles, "{source}");
        }
    }

    #[test]
    fn an_allowance_covers_one_level_and_must_be_needed() {
        let allowed = [AllowedCircle {
            folder: "crates/tool/src",
            reason: "why",
        }];
        assert_eq!(check(&workspace(&[(LIB, TWO_WAYS)]), &allowed), [""; 0]);

        let deeper = "mod c { mod x { use super::y; } mod y { use super::x; } }";
        let faults = check(&workspace(&[(LIB, deeper)]), &allowed);
        assert!(faults[0].starts_with("modules of crates/tool/src/c form a circle"));
        let needless = "crates/tool/src has no circle: remove it from ALLOWED_CIRCLES (\"why\")";
        assert_eq!(faults[1..], [needless]);
    }
}
