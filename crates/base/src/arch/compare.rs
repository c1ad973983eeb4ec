//! Compares pages as fast as the cache can deliver them.

use super::{CACHE_LINE, PAGE};
use std::arch::x86_64::{__m256i, _mm256_or_si256, _mm256_testz_si256, _mm256_xor_si256};

const LINES: usize = PAGE / CACHE_LINE;

pub type Page = [[u8; CACHE_LINE]; LINES];

/// A bit for each line of `page` that differs from the baseline, which is all zeroes if `None`.
#[inline]
pub fn changed_lines(page: &Page, baseline: Option<&Page>) -> u64 {
    match std::arch::is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has it.
        true => unsafe { with_avx2(page, baseline) },
        false => plainly(page, baseline),
    }
}

fn plainly(page: &Page, baseline: Option<&Page>) -> u64 {
    let baseline = baseline.unwrap_or(&[[0; _]; _]);
    let bit = |line: usize| u64::from(page[line] != baseline[line]) << line;
    (0..LINES).map(bit).sum()
}

/// AVX-512 would slow some processors down for the application, whose time is measured.
#[target_feature(enable = "avx2")]
fn with_avx2(page: &Page, baseline: Option<&Page>) -> u64 {
    // SAFETY: both are 64 plain bytes.
    let halves = |line| unsafe { std::mem::transmute::<[u8; CACHE_LINE], [__m256i; 2]>(line) };
    match baseline {
        None => lines_with_bits(|line| halves(page[line])),
        Some(baseline) => lines_with_bits(|line| {
            let ([a, b], [c, d]) = (halves(page[line]), halves(baseline[line]));
            [_mm256_xor_si256(a, c), _mm256_xor_si256(b, d)]
        }),
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn lines_with_bits(halves: impl Fn(usize) -> [__m256i; 2]) -> u64 {
    const AT_ONCE: usize = 8;
    let has_bits = |bits| _mm256_testz_si256(bits, bits) == 0;
    let mut found = 0;
    for first in (0..LINES / AT_ONCE).map(|block| block * AT_ONCE) {
        let lines: [_; AT_ONCE] = std::array::from_fn(|line| {
            let [a, b] = halves(first + line);
            _mm256_or_si256(a, b)
        });
        let any = lines.into_iter().reduce(|a, b| _mm256_or_si256(a, b));
        if any.is_some_and(has_bits) {
            for (line, bits) in (first..).zip(lines) {
                found |= u64::from(has_bits(bits)) << line;
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_byte_counts_for_its_own_line() {
        for (fill, at) in [0, 7]
            .into_iter()
            .flat_map(|fill| (0..PAGE).map(move |at| (fill, at)))
        {
            let baseline: Page = [[fill; _]; _];
            let mut page = baseline;
            page.as_flattened_mut()[at] ^= 1 << (at % 8);
            let baseline = (fill != 0).then_some(&baseline);
            for compare in [changed_lines, plainly] {
                assert_eq!(compare(&page, baseline), 1 << (at / CACHE_LINE));
            }
        }
    }
}
