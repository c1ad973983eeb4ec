//! `xsim topo`.

use xsim_testkit::{Run, json};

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
