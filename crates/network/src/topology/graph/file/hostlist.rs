//! Names with ranges in them, as Slurm writes them: `rack[1-2]n[01-16,20]`.

use crate::limits;
use crate::text::{is_blank, quote};

/// The names that `pattern` stands for, with its last range varying fastest.
pub(super) fn expand(pattern: &str) -> Result<Vec<String>, String> {
    let fault = |fault: &str| format!("{} {fault}", quote(pattern));
    let (mut names, mut rest) = (vec![String::new()], pattern);
    loop {
        let (plain, tail) = rest.split_at(rest.find(['[', ']']).unwrap_or(rest.len()));
        names.iter_mut().for_each(|name| name.push_str(plain));
        if names[0].len() > limits::NAME_BYTES {
            return Err(fault(&format!("is over {} bytes long", limits::NAME_BYTES)));
        }
        if tail.is_empty() {
            return Ok(names);
        }
        let (ranges, after) = (tail.strip_prefix('[').and_then(|tail| tail.split_once(']')))
            .ok_or_else(|| fault("has a bracket without its partner"))?;
        let numbers =
            numbers_in(ranges, limits::GRAPH_NAMES / names.len()).map_err(|e| fault(&e))?;
        let longer = names
            .iter()
            .flat_map(|name| numbers.iter().map(move |n| format!("{name}{n}")));
        (names, rest) = (longer.collect(), after);
    }
}

/// Each has at least as many digits as the start of its range.
fn numbers_in(ranges: &str, most: usize) -> Result<Vec<String>, String> {
    let mut numbers = Vec::new();
    for range in ranges.split(',') {
        let (first, last) = range
            .split_once(['-', '\u{2013}'])
            .unwrap_or((range, range));
        let [first, last] = [first, last].map(|end| end.trim_matches(is_blank));
        let (Ok(low), Ok(high)) = (first.parse::<u64>(), last.parse::<u64>()) else {
            return Err(format!("has {} for a range such as 0-15", quote(range)));
        };
        if high < low {
            return Err(format!("has the falling range {}", quote(range)));
        }
        if high - low >= (most - numbers.len()) as u64 {
            return Err(format!("stands for over {} names", limits::GRAPH_NAMES));
        }
        let width = first.len().min(limits::NAME_BYTES);
        numbers.extend((low..=high).map(|number| format!("{number:0width$}")));
    }
    Ok(numbers)
}

/// Sorts names as people do: `n2` before `n10`.
pub(crate) fn natural_key(name: &str) -> Vec<u8> {
    let mut key = Vec::new();
    for run in (name.as_bytes()).chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let zeros = run.iter().take_while(|&&digit| digit == b'0').count();
        if run[0].is_ascii_digit() {
            key.extend([b'0', (run.len() - zeros) as u8]);
        }
        key.extend(&run[zeros..]);
    }
    [&key, &[0][..], name.as_bytes()].concat()
}
