//! Division of a party's own word by a public integer.

use crate::Result;
use crate::mw::Divisor;
use crate::prims::Word;

/// Gives the quotient and remainder of a secret word plus a public constant, for a divisor of up to 2^63.
pub(crate) fn divider(
    divisor: u64,
    constant: i128,
) -> Result<impl Fn(u64) -> (u64, u64) + Send + Sync> {
    let by = Divisor::new(divisor)?;
    let (whole, rest) =
        (constant.div_euclid(divisor.into()) as u64, constant.rem_euclid(divisor.into()) as u64);
    Ok(move |word: u64| {
        let (quotient, remainder) = by.div_rem(word);
        let carry = (divisor - 1).minus(remainder + rest) >> 63;
        (quotient.plus(whole).plus(carry), (remainder + rest).minus(divisor.when(carry)))
    })
}
