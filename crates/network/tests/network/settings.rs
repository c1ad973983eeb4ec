//! `--set`.

use xsim_network::{CostModel, Network, PRESETS, Variation};

/// `settings` are separated by spaces.
fn with(spec: &str, ranks: u32, settings: &str) -> Result<Network, String> {
    let pair = |(key, value): (&str, &str)| (key.to_owned(), value.to_owned());
    let pairs = settings.split_whitespace().map(|text| text.split_once('='));
    let variation = Variation {
        settings: &Vec::from_iter(pairs.flatten().map(pair)),
        ..Variation::default()
    };
    Network::parse_with(spec, Some(ranks), variation).map_err(|error| error.to_string())
}

const TWO_LEVELS: &str = "torus:latency=7us,bandwidth=8Gbps+star:size=2,copy-bandwidth=1GB/s";

#[test]
fn a_setting_gives_the_network_that_would_be_written_with_it() {
    let inner = "star:size=2,copy-bandwidth=1GB/s";
    let outer = "torus:latency=7us,bandwidth=8Gbps";
    for (settings, outer, inner) in [
        ("Latency=2us", "torus:latency=2us,bandwidth=8Gbps", inner),
        (
            "latency=1s 1.latency=0",
            "torus:latency=0,bandwidth=8Gbps",
            inner,
        ),
        ("latency=none nics=none", "torus:bandwidth=8Gbps", inner),
        (
            "bandwidth=0.1x latency=x3",
            "torus:latency=21us,bandwidth=0.8Gbps",
            inner,
        ),
        (
            "latency=1s latency=2x",
            "torus:latency=14us,bandwidth=8Gbps",
            inner,
        ),
        (
            "size=40 kind=ring",
            "ring:size=40,latency=7us,bandwidth=8Gbps",
            inner,
        ),
        (
            "2.size=8 2.latency=0.5x",
            outer,
            "star:size=8,latency=500ns,copy-bandwidth=1GB/s",
        ),
        (
            "2.kind=mesh 2.dims=2x2",
            outer,
            "mesh:dims=2x2,copy-bandwidth=1GB/s",
        ),
        (
            "copy_bandwidth=2x",
            &format!("{outer},copy-bandwidth=2GB/s"),
            "star:size=2",
        ),
    ] {
        let written = with(&format!("{outer}+{inner}"), 64, "").unwrap();
        let set = with(TWO_LEVELS, 64, settings).unwrap();
        assert_eq!(set.to_string(), written.to_string(), "{settings}");
    }
}

#[test]
fn a_curve_follows_the_bandwidth() {
    // Of the 3 us for 1,000 bytes, 1 us is on the wire. Of the 3.5 us for 4,000, all is.
    let spec = "star:bandwidth=1GB/s,curve=1000B:3us/4000B:3.5us";
    let times = |settings| {
        let network = with(spec, 2, settings).unwrap();
        [1000, 4000, 5000].map(|bytes| network.path(0, 1).transfer(bytes).picos() / 1000)
    };
    assert_eq!(times(""), [3000, 3500, 4500]);
    assert_eq!(times("bandwidth=0.5GB/s"), [4000, 7000, 9000]);
    assert_eq!(times("bandwidth=2x"), [2500, 2500, 3000]);
    assert_eq!(times("bandwidth=2x curve=none"), [500, 2000, 2500]);
    assert_eq!(times("curve=4000B:8us bandwidth=2x"), [2000, 8000, 8500]);
}

#[test]
fn global_links_follow_a_factor_or_a_value_that_they_shared() {
    let dragonfly = |keys: &str| format!("dragonfly:p=1,a=2,h=1,{keys}");
    let spec = dragonfly("latency=1us,global-latency=3us,bandwidth=8Gbps,global-bandwidth=8Gbps");
    for (settings, latencies, bandwidths, warnings) in [
        ("latency=2x bandwidth=4Gbps", [2, 6], [4, 4], 0),
        ("global-bandwidth=2x bandwidth=4Gbps", [1, 3], [4, 16], 0),
        ("latency=2us", [2, 3], [8, 8], 1),
    ] {
        let ([near, far], [local, global]) = (latencies, bandwidths);
        let written = dragonfly(&format!(
            "latency={near}us,global-latency={far}us,bandwidth={local}Gbps,global-bandwidth={global}Gbps"
        ));
        let set = with(&spec, 6, settings).unwrap();
        assert_eq!(set.to_string(), crate::network(&written).to_string());
        assert_eq!(set.warnings(CostModel::LogGp).len(), warnings, "{settings}");
    }
}

