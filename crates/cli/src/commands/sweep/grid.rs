//! The machines of a sweep: each network, with each combination of settings and placements.

use super::lists;
use crate::failure::{Failure, Result};
use crate::library_flags::LibraryFlags;
use xsim_network::{DEFAULT_SPEC, Network, SpecError, Variation};

/// More than this many machines are a mistake.
const MOST_MACHINES: usize = 100_000;

#[derive(clap::Args)]
pub struct Grid {
    /// A specification, a preset, @FILE or none; repeatable [default: the library's]
    #[arg(long = "network", value_name = "SPEC")]
    networks: Vec<String>,
    /// Values for a key of the network, as latency=1us,2us; 2.KEY is the second level's; repeatable
    #[arg(long = "set", value_name = "KEY=VALUE,...")]
    settings: Vec<String>,
    /// Ranks on each node, as 32,64,128 [default: as many as it has room for]
    #[arg(long, value_name = "N,...")]
    ppn: Vec<String>,
    /// Placements, from block, cyclic, random and @FILE [default: block]
    #[arg(long, value_name = "MAP,...")]
    map: Vec<String>,
}

#[derive(Clone, Default)]
pub struct Machine {
    pub network: String,
    pub label: String,
    pub settings: Vec<(String, String)>,
    pub ppn: Option<u32>,
    /// `{ranks}` in it stands for the rank count.
    pub map: Option<String>,
}

/// What was given, or else the library's variable.
fn or_inherited(given: &[String], variable: &str) -> Vec<String> {
    let inherited = std::env::var(variable).ok().filter(|it| !it.is_empty());
    match given {
        [] => Vec::from_iter(inherited),
        _ => given.to_vec(),
    }
}

/// Each of `machines` with each of `values`, if there are any.
fn vary<T>(machines: &mut Vec<Machine>, values: &[T], apply: impl Fn(&mut Machine, &T)) -> Result {
    if machines.len().saturating_mul(values.len()) > MOST_MACHINES {
        return Err(Failure::bad_input(format!(
            "the lists make more than {MOST_MACHINES} combinations"
        )));
    }
    if !values.is_empty() {
        let with = |machine: &Machine, value| {
            let mut machine = machine.clone();
            apply(&mut machine, value);
            machine
        };
        let pairs = (machines.iter()).flat_map(|it| values.iter().map(move |value| (it, value)));
        *machines = pairs.map(|(machine, value)| with(machine, value)).collect();
    }
    Ok(())
}

impl Grid {
    pub fn given_in(flags: &LibraryFlags<true>) -> Grid {
        Grid {
            networks: flags.given("mn"),
            settings: flags.given("set"),
            ppn: flags.given("ppn"),
            map: flags.given("map"),
        }
    }

    pub fn machines(&self, labels: &[String]) -> Result<Vec<Machine>> {
        let mut networks = or_inherited(&self.networks, "XSIM_MN");
        if networks.is_empty() {
            networks.push(DEFAULT_SPEC.to_owned());
        }
        if !labels.is_empty() && labels.len() != networks.len() {
            let (labels, networks) = (labels.len(), networks.len());
            return Err(Failure::bad_input(format!(
                "give one --label for each --network, not {labels} for {networks}"
            )));
        }
        let machine = |(index, network): (usize, &String)| Machine {
            network: network.clone(),
            label: labels.get(index).unwrap_or(network).clone(),
            ..Machine::default()
        };
        let mut machines = Vec::from_iter(networks.iter().enumerate().map(machine));
        let given = lists::settings(&self.settings)?;
        let mut inherited = lists::settings(&or_inherited(&[], "XSIM_SET"))?;
        inherited.retain(|setting| given.iter().all(|other| other.0 != setting.0));
        for (key, values) in inherited.iter().chain(&given) {
            vary(&mut machines, values, |machine, value| {
                machine.settings.push((key.clone(), value.clone()));
            })?;
        }
        let counts = lists::counts("--ppn", &or_inherited(&self.ppn, "XSIM_PPN"))?;
        vary(&mut machines, &counts, |it, &count| it.ppn = Some(count))?;
        let maps = lists::maps(&or_inherited(&self.map, "XSIM_MAP"))?;
        vary(&mut machines, &maps, |it, map| it.map = Some(map.clone()))?;
        Ok(machines)
    }
}

impl Machine {
    fn map_for(&self, ranks: u32) -> Option<String> {
        let map = self.map.as_ref()?;
        Some(map.replace("{ranks}", &ranks.to_string()))
    }

    fn pairs(&self) -> impl Iterator<Item = String> {
        (self.settings.iter()).map(|(key, value)| format!("{key}={value}"))
    }

    /// The options that make it differ from its network, as they are typed.
    pub fn options(&self) -> Vec<String> {
        let settings = self.pairs().map(|pair| format!("--set {pair}"));
        let ppn = self.ppn.map(|count| format!("--ppn {count}"));
        let map = self.map.as_ref().map(|map| format!("--map {map}"));
        settings.chain(ppn).chain(map).collect()
    }

    /// The library takes an empty variable for one that is not set.
    pub fn environment(&self, ranks: u32) -> [(&'static str, String); 4] {
        let ppn = self.ppn.map(|count| count.to_string());
        [
            ("XSIM_MN", self.network.clone()),
            ("XSIM_SET", Vec::from_iter(self.pairs()).join(";")),
            ("XSIM_PPN", ppn.unwrap_or_default()),
            ("XSIM_MAP", self.map_for(ranks).unwrap_or_default()),
        ]
    }

    /// Refuses settings and placements that no run could use. Too many ranks fail only their run.
    pub fn check(&self, counts: &[u32]) -> Result<(), SpecError> {
        if self.options().is_empty() {
            return Ok(());
        }
        let mut fault = Ok(());
        for &ranks in counts {
            let map = self.map_for(ranks);
            let variation = Variation {
                settings: &self.settings,
                ppn: self.ppn,
                map: map.as_deref(),
            };
            match Network::parse_with(&self.network, Some(ranks), variation) {
                Ok(_) => return Ok(()),
                Err(error) => fault = fault.and(Err(error)),
            }
        }
        fault
    }
}
