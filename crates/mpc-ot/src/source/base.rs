//! Base OT: 128 transfers of one block out of two, by Chou and Orlandi's protocol over Ristretto.
//!
//! That protocol picks one of any number of keys for the same multiplications. So it runs 64 times
//! with four keys, each of which masks one outcome of two transfers.

use chacha20::ChaCha20Rng;
use curve25519_dalek::ristretto::{CompressedRistretto, RistrettoBasepointTable};
use curve25519_dalek::traits::Identity;
use curve25519_dalek::{RistrettoPoint, Scalar};
use rand_core::Rng;
use subtle::{ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroizing;

use crate::kernel::memcheck;
use crate::{Block, Error, Result, Secret};

pub(super) const COUNT: usize = 128;
const RUNS: usize = COUNT / 2;
const KEYS: usize = 4;

pub(crate) const OFFER_BYTES: usize = 32;
pub(super) const ANSWER_BYTES: usize = RUNS * OFFER_BYTES;
pub(super) const TRANSFER_BYTES: usize = RUNS * KEYS * size_of::<[Block; 2]>();

/// The party that has both blocks of each transfer. It speaks first, with `A = a G`.
pub(crate) struct Offer {
    /// Boxed, so that later moves leave no copy behind.
    secret: Box<Zeroizing<Scalar>>,
    point: RistrettoPoint,
}

impl Offer {
    pub fn new(rng: &mut ChaCha20Rng) -> Self {
        let secret = random_scalar(rng);
        Self { point: RistrettoPoint::mul_base(&secret), secret: Box::new(secret) }
    }

    pub fn message(&self) -> Vec<u8> {
        let message = Vec::from(self.point.compress().to_bytes());
        memcheck::mark_public(&message);
        message
    }

    /// The last message. For each point `B` of the answer and each `c` below 4, it has what the bits
    /// of `c` choose from two of the `pairs`, under the hash of `a (B - c A)`.
    pub fn transfer(self, answer: &[u8], pairs: &[[Block; 2]]) -> Result<Vec<u8>> {
        let (offer, square) = (self.message(), Zeroizing::new(**self.secret * self.point));
        let mut shared = Zeroizing::new(Vec::with_capacity(RUNS * KEYS));
        for point in answer.chunks(OFFER_BYTES) {
            let mut product = Zeroizing::new(**self.secret * decode(point)?);
            for _ in 0..KEYS {
                shared.push(*product);
                *product -= *square;
            }
        }
        let (shared, mut message) = (encode_doubles(&shared), Vec::with_capacity(TRANSFER_BYTES));
        for (run, (point, pairs)) in answer.chunks(OFFER_BYTES).zip(pairs.chunks(2)).enumerate() {
            for choice in 0..KEYS {
                let key = key(run, &offer, point, &shared[run * KEYS + choice]);
                let masked = [pairs[0][choice % 2] ^ key[0], pairs[1][choice / 2] ^ key[1]];
                message.extend_from_slice(bytemuck::bytes_of(&masked));
            }
        }
        Ok(message)
    }
}

/// The party that gets one block of each transfer.
pub(super) struct Chooser {
    choices: Box<Zeroizing<Block>>,
    keys: Secret<[Block; 2]>,
}

impl Chooser {
    /// Answers an offer with `B = b G + c A` for every two bits `c` of `choices`.
    pub fn new(offer: &[u8], choices: Block, rng: &mut ChaCha20Rng) -> Result<(Self, Vec<u8>)> {
        let point = decode(offer)?;
        let table = RistrettoBasepointTable::create(&point);
        let multiples = [point, point + point, point + point + point];
        let (mut answer, mut shared) =
            (Vec::with_capacity(ANSWER_BYTES), Zeroizing::new(Vec::with_capacity(RUNS)));
        for run in 0..RUNS {
            let secret = random_scalar(rng);
            let mut chosen = Zeroizing::new(RistrettoPoint::identity());
            for (choice, multiple) in (1..).zip(&multiples) {
                chosen.conditional_assign(multiple, choice_in(choices, run).ct_eq(&choice));
            }
            let blind = Zeroizing::new(RistrettoPoint::mul_base(&secret));
            answer.extend((*blind + *chosen).compress().as_bytes());
            shared.push(&table * &*secret);
        }
        let (shared, points) = (encode_doubles(&shared), answer.chunks(OFFER_BYTES).enumerate());
        let keys = points.map(|(run, point)| key(run, offer, point, &shared[run])).collect();
        Ok((Self { choices: Box::new(choices.into()), keys }, answer))
    }

    /// The chosen blocks, from the last message. All of it is read, whatever the choices.
    pub fn open(mut self, mut message: &[u8]) -> Secret<Block> {
        for (run, blocks) in self.keys.iter_mut().enumerate() {
            for choice in 0..KEYS as u8 {
                let mut masked = [Block(0); 2];
                Block::read(&mut message, &mut masked);
                let chosen = choice_in(**self.choices, run).ct_eq(&choice).unwrap_u8();
                *blocks = [0, 1].map(|index| blocks[index] ^ masked[index].when(chosen));
            }
        }
        self.keys.as_flattened().to_vec().into()
    }
}

fn choice_in(choices: Block, run: usize) -> u8 {
    choices.bit(2 * run) | choices.bit(2 * run + 1) << 1
}

/// Keys come from the doubles of the shared points, which is one-to-one in a group of odd order.
///
/// **Security:** they are encoded one by one. The library's batch is faster, and leaves them in
/// memory that it does not wipe.
fn encode_doubles(points: &[RistrettoPoint]) -> Zeroizing<Vec<CompressedRistretto>> {
    Zeroizing::new(points.iter().map(|point| Zeroizing::new(point + point).compress()).collect())
}

fn key(run: usize, offer: &[u8], answer: &[u8], shared: &CompressedRistretto) -> [Block; 2] {
    Block::derive("mpc2 base OT key", &[&[run as u8], offer, answer, shared.as_bytes()])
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

#[cfg(test)]
mod tests {
    use rand_core::SeedableRng;

    use super::*;
    use crate::kernel::largest_unwiped;

    #[test]
    fn no_point_is_left_in_freed_memory() {
        let rng = &mut ChaCha20Rng::seed_from_u64(1);
        let (offer, pairs) = (Offer::new(rng), [[Block(1), Block(2)]; COUNT]);
        let (_messages, unwiped) = largest_unwiped(|| {
            let (chooser, answer) = Chooser::new(&offer.message(), Block(3), rng).unwrap();
            let message = offer.transfer(&answer, &pairs).unwrap();
            chooser.open(&message);
            (answer, message)
        });
        assert_eq!(unwiped, OFFER_BYTES, "only the offer, which is public");

        let points = [RistrettoPoint::mul_base(&Scalar::ONE); RUNS];
        let (_, unwiped) = largest_unwiped(|| RistrettoPoint::double_and_compress_batch(&points));
        assert!(unwiped > size_of_val(&points), "the library's batch would be noticed");
    }

    #[test]
    fn the_chooser_opens_its_blocks_and_no_others() {
        let rng = &mut ChaCha20Rng::seed_from_u64(1);
        let pairs: Vec<_> = (0..COUNT).map(|_| [(); 2].map(|()| Block::random(rng))).collect();
        for choices in [Block(0), Block(u128::MAX), Block::random(rng)] {
            let offer = Offer::new(rng);
            let (chooser, answer) = Chooser::new(&offer.message(), choices, rng).unwrap();
            let message = offer.transfer(&answer, &pairs).unwrap();
            let keys = chooser.keys.clone();
            let chosen: Vec<_> = (0..COUNT).map(|at| pairs[at][choices.bit(at) as usize]).collect();
            assert_eq!(*chooser.open(&message), chosen);

            for other in [0x55, 0xaa, 0xff].map(|flips| Block(u128::from_le_bytes([flips; 16]))) {
                let guess =
                    Chooser { choices: Box::new((choices ^ other).into()), keys: keys.clone() };
                assert!(
                    guess.open(&message).iter().zip(&pairs).all(|(got, pair)| !pair.contains(got))
                );
            }
        }
    }
}
