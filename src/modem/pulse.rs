//! The root-raised-cosine pulse, and the transmitter's filter that turns symbols into a waveform.

use crate::error::{Error, Result};
use crate::math::cis;
use num_complex::Complex32;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4, PI, TAU};

/// The pulse is tabulated at this many points a symbol. Between them it is linear, within 1e-4.
const PHASES: usize = 256;

/// The root-raised-cosine pulse of unit energy, `t` symbols from its peak. The roll-off is in (0, 1].
pub(crate) fn root_raised_cosine(t: f64, rolloff: f64) -> f64 {
    let x = 4. * rolloff * t;
    // The quotient is 0/0 at these points.
    if t.abs() < 1e-8 {
        return 1. - rolloff + 4. * rolloff / PI;
    }
    if (x.abs() - 1.).abs() < 1e-8 {
        let (sin, cos) = libm::sincos(FRAC_PI_4 / rolloff);
        return rolloff * FRAC_1_SQRT_2 * ((1. + 2. / PI) * sin + (1. - 2. / PI) * cos);
    }
    (libm::sin(PI * t * (1. - rolloff)) + x * libm::cos(PI * t * (1. + rolloff)))
        / (PI * t * (1. - x * x))
}

/// A polyphase root-raised-cosine interpolator, at any ratio of rates, followed by a mixer.
///
/// Symbols of unit energy give samples of unit mean power. If no symbol exceeds 1, no sample reaches 3.95.
#[derive(Clone, Debug)]
pub struct Shaper {
    samples_per_symbol: f64,
    carrier: f64,
    /// By how many symbols Q is late.
    stagger: f64,
    /// The symbols that one sample depends on.
    span: usize,
    /// A row of `span` taps for each phase from 0 to `PHASES`, the oldest symbol's first.
    taps: Vec<f32>,
    /// I and Q of the symbols still in use. The first `span` that they ever hold are silence.
    held: [Vec<f32>; 2],
    dropped: u64,
    next_sample: u64,
}

impl Shaper {
    /// The carrier is in cycles a sample. If `staggered`, Q is half a symbol late, as in OQPSK.
    pub fn new(
        samples_per_symbol: f64,
        rolloff: f64,
        carrier: f64,
        staggered: bool,
    ) -> Result<Self> {
        check(samples_per_symbol, rolloff, carrier)?;
        // The tails fall as 1 / (4 pi rolloff t^2).
        let reach = (4. / rolloff).ceil().clamp(8., 64.);
        let span = 2 * reach as usize;
        let row = |phase: usize| {
            let oldest = phase as f64 / PHASES as f64 + reach - 1.;
            (0..span).map(move |tap| root_raised_cosine(oldest - tap as f64, rolloff) as f32)
        };
        Ok(Self {
            samples_per_symbol,
            carrier,
            stagger: if staggered { 0.5 } else { 0. },
            span,
            taps: (0..=PHASES).flat_map(row).collect(),
            held: [vec![0.; span], vec![0.; span]],
            dropped: 0,
            next_sample: 0,
        })
    }

    /// The symbols from the first sample to the peak of the first pulse.
    pub fn delay(&self) -> usize {
        self.span / 2
    }

    /// Appends the samples that these symbols complete.
    pub fn push(&mut self, symbols: &[Complex32], out: &mut Vec<Complex32>) {
        self.held[0].extend(symbols.iter().map(|symbol| symbol.re));
        self.held[1].extend(symbols.iter().map(|symbol| symbol.im));
        let spent = self.held[0].len() - self.span;
        let end = (self.dropped + spent as u64) as f64;
        while self.time() < end {
            let time = self.time();
            let sample = Complex32::new(self.filter(0, time), self.filter(1, time - self.stagger));
            out.push(self.mixed(sample));
            self.next_sample += 1;
        }
        self.held.iter_mut().for_each(|part| drop(part.drain(..spent)));
        self.dropped += spent as u64;
    }

    /// Appends the tails of the last pulses.
    pub fn finish(&mut self, out: &mut Vec<Complex32>) {
        if self.dropped > 0 {
            self.push(&vec![Complex32::ZERO; self.span], out);
        }
    }

    /// That of the next sample, in symbols from the start of the first pulse.
    fn time(&self) -> f64 {
        self.next_sample as f64 / self.samples_per_symbol
    }

    /// I or Q at a time.
    fn filter(&self, part: usize, time: f64) -> f32 {
        let steps = time * PHASES as f64;
        let step = steps.floor() as i64;
        let first = (step.div_euclid(PHASES as i64) + 1 - self.dropped as i64) as usize;
        let symbols = &self.held[part][first..first + self.span];
        let phase = step.rem_euclid(PHASES as i64) as usize;
        let (early, late) = self.taps[phase * self.span..].split_at(self.span);
        let between = (steps - step as f64) as f32;
        let taps = early.iter().zip(late).map(|(early, late)| early + between * (late - early));
        taps.zip(symbols).map(|(tap, symbol)| tap * symbol).sum()
    }

