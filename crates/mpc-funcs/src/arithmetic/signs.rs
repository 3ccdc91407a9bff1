//! Taking the signs off values that may be positive, negative or 0, and putting them back.

use crate::mw::{self, Bound, Threshold};
use crate::prims::{self, Shares};
use crate::{Bits, Party, Result};

pub(crate) enum Signs {
    /// The range settles them: -1, 0 or 1.
    Known(i128),
    /// For each sign but 0 that the range holds, where it is.
    Shared(Vec<(i128, Bits)>),
}

impl Signs {
    pub async fn of(party: &mut Party, x: &Shares, bound: Bound) -> Result<Self> {
        let (least, greatest) = (bound.low().signum(), bound.high().signum());
        if least == greatest {
            return Ok(Self::Known(least));
        }
        let reached = mw::at_least_each(party, x, bound, &[0, 1].map(Threshold::exact)).await?;
        let places = [(-1, reached[0].not(party.role())), (1, reached[1].clone())];
        let held = places.into_iter().filter(|(sign, _)| (least..=greatest).contains(sign));
        Ok(Self::Shared(held.collect()))
    }

    /// The bound of the magnitudes of those values in `bound` that are not 0.
    pub fn magnitudes(bound: Bound) -> Result<Bound> {
        Bound::between(bound.magnitudes().low().max(1), bound.peak().max(1))
    }

    /// `|x|`, where `x` is what these are the signs of.
    pub async fn strip(&self, party: &mut Party, x: &Shares) -> Result<Shares> {
        match self {
            Self::Known(sign) => Ok(x * *sign),
            Self::Shared(places) => match &places[..] {
                [(_, negative), _] => x - prims::mux(party, negative, x).await? * 2,
                _ => Ok(x * places[0].0),
            },
        }
    }

    /// `y` times the signs if `odd`, and otherwise times their squares.
    pub async fn restore(&self, party: &mut Party, y: &Shares, odd: bool) -> Result<Shares> {
        let signed = |sign: i128| y * if odd { sign } else { sign * sign };
        match self {
            Self::Known(sign) => Ok(signed(*sign)),
            Self::Shared(places) => {
                let (values, places): (Vec<_>, Vec<_>) =
                    places.iter().map(|(sign, place)| (signed(*sign), place.clone())).unzip();
                prims::mux_sum(party, &places, &values, 1).await
            }
        }
    }

    /// The bound of what [`restore`](Self::restore) makes of values in `y`, for signs of `x`.
    pub fn restored(y: Bound, x: Bound, odd: bool) -> Result<Bound> {
        let signed = |sign: i128| y.scaled(if odd { sign } else { sign * sign });
        let (least, greatest) = (x.low().signum(), x.high().signum());
        (least..greatest).try_fold(signed(greatest)?, |all, sign| Ok(all.union(signed(sign)?)))
    }
}
