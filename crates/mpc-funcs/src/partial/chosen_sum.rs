//! Shares of a sum of values that the lead offers and its peer chooses among, a COT for each.
//!
//! A summand costs as many bits as its ring has, and most partial products are far smaller than
//! their sum. So summands of like size form a *tier*, which is summed in the narrowest ring that
//! holds it and then lifted into the sum's ring by one more COT.

use std::ops::Range;

use crate::mw::{Bound, Lift};
use crate::ot::kernel::vectorised;
use crate::ot::{self, Correlation, Pending, Term};
use crate::prims::{Ring, Secret, Shares, Word};
use crate::{Party, Result};

/// What a COT is taken to cost, in bits: its share of Ferret's traffic, and as much again for time.
pub(crate) const COT_BITS: f64 = 2.0;

/// **Tuning:** the passes over the data that lifting a tier takes, as bits of traffic.
const LIFT_BITS: f64 = 8.0;

/// The most terms that one correlation has.
const LARGEST_TIER: usize = 64;

/// A value in `offered`, times `2^shift`, that counts where bit `bit` of the peer's word `word` is set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Summand {
    pub word: usize,
    pub bit: u32,
    pub offered: Bound,
    pub shift: u32,
}

impl Summand {
    /// What it can add to the sum, before its shift.
    fn ends(&self) -> [i128; 2] {
        [self.offered.low().min(0), self.offered.high().max(0)]
    }

    /// The distance between those ends, after the shift.
    fn span(&self) -> f64 {
        let [low, high] = self.ends();
        libm::ldexp((high - low) as f64, self.shift as i32)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ChosenSum {
    tiers: Vec<Tier>,
    /// The width of the sum's ring.
    bits: u32,
    /// In bits per value, with COTs at [`COT_BITS`].
    pub cost: f64,
}

#[derive(Clone, Debug)]
struct Tier {
    summands: Vec<Summand>,
    /// The tier's ring holds the bits from `base` up to `top` of the sum's.
    base: u32,
    top: u32,
    /// The bound of its sum, unless its ring reaches the top of the sum's and needs no lift.
    lifted: Option<Bound>,
}

impl ChosenSum {
    /// The cheapest tiers for a sum modulo `2^bits`.
    pub fn new(mut summands: Vec<Summand>, bits: u32) -> Result<Self> {
        summands.retain(|summand| summand.shift < bits && summand.span() > 0.0);
        summands.sort_by(|a, b| a.span().total_cmp(&b.span()));
        let spans: Vec<_> = summands.iter().map(Summand::span).collect();

        // For the first `end` summands: the least cost, and the start and the top of the last tier.
        let mut best = vec![(0.0, 0, 0)];
        for end in 1..=summands.len() {
            let (mut span, mut base, mut shifts) = (0.0, u32::MAX, 0);
            let mut cheapest = (f64::MAX, 0, 0);
            for start in (end.saturating_sub(LARGEST_TIER)..end).rev() {
                span += spans[start];
                base = base.min(summands[start].shift);
                shifts += summands[start].shift;
                let count = (end - start) as u32;
                // One bit above the span leaves half the ring free. The margin is for the doubles.
                let own = libm::frexp(span * (1.0 + 1e-12)).1 as u32 + 1;
                for top in [bits, own.min(bits)] {
                    let lift = if top < bits {
                        f64::from(bits - top + 1) + COT_BITS + LIFT_BITS
                    } else {
                        0.0
                    };
                    let terms = f64::from(count * (top + 1)) - f64::from(shifts);
                    let cost = best[start].0 + terms + f64::from(count) * COT_BITS + lift;
                    if cost < cheapest.0 {
                        cheapest = (cost, start, top);
                    }
                }
            }
            best.push(cheapest);
        }

        let (cost, mut tiers) = (best[summands.len()].0, Vec::new());
        while !summands.is_empty() {
            let (_, start, top) = best[summands.len()];
            tiers.push(Tier::new(summands.split_off(start), top, bits)?);
        }
        Ok(Self { tiers, bits, cost })
    }

    /// The lead's side. `offered(summand, values, out)` writes that summand for a range of the `len`
    /// values. It is not called before [`Started::finish`].
    pub fn offer<'a, V: Word>(
        &'a self,
        party: &Party,
        len: usize,
        offered: impl Fn(Summand, Range<usize>, &mut [V]) + Copy + Send + 'a,
    ) -> Result<Started<'a, V>> {
        let lane = party.lane()?;
        let start = |tier: &'a Tier| {
            lane.send_correlated(tier.shape(len), move |term, values, out| {
                offered(tier.summands[term], values, out)
            })
        };
        Ok(Started { sum: self, len, tiers: self.tiers.iter().map(start).collect() })
    }

    /// The peer's side. Each of its `words` has `len` values.
    pub fn choose<V: Word>(
        &self,
        party: &Party,
        len: usize,
        words: &[Secret<u64>],
    ) -> Result<Started<'_, V>> {
        let lane = party.lane()?;
        let start =
            |tier: &Tier| lane.receive_correlated(tier.shape(len), tier.choices(len, words));
        Ok(Started { sum: self, len, tiers: self.tiers.iter().map(start).collect() })
    }
}

