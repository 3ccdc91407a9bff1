//! Where a value came from, so that parties who took different ways to it find out.

use std::fmt;

/// A digest of the agreed call that gave a value, and of the local steps since. Both are public.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct History([u8; 12]);

impl History {
    /// The history of the result of the parties' call number `call`.
    pub fn of_call(call: u64) -> Self {
        Self::default().then("call").with(call).end()
    }

    /// Both, in an order that does not depend on which is which: `a + b` is `b + a`.
    pub fn in_order(self, other: Self) -> [Self; 2] {
        [Self(self.0.min(other.0)), Self(self.0.max(other.0))]
    }

    /// Starts on the history after the local step `name`.
    pub fn then(self, name: &str) -> Step {
        let mut hasher = blake3::Hasher::new();
        hasher.update(&self.0).update(name.as_bytes()).update(b";");
        Step { hasher, waiting: Vec::new() }
    }
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// A local step that is being given its public parameters.
pub(super) struct Step {
    hasher: blake3::Hasher,
    /// The hash is fastest on long pieces.
    waiting: Vec<u8>,
}

impl Step {
    const PIECE: usize = 1 << 14;

    pub fn push(&mut self, parameter: u64) {
        self.waiting.extend_from_slice(&parameter.to_le_bytes());
        if self.waiting.len() >= Self::PIECE {
            self.hasher.update(&self.waiting);
            self.waiting.clear();
        }
    }

    pub fn with(mut self, parameter: u64) -> Self {
        self.push(parameter);
        self
    }

    pub fn with_operand(mut self, operand: History) -> Self {
        self.waiting.extend_from_slice(&operand.0);
        self
    }

    pub fn end(mut self) -> History {
        let mut history = History::default();
        self.hasher.update(&self.waiting).finalize_xof().fill(&mut history.0);
        history
    }
}
