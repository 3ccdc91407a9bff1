//! KKOT (Kolesnikov and Kumaresan, CRYPTO 2013): 1-out-of-N OT for N up to 256, at 256 bits each.
//!
//! It is IKNP with the Walsh-Hadamard code `C` in place of the repetition code. The chooser of row
//! `r` ends up with a 256-bit `t`, and the sender with `q = t ^ C(r) & s` for its secret `s`. Row
//! `j` has the key `q ^ C(j) & s`, which differs from `t` in 128 bits of `s` unless `j` is `r`.

use crate::kernel::{self, Aes, MATRIX, Matrix, STRIP, vectorised};
use crate::{Block, Error, Result, Secret, Word};

/// The length of the code, and so the number of base OTs.
pub(super) const SEEDS: usize = 256;

/// Both directions of KKOT. It has no state that changes: each transfer has a number, `nonce`, that
/// its caller never uses again, and that selects the streams' counters.
pub(crate) struct Kkot {
    /// As chooser: both seeds of each base OT, all first ones before all second ones.
    pairs: [Vec<Aes>; 2],
    /// As sender: the seeds that the bits of `s` chose.
    chosen: Vec<Aes>,
    secret: Secret<Block>,
    compression: Aes,
}

impl Kkot {
    /// Takes the base OTs from COTs: the choices of those `received` become `s`.
    pub(super) fn new(delta: Block, sent: &[Block], received: &[Block]) -> Self {
        let seed = |index: usize, key: Block| {
            Aes::new(Block::derive("mpc2 KKOT seed", &[&[index as u8], key.bytes()])[0])
        };
        let seeds = |keys: &[Block], offset| {
            keys.iter().enumerate().map(|(index, &key)| seed(index, key ^ offset)).collect()
        };
        let choices = |half: &[Block]| {
            Block(half.iter().rev().fold(0, |bits, cot| bits << 1 | u128::from(cot.lowest())))
        };
        Self {
            pairs: [Block(0), delta].map(|offset| seeds(sent, offset)),
            chosen: seeds(received, Block(0)),
            secret: received.chunks(128).map(choices).collect(),
            compression: Aes::new(Block::derive("mpc2 KKOT compression", &[])[0]),
        }
    }

    pub fn message_bytes(count: usize) -> usize {
        count * SEEDS / 8
    }

    /// The chooser's message and keys, for the transfers numbered from `nonce`.
    pub fn choose(&self, nonce: u64, rows: &[u8]) -> (Vec<u8>, Secret<Block>) {
        let (mut message, mut keys) =
            (Vec::with_capacity(Self::message_bytes(rows.len())), Secret::zeros(rows.len()));
        let [mut own, mut other] = [(); 2].map(|()| Secret::zeros(2 * MATRIX));
        for (first, (rows, keys)) in
            (nonce..).step_by(MATRIX).zip(rows.chunks(MATRIX).zip(keys.chunks_mut(MATRIX)))
        {
            expand(&self.pairs[0], first, &mut own);
            expand(&self.pairs[1], first, &mut other);
            for (index, &row) in rows.iter().enumerate() {
                let (code, at) = (codeword(row), [index, MATRIX + index]);
                let masked = [0, 1].map(|half| own[at[half]] ^ other[at[half]] ^ code[half]);
                message.extend_from_slice(bytemuck::bytes_of(&masked));
            }
            self.compress(&own, [Block(0); 2], keys);
        }
        (message, keys)
    }

    /// The sender's keys. `visit(first, row, keys)` gets one row's for the transfers from `first` on.
    pub fn keys(
        &self,
        nonce: u64,
        message: &[u8],
        count: usize,
        rows: usize,
        mut visit: impl FnMut(usize, usize, &[Block]),
    ) -> Result<()> {
        if message.len() != Self::message_bytes(count) {
            return Err(Error::Malformed("a KKOT message has the wrong length"));
        }
        let (mut own, mut keys) = (Secret::zeros(2 * MATRIX), Secret::zeros(count.min(MATRIX)));
        for (first, message) in
            (0..).step_by(MATRIX).zip(message.as_chunks::<32>().0.chunks(MATRIX))
        {
            expand(&self.chosen, nonce + first as u64, &mut own);
            for (index, masked) in message.iter().enumerate() {
                let masked: [Block; 2] = bytemuck::cast(*masked);
                own[index] ^= masked[0] & self.secret[0];
                own[MATRIX + index] ^= masked[1] & self.secret[1];
            }
            for row in 0..rows {
                let (code, keys) = (codeword(row as u8), &mut keys[..message.len()]);
                self.compress(&own, [code[0] & self.secret[0], code[1] & self.secret[1]], keys);
                visit(first, row, keys);
            }
        }
        Ok(())
    }

    /// Shortens each key `(a, b)`, moved by `offset`, to `π(a) ^ a ^ b`. A caller hashes that again.
    fn compress(&self, halves: &[Block], offset: [Block; 2], out: &mut [Block]) {
        let (a, b) = halves.split_at(MATRIX);
        out.iter_mut().zip(a).for_each(|(out, &a)| *out = a ^ offset[0]);
        self.compression.encrypt(out);
        vectorised(
            #[inline(always)]
            || {
                out.iter_mut()
                    .zip(a)
                    .zip(b)
                    .for_each(|((out, &a), &b)| *out ^= a ^ b ^ offset[0] ^ offset[1])
            },
        );
    }
}

/// For [`MATRIX`] transfers from number `first`, all low halves of the seeds' bits, then all high ones.
fn expand(seeds: &[Aes], first: u64, out: &mut [Block]) {
    let counters: [Block; STRIP] =
        std::array::from_fn(|index| Block(u128::from(first) << 64 | index as u128));
    for (matrix, seeds) in
        bytemuck::cast_slice_mut::<_, Matrix>(out).iter_mut().zip(seeds.chunks(128))
    {
        for (row, seed) in matrix.iter_mut().zip(seeds) {
            *row = counters;
            seed.encrypt(row);
        }
        kernel::transpose(matrix);
    }
}

/// Bit `j` of the codeword is the parity of `row & j`.
#[inline(always)]
fn codeword(row: u8) -> [Block; 2] {
    let mask = |bit: u32| u128::MAX.when((row >> bit).into());
    let low = (0..7).fold(0, |word, bit| word ^ mask(bit) & !(u128::MAX / ((1 << (1 << bit)) + 1)));
    [Block(low), Block(low ^ mask(7))]
}

#[cfg(test)]
mod tests {
    use super::codeword;

    #[test]
    fn any_two_codewords_differ_in_128_bits() {
        for (a, b) in (0..=255).flat_map(|a| (0..a).map(move |b| (codeword(a), codeword(b)))) {
            assert_eq!((a[0] ^ b[0]).0.count_ones() + (a[1] ^ b[1]).0.count_ones(), 128);
        }
    }
}
