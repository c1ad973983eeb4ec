//! `xsim report`, as a browser sees it.

mod series;
mod traffic;

use xsim_testkit::{Program, Run, Scratch, json, library};

const MARKUP: &str = "</text></svg><script>alert(1)</script><img src=x>&amp;\"";

/// The page after headless Chromium, which can reach no host, has parsed it.
fn in_browser(folder: &Scratch, page: &str) -> String {
    let options = "--headless --no-sandbox --disable-gpu --disable-background-networking --user-data-dir=profile --dump-dom";
    let browser = Run::command("chromium")
        .args(options.split(' '))
        .arg("--host-resolver-rules=MAP * ~NOTFOUND");
    let address = format!("file://{}", folder.join(page).display());
    browser
        .arg(address)
        .env("HOME", &**folder)
        .in_folder(folder)
        .run()
        .succeeds()
        .stdout
}

fn xsim(folder: &Scratch, words: &str) -> Run {
    Run::xsim(words).in_folder(folder)
}

#[test]
fn a_sweep_becomes_a_page_in_which_text_stays_text() {
    library();
    let (folder, halo) = (Scratch::default(), Program::build("c-examples/halo.c"));
    let sweep = xsim(
        &folder,
        "sweep -n 8,64,512 --cpu off --network torus --network tree --out runs",
    );
    sweep
        .args(["--label", MARKUP, "--label", "plain"])
        .arg(halo.path)
        .args(["2", MARKUP])
        .run()
        .succeeds();
    xsim(&folder, "report runs -o page.html --svg charts --title")
        .arg(MARKUP)
        .run()
        .succeeds();

    let page = in_browser(&folder, "page.html");
    for part in [
        "Simulated time",
        "Where the time goes",
        "Communication matrix",
        "Message sizes",
        "MPI_Allreduce",
        "8 to a cell",
    ] {
        assert!(page.contains(part), "no {part}");
    }
    // With no compute time, the share of MPI has no chart.
    assert_eq!(page.matches("<figure").count(), 5);
    assert_eq!(page.matches("<svg class=\"matrix\"").count(), 6);
    let as_text = "&lt;/text&gt;&lt;/svg&gt;&lt;script&gt;alert(1)&lt;/script&gt;&lt;img src=x&gt;&amp;amp;\"";
    assert!(page.contains(&format!("<h1>{as_text}</h1>")));
    assert!(
        folder
            .read("charts/1-simulated-time.svg")
            .contains("&lt;script&gt;")
    );
    for foreign in ["<script", "<img", "<link", "href=", "url("] {
        assert!(!page.contains(foreign), "{foreign}");
    }
}

#[test]
fn a_million_ranks_make_a_small_page() {
    let folder = Scratch::default();
    // No two neighbouring cells have the same shade.
    let cells: Vec<Vec<u64>> = (0..64)
        .map(|row| {
            (0..64)
                .map(|column| 1 << ((row + column) % 2 * 30))
                .collect()
        })
        .collect();
    let mut summary = Program::build("c-examples/hello.c")
        .simulated(4)
        .run()
        .succeeds()
        .summary();
    summary["ranks"] = json!(1 << 20);
    summary["matrix"] = json!({"ranks_per_bin": 1 << 14, "messages": cells, "bytes": cells});
    folder.write("large.json", summary.to_string());
    xsim(&folder, "report large.json -o page.html")
        .run()
        .succeeds();
    let page = folder.read("page.html");
    assert!(
        page.contains("16,384 to a cell") && page.len() < 100_000,
        "{} bytes",
        page.len()
    );
}

#[test]
fn bad_input_is_named_and_nothing_is_overwritten() {
    let folder = Scratch::default();
    let summary = json!({"schema": 1, "ranks": 2, "network": "none", "simulated_seconds": 0.0,
        "wall_seconds": 0.0, "messages": 0, "bytes": 0, "mean_latency_seconds": 0.0});
    folder.write("least.json", format!("\u{feff}{summary}"));
    xsim(&folder, "report least.json -o page.html")
        .run()
        .succeeds();
    let page = folder.read("page.html");

    folder.write("cut.json", &summary.to_string()[..40]);
    folder.write("other.json", "[1]");
    folder.write("newer.json", r#"{"schema": 2}"#);
    folder.write("short.json", r#"{"schema": 1, "simulated_seconds": 1}"#);
    std::fs::create_dir(folder.join("empty")).unwrap();
    for (arguments, cause) in [
        ("cut.json -o page.html", "cut.json is not JSON"),
        ("other.json -o page.html", "other.json holds no results"),
        ("newer.json -o page.html", "needs a newer xsim"),
        ("short.json -o page.html", "missing field"),
        ("least.json empty -o page.html", "empty holds no results"),
        ("absent.json -o page.html", "cannot read absent.json"),
        ("least.json -o least.json", "is one of the results"),
        ("least.json -o absent/page.html", "cannot write"),
        (
            "least.json -o page.html --across latency",
            "no number latency=",
        ),
    ] {
        xsim(&folder, &format!("report {arguments}"))
            .run()
            .is_refused(cause);
        assert_eq!(folder.read("page.html"), page);
    }
}

#[test]
fn packet_and_task_results_have_their_charts() {
    let (folder, halo) = (Scratch::default(), Program::build("c-examples/halo.c"));
    let traffic = "traffic --network torus:dims=4x4 --load 0.1,0.6 --duration 10us --pattern";
    let tasks = "tasks --cores 2 --tasks-per-core 3 --scheduler stealing --nodes";
    for (command, last) in [
        (traffic, "uniform"),
        (traffic, "worst"),
        (tasks, "4"),
        (tasks, "16"),
    ] {
        let document = Run::xsim(command)
            .args([last, "--json"])
            .run()
            .succeeds()
            .stdout;
        folder.write(&format!("{last}.json"), document);
    }
    let over_packets = halo
        .simulated(16)
        .flag("mn", "torus")
        .flag("model", "packet")
        .arg("1");
    folder.write(
        "halo.json",
        over_packets.run().succeeds().summary().to_string(),
    );
    xsim(&folder, "report . -o page.html").run().succeeds();

    let page = in_browser(&folder, "page.html");
    for (title, count) in [
        ("Throughput", 1),
        ("Mean packet latency", 1),
        ("Link use", 3),
        ("Buffer occupancy", 3),
        ("Efficiency", 1),
        ("Use over time", 1),
    ] {
        assert_eq!(
            page.matches(&format!("aria-label=\"{title}\"")).count(),
            count,
            "{title}"
        );
    }
    assert!(page.contains("torus:dims=4x4, worst") && page.contains("stealing, 16 nodes"));
}
