//! The general method: functions for which `F(a + b + c)` is a sum of products `f(a) g(b) h(c)`.

use std::fmt;
use std::ops::RangeInclusive;

use crate::approx::two_to;
use crate::mw::{self, Bound};
use crate::prims::{self, Ring, Secret, Shares, Word};
use crate::{Error, Fixed, Format, Party, Result, Role};

/// A function of one party's share, with a public range.
pub struct Factor {
    of_share: Box<dyn Fn(u64, Format) -> f64 + Send + Sync>,
    range: RangeInclusive<f64>,
}

impl Factor {
    /// `function` gets the share as a real from 0 to `2^(l - f)`, rounded if it has more than 53
    /// bits. A value outside `range` is moved to its nearer end.
    ///
    /// It runs on secrets, so where timing can be observed it must take constant time.
    pub fn new(
        function: impl Fn(f64) -> f64 + Send + Sync + 'static,
        range: RangeInclusive<f64>,
    ) -> Self {
        Self {
            of_share: Box::new(move |share, format| function(share as f64 / format.one())),
            range,
        }
    }

    pub(super) fn of_share(
        function: impl Fn(u64) -> f64 + Send + Sync + 'static,
        range: RangeInclusive<f64>,
    ) -> Self {
        Self { of_share: Box::new(move |share, _| function(share)), range }
    }
}

impl fmt::Debug for Factor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Factor").field("range", &self.range).finish_non_exhaustive()
    }
}

/// A protocol for `F(x) = sum of f(x0) g(x1) h(-MW L)`, from its terms.
///
/// The parties multiply `f` and `g`, tabulate the sum for each of the three values of MW, and look
/// the right one up. The error is below 1 ULP plus what rounding the factors costs.
///
/// ```
/// use mpc_funcs::paper::{Factor, Separable};
/// use mpc_funcs::{Config, Fixed, Format, run_local};
///
/// // 2^x on a ring whose shares run from 0 to 8.
/// let format = Format::new(15, 12)?;
/// let power = || Factor::new(libm::exp2, 1.0..=256.0);
/// let exp2 = Separable::new(format, 16, 32).term(power(), power(), libm::exp2)?;
///
/// let [y, _] = run_local(Config::paper(), async |party| {
///     let x = Fixed::public(party, &[-1.5], format)?;
///     exp2.apply(party, &x, Format::new(32, 12)?, 0.0..=16.0).await?.reveal(party).await
/// })?;
/// assert!((y[0] - 0.35355).abs() < 2.0 / 4096.0);
/// # Ok::<(), mpc_funcs::Error>(())
/// ```
#[derive(Debug)]
pub struct Separable {
    format: Format,
    factor_frac: u32,
    constant_frac: u32,
    groups: Vec<Group>,
}

/// Terms with the same `h`, which are summed before their one extension.
#[derive(Debug)]
struct Group {
    /// `h` for each value of MW.
    constants: [i128; 3],
    pairs: Vec<[(Factor, Bound); 2]>,
    sum: Bound,
}

impl Separable {
    /// No terms yet, for inputs in `format`. `f` and `g` will be rounded to `factor_frac` fraction
    /// bits, and `h` to `constant_frac`.
    pub fn new(format: Format, factor_frac: u32, constant_frac: u32) -> Self {
        Self { format, factor_frac, constant_frac, groups: Vec::new() }
    }

    /// Adds the term `f(x0) g(x1) h(-MW L)`. Both parties must get the same bits from `h`.
    pub fn term(mut self, f: Factor, g: Factor, h: impl Fn(f64) -> f64) -> Result<Self> {
        let encode = |value: f64, frac: u32, bits: u32| match libm::round(value * two_to(frac)) {
            raw if raw.abs() < two_to(bits) && frac < 124 => Ok(raw as i128),
            _ => Err(Error::Precision(format!(
                "a term needs the value {value} to {frac} fraction bits, which is beyond {bits} bits"
            ))),
        };
        let bounded = |factor: Factor| {
            let [low, high] = [factor.range.start(), factor.range.end()]
                .map(|&end| encode(end, self.factor_frac, 61));
            Bound::between(low?, high?).map(|bound| (factor, bound))
        };
        let pair = [bounded(f)?, bounded(g)?];
        let ring_size = two_to(self.format.bits() - self.format.frac());
        let [first, second, third] =
            [0.0, 1.0, 2.0].map(|mw| encode(h(-mw * ring_size), self.constant_frac, 123));
        let (constants, product) = ([first?, second?, third?], pair[0].1.times(pair[1].1)?);

        match self.groups.iter_mut().find(|group| group.constants == constants) {
            Some(group) => {
                group.sum = group.sum.plus(product)?;
                group.pairs.push(pair);
            }
            None => self.groups.push(Group { constants, pairs: vec![pair], sum: product }),
        }
        Ok(self)
    }

