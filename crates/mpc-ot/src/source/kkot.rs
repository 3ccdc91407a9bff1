//! KKOT (Kolesnikov and Kumaresan, CRYPTO 2013): 1-out-of-N OT for N up to 256, at 256 bits each.
//!
//! It is IKNP with the Walsh-Hadamard code `C` in place of the repetition code. The chooser of row
//! `r` ends up with a 256-bit `t`, and the sender with `q = t ^ C(r) & s` for its secret `s`. Row
//! `j` has the key `q ^ C(j) & s`, which differs from `t` in 128 bits of `s` unless `j` is `r`.

use super::softspoken::Salt;
use crate::kernel::{self, Aes, LINE, Line, vectorised};
use crate::{Block, Secret, Word};

/// The length of the code, and so the number of base OTs.
pub(super) const SEEDS: usize = 256;

/// Both directions of KKOT. It has no state that changes: each transfer has a number, `nonce`, that
/// its caller never uses again, and that selects the streams' counters.
pub(crate) struct Kkot {
    /// As chooser: both seeds of each base OT, all first ones before all second ones.
    pairs: [Vec<Aes>; 2],
    /// As sender: the seeds that the bits of `s` chose.
    chosen: Vec<Aes>,
    /// As chooser, and as sender.
    salts: [Salt; 2],
    secret: Secret<Block>,
    /// `C(j) & s` for each row `j`.
    offsets: Secret<[Block; 2]>,
}

/// The keys of a tile of transfers: all low halves, and all high ones.
pub(crate) type Halves = [[Line; 128]; 2];

impl Kkot {
    /// How many transfers are extended at a time.
    pub const TILE: usize = 128 * LINE;

    /// Takes the base OTs from COTs: the choices of those `received` become `s`. The salts are those
    /// of the COTs' directions.
    pub(super) fn new(delta: Block, sent: &[Block], received: &[Block], salts: [Salt; 2]) -> Self {
        let seed = |index: usize, key: Block| {
            Aes::new(Block::derive("mpc2 KKOT seed", &[&[index as u8], key.bytes()])[0])
        };
        let seeds = |keys: &[Block], offset| {
            keys.iter().enumerate().map(|(index, &key)| seed(index, key ^ offset)).collect()
        };
        let choices = |half: &[Block]| {
            Block(half.iter().rev().fold(0, |bits, cot| bits << 1 | u128::from(cot.lowest())))
        };
        let secret: Secret<Block> = received.chunks(128).map(choices).collect();
        let offset =
            |row| [0, 1].map(|half| bytemuck::cast::<_, Block>(codeword(row, half)) & secret[half]);
        Self {
            pairs: [Block(0), delta].map(|offset| seeds(sent, offset)),
            chosen: seeds(received, Block(0)),
            salts,
            offsets: (0..=u8::MAX).map(|row| offset(row.into())).collect(),
            secret,
        }
    }

    pub fn message_bytes(count: usize) -> usize {
        count * SEEDS / 8
    }

    /// What to add to a transfer's key for each of its rows.
    pub fn offsets(&self) -> &[[Block; 2]] {
        &self.offsets
    }

    /// The chooser's keys for a tile of transfers numbered from `nonce`. It appends its message.
    pub fn choose(
        &self,
        nonce: u64,
        rows: &[u64],
        [own, other]: &mut [Halves; 2],
        message: &mut Vec<u8>,
    ) {
        expand(&self.pairs[0], self.salts[0], nonce, own);
        expand(&self.pairs[1], self.salts[0], nonce, other);
        for (half, (own, masked)) in own.iter_mut().zip(other).enumerate() {
            let masked = &mut words(masked)[..rows.len()];
            vectorised(
                #[inline(always)]
                || {
                    for ((masked, own), &row) in masked.iter_mut().zip(&*words(own)).zip(rows) {
                        let code = codeword(row, half);
                        *masked = [masked[0] ^ own[0] ^ code[0], masked[1] ^ own[1] ^ code[1]];
                    }
                },
            );
            message.extend_from_slice(bytemuck::cast_slice(masked));
        }
    }

    /// The sender's keys for row 0 of those transfers.
    pub fn offer(&self, nonce: u64, message: &[u8], keys: &mut Halves) {
        expand(&self.chosen, self.salts[1], nonce, keys);
        let (low, high) = message.split_at(message.len() / 2);
        for ((keys, masked), &secret) in keys.iter_mut().zip([low, high]).zip(&*self.secret) {
            let secret: [u64; 2] = bytemuck::cast(secret);
            vectorised(
                #[inline(always)]
                || {
                    for (key, masked) in words(keys).iter_mut().zip(masked.as_chunks::<16>().0) {
                        let masked: [u64; 2] = bytemuck::cast(*masked);
                        *key = [key[0] ^ masked[0] & secret[0], key[1] ^ masked[1] & secret[1]];
                    }
                },
            );
        }
    }
}

/// One bit of each seed's stream for each transfer of the tile that starts at number `nonce`.
fn expand(seeds: &[Aes], salt: Salt, nonce: u64, out: &mut Halves) {
    for (half, (seeds, out)) in seeds.as_chunks().0.iter().zip(out).enumerate() {
        kernel::spread(seeds, salt.block(Salt::KKOT + half * Kkot::TILE, nonce), out);
    }
}

#[inline(always)]
fn words(lines: &mut [Line]) -> &mut [[u64; 2]] {
    bytemuck::cast_slice_mut(lines)
}

/// One half of a codeword. Bit `j` of the whole is the parity of `row & j`.
#[inline(always)]
fn codeword(row: u64, half: usize) -> [u64; 2] {
    let mut low = u64::MAX.when(row >> 7 & half as u64);
    for bit in 0..6 {
        low ^= (!(u64::MAX / ((1 << (1 << bit)) + 1))).when(row >> bit);
    }
    [low, low ^ u64::MAX.when(row >> 6)]
}

#[cfg(test)]
mod tests {
    use super::codeword;

    /// The argument for the compression of keys rests on how the bits fall into the halves.
    #[test]
    fn any_two_codewords_differ_in_128_bits() {
        for (a, b) in (0..=255).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let distances = [0, 1].map(|half| {
                let (a, b) = (codeword(a, half), codeword(b, half));
                (a[0] ^ b[0]).count_ones() + (a[1] ^ b[1]).count_ones()
            });
            assert_eq!(distances, if a ^ b == 128 { [0, 128] } else { [64, 64] });
        }
    }
}
