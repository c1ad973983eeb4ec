//! The `dims` key, and the choice of the sides that it leaves open.

use crate::keys::{Keys, parse_count};
use crate::{SpecError, limits};

const DEFAULT_DIMENSIONS: usize = 3;

/// The size of each dimension. Without the key, all of `dimensions` are `auto`.
pub(super) fn read(keys: &Keys, dimensions: Option<usize>) -> Result<Vec<u32>, SpecError> {
    let side = |text: &str| match text.eq_ignore_ascii_case("auto") {
        true => Ok(None),
        false => parse_count(text, &(1..=limits::NODES)).map(Some),
    };
    let all_open = || vec![None; dimensions.unwrap_or(DEFAULT_DIMENSIONS)];
    let sides = keys.list("dims", side)?.unwrap_or_else(all_open);
    let fixed = keys.product(sides.iter().flatten().copied())?;
    let mut chosen = match sides.iter().filter(|side| side.is_none()).count() {
        0 => Vec::new(),
        open => smallest_box(keys.fit("dims")?.div_ceil(fixed), open),
    };
    let sizes: Vec<u32> = (sides.into_iter())
        .filter_map(|side| side.or_else(|| chosen.pop()))
        .collect();
    keys.product(sizes.iter().copied())?;
    Ok(sizes)
}

/// The values of `key`, which must have one for each dimension if it is given.
pub(super) fn one_each<T: Clone>(
    keys: &Keys,
    key: &str,
    given: Option<Vec<T>>,
    dimensions: usize,
    default: T,
) -> Result<Vec<T>, SpecError> {
    let values = given.unwrap_or_else(|| vec![default; dimensions]);
    if values.len() != dimensions {
        let count = values.len();
        let message =
            format!("{key}: needs a value for each of {dimensions} dimensions, not {count}");
        return Err(keys.error(key, message));
    }
    Ok(values)
}

pub(super) fn join(values: impl IntoIterator<Item = impl ToString>) -> String {
    let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
    values.join("x")
}

/// The rising sides of the smallest box of at least `volume` whose longest side is at most twice
/// its shortest. Of two such boxes, the one nearer to a cube.
fn smallest_box(volume: u32, dimensions: usize) -> Vec<u32> {
    let mut best = None;
    extend_box(&mut Vec::new(), volume, dimensions, &mut best);
    best.expect("a cube always qualifies").2
}

/// A box's volume, the sum of its sides, and the sides: the order in which boxes are preferred.
type RankedBox = (u64, u64, Vec<u32>);

/// Tries every way to add `open` rising sides whose product is at least `missing`.
fn extend_box(sides: &mut Vec<u32>, missing: u32, open: usize, best: &mut Option<RankedBox>) {
    if open == 0 {
        let wide = sides.iter().map(|&side| u64::from(side));
        let (volume, sum) = (wide.clone().product(), wide.sum());
        if best
            .as_ref()
            .is_none_or(|best| (volume, sum) < (best.0, best.1))
        {
            *best = Some((volume, sum, sides.clone()));
        }
        return;
    }
    let shortest = sides.last().copied().unwrap_or(1);
    let first = if open == 1 {
        shortest.max(missing)
    } else {
        shortest
    };
    for side in first..=sides.first().map_or(u32::MAX, |&least| 2 * least) {
        sides.push(side);
        extend_box(sides, missing.div_ceil(side), open - 1, best);
        sides.pop();
        if u64::from(side).saturating_pow(open as u32) >= missing.into() {
            break;
        }
    }
}
