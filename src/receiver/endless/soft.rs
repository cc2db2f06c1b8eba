//! Fits a stream of any level into bytes, as LLRs at the code's threshold.

use crate::exchange::typical_magnitude;
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Backend, MAX_LLR};

/// The floats that are scaled alike; and those of them that are looked at to find the scale, which
/// need not be exact.
const STRETCH: usize = 4096;
const PROBES: usize = 31;

pub(super) struct SoftBits {
    backend: Backend,
    median_lsb: f32,
    /// A stretch that is not yet whole, and whether only every other value of it counts.
    waiting: Vec<f32>,
    real_parts: bool,
}

impl SoftBits {
    pub fn new(backend: Backend, median_lsb: f64) -> Self {
        Self { backend, median_lsb: median_lsb as f32, waiting: Vec::new(), real_parts: false }
    }

    /// Appends the stretches that these values complete. They are soft bits, or else samples of which
    /// only the `real_parts` are.
    pub fn push(&mut self, mut values: &[f32], real_parts: bool, out: &mut Vec<i8>) {
        if self.real_parts != real_parts {
            self.flush(out);
            self.real_parts = real_parts;
        }
        if !self.waiting.is_empty() {
            let first;
            (first, values) = values.split_at(values.len().min(STRETCH - self.waiting.len()));
            self.waiting.extend_from_slice(first);
            if self.waiting.len() == STRETCH {
                self.flush(out);
            }
        }
        let (whole, rest) = values.as_chunks::<STRETCH>();
        whole.iter().for_each(|stretch| self.quantise(stretch, out));
        self.waiting.extend_from_slice(rest);
    }

    pub fn flush(&mut self, out: &mut Vec<i8>) {
        if !self.waiting.is_empty() {
            self.quantise(&self.waiting, out);
            self.waiting.clear();
        }
    }

    fn quantise(&self, values: &[f32], out: &mut Vec<i8>) {
        let samples = values.as_chunks().0;
        let start = out.len();
        let (len, median) = if self.real_parts {
            (samples.len(), typical_magnitude::<_, PROBES>(samples, |[re, _]| re.abs()))
        } else {
            (values.len(), typical_magnitude::<_, PROBES>(values, |value| value.abs()))
        };
        let quantiser = Quantiser {
            scale: (self.median_lsb / median.unwrap_or(1.)).min(f32::MAX),
            limit: MAX_LLR,
        };
        out.resize(start + len.next_multiple_of(16), 0);
        if self.real_parts {
            quantise::real_parts(self.backend, quantiser, samples, &mut out[start..])
        } else {
            quantise::floats(self.backend, quantiser, values, &mut out[start..])
        }
        out.truncate(start + len);
    }
}
