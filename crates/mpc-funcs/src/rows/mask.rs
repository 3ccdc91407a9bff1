//! Which entries of a row count.

use crate::prims;
use crate::{Bits, Party, Result, Role};

/// A bit for each value: `true` where it counts, and `false` where it is masked.
///
/// A masked value must lie in its operand's range, and has no bearing on any result. Every kind of
/// mask costs the same.
///
/// ```
/// use mpc_funcs::{Config, Fixed, Format, Mask, Role, masked_softmax, run_local};
///
/// let [y, _] = run_local(Config::default(), async |party| {
///     let x = Fixed::public(party, &[1.0, 9.0, 1.0], Format::new(32, 12)?)?;
///     let mask = match party.role() {
///         Role::Zero => Mask::private(&[true, false, true]),
///         Role::One => Mask::of_peer(3)?,
///     };
///     masked_softmax(party, &x, &mask, 3).await?.reveal(party).await
/// })?;
/// assert!(y[1] == 0.0 && (y[0] - 0.5).abs() < 2.0 / 4096.0);
/// # Ok::<(), mpc_funcs::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mask {
    pub(super) kept: Bits,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Public(blake3::Hash),
    Private { owned: bool },
    Shared,
}

impl Mask {
    /// A mask that both parties know.
    pub fn public(party: &Party, kept: &[bool]) -> Self {
        let digest = blake3::hash(&kept.iter().map(|&kept| u8::from(kept)).collect::<Vec<_>>());
        let kept = match party.role() {
            Role::Zero => Bits::new(kept),
            Role::One => Bits::constant(Role::One, false, kept.len()),
        };
        Self { kept, kind: Kind::Public(digest) }
    }

    /// A mask that this party alone knows. Its peer passes [`of_peer`](Self::of_peer).
    pub fn private(kept: &[bool]) -> Self {
        Self { kept: Bits::new(kept), kind: Kind::Private { owned: true } }
    }

    /// A mask of `len` bits that the peer knows.
    ///
    /// # Errors
    ///
    /// If they do not fit in memory.
    pub fn of_peer(len: usize) -> Result<Self> {
        prims::room_for::<u8>(len)?;
        let kept = Bits::constant(Role::Zero, false, len);
        Ok(Self { kept, kind: Kind::Private { owned: false } })
    }

    /// A mask that neither party knows, from this party's shares.
    pub fn shared(kept: Bits) -> Self {
        Self { kept, kind: Kind::Shared }
    }

    /// What the parties must agree on.
    pub(super) fn describe(&self, party: &Party) -> String {
        match self.kind {
            Kind::Public(digest) => format!("mask=public-{}", &digest.to_hex()[..16]),
            Kind::Private { owned } => {
                let owner = if owned { party.role() } else { party.role().peer() };
                format!("mask=of-party-{}", owner.index())
            }
            Kind::Shared => "mask=shared".into(),
        }
    }
}
