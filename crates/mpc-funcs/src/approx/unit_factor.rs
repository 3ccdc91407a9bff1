//! Multiplying by a private factor between -1 and 1, without a double-width product.
//!
//! Party 1 knows the factor, and picks the nearest of `2^bits` evenly spaced levels. Party 0 knows
//! the other operand, and offers each bit's partial product already rounded to the result's unit.

use super::{Basis, Series, two_to};
use crate::mw::{Bound, Lift};
use crate::ot::kernel::vectorised;
use crate::ot::{self, Correlation, Pending, Term};
use crate::prims::{Ring, Secret, Shares, Word};
use crate::{Party, Result};

/// The last terms of a factor's series may cost this fraction of the distance between two levels.
const TRIM: f64 = 1.0 / 128.0;

/// A public function of party 1's position, with values from 0 to 1 or from -1 to 1.
#[derive(Clone, Debug)]
pub(crate) struct UnitFactor {
    /// The number of the nearest level.
    level: Series,
    bits: u32,
    signed: bool,
}

impl UnitFactor {
    pub fn new(factor: &Series, signed: bool, bits: u32) -> Self {
        let mut level = factor.scaled(two_to(bits) / if signed { 2.0 } else { 1.0 });
        level.0[0] += if signed { two_to(bits) / 2.0 } else { 0.0 } - 0.5;
        Self { level: level.trimmed(TRIM), bits, signed }
    }

    /// The greatest distance between a factor and its level.
    pub fn level_error(signed: bool, bits: u32) -> f64 {
        (0.5 + TRIM) * if signed { 2.0 } else { 1.0 } / two_to(bits)
    }

    /// The greatest error, in the result's unit, from rounding the partial products of
    /// [`times_known`](Self::times_known). Each bit's error is centred, so it counts a quarter.
    pub fn rounding_error(bits: u32) -> f64 {
        f64::from(bits) / 4.0 + 0.5
    }

    pub fn bits(&self) -> u32 {
        self.bits
    }

    pub fn terms(&self) -> usize {
        self.level.0.len()
    }

    /// The level at each point of `basis`.
    pub fn levels(&self, basis: &Basis, out: &mut [u64]) {
        basis.round(&self.level, out);
        // A factor at either end may round to one level beyond.
        for level in out {
            let raised = level.plus(*level >> 63);
            *level = raised - (raised >> self.bits);
        }
    }

    /// Starts on shares of `known * factor`. Party 0 passes what it knows, in two's complement and
    /// below 2^61, and party 1 its levels. Costs `bits` COTs of the ring's width.
    pub fn times_known(
        &self,
        party: &Party,
        own: Secret<u64>,
        ring: Ring,
    ) -> Result<Pending<'static, Shares>> {
        let (lane, bits) = (party.lane()?, self.bits);
        let shape =
            Correlation::new(own.len(), vec![Term { width: ring.bits(), shift: 0 }; bits as usize]);
        if !party.leads() {
            let product = lane.receive_correlated(shape, own);
            return Ok(Box::pin(async move { Ok(Shares::wrapping(ring, product.await?)) }));
        }

        // Level q is (2q + 1) / 2^(bits + 1), or twice that less 1. As a sum over the bits c of q,
        // that is 1/2 or 0, plus (c - 1/2) times the bit's weight.
        let doubling = u32::from(self.signed);
        let partial = move |known: u64, bit: u32| {
            ((((known as i64) << doubling >> (bits - 1 - bit)) + 1) >> 1) as u64
        };
        let mut rest = if self.signed { Secret::zeros(own.len()) } else { own.clone() };
        vectorised(
            #[inline(always)]
            || {
                for bit in 0..bits {
                    rest.iter_mut()
                        .zip(&*own)
                        .for_each(|(rest, &known)| *rest = rest.minus(partial(known, bit)));
                }
            },
        );
        let chosen = lane.send_correlated(shape, move |bit, cells, out: &mut [u64]| {
            vectorised(
                #[inline(always)]
                || {
                    out.iter_mut()
                        .zip(&own[cells])
                        .for_each(|(out, &known)| *out = partial(known, bit as u32))
                },
            );
        });
        Ok(Box::pin(async move {
            rest.iter_mut()
                .zip(&*chosen.await?)
                .for_each(|(rest, &share)| *rest = share.plus((*rest as i64 >> 1) as u64));
            Ok(Shares::wrapping(ring, rest))
        }))
    }

    /// Starts on shares of `x * 2^shift * factor`, where `bound` leaves half of `x`'s ring free.
    /// Only party 1's `levels` count. Costs one more COT than [`times_known`](Self::times_known),
    /// and errs by half a unit more.
    pub async fn times_shared(
        &self,
        party: &mut Party,
        (x, bound): (&Shares, Bound),
        shift: u32,
        levels: &[u64],
        ring: Ring,
    ) -> Result<Pending<'static, Shares>> {
        let lift = Lift::new(party, x, bound).await?;
        let (words, size, offset) =
            (lift.words(), x.ring().size() as i64, lift.own_offset() as u64);
        let (point, centre) =
            (self.bits + u32::from(!self.signed), i64::from(self.signed) << self.bits);
        let times = |index: usize, wrap: i64| {
            let (part, factor) =
                ((words[index] as i64 - wrap) << shift, 2 * levels[index] as i64 + 1 - centre);
            ((i128::from(part) * i128::from(factor) + (1 << point >> 1)) >> point) as u64
        };

        let (operand, local) = match party.leads() {
            true => (
                words.iter().map(|word| word.plus(offset) << shift).collect(),
                Secret::zeros(x.len()),
            ),
            false => (levels.to_vec().into(), (0..x.len()).map(|index| times(index, 0)).collect()),
        };
        let wrapped =
            lift.wrap_times(party, ring, |index| times(index, size).minus(local[index]))?;
        let parts = [self.times_known(party, operand, ring)?, wrapped];
        Ok(Box::pin(async move {
            let mut sum = local;
            for part in ot::all(parts).await? {
                sum.iter_mut().zip(part.words()).for_each(|(sum, &word)| *sum = sum.plus(word));
            }
            Ok(Shares::wrapping(ring, sum))
        }))
    }
}
