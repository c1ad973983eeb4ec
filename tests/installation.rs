//! An installed xsim needs nothing of the checkout, and builds find it.

use std::path::Path;
use xsim_testkit::{
    Compile, Program, Run, Scratch, command, library, mpi_name, mpi_tool, repository,
};

fn build_folder() -> &'static Path {
    assert_eq!(library().parent(), command().parent());
    library().parent().unwrap()
}

fn simulates_from(prefix: &Path) {
    let hello = Program::build("c-examples/hello.c");
    let run = Run::command(prefix.join("bin/xsim"))
        .args(["run", "-n", "20"])
        .arg(hello.path);
    let outcome = run
        .env("LD_DEBUG", "libs")
        .run()
        .succeeds()
        .prints("hello ok ranks=20");
    outcome.says(&format!(
        "calling init: {}/lib/",
        prefix.canonicalize().unwrap().display()
    ));
}

#[test]
fn make_and_cmake_find_an_installation() {
    let scratch = Scratch::default();
    let prefix = scratch.join("prefix");
    let install = Run::command(repository().join("scripts/install"))
        .arg(mpi_name())
        .arg(build_folder());
    install.arg("prefix").in_folder(&scratch).run().succeeds();
    simulates_from(&prefix);
    for header in ["xsim.h", "xsim-c.h", "xsim-f.h"] {
        assert!(prefix.join("include").join(header).is_file(), "{header}");
    }

    let tool = |name| {
        let run = Run::command(name)
            .in_folder(&scratch)
            .env("LD_LIBRARY_PATH", "");
        run.env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig"))
    };
    tool("man")
        .args(["-M", "prefix/share/man", "xsim"])
        .run()
        .succeeds()
        .prints("XSIM_NP");
    let complete = "source prefix/share/bash-completion/completions/xsim
        COMP_WORDS=(xsim run --netw) COMP_CWORD=2; _xsim xsim --netw run; echo $COMPREPLY";
    tool("bash")
        .args(["-c", complete])
        .run()
        .succeeds()
        .prints("--network");

    let examples = "prefix/share/doc/xsim/c-examples";
    let package = if mpi_name() == "mpich" {
        "XSIM=xsim"
    } else {
        "XSIM=xsim-openmpi"
    };
    let compiler = mpi_tool("mpicc");
    tool("make")
        .args([
            "-C",
            examples,
            "ring",
            package,
            &format!("MPICC={compiler}"),
        ])
        .run()
        .succeeds();
    let settings = [
        format!("-D{package}"),
        format!("-DMPI_C_COMPILER={compiler}"),
    ];
    tool("cmake")
        .args(["-S", examples, "-B", "built"])
        .args(settings)
        .run()
        .succeeds();
    tool("cmake").args(["--build", "built"]).run().succeeds();
    for program in [&format!("{examples}/ring"), "built/ring"] {
        tool("env")
            .args([program, "-xsim-np", "30"])
            .run()
            .succeeds()
            .prints("ring ok ranks=30");
    }
}

#[test]
fn the_debian_package_works_where_it_is_unpacked() {
    let scratch = Scratch::default();
    let pack = Run::command(repository().join("scripts/make-deb"))
        .arg(&*scratch)
        .arg(mpi_name());
    let package = pack.arg(build_folder()).run().succeeds().stdout;
    let dpkg = |action| Run::command("dpkg-deb").args([action, package.trim()]);
    dpkg("--field")
        .arg("Depends")
        .run()
        .succeeds()
        .prints("libc6")
        .prints(mpi_name());
    dpkg("--extract").arg(scratch.join("root")).run().succeeds();
    simulates_from(&scratch.join("root/usr"));
    assert!(
        scratch
            .read("root/usr/share/doc/xsim/copyright")
            .contains("MIT")
    );
}

#[test]
fn the_original_xsims_libraries_link() {
    let scratch = Scratch::default();
    let install = Run::command(repository().join("scripts/install"))
        .arg(mpi_name())
        .arg(build_folder());
    install.arg(&*scratch).run().succeeds();
    let folder = scratch.join(if mpi_name() == "mpich" {
        "lib"
    } else {
        "lib/xsim/openmpi"
    });
    for (source, library) in [
        ("c-examples/hello.c", "-lxsim-c"),
        ("fortran-examples/hello.f90", "-lxsim-f"),
    ] {
        let compile = Compile::new(source).args([&format!("-L{}", folder.display()), library]);
        let run = Run::command(compile.build_in(&scratch).path)
            .flag("np", 10)
            .env("LD_LIBRARY_PATH", &folder);
        run.run().succeeds().prints("hello ok ranks=10");
    }
}
