//! A tensor during a run, and how a protocol takes it.

use std::ops::Range;
use std::sync::Arc;

use crate::funcs::mw::{self, Bound, Factor};
use crate::funcs::prims::{Ring, Secret, Shares, Word};
use crate::funcs::{Bits, Fixed, Format};
use crate::graph::Node;
use crate::interval::two_to;
use crate::layout::{Layout, Read};
use crate::movement::View;
use crate::shape::size;
use crate::{Array, Graph, Holder, Party, Result, Role};

/// What this party has of a tensor.
#[derive(Clone, Debug, Default)]
pub(crate) enum Value {
    /// The peer knows it, or it is dead.
    #[default]
    Absent,
    Clear(Array),
    Shared(Arc<Shares>),
}

/// A shared node, or a chunk of one, with its operands at hand.
pub(super) struct Call<'a> {
    pub graph: &'a Graph,
    pub node: &'a Node,
    pub layout: &'a Layout,
    pub operands: Vec<Operand<'a>>,
    /// The shape to which the operands broadcast, and where its values lie among all the node's.
    pub frame: &'a [usize],
    pub span: Range<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Operand<'a> {
    pub node: &'a Node,
    pub value: &'a Value,
    /// The node's shape, or in a pass that of the chunk in hand.
    pub shape: &'a [usize],
    pub read: Read,
}

impl<'a> Operand<'a> {
    pub fn bound(self) -> Bound {
        self.read.to.bound
    }

    /// Its shares in `ring`. A tensor in the clear needs no traffic for that: one party's shares are
    /// the values and the other's are zeros, and every protocol is private for any pair of shares.
    pub async fn shares<W: Word>(self, party: &mut Party, ring: Ring<W>) -> Result<Shares<W>> {
        let shift = self.read.to.frac - self.read.from.frac;
        let Value::Shared(shares) = self.value else {
            let silent = self.node.holder == Holder::Public && party.role() == Role::One;
            return Ok(if silent { self.zeros(ring) } else { self.encoded(ring) });
        };
        let needed = ring.bits().saturating_sub(shift);
        if needed <= shares.ring().bits() {
            return shares.shifted_left(shift, ring);
        }
        let wider = mw::extend(party, shares, self.read.from.bound, Ring::<W>::of(needed)?).await?;
        wider.shifted_left(shift, ring)
    }

    /// Its shares, repeated to fill `shape`.
    pub async fn spread<W: Word>(
        self,
        party: &mut Party,
        ring: Ring<W>,
        shape: &[usize],
    ) -> Result<Shares<W>> {
        Ok(self.fill(self.shares(party, ring).await?, shape))
    }

    /// A boolean tensor as bits: the lowest bits of additive shares are XOR shares.
    pub async fn bits(self, party: &mut Party, shape: &[usize]) -> Result<Bits> {
        Ok(Bits::from_lowest(self.spread::<u64>(party, Ring::new(1)?, shape).await?.words()))
    }

    /// Its shares for a function of `mpc-funcs`, which takes the raw values to be in `format`.
    pub async fn fixed(self, party: &mut Party, format: Format, shape: &[usize]) -> Result<Fixed> {
        fixed(self.spread(party, format.ring(), shape).await?, format, self.bound())
    }

    /// Its raw values if this party knows them, and otherwise zeros.
    ///
    /// Each is moved into its bound. With an honest plan it is there already. With any other, this
    /// party must neither break a protocol's precondition, nor stop and so tell of its values.
    pub fn encoded<W: Word>(self, ring: Ring<W>) -> Shares<W> {
        let Value::Clear(array) = self.value else { return self.zeros(ring) };
        let (from, one) = (self.read.from, two_to(self.read.from.frac as i32));
        let (low, high) = (from.bound.low() as i64, from.bound.high() as i64);
        let factor = W::of(1 << (self.read.to.frac - from.frac));
        let encode = |&value: &f64| {
            let scaled = value * one;
            let whole = scaled as i64;
            let nearest = whole.saturating_add((2.0 * (scaled - whole as f64)) as i64);
            W::of(nearest.max(low).min(high).into()).times(factor)
        };
        Shares::wrapping(ring, array.values().iter().map(encode).collect())
    }

    /// Its raw values, if this party alone knows them. A rehearsal takes any within the bound.
    pub fn own_values(self, role: Role) -> Result<Option<Shares>> {
        let own = self.node.holder == Holder::Private(role);
        let ring = Ring::new(64)?;
        Ok(own.then(|| match self.value {
            Value::Clear(_) => self.encoded(ring),
            _ => Shares::constant(Role::Zero, ring, self.bound().low(), size(self.shape)),
        }))
    }

    /// As one side of a linear product, given its [`own_values`](Self::own_values).
    pub fn factor(self, own: &'a Option<Shares>) -> Factor<'a> {
        match (self.value, own) {
            (Value::Shared(shares), _) => Factor::Shared(shares, self.bound()),
            (_, Some(values)) => Factor::Own(values, self.bound()),
            _ => Factor::Peers(self.bound()),
        }
    }

    /// Repeats words of this operand's shape to fill `shape`.
    pub fn fill<W: Word>(self, words: Shares<W>, shape: &[usize]) -> Shares<W> {
        if words.len() == size(shape) {
            return words;
        }
        Shares::wrapping(words.ring(), View::broadcast(self.shape, shape).read(words.words()))
    }

    fn zeros<W: Word>(self, ring: Ring<W>) -> Shares<W> {
        Shares::wrapping(ring, Secret::zeros(size(self.shape)))
    }
}

pub(super) fn fixed(shares: Shares, format: Format, bound: Bound) -> Result<Fixed> {
    Fixed::from_shares(shares.into_words(), format)?
        .assume_raw_range(bound.low() as i64..=bound.high() as i64)
}