    /// `F(x)` in the format `output`. The caller vouches that the results lie in `range`.
    pub async fn apply(
        &self,
        party: &mut Party,
        x: &Fixed,
        output: Format,
        range: RangeInclusive<f64>,
    ) -> Result<Fixed> {
        if x.format != self.format {
            return Err(Error::Parameter(format!(
                "the terms are for {}, but the input has {}",
                self.format, x.format
            )));
        }
        let (input, bound) = (x.bound, output.bound_of(range)?);
        let digest = blake3::hash(format!("{self:?} {output:?} {bound}").as_bytes()).to_hex();
        let shares = party.batch(
            x.describe(&format!("separable terms={}", &digest[..16])),
            &x.shares,
            |mut party, x| async move {
                let mw = mw::mw(&mut party, &x, input, Ring::new(2)?).await?;
                self.evaluate(&mut party, &x, &mw, output.frac(), (bound, output.ring())).await
            },
        );
        let shares = shares.await?;
        Ok(Fixed::agreed(party, shares, output, bound))
    }

    /// The results with `frac` fraction bits, in a ring and within a bound.
    pub(super) async fn evaluate(
        &self,
        party: &mut Party,
        x: &Shares,
        mw: &Shares,
        frac: u32,
        (bound, out): (Bound, Ring),
    ) -> Result<Shares> {
        let shift = (self.factor_frac.saturating_mul(2).saturating_add(self.constant_frac))
            .checked_sub(frac)
            .filter(|_| !self.groups.is_empty());
        let shift = shift.ok_or_else(|| {
            Error::Parameter(
                "there are no terms, or they have fewer fraction bits than the result".into(),
            )
        })?;
        let needed = shift + bound.roomy_bits().min(out.bits());
        if needed > Ring::<u128>::MAX_BITS {
            return Err(Error::Precision(format!(
                "the paper's method would need a ring of {needed} bits here; use the fast profile"
            )));
        }
        let exact =
            self.groups.iter().map(|group| group.bits() + group.constant_bits()).max().unwrap_or(0);
        let wide = Ring::<u128>::of(exact.max(needed).min(Ring::<u128>::MAX_BITS).min(shift + 64))?;

        let mut table = vec![Shares::constant(party.role(), wide, 0, x.len()); 3];
        for group in &self.groups {
            let sum = in_narrowest_word!(group.bits(), extended_sum(party, self, group, x, wide))?;
            for (row, &constant) in table.iter_mut().zip(&group.constants) {
                *row = (&*row + &sum * constant)?;
            }
        }
        // Shifting each share loses from 0 to 2, and adding 1 centres that.
        let narrow = Ring::new(wide.bits() - shift)?;
        let shorten = |row: &Shares<u128>| {
            row.map(narrow, |word| (word >> shift).low()).plus_public(party.role(), 1)
        };
        let table: Vec<_> = table.iter().map(shorten).collect();
        let result = prims::lookup_shared(party, mw, &table).await?;
        match out.bits() <= narrow.bits() {
            true => result.reduced(out),
            false => mw::extend(party, &result, bound, out).await,
        }
    }
}

impl Group {
    fn bits(&self) -> u32 {
        self.pairs
            .iter()
            .map(|[f, g]| f.1.signed_bits() + g.1.signed_bits())
            .fold(self.sum.roomy_bits(), u32::max)
    }

    fn constant_bits(&self) -> u32 {
        self.constants
            .iter()
            .map(|constant| 129 - constant.unsigned_abs().leading_zeros())
            .fold(0, u32::max)
    }
}

/// The sum of a group's products `f(x0) g(x1)`, in the ring `wide`.
async fn extended_sum<W: Word>(
    party: &mut Party,
    terms: &Separable,
    group: &Group,
    x: &Shares,
    wide: Ring<u128>,
) -> Result<Shares<u128>> {
    let (role, ring, unit) =
        (party.role(), Ring::<W>::of(group.bits())?, two_to(terms.factor_frac));
    let mut sum = Shares::constant(role, ring, 0, x.len());
    for pair in &group.pairs {
        // A cross term takes unsigned values, so a factor that can be negative is raised first.
        let offsets = pair.each_ref().map(|(_, bound)| bound.low().min(0));
        let (factor, bound) = &pair[role.index()];
        let encode = |&share: &u64| {
            let value = ((factor.of_share)(share, terms.format) * unit)
                .max(bound.low() as f64)
                .min(bound.high() as f64);
            (value - offsets[role.index()] as f64 + 0.5) as i64 as u64
        };
        let raised: Secret<u64> = x.words().iter().map(encode).collect();
        let widths = [Ring::new(pair[0].1.signed_bits())?, Ring::new(pair[1].1.signed_bits())?];
        let product = prims::cross_term(party, &raised, widths, ring).await?;

        let own = Shares::wrapping(ring, raised.iter().map(|&value| W::of(value.into())).collect());
        let correction = own
            .times_public(offsets[1 - role.index()])
            .plus_public(role, offsets[Role::Zero.index()] * offsets[Role::One.index()]);
        sum = (sum + product + correction)?;
    }
    mw::extend(party, &sum, group.sum, wide).await
}
