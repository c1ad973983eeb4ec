//! Edge lists: two names a line, and then what is special about their link.

use super::table::Heading;
use super::{FIGURES, Fault, Figure, Figures, Listing, Role, words};
use crate::text::{canonical_name, choose, quote};
use crate::units::{Decimal, parse_time};
use rustc_hash::FxHashMap;

/// What people and other programs write between the names or after them.
const FILLERS: [&str; 4] = ["-", "--", "<->", "{}"];

#[derive(Default)]
struct Reader {
    listing: Listing,
    /// The first line of each pair of ends, in the order that it has them.
    lines: FxHashMap<[u32; 2], usize>,
}

pub(super) fn read(lines: &[(usize, String)]) -> Result<Listing, Fault> {
    let mut reader = Reader::default();
    let heading = Heading::find(lines);
    (reader.listing.warnings).extend(heading.as_ref().and_then(Heading::warning));
    for (index, (number, line)) in lines.iter().enumerate() {
        let mut words = words::split(line);
        words.retain(|word| !FILLERS.contains(&word.as_str()));
        let keyword = words
            .first()
            .map(|word| canonical_name(word.trim_end_matches(':')));
        let outcome = match (keyword.as_deref(), &heading) {
            (Some("nodes"), _) => reader.declare(&words[1..], Role::Node),
            (Some("switches"), _) => reader.declare(&words[1..], Role::Switch),
            (_, Some(heading)) if index <= heading.index => Ok(()),
            (_, Some(heading)) => {
                (heading.row(line)).and_then(|(ends, figures)| reader.join(*number, &ends, figures))
            }
            (_, None) => reader.read_link(*number, &words),
        };
        outcome.map_err(|message| (Some(*number), message))?;
    }
    assign_roles(&mut reader.listing).map_err(|message| (None, message))?;
    Ok(reader.listing)
}

impl Reader {
    fn read_link(&mut self, line: usize, words: &[String]) -> Result<(), String> {
        match words.split_first_chunk() {
            Some((ends, figures)) if !ends.concat().contains('=') => {
                self.join(line, ends, read_figures(figures)?)
            }
            _ => Err(format!(
                "expected the two ends of a link, as in `node0 switch0`, found {}",
                quote(&words.join(" "))
            )),
        }
    }

    fn declare(&mut self, patterns: &[String], role: Role) -> Result<(), String> {
        for pattern in patterns {
            let vertices = self.listing.vertices(pattern, Some(role))?;
            let order = &mut self.listing.node_order;
            order.extend(vertices.into_iter().filter(|_| role == Role::Node));
            if order.len() > self.listing.names.len() {
                return Err(format!("{} names a node again", quote(pattern)));
            }
        }
        Ok(())
    }

    /// Links each name on one side to each on the other. Names that are on both get one link a pair.
    fn join(
        &mut self,
        line: usize,
        [from, to]: &[String; 2],
        figures: Figures,
    ) -> Result<(), String> {
        let listing = &mut self.listing;
        listing.figures.push(figures);
        let (froms, tos) = (listing.vertices(from, None)?, listing.vertices(to, None)?);
        let is_one_pair = froms.len() == 1 && tos.len() == 1;
        for (&from, &to) in froms.iter().flat_map(|a| tos.iter().map(move |b| (a, b))) {
            match self.lines.get(&[to, from]) {
                _ if from == to && !is_one_pair => {}
                Some(&earlier) if earlier == line => {}
                Some(earlier) => {
                    let [from, to] = [from, to].map(|end| listing.name(end));
                    return Err(format!(
                        "line {earlier} has linked {to} and {from}, and a link works both ways; \
                         for a second link, write them in the same order"
                    ));
                }
                None => {
                    listing.join([from, to])?;
                    self.lines.entry([from, to]).or_insert(line);
                }
            }
        }
        Ok(())
    }
}

fn is_number(word: &str) -> bool {
    Decimal::read(word).is_some_and(|(_, unit)| unit.is_empty())
}

/// A value without its key is known by its unit.
fn read_figures(words: &[String]) -> Result<Figures, String> {
    let (mut figures, mut words) = (Figures::default(), words.iter().peekable());
    while let Some(word) = words.next() {
        let (key, value) = (word.split_once('=')).map_or((None, &**word), |(k, v)| (Some(k), v));
        let is_unit = |next: &&String| next.starts_with(char::is_alphabetic) && !next.contains('=');
        let unit = words.next_if(|next| is_number(value) && is_unit(next));
        let value = [value, unit.map_or("", |unit| unit)].concat();
        let figure = match key {
            Some(key) => choose("key", key, &FIGURES)?,
            None if is_number(&value) => {
                return Err(format!(
                    "{} needs a unit, as in 1.5us or 200Gbps; a decimal comma must be a point",
                    quote(&value)
                ));
            }
            None if !value.starts_with(|c: char| c.is_ascii_digit() || ".-".contains(c)) => {
                return Err(format!(
                    "{} is no latency or bandwidth; a line has two names, and a comment starts with #",
                    quote(&value)
                ));
            }
            None if parse_time(&value).is_err() && value.contains(['b', 'B']) => Figure::Bandwidth,
            None => Figure::Latency,
        };
        figures.set(figure, &value)?;
    }
    Ok(figures)
}

/// A list of one kind leaves the other kind to the rest. With none, a node has a single neighbour.
fn assign_roles(listing: &mut Listing) -> Result<(), String> {
    let is_listed = |role| listing.roles.contains(&Some(role));
    let listed = (is_listed(Role::Node), is_listed(Role::Switch));
    let mut neighbours = vec![(None, false); listing.names.len()];
    for &([a, b], _) in &listing.links {
        for (end, other) in [(a, b), (b, a)] {
            let (first, has_several) = &mut neighbours[end as usize];
            *has_several |= *first.get_or_insert(other) != other;
        }
    }
    for (vertex, (_, has_several)) in (0..).zip(neighbours) {
        let role = match (listing.roles[vertex as usize], listed) {
            (Some(role), _) => role,
            (None, (true, true)) => {
                let name = listing.name(vertex);
                return Err(format!(
                    "{name} is among neither the `nodes` nor the `switches`"
                ));
            }
            (None, (true, false)) => Role::Switch,
            (None, (false, false)) if has_several => Role::Switch,
            (None, (false, _)) => Role::Node,
        };
        listing.roles[vertex as usize] = Some(role);
    }
    if listed == (false, false) {
        listing.warnings.extend(doubtful_node(listing));
    }
    Ok(())
}

/// A misspelt switch has one neighbour, and so does one that is hardly wired. Its name gives it away.
fn doubtful_node(listing: &Listing) -> Option<String> {
    let all = (0..)
        .zip(&listing.roles)
        .filter(|(_, role)| **role == Some(Role::Node));
    let letters =
        |node: u32| listing.names[node as usize].replace(|c: char| c.is_ascii_digit(), "");
    let mut nodes = Vec::from_iter(all.map(|(node, _)| (letters(node), node)));
    nodes.sort_unstable();
    let usual = &nodes.get(nodes.len() / 2)?.0;
    let (alike, odd): (Vec<_>, Vec<_>) = nodes.iter().partition(|(letters, _)| letters == usual);
    let (_, node) = odd.first().filter(|_| alike.len() > odd.len())?;
    Some(format!(
        "{} has one neighbour, so it is taken for a node; a line such as `nodes n[0-15]` says which are",
        listing.name(*node)
    ))
}
