//! Comparing what the parties say that they do.

use crate::{Error, Result};

/// How much of a peer's text an error repeats.
const QUOTED_CHARS: usize = 120;

/// Fails with the first word that differs, if any does.
pub(crate) fn compare(ours: &str, theirs: &[u8]) -> Result<()> {
    if ours.as_bytes() == theirs {
        return Ok(());
    }
    let theirs = String::from_utf8_lossy(theirs);
    let (mut our_words, mut their_words) = (ours.split(' '), theirs.split(' '));
    let (ours, theirs) = std::iter::repeat_with(|| (our_words.next(), their_words.next()))
        .find(|(ours, theirs)| ours != theirs || ours.is_none())
        .unwrap_or_default();
    let quote = |word: Option<&str>| {
        word.unwrap_or("nothing").escape_debug().take(QUOTED_CHARS).collect::<String>()
    };
    Err(Error::Disagreement { ours: quote(ours), theirs: quote(theirs) })
}