#[test]
fn a_factor_reaches_every_link_of_a_graph_or_a_torus() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("wires"),
        "a s\nb s latency=3us bandwidth=1GB/s\n",
    )
    .unwrap();
    let file = folder.path().join("machine.toml");
    std::fs::write(&file, "[[level]]\nkind = 'graph'\nfile = 'wires'\n").unwrap();
    let graph = format!("@{}", file.display());
    let torus = "torus:dims=2x2,latency=2us,bandwidth=4GB/sx1GB/s";
    for (spec, last) in [(&*graph, 1), (torus, 3)] {
        let network = with(spec, last + 1, "latency=2x bandwidth=0.5x").unwrap();
        let path = network.path(0, last);
        assert_eq!(
            [path.latency, path.transfer(1000)].map(|time| time.picos()),
            [8_000_000, 2_000_000]
        );
        assert_eq!(network.warnings(CostModel::Latency), [""; 0]);
    }
    let warnings = with(&graph, 2, "latency=2us")
        .unwrap()
        .warnings(CostModel::Latency);
    assert!(warnings[0].contains("leaves the links that have their own latency"));
}

#[test]
fn half_the_bandwidth_doubles_a_long_transfer_on_every_preset() {
    for preset in PRESETS {
        let seconds = |settings| {
            let network = with(preset.name, 256, settings).unwrap();
            network.path(0, 255).transfer(1 << 30).seconds()
        };
        let ratio = seconds("bandwidth=0.5x") / seconds("");
        assert!((1.8..2.001).contains(&ratio), "{}: {ratio}", preset.name);
    }
}

#[test]
fn a_bad_setting_is_named() {
    for (spec, setting, cause) in [
        (TWO_LEVELS, "bandwith=1Gbps", "did you mean `bandwidth`?"),
        (TWO_LEVELS, "bandwith=none", "did you mean `bandwidth`?"),
        (TWO_LEVELS, "bandwidth=5", "needs a unit"),
        (TWO_LEVELS, "size=4", "write 2.size"),
        (TWO_LEVELS, "2.size=0.3x", "`0.6` is not a whole number"),
        (TWO_LEVELS, "3.size=4", "levels 1 to 2"),
        (TWO_LEVELS, "0.size=4", "levels 1 to 2"),
        (TWO_LEVELS, "gap=2x", "no `gap` to multiply"),
        (TWO_LEVELS, "model=packet", "use --model"),
        (TWO_LEVELS, "kind=tours", "did you mean `torus`?"),
        ("archer2", "latency=fast", "not a number"),
        ("archer2", "curve=2x", "cannot be multiplied"),
        ("none", "latency=1us", "no level"),
    ] {
        let error = with(spec, 8, setting).unwrap_err();
        let is_named = error.starts_with(&format!("--set {setting}: "));
        assert!(is_named && error.contains(cause), "{error}");
    }
    let own = with("star:latency=1", 2, "bandwidth=1Gbps").unwrap_err();
    assert!(own.contains("star:latency=1\n") && !own.contains("--set"));
}

#[test]
fn a_setting_without_effect_is_warned_of() {
    let warnings = |ranks, settings| {
        let network = with("archer2", ranks, settings).unwrap();
        network.warnings(CostModel::LogGp).join("\n")
    };
    assert_eq!(warnings(129, "bandwidth=0.5x 2.gap=0 3.eager=1KB"), "");
    assert_eq!(warnings(2, "2.size=1 3.latency=0 copy-bandwidth=2x"), "");
    for (ranks, setting, cause) in [
        (129, "routing=ugal", "the loggp model ignores `routing`"),
        (128, "bandwidth=0.5x", "within one element of level 1"),
        (64, "2.overhead=1us", "within one element of level 2"),
        (256, "memory-bandwidth=1GB/s", "2.memory-bandwidth"),
    ] {
        let warning = warnings(ranks, setting);
        assert!(warning.contains(cause), "{setting}: {warning}");
    }
}

#[test]
fn a_machine_that_was_changed_is_no_longer_validated() {
    let is_validated = |spec, settings| with(spec, 2, settings).unwrap().is_validated();
    assert_eq!(is_validated("archer2", ""), Some(true));
    assert_eq!(is_validated("archer2", "latency=2x"), None);
    assert_eq!(is_validated("ethernet", "latency=2x"), Some(false));
    assert_eq!(is_validated("star", ""), None);
}
