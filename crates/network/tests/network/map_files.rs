//! `--map @FILE`.

use crate::placement::{placed, places};
use xsim_network::{CostModel, Network};

const NODES: &str = "star:size=3+star:size=4";

pub fn from_file(
    spec: &str,
    ranks: u32,
    ppn: Option<u32>,
    contents: impl AsRef<[u8]>,
) -> Result<Network, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    placed(spec, ranks, ppn, &format!("@{}", file.path().display()))
}

#[test]
fn a_map_is_read_however_it_was_saved() {
    let utf16 = "\u{feff}8\r\n0\r\n9\r\n".encode_utf16();
    let utf16 = Vec::from_iter(utf16.flat_map(u16::to_le_bytes));
    let texts = [
        "8\n0\n9",
        "\u{feff}# far apart\r\n 8 # the master\r\n\r\n0\r\n9\r\n",
        "8, 0, 9\n",
        "[8 0 9]",
        "8.000000000000000000e+00\n0.0\n9.0\n",
        "2 9\n0\t8\n1 0\n",
        "node2\nnode0\nNode2\n",
        "# place rank\n9 2\n8 0\n0 1\n",
        "# node\n2\n0\n2\n",
        "place\n8\n0\n9\n",
        "sep=;\n\"Place\";\"Rank\";\n9;2;\n;;\n8;0;\n0;1;\n",
        "My map\n\nrank,node,core,role\n0,2,0,master\n1,node0,0,\n2,2,1,a worker\n",
        ",place\n0,8\n1,0\n2,9\n",
        "rank\tnode\n2\t2\n1\t0\n0\t2\n",
    ];
    for contents in texts.map(str::as_bytes).into_iter().chain([&*utf16]) {
        let read = from_file(NODES, 3, None, contents).map(|network| places(&network));
        assert_eq!(read, Ok(vec![8, 0, 9]), "{}", contents.escape_ascii());
    }
}

#[test]
fn a_fault_in_a_map_is_named_by_its_line() {
    for (contents, cause) in [
        ("# a\n5\n1\n5\n", "line 4: place 5 is used twice"),
        ("0\n\n12\n1\n", "line 3: place 12 does not exist"),
        ("0\n-1\n1\n", "line 2: `-1` is not"),
        ("0\n1.5\n1\n", "line 2: `1.5` is not"),
        ("0\n#N/A\n1\n2\n", "line 2: `#N/A` is not"),
        ("O\n1\n2\n3\n", "line 1: `O` is not"),
        ("0 4\n1 5\n1 6\n", "line 3: rank 1 has its place on line 2"),
        ("0 4\n5\n2 6\n", "line 2: "),
        ("0\n1 5\n2\n", "line 2: "),
        ("0 0 0\n1 0 1\n2 0 2\n", "line 1: 3 columns need headings"),
        ("node\n0\n3\n1\n", "line 3: node 3 does not exist"),
        (
            "node core\n0 0\n0 4\n1 0\n",
            "line 3: core 4 does not exist",
        ),
        ("place,node\n0,0\n", "line 1: give either"),
        ("rank,place\n0,1\n1,\n2,3\n", "line 3: "),
        ("0\n1\n", "no place for rank 2"),
        ("0 0\n2 1\n3 2\n", "no place for rank 1"),
        ("", "no place for rank 0"),
    ] {
        let error = from_file(NODES, 3, None, contents).unwrap_err();
        assert!(error.contains(cause), "{contents:?}: {error}");
    }
    let full = from_file(NODES, 5, None, "node1\n".repeat(5)).unwrap_err();
    assert!(full.contains("line 5: node 1 is full"), "{full}");
    let crowded = from_file(NODES, 3, Some(2), "4\n7\n5\n").unwrap_err();
    assert!(crowded.contains("line 3: node 1 has more ranks than --ppn 2"));
}

#[test]
fn a_map_for_more_ranks_serves_with_a_warning() {
    let network = from_file(NODES, 2, None, "8\n0\n9\n").unwrap();
    assert_eq!(places(&network), [8, 0]);
    let warnings = network.warnings(CostModel::Latency);
    assert!(warnings[0].ends_with("places 3 ranks, and the run has only 2"));
}
