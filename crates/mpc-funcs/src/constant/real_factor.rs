//! Multiplication by a public real, to the last bit of a 64-bit share.

use num_bigint::BigInt;

use crate::mw::{Bound, Lift};
use crate::prims::{Ring, Shares, Word};
use crate::{Error, Party, Result};

/// A factor is held to this many fraction bits: twice the width of a share, with room to spare.
const POINT: u32 = 128;

/// A public real factor.
#[derive(Clone, Debug)]
pub(crate) struct RealFactor(BigInt);

impl RealFactor {
    /// [`apply`](Self::apply) rounds four times, and errs by less than this.
    pub const ERROR: f64 = 2.001;

    /// `2^shift * numerator / denominator`, for finite doubles, taken exactly. `None` if the
    /// denominator is 0.
    pub fn new(numerator: f64, denominator: f64, shift: u32) -> Option<Self> {
        // Every finite double is a whole multiple of 2^-1074.
        let whole = |value: f64| {
            let (fraction, exponent) = libm::frexp(value);
            BigInt::from(libm::ldexp(fraction, 53) as i64) << (exponent + 1074) as u32
        };
        let valid = numerator.is_finite() && denominator.is_finite() && denominator != 0.0;
        valid.then(|| Self((whole(numerator) << (POINT + shift)) / whole(denominator)))
    }

    /// `2^shift / (2 pi)`, for a shift of up to 64.
    pub fn per_turn(shift: u32) -> Self {
        // Machin's formula, pi / 4 = 4 atan(1/5) - atan(1/239), to twice the bits that we keep.
        let one = BigInt::from(1) << (2 * POINT);
        let atan_of_inverse = |n: i32| {
            let powers = std::iter::successors(Some(&one / n), |power| Some(power / (-n * n)));
            (0..POINT / 2).zip(powers).map(|(k, power)| power / (2 * k + 1)).sum::<BigInt>()
        };
        let turn = atan_of_inverse(5) * 32 - atan_of_inverse(239) * 8;
        Self((one << (POINT + shift)) / turn)
    }

    /// The bound of what [`apply`](Self::apply) gives for values in `bound`.
    pub fn bound(&self, bound: Bound) -> Result<Bound> {
        let ends = [bound.low(), bound.high()].map(|end| i128::try_from(self.times(end)));
        let [Ok(first), Ok(second)] = ends else {
            return Err(Error::Overflow(
                "the product with this constant is far beyond any format".into(),
            ));
        };
        Bound::between(first.min(second), first.max(second))?.plus(Bound::between(-2, 2)?)
    }

    /// Shares in `ring` of `x` times the factor. Each party scales its own part of the lifted value,
    /// and one COT takes off the wrap.
    pub async fn apply<V: Word>(
        &self,
        party: &mut Party,
        x: &Shares,
        bound: Bound,
        ring: Ring<V>,
    ) -> Result<Shares<V>> {
        let lift = Lift::new(party, x, bound).await?;
        let (offset, size) =
            (low_bits(self.times(lift.own_offset())), low_bits(self.times(x.ring().size())));
        let wrapped = lift.wrap_times(party, ring, |_| V::of(size as i128))?;

        let (whole, fraction) = (low_bits(&self.0 >> POINT), low_bits(self.0.clone()));
        let own = lift.words().iter().map(|&word| {
            let word = u128::from(word);
            let rest = word * (fraction >> 64)
                + ((word * (fraction & u128::from(u64::MAX))) >> 64)
                + (1 << 63);
            V::of(word.wrapping_mul(whole).wrapping_add(rest >> 64).wrapping_add(offset) as i128)
        });
        Shares::wrapping(ring, own.collect()).minus(&wrapped.await?)
    }

    /// The nearest integer to `value` times the factor.
    fn times(&self, value: i128) -> BigInt {
        (&self.0 * value + (BigInt::from(1) << (POINT - 1))) >> POINT
    }
}

fn low_bits(value: BigInt) -> u128 {
    u128::try_from(value & BigInt::from(u128::MAX)).unwrap_or_default()
}
