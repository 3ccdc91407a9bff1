//! Rows of a table, at one party's indices.

use super::operand::Operand;
use crate::mw::{self, Indices};
use crate::prims::Ring;
use crate::{Error, Fixed, Party, Result};

/// The rows of `table` at `indices`, one after another: exactly, with the table's format and range.
/// The table's owner learns nothing of the indices, and theirs nothing of the table.
///
/// ```
/// use mpc_funcs::{Config, Format, Indices, Private, Role, lookup, run_local};
///
/// let format = Format::new(32, 12)?;
/// let [rows, _] = run_local(Config::default(), async |party| {
///     let (tokens, table) = match party.role() {
///         Role::Zero => (Indices::new(&[2, 0], 3)?, Private::of_peer(6, format, 0.0..=8.0)?),
///         Role::One => (Indices::of_peer(2, 3), Private::new(&[1., 2., 3., 4., 5., 6.], format, 0.0..=8.0)?),
///     };
///     lookup(party, &tokens, &table).await?.reveal(party).await
/// })?;
/// assert_eq!(rows, [5.0, 6.0, 1.0, 2.0]);
/// # Ok::<(), mpc_funcs::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Parameter`] if the table does not make the indices' number of rows, or that is 0.
/// [`Error::Ot`] if the connection fails or the parties disagree.
pub async fn lookup<'a>(
    party: &mut Party,
    indices: &Indices,
    table: impl Into<Operand<'a>>,
) -> Result<Fixed> {
    let table = table.into();
    let (&Fixed { format, bound, .. }, len, rows) =
        (table.fixed(), table.fixed().len(), indices.rows());
    if rows == 0 || !len.is_multiple_of(rows) {
        return Err(Error::Parameter(format!("{len} values do not make a table of {rows} rows")));
    }
    let description = format!("function=lookup {}", table.describe(party));
    let party = &mut *party.about(&description);

    // Each bit of the ring costs far more in the product than a wrap does afterwards.
    let narrow = Ring::new((bound.roomy_bits() - 1).max(1))?;
    let selected = mw::select_rows(party, indices, table.factor(), len / rows, narrow).await?;
    let shares = mw::extend(party, &selected, bound, format.ring()).await?;
    Ok(Fixed::agreed(party, shares, format, bound))
}