    fn mixed(&self, sample: Complex32) -> Complex32 {
        if self.carrier == 0. {
            return sample;
        }
        let phasor = cis(TAU * (self.carrier * self.next_sample as f64).fract());
        sample * Complex32::new(phasor.re as f32, phasor.im as f32)
    }
}

fn check(samples_per_symbol: f64, rolloff: f64, carrier: f64) -> Result<()> {
    let fault = if !(1.5..=1e5).contains(&samples_per_symbol) {
        format!("a waveform needs 1.5 to 100000 samples a symbol, not {samples_per_symbol}")
    } else if !(rolloff > 0. && rolloff <= 1.) {
        format!("the roll-off must be above 0 and at most 1, not {rolloff}")
    } else if !(-0.5..=0.5).contains(&carrier) {
        format!("the carrier must be within half the sample rate, not at {carrier} of it")
    } else {
        return Ok(());
    };
    Err(Error::setting(fault))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use num_complex::Complex64;

    fn qpsk(count: usize) -> Vec<Complex32> {
        let mut random = Random::new(1);
        let mut part = || (1. - 2. * random.below(2) as f32) * FRAC_1_SQRT_2 as f32;
        (0..count).map(|_| Complex32::new(part(), part())).collect()
    }

    fn shaped(mut shaper: Shaper, symbols: &[Complex32], piece: usize) -> Vec<Complex32> {
        let mut samples = Vec::new();
        symbols.chunks(piece).for_each(|symbols| shaper.push(symbols, &mut samples));
        shaper.finish(&mut samples);
        samples
    }

    #[test]
    fn the_pulse_is_orthonormal_to_its_shifts() {
        // The grid meets both points at which the formula is 0/0.
        for rolloff in [0.2, 0.25, 0.35, 0.5, 1.] {
            for shift in 0..4 {
                let pulse = |step: i32| root_raised_cosine(f64::from(step) / 4., rolloff);
                let product: f64 = (-800..800).map(|i| pulse(i) * pulse(i + 4 * shift) / 4.).sum();
                assert!((product - f64::from(shift == 0)).abs() < 1e-6, "{rolloff}, {shift}");
            }
        }
    }

    #[test]
    fn the_waveform_is_the_sum_of_its_pulses_however_it_is_cut() {
        let symbols = qpsk(200);
        for (rate, rolloff, carrier, late) in
            [(1.5, 0.35, 0., 0.), (4.915, 0.2, -0.21, 0.5), (2., 1., 0., 0.5), (31.7, 0.5, 0.1, 0.)]
        {
            let shaper = Shaper::new(rate, rolloff, carrier, late > 0.).unwrap();
            let delay = shaper.delay() as f64;
            let samples = shaped(shaper.clone(), &symbols, 200);
            assert_eq!(samples.len(), ((200. + 2. * delay) * rate).ceil() as usize);
            assert!([1, 7].iter().all(|&piece| shaped(shaper.clone(), &symbols, piece) == samples));
            for (n, sample) in samples.iter().enumerate() {
                let pulse = |(k, symbol): (usize, &Complex32)| {
                    let t = n as f64 / rate - delay - k as f64;
                    let [i, q] = [t, t - late].map(|t| root_raised_cosine(t, rolloff));
                    Complex64::new(i * f64::from(symbol.re), q * f64::from(symbol.im))
                };
                let sum: Complex64 = symbols.iter().enumerate().map(pulse).sum();
                let sample = Complex64::new(sample.re.into(), sample.im.into());
                let error = (sample - sum * cis(TAU * carrier * n as f64)).norm();
                assert!(error < 0.02, "{error} at sample {n} of {rate} a symbol");
            }
        }
    }

    #[test]
    fn no_symbols_can_overdrive_eight_bits() {
        for rolloff in [1e-9, 0.001, 0.004, 0.01, 0.05, 0.35, 1.] {
            let shaper = Shaper::new(2., rolloff, 0., false).unwrap();
            for row in shaper.taps.chunks(shaper.span) {
                assert!(row.iter().map(|tap| tap.abs()).sum::<f32>() < 3.95, "{rolloff}");
            }
        }
    }

    #[test]
    fn bad_settings_are_named() {
        for (rate, rolloff, carrier, cause) in [
            (1.4, 0.35, 0., "samples a symbol"),
            (f64::NAN, 0.35, 0., "samples a symbol"),
            (4., 0., 0., "roll-off"),
            (4., 0.35, 0.6, "carrier"),
        ] {
            let error = Shaper::new(rate, rolloff, carrier, false).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
    }
}
