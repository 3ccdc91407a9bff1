//! A run of COTs that belongs to one owner.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::Workspace;
use super::ferret::Round;
use super::softspoken::Stretch;
use crate::kernel::Feed;
use crate::{Block, Secret};

/// COTs of one direction, in order. They can be split off and drawn but not copied, so none is used
/// twice.
#[derive(Default)]
pub(crate) struct Cots {
    pieces: VecDeque<(Origin, Range<usize>)>,
    /// The number of the next COT, among all that its direction has handed out.
    position: u64,
}

#[derive(Clone)]
pub(super) enum Origin {
    Stored(Arc<Secret<Block>>),
    Extension(Arc<Stretch>),
    Ferret(Arc<Round>),
}

impl Cots {
    pub fn len(&self) -> usize {
        self.pieces.iter().map(|(_, range)| range.len()).sum()
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// Takes the first `count`, or all if there are fewer.
    pub fn split_front(&mut self, mut count: usize) -> Self {
        let mut front = Self { position: self.position, ..Self::default() };
        while let Some((origin, range)) = self.pieces.front().filter(|_| count > 0) {
            let len = count.min(range.len());
            front.push(origin.clone(), range.start..range.start + len);
            self.advance(len);
            count -= len;
        }
        front
    }

    /// Draws the next `count`, which `sink` gets in runs, each with its places among them.
    pub fn draw(
        &mut self,
        count: usize,
        space: &mut Workspace,
        mut sink: impl FnMut(Range<usize>, Feed<'_>),
    ) {
        let mut done = 0;
        while done < count {
            let (origin, range) =
                self.pieces.front().expect("a transfer draws only the COTs of its price");
            let wanted = range.start..range.end.min(range.start + count - done);
            let feed = match origin {
                Origin::Stored(blocks) => Feed::Stored(&blocks[wanted]),
                Origin::Extension(stretch) => stretch.feed(wanted, space),
                Origin::Ferret(round) => round.feed(wanted, space),
            };
            let len = feed.count();
            sink(done..done + len, feed);
            self.advance(len);
            done += len;
        }
    }

    /// Draws the next `out.len()`.
    pub fn fill(&mut self, out: &mut [Block], space: &mut Workspace) {
        self.draw(out.len(), space, |places, feed| feed.copy_to(&mut out[places]));
    }

    /// Draws the next `count` into a buffer of their own.
    pub(super) fn take(&mut self, count: usize) -> Secret<Block> {
        let mut blocks = Secret::zeros(count);
        self.fill(&mut blocks, &mut Workspace::default());
        blocks
    }

    pub(super) fn push(&mut self, origin: Origin, range: Range<usize>) {
        self.pieces.extend((!range.is_empty()).then_some((origin, range)));
    }

    pub(super) fn push_stored(&mut self, blocks: Secret<Block>) {
        let range = 0..blocks.len();
        self.push(Origin::Stored(Arc::new(blocks)), range);
    }

    pub(super) fn starting_at(self, position: u64) -> Self {
        Self { position, ..self }
    }

    fn advance(&mut self, count: usize) {
        self.position += count as u64;
        self.pieces[0].1.start += count;
        self.pieces.pop_front_if(|(_, range)| range.start == range.end);
    }
}
