//! A low-pass filter that is steered to any frequency, and read at any times.
//!
//! It mixes down, filters and mixes back. So its output does not depend on the steering but through the passband,
//! and it has no state: an estimate of the carrier can be rough and can jump, and leaves no mark on the phase.

use super::arithmetic::Arithmetic;
use super::grid::{Frequency, Grid, SAMPLE, Time, phase};
use super::tape::Tape;
use crate::math::ln_i0;
use lanefec_kernels::front_end::Polyphase;
use num_complex::Complex32;
use std::f64::consts::PI;

/// A filter that is read between samples has at least so many phases a symbol.
const PHASES: f64 = 64.;

/// Which outputs a filter is to give.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// The middle of the passband.
    pub centre: Frequency,
    /// What comes out at zero frequency.
    pub reference: Frequency,
    pub start: Time,
    pub step: Time,
}

pub(super) struct Filter {
    arithmetic: Arithmetic,
    taps: Vec<[f32; 16]>,
    phase_bits: u32,
    /// The taps of a phase.
    len: usize,
    mixed: Vec<Complex32>,
    filtered: Vec<Complex32>,
}

impl Filter {
    /// `response` is the impulse response, against symbols, out to `reach` of them. A reading covers at most `span`
    /// symbols in at most `outputs` steps.
    pub fn new(
        arithmetic: Arithmetic,
        grid: &Grid,
        reach: f64,
        response: impl Fn(f64) -> f64,
        [span, outputs]: [usize; 2],
    ) -> Self {
        let rate = grid.samples_per_symbol;
        let phases = ((PHASES / rate).ceil() as usize).next_power_of_two();
        let len = ((2. * reach * rate) as usize).max(1).next_multiple_of(8);
        let tap = |index: usize| {
            let delay = (index / len) as f64 / phases as f64 + (len / 2 - 1) as f64;
            let time = ((index % len) as f64 - delay) / rate;
            if time.abs() <= reach { (response(time) / rate) as f32 } else { 0. }
        };
        let doubled: Vec<f32> = (0..phases * len).flat_map(|index| [tap(index); 2]).collect();
        Self {
            arithmetic,
            taps: doubled.as_chunks().0.to_vec(),
            phase_bits: phases.ilog2(),
            len,
            mixed: Vec::with_capacity(grid.samples(span) + len + 1),
            filtered: vec![Complex32::ZERO; outputs],
        }
    }

    /// The samples that it looks at to either side.
    pub fn reach(&self) -> usize {
        self.len / 2 + 1
    }

    /// Fills `out`, unless samples are still to come.
    pub fn read(
        &mut self,
        samples: &Tape<Complex32>,
        Reading { centre, reference, start, step }: Reading,
        out: &mut [Complex32],
    ) -> Option<()> {
        let nearest = start + (SAMPLE >> (self.phase_bits + 1));
        let first = (nearest >> 32) as i64 + 1 - self.len as i64 / 2;
        let [part, stride] = [u64::from(nearest as u32), step as u64];
        let len = ((part + (out.len() as u64 - 1) * stride) >> 32) as usize + self.len;
        let samples = samples.get(first, len)?;
        self.mixed.resize(len, Complex32::ZERO);
        let down = [Time::from(first) << 32, SAMPLE].map(|time| phase(-centre, time));
        self.arithmetic.mix(samples, down[0], down[1], &mut self.mixed);
        let bank = Polyphase { taps: &self.taps, phase_bits: self.phase_bits };
        if centre == reference {
            self.arithmetic.filter(bank, &self.mixed, [part, stride], out);
            return Some(());
        }
        let filtered = &mut self.filtered[..out.len()];
        self.arithmetic.filter(bank, &self.mixed, [part, stride], filtered);
        let back = [start, step].map(|time| phase(centre - reference, time));
        self.arithmetic.mix(filtered, back[0], back[1], out);
        Some(())
    }
}

/// The response of a low-pass filter with a Kaiser window. The cut-off is in cycles a symbol.
pub(super) fn low_pass(cutoff: f64, reach: f64, beta: f64) -> impl Fn(f64) -> f64 {
    let peak = ln_i0(beta);
    move |time| {
        let window = libm::exp(ln_i0(beta * (1. - (time / reach).powi(2)).max(0.).sqrt()) - peak);
        let is_peak = time.abs() < 1e-9;
        window
            * if is_peak { 2. * cutoff } else { libm::sin(2. * PI * cutoff * time) / (PI * time) }
    }
}
