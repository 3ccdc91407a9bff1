//! The types of the values in a `.npy` file.

use super::number::Number;

/// The kind of an array's values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Element {
    /// 0 or 1.
    Bool,
    /// An integer of any width. It is written with 64 bits.
    Integer,
    /// A float of 16 bits.
    Half,
    /// A float of 32 bits.
    Single,
    /// A float of 64 bits, or decimal text.
    Double,
}

impl Element {
    /// NumPy's name for it.
    pub(super) fn descr(self) -> &'static str {
        match self {
            Self::Bool => "|b1",
            Self::Integer => "<i8",
            Self::Half => "<f2",
            Self::Single => "<f4",
            Self::Double => "<f8",
        }
    }

    /// The nearest value of this type, as a little-endian word and its number of bytes.
    pub(super) fn encode(self, value: f64) -> (u64, usize) {
        match self {
            Self::Bool => ((value != 0.0).into(), 1),
            Self::Integer => (value.round() as i64 as u64, 8),
            Self::Half => (to_half(value), 2),
            Self::Single => ((value as f32).to_bits().into(), 4),
            Self::Double => (value.to_bits(), 8),
        }
    }
}

/// How a file stores each value.
#[derive(Clone, Copy)]
pub struct Stored {
    big_endian: bool,
    /// NumPy's letter: `b`, `i`, `u` or `f`.
    letter: u8,
    size: usize,
}

impl Stored {
    pub fn parse(descr: &str) -> Option<Self> {
        let &[order, letter, size] = descr.as_bytes() else { return None };
        let known = matches!(
            (letter, size),
            (b'b' | b'i' | b'u', b'1') | (b'i' | b'u' | b'f', b'2' | b'4' | b'8')
        );
        (known && b"<>|=".contains(&order)).then(|| Self {
            big_endian: order == b'>',
            letter,
            size: usize::from(size - b'0'),
        })
    }

    /// The bytes of one value.
    pub fn size(self) -> usize {
        self.size
    }

    pub fn element(self) -> Element {
        match (self.letter, self.size) {
            (b'b', _) => Element::Bool,
            (b'f', 2) => Element::Half,
            (b'f', 4) => Element::Single,
            (b'f', _) => Element::Double,
            _ => Element::Integer,
        }
    }

    pub fn read(self, bytes: &[u8]) -> Number<'static> {
        let spare = 64 - 8 * bytes.len();
        let word = bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let word = if self.big_endian { word } else { word.swap_bytes() >> spare };
        let signed = (word as i64) << spare >> spare;
        match self.element() {
            Element::Bool => Number::Whole((word != 0).into()),
            Element::Integer if self.letter == b'i' => Number::Whole(signed.into()),
            Element::Integer => Number::Whole(word.into()),
            Element::Half => Number::from(from_half(word)),
            Element::Single => Number::from(f64::from(f32::from_bits(word as u32))),
            Element::Double => Number::from(f64::from_bits(word)),
        }
    }
}

/// An IEEE float of 16 bits counts in steps of 2^-24, with 10 bits after its leading one.
const HALF_STEPS: f64 = (1 << 24) as f64;
const HALF_INFINITY: u64 = 31 << 10;

fn from_half(word: u64) -> f64 {
    let (exponent, fraction) = (word >> 10 & 31, word & 1023);
    let steps = match exponent {
        0 => fraction as f64,
        31 if fraction == 0 => f64::INFINITY,
        31 => f64::NAN,
        _ => ((1024 + fraction) << (exponent - 1)) as f64,
    };
    let sign = if word >> 15 == 0 { 1.0 } else { -1.0 };
    sign * steps / HALF_STEPS
}

fn to_half(value: f64) -> u64 {
    if value.is_nan() {
        return HALF_INFINITY | 512;
    }
    let steps = value.abs().min(1e6) * HALF_STEPS;
    let dropped = (steps as u64 | 1024).ilog2() - 10;
    let kept = (steps / (1u64 << dropped) as f64).round_ties_even() as u64;
    // The leading one carries into the exponent.
    let magnitude = (u64::from(dropped) << 10) + kept;
    u64::from(value.is_sign_negative()) << 15 | magnitude.min(HALF_INFINITY)
}

#[test]
fn floats_of_16_bits_convert_both_ways() {
    for (word, value) in [(1, 2f64.powi(-24)), (0x3c00, 1.0), (0xc100, -2.5), (0x7bff, 65504.0)] {
        assert_eq!(from_half(word), value);
    }
    for word in (0..=HALF_INFINITY).flat_map(|word| [word, word | 1 << 15]) {
        assert_eq!(to_half(from_half(word)), word);
    }
    assert_eq!([2049.0, 2051.0, 65520.0].map(to_half), [0x6800, 0x6802, HALF_INFINITY]);
}
