//! The maximum of each row, by a tournament.
//!
//! A stage costs the flights of one comparison however many it makes. So once the field is small,
//! it plays in groups, all against all, which saves stages for a few more comparisons.

use super::conjunction::{conjunction, joined};
use crate::mw::{self, Bound};
use crate::prims::{self, Batch, Ring, Shares, Word};
use crate::{Fixed, Party, Profile, Result};

/// How many comparisons a stage may make.
#[derive(Clone, Copy)]
pub(super) enum Pace {
    /// One for four values of the original row.
    Thrifty,
    /// One for each, and ANDs take four inputs at a time.
    Hurried,
}

impl Pace {
    /// The size of the groups in which `field` entrants play.
    fn group(self, party: &Party, columns: usize, field: usize) -> usize {
        let group = match self {
            _ if party.profile() == Profile::Paper => 2,
            Self::Thrifty => 1 + 2 * (columns / 4) / field,
            Self::Hurried if field <= 1 + 2 * columns / field => field,
            Self::Hurried => 1 + (1 << (2 * columns / field).min(8).ilog2()),
        };
        group.clamp(2, LARGEST_GROUP.min(field))
    }
}

const LARGEST_GROUP: usize = 12;

/// The greatest of each row of `columns` values, exactly.
pub async fn max(party: &mut Party, x: &Fixed, columns: usize) -> Result<Fixed> {
    let bound = x.bound;
    x.by_rows(party, &format!("max columns={columns}"), columns, bound, |mut party, x| async move {
        row_max(&mut party, (&x, bound), columns, Pace::Thrifty).await
    })
    .await
}

/// The position, from 0, of the first greatest value in each row of `columns` values. Positions
/// are whole numbers in the format of `x`.
pub async fn argmax(party: &mut Party, x: &Fixed, columns: usize) -> Result<Fixed> {
    let (bound, frac) = (x.bound, x.format.frac());
    let positions = Bound::between(0, columns.saturating_sub(1) as i128)?.scaled(1 << frac)?;
    x.by_rows(
        party,
        &format!("argmax columns={columns}"),
        columns,
        positions,
        |mut party, x| async move {
            let own = u64::from(party.role().index() == 0);
            let labels = (0..x.len()).map(|index| own * (index % columns) as u64).collect();
            let labels = Shares::wrapping(Ring::new(x.ring().bits() - frac)?, labels);
            let bits = difference_bits(bound)?;
            let winners = in_narrowest_word!(
                bits,
                tournament(&mut party, (&x, bound), Some(&labels), columns, Pace::Thrifty)
            )?;
            winners.shifted_left(frac, x.ring())
        },
    )
    .await
}

pub(super) async fn row_max(
    party: &mut Party,
    (x, bound): (&Shares, Bound),
    columns: usize,
    pace: Pace,
) -> Result<Shares> {
    in_narrowest_word!(difference_bits(bound)?, tournament(party, (x, bound), None, columns, pace))
}

pub(super) fn difference_bits(bound: Bound) -> Result<u32> {
    Ok(bound.plus(bound.negated())?.signed_bits())
}

/// The label of each row's winner, or without labels its value.
async fn tournament<W: Word>(
    party: &mut Party,
    (x, bound): (&Shares, Bound),
    labels: Option<&Shares>,
    columns: usize,
    pace: Pace,
) -> Result<Shares> {
    // Values play in the narrowest ring that shows the signs of their differences.
    let ring = Ring::<W>::of(difference_bits(bound)?)?;
    let mut entrants = vec![mw::extend(party, x, bound, ring).await?];
    if let Some(labels) = labels {
        entrants.push(labels.reduced(Ring::of(labels.ring().bits())?)?);
    }

    let mut field = columns;
    while field > 1 {
        let group = pace.group(party, columns, field);
        entrants = stage(party, &entrants, field, group, pace).await?;
        field = field.div_ceil(group);
    }
    match labels {
        Some(labels) => entrants[1].reduced(labels.ring()),
        None => mw::extend(party, &entrants[0], bound, x.ring()).await,
    }
}

/// Cuts each row of `field` entrants into groups, and gives the winner of each. `entrants[0]` holds
/// the values, and any other vector goes along with them.
async fn stage<W: Word>(
    party: &mut Party,
    entrants: &[Shares<W>],
    field: usize,
    group: usize,
    pace: Pace,
) -> Result<Vec<Shares<W>>> {
    let (groups, role) = (field.div_ceil(group), party.role());
    let count = entrants[0].len() / field * groups;
    // A short last group repeats its last member, who then loses the ties.
    let seat = |member: usize| {
        (0..count).map(move |g| g / groups * field + (g % groups * group + member).min(field - 1))
    };
    let seated =
        |x: &Shares<W>| (0..group).map(|member| x.gather(seat(member))).collect::<Result<Vec<_>>>();
    let members = entrants.iter().map(seated).collect::<Result<Vec<_>>>()?;

    let pairs: Vec<_> =
        (0..group).flat_map(|later| (0..later).map(move |earlier| (earlier, later))).collect();
    let margins = pairs.iter().map(|&(earlier, later)| &members[0][earlier] - &members[0][later]);
    let later_wins = prims::msb(party, &joined(margins.collect::<Result<Vec<_>>>()?)?).await?;
    let beats = |one: usize, other: usize| {
        let pair = one.max(other) * (one.max(other) - 1) / 2 + one.min(other);
        let later_wins = later_wins.slice(pair * count..(pair + 1) * count);
        if one > other { later_wins } else { later_wins.not(role) }
    };

    // Member 0 wins unless another beats all its opponents.
    let against = |offset: usize| {
        joined((1..group).map(|member| beats(member, (member + offset) % group)).collect())
    };
    let fan_in = if matches!(pace, Pace::Hurried) { 4 } else { 2 };
    let wins = conjunction(party, (1..group).map(against).collect::<Result<_>>()?, fan_in).await?;
    let wins: Vec<_> =
        (0..group - 1).map(|member| wins.slice(member * count..(member + 1) * count)).collect();

    let mut winners = Vec::new();
    for members in &members {
        let steps =
            members[1..].iter().map(|member| member - &members[0]).collect::<Result<Vec<_>>>()?;
        winners.push((&members[0] + prims::mux_sum(party, &wins, &steps, 1).await?)?);
    }
    Ok(winners)
}
