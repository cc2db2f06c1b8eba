//! Builds the detector and the decoder of a plan within a frame, where its code and settings allow.

use super::{Parts, Plan};
use crate::decode::{QcLayered, Rule, Schedule};
use crate::detect::{Coherent, Kind, OneShot, Windowed};
use crate::exchange::{Detect, Pair, QcLayout, QcLlrs};
use lanefec_kernels::ldpc::intra_frame::MAX_DEGREE;

/// From these sizes on, one frame fills the lanes of both the Tikhonov detector and the decoder.
const LONG_FRAME: usize = 4096;
const LARGE_BLOCK: usize = 128;

impl Plan<'_> {
    /// Nothing if the plan works across frames.
    pub(super) fn frames_in_a_ring(&self) -> Option<usize> {
        let (link, qc_matrix) = (&self.settings.link, self.settings.link.code().qc_matrix()?);
        let suits = matches!(self.decoder, Rule::MinSum { .. } | Rule::BoxPlus)
            && self.settings.schedule == Schedule::Layered
            && qc_matrix.layers.iter().all(|layer| layer.len() <= MAX_DEGREE);
        let long = qc_matrix.z >= LARGE_BLOCK && link.symbols_per_frame() >= LONG_FRAME;
        match self.iterates() {
            true => (suits && long && self.detector == Kind::Tikhonov).then_some(1),
            false => suits.then(|| QcLayout::frames_for(self.backend, qc_matrix.z)),
        }
    }

    pub fn within_frame_parts(&self) -> Option<Parts<QcLlrs>> {
        let (backend, link, frames) = (self.backend, &self.settings.link, self.frames_in_a_ring()?);
        let detector: Box<dyn Detect<QcLlrs>> = match self.detector {
            Kind::Coherent => Box::new(Coherent::new(link)),
            Kind::Tikhonov => Box::new(Windowed::new(backend, link)),
            _ => Box::new(OneShot::new(link, self.demodulator())),
        };
        let (decoder, store) = QcLayered::new(
            backend,
            self.decoder.for_kernels(link.code()),
            link.code().qc_matrix()?,
            frames,
        );
        Some((Box::new(Pair { detector, decoder: Box::new(decoder) }), QcLlrs::new(link, store)))
    }
}
