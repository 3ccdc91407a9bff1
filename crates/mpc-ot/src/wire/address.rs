//! What the tag of a frame says.

/// Frame tags.
pub(crate) mod tag {
    pub const AGREEMENT: u32 = 0;
    pub const SET_UP: u32 = 1;
    pub const SUPPLY: u32 = 2;
    /// Added to a lane's number and a transfer's.
    pub const LANE: u32 = 1 << 31;
    /// Added to all but the last of the frames that a lane sends at once, so that its peer is
    /// polled once for them.
    pub const MORE: u32 = 1 << 30;
}

/// Transfer numbers travel in this many bits, far more than a lane has under way at once.
pub(crate) const STEP_BITS: u32 = 18;

/// Lane numbers travel modulo this.
pub(crate) const LANE_NUMBERS: usize = (tag::MORE >> STEP_BITS) as usize;

/// What the tag of a lane's frame says.
#[derive(Clone, Copy)]
pub(crate) struct Address {
    /// The lane's number in its job. It arrives modulo [`LANE_NUMBERS`].
    pub lane: usize,
    /// The transfer's number in its lane.
    pub step: u32,
    /// Whether the frame is the last of its burst.
    pub last: bool,
}

impl Address {
    /// `None` if the frame is not a lane's.
    pub fn of(tag: u32) -> Option<Self> {
        let rest = tag.checked_sub(tag::LANE)?;
        let lane = (rest >> STEP_BITS) as usize % LANE_NUMBERS;
        Some(Self { lane, step: rest % (1 << STEP_BITS), last: rest & tag::MORE == 0 })
    }

    pub(super) fn tag(self) -> u32 {
        let more = if self.last { 0 } else { tag::MORE };
        let lane = (self.lane % LANE_NUMBERS) as u32;
        tag::LANE | more | lane << STEP_BITS | self.step
    }
}
