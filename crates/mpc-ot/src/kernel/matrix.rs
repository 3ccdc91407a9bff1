//! The bit matrices of OT extension: 128 rows of PRG output, turned into one block per OT.

use bytemuck::Zeroable;

use super::register::Register;
use super::strip::{STRIP, Strip};
use super::{Aes, LINE, Line};
use crate::Block;

/// One bit for each of [`MATRIX`] OTs.
pub type Row = [Block; STRIP];

/// Sixteen square bit matrices side by side.
pub type Matrix = [Row; 128];

/// The number of OTs in a [`Matrix`].
pub const MATRIX: usize = 128 * STRIP;

/// From the counters of one stream to those of the next.
const NEXT_STREAM: Block = Block(1 << 64);

kernel! {
    /// Fills `matrix` slice by slice, `k` rows for each. A slice's `2^k` leaves run in counter mode,
    /// from `first` with the slice's number added to its high half, and row `b` becomes the XOR of
    /// the streams whose leaf's number has bit `b` set. If the slices are one leaf short, it is leaf
    /// 0 that is missing.
    ///
    /// `adjust(slice, total, rows)` then sees the slice, with the XOR of all its streams. Unless
    /// `totals` are wanted, only the first slice has its own.
    pub fn fold(
        leaves: &[Aes],
        k: usize,
        first: Block,
        totals: bool,
        matrix: &mut Matrix,
        adjust: impl FnMut(usize, Row, &mut [Row]),
    ) {
        let (mut counters, mut adjust) = (Strip::<R, N>::count_from(first.0), adjust);
        for (slice, (leaves, rows)) in leaves.chunks(leaves.len() * k / 128).zip(matrix.chunks_mut(k)).enumerate() {
            // Leaf 0 is in no row.
            let unneeded = usize::from(!totals && slice > 0 && leaves.len() == 1 << k);
            let total = fold_slice(&leaves[unneeded..], counters, rows);
            adjust(slice, total.blocks(), rows);
            counters = counters.zip(Strip::splat(NEXT_STREAM), R::add);
        }
    }
}

#[inline(always)]
fn fold_slice<R: Register, const N: usize>(
    leaves: &[Aes],
    counters: Strip<R, N>,
    sums: &mut [Row],
) -> Strip<R, N> {
    let (first, pairs) = leaves.split_at(2 - leaves.len() % 2);
    let mut odd = counters.encrypt(&first[first.len() - 1].key::<R>());
    let mut total =
        if let [even, _] = first { odd ^ counters.encrypt(&even.key::<R>()) } else { odd };

    // The sum over a run of leaves is the difference of the running totals at its two ends, and
    // bit `b` starts or ends a run at each multiple of `2^b`.
    for sum in &mut sums[1..] {
        Strip::<R, N>::splat(Block(0)).store(sum);
    }
    for (number, pair) in (1usize..).zip(pairs.chunks_exact(2)) {
        for sum in &mut sums[1..2 + number.trailing_zeros() as usize] {
            (Strip::load(sum) ^ total).store(sum);
        }
        let streams =
            [counters.encrypt(&pair[0].key::<R>()), counters.encrypt(&pair[1].key::<R>())];
        (odd, total) = (odd ^ streams[1], total ^ streams[0] ^ streams[1]);
    }
    for sum in &mut sums[1..] {
        (Strip::load(sum) ^ total).store(sum);
    }
    odd.store(&mut sums[0]);
    total
}

kernel! {
    /// Transposes each of the sixteen squares in place: bit `i` of `matrix[j][c]` trades places with
    /// bit `j` of `matrix[i][c]`.
    pub fn transpose(matrix: &mut Matrix) {
        transpose_squares::<R, { size_of::<Row>() }>(bytemuck::cast_mut(matrix));
    }
}

