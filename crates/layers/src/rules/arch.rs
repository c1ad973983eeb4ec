//! Code that is specific to x86-64 stands in one place.

use crate::mentions::{Mention, Role};
use crate::modules::{ModuleId, ModuleTree, Target};
use crate::resolve::targets;
use crate::workspace::Workspace;
use std::collections::BTreeMap;

const ASSEMBLY_MACROS: [&str; 3] = ["asm", "naked_asm", "global_asm"];

/// Only files whose paths start with `home` may hold such code.
pub fn check(workspace: &Workspace, home: &str) -> Vec<String> {
    let mut first_on_line = BTreeMap::new();
    for tree in workspace.crates() {
        for (scope, mention) in tree.mentions() {
            let module = &tree.modules[scope];
            let is_exempt = mention.in_test || module.file.to_string_lossy().starts_with(home);
            if !is_exempt && is_specific(tree, scope, mention) {
                let (place, text) = (module.place(mention.line), mention.text());
                let fault = format!("{place}: `{text}` is specific to x86-64; move it to {home}");
                let line = (&module.file, mention.line);
                first_on_line.entry(line).or_insert(fault);
            }
        }
    }
    first_on_line.into_values().collect()
}

fn is_specific(tree: &ModuleTree, scope: ModuleId, mention: &Mention) -> bool {
    let last = mention.segments.last().map_or("", String::as_str);
    match mention.role {
        Role::Word => {
            matches!(last, "target_arch" | "uc_mcontext") || last.starts_with("R_X86_64_")
        }
        Role::Import | Role::Macro if ASSEMBLY_MACROS.contains(&last) => true,
        _ => {
            let leads_to_one = |target| matches!(target, Target::External(p) if is_x86_path(&p));
            is_x86_path(&mention.segments)
                || targets(tree, scope, mention).into_iter().any(leads_to_one)
        }
    }
}

fn is_x86_path(path: &[String]) -> bool {
    path.windows(2)
        .any(|pair| pair == ["arch", "x86_64"] || pair[0] == "libc" && pair[1].starts_with("REG_"))
}

#[cfg(test)]
mod tests {
    use crate::fixture::workspace;
    use crate::policy::ARCH_PREFIX;

    const SPECIFIC: [(&str, &str); 13] = [
        ("fn f() { asm!(\"nop\") }", "asm"),
        (
            "fn f() { core::arch::naked_asm!(\"\") }",
            "core::arch::naked_asm",
        ),
        ("global_asm!(\"\");", "global_asm"),
        ("use std::arch::asm as code;", "std::arch::asm"),
        ("macro_rules! m { () => { asm!(\"\") } }", "asm"),
        (
            "use std::arch::{x86_64::_rdtsc};",
            "std::arch::x86_64::_rdtsc",
        ),
        (
            "#[cfg(not(target_arch = \"x86_64\"))] mod m {}",
            "target_arch",
        ),
        (
            "const X: bool = cfg!(target_arch = \"x86_64\");",
            "target_arch",
        ),
        ("const R: i32 = libc::REG_RIP;", "libc::REG_RIP"),
        ("use libc as c; const R: i32 = c::REG_RIP;", "c::REG_RIP"),
        ("fn f(c: C) { c.uc_mcontext; }", "uc_mcontext"),
        ("fn f(c: C) { dbg!(c.uc_mcontext); }", "uc_mcontext"),
        ("const R_X86_64_COPY: u32 = 5;", "R_X86_64_COPY"),
    ];

    fn faults(files: &[(&str, &str)]) -> Vec<String> {
        super::check(&workspace(files), ARCH_PREFIX)
    }

    #[test]
    fn each_kind_is_refused_elsewhere() {
        for (source, text) in SPECIFIC {
            let fault = format!(
                "crates/base/src/lib.rs:1: `{text}` is specific to x86-64; \
                 move it to crates/base/src/arch"
            );
            assert_eq!(faults(&[("crates/base/src/lib.rs", source)]), [fault]);
        }
    }

    #[test]
    fn each_kind_is_allowed_at_home_and_in_tests() {
        for (source, _) in SPECIFIC {
            let found = faults(&[
                (
                    "crates/base/src/lib.rs",
                    "mod arch; #[cfg(test)] mod tests;",
                ),
                ("crates/base/src/arch.rs", &format!("mod inner; {source}")),
                ("crates/base/src/arch/inner.rs", source),
                ("crates/base/src/tests.rs", source),
            ]);
            assert_eq!(found, [""; 0]);
        }
    }

    #[test]
    fn prose_and_an_elf_files_machine_are_allowed() {
        let source = "/// No asm! here.\nfn f(asm: u16) { (asm == EM_X86_64, \"libc::REG_RIP\"); }";
        assert_eq!(faults(&[("crates/tool/src/lib.rs", source)]), [""; 0]);
    }
}
