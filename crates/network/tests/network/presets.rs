//! The presets of real machines.

use xsim_network::{CostModel, Network, PRESETS, fabric};
use xsim_pdes::Partition;

#[test]
fn every_value_cites_its_source_or_is_marked_as_assumed() {
    let own_keys = ["schema", "name", "model", "validated", "node"];
    for preset in PRESETS.iter().filter(|preset| preset.is_file) {
        let values = (preset.spec.lines()).filter_map(|line| line.split_once(" = "));
        for (key, rest) in values.filter(|(key, _)| !own_keys.contains(key)) {
            let note = rest.split_once(" # ").map_or("", |(_, note)| note);
            let is_cited = (note.split_inclusive(']').next())
                .is_some_and(|source| preset.spec.contains(&format!("\n# {source} ")));
            let name = preset.name;
            assert!(is_cited || note.starts_with("assumed"), "{name}: {key}");
        }
    }
}

#[test]
fn each_holds_its_whole_machine_and_serves_every_model() {
    for (name, nodes, cores, is_validated) in [
        ("archer2", 5860, 128, true),
        ("frontier", 9856, 56, false),
        ("lumi-c", 2048, 128, false),
        ("lumi-g", 2978, 56, false),
        ("summit", 4608, 42, false),
        ("infiniband-hdr", 200, 128, false),
    ] {
        let whole = Network::parse(name, Some(nodes * cores)).unwrap();
        assert_eq!(whole.placement().nodes(), nodes);
        assert_eq!(whole.is_validated(), Some(is_validated));
        assert_eq!(whole.warnings(CostModel::LogGp), [""; 0]);
        let part = Network::parse(name, Some(2 * cores)).unwrap();
        let packets = fabric::build(&part, CostModel::Packet, Partition::new(2 * cores, 1), 0);
        assert_eq!(packets.unwrap().unwrap().warnings(), [""; 0]);
    }
}
