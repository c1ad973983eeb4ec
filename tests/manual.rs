//! The commands of the README and the tutorial, as a reader would type them.

use xsim_testkit::{
    Outcome, Run, Scratch, Value, command, library, mpi_name, other_library, repository,
};

/// The tests' own builds stand for those that `make` would compile and install.
const MAKE: &str = r#"make() {
    case $1 in
        demo) command make -C "$REPOSITORY" --assume-old=mpich MPI=mpich build="$PREFIX/bin" demo ;;
        *) grep -q "^$1:" "$REPOSITORY/Makefile" ;;
    esac
}"#;

struct Reader {
    prefix: Scratch,
    folder: Scratch,
}

impl Reader {
    fn new() -> Reader {
        let (prefix, folder) = (Scratch::default(), Scratch::default());
        command();
        let builds = [library(), other_library()].map(|library| library.parent().unwrap());
        let install = Run::command(repository().join("scripts/install")).arg(mpi_name());
        install
            .args([builds[0], &prefix, builds[1]])
            .run()
            .succeeds();
        std::os::unix::fs::symlink(repository().join("c-examples"), folder.join("c-examples"))
            .unwrap();
        Reader { prefix, folder }
    }

    fn types(&self, line: &str) -> Outcome {
        let path = format!(
            "{}/bin:{}",
            self.prefix.display(),
            std::env::var("PATH").unwrap()
        );
        let shell = Run::command("bash")
            .args(["-ec", &format!("{MAKE}\n{line}")])
            .env("PATH", path);
        let shell = shell
            .env("REPOSITORY", repository())
            .env("PREFIX", &*self.prefix);
        // These stand for the system's own search of /usr/local/lib.
        let shell = shell
            .env("LIBRARY_PATH", self.prefix.join("lib"))
            .env("LD_LIBRARY_PATH", self.prefix.join("lib"));
        let shell = shell.env("OMPI_MCA_rmaps_base_oversubscribe", "1");
        shell.in_folder(&self.folder).timeout(600).run().succeeds()
    }

    /// Types each indented line, and makes the change of a `diff` block in heat.c. Returns all output.
    fn follows(&self, page: &str) -> String {
        let (page, mut output) = (
            std::fs::read_to_string(repository().join(page)).unwrap(),
            String::new(),
        );
        for (index, part) in page.split("```").enumerate() {
            if let Some(diff) = part.strip_prefix("diff") {
                let side = |sign| {
                    Vec::from_iter(diff.lines().filter_map(|line| line.strip_prefix(sign)))
                        .join("\n")
                };
                let source = self.folder.read("heat.c");
                assert!(source.contains(&side('-')));
                self.folder
                    .write("heat.c", source.replace(&side('-'), &side('+')));
            } else if index % 2 == 0 {
                for line in part.lines().filter_map(|line| line.strip_prefix("    ")) {
                    let outcome = self.types(line);
                    output += &(outcome.stdout + &outcome.stderr);
                }
            }
        }
        output
    }

    /// The time that a sweep's folder holds for its run on 1,024 ranks.
    fn largest_run(&self, sweep: &str) -> f64 {
        let query = format!("jq 'select(.ranks == 1024) | .simulated_seconds' {sweep}/*.json");
        self.types(&query)
            .stdout
            .parse::<Value>()
            .unwrap()
            .as_f64()
            .unwrap()
    }
}

#[test]
fn the_readmes_commands_work() {
    let output = Reader::new().follows("README.md");
    for text in [
        "1,024 ranks on archer2",
        "heat.c:10",
        "ring ok ranks=1000000",
    ] {
        assert!(output.contains(text), "no {text} in {output}");
    }
}

#[test]
fn the_tutorial_finds_a_chain_and_its_fix_helps() {
    let reader = Reader::new();
    let output = reader.follows("docs/tutorial.md");
    for text in ["MPI_Recv at heat.c:10", "serial chain"] {
        assert!(output.contains(text), "no {text} in {output}");
    }
    assert!(reader.largest_run("fixed") < reader.largest_run("runs") / 2.0);
    assert!(reader.folder.read("report.html").contains("after"));
}
