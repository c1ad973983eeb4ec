//! Slurm's topology.conf for its tree plugin, and the output of `scontrol show topology`.

use super::{Fault, Figure, Figures, Listing, Role, words};
use crate::text::{canonical_name, choose, quote};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy)]
enum Key {
    Name,
    Children(Role),
    LinkSpeed,
    Level,
    Figure(Figure),
}

/// Slurm does not know the last three.
const KEYS: [(&str, Key); 8] = [
    ("switchname", Key::Name),
    ("switches", Key::Children(Role::Switch)),
    ("nodes", Key::Children(Role::Node)),
    ("linkspeed", Key::LinkSpeed),
    ("level", Key::Level),
    ("latency", Key::Figure(Figure::Latency)),
    ("bandwidth", Key::Figure(Figure::Bandwidth)),
    ("links", Key::Figure(Figure::Count)),
];
/// Keys of the plugins that list no links.
const OTHER_PLUGINS: [&str; 3] = ["blockname", "blocksizes", "ringname"];

fn first_key(line: &str) -> Option<String> {
    Some(canonical_name(line.split_once('=')?.0).replace(['-', '"'], ""))
}

pub(super) fn recognises(line: &str) -> bool {
    first_key(line).is_some_and(|key| key == "switchname" || OTHER_PLUGINS.contains(&&*key))
}

#[derive(Default)]
struct Reader {
    listing: Listing,
    /// The line of each switch that has one.
    definitions: FxHashMap<u32, usize>,
    /// Each child, and the line that names it.
    children: Vec<(u32, usize)>,
    linked: FxHashSet<[u32; 2]>,
    has_link_speed: bool,
}

pub(super) fn read(lines: &[(usize, String)]) -> Result<Listing, Fault> {
    let mut reader = Reader::default();
    for (number, line) in lines {
        (reader.read_line(*number, line)).map_err(|message| (Some(*number), message))?;
    }
    let mut listing = reader.listing;
    let is_missing = |&&(child, _): &&(u32, usize)| {
        listing.roles[child as usize] == Some(Role::Switch)
            && !reader.definitions.contains_key(&child)
    };
    if let Some(&(switch, line)) = reader.children.iter().find(is_missing) {
        let name = listing.name(switch);
        return Err((
            Some(line),
            format!("the switch {name} has no line of its own"),
        ));
    }
    if reader.has_link_speed {
        let warning = "LinkSpeed has no unit, and is ignored; give one, as in LinkSpeed=200Gbps";
        listing.warnings.push(warning.to_owned());
    }
    Ok(listing)
}

/// Each key of a line, with the items of its value.
fn pairs(line: &str) -> Result<Vec<(Key, Vec<String>)>, String> {
    if first_key(line).is_some_and(|key| OTHER_PLUGINS.contains(&&*key)) {
        return Err("blocks and rings name no links; only SwitchName lines can be read".to_owned());
    }
    let mut pairs: Vec<(Key, Vec<String>)> = Vec::new();
    for word in words::split(line) {
        match (word.split_once('='), pairs.last_mut()) {
            (Some((key, value)), _) if value.contains('=') => {
                return Err(format!("{} has no value", quote(key)));
            }
            (Some((key, value)), _) => {
                pairs.push((choose("key", key, &KEYS)?, words::split(value)))
            }
            (None, Some((_, items))) => items.push(word),
            (None, None) if word.eq_ignore_ascii_case("include") => {
                return Err(
                    "Include is not followed; put that file's lines in its place".to_owned(),
                );
            }
            (None, None) => return Err(format!("expected SwitchName=, found {}", quote(&word))),
        }
    }
    Ok(pairs)
}

impl Reader {
    fn read_line(&mut self, line: usize, text: &str) -> Result<(), String> {
        let (mut figures, mut names, mut lists) = (Figures::default(), Vec::new(), Vec::new());
        let mut lists_all_nodes_below = false;
        for (key, items) in pairs(text)? {
            match (key, items.concat()) {
                (Key::Name, _) => names.extend(items),
                (Key::Children(_), none) if none == "(null)" => {}
                (Key::Children(role), _) => {
                    lists.extend(items.into_iter().map(|item| (role, item)))
                }
                (Key::Level, level) => lists_all_nodes_below = level != "0",
                // `scontrol` shows 1 where the file has none.
                (Key::LinkSpeed, speed) if speed.parse::<f64>().is_ok() => {
                    self.has_link_speed |= speed != "1";
                }
                (Key::LinkSpeed, _) => figures.set(Figure::Bandwidth, &items.join(" "))?,
                (Key::Figure(figure), _) => figures.set(figure, &items.join(" "))?,
            }
        }
        lists.retain(|&(role, _)| role == Role::Switch || !lists_all_nodes_below);
        let switch = self.define(line, &names)?;
        self.listing.figures.push(figures);
        for (role, pattern) in lists {
            for child in self.listing.vertices(&pattern, Some(role))? {
                // Two switches may name each other.
                if self.linked.insert([switch.min(child), switch.max(child)]) {
                    self.listing.join([switch, child])?;
                    self.children.push((child, line));
                }
            }
        }
        Ok(())
    }

    fn define(&mut self, line: usize, names: &[String]) -> Result<u32, String> {
        let switches = match names {
            [name] => self.listing.vertices(name, Some(Role::Switch))?,
            _ => Vec::new(),
        };
        let [switch] = switches[..] else {
            return Err("a line has one SwitchName, which names one switch".to_owned());
        };
        match self.definitions.insert(switch, line) {
            None => Ok(switch),
            Some(earlier) => {
                let name = self.listing.name(switch);
                Err(format!("line {earlier} has described the switch {name}"))
            }
        }
    }
}
