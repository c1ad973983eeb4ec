/// Digits past this are too small to matter, and dropping them keeps products within 128 bits.
const MOST_DIGITS: u128 = 10u128.pow(20);

/// A number without a sign, as written in base ten.
#[derive(Clone, Copy, Debug)]
pub struct Decimal {
    digits: u128,
    exponent: i64,
}

impl Decimal {
    /// The number at the start of `text` (`12`, `.5`, `2.5e-3`), and what follows it.
    pub fn read(text: &str) -> Option<(Decimal, &str)> {
        let (whole, rest) = leading_digits(text);
        let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), leading_digits);
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let (power, rest) = leading_exponent(rest).unwrap_or((0, rest));
        let (mut digits, mut exponent) = (0, i64::from(power) - fraction.len() as i64);
        for digit in whole.bytes().chain(fraction.bytes()) {
            if digits < MOST_DIGITS / 10 {
                digits = digits * 10 + u128::from(digit - b'0');
            } else {
                exponent += 1;
            }
        }
        Some((Decimal { digits, exponent }, rest))
    }

    pub fn is_zero(self) -> bool {
        self.digits == 0
    }

    /// The product, rounded to the nearest whole number with halves going up, if it fits.
    pub fn times(self, scale: u64) -> Option<u64> {
        let product = self.digits.checked_mul(scale.into())?;
        let power = u32::try_from(self.exponent.unsigned_abs()).ok();
        let rounded = match power.and_then(|power| 10u128.checked_pow(power)) {
            _ if product == 0 => 0,
            power if self.exponent >= 0 => product.checked_mul(power?)?,
            Some(power) => product / power + u128::from(product % power >= power / 2),
            None => 0,
        };
        rounded.try_into().ok()
    }
}

fn leading_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

fn leading_exponent(text: &str) -> Option<(i32, &str)> {
    let signed = text.strip_prefix(['e', 'E'])?;
    let (digits, rest) = leading_digits(signed.strip_prefix(['+', '-']).unwrap_or(signed));
    let size = digits.parse().unwrap_or(i32::MAX);
    let power = if signed.starts_with('-') { -size } else { size };
    (!digits.is_empty()).then_some((power, rest))
}
