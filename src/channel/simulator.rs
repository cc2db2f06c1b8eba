//! Applies a channel to symbols.

use super::fading::Fading;
use super::isi::Filter;
use super::{Channel, Model, binary_angle, noise_variance};
use crate::error::Result;
use crate::random::Random;
use lanefec_kernels::formats::Cycles;
use lanefec_kernels::{Backend, noise};
use num_complex::Complex32;
use std::f64::consts::TAU;

/// Phase increments are drawn in units of 2^-24 cycle, so that the largest still fits 32 bits.
const INCREMENT_SHIFT: u32 = 8;

/// Symbols whose phases are worked out together.
const BLOCK: usize = 1024;

/// A seeded channel for symbols of unit energy.
#[derive(Clone, Debug)]
pub struct ChannelSimulator {
    backend: Backend,
    generator: noise::State,
    deviation: f32,
    /// Absent if the channel leaves the carrier's phase alone.
    carrier: Option<Carrier>,
    fading: Option<Fading>,
    filter: Option<Filter>,
}

#[derive(Clone, Debug)]
struct Carrier {
    /// In units of 2^-32 cycle.
    phase: i32,
    frequency: Cycles,
    increment_deviation: f32,
}

impl ChannelSimulator {
    /// A channel whose noise gives the Es/N0 asked for. Es is the energy received, which ISI taps
    /// scale.
    pub fn new(channel: &Channel, esn0_db: f64, seed: u64) -> Result<Self> {
        let channel = channel.completed();
        let increment_cycles = channel.phase_variance().unwrap_or_default().sqrt() / TAU;
        let carrier = Carrier {
            phase: 0,
            frequency: binary_angle(channel.frequency().unwrap_or_default()),
            increment_deviation: (increment_cycles * f64::from(1 << (32 - INCREMENT_SHIFT))) as f32,
        };
        let mut simulator = Self {
            backend: Backend::best(),
            generator: Default::default(),
            deviation: (channel.gain() * noise_variance(esn0_db)?.sqrt()) as f32,
            carrier: matches!(channel.0, Model::Phase | Model::Wiener { .. }).then_some(carrier),
            fading: channel.doppler().map(Fading::new),
            filter: channel.taps().map(Filter::new),
        };
        simulator.restart(&mut Random::new(seed));
        Ok(simulator)
    }

    /// Passes symbols through the channel. The phase, the fading and the interference carry over
    /// from call to call.
    pub fn apply(&mut self, symbols: &mut [Complex32]) {
        self.apply_and_tell(symbols, &mut []);
    }

    /// Ends the interference of the symbols so far: the next follow inputs of +1, as the first do.
    pub fn start_frame(&mut self) {
        if let Some(filter) = &mut self.filter {
            filter.restart();
        }
    }

    /// Passes symbols through the channel, and writes the fading's gains into `state`, as far as it
    /// goes.
    pub(crate) fn apply_and_tell(&mut self, symbols: &mut [Complex32], state: &mut [Complex32]) {
        let mut state = state.chunks_mut(BLOCK);
        for block in symbols.chunks_mut(BLOCK) {
            if let Some(fading) = &mut self.fading {
                let own = &mut [Complex32::ZERO; BLOCK][..block.len()];
                let gains = state.next().unwrap_or(own);
                fading.fill(self.backend, gains);
                block.iter_mut().zip(gains).for_each(|(symbol, gain)| *symbol *= *gain);
            }
            if let Some(filter) = &mut self.filter {
                filter.apply(block);
            }
            let block = bytemuck::cast_slice_mut(block);
            if let Some(carrier) = &mut self.carrier {
                carrier.rotate(self.backend, &mut self.generator, block);
            }
            noise::add_gaussian(self.backend, &mut self.generator, self.deviation, block);
        }
    }

    /// Draws a new, independent channel.
    pub(crate) fn restart(&mut self, random: &mut Random) {
        self.start_frame();
        for pair in self.generator.as_flattened_mut().as_chunks_mut().0 {
            let bits = random.bits();
            *pair = [bits as i32, (bits >> 32) as i32];
        }
        if let Some(carrier) = &mut self.carrier {
            carrier.phase = random.bits() as i32;
        }
        if let Some(fading) = &mut self.fading {
            fading.restart(random);
        }
    }
}

impl Carrier {
    fn rotate(&mut self, backend: Backend, generator: &mut noise::State, block: &mut [[f32; 2]]) {
        let phases = &mut [0; BLOCK][..block.len()];
        noise::gaussian_integers(backend, generator, self.increment_deviation, phases);
        for entry in phases.iter_mut() {
            let increment = (*entry << INCREMENT_SHIFT).wrapping_add(self.frequency.to_bits());
            *entry = self.phase;
            self.phase = self.phase.wrapping_add(increment);
        }
        noise::rotate(backend, phases, block);
    }
}
