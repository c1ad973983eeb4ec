use crate::text::canonical_name;

/// The network of a run that names none.
pub const DEFAULT_SPEC: &str = "star:latency=1us,bandwidth=100Gbps";

/// A named network.
#[derive(Clone, Copy, Debug)]
pub struct Preset {
    pub name: &'static str,
    /// A one-line specification, or the text of a network file.
    pub spec: &'static str,
    pub is_file: bool,
}

macro_rules! presets {
    (files: $($file:literal),*; $($name:literal => $($part:expr),+;)+) => {
        &[
            $(Preset {
                name: $file,
                spec: include_str!(concat!("../../presets/", $file, ".toml")),
                is_file: true,
            },)*
            $(Preset { name: $name, spec: concat!($($part),+), is_file: false }),+
        ]
    };
}

macro_rules! ethernet {
    () => {
        "star:latency=25us,bandwidth=1Gbps"
    };
    ($cores:literal) => {
        concat!(
            ethernet!(),
            "+star:size=",
            $cores,
            ",latency=0.32us,bandwidth=12Gbps"
        )
    };
}

macro_rules! cray_links {
    () => {
        ",latency=7us,bandwidth=8.8Gbps"
    };
    (dual_core) => {
        concat!(
            cray_links!(),
            "+star:size=2,latency=0.32us,bandwidth=9.6Gbps"
        )
    };
}

/// The machines in the folder `presets`, then the networks of Table I in Jones and Engelmann,
/// "Simulation of Large-Scale HPC Architectures".
pub const PRESETS: &[Preset] = presets! {
    files: "archer2", "frontier", "lumi-c", "lumi-g", "summit", "infiniband-hdr";
    "ethernet" => ethernet!();
    "ethernet-2-core" => ethernet!(2);
    "ethernet-4-core" => ethernet!(4);
    "ethernet-8-core" => ethernet!(8);
    "ethernet-16-core" => ethernet!(16);
    "mesh-32" => "mesh:dims=32xauto", cray_links!();
    "mesh-64" => "mesh:dims=64xauto", cray_links!();
    "mesh-128" => "mesh:dims=128xauto", cray_links!();
    "mesh-dual-core" => "mesh:dims=8x8xauto", cray_links!(dual_core);
    "torus-dual-core" => "torus:dims=8x8xauto", cray_links!(dual_core);
    "twisted-torus-dual-core" => "twisted-torus:dims=8x8xauto", cray_links!(dual_core);
};

impl Preset {
    pub fn find(name: &str) -> Option<&'static Preset> {
        let name = canonical_name(name).replace('-', "");
        PRESETS.iter().find(|p| p.name.replace('-', "") == name)
    }
}
