//! Whole frames of bytes, on their way into and out of a store.

mod demand;
mod repeats;
mod unit;

pub(super) use repeats::SentBits;

use super::fit::{ByteFit, is_unbroken};
use super::{Beliefs, Emit, LaneSlot, LlrSettings, Llrs, OperatingPoint, Staging, Trial};
use crate::code::Code;
use crate::modem::Link;
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Backend, LSB_PER_NAT, members};
use repeats::Repeats;
use unit::UnitEstimator;

/// The largest input, in LSB, where extrinsic LLRs are wanted. It leaves them half a posterior's range.
const EXTRINSIC_LIMIT: i8 = 63;

/// A store in fixed point.
pub(crate) trait ByteBeliefs: Beliefs {
    fn llr_input(&mut self) -> &mut LlrInput;
}

pub(crate) struct LlrInput {
    pub backend: Backend,
    pub point: OperatingPoint,
    pub staging: Staging,
    pub wanted: Emit,
    code: Code,
    repeats: Option<Repeats>,
    estimator: UnitEstimator,
    /// For each lane and code bit, the part of its posterior that its own LLR gave.
    own: Vec<i8>,
    /// Present if each lane's LLRs are kept, to check its codeword by.
    kept: Option<(Vec<i8>, ByteFit)>,
}

impl LlrInput {
    /// With so many slots, each of at least `rows` bytes.
    pub fn new(backend: Backend, link: &Link, slots: usize, rows: usize) -> Self {
        // A slot also holds a frame's LLRs while its pilots are still among them.
        let len =
            link.symbols_per_frame().next_multiple_of(16) * link.constellation().bits_per_symbol();
        let code = link.code();
        let sent = SentBits::of(code);
        Self {
            backend,
            point: OperatingPoint::of(link),
            staging: Staging::with_slots(backend, len.max(rows), slots),
            wanted: Emit::Llr,
            code: code.clone(),
            repeats: Repeats::of(code, &sent),
            estimator: UnitEstimator::new(backend, code, &sent, LlrSettings::default()),
            own: vec![0; slots * code.code_bits()],
            kept: None,
        }
    }

    pub fn configure(&mut self, settings: LlrSettings) {
        let sent = SentBits::of(&self.code);
        self.estimator = UnitEstimator::new(self.backend, &self.code, &sent, settings);
        self.kept = settings.kept.then(|| (vec![0; self.own.len()], ByteFit::new()));
    }

    /// Whether codewords will be checked against the LLRs that are [kept](Self::keep).
    pub fn keeps(&self) -> bool {
        self.kept.is_some()
    }

    /// Keeps the frames that are staged for the lanes of `fresh`, if they will be needed.
    pub fn keep(&mut self, fresh: u64) {
        let (Some((kept, _)), bits) = (&mut self.kept, self.code.code_bits()) else { return };
        for (slot, lane) in members(fresh).enumerate() {
            kept[lane * bits..][..bits].copy_from_slice(&self.staging.slot(slot)[..bits]);
        }
    }

    /// As [`Beliefs::bears_out`]. `revise` may bring the LLRs that were kept up to date.
    pub fn bears_out(
        &mut self,
        lane: usize,
        codeword: &[u8],
        trial: Trial,
        revise: impl FnOnce(&mut [i8]),
    ) -> bool {
        self.kept.as_mut().is_some_and(|(kept, fit)| {
            let llrs = &mut kept[lane * codeword.len()..][..codeword.len()];
            revise(llrs);
            trial.info_bits.is_none_or(|info_bits| fit.passes(llrs, codeword, info_bits))
                && (!trial.unbroken || is_unbroken(llrs, codeword))
        })
    }

    /// Quantises a frame in which 1 is `unit` nats, if that is known. Returns its value of one LSB.
    pub fn stage(&mut self, lane_slot: LaneSlot, llrs: Llrs, unit: Option<f32>) -> f32 {
        let out = self.staging.slot_mut(lane_slot.slot);
        let combined = match (llrs, &mut self.repeats) {
            (Llrs::Floats(llrs), Some(repeats)) => Llrs::Floats(repeats.combine(llrs)),
            (Llrs::Bytes(llrs), Some(repeats)) => Llrs::Floats(repeats.combine_bytes(llrs)),
            _ => llrs,
        };
        let unit = match combined {
            Llrs::Floats(llrs) => unit.unwrap_or_else(|| self.estimator.of_floats(llrs)),
            Llrs::Bytes(llrs) => unit.unwrap_or_else(|| self.estimator.of_bytes(llrs)),
            Llrs::Quantised(_) => f32::from(LSB_PER_NAT).recip(),
        };
        let extrinsic = self.wanted == Emit::Extrinsic;
        let quantiser = Quantiser {
            scale: (unit * f32::from(LSB_PER_NAT)).min(f32::MAX),
            limit: if extrinsic { EXTRINSIC_LIMIT } else { i8::MAX },
        };
        match combined {
            Llrs::Floats(llrs) => quantise::floats(self.backend, quantiser, llrs, out),
            Llrs::Bytes(llrs) => quantise::bytes(self.backend, quantiser, llrs, out),
            Llrs::Quantised(llrs) => out[..llrs.len()].copy_from_slice(llrs),
        }
        if extrinsic {
            self.keep_own(lane_slot, llrs, quantiser.scale);
        }
        quantiser.scale.recip()
    }

    /// What the other copies of a bit say is extrinsic to each.
    fn keep_own(&mut self, LaneSlot { lane, slot }: LaneSlot, llrs: Llrs, scale: f32) {
        let bits = self.code.code_bits();
        let own = &mut self.own[lane * bits..][..bits];
        let Some(repeats) = &self.repeats else {
            return own.copy_from_slice(&self.staging.slot(slot)[..bits]);
        };
        let limit = f32::from(EXTRINSIC_LIMIT);
        let quantised = |llr: f32| (llr * scale).clamp(-limit, limit).round_ties_even() as i8;
        for (row, own) in own.iter_mut().enumerate() {
            let sum = repeats.sum_at(row);
            *own = quantised(sum) - quantised(sum - llrs.at(row));
        }
    }

    pub fn write_llrs(&self, LaneSlot { lane, slot }: LaneSlot, unit: f32, llrs: &mut [f32]) {
        let unit = unit.min(f32::MAX / 256.);
        let outputs = llrs.iter_mut().zip(self.staging.slot(slot));
        if self.wanted != Emit::Extrinsic {
            return outputs.for_each(|(out, &posterior)| *out = f32::from(posterior) * unit);
        }
        for ((out, &posterior), &own) in outputs.zip(&self.own[lane * self.code.code_bits()..]) {
            *out = (f32::from(posterior) - f32::from(own)) * unit;
        }
    }
}
