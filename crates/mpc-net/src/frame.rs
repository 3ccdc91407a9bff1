//! Frames on a byte stream: three little-endian `u32` (length, tag, flight), then the payload.

use std::collections::VecDeque;
use std::fmt;
use std::io::IoSlice;

use bytes::{Buf, BufMut, Bytes, BytesMut};

use crate::{Error, Result};

/// What each frame adds to its payload.
pub const FRAME_HEADER_BYTES: usize = 12;

/// Short frames are read this many bytes at a time, and a long one straight into its own buffer.
const READ_BYTES: usize = 16 << 10;

/// One message. `Debug` shows only its tag and length.
#[derive(Clone)]
#[non_exhaustive]
pub struct Frame {
    /// What the sender says that the message is.
    pub tag: u32,
    /// The message.
    pub payload: Bytes,
    /// The longest chain of messages that ends with this one.
    pub flight: u32,
}

impl Frame {
    /// For those who watch a stream: the length, header included, of the frame that `bytes` begin
    /// with. `None` if they do not hold all of its header.
    ///
    /// ```
    /// let header = [5, 0, 0, 0, 7, 0, 0, 0, 2, 0, 0, 0];
    /// assert_eq!(mpc_net::Frame::wire_len(&header), Some(17));
    /// assert_eq!(mpc_net::Frame::wire_len(&header[..11]), None);
    /// ```
    pub fn wire_len(bytes: &[u8]) -> Option<usize> {
        Header::read(bytes).map(|header| header.wire_len())
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Frame").field("tag", &self.tag).field("len", &self.payload.len()).finish()
    }
}

struct Header {
    len: usize,
    tag: u32,
    flight: u32,
}

impl Header {
    fn read(bytes: &[u8]) -> Option<Self> {
        let mut bytes = bytes.get(..FRAME_HEADER_BYTES)?;
        let [len, tag, flight] = [(); 3].map(|()| bytes.get_u32_le());
        Some(Self { len: len as usize, tag, flight })
    }

    fn wire_len(&self) -> usize {
        self.len.saturating_add(FRAME_HEADER_BYTES)
    }
}

/// Frames that have yet to be written.
#[derive(Default)]
pub(crate) struct Encoder {
    pieces: VecDeque<Bytes>,
    len: usize,
}

impl Encoder {
    pub fn push(&mut self, frame: Frame) {
        let header = [frame.payload.len() as u32, frame.tag, frame.flight].map(u32::to_le_bytes);
        self.len += FRAME_HEADER_BYTES + frame.payload.len();
        self.pieces.push_back(Bytes::copy_from_slice(header.as_flattened()));
        if !frame.payload.is_empty() {
            self.pieces.push_back(frame.payload);
        }
    }

    /// In bytes.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn slices(&self) -> Vec<IoSlice<'_>> {
        self.pieces.iter().take(64).map(|piece| IoSlice::new(piece)).collect()
    }

    pub fn advance(&mut self, mut written: usize) {
        self.len -= written;
        while let Some(piece) = self.pieces.pop_front_if(|piece| piece.len() <= written) {
            written -= piece.len();
        }
        if let Some(piece) = self.pieces.front_mut() {
            piece.advance(written);
        }
    }
}

/// Bytes that have yet to make a whole frame.
#[derive(Default)]
pub(crate) struct Decoder {
    buffer: BytesMut,
    /// The length of the frame at the front, once it is known and has been checked.
    wanted: usize,
}

impl Decoder {
    /// Where to read to. It is never full.
    pub fn space(&mut self) -> &mut impl BufMut {
        if self.buffer.capacity() < self.wanted.max(self.buffer.len() + 1) {
            let mut larger =
                BytesMut::with_capacity(READ_BYTES.max(self.wanted + FRAME_HEADER_BYTES));
            larger.extend_from_slice(&self.buffer);
            self.buffer = larger;
        }
        &mut self.buffer
    }

    pub fn next(&mut self, max_frame: usize) -> Result<Option<Frame>> {
        let Some(header) = Header::read(&self.buffer) else { return Ok(None) };
        let Header { len, tag, flight } = header;
        if len > max_frame {
            return Err(Error::FrameTooLong(len, max_frame));
        }
        self.wanted = header.wire_len();
        if self.buffer.len() < self.wanted {
            return Ok(None);
        }
        self.wanted = 0;
        self.buffer.advance(FRAME_HEADER_BYTES);
        Ok(Some(Frame { tag, payload: self.buffer.split_to(len).freeze(), flight }))
    }
}
