//! Every level that this CPU has, the portable one included, against plain definitions.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use chacha20::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::*;
use crate::Block;

const KEY: Block = Block(0x0f0e_0d0c_0b0a_0908_0706_0504_0302_0100);
const LENGTHS: [usize; 8] = [0, 1, 15, 16, 17, 64, 203, 500];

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

fn lines(count: usize, seed: u64) -> Vec<Line> {
    blocks(count * LINE, seed).as_chunks().0.iter().map(|&blocks| Line(blocks)).collect()
}

fn flat(lines: &[Line]) -> &[Block] {
    bytemuck::cast_slice(lines)
}

const POSITION: u64 = 0xffff_fff9_0000_0123;
const PART: u64 = 3;

/// The hash that the family of [`KEY`] has at [`POSITION`] for [`PART`].
fn hash(x: Block, tweak: usize) -> Block {
    let high = u128::from(POSITION) << 64;
    let key = cipher(KEY, high | u128::from(PART));
    cipher(key, cipher(key, x.0).0 ^ (high + tweak as u128)) ^ cipher(key, x.0)
}

fn hasher() -> Hash {
    Hashes::new(KEY).at(POSITION, PART)
}

/// Checks what each user of a feed makes of it, given the COTs that it should yield.
fn check_feed(expected: &[Block], mut feed: impl FnMut(&mut dyn FnMut(Feed<'_>))) {
    let (len, delta, first) = (expected.len(), blocks(1, 2)[0], 5);
    let low = |offset: Block| -> Vec<_> {
        (0..len).map(|at| hash(expected[at] ^ offset, first + at).0 as u64).collect()
    };
    let (mut copy, mut left, mut right) = (blocks(len, 3), vec![1; len], vec![2; len]);
    feed(&mut |feed| feed.copy_to(&mut copy));
    assert_eq!(copy, expected);
    feed(&mut |feed| hasher().both_pads(feed, delta, first, [&mut left, &mut right]));
    assert_eq!([&left, &right], [&low(Block(0)), &low(delta)]);
    feed(&mut |feed| hasher().chosen_pads(feed, first, &mut right, &mut left));
    assert_eq!(right, low(Block(0)));
    assert!(left.iter().zip(expected).all(|(&low, cot)| low == cot.0 as u64));
}

#[test]
fn aes_gives_the_fips_197_answer() {
    at_each_level(|| {
        let mut block = [Block(0xffee_ddcc_bbaa_9988_7766_5544_3322_1100)];
        Aes::new(KEY).encrypt(&mut block);
        assert_eq!(block[0].0.swap_bytes(), 0x69c4_e0d8_6a7b_0430_d8cd_b780_70b4_c55a);
        assert_eq!(Aes::new(KEY).of([Block(1), Block(2)]), [1, 2].map(|block| cipher(KEY, block)));
    });
}

#[test]
fn every_form_of_the_hash_is_the_same_function() {
    at_each_level(|| {
        for len in LENGTHS {
            let keys = blocks(len, 1);
            check_feed(&keys, |user| user(Feed::Stored(&keys)));
            let mut pads = keys.clone();
            hasher().permute(&mut pads);
            hasher().finish(&mut pads);
            assert!((0..len).all(|at| pads[at] == hash(keys[at], at)));
        }
        for (rows, group, bit) in [(2, 4, 0), (2, 512, 0), (8, 8, 2), (16, 64, 1), (256, 4, 7)] {
            let (keys, before) = (lines(2 * group / LINE, 4), lines(rows * group / LINE, 5));
            let (mut inner, mut masks) = (keys.clone(), before.clone());
            hasher().permute(bytemuck::cast_slice_mut(&mut inner));
            hasher().mask_rows(&inner, bit, &mut masks);
            for at in 0..rows * group {
                let key = flat(&keys)[((at / group) >> bit & 1) * group + at % group];
                assert_eq!(flat(&masks)[at], flat(&before)[at] ^ hash(key, at));
            }
        }
    });
}

#[test]
fn long_keys_are_shortened_row_by_row() {
    let key = cipher(KEY, u128::from(POSITION) << 64 | u128::from(PART));
    at_each_level(|| {
        for (rows, group) in [(1, 4), (1, 64), (8, 8), (256, 4)] {
            let ([a, b], offsets) =
                ([6, 7].map(|seed| lines(group / LINE, seed)), blocks(2 * rows, 8));
            let mut out = lines(rows * group / LINE, 9);
            hasher().compress([&a, &b], offsets.as_chunks().0, &mut out);
            for (at, &short) in flat(&out).iter().enumerate() {
                let a = flat(&a)[at % group] ^ offsets[at / group * 2];
                let b = flat(&b)[at % group] ^ offsets[at / group * 2 + 1];
                assert_eq!(short, cipher(key, a.0) ^ a ^ b);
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
    let first = Block(u128::MAX << 65 | 48);
    let stream = |seed: Block, slice: usize, c: usize| {
        cipher(seed, first.0.wrapping_add((slice as u128) << 64) + c as u128)
    };
    at_each_level(|| {
        let ways = [(0, true), (0, false), (1, false)];
        for (k, (missing, totals)) in
            [1, 2, 4, 8].into_iter().flat_map(|k| ways.map(|way| (k, way)))
        {
            let (seeds, mut matrix, mut seen) = (blocks((128 / k) << k, 6), blocks(MATRIX, 7), 0);
            let leaves = seeds.chunks(1 << k).flat_map(|seeds| &seeds[missing..]);
            let leaves: Vec<_> = leaves.map(|&seed| Aes::new(seed)).collect();
            let matrix = &mut bytemuck::cast_slice_mut(&mut matrix)[0];
            fold(&leaves, k, first, totals, matrix, |slice, total, rows| {
                let c = slice % STRIP;
                let streams: Vec<_> = seeds[slice << k..][..1 << k]
                    .iter()
                    .map(|&seed| stream(seed, slice, c))
                    .collect();
                let sum = |wanted: &dyn Fn(usize) -> bool| {
                    (missing..1 << k)
                        .filter(|&x| wanted(x))
                        .fold(Block(0), |sum, x| sum ^ streams[x])
                };
                assert!(total[c] == sum(&|_| true) || !totals && slice > 0);
                (0..k).for_each(|bit| assert_eq!(rows[bit][c], sum(&|x| x >> bit & 1 == 1)));
                seen += 1;
            });
            assert_eq!(seen, 128 / k);
        }
    });
}

#[test]
fn spreading_gives_each_transfer_a_bit_of_each_stream() {
    let (seeds, first) = (blocks(128, 8), Block(7 << 64 | 99));
    at_each_level(|| {
        let mut out = [Line::default(); 128];
        spread(&std::array::from_fn(|i| Aes::new(seeds[i])), first, &mut out);
        for (i, c) in (0..128).flat_map(|i| (0..LINE).map(move |c| (i, c))) {
            let stream = cipher(seeds[i], first.0 + (((LINE * i + c) as u128) << 64));
            assert!((0..128).all(|j| out[j].0[c].bit(i) == stream.bit(j)));
        }
    });
}

/// One tree, node by node: the sums of each level's left nodes, and the leaves.
fn plain_tree(key: Block, top: Block, delta: Block, depth: usize) -> (Vec<Block>, Vec<Block>) {
    let child = |&parent: &Block| {
        let (high, low) = (parent.0 >> 64, parent.0 & u128::from(u64::MAX));
        let sigma = (high ^ low) << 64 | high;
        cipher(key, sigma) ^ Block(sigma)
    };
    let (mut sums, mut nodes) = (vec![top], vec![top, top ^ delta]);
    for _ in 1..depth {
        let left: Vec<_> = nodes.iter().map(child).collect();
        sums.push(left.iter().fold(Block(0), |sum, &node| sum ^ node));
        nodes = left.iter().copied().chain(left.iter().zip(&nodes).map(|(&a, &b)| a ^ b)).collect();
    }
    (sums, nodes.into_iter().map(|leaf| leaf & Block(!1)).collect())
}

#[test]
fn four_trees_grow_apart_and_differ_from_their_punctured_twins_in_one_leaf() {
    let ([keys, tops], delta) =
        ([9, 10].map(|seed| lines(1, seed)[0]), Block(blocks(1, 11)[0].0 | 1));
    at_each_level(|| {
        for depth in [2, 3, 4, 9] {
            let (mut leaves, mut sums) = (lines(1 << depth, 12), lines(depth, 13));
            grow(&keys, &tops, delta, &mut leaves, &mut sums);

            // The trees' paths are the leftmost, the rightmost and two between.
            let paths = [0, usize::MAX, 0x155, 0x0e6].map(|path| path % (1 << depth));
            let (mut cots, mut corrections) = (lines(depth, 14), sums.clone());
            for (level, tree) in
                (0..depth).flat_map(|level| (0..LINE).map(move |tree| (level, tree)))
            {
                let key = cots[level].0[tree] & Block(!1);
                corrections[level].0[tree] ^= key;
                cots[level].0[tree] = if paths[tree] >> level & 1 == 0 { key ^ delta } else { key };
            }
            let mut punctured = lines(1 << depth, 15);
            grow_punctured(&keys, bytemuck::cast_slice(&corrections), &cots, &mut punctured);

            for (tree, path) in paths.into_iter().enumerate() {
                let of_tree =
                    |lines: &[Line]| lines.iter().map(|line| line.0[tree]).collect::<Vec<_>>();
                let (plain_sums, mut plain_leaves) =
                    plain_tree(keys.0[tree], tops.0[tree], delta, depth);
                assert_eq!((of_tree(&sums), &of_tree(&leaves)), (plain_sums, &plain_leaves));
                plain_leaves[path] ^= delta;
                assert_eq!(of_tree(&punctured), plain_leaves);
            }
        }
    });
}

/// One output of one instance of LPN, with no batches, lines or offsets.
fn plain_lpn(secret: &[Block], column: usize, noise: Block) -> Block {
    let word = |term: usize| {
        let block = cipher(KEY, ((column / 64 * 10 + term) * 16 + column % 64 / 4) as u128);
        (block.0 >> (column % 4 * 32)) as u32 as usize
    };
    let position = |term: usize| match secret.len() <= 1 << 16 && term % 2 == 1 {
        true => (word(term - 1) >> 16) % secret.len(),
        false => word(term) % secret.len(),
    };
    let mut positions: Vec<_> = (0..10).map(position).collect();
    if positions.iter().fold(0, |sum, position| sum ^ position) == 0 {
        positions[9] ^= 1;
    }
    positions.into_iter().fold(noise, |sum, position| sum ^ secret[position])
}

#[test]
fn the_lpn_step_is_that_of_one_plain_instance_or_of_four() {
    let (all, matrix) = (lines(1 << 19, 16), Aes::new(KEY));
    for (bits, width) in [3, 16, 17, 18, 19].into_iter().flat_map(|bits| [(bits, 1), (bits, LINE)])
    {
        let secret = &all[..(width << bits) / LINE];
        let instance = |place| flat(secret).iter().skip(place).step_by(width).copied().collect();
        let instances: Vec<Vec<_>> = (0..width).map(instance).collect();
        at_each_level(|| {
            // The same working space serves runs that follow each other, jump, and span batches.
            let mut columns = Columns::default();
            for (first, len) in [(0, 1), (1, 120), (121, 7), (1 << 21, 70), (55, 10), (63, 0)] {
                let (noise, wide) = (&lines(len, 17), width > 1);
                let outputs = (first * LINE..).zip(flat(noise));
                let expected: Vec<_> = outputs
                    .map(|(at, &noise)| plain_lpn(&instances[at % width], at / width, noise))
                    .collect();
                check_feed(&expected, |user| {
                    user(Feed::Lpn(Lpn {
                        matrix: &matrix,
                        secret,
                        wide,
                        first,
                        noise,
                        columns: &mut columns,
                    }))
                });
            }
        });
    }
}

/// Of ten positions among four, one column in eight would cancel. The secret is of unit vectors, so
/// an output is its column.
#[test]
fn no_column_is_empty() {
    let units = [1, 2, 4, 8].map(Block);
    let (matrix, noise) = (&Aes::new(KEY), &[Line::default(); 1000]);
    at_each_level(|| {
        for (secret, wide) in
            [(&[Line(units)][..], false), (&units.map(|unit| Line([unit; LINE])), true)]
        {
            let (mut out, columns) = (blocks(4000, 18), &mut Columns::default());
            Lpn { matrix, secret, wide, first: 0, noise, columns }.copy_to(&mut out);
            assert!(out.iter().all(|column| column.0.count_ones() == 2));
        }
    });
}

#[test]
fn pages_start_as_zeros_on_a_huge_page_s_border() {
    for len in [1, 1 << 15, (1 << 15) + 1] {
        let mut pages = Pages::zeros(len);
        assert_eq!((pages.len(), pages.as_ptr().addr() % (2 << 20)), (len, 0));
        assert!(flat(&pages).iter().all(|block| block.0 == 0));
        pages[len - 1].0[3] = KEY;
        assert_eq!(flat(&pages).last(), Some(&KEY));
    }
}

#[test]
fn packing_is_exact_at_every_width() {
    at_each_level(|| {
        let mut rng = ChaCha8Rng::seed_from_u64(11);
        for (width, len) in (1..=64).flat_map(|width| LENGTHS.map(|len| (width, len))) {
            let values: Vec<_> = (0..len).map(|_| rng.next_u64()).collect();
            let mut expected = vec![0xaa; 1];
            expected.resize(1 + (len * width).div_ceil(8), 0);
            let (mut bits, mut start) = (Vec::new(), 0);
            for plane in [width & 64, width & 32, width & 16, width & 8, width % 8] {
                bits.extend(
                    values
                        .iter()
                        .flat_map(|value| (start..start + plane).map(move |bit| value >> bit & 1)),
                );
                start += plane;
            }
            for (at, bit) in bits.into_iter().enumerate() {
                expected[1 + at / 8] |= (bit as u8) << (at % 8);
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
