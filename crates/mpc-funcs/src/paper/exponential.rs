//! Algorithms 4 and 5: `a^x` and `e^-x`.

use std::f64::consts::{LN_2, LOG2_E};

use super::{Factor, Separable, product_over_bits};
use crate::approx::{self, two_to};
use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Ring, Shares};
use crate::{Error, Format, Party, Result};

/// The paper's α: the exponent's ring has this many integer bits.
pub(crate) const INTEGER_BITS: u32 = 3;

/// `e^-x` counts as 0 once it is below this many units of the result.
const NEGLIGIBLE: f64 = 1.5;

/// `e^(rate * x)`, computed as a constant times `e^(|rate| * z)` for a small signed `z`.
#[derive(Debug)]
pub(crate) struct Exponential {
    terms: Separable,
    input: Bound,
    /// `z = sign * x + offset`, in the ring `narrow`.
    sign: i128,
    offset: i128,
    narrow: Ring,
    /// The input from which the result is 0.
    cut_off: Option<i128>,
    frac: u32,
    pub result: Bound,
}

impl Exponential {
    /// Algorithm 4: `e^(log_base * x)` for `-4 <= x < 4`.
    pub fn power(format: Format, input: Bound, log_base: f64) -> Result<Self> {
        let half = 1 << (format.frac() + INTEGER_BITS - 1);
        if !Bound::between(-half, half - 1)?.contains(input) {
            let range = format.show(input);
            return Err(Error::Domain(format!(
                "the paper's exponential needs -4 <= x < 4, not {range}; use the fast profile"
            )));
        }
        let offset = if log_base < 0.0 { -1 } else { 0 };
        Self::new(format, input, log_base, (offset, INTEGER_BITS), format.frac())
    }

    /// Algorithm 5: `e^-x` for `x >= 0`, with `frac` fraction bits.
    pub fn decay(format: Format, input: Bound, frac: u32) -> Result<Self> {
        let mut integer_bits = INTEGER_BITS;
        while libm::exp(f64::from(frac) * LN_2 - two_to(integer_bits)) > NEGLIGIBLE {
            integer_bits += 1;
        }
        let cut_off = 1 << (format.frac() + integer_bits);
        let whole = Self::new(format, input, -1.0, (cut_off / 2 - 1, integer_bits), frac)?;
        Ok(Self { cut_off: (input.high() >= cut_off).then_some(cut_off), ..whole })
    }

    fn new(
        format: Format,
        input: Bound,
        rate: f64,
        (offset, integer_bits): (i128, u32),
        frac: u32,
    ) -> Result<Self> {
        let narrow = Format::new(format.frac() + integer_bits, format.frac())
            .ok()
            .filter(|narrow| narrow.bits() < 64);
        let narrow = narrow.ok_or_else(|| {
            Error::Precision("the paper's exponential has no room for so many fraction bits".into())
        })?;
        let (growth, one) = (rate.abs() * two_to(integer_bits), format.one());
        let steps: Vec<_> = (0..narrow.bits())
            .map(|bit| [libm::exp(rate.abs() * two_to(bit) / one), 0.0])
            .collect();
        let factor = |steps: Vec<_>| {
            Factor::of_share(
                move |share| product_over_bits(share, &steps)[0],
                1.0..=libm::exp(growth),
            )
        };

        // The constant for MW = 2 is tiny, and needs as many bits as the product that it scales.
        let (factor_frac, constant_frac) =
            (format.frac().max(6) - 2, frac + 1 + libm::ceil(2.0 * growth * LOG2_E) as u32);
        let constant = |wraps: f64| libm::exp(rate.abs() * (wraps - offset as f64 / one));
        let terms = Separable::new(narrow, factor_frac, constant_frac).term(
            factor(steps.clone()),
            factor(steps),
            constant,
        )?;

        let peak = [input.low(), input.high()]
            .map(|end| libm::exp(rate * end as f64 / one))
            .into_iter()
            .fold(0.0, f64::max);
        let result =
            approx::reach([0.0, peak * two_to(frac) * (1.0 + 1.1 / two_to(factor_frac))], 1.3, 0)?;
        let sign = if rate < 0.0 { -1 } else { 1 };
        Ok(Self { terms, input, sign, offset, narrow: narrow.ring(), cut_off: None, frac, result })
    }

    pub async fn evaluate(&self, party: &mut Party, x: &Shares, out: Ring) -> Result<Shares> {
        let (role, two_bits) = (party.role(), Ring::new(2)?);
        let spare =
            if x.ring() == self.narrow { self.narrow } else { Ring::new(self.narrow.bits() + 1)? };
        let z = mw::extend(party, x, self.input, spare)
            .await?
            .times_public(self.sign)
            .plus_public(role, self.offset);
        let mw = match spare == self.narrow {
            true => mw::mw(party, &z, Bound::signed(spare), two_bits).await?,
            false => mw::mw_by_conversion(party, &z, self.narrow, two_bits).await?,
        };
        let y = self
            .terms
            .evaluate(party, &z.reduced(self.narrow)?, &mw, self.frac, (self.result, out))
            .await?;

        let Some(cut_off) = self.cut_off else { return Ok(y) };
        let near = mw::at_least(party, x, self.input, Threshold::exact(cut_off)).await?.not(role);
        prims::mux(party, &near, &y).await
    }
}
