//! Convolutions and pools.

use mpc_funcs::*;

use crate::case::*;
use crate::sample::*;

/// One axis of a window: its size, kernel, stride, dilation, and padding before and after.
type Axis = [usize; 6];

const FLAT: Axis = [1, 1, 1, 1, 0, 0];

fn window([v, h]: [Axis; 2]) -> Window {
    let pair = |at: usize| [v[at], h[at]];
    Window::new(pair(0), pair(1)).stride(pair(2)).dilation(pair(3)).padding(pair(4), pair(5))
}

/// For each output in turn, the pixel under each tap.
fn covered(axes: [Axis; 2]) -> Vec<Vec<Option<usize>>> {
    let [down, across] = axes.map(|[size, kernel, stride, dilation, before, after]| {
        let padded: Vec<_> =
            [vec![None; before], (0..size).map(Some).collect(), vec![None; after]].concat();
        let taps =
            |span: &[Option<usize>]| span.iter().copied().step_by(dilation).collect::<Vec<_>>();
        padded.windows((kernel - 1) * dilation + 1).step_by(stride).map(taps).collect::<Vec<_>>()
    });
    let pixels = |rows: &[Option<usize>], columns: &[Option<usize>]| {
        let pixel = |row: Option<usize>, column: Option<usize>| Some(row? * axes[1][0] + column?);
        rows.iter().flat_map(|&row| columns.iter().map(move |&column| pixel(row, column))).collect()
    };
    down.iter().flat_map(|rows| across.iter().map(|columns| pixels(rows, columns))).collect()
}

fn convolve(
    [images, channels, filters, groups]: [usize; 4],
    axes: [Axis; 2],
    x: &[i64],
    y: &[i64],
) -> Vec<i128> {
    let (covered, depth) = (covered(axes), channels / groups);
    let planes: Vec<_> = x.chunks(axes[0][0] * axes[1][0]).collect();
    let kernels: Vec<_> = y.chunks(axes[0][1] * axes[1][1]).collect();
    let mut results = Vec::new();
    for (image, filter) in (0..images * filters).map(|at| (at / filters, at % filters)) {
        let planes = &planes[image * channels + filter / (filters / groups) * depth..][..depth];
        for pixels in &covered {
            let channel = |(plane, kernel): (&&[i64], &&[i64])| {
                let term = |(pixel, weight): (&Option<usize>, &i64)| {
                    pixel.map_or(0, |at| plane[at] * weight)
                };
                i128::from(pixels.iter().zip(*kernel).map(term).sum::<i64>())
            };
            results.push(planes.iter().zip(&kernels[filter * depth..]).map(channel).sum());
        }
    }
    results
}

fn random_axes(count: usize) -> Vec<[Axis; 2]> {
    let draws = uniform(&(0..=1 << 30), 12 * count, 9);
    let axis = |draws: &[i64]| {
        let [size, kernel, stride, dilation, before, after] =
            std::array::from_fn(|at| draws[at] as usize);
        let kernel = 1 + kernel % 4;
        [10 + size % 9, kernel, 1 + stride % 3, 1 + dilation % 3, before % kernel, after % kernel]
    };
    draws.chunks(12).map(|draws| [axis(draws), axis(&draws[6..])]).collect()
}

