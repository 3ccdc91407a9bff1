//! Choosing how to multiply, from public shapes and bounds.

use mpc_rlwe::{Plan, Shape};

use super::factor::{Factor, Side};
use super::indices::Indices;
use super::{encrypted, transferred};
use crate::prims::{self, Secret, Word};
use crate::{Error, Party, Profile, Result, Ring, Shares};

/// A batch of matrix products or a convolution of `x` and `y`, exactly, modulo the size of `ring`.
///
/// It runs on OT or RLWE, whichever costs less. RLWE's traffic grows with the square root of the
/// multiply-adds, with the ring's width, and with that of a private operand's bound. Its keys are sent
/// once on a connection. The paper's profile, and any call inside [`Party::batch`], stay on OT.
///
/// ```
/// use mpc_mw::{Bound, Config, Factor, Ring, Shape, Shares, linear_product, prims, run_local};
///
/// let [product, _] = run_local(Config::default(), async |party| {
///     let (ring, bound) = (Ring::new(16)?, Bound::between(0, 9)?);
///     let own = Shares::new(ring, [vec![1, 2], vec![3, 4, 5, 6]][party.role().index()].clone())?;
///     let mut factors = [Factor::Own(&own, bound), Factor::Peers(bound)];
///     factors.rotate_left(party.role().index());
///     let product = linear_product(party, Shape::matrices(1, 1, 2, 2), factors[0], factors[1], ring).await?;
///     prims::reveal(party, &product).await
/// })?;
/// assert_eq!(product, [13, 16]);
/// # Ok::<(), mpc_mw::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Parameter`] if the shape is not valid or not that of the operands, and [`Error::Value`] if
/// one of this party's own values is outside its bound. [`Error::Ot`] if the connection fails or the
/// parties disagree.
pub async fn linear_product<V: Word>(
    party: &mut Party,
    shape: Shape,
    x: Factor<'_>,
    y: Factor<'_>,
    ring: Ring<V>,
) -> Result<Shares<V>> {
    let [left, right, _] = lengths(shape)?;
    let sides = [Side::new(party.role(), x, left)?, Side::new(party.role(), y, right)?];
    multiply(party, shape, sides, ring).await
}

/// The rows of `table`, of `columns` values each, at one party's indices: exactly, modulo the size of
/// `ring`. It is the [`linear_product`] of a matrix of zeros and ones, which is never written out.
///
/// # Errors
///
/// As [`linear_product`].
pub async fn select_rows<V: Word>(
    party: &mut Party,
    indices: &Indices,
    table: Factor<'_>,
    columns: usize,
    ring: Ring<V>,
) -> Result<Shares<V>> {
    let shape = Shape::matrices(1, indices.len(), indices.rows(), columns);
    let table = Side::new(party.role(), table, lengths(shape)?[1])?;
    multiply(party, shape, [Side::one_hot(party.role(), indices)?, table], ring).await
}

fn lengths(shape: Shape) -> Result<[usize; 3]> {
    shape.lengths().map_err(|fault| Error::Parameter(fault.into()))
}

/// A way to multiply: by OT unless it has a plan.
struct Route {
    shape: Shape,
    exchanged: bool,
    plan: Option<Plan>,
    cost: f64,
}

async fn multiply<V: Word>(
    party: &mut Party,
    shape: Shape,
    mut sides: [Side<'_, V>; 2],
    ring: Ring<V>,
) -> Result<Shares<V>> {
    let lengths = lengths(shape)?;
    prims::room_for::<V>(lengths[2])?;
    let mut result = Secret::zeros(lengths[2]);
    let description =
        format!("op=linear {shape} left={} right={} out={}", sides[0], sides[1], ring.bits());
    if lengths.contains(&0) {
        party.agree(&description).await?;
        return Ok(Shares::wrapping(ring, result));
    }

    if shape.is_padded() {
        sides[0].include_zero()?;
    }
    let Route { shape, exchanged, plan, .. } =
        Route::cheapest(party, shape, sides.each_ref(), ring);
    if exchanged {
        sides.reverse();
    }
    let ([left, right], party) = (&mut sides, &mut *party.about(&description));
    right.extend(party, ring).await?;
    match plan {
        None => transferred::multiply(party, shape, [left, right], ring, &mut result).await?,
        Some(plan) => {
            left.extend(party, ring).await?;
            encrypted::multiply(party, &plan, [left, right], ring, &mut result).await?;
        }
    }
    Ok(Shares::wrapping(ring, result))
}

impl Route {
    fn cheapest<V: Word>(
        party: &Party,
        shape: Shape,
        [x, y]: [&Side<'_, V>; 2],
        ring: Ring<V>,
    ) -> Self {
        let mut orders = vec![(shape, false, [x, y])];
        orders.extend(shape.exchanged().map(|shape| (shape, true, [y, x])));

        // Inside a batch the route may not depend on the number of rows, so OT goes by owners alone.
        let private_left = x.owner.is_some() && y.owner.is_none();
        let (shape, exchanged, sides) = orders[if private_left { orders.len() - 1 } else { 0 }];
        let cost = transferred::cost(shape, sides, ring) + extension(shape, sides, 1, ring);
        let mut best = Self { shape, exchanged, plan: None, cost };
        if party.profile() == Profile::Paper || party.lane().is_ok() {
            return best;
        }

        for (shape, exchanged, sides @ [_, right]) in orders {
            let (terms, peak) = match right.owner {
                Some(_) => (1.0, right.bound.peak() as u128),
                None => (2.0, u128::MAX),
            };
            let Some(plan) = Plan::cheapest(shape, ring.bits(), peak) else { continue };
            let cost = terms * plan.cost()
                + extension(shape, sides, 0, ring)
                + extension(shape, sides, 1, ring);
            if cost < best.cost {
                best = Self { shape, exchanged, plan: Some(plan), cost };
            }
        }
        best
    }
}

/// About how many bits it takes to extend one of the sides to `ring`.
fn extension<V: Word>(shape: Shape, sides: [&Side<'_, V>; 2], which: usize, ring: Ring<V>) -> f64 {
    let len = shape.lengths().map_or(0, |lengths| lengths[which]);
    match ring.bits().saturating_sub(sides[which].bits()) {
        0 => 0.0,
        gained => len as f64 * (f64::from(gained) + transferred::COT_BITS),
    }
}
