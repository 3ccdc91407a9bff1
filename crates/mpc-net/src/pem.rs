//! PEM text, read and written in buffers that are wiped. The crates for it leave copies of a key in
//! freed memory.

use base64ct::{Base64, Base64Unpadded, Encoding};
use zeroize::Zeroizing;

/// What one line of 64 characters holds.
const LINE_BYTES: usize = 48;

/// The text between a `BEGIN` line and its `END` line.
pub(crate) struct Section<'a> {
    pub label: &'a str,
    pub body: &'a str,
}

impl Section<'_> {
    /// `None` if the body is not Base64.
    pub fn decode(&self) -> Option<Zeroizing<Vec<u8>>> {
        let is_digit = |byte: &u8| !byte.is_ascii_whitespace() && *byte != b'=';
        let mut digits = Zeroizing::new(Vec::with_capacity(self.body.len()));
        digits.extend(self.body.bytes().filter(is_digit));
        let mut bytes = Zeroizing::new(vec![0; digits.len()]);
        let len = Base64Unpadded::decode(&*digits, &mut bytes).ok()?.len();
        bytes.truncate(len);
        Some(bytes)
    }
}

/// The whole sections of `text`. What stands between them is ignored.
pub(crate) fn sections(text: &str) -> impl Iterator<Item = Section<'_>> {
    text.split("-----BEGIN ").skip(1).filter_map(|rest| {
        let (label, rest) = rest.split_once("-----")?;
        let (body, end) = rest.split_once("-----END ")?;
        end.starts_with(label).then_some(Section { label, body })
    })
}

pub(crate) fn encode(label: &str, bytes: &[u8]) -> Zeroizing<String> {
    // With room to spare, so that the text never moves.
    let mut text = Zeroizing::new(String::with_capacity(2 * (bytes.len() + label.len()) + 64));
    text.extend(["-----BEGIN ", label, "-----\n"]);
    for line in bytes.chunks(LINE_BYTES) {
        let digits = Zeroizing::new(Base64::encode_string(line));
        text.extend([&digits, "\n"]);
    }
    text.extend(["-----END ", label, "-----\n"]);
    text
}
