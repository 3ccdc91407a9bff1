//! Base OT: 128 random OTs by Chou and Orlandi's protocol, over Ristretto.

use chacha20::ChaCha20Rng;
use curve25519_dalek::ristretto::{CompressedRistretto, RistrettoBasepointTable};
use curve25519_dalek::traits::Identity;
use curve25519_dalek::{RistrettoPoint, Scalar};
use rand_core::Rng;
use subtle::{Choice, ConditionallySelectable};
use zeroize::Zeroizing;

use crate::{Block, Error, Result, Secret};

pub(super) const COUNT: usize = 128;
pub(crate) const OFFER_BYTES: usize = 32;
pub(super) const ANSWER_BYTES: usize = COUNT * OFFER_BYTES;

/// The party that gets both keys of each OT. It speaks first, with `A = a G`.
pub(crate) struct Offer {
    secret: Zeroizing<Scalar>,
    point: RistrettoPoint,
}

impl Offer {
    pub fn new(rng: &mut ChaCha20Rng) -> Self {
        let secret = random_scalar(rng);
        Self { point: RistrettoPoint::mul_base(&secret), secret }
    }

    pub fn message(&self) -> Vec<u8> {
        self.point.compress().to_bytes().into()
    }

    /// For each point `B` of the answer, the hashes of `a B` and `a (B - A)`.
    pub fn keys(self, answer: &[u8]) -> Result<Secret<[Block; 2]>> {
        let (offer, square) = (self.message(), *self.secret * self.point);
        let mut shared = Zeroizing::new(Vec::with_capacity(2 * COUNT));
        for point in answer.chunks(OFFER_BYTES) {
            let product = *self.secret * decode(point)?;
            shared.extend([product, product - square]);
        }
        let shared = encode_doubles(&shared);
        let points = answer.chunks(OFFER_BYTES).enumerate();
        Ok(points
            .map(|(index, point)| {
                [0, 1].map(|side| key(index, &offer, point, &shared[2 * index + side]))
            })
            .collect())
    }
}

/// Answers an offer with `B = b G + choice A` for each bit of `choices`, and gives the chosen keys.
pub(super) fn choose(
    offer: &[u8],
    choices: Block,
    rng: &mut ChaCha20Rng,
) -> Result<(Vec<u8>, Secret<Block>)> {
    let point = decode(offer)?;
    let multiples = RistrettoBasepointTable::create(&point);
    let (mut answer, mut shared) =
        (Vec::with_capacity(ANSWER_BYTES), Zeroizing::new(Vec::with_capacity(COUNT)));
    for index in 0..COUNT {
        let secret = random_scalar(rng);
        let chosen = RistrettoPoint::conditional_select(
            &RistrettoPoint::identity(),
            &point,
            Choice::from(choices.bit(index)),
        );
        answer.extend((RistrettoPoint::mul_base(&secret) + chosen).compress().as_bytes());
        shared.push(&multiples * &*secret);
    }
    let shared = encode_doubles(&shared);
    let keys = answer
        .chunks(OFFER_BYTES)
        .enumerate()
        .map(|(index, point)| key(index, offer, point, &shared[index]))
        .collect();
    Ok((answer, keys))
}

/// Doubling is one-to-one in a group of odd order, and doubles can be encoded in a batch.
fn encode_doubles(points: &[RistrettoPoint]) -> Zeroizing<Vec<CompressedRistretto>> {
    Zeroizing::new(RistrettoPoint::double_and_compress_batch(points))
}

fn key(index: usize, offer: &[u8], answer: &[u8], shared: &CompressedRistretto) -> Block {
    Block::derive("mpc2 base OT key", &[&[index as u8], offer, answer, shared.as_bytes()])[0]
}

fn decode(bytes: &[u8]) -> Result<RistrettoPoint> {
    let point = CompressedRistretto::from_slice(bytes).ok().and_then(|point| point.decompress());
    point
        .filter(|point| *point != RistrettoPoint::identity())
        .ok_or(Error::Malformed("a point of the base OT is not valid"))
}

fn random_scalar(rng: &mut ChaCha20Rng) -> Zeroizing<Scalar> {
    let mut bytes = Zeroizing::new([0; 64]);
    rng.fill_bytes(&mut *bytes);
    Zeroizing::new(Scalar::from_bytes_mod_order_wide(&bytes))
}
