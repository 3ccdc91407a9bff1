//! What can go wrong in a session.

use crate::{Role, net};

/// A session's result.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a session or one of its jobs failed. No message contains a secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The channel failed.
    #[error(transparent)]
    Net(#[from] net::Error),
    /// The peer sent something that no honest party would.
    #[error("the peer sent a malformed message: {0}")]
    Malformed(&'static str),
    /// Both parties claim this role.
    #[error("both sides claim the same role, {0}; one must be party 0 and the other party 1")]
    SameRole(Role),
    /// The parties are not about to do the same thing.
    #[error("the parties disagree: this side has {ours}, and the peer has {theirs}")]
    #[non_exhaustive]
    Disagreement {
        /// The first word of this side's description that differs.
        ours: String,
        /// The peer's word in its place.
        theirs: String,
    },
    /// An earlier job failed or was dropped midway.
    #[error(
        "an earlier operation failed or was cancelled, so this connection cannot be used again"
    )]
    Broken,
    /// The caller broke a rule of the API.
    #[error("{0}")]
    Misuse(&'static str),
    /// The operating system gave no randomness.
    #[error("the operating system gave no randomness: {0}")]
    Randomness(String),
}
