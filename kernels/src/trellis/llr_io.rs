//! A constituent's soft input and output: the LLRs that it reads from the planes and writes back.

use crate::MAX_LLR;
use crate::formats::Q15;
use crate::lanes::{Bytes, I16s, Lanes};
use crate::symbols::replace_intrinsic;

/// A bit reference: the row of the planes that holds one input or output bit of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitRef(u32);

impl BitRef {
    /// A bit with no row: it is neither sent nor shared.
    pub const NONE: Self = Self(u32::MAX - 1);

    /// A row below 2^30 that only this constituent refers to.
    pub fn own(row: usize) -> Self {
        debug_assert!(row < 1 << 30);
        Self((row as u32) << 1)
    }

    /// A row below 2^30 that another constituent refers to as well.
    pub fn shared(row: usize) -> Self {
        Self(Self::own(row).0 | 1)
    }

    /// The row, if there is one.
    #[inline(always)]
    pub fn row(self) -> Option<usize> {
        (self != Self::NONE).then_some(self.index())
    }

    /// Whether another constituent refers to the same row.
    #[inline(always)]
    pub fn is_shared(self) -> bool {
        self.0 & 1 == 1
    }

    /// The row, or an index beyond every plane if there is none.
    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0 as usize >> 1
    }
}

/// The planes of LLRs.
#[derive(Debug)]
pub struct ConstituentLlrs<'a> {
    /// The detector's LLRs. Rows beyond them are punctured.
    pub intrinsic: &'a mut [i8],
    /// The posterior LLRs, one row for each variable: a bit that is sent, shared or information.
    pub posterior: &'a mut [i8],
    /// How the pass uses them.
    pub role: Role<'a>,
}

/// The role of a trellis pass in its receiver.
#[derive(Debug)]
pub enum Role<'a> {
    /// A detector reads the outer decoder's part of the posteriors, and replaces the intrinsic
    /// LLRs.
    Detector,
    /// A decoder reads the intrinsic LLRs and the other constituent's extrinsic LLRs, and writes
    /// hard decisions and its own extrinsic LLRs.
    Decoder {
        /// For each shared variable, the extrinsic LLR from the last constituent to run.
        messages: &'a mut [i8],
        /// For each variable, the lanes that decide on a one.
        ones: &'a mut [u64],
        /// Whether to write the posteriors too.
        soft: bool,
        /// Lanes whose messages count as zero.
        fresh: u64,
        /// The scale of the extrinsic LLRs; positive.
        scale: Q15,
    },
}

/// [`ConstituentLlrs`] in use.
pub(super) struct Exchange<'a, L: Lanes> {
    lanes: L,
    intrinsic: &'a mut [L::Row],
    pub posterior: &'a mut [L::Row],
    detects: bool,
    messages: &'a mut [L::Row],
    pub ones: &'a mut [u64],
    pub soft: bool,
    has_messages: L::Mask,
    /// The scale of the extrinsic LLRs, with 7 fractional bits.
    scale: L::I16,
    /// The lanes in which every shared variable is decided, and as the constituent before decided
    /// it.
    pub agreeing: u64,
}

impl<'a, L: Lanes> Exchange<'a, L> {
    #[inline(always)]
    pub fn new(lanes: L, beliefs: ConstituentLlrs<'a>) -> Self {
        let (detects, messages, ones, soft, fresh, scale) = match beliefs.role {
            Role::Detector => (true, &mut [][..], &mut [][..], true, 0, Q15::MAX),
            Role::Decoder { messages, ones, soft, fresh, scale } => {
                (false, messages, ones, soft, fresh, scale)
            }
        };
        debug_assert!(scale > 0);
        Self {
            lanes,
            intrinsic: L::rows_mut(beliefs.intrinsic),
            posterior: L::rows_mut(beliefs.posterior),
            detects,
            messages: L::rows_mut(messages),
            ones,
            soft,
            has_messages: lanes.mask(!fresh),
            scale: lanes.splat_i16(((i32::from(scale.to_bits()) + 128) >> 8) as i16),
            agreeing: u64::MAX,
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, bit_ref: BitRef) {
        self.lanes.prefetch(self.intrinsic, bit_ref.index());
        if bit_ref.is_shared() {
            self.lanes.prefetch(self.messages, bit_ref.index());
        }
    }

    /// A bit's a priori LLR, in LSB.
    #[inline(always)]
    pub fn prior(&self, bit_ref: BitRef) -> L::I8 {
        let lanes = self.lanes;
        let row = bit_ref.index();
        let mut llr = lanes.splat(0);
        if let Some(intrinsic) = self.intrinsic.get(row) {
            llr = lanes.load(intrinsic);
            if self.detects {
                llr = lanes.load(&self.posterior[row]).saturating_sub(llr);
            }
        }
        if bit_ref.is_shared() {
            llr = llr.saturating_add(lanes.load(&self.messages[row]).keep(self.has_messages));
        }
        llr
    }

    /// Stores a bit's result, as the role requires.
    #[inline(always)]
    pub fn emit(&mut self, bit_ref: BitRef, posterior: L::I8, extrinsic: L::I8) {
        let lanes = self.lanes;
        let Some(row) = bit_ref.row() else { return };
        if self.detects {
            let llr = extrinsic.min(lanes.splat(MAX_LLR)).max(lanes.splat(-MAX_LLR));
            return replace_intrinsic(
                lanes,
                llr,
                &mut self.intrinsic[row],
                &mut self.posterior[row],
            );
        }
        let ones = posterior.negatives();
        let stored = &mut self.ones[row];
        if bit_ref.is_shared() {
            lanes.widen(extrinsic).mul_q15(self.scale).narrow().store(&mut self.messages[row]);
            self.agreeing &= !((ones ^ *stored) | lanes.set(posterior.equals(lanes.splat(0))));
        }
        *stored = ones;
        if self.soft {
            posterior.store(&mut self.posterior[row]);
        }
    }
}
