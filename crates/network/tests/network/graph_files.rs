//! Edge lists and Slurm's topology.conf, as people write and save them.

use crate::cables::price;
use crate::network;
use crate::switched::graph_of;
use xsim_network::{CostModel, Network};

/// What a message costs between each pair of nodes.
fn prices(text: impl AsRef<[u8]>) -> Vec<[u64; 3]> {
    let graph = network(&graph_of(text));
    let nodes = graph.capacity();
    Vec::from_iter((0..nodes * nodes).map(|pair| price(&graph, pair / nodes, pair % nodes)))
}

#[test]
fn one_graph_is_read_however_it_was_written() {
    let plain = "n1 a\nn2 a\nn10 b\na top 50ns 8Gbps\nb top 50ns 8Gbps\n";
    assert_eq!(
        prices(plain)[..3],
        [[0, 0, 0], [2, 2000, 80], [4, 2100, 1000]]
    );
    for text in [
        "\u{feff}# leaves\r\n\r\n top\t[0-0]x 1Gbps\r\nn10 b # far\r\n n[1-2]  a \r\ntop a latency = 50 ns bandwidth=1GB/s\r\ntop b 1 GB/s 0.05µs\r\nnodes: n1, n2, n10",
        "Source,Target,Latency,Bandwidth\nn10,b,,\nn2,a,,\n,,,\n\"n1\",\"a\",,\na,top,50ns,8Gbps\nb,top,\"50 ns\",8Gbps",
        "sep=;\nfrom;to;latency;bandwidth\nn1;a\nn2;a\nn10;b\na;top;50ns;8Gbps\nb;top;50ns;8Gbps",
        "Our cables,,\nBandwidth,Rack,To,From,Latency\n,1,a,\"n[1,2]\"\n,2,b,n10,\n8Gbps,,top,a,50ns\n8Gbps,\"1, 2\",top,b,50ns",
        "switches a b top\nn1 -- a\nn2 a {}\nn10 b\na top 50ns 8Gbps\nb top 50ns 8Gbps links=2",
        "SwitchName=top Switches=a,b Latency=50ns LinkSpeed=8Gbps\nSwitchName=b Nodes=n10\nSwitchName=a Nodes=n[1-2]",
        "switchname = a  NODES=\"n1, n2\" # leaf\nSwitchName=top \\\n Switches=a,b Latency=50 ns Bandwidth=8Gbps\nSwitchName=b Nodes=n10 Switches=top",
        "SwitchName=a Level=0 LinkSpeed=1 Nodes=n[1,2]\nSwitchName=b Level=0 LinkSpeed=1 Nodes=n10\nSwitchName=top Level=1 Nodes=n[1-2,10] Switches=a,b Latency=50ns Bandwidth=8Gbps",
    ] {
        assert_eq!(prices(text), prices(plain), "{text}");
    }
    let utf16 = Vec::from_iter(plain.encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(prices(utf16), prices(plain));
}

#[test]
fn ranges_keep_their_zeros_and_a_list_of_nodes_gives_their_order() {
    let names = |text: &str| {
        let level = network(&graph_of(text)).levels()[0].clone();
        Vec::from_iter(
            (0..level.elements()).map(|node| level.topology.name(node).unwrap().to_owned()),
        )
        .join(" ")
    };
    assert_eq!(
        names("SwitchName=s Nodes=r[9-10]n[09-10],gpu"),
        "gpu r9n09 r9n10 r10n09 r10n10"
    );
    assert_eq!(names("nodes z a\nnodes m\na s\nm s\nz s\ns spare"), "z a m");
}

#[test]
fn repeated_lines_are_parallel_links_and_a_range_on_both_sides_links_each_pair_once() {
    let links = |text| network(&graph_of(text)).survey().1.links;
    assert_eq!(links("a s\nb t\ns t\ns t\ns t links=3"), 7);
    assert_eq!(links("nodes n[0-3]\nn[0-3] n[0-3]"), 6);
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (text, words) in [
        (
            "a s\nb s\nc t\nd t",
            "not connected: no way leads from `a` to `c`, nor to 2 more",
        ),
        (
            "SwitchName=s Nodes=a\nSwitchName=t Nodes=b",
            "not connected: no way leads from `a` to `b`",
        ),
        ("nodes a b c\na s\nb s", "from `a` to `c`"),
        ("# nothing\n", "no link"),
        ("a b\nb c\nc a", "no node"),
        ("a s\nb\n", "line 2: expected the two ends"),
        ("a s\ns s", "line 2: `s` is linked to itself"),
        ("a s\nb s\ns a", "line 3: line 1 has linked `a` and `s`"),
        ("a s 100", "line 1: `100` needs a unit"),
        ("a;s;0,5GB/s", "a decimal comma must be a point"),
        ("from,to\na,s,5ns", "line 2: `5ns` is in no column"),
        ("a s t", "`t` is no latency or bandwidth"),
        ("a s 1us 2us", "the latency is given twice"),
        ("a s bandwith=1Gbps", "did you mean `bandwidth`?"),
        ("a s 1GBps", "ambiguous"),
        ("n[3-1] s", "falling range"),
        ("s n[1-3", "bracket"),
        ("n[0-99999999999] s", "over 2097152 names"),
        ("nodes a\nswitches s\na s\ns t", "`t` is among neither"),
        (
            "SwitchName=s Nodes=a Switches=t",
            "line 1: the switch `t` has no line",
        ),
        (
            "SwitchName=s Nodes=a\nSwitchName=s Nodes=b",
            "line 2: line 1 has described",
        ),
        ("SwitchName=s Nodes=s", "`s` is both a node and a switch"),
        ("SwitchName=s Node=a", "did you mean `nodes`?"),
        (
            "SwitchName=s Nodes=a\nInclude more.conf",
            "line 2: Include is not followed",
        ),
        ("BlockName=b Nodes=n[1-4]", "only SwitchName lines"),
    ] {
        let message = Network::parse(&graph_of(text), None)
            .expect_err(text)
            .to_string();
        assert!(message.contains(words), "{text}: {message}");
    }
    for (spec, words) in [
        ("graph", "needs its `file`"),
        ("graph:file=/no/such", "cannot read /no/such"),
    ] {
        assert!(
            Network::parse(spec, Some(2))
                .unwrap_err()
                .to_string()
                .contains(words)
        );
    }
}

#[test]
fn what_may_not_be_meant_gets_a_warning() {
    let warnings =
        |text, keys| network(&format!("{}{keys}", graph_of(text))).warnings(CostModel::Packet);
    assert!(
        warnings("SwitchName=s Nodes=a,b LinkSpeed=900", "")[0].contains("LinkSpeed has no unit")
    );
    assert!(warnings("n[0-1] s 1Gbps", ",bandwidth=2Gbps")[0].contains("`bandwidth` is ignored"));
    assert!(warnings("n[0-3] leaf\nleaf spin", "")[0].contains("`spin` has one neighbour"));
    assert!(warnings("from,to,speed\nn[0-1],s,1Gbps", "")[0].contains("not `speed`"));
    assert!(warnings("n[0-1] s 1Gbps", ",latency=2us").is_empty());
}

#[test]
fn a_network_file_finds_its_graph_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("links.txt"), "n[0-2] s").unwrap();
    let file = folder.path().join("machine.toml");
    std::fs::write(&file, "[[level]]\nkind = 'graph'\nfile = 'links.txt'").unwrap();
    assert_eq!(network(&format!("@{}", file.display())).capacity(), 3);
}
