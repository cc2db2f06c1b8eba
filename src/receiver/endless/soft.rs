//! Fits a stream of any level into bytes, as LLRs at the code's threshold.

use super::mend::{Mended, Mender};
use crate::exchange::{OperatingPoint, typical_magnitude};
use crate::receiver::screen::{Look, look_at};
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Backend, MAX_LLR};

/// The floats that are scaled alike; and those of them that are looked at to find the scale, which
/// need not be exact.
pub(super) const STRETCH: usize = 4096;
const PROBES: usize = 63;

/// What the floats are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Values {
    Llrs,
    /// Samples of BPSK, whose imaginary parts do not count.
    RealParts,
    /// Samples of QPSK.
    Components,
}

pub(super) struct SoftBits {
    scaler: Scaler,
    /// A stretch that is not yet whole.
    waiting: Vec<f32>,
}

struct Scaler {
    backend: Backend,
    values: Values,
    /// Of the bytes.
    median: f32,
    rms: f32,
    /// The LSB that 1 stands for in LLRs, if that is told.
    llr_scale: Option<f32>,
    /// Absent if samples come mended.
    mender: Option<Mender>,
}

impl SoftBits {
    pub fn new(
        backend: Backend,
        point: OperatingPoint,
        llr_unit: Option<f64>,
        mender: Option<Mender>,
    ) -> Self {
        let scaler = Scaler {
            backend,
            values: Values::Llrs,
            median: point.median_lsb() as f32,
            rms: point.rms_lsb() as f32,
            llr_scale: llr_unit.map(|nats| (nats * point.lsb_per_nat) as f32),
            mender,
        };
        Self { scaler, waiting: Vec::new() }
    }

    /// Appends the stretches that these floats complete.
    pub fn push(&mut self, mut floats: &[f32], values: Values, out: &mut Vec<i8>) {
        if self.scaler.values != values {
            self.flush(out);
            self.scaler.values = values;
        }
        if !self.waiting.is_empty() {
            let first;
            (first, floats) = floats.split_at(floats.len().min(STRETCH - self.waiting.len()));
            self.waiting.extend_from_slice(first);
            if self.waiting.len() == STRETCH {
                self.flush(out);
            }
        }
        let (whole, rest) = floats.as_chunks::<STRETCH>();
        whole.iter().for_each(|stretch| self.scaler.quantise(stretch, out));
        self.waiting.extend_from_slice(rest);
    }

    /// Ends the stream.
    pub fn finish(&mut self, out: &mut Vec<i8>) {
        self.flush(out);
        self.scaler.mender.iter_mut().for_each(Mender::restart);
    }

    fn flush(&mut self, out: &mut Vec<i8>) {
        if !self.waiting.is_empty() {
            self.scaler.quantise(&self.waiting, out);
            self.waiting.clear();
        }
    }
}

impl Scaler {
    /// A stretch that cannot be a signal is erased.
    fn quantise<'a>(&'a mut self, mut floats: &'a [f32], out: &mut Vec<i8>) {
        let mut scale = self.llr_scale.filter(|_| self.values == Values::Llrs);
        if self.values == Values::Llrs && look_at(floats, |&llr| llr) == Look::OneSided {
            scale = Some(0.);
        }
        if let Some(mender) = self.mender.as_mut().filter(|_| self.values != Values::Llrs) {
            let Mended { samples, rms, is_tone } = mender.mend(bytemuck::cast_slice(floats));
            floats = bytemuck::cast_slice(samples);
            scale = if is_tone { Some(0.) } else { rms.map(|rms| self.rms / rms) };
        }
        let real_parts = (self.values == Values::RealParts).then_some(floats.as_chunks().0);
        let median = || match real_parts {
            Some(samples) => typical_magnitude::<_, PROBES>(samples, |[re, _]| re.abs()),
            None => typical_magnitude::<_, PROBES>(floats, |value| value.abs()),
        };
        let scale = scale.unwrap_or_else(|| self.median / median().unwrap_or(1.));
        let quantiser = Quantiser { scale: scale.min(f32::MAX), limit: MAX_LLR };
        let (start, len) = (out.len(), real_parts.map_or(floats.len(), <[_]>::len));
        out.resize(start + len.next_multiple_of(16), 0);
        match real_parts {
            Some(samples) => {
                quantise::real_parts(self.backend, quantiser, samples, &mut out[start..])
            }
            None => quantise::floats(self.backend, quantiser, floats, &mut out[start..]),
        }
        out.truncate(start + len);
    }
}
