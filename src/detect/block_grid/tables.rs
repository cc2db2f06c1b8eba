//! The tables of the block-grid kernels, which all threads share.

use crate::detect::joint::narrow;
use crate::math::cis;
use crate::reference::block_grid::model::{BlockModel, LEAST_NOISE};
use lanefec_kernels::block_grid::{Aligned, Blur, Grid, MAX_BLIND, Parts, RADII, Term};
use num_complex::Complex64;
use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::OnceLock;

/// Radial tables are 1.5 dB apart, from [`LEAST_NOISE`] to an Es/N0 of -10 dB.
const NOISE_LEVELS: usize = 22;

/// The harmonics of an unknown symbol at one noise level.
pub(super) struct Radial {
    /// From one radius to the next, at unit gain.
    pub step: f64,
    pub tables: [[f32; RADII]; MAX_BLIND],
}

pub(super) struct Tables {
    pub model: BlockModel,
    orders: Vec<usize>,
    phasors: Vec<[f32; 2]>,
    vectors: Vec<Aligned<Parts>>,
    moments: [Vec<Term>; 5],
    /// Each is worked out when it is first met, since all would take longer than building a receiver does.
    radial: [OnceLock<Radial>; NOISE_LEVELS],
}

impl Tables {
    pub fn new(model: BlockModel) -> Self {
        let higher = model.orders.iter().copied().filter(|&order| order > 2);
        let orders: Vec<usize> = [1, 2].into_iter().chain(higher).collect();
        let half = model.levels / 2;
        let phasor = |order: usize, level: usize| {
            narrow(cis(TAU * (order * level) as f64 / model.levels as f64))
        };
        let phasors =
            orders.iter().flat_map(|&order| (0..half).map(move |level| phasor(order, level)));
        let count = half / 16;
        let vector = |order: usize, index: usize| {
            Aligned(from_fn(|part| from_fn(|lane| phasor(order, lane * count + index)[part])))
        };
        let vectors =
            orders.iter().flat_map(|&order| (0..count).map(move |index| vector(order, index)));
        Self {
            phasors: phasors.collect(),
            vectors: vectors.collect(),
            moments: moments(model.constellation.exact_points()),
            radial: from_fn(|_| OnceLock::new()),
            orders,
            model,
        }
    }

    pub fn grid(&self) -> Grid<'_> {
        Grid {
            levels: self.model.levels,
            orders: &self.orders,
            first_blind: self.orders.len() - self.model.orders.len(),
            phasors: &self.phasors,
            vectors: &self.vectors,
        }
    }

    /// Absent for BPSK and QPSK, which need none.
    pub fn moments(&self) -> Option<[&[Term]; 5]> {
        let is_general = !self.model.constellation.is_antipodal();
        is_general.then(|| self.moments.each_ref().map(Vec::as_slice))
    }

    pub fn radial(&self, noise: f64) -> &Radial {
        let level = ((2. * libm::log2(noise / LEAST_NOISE)).round() as usize).min(NOISE_LEVELS - 1);
        self.radial[level].get_or_init(|| {
            let noise = LEAST_NOISE * libm::exp2(level as f64 / 2.);
            let energies = self.model.constellation.exact_points().iter().map(Complex64::norm_sqr);
            let step =
                (energies.fold(0., f64::max).sqrt() + 3. * noise.sqrt()) / (RADII - 1) as f64;
            let terms: [_; RADII] = from_fn(|radius| {
                let mut terms = [0.; MAX_BLIND];
                self.model.harmonics(radius as f64 * step, noise, &self.model.orders, &mut terms);
                terms
            });
            Radial { step, tables: from_fn(|order| terms.map(|terms| terms[order] as f32)) }
        })
    }

    /// The walk over a block, for each lane's phase variance.
    pub fn blur(&self, block: usize, phase_variances: [f64; 16]) -> Blur {
        let walks = phase_variances.map(|variance| self.model.blur(block, variance));
        Blur { tap: walks.map(|walk| walk.0 as f32), passes: walks.map(|walk| walk.1 as f32) }
    }
}

/// The Walsh transforms of the points' parts, of their squares' and of their energies. Labels that are
/// symmetric leave few terms.
fn moments(points: &[Complex64]) -> [Vec<Term>; 5] {
    let scaled = |c: &Complex64| [2. * c.re, 2. * c.im, (c * c).re, (c * c).im, c.norm_sqr()];
    from_fn(|moment| {
        let term = |bits: usize| {
            let sign = |label: usize| if (label & bits).count_ones() % 2 == 1 { -1. } else { 1. };
            let values =
                points.iter().enumerate().map(|(label, c)| sign(label) * scaled(c)[moment]);
            let weight = values.sum::<f64>() / points.len() as f64;
            Term { bits: bits as u8, weight: (weight * 8192.).round() as i16 }
        };
        (0..points.len()).map(term).filter(|term| term.weight != 0).collect()
    })
}
