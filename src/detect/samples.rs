//! The quantised samples that an iterating detector keeps.

use crate::channel::binary_angle;
use crate::exchange::{Observation, Plane, Staging};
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

    pub fn stage(&mut self, slot: usize, frame: Observation, amplitude: f64) {
        let parts = self.staging.each_mut().map(|staging| staging.slot_mut(slot));
        quantise_samples(self.backend, frame, amplitude, parts);
    }

    /// One sample of a staged frame, in LSB.
    pub fn staged(&self, slot: usize, symbol: usize) -> Complex32 {
        let [re, im] = self.staging.each_ref().map(|staging| staging.slot(slot)[symbol].into());
        Complex32::new(re, im)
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

/// Takes the frequency offset out of a frame, and scales its signal to `amplitude` LSB.
pub(super) fn quantise_samples(
    backend: Backend,
    frame: Observation,
    amplitude: f64,
    [re, im]: [&mut [i8]; 2],
) {
    let quantiser = Quantiser { scale: (amplitude / frame.conditions.gain) as f32, limit: i8::MAX };
    let spin = binary_angle(-frame.conditions.frequency);
    quantise::samples(backend, quantiser, spin, bytemuck::cast_slice(frame.samples), re, im);
}
