//! What a party sees of a product by RLWE. `mpc-rlwe` tests each step; these test their use on lanes.

use std::collections::HashSet;

use mpc_funcs::net::{Channel, Frame};
use mpc_funcs::*;

use crate::case::*;
use crate::sample::*;

/// The tag of public agreements.
const AGREEMENT: u32 = 0;

/// All other frames of two equal products of constant operands, and each party's shares of them.
fn overhear(value: i64, owners: [Owner; 2]) -> (Vec<Frame>, [Vec<u64>; 2]) {
    let ((zero, mut left), (one, mut right)) = (Channel::pair(), Channel::pair());
    let play = async |role, channel| {
        let party = &mut Party::new(role, channel, Config::default()).await.unwrap();
        let constant =
            |len| Values { format: format(40, 8), range: -256..=256, raw: vec![value; len] };
        let (x, y) =
            (constant(64 * 600).held(party, owners[0]), constant(600 * 96).held(party, owners[1]));
        let (product, mut shares) =
            (Product::matrices(1, 64, 600, 96).format(format(28, 16)), Vec::new());
        // By RLWE, and in the operands' own ring, the only COTs are those that take the errors out.
        let cost = party.cost(async |party| product.apply(party, &x, &y).await).await.unwrap();
        let carries = 64 * 96 * if owners[1].is_some() { 1 } else { 2 };
        assert!((carries..carries * 5 / 4).contains(&cost.cots()), "{cost:?}");
        for _ in 0..2 {
            shares.extend(product.apply(party, &x, &y).await.unwrap().into_shares());
        }
        shares
    };
    let mut frames = Vec::new();
    let relay = async {
        loop {
            let (frame, to) = tokio::select! {
                Ok(frame) = left.next_frame() => (frame, &mut right),
                Ok(frame) = right.next_frame() => (frame, &mut left),
                else => break,
            };
            to.send(frame.tag, frame.payload.clone()).await.unwrap();
            frames.extend((frame.tag != AGREEMENT).then_some(frame));
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    let (zero, one, ()) = runtime
        .block_on(async { tokio::join!(play(Role::Zero, zero), play(Role::One, one), relay) });
    (frames, [zero, one])
}

/// A seed, or an encryption of zero where the weights are 0, that served two lanes, products or
/// connections would repeat on the wire.
#[test]
fn nothing_repeats_and_sizes_do_not_depend_on_the_values() {
    for owners in [[None, None], [Some(Role::Zero), Some(Role::One)]] {
        let runs = [0, 0, 256].map(|value| overhear(value, owners));
        let [first, _, other] = runs.each_ref().map(|(frames, _)| {
            let mut sizes: Vec<_> =
                frames.iter().map(|frame| (frame.tag, frame.payload.len())).collect();
            sizes.sort_unstable();
            sizes
        });
        assert_eq!(first, other);
        let long: HashSet<_> =
            first.iter().filter(|frame| frame.1 > 50_000).map(|frame| frame.0).collect();
        assert!(long.len() > 2, "the requests take one lane: {first:?}");

        let frames = runs.iter().flat_map(|(frames, _)| frames);
        let mut pieces = frames.flat_map(|frame| frame.payload.as_chunks::<16>().0);
        let mut seen = HashSet::new();
        assert!(pieces.all(|piece| seen.insert(piece)), "{owners:?}");

        for shares in runs.iter().flat_map(|(_, shares)| shares) {
            for bit in 0..28 {
                let ones = shares.iter().filter(|&share| share >> bit & 1 == 1).count();
                assert!(ones.abs_diff(shares.len() / 2) < 400, "bit {bit} is biased");
            }
        }
    }
}