impl Tier {
    fn new(summands: Vec<Summand>, top: u32, bits: u32) -> Result<Self> {
        let base = summands.iter().map(|summand| summand.shift).min().unwrap_or(0);
        let add = |sum: Bound, summand: &Summand| {
            let [low, high] = summand.ends();
            sum.plus(Bound::between(low, high)?.scaled(1 << (summand.shift - base))?)
        };
        let lifted = (top < bits).then(|| summands.iter().try_fold(Bound::between(0, 0)?, add));
        Ok(Self { lifted: lifted.transpose()?, summands, base, top })
    }

    fn shape(&self, len: usize) -> Correlation {
        let term = |summand: &Summand| Term {
            width: self.top - summand.shift,
            shift: summand.shift - self.base,
        };
        Correlation::new(len, self.summands.iter().map(term))
    }

    /// The bit of each summand, side by side.
    fn choices(&self, len: usize, words: &[Secret<u64>]) -> Secret<u64> {
        let mut choices = Secret::<u64>::zeros(len);
        vectorised(
            #[inline(always)]
            || {
                for (term, summand) in self.summands.iter().enumerate() {
                    for (choice, word) in choices.iter_mut().zip(&*words[summand.word]) {
                        *choice |= (word >> summand.bit & 1) << term;
                    }
                }
            },
        );
        choices
    }
}

/// A sum whose choices are on their way.
pub(crate) struct Started<'a, V: Word> {
    sum: &'a ChosenSum,
    len: usize,
    tiers: Vec<Pending<'a, Secret<V>>>,
}

impl<V: Word> Started<'_, V> {
    /// Takes one flight for the offers, and one for the lifts.
    pub async fn finish(self, party: &mut Party) -> Result<Shares<V>> {
        let Self { sum: ChosenSum { tiers, bits, .. }, len, tiers: started } = self;
        let (mut sum, mut wraps, mut tops) = (Secret::<V>::zeros(len), Vec::new(), Vec::new());
        for (tier, words) in tiers.iter().zip(ot::all(started).await?) {
            let Some(bound) = tier.lifted else {
                add_shifted(&mut sum, &words, V::ZERO, tier.base);
                continue;
            };
            let shares = Shares::wrapping(Ring::of(tier.top - tier.base)?, words);
            let lift = Lift::new(party, &shares, bound).await?;
            add_shifted(&mut sum, lift.words(), V::of(lift.own_offset()), tier.base);
            wraps.push(lift.wrap_times(party, Ring::of(bits - tier.top)?, |_| V::of(-1))?);
            tops.push(tier.top);
        }
        for (wrap, top) in ot::all(wraps).await?.iter().zip(tops) {
            add_shifted(&mut sum, wrap.words(), V::ZERO, top);
        }
        Ok(Shares::wrapping(Ring::of(*bits)?, sum))
    }
}

fn add_shifted<V: Word>(sum: &mut [V], words: &[V], offset: V, shift: u32) {
    vectorised(
        #[inline(always)]
        || {
            for (sum, word) in sum.iter_mut().zip(words) {
                *sum = sum.plus(word.plus(offset) << shift);
            }
        },
    );
}
