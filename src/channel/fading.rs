//! Rayleigh fading by isotropic scattering (Clarke's model), as a sum of sinusoids.
//!
//! The rays have equal power, random phases, and one angle of arrival each from equal sectors. So
//! the gain is all but Gaussian, and its autocorrelation is `J0(2 pi doppler lag)` over seeds and
//! over time alike. The sum is taken at *knots* some symbols apart, and interpolated by cubics.

use super::binary_angle;
use crate::random::Random;
use lanefec_kernels::{Backend, noise};
use num_complex::Complex32;
use std::f64::consts::PI;

const RAYS: usize = 512;
/// The most that a ray's phase advances from knot to knot, which keeps the interpolation's error
/// below 1e-3.
const CYCLES_PER_KNOT: f64 = 0.06;

#[derive(Clone, Debug)]
pub(super) struct Fading {
    doppler: f64,
    /// The weights of four knots, for each symbol from the second to the third.
    weights: Vec<[f32; 4]>,
    /// Each ray's phase at the knot before the last one passed, in units of 2^-32 cycle.
    phases: Vec<i32>,
    /// How far each ray's phase advances from knot to knot.
    frequencies: Vec<i32>,
    /// The symbols since the last knot.
    offset: usize,
    knots: Vec<Complex32>,
}

impl Fading {
    pub fn new(doppler: f64) -> Self {
        let spacing = ((CYCLES_PER_KNOT / doppler) as usize).clamp(1, 256);
        let lagrange = |i: usize| {
            let t = i as f32 / spacing as f32;
            let terms = [
                -t * (t - 1.) * (t - 2.),
                3. * (t * t - 1.) * (t - 2.),
                -3. * (t + 1.) * t * (t - 2.),
                (t * t - 1.) * t,
            ];
            terms.map(|term| term / (6. * (RAYS as f32).sqrt()))
        };
        let weights = (0..spacing).map(lagrange).collect();
        Self {
            doppler,
            weights,
            phases: vec![0; RAYS],
            frequencies: vec![0; RAYS],
            offset: 0,
            knots: Vec::new(),
        }
    }

    pub fn restart(&mut self, random: &mut Random) {
        let most = self.doppler * self.weights.len() as f64;
        for (ray, (phase, frequency)) in
            self.phases.iter_mut().zip(&mut self.frequencies).enumerate()
        {
            let bits = random.bits();
            let sector = ray as f64 + (bits >> 32) as f64 / 2f64.powi(32);
            *phase = bits as i32;
            *frequency = binary_angle(most * libm::cos(PI * sector / RAYS as f64)).to_bits();
        }
        self.offset = 0;
    }

    /// Writes the channel's gains for the next symbols.
    pub fn fill(&mut self, backend: Backend, gains: &mut [Complex32]) {
        let spacing = self.weights.len();
        let end = self.offset + gains.len();
        self.knots.resize(end / spacing + 4, Complex32::ZERO);
        let knots = bytemuck::cast_slice_mut(&mut self.knots);
        noise::sum_rays(backend, self.phases.as_chunks().0, self.frequencies.as_chunks().0, knots);
        let between = self
            .knots
            .windows(4)
            .flat_map(|knots| self.weights.iter().map(move |weights| (knots, weights)));
        for (gain, (knots, weights)) in gains.iter_mut().zip(between.skip(self.offset)) {
            *gain = knots.iter().zip(weights).map(|(knot, weight)| knot * weight).sum();
        }
        for (phase, frequency) in self.phases.iter_mut().zip(&self.frequencies) {
            *phase = phase.wrapping_add(frequency.wrapping_mul((end / spacing) as i32));
        }
        self.offset = end % spacing;
    }
}