#[test]
fn convolutions_are_exact() {
    let same = [12, 3, 1, 1, 1, 1];
    let mut cases = vec![
        ([1, 1, 1, 1], [FLAT; 2]),
        ([0, 2, 2, 1], [same; 2]),
        ([2, 2, 4, 2], [[3, 2, 1, 1, 2, 0]; 2]),
        ([1, 8, 8, 1], [same; 2]),
        ([2, 6, 6, 6], [same; 2]),
        ([1, 3, 5, 1], [[75, 7, 2, 1, 3, 3]; 2]),
        ([1, 3, 16, 1], [[32, 16, 16, 1, 0, 0]; 2]),
        ([3, 16, 24, 1], [[7, 1, 2, 1, 0, 0]; 2]),
        ([2, 4, 5, 1], [FLAT, [401, 5, 2, 3, 12, 0]]),
    ];
    cases.extend(
        random_axes(9)
            .into_iter()
            .zip([1, 2, 3].repeat(3))
            .map(|(axes, groups)| ([2, 6, 12, groups], axes)),
    );
    play(Config::default(), async |party| {
        let mut by_rlwe = 0;
        for (&(sizes @ [images, channels, filters, groups], axes), owners) in
            cases.iter().zip(all_owners().cycle())
        {
            // No pixel is 0, so padding widens the range.
            let x = Values::uniform(
                format(32, 12),
                4096..=31 << 12,
                images * channels * axes[0][0] * axes[1][0],
            );
            let y = Values::uniform(
                format(16, 12),
                -4096..=4096,
                filters * channels / groups * axes[0][1] * axes[1][1],
            );
            let exact = convolve(sizes, axes, &x.raw, &y.raw);
            let product = Product::convolution(images, channels, filters, groups, window(axes));
            check(party, &product, [&x, &y], owners, &exact).await?;
            by_rlwe +=
                usize::from(check(party, &product.unrounded(), [&x, &y], owners, &exact).await?);
        }
        assert!(by_rlwe > 12, "{by_rlwe}");
        Ok(())
    });
}

#[test]
fn pools_give_the_maximum_exactly_and_the_mean_to_the_last_place() {
    let mut cases = vec![
        [FLAT; 2],
        [[8, 3, 2, 1, 1, 1]; 2],
        [[7, 7, 1, 1, 0, 0]; 2],
        [FLAT, [9, 2, 2, 1, 0, 1]],
    ];
    cases.extend(random_axes(3));
    let ranges = [-9000..=-100, -1 << 20..=1 << 20, format(32, 12).raw_range()];
    play(Config::default(), async |party| {
        for (&axes, range) in cases.iter().zip(ranges.iter().cycle()) {
            let area = axes[0][0] * axes[1][0];
            let values =
                [uniform(range, 2 * area, 1), vec![*range.start(); area], vec![*range.end(); area]]
                    .concat();
            let x = share(party, format(32, 12), range, &values);
            let under = |plane: &[i64]| {
                let values = |pixels: Vec<Option<usize>>| {
                    pixels.into_iter().flatten().map(|at| plane[at]).collect()
                };
                covered(axes).into_iter().map(values).collect::<Vec<Vec<_>>>()
            };
            let windows: Vec<_> = values.chunks(area).flat_map(under).collect();

            let maxima = max_pool(party, &x, window(axes)).await?;
            let expected: Vec<_> =
                windows.iter().map(|values| *values.iter().max().unwrap()).collect();
            assert_eq!(open(party, &maxima).await?, expected);
            for count_padding in [false, true] {
                let means = average_pool(party, &x, window(axes), count_padding).await?;
                assert_eq!(means.len(), windows.len());
                for (mean, values) in open(party, &means).await?.iter().zip(&windows) {
                    let count =
                        if count_padding { axes[0][1] * axes[1][1] } else { values.len() } as i64;
                    assert!((mean * count - values.iter().sum::<i64>()).abs() < count, "{axes:?}");
                }
            }
        }

        let x = share(party, format(32, 12), &(0..=9), &[1; 6]);
        let bare = Window::new([2, 3], [1, 1]).padding([1, 0], [0, 0]);
        for window in [
            bare,
            Window::new([2, 2], [1, 1]),
            Window::new([2, 3], [3, 3]),
            Window::new([0, 0], [1, 1]).padding([1; 2], [1; 2]),
        ] {
            assert!(max_pool(party, &x, window).await.is_err());
            assert!(average_pool(party, &x, window, false).await.is_err());
        }
        let padded = average_pool(party, &x, bare, true).await?;
        assert_eq!(open(party, &padded).await?, [0, 0, 0, 1, 1, 1, 1, 1, 1]);
        let none = share(party, format(32, 12), &(0..=9), &[]);
        assert!(max_pool(party, &none, Window::new([2, 3], [2, 2])).await?.is_empty());
        Ok(())
    });
}
