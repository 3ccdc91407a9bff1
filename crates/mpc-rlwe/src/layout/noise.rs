//! The noise budget: how wide each message must be.
//!
//! A result of `k` bits is decrypted to `k + 4`, and its error must stay below 4 in the last of them.
//! Beyond that the result is wrong, in a way that tells of the key and the weights. Each random term
//! is a sum of independent sub-Gaussian ones, and gets 11 standard deviations: it passes them with a
//! chance below 2^-86.
//!
//! | Source | Share of the 4 |
//! |---|--:|
//! | The requests' errors and roundings times the weights, and the encryption of zero | 1 |
//! | Packing | 0.5 |
//! | The rounding of a reply's `c1`, times the secret | 1.5 |
//! | The roundings of its `c0` and of `c1 s` | 0.5 each |

use super::key_kind::KeyKind;
use crate::kernel::PRIME_BITS;
use crate::ring::{ERROR_VARIANCE, MOST_BITS};

/// A result is decrypted with so many bits below it, which hold its error.
pub const GUARD_BITS: u32 = 4;

/// **Security:** the standard deviations that each random term may reach.
const TAIL: f64 = 11.0;

/// The variance of a secret's coefficient.
const SECRET_VARIANCE: f64 = 2.0 / 3.0;

/// A weight, or a part of one, has at most this many bits with its sign.
const PART_BITS: u32 = 48;

/// A weight is cut into at most so many parts.
const MOST_PARTS: u32 = 16;

/// Widths under which a product's error stays within bounds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    /// `k`.
    pub bits: u32,
    /// The width of a request's `c0`.
    pub request_bits: u32,
    /// The width of a reply's `c1`.
    pub reply_bits: u32,
    /// Weights that are too wide are cut into signed parts. Each meets its own, shifted, copy of the
    /// other operand.
    pub parts: u32,
    pub part_bits: u32,
    /// The greatest magnitude of a part.
    pub peak: i64,
}

impl Budget {
    /// The narrowest widths for results of `bits` bits, of which each is disturbed by `terms` weights
    /// of magnitude up to `peak`.
    pub fn new(kind: KeyKind, bits: u32, peak: u128, terms: f64) -> Option<Self> {
        let reply_bits = Self::reply_bits(kind, bits)?;
        let width = peak.next_power_of_two().ilog2() + 1;
        (width.div_ceil(PART_BITS)..=MOST_PARTS.min(width)).find_map(|parts| {
            let part_bits = width.div_ceil(parts);
            // The carries of the lower parts can take the top one a step further.
            let peak = if parts == 1 { peak as i64 } else { (1 << (part_bits - 1)) + 1 };
            let request_bits = request_bits(kind, bits, peak as f64, terms * f64::from(parts))?;
            Some(Self { bits, request_bits, reply_bits, parts, part_bits, peak })
        })
    }

    /// The width of a reply's `c1`, unless this kind cannot give such results whatever the weights.
    pub fn reply_bits(kind: KeyKind, bits: u32) -> Option<u32> {
        let (degree, moduli) = (kind.parameters.degree, kind.parameters.moduli as u32);
        let rounding = TAIL * (degree as f64 * SECRET_VARIANCE / 12.0).sqrt();
        let reply_bits = bits + GUARD_BITS + bits_above(rounding / 1.5);
        // The integer c1 s reaches N 2^(reply_bits - 1), and must stay below q / 4.
        let exact = reply_bits + 1 + degree.ilog2() < moduli * PRIME_BITS;
        let fits = exact && reply_bits <= MOST_BITS;
        (fits && packing_noise(kind) * power(bits + GUARD_BITS) <= 0.5).then_some(reply_bits)
    }

    /// Gives one part of each weight, of which only the low `k` bits count. A part beyond the peak
    /// becomes 0, so that no weight can take the noise beyond the budget. There is no branch on any.
    pub fn split(&self, part: u32, weights: &[u128], out: &mut [i64]) {
        let Self { bits, parts, part_bits, peak, .. } = *self;
        if parts == 1 {
            let spare = u64::BITS.saturating_sub(bits);
            for (out, &weight) in out.iter_mut().zip(weights) {
                *out = (weight as i64) << spare >> spare;
            }
        } else {
            let (half, spare) = (1i128 << (part_bits - 1), u128::BITS - bits);
            let bias: i128 = (0..parts - 1).map(|lower| half << (lower * part_bits)).sum();
            let (mask, offset) = if part + 1 == parts { (-1, 0) } else { (2 * half - 1, half) };
            for (out, &weight) in out.iter_mut().zip(weights) {
                let biased = ((weight as i128) << spare >> spare).wrapping_add(bias);
                *out = (biased >> (part * part_bits) & mask).wrapping_sub(offset) as i64;
            }
        }
        // An optimiser that knew this to give a mask could make a branch of it.
        let sign = std::hint::black_box(63);
        for out in out {
            *out &= !((peak.wrapping_sub(*out) | peak.wrapping_add(*out)) >> sign);
        }
    }
}

/// The least width of a request that keeps the first share of the budget.
fn request_bits(kind: KeyKind, bits: u32, peak: f64, terms: f64) -> Option<u32> {
    let (q, degree) = (kind.parameters.modulus(), kind.parameters.degree as f64);
    let noise = |request_bits: u32| {
        // A rounding to steps of this size is uniform. The one back, to the nearest integer, spans
        // 1 and has a mean of at most 1 / (4 step).
        let step = q / power(request_bits);
        let rounding = step / 12f64.sqrt() + 0.5;
        let weighted = peak * peak * terms * (ERROR_VARIANCE + rounding * rounding);
        let zero = 2.0 * degree * ERROR_VARIANCE;
        TAIL * (weighted + zero).sqrt() + peak * terms / (4.0 * step)
    };
    let least = bits + GUARD_BITS + bits_above(TAIL * peak * (terms / 12.0).sqrt());
    let most = MOST_BITS.min(kind.parameters.moduli as u32 * PRIME_BITS - 1);
    (least..=most.min(least + 3)).find(|&width| noise(width) * power(bits + GUARD_BITS) <= q)
}

/// What packing adds, as a fraction of `q`.
fn packing_noise(kind: KeyKind) -> f64 {
    let Some((digits, bits)) = kind.digits() else { return 0.0 };
    let (q, degree) = (kind.parameters.modulus(), kind.parameters.degree as f64);
    let (count, digit) = (f64::from(digits), power(bits - 1));
    // Each digit meets an error of the key. What the digits leave out of c1, and the rounding of their
    // place values, meet the secret.
    let errors = digit / q * (ERROR_VARIANCE * kind.packing as f64 * count * degree).sqrt();
    let left_out = 0.5 / power(digits * bits) + count * digit * 0.5 / q;
    TAIL * (errors + left_out * (degree * SECRET_VARIANCE).sqrt())
}

fn power(bits: u32) -> f64 {
    f64::from_bits(u64::from(1023 + bits) << 52)
}

/// The least `b` with `2^b >= value`.
fn bits_above(value: f64) -> u32 {
    (value.ceil() as u128).next_power_of_two().ilog2()
}