kernel! {
    /// Four squares, transposed: bit `i` of `out[j][c]` is bit `j` of what seed `i` makes of `first`
    /// with `4 i + c` added to its high half.
    pub fn spread(seeds: &[Aes; 128], first: Block, out: &mut [Line; 128]) {
        let places = Line(std::array::from_fn(|place| Block(place as u128 * NEXT_STREAM.0)));
        let places: &[R] = bytemuck::cast_slice(std::slice::from_ref(&places));
        let mut first = R::splat(first);
        for (seed, line) in seeds.iter().zip(bytemuck::cast_slice_mut::<_, R>(out).chunks_exact_mut(M)) {
            let key = seed.key::<R>();
            for (register, &place) in line.iter_mut().zip(places) {
                [*register] = R::encrypt(&key, [first.add(place)]);
            }
            first = first.add(R::splat(Block(LINE as u128 * NEXT_STREAM.0)));
        }
        transpose_squares::<R, { size_of::<Line>() }>(bytemuck::cast_mut(out));
    }
}

#[inline(always)]
fn transpose_squares<R: Register, const WIDTH: usize>(bytes: &mut [[u8; WIDTH]; 128]) {
    for column in (0..WIDTH).step_by(size_of::<R>()) {
        // The three low bits of the row's number trade places with those of the bit's.
        for rows in bytes.as_chunks_mut::<8>().0 {
            let mut registers = gather::<R, 8, WIDTH>(rows, 1, column);
            swap_bits(&mut registers, 1, 0x55);
            swap_bits(&mut registers, 2, 0x33);
            swap_bits(&mut registers, 4, 0x0f);
            scatter(registers, rows, 1, column);
        }
        // Then the four high bits, which number whole bytes.
        for start in 0..8 {
            let mut registers = gather::<R, 16, WIDTH>(&bytes[start..], 8, column);
            swap_bytes(&mut registers, 8);
            swap_bytes(&mut registers, 4);
            swap_bytes(&mut registers, 2);
            swap_bytes(&mut registers, 1);
            scatter(registers, &mut bytes[start..], 8, column);
        }
    }
}

#[inline(always)]
fn gather<R: Register, const COUNT: usize, const WIDTH: usize>(
    rows: &[[u8; WIDTH]],
    stride: usize,
    column: usize,
) -> [R; COUNT] {
    let mut registers = <[R; COUNT]>::zeroed();
    for (index, register) in registers.iter_mut().enumerate() {
        *register = bytemuck::pod_read_unaligned(&rows[index * stride][column..][..size_of::<R>()]);
    }
    registers
}

#[inline(always)]
fn scatter<R: Register, const COUNT: usize, const WIDTH: usize>(
    registers: [R; COUNT],
    rows: &mut [[u8; WIDTH]],
    stride: usize,
    column: usize,
) {
    for (index, register) in registers.iter().enumerate() {
        rows[index * stride][column..][..size_of::<R>()]
            .copy_from_slice(bytemuck::bytes_of(register));
    }
}

#[inline(always)]
fn swap_bits<R: Register>(rows: &mut [R; 8], distance: usize, low_bits: u8) {
    let mask = R::splat(bytemuck::cast([low_bits; 16]));
    for pair in 0..4 {
        let upper = pair / distance * 2 * distance + pair % distance;
        let difference =
            rows[upper].shift_right(distance as u32).xor(rows[upper + distance]).and(mask);
        rows[upper + distance] = rows[upper + distance].xor(difference);
        rows[upper] = rows[upper].xor(difference.shift_left(distance as u32));
    }
}

/// Takes the top bit of a byte's place in its row into the row's number, at `distance`, and the bit
/// that was there into the bottom of the place.
#[inline(always)]
fn swap_bytes<R: Register>(rows: &mut [R; 16], distance: usize) {
    for pair in 0..8 {
        let upper = pair / distance * 2 * distance + pair % distance;
        [rows[upper], rows[upper + distance]] = rows[upper].interleave(rows[upper + distance]);
    }
}
