//! Decimal text to fixed point and back, exactly.

/// Beyond this many places from the point, digits are too large for any format or too small to count.
const PLACES: i64 = 100;

/// How many bits below the last place tell how far rounding moved a number.
const GUARD: u32 = 16;

/// A number in decimal notation, with a point and no grouping.
#[derive(Clone, Copy)]
pub struct Decimal<'a> {
    negative: bool,
    before: &'a str,
    after: &'a str,
    exponent: i64,
}

impl<'a> Decimal<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (negative, text) = sign(text);
        // Fortran writes the exponent of a double with a D, and always with a sign.
        let parts = text.split_once(['e', 'E']).or_else(|| {
            text.split_once(['d', 'D']).filter(|(_, exponent)| exponent.starts_with(['+', '-']))
        });
        let (digits, exponent) = match parts {
            Some((digits, exponent)) => (digits, integer(exponent)?),
            None => (text, 0),
        };
        let (before, after) = digits.split_once('.').unwrap_or((digits, ""));
        let number = Self { negative, before, after, exponent };
        let has_digits = !before.is_empty() || !after.is_empty();
        (has_digits && number.digits().all(|digit| digit.is_ascii_digit())).then_some(number)
    }

    /// The number times `2^frac`, to the nearest integer with ties away from zero, as
    /// [`Format::encode`](mpc_funcs::Format::encode) has it, and how far it is from that integer.
    /// Huge values saturate far beyond 64 bits.
    pub fn rounded(self, frac: u32) -> (i128, f64) {
        let fine = self.magnitude(frac + GUARD);
        let magnitude = (fine + (1 << (GUARD - 1))) >> GUARD;
        let distance = fine.abs_diff(magnitude << GUARD) as u32;
        let sign = if self.negative { -1 } else { 1 };
        (sign * magnitude as i128, f64::from(distance) / f64::from(1 << GUARD))
    }

    /// The nearest double.
    pub fn real(self) -> f64 {
        let Self { negative, before, after, exponent } = self;
        let sign = if negative { "-" } else { "" };
        format!("{sign}0{before}.{after}e{exponent}").parse().unwrap_or(f64::NAN)
    }

    pub fn is_zero(self) -> bool {
        self.digits().all(|digit| digit == b'0')
    }

    fn digits(self) -> impl DoubleEndedIterator<Item = u8> {
        self.before.bytes().chain(self.after.bytes())
    }

    /// The floor of the absolute value times `2^frac`.
    fn magnitude(self, frac: u32) -> u128 {
        let len = (self.before.len() + self.after.len()) as i64;
        let point = self.before.len() as i64 + self.exponent;
        let value = |digit: u8| u128::from(digit - b'0');
        let zeros = |count: i64| std::iter::repeat_n(b'0', count.clamp(0, PLACES) as usize);

        let ceiling = 1 << (100 + GUARD - frac);
        let whole = self.digits().take(point.max(0) as usize).chain(zeros(point - len));
        let whole = whole.fold(0, |sum: u128, digit| (10 * sum + value(digit)).min(ceiling));
        // Floors nest, so from the last digit back this is the floor of the scaled fraction.
        let fraction = self.digits().rev().take((len - point).max(0) as usize).chain(zeros(-point));
        let fraction = fraction.fold(0, |sum, digit| ((value(digit) << frac) + sum) / 10);
        (whole << frac) + fraction
    }
}

/// The raw value nearest to `text`.
pub fn parse(text: &str, frac: u32) -> Option<i128> {
    Decimal::parse(text).map(|number| number.rounded(frac).0)
}

fn sign(text: &str) -> (bool, &str) {
    match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn integer(text: &str) -> Option<i64> {
    let (negative, digits) = sign(text);
    let add =
        |sum: i64, digit: char| Some((10 * sum + i64::from(digit.to_digit(10)?)).min(1 << 40));
    let magnitude = digits.chars().try_fold(0, add).filter(|_| !digits.is_empty())?;
    Some(if negative { -magnitude } else { magnitude })
}

/// Every digit of `raw / 2^frac`.
pub fn show(raw: i64, frac: u32) -> String {
    let (magnitude, mask) = (u128::from(raw.unsigned_abs()), (1 << frac) - 1);
    let mut text = format!("{}{}", if raw < 0 { "-" } else { "" }, raw.unsigned_abs() >> frac);
    let mut rest = magnitude & mask;
    text.extend((rest != 0).then_some('.'));
    while rest != 0 {
        text.push(char::from(b'0' + ((rest * 10) >> frac) as u8));
        rest = (rest * 10) & mask;
    }
    text
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn text_converts_without_a_double() {
        for (text, frac, raw) in [
            ("10.07", 12, 41_247),
            ("9007199254740993", 0, (1 << 53) + 1),
            ("-9223372036854775808", 0, i64::MIN.into()),
            ("0.5", 0, 1),
            ("-.5", 0, -1),
            ("0.49999999999999999999999999999999", 0, 0),
            ("0.00012207031249999999999999", 12, 0),
            ("1.220703125E-4", 12, 1),
            ("1.5D+02", 0, 150),
            ("+12.e+02", 1, 2400),
            ("\u{2212}3", 0, -3),
            ("1e-99999999999999999999", 63, 0),
            ("0e99999999999999999999", 63, 0),
            ("1e99999999999999999999", 63, 1 << 100),
        ] {
            assert_eq!(parse(text, frac), Some(raw), "{text}");
        }
        for text in [
            "", ".", "-", "e5", "1e", "1e+", "1.2.3", "0x10", "1_0", "1d2", "--1", "nan", "1 2",
            "１",
        ] {
            assert_eq!(parse(text, 12), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn what_is_shown_reads_back(raw: i64, frac in 0..64u32) {
            prop_assert_eq!(parse(&show(raw, frac), frac), Some(raw.into()));
        }

        #[test]
        fn a_double_in_full_is_encoded_as_the_library_does(value in -1e6..1e6f64, frac in 0..40u32) {
            let encoded = mpc_funcs::Format::new(64, frac).unwrap().encode(value).unwrap();
            prop_assert_eq!(parse(&format!("{value:.80e}"), frac), Some(encoded.into()));
        }
    }
}
