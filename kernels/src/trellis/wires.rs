//! What a stage reads from the planes, and what it writes back.

use crate::MAX_LLR;
use crate::lanes::{Bytes, Lanes, Words};
use crate::symbols::replace_intrinsic;
use fixed::types::I1F15;

/// Where one bit of a step is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wire(u32);

impl Wire {
    /// A bit that nothing else knows of.
    pub const NONE: Self = Self(u32::MAX - 1);

    /// A row below 2^30, and whether another stage is wired to it too.
    pub fn new(row: usize, shared: bool) -> Self {
        Self((row as u32) << 1 | u32::from(shared))
    }

    /// The row, if there is one.
    #[inline(always)]
    pub fn row(self) -> Option<usize> {
        (self != Self::NONE).then_some(self.index())
    }

    /// Whether another stage is wired to the same row.
    #[inline(always)]
    pub fn is_shared(self) -> bool {
        self.0 & 1 == 1
    }

    /// Beyond every plane if there is no row.
    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0 as usize >> 1
    }
}

/// The planes of LLRs.
#[derive(Debug)]
pub struct Beliefs<'a> {
    /// The detector's LLRs, as far as they go.
    pub intrinsic: &'a mut [i8],
    /// One row for each variable.
    pub posterior: &'a mut [i8],
    /// How the stage uses them.
    pub role: Role<'a>,
}

/// What a stage is in its receiver.
#[derive(Debug)]
pub enum Role<'a> {
    /// It reads the decoder's part of the posteriors, and replaces the intrinsic LLRs.
    Detector,
    /// It reads the intrinsic LLRs and the other stage's messages, and writes posteriors and messages.
    Decoder {
        /// For each shared variable, what the last stage to run added to it.
        messages: &'a mut [i8],
        /// Lanes whose messages count as zero.
        fresh: u64,
        /// What new messages are multiplied by; positive.
        scale: I1F15,
    },
}

/// [`Beliefs`] in use.
pub(super) struct Exchange<'a, L: Lanes> {
    lanes: L,
    intrinsic: &'a mut [L::Row],
    pub posterior: &'a mut [L::Row],
    detects: bool,
    messages: &'a mut [L::Row],
    seasoned: L::Mask,
    scale: L::I16,
    /// Negative in the lanes where a shared variable has changed its sign, or is left at zero.
    discord: L::I8,
}

impl<'a, L: Lanes> Exchange<'a, L> {
    #[inline(always)]
    pub fn new(lanes: L, beliefs: Beliefs<'a>) -> Self {
        let (detects, messages, fresh, scale) = match beliefs.role {
            Role::Detector => (true, &mut [][..], 0, I1F15::MAX),
            Role::Decoder { messages, fresh, scale } => (false, messages, fresh, scale),
        };
        Self {
            lanes,
            intrinsic: L::rows_mut(beliefs.intrinsic),
            posterior: L::rows_mut(beliefs.posterior),
            detects,
            messages: L::rows_mut(messages),
            seasoned: lanes.mask(!fresh),
            scale: lanes.splat_word(scale.to_bits()),
            discord: lanes.splat(0),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, wire: Wire) {
        self.lanes.prefetch(self.intrinsic, wire.index());
        if wire.is_shared() {
            self.lanes.prefetch(self.messages, wire.index());
            self.lanes.prefetch_far(self.posterior, wire.index());
        }
    }

    /// What the stage knows of a bit from outside, in steps.
    #[inline(always)]
    pub fn prior(&self, wire: Wire) -> L::I16 {
        let (lanes, row) = (self.lanes, wire.index());
        let mut llr = lanes.splat(0);
        if let Some(intrinsic) = self.intrinsic.get(row) {
            llr = lanes.load(intrinsic);
            if self.detects {
                llr = lanes.load(&self.posterior[row]).saturating_sub(llr);
            }
        }
        if wire.is_shared() {
            llr = llr.saturating_add(lanes.load(&self.messages[row]).keep(self.seasoned));
        }
        lanes.widen(llr).shift_right(8)
    }

    /// Takes a bit's posterior and its prior, in steps.
    #[inline(always)]
    pub fn emit(&mut self, wire: Wire, posterior: L::I16, prior: L::I16) {
        let (lanes, Some(row)) = (self.lanes, wire.row()) else { return };
        if self.detects {
            let llr = lanes.clamp(posterior - prior, MAX_LLR.into()).narrow();
            return replace_intrinsic(
                lanes,
                llr,
                &mut self.intrinsic[row],
                &mut self.posterior[row],
            );
        }
        let (llr, stored) = (posterior.narrow(), &mut self.posterior[row]);
        if wire.is_shared() {
            (posterior - prior).mul_q15(self.scale).narrow().store(&mut self.messages[row]);
            let tie = llr.abs() - lanes.splat(1);
            self.discord = self.discord | (llr ^ lanes.load(stored)) | tie;
        }
        llr.store(stored);
    }

    /// The lanes in which the stage decides every shared variable, and as the stage before it did.
    #[inline(always)]
    pub fn agreeing(&self) -> u64 {
        !self.discord.negatives()
    }
}
