//! Either kind of operand.

use crate::mw::Factor;
use crate::{Fixed, Party, Private};

/// An operand of a [`Product`](crate::Product) or a [`lookup`](crate::lookup). A reference to either
/// kind converts to it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Operand<'a> {
    /// Shared values.
    Shared(&'a Fixed),
    /// Values that one party knows, which cost less.
    Private(&'a Private),
}

impl<'a> From<&'a Fixed> for Operand<'a> {
    fn from(shared: &'a Fixed) -> Self {
        Self::Shared(shared)
    }
}

impl<'a> From<&'a Private> for Operand<'a> {
    fn from(private: &'a Private) -> Self {
        Self::Private(private)
    }
}

impl<'a> Operand<'a> {
    /// Its length, format and bound.
    pub(super) fn fixed(self) -> &'a Fixed {
        match self {
            Self::Shared(shared) => shared,
            Self::Private(private) => &private.lopsided,
        }
    }

    pub(super) fn factor(self) -> Factor<'a> {
        let Fixed { shares, bound, .. } = self.fixed();
        match self {
            Self::Shared(_) => Factor::Shared(shares, *bound),
            Self::Private(private) if private.owned => Factor::Own(shares, *bound),
            Self::Private(_) => Factor::Peers(*bound),
        }
    }

    pub(super) fn describe(self, party: &Party) -> String {
        match self {
            Self::Shared(shared) => shared.describe("shared"),
            Self::Private(private) => private
                .lopsided
                .describe(&format!("private owner={}", private.owner(party).index())),
        }
    }
}
