//! `xsim topo`.

use xsim_testkit::{Run, Scratch, json};

#[test]
fn gives_the_figures_of_a_million_nodes() {
    let torus = Run::xsim("topo torus -n 1000000 --json")
        .run()
        .succeeds()
        .json();
    let figures = ["schema", "nodes", "routers", "links", "diameter"].map(|field| &torus[field]);
    assert_eq!(json!(figures), json!([1, 1_000_000, 0, 3_000_000, 150]));
    let mean = torus["mean_hops"].as_f64().unwrap();
    assert!((mean - 75e6 / 999_999.0).abs() < 1e-9, "{mean}");
}

#[test]
fn prices_one_message() {
    let topo = Run::xsim("topo ring:size=8, bandwidth=1GB/s + star:size=2 --path 0 6 --size 1KB");
    topo.run()
        .succeeds()
        .prints("hops from 0 to 6  5")
        .prints("6.000 us");
    let outside = Run::xsim("topo ring:size=8 --path 0 8");
    outside.run().is_refused("ranks 0 to 7, not 8");
}

#[test]
fn refuses_a_bad_network() {
    Run::xsim("topo torsu:dims=4")
        .run()
        .is_refused("did you mean `torus`?");
    Run::xsim("topo star").run().is_refused("needs its `size`");
}

#[test]
fn tells_nodes_from_places_and_gives_the_bisection() {
    let topo = Run::xsim("topo fattree:ports=12,levels=2,nics=2+star:size=16 --set taper=2");
    let tree = topo.clone().arg("--json").run().succeeds().json();
    let fields = [
        "nodes",
        "places",
        "compute_nodes",
        "places_per_node",
        "bisection_bytes_per_second",
    ];
    let half_the_links_up = 6.0 * 4.0 * 2.0 * 12.5e9;
    assert_eq!(
        json!(fields.map(|field| &tree[field])),
        json!([1536, 1536, 96, 16, half_the_links_up])
    );
    let table = topo.run().succeeds();
    table
        .prints("nodes             96\n")
        .prints("bisection         600.0 GB/s");
    let unknown = Run::xsim("topo slimfly:q=5 --json").run().succeeds().json();
    assert_eq!(unknown["bisection_bytes_per_second"], json!(null));
}

#[test]
fn prices_a_message_between_placed_ranks() {
    let topo = Run::xsim("topo ring+star:size=4 -n 8 --ppn 2 --map cyclic --path 0 2");
    topo.run().succeeds().prints("hops from 0 to 2  4");
}

#[test]
fn draws_every_element_switch_and_link() {
    let folder = Scratch::default();
    folder.write("links.txt", "n[0-2] a<b\nn3 c\na<b c 5ns");
    for (spec, elements, switches_and_links) in [
        ("graph:file=links.txt", 4, 2 + 5),
        ("dragonfly:p=1,a=2,h=1+star:size=2", 6 + 2, 6 + 12 + 1 + 2),
        ("torus:dims=3x3x2x2", 36, 108),
        ("ring:size=1", 1, 0),
    ] {
        let topo = Run::xsim("topo --svg net.svg").arg(spec);
        topo.in_folder(&folder).run().succeeds();
        let svg = folder.read("net.svg");
        let counts = ["<circle", "<path"].map(|tag| svg.matches(tag).count());
        assert_eq!(counts, [elements, switches_and_links], "{spec}");
        assert!(!svg.contains("NaN") && !svg.contains("a<b"), "{svg}");
    }
    let refused = |words, reason| Run::xsim(words).in_folder(&folder).run().is_refused(reason);
    refused("topo star:size=5001 --svg net.svg", "up to 5,000 links");
    refused("topo graph:file=links.txt --svg links.txt", "links.txt");
}
