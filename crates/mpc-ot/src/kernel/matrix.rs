//! The bit matrices of OT extension: 128 rows of PRG output, turned into one block per OT.

use bytemuck::Zeroable;

use super::Aes;
use super::register::Register;
use super::strip::{STRIP, Strip};
use crate::Block;

/// One bit for each of [`MATRIX`] OTs.
pub type Row = [Block; STRIP];

/// Sixteen square bit matrices side by side.
pub type Matrix = [Row; 128];

/// The number of OTs in a [`Matrix`].
pub const MATRIX: usize = 128 * STRIP;

kernel! {
    /// Runs each of `2^k` leaves in counter mode from `counter`, and gives the XOR of all their
    /// streams. `sums[b]` becomes the XOR over the leaves whose number has bit `b` set. If `leaves`
    /// is one short, it is leaf 0 that is missing.
    pub fn fold(leaves: &[Aes], counter: u128, sums: &mut [Row]) -> Row {
        let (counters, zero) = (Strip::<R, N>::count_from(counter), Strip::<R, N>::splat(Block(0)));
        let (first, pairs) = leaves.split_at(2 - leaves.len() % 2);
        let mut odd = counters.encrypt(&R::key(&first[first.len() - 1]));
        let mut total = if let [even, _] = first { odd ^ counters.encrypt(&R::key(even)) } else { odd };

        // The sum over a run of leaves is the difference of the running totals at its two ends, and
        // bit `b` starts or ends a run at each multiple of `2^b`.
        for sum in &mut sums[1..] {
            zero.store(sum);
        }
        for (number, pair) in (1usize..).zip(pairs.chunks_exact(2)) {
            for sum in &mut sums[1..2 + number.trailing_zeros() as usize] {
                (Strip::load(sum) ^ total).store(sum);
            }
            let streams = [counters.encrypt(&R::key(&pair[0])), counters.encrypt(&R::key(&pair[1]))];
            (odd, total) = (odd ^ streams[1], total ^ streams[0] ^ streams[1]);
        }
        for sum in &mut sums[1..] {
            (Strip::load(sum) ^ total).store(sum);
        }
        odd.store(&mut sums[0]);
        total.blocks()
    }
}

kernel! {
    /// Transposes each of the sixteen squares in place: bit `i` of `matrix[j][c]` trades places with
    /// bit `j` of `matrix[i][c]`.
    pub fn transpose(matrix: &mut Matrix) {
        const WIDTH: usize = size_of::<Row>();
        let bytes: &mut [[u8; WIDTH]; 128] = bytemuck::cast_mut(matrix);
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
                let registers = gather::<R, 16, WIDTH>(&bytes[start..], 8, column);
                scatter(shuffle(shuffle(shuffle(shuffle(registers)))), &mut bytes[start..], 8, column);
            }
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

/// Rotates the eight bits that number a byte's row and its place in the row, by one.
#[inline(always)]
fn shuffle<R: Register>(rows: [R; 16]) -> [R; 16] {
    let mut out = rows;
    for index in 0..8 {
        [out[2 * index], out[2 * index + 1]] = rows[index].interleave(rows[index + 8]);
    }
    out
}
