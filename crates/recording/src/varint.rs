//! Numbers in seven bits a byte, the lowest first. A signed one has its sign in its lowest bit.

#[inline]
pub(crate) fn put(bytes: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

/// `None` if the bytes end first, or are too many for one number.
#[inline]
pub(crate) fn take(mut next: impl FnMut() -> Option<u8>) -> Option<u64> {
    let mut value = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = next()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

#[inline]
pub fn put_signed(bytes: &mut Vec<u8>, value: i64) {
    put(bytes, (value << 1 ^ value >> 63).cast_unsigned());
}

#[inline]
pub fn take_signed(bytes: &mut &[u8]) -> Option<i64> {
    let folded = take(|| bytes.split_off_first().copied())?;
    Some((folded >> 1).cast_signed() ^ -(folded & 1).cast_signed())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_back_and_small_ones_take_a_byte() {
        let (numbers, mut bytes) = ([0, -1, 63, -64, 64, i64::MAX, i64::MIN], Vec::new());
        numbers.iter().for_each(|&n| put_signed(&mut bytes, n));
        assert_eq!(bytes.len(), 4 + 2 + 2 * 10);
        let mut rest = &bytes[..];
        let read = Vec::from_iter(std::iter::from_fn(|| take_signed(&mut rest)));
        assert_eq!(read, numbers);
        assert_eq!(take_signed(&mut &[0x80; 20][..]), None);
    }
}
