//! The quantised samples that an iterating detector keeps.

use crate::channel::binary_angle;
use crate::exchange::{Conditions, Plane, Staging};
use lanefec_kernels::Backend;
use lanefec_kernels::quantise::{self, Quantiser};
use num_complex::Complex32;

/// The real and the imaginary plane of the frames in flight.
pub(super) struct SamplePlanes {
    backend: Backend,
    planes: [Plane; 2],
    staging: [Staging; 2],
}

impl SamplePlanes {
    pub fn new(backend: Backend, symbols: usize) -> Self {
        Self {
            backend,
            planes: [(); 2].map(|()| Plane::new(backend, symbols)),
            staging: [(); 2].map(|()| Staging::new(backend, symbols)),
        }
    }

    /// Takes the frequency offset out of a frame, and scales it to an rms of `rms_steps`. Returns the
    /// signal's amplitude in steps.
    pub fn stage(
        &mut self,
        slot: usize,
        samples: &[Complex32],
        conditions: &Conditions,
        rms_steps: f64,
    ) -> f64 {
        let amplitude = rms_steps / (1. + 2. * conditions.noise).sqrt();
        let quantiser = Quantiser { scale: (amplitude / conditions.gain) as f32, limit: i8::MAX };
        let [re, im] = self.staging.each_mut().map(|staging| staging.slot_mut(slot));
        let spin = binary_angle(-conditions.frequency);
        quantise::samples(self.backend, quantiser, spin, bytemuck::cast_slice(samples), re, im);
        amplitude
    }

    /// Moves the staged frames into the lanes of `fresh`.
    pub fn commit(&mut self, fresh: u64) {
        for (staging, plane) in self.staging.iter().zip(&mut self.planes) {
            staging.insert(fresh, plane);
        }
    }

    pub fn planes(&self) -> [&[i8]; 2] {
        [&self.planes[0], &self.planes[1]]
    }
}
