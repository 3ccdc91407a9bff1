//! Every level that this CPU has, the portable one included, against plain definitions.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use chacha20::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::*;
use crate::Block;

const KEY: Block = Block(0x0f0e_0d0c_0b0a_0908_0706_0504_0302_0100);
const LENGTHS: [usize; 7] = [0, 1, 15, 16, 17, 64, 203];

fn at_each_level(check: impl Fn()) {
    let best = Level::current();
    for level in [Level::Portable, Level::AesNi, Level::Avx2, Level::Avx512]
        .into_iter()
        .filter(|&level| level <= best)
    {
        level::CEILING.set(level);
        assert_eq!(Level::current(), level);
        check();
    }
}

fn blocks(count: usize, seed: u64) -> Vec<Block> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| Block::random(&mut rng)).collect()
}

fn cipher(key: Block, block: u128) -> Block {
    let mut bytes = block.to_le_bytes().into();
    aes::Aes128::new(&key.0.to_le_bytes().into()).encrypt_block(&mut bytes);
    Block(u128::from_le_bytes(bytes.into()))
}

fn hash(x: Block, tweak: u128) -> Block {
    cipher(KEY, cipher(KEY, x.0).0 ^ tweak) ^ cipher(KEY, x.0)
}

#[test]
fn aes_gives_the_fips_197_answer() {
    at_each_level(|| {
        let mut block = [Block(0xffee_ddcc_bbaa_9988_7766_5544_3322_1100)];
        Aes::new(KEY).encrypt(&mut block);
        assert_eq!(block[0].0.swap_bytes(), 0x69c4_e0d8_6a7b_0430_d8cd_b780_70b4_c55a);
    });
}

#[test]
fn every_form_of_the_hash_is_the_same_function() {
    at_each_level(|| {
        for len in LENGTHS {
            let (keys, offset, tweak) =
                (blocks(len, 1), blocks(1, 2)[0], 5 << 96 | 3 << 64 | 0xffff_fff9);
            let (hasher, mut low, mut inner, mut sums) =
                (Hash::new(KEY), vec![0; len], keys.clone(), blocks(len, 3));
            hasher.low(&keys, offset, tweak, &mut low);
            hasher.permute(&mut inner);
            hasher.accumulate(&inner, tweak, &mut sums);
            let mut long = blocks(len, 4);
            hasher.stretch(cipher(KEY, offset.0), tweak, &mut long);
            for (i, before) in blocks(len, 3).into_iter().enumerate() {
                assert_eq!(low[i], hash(keys[i] ^ offset, tweak + i as u128).0 as u64);
                assert_eq!(sums[i], before ^ hash(keys[i], tweak + i as u128));
                assert_eq!(long[i], hash(offset, tweak + ((i as u128) << 64)));
            }
        }
    });
}

#[test]
fn transposition_swaps_rows_and_bits() {
    at_each_level(|| {
        let before = blocks(MATRIX, 5);
        let mut after = before.clone();
        transpose(&mut bytemuck::cast_slice_mut(&mut after)[0]);
        for (i, j, c) in
            (0..128).flat_map(|i| (0..128).flat_map(move |j| (0..STRIP).map(move |c| (i, j, c))))
        {
            assert_eq!(after[j * STRIP + c].bit(i), before[i * STRIP + c].bit(j));
        }
    });
}

#[test]
fn folding_sums_the_streams_by_each_bit() {
    at_each_level(|| {
        for (k, missing) in [1, 2, 4, 8].into_iter().flat_map(|k| [(k, 0), (k, 1)]) {
            let (seeds, mut sums) = (blocks(1 << k, 6), vec![[Block(7); STRIP]; k]);
            let leaves: Vec<_> = seeds[missing..].iter().map(|&seed| Aes::new(seed)).collect();
            let total = fold(&leaves, 48, &mut sums);
            for c in [0, 5, 15] {
                let sum = |wanted: &dyn Fn(usize) -> bool| {
                    (missing..1 << k)
                        .filter(|&x| wanted(x))
                        .fold(Block(0), |sum, x| sum ^ cipher(seeds[x], 48 + c as u128))
                };
                assert_eq!(total[c], sum(&|_| true));
                (0..k).for_each(|bit| assert_eq!(sums[bit][c], sum(&|x| x >> bit & 1 == 1)));
            }
        }
    });
}

#[test]
fn a_tree_level_grows_and_is_mended() {
    at_each_level(|| {
        for half in [1, 2, 8, 16, 64] {
            let (parents, keep, patches) =
                (blocks(2 * half, 7), Block(!1), [Block(3 << 100), Block(9)]);
            let child = |p: Block| {
                let (high, low) = (p.0 >> 64, p.0 & u128::from(u64::MAX));
                let sigma = (high ^ low) << 64 | high;
                cipher(KEY, sigma) ^ Block(sigma)
            };
            let mut nodes = parents.clone();
            assert_eq!(
                grow(&Aes::new(KEY), &mut nodes, keep),
                parents[..half].iter().fold(Block(0), |sum, &p| sum ^ child(p))
            );
            mend(&mut nodes, half as u32 * 2 / 3, patches);
            for (i, &p) in parents[..half].iter().enumerate() {
                let [left, right] = patches.map(|patch| patch.when(u8::from(i == half * 2 / 3)));
                assert_eq!(
                    [nodes[i], nodes[half + i]],
                    [child(p) & keep ^ left, (child(p) ^ p) & keep ^ right]
                );
            }
        }
    });
}

#[test]
fn the_lpn_step_adds_ten_positions() {
    let secret = blocks(1 << 17, 8);
    at_each_level(|| {
        for len in LENGTHS {
            let (noise, mut out) = (blocks(len, 9), blocks(len, 10));
            lpn(&Aes::new(KEY), &secret, 77, &noise, &mut out);
            for i in 0..len {
                let stream = [0, 1]
                    .map(|half| cipher(KEY, 2 * (77 + i as u128) + half).0.to_le_bytes())
                    .concat();
                let position = |b: &[u8]| {
                    (u32::from_le_bytes([b[0], b[1], b[2], 0]) >> 4) as usize % secret.len()
                };
                assert_eq!(
                    out[i],
                    stream
                        .chunks_exact(3)
                        .fold(noise[i], |sum, bytes| sum ^ secret[position(bytes)])
                );
            }
        }
    });
}

#[test]
fn packing_is_exact_at_every_width() {
    at_each_level(|| {
        let mut rng = ChaCha8Rng::seed_from_u64(11);
        for (width, len) in (1..=64).flat_map(|width| LENGTHS.map(|len| (width, len))) {
            let values: Vec<_> = (0..len).map(|_| rng.next_u64()).collect();
            let mut expected = vec![0xaa; 1];
            expected.resize(1 + (len * width).div_ceil(8), 0);
            for bit in 0..len * width {
                expected[1 + bit / 8] |=
                    ((values[bit / width] >> (bit % width)) as u8 & 1) << (bit % 8);
            }
            let (mut bytes, mut back) = (vec![0xaa], vec![1; len]);
            pack(&values, width as u32, &mut bytes);
            assert_eq!(bytes, expected);
            unpack(&bytes[1..], width as u32, &mut back);
            assert!(
                back.iter()
                    .zip(&values)
                    .all(|(back, value)| *back == value << (64 - width) >> (64 - width))
            );
        }
    });
}
