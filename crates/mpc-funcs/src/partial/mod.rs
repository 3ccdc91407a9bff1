//! Products of what one party knows with what the other knows, as sums of partial products.

mod chosen_sum;
mod square;

pub(crate) use self::chosen_sum::{COT_BITS, ChosenSum, Started, Summand};
pub(crate) use self::square::Square;
