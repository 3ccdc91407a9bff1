//! Operands held in every way, and the check of a product against its exact results.

use mpc_funcs::{Fixed, Format, Operand, Party, Private, Product, Result, Role};

use crate::sample::*;

/// Who holds an operand: one party, or both as shares.
pub type Owner = Option<Role>;

const OWNERS: [Owner; 3] = [None, Some(Role::Zero), Some(Role::One)];

/// Each pair of owners.
pub fn all_owners() -> impl Iterator<Item = [Owner; 2]> + Clone {
    OWNERS.into_iter().flat_map(|x| OWNERS.map(|y| [x, y]))
}

#[derive(Clone)]
pub struct Values {
    pub format: Format,
    pub range: Range,
    pub raw: Vec<i64>,
}

pub enum Held {
    Shared(Fixed),
    Private(Private),
}

impl Values {
    pub fn uniform(format: Format, range: Range, len: usize) -> Self {
        Self { format, raw: uniform(&range, len, *range.end() as u64), range }
    }

    pub fn held(&self, party: &Party, owner: Owner) -> Held {
        let Self { format, range, raw } = self;
        let reals = format.decode(*range.start())..=format.decode(*range.end());
        let values: Vec<_> = raw.iter().map(|&raw| format.decode(raw)).collect();
        match owner {
            None => Held::Shared(share(party, *format, range, raw)),
            Some(owner) if owner == party.role() => {
                Held::Private(Private::new(&values, *format, reals).unwrap())
            }
            Some(_) => Held::Private(Private::of_peer(raw.len(), *format, reals).unwrap()),
        }
    }
}

impl<'a> From<&'a Held> for Operand<'a> {
    fn from(held: &'a Held) -> Self {
        match held {
            Held::Shared(shared) => shared.into(),
            Held::Private(private) => private.into(),
        }
    }
}

pub fn matrix_products(
    [batch, rows, inner, columns]: [usize; 4],
    x: &[i64],
    y: &[i64],
) -> Vec<i128> {
    let entry = |at: usize| {
        let (matrix, row, column) = (at / columns / rows, at / columns, at % columns);
        let term = |l| {
            i128::from(x[row * inner + l]) * i128::from(y[(matrix * inner + l) * columns + column])
        };
        (0..inner).map(term).sum()
    };
    (0..batch * rows * columns).map(entry).collect()
}

/// Runs a product and holds it to the exact results, to below 1 ULP: so to equality if it is unrounded.
/// Tells whether it went by RLWE, which takes a few COTs for each operand and result where OT takes
/// several for each term.
pub async fn check(
    party: &mut Party,
    product: &Product,
    [x, y]: [&Values; 2],
    owners: [Owner; 2],
    exact: &[i128],
) -> Result<bool> {
    let (left, right) = (x.held(party, owners[0]), y.held(party, owners[1]));
    let cost = party.cost(async |party| product.apply(party, &left, &right).await).await?;
    let result = product.apply(party, &left, &right).await?;

    let (from, to) = (x.format.frac() + y.format.frac(), result.format().frac());
    let (gained, lost) = (to.saturating_sub(from), from.saturating_sub(to));
    let values = open(party, &result).await?;
    assert_eq!(values.len(), exact.len());
    for (at, (&value, exact)) in values.iter().zip(exact).enumerate() {
        let error = (i128::from(value) << lost).abs_diff(exact << gained);
        assert!(error < 1 << lost, "{product:?} {owners:?}: result {at} is off by {error}");
    }
    Ok(cost.cots() < (x.raw.len() + y.raw.len() + 4 * exact.len()) as u64 + 1)
}
