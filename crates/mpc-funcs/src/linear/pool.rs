//! The maximum or the mean under a sliding window.

use std::collections::BTreeMap;

use crate::mw::{Bound, Window};
use crate::prims::{self, Input, Rows, Secret, Shares};
use crate::rows::{maximum::max, mean::mean};
use crate::{Error, Fixed, Party, Result};

/// The greatest value under each place of the window, exactly, for each of the images in `x`. Padding
/// is never the greatest.
///
/// ```
/// use mpc_funcs::{Config, Fixed, Format, Window, max_pool, run_local};
///
/// let [y, _] = run_local(Config::default(), async |party| {
///     let x = Fixed::public(party, &[1.0, -2.0, -4.0, -3.0, 0.0, 0.5, -5.0, -6.0], Format::new(32, 12)?)?;
///     max_pool(party, &x, Window::new([2, 4], [2, 2]).stride([2, 2])).await?.reveal(party).await
/// })?;
/// assert_eq!(y, [1.0, -3.0]);
/// # Ok::<(), mpc_funcs::Error>(())
/// ```
///
/// # Errors
///
/// A refusal if the window is not valid, if `x` is not a whole number of its images, or if it covers
/// only padding at some place. [`Error::Ot`] if the connection fails or the parties disagree.
pub async fn max_pool(party: &mut Party, x: &Fixed, window: Window) -> Result<Fixed> {
    let pool = Pool::new(x, window)?;
    let taps = pool.counts()?.into_keys().max().unwrap_or(1);
    let description = x.describe(&format!("max-pool {window}"));
    let work = |mut party: Party, outputs| async move {
        // A window that hangs over the edge takes some pixels twice.
        let pixels = Iterator::flat_map(outputs, |output| pool.pixels(output).cycle().take(taps));
        let windows = pool.gather(&party, pixels.map(Some).collect(), x.bound);
        Ok(max(&mut party, &windows, taps).await?.shares)
    };
    let shares = party.batch(description, pool.images * pool.places, work).await?;
    Ok(Fixed::agreed(party, shares, x.format, x.bound))
}

/// The mean under each place of the window, below 1 ULP, for each of the images in `x`. With
/// `count_padding` the padding counts as zeros, and without it not at all.
///
/// # Errors
///
/// As [`max_pool`], but a window may cover only padding if that counts.
pub async fn average_pool(
    party: &mut Party,
    x: &Fixed,
    window: Window,
    count_padding: bool,
) -> Result<Fixed> {
    let pool = Pool::new(x, window)?;
    let (divisors, bound) = match count_padding {
        false => (pool.counts()?, x.bound),
        true => {
            let all =
                BTreeMap::from([(window.kernel().iter().product(), (0..pool.places).collect())]);
            (all, if window.is_padded() { x.bound.union(Bound::between(0, 0)?) } else { x.bound })
        }
    };

    let mut means = Secret::zeros(pool.images * pool.places);
    for (&divisor, places) in &divisors {
        let output = |row: usize| row / places.len() * pool.places + places[row % places.len()];
        let description =
            x.describe(&format!("average-pool {window} count-padding={count_padding}"));
        let work = |mut party: Party, rows| async move {
            let padded = |row| {
                pool.pixels(output(row)).map(Some).chain(std::iter::repeat(None)).take(divisor)
            };
            let windows = pool.gather(&party, Iterator::flat_map(rows, padded).collect(), bound);
            Ok(mean(&mut party, &windows, divisor).await?.shares)
        };
        let shares: Shares = party.batch(description, pool.images * places.len(), work).await?;
        shares.words().iter().enumerate().for_each(|(row, &share)| means[output(row)] = share);
    }
    Ok(Fixed::agreed(party, Shares::wrapping(x.format.ring(), means), x.format, bound))
}

/// A window on some images.
#[derive(Clone, Copy)]
struct Pool<'a> {
    x: &'a Fixed,
    window: Window,
    images: usize,
    /// The outputs of an image, and of one of its rows.
    places: usize,
    width: usize,
}

impl<'a> Pool<'a> {
    fn new(x: &'a Fixed, window: Window) -> Result<Self> {
        let area = |[height, width]: [usize; 2]| height.saturating_mul(width);
        let output = window.output().ok_or_else(|| {
            Error::Parameter(format!(
                "a window must fit the padded image, and none of its steps may be 0: {window}"
            ))
        })?;
        let (images, places) = (Rows(x, area(window.image())).rows()?, area(output));
        prims::room_for::<u64>(images.max(1).saturating_mul(places))?;
        prims::room_for::<[usize; 2]>(area(window.kernel()))?;
        Ok(Self { x, window, images, places, width: output[1] })
    }

    /// The positions in `x` under the window, for an output of any image.
    fn pixels(self, output: usize) -> impl Iterator<Item = usize> + Clone {
        let (window, place) = (self.window, output % self.places);
        let first = output / self.places * window.image()[0] * window.image()[1];
        let (place, [height, width]) = ([place / self.width, place % self.width], window.kernel());
        (0..height * width)
            .filter_map(move |tap| Some(first + window.pixel(place, [tap / width, tap % width])?))
    }

    /// The places in an image, by how many pixels the window covers there.
    fn counts(self) -> Result<BTreeMap<usize, Vec<usize>>> {
        let mut counts = BTreeMap::<_, Vec<_>>::new();
        for place in 0..self.places {
            match self.pixels(place).count() {
                0 => {
                    return Err(Error::Parameter(format!(
                        "a window covers only padding: {}",
                        self.window
                    )));
                }
                count => counts.entry(count).or_default().push(place),
            }
        }
        Ok(counts)
    }

    /// The values at these positions, and zeros between.
    fn gather(self, party: &Party, positions: Vec<Option<usize>>, bound: Bound) -> Fixed {
        let shares =
            positions.iter().map(|position| position.map_or(0, |at| self.x.shares()[at])).collect();
        Fixed::agreed(party, Shares::wrapping(self.x.format.ring(), shares), self.x.format, bound)
    }
}
