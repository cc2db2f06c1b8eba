//! Which lanes belong to which frame, where a block column interleaves several frames.

use crate::lanes::Lanes;

/// A set of interleaved frames, which can tell its members' lanes in each vector of a block column.
///
/// Byte `i` of a column belongs to frame `i % frames`. A vector's `first_frame` is the index of the
/// frame in its lane 0.
#[derive(Clone, Copy)]
pub(super) struct FrameSet {
    pub members: u64,
    frames: u32,
    /// By how much `first_frame` advances from one vector to the next.
    advance: u32,
    /// A one in every bit whose index is a multiple of `frames`.
    comb: u128,
    /// `members`, repeated every `frames` bits.
    repeated: u128,
}

impl FrameSet {
    #[inline(always)]
    pub fn new<L: Lanes>(members: u64, frames: usize) -> Self {
        let mut comb = 1u128;
        let mut filled = frames;
        while filled < 128 {
            comb |= comb << filled;
            filled *= 2;
        }
        let members = members & crate::first_lanes(frames);
        let advance = (L::WIDTH % frames) as u32;
        Self {
            members,
            frames: frames as u32,
            advance,
            comb,
            repeated: comb.wrapping_mul(members.into()),
        }
    }

    /// The members' lanes in one vector. Advances `first_frame` to the next vector.
    #[inline(always)]
    pub fn next(&self, first_frame: &mut u32) -> u64 {
        let lanes = (self.repeated >> (*first_frame % 64)) as u64;
        *first_frame = wrap(*first_frame + self.advance, self.frames);
        lanes
    }

    /// Removes the frames that own some lanes of the vector at byte `start` of a column. Returns
    /// whether any frame is left.
    #[inline(always)]
    pub fn remove_lanes(&mut self, lanes: u64, start: usize) -> bool {
        let first_frame = start as u32 % self.frames;
        while let hit @ 1.. = lanes & self.next(&mut { first_frame }) {
            self.members &= !(1 << ((first_frame + hit.trailing_zeros()) % self.frames));
            self.repeated = self.comb.wrapping_mul(self.members.into());
        }
        self.members != 0
    }
}

/// `offset` modulo `len`, if it is less than twice that.
#[inline(always)]
pub(super) fn wrap(offset: u32, len: u32) -> u32 {
    offset.min(offset.wrapping_sub(len))
}
