//! Sine and cosine.
//!
//! Each party turns its share into a fraction of a turn. From then on a wrap is a whole turn and
//! does no harm, and `sin(a + b) = sin a cos b + cos a sin b` takes two private products.

use std::f64::consts::{SQRT_2, TAU};

use crate::approx::{
    self, Basis, FactorSum, Operands, Precision, Series, TOLERANCE, UnitFactor, two_to,
};
use crate::constant::RealFactor;
use crate::mw::{self, Bound};
use crate::prims::{Ring, Secret, Shares};
use crate::protocol::Protocol;
use crate::{Error, Fixed, Party, Profile, Result, cache, paper};

/// An angle has this many more fraction bits, in turns, than the format has.
const TURN_GUARD: u32 = 11;

/// The lead's series may lose this much of the result's unit to trimming and to doubles.
const SERIES_ERROR: f64 = 1.0 / 4.0;

/// Points are evaluated this many at a time, which stay in cache.
const TILE: usize = 128;

/// The sine of an angle that is this many quarter turns ahead of `x`.
pub(crate) struct Sine(pub i128);

impl Protocol for Sine {
    async fn apply(&self, party: &mut Party, x: &Fixed, name: &str) -> Result<Fixed> {
        wave(party, x, name, self.0).await
    }
}

async fn wave(party: &mut Party, x: &Fixed, operation: &str, quarter_turns: i128) -> Result<Fixed> {
    Precision::Double.require(operation, x.format.one())?;
    if party.profile() == Profile::Paper {
        return paper::sine::wave(party, x, operation, quarter_turns).await;
    }
    let frac = x.format.frac();
    let (wave, bound) = (&*cache::planned(frac, || Wave::new(frac))?, x.bound);
    x.by_rows(party, operation, 1, wave.bound.rounded(wave.guard), |mut party, x| async move {
        let turns = wave.per_turn.apply(&mut party, &x, bound, wave.turns).await?;
        let turns = turns.plus_public(party.role(), quarter_turns * wave.turns.size() / 4);
        let sine = wave.sine(&mut party, &turns).await?;
        mw::round(&mut party, &sine, wave.bound, wave.guard, x.ring()).await
    })
    .await
}

struct Wave {
    per_turn: RealFactor,
    turns: Ring,
    /// The lead's sine and cosine, in the unit of the result.
    known: [Series; 2],
    /// Its peer's cosine and sine.
    products: FactorSum,
    guard: u32,
    bound: Bound,
}

impl Wave {
    fn new(frac: u32) -> Result<Self> {
        let one = two_to(frac);
        let error = |guard: u32, bits: u32| {
            let angle = RealFactor::ERROR * TAU / two_to(TURN_GUARD);
            // |sin a| + |cos a| is at most the root of 2, and so is |sin b| + |cos b|.
            let levels = SQRT_2 * one * (UnitFactor::level_error(true, bits) + two_to(-47));
            angle
                + levels
                + (SQRT_2 * (0.5 + SERIES_ERROR) + 2.0 * UnitFactor::rounding_error(bits))
                    / two_to(guard)
        };
        let widths = (2..16).flat_map(|guard| (frac + 1..frac + 10).map(move |bits| (guard, bits)));
        let cheapest = widths
            .filter(|&(guard, bits)| error(guard, bits) <= TOLERANCE)
            .min_by_key(|(guard, bits)| bits * (frac / 2 + guard + 6));
        let (guard, bits) = cheapest
            .ok_or_else(|| Error::Precision("the sine has too many fraction bits".into()))?;

        let [sine, cosine] =
            [libm::sin, libm::cos].map(|wave| Series::fit(|turns: f64| wave(TAU * turns)));
        let bound = approx::reach([-one, one], TOLERANCE, guard)?;
        let known = approx::reach([-one, one], 1.0, guard)?;
        let factors = [&cosine, &sine].map(|wave| (UnitFactor::new(wave, true, bits), known));
        Ok(Self {
            per_turn: RealFactor::per_turn(TURN_GUARD),
            turns: Ring::new(frac + TURN_GUARD)?,
            known: [&sine, &cosine]
                .map(|wave| wave.scaled(two_to(frac + guard)).trimmed(SERIES_ERROR / 2.0)),
            products: FactorSum::new(factors.into(), Ring::new(bound.lift_bits())?)?,
            guard,
            bound,
        })
    }

    async fn sine(&self, party: &mut Party, turns: &Shares) -> Result<Shares> {
        let terms = self
            .known
            .iter()
            .map(|known| known.0.len())
            .chain(self.products.factors.iter().map(UnitFactor::terms))
            .max();
        let mut operands = [(); 2].map(|()| Secret::zeros(turns.len()));
        for (tile, angles) in turns.words().chunks(TILE).enumerate() {
            let basis = Basis::<f64>::new(angles, self.turns.bits(), terms.unwrap_or(0));
            for (term, operands) in operands.iter_mut().enumerate() {
                let operands = &mut operands[tile * TILE..][..angles.len()];
                match party.leads() {
                    true => basis.round(&self.known[term], operands),
                    false => self.products.factors[term].levels(&basis, operands),
                }
            }
        }
        let operands = Operands::from(Vec::from(operands));
        let products = self.products.start(party, turns.len(), &operands)?;
        self.products.finish(party, products, &operands).await
    }
}
