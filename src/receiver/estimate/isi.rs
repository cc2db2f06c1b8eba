//! The signal's share of the power after an ISI channel.
//!
//! The signal has the taps' spectrum and the noise is white, so a filter that whitens the one brings
//! out the other. Where the spectrum is too flat for that, the kurtosis serves as it does without ISI.

use crate::channel::Taps;
use crate::exchange::ranked_magnitude;
use crate::math::levinson;
use lanefec_kernels::Backend;
use lanefec_kernels::statistics::{self, MomentGate, Moments, Part};
use num_complex::Complex32;

const ORDER: usize = 8;
/// The samples that are taken or left out together.
const BLOCK: usize = 64;
/// A block that varies less than this share of the one that varies most is taken for a run of equal bits.
const CONSTANT_RUN: f32 = 0.3;

/// A frame is one run if no block varies by this share of its power, and the channel passes enough DC to tell.
const ONE_RUN: f32 = 0.5;
const LEAST_RUN_GAIN: f64 = 0.05;

pub(super) struct IsiMeter {
    backend: Backend,
    kurtosis: f64,
    /// The power of a run of equal bits, over that of random ones.
    run_gain: f64,
    /// Absent if the kurtosis tells more.
    whitener: Option<Whitener>,
    /// How much each block of a frame varies.
    spreads: Vec<f32>,
}

struct Whitener {
    taps: [f32; ORDER + 1],
    /// Its power gain for the signal.
    signal_gain: f64,
    noise_gain: f64,
}

/// How the power divides between signal and noise, in the blocks that carry data.
pub(super) struct PowerSplit {
    pub moments: Moments,
    pub squared_share: f64,
    /// What the measure of that square varies by even without noise, times the count.
    pub self_noise: f64,
}

impl IsiMeter {
    pub fn new(backend: Backend, taps: &Taps, symbols: usize) -> Self {
        let colour: f64 = (1..=ORDER).map(|lag| taps.correlation(lag).powi(2)).sum();
        let coloured = 8. * colour > (3. - taps.kurtosis()).powi(2) && symbols >= BLOCK;
        Self {
            backend,
            kurtosis: taps.kurtosis(),
            run_gain: taps.output(0).powi(2),
            whitener: coloured.then(|| Whitener::new(taps)),
            spreads: vec![0.; (symbols / BLOCK).max(1)],
        }
    }

    /// The moments and the signal's share, and the amplitude that is their unit; nothing for a silent frame.
    pub fn read(&mut self, samples: &[Complex32]) -> Option<(PowerSplit, f64)> {
        // Half of a clean dicode signal is zero, so its size shows only near its peaks.
        let peak = ranked_magnitude::<_, 127>(samples, 0.97, |sample| sample.re.abs())?;
        let split =
            self.measure_data_blocks(samples, MomentGate { scale: peak.recip(), ceiling: 25. });
        (split.moments.count > 0.).then_some((split, peak.into()))
    }

    /// Runs of equal bits, such as the zeros that fill a frame, would skew every moment: a channel
    /// that passes no DC is silent during them. They are left out.
    fn measure_data_blocks(&mut self, samples: &[Complex32], gate: MomentGate) -> PowerSplit {
        let (backend, samples) = (self.backend, bytemuck::cast_slice::<_, [f32; 2]>(samples));
        for (spread, block) in self.spreads.iter_mut().zip(samples.chunks(BLOCK)) {
            *spread = statistics::real_spread(backend, gate, block);
        }
        let least = CONSTANT_RUN * self.spreads.iter().copied().fold(0., f32::max);
        let mut plain = Moments::default();
        let mut whitened = Moments::default();
        let mut start = 0;
        for run in self.spreads.chunk_by(|&a, &b| (a < least) == (b < least)) {
            let end = start + run.len() * BLOCK;
            let part =
                &samples[start..if end + BLOCK > samples.len() { samples.len() } else { end }];
            start = end;
            if run[0] >= least {
                plain = plain + statistics::complex_moments(backend, gate, part, Part::Real);
                let taps = self.whitener.as_ref().map(|whitener| &whitener.taps);
                let wide = MomentGate { ceiling: 4. * gate.ceiling, ..gate };
                let filter =
                    |taps: &[f32; _]| statistics::filtered_moments(backend, wide, part, taps);
                whitened = whitened + taps.map(filter).unwrap_or_default();
            }
        }
        self.of_one_run(plain).unwrap_or_else(|| self.interpret(plain, whitened))
    }

    /// What random bits would have given, if the frame is all one run: its mean is then the signal, and its
    /// variance the noise.
    fn of_one_run(&self, moments: Moments) -> Option<PowerSplit> {
        let power = moments.second / moments.count;
        let is_constant = self.spreads.iter().all(|&spread| spread < ONE_RUN * power);
        let noise = f64::from(self.spreads.iter().sum::<f32>() / self.spreads.len() as f32).max(0.);
        let signal = (f64::from(power) - noise) / self.run_gain;
        (is_constant && self.run_gain > LEAST_RUN_GAIN).then(|| PowerSplit {
            moments: Moments { second: (signal + noise) as f32 * moments.count, ..moments },
            squared_share: (signal / (signal + noise)).powi(2),
            self_noise: 0.,
        })
    }

    fn interpret(&self, moments: Moments, whitened: Moments) -> PowerSplit {
        let mean = |sum: f32, of: Moments| f64::from(sum / of.count.max(1.));
        let power = mean(moments.second, moments).max(f64::MIN_POSITIVE);
        let Some(Whitener { signal_gain: signal, noise_gain: noise, .. }) = self.whitener else {
            let contrast = 3. - self.kurtosis;
            let squared_share = (3. - mean(moments.fourth, moments) / power / power) / contrast;
            return PowerSplit {
                moments,
                squared_share,
                self_noise: (self.kurtosis - 1.) / contrast,
            };
        };
        let share = (noise - mean(whitened.second, whitened) / power) / (noise - signal);
        let self_noise = 3. * (signal / (noise - signal)).powi(2);
        PowerSplit { moments, squared_share: share.max(0.).powi(2), self_noise }
    }
}

impl Whitener {
    /// The error filter of the signal's linear predictor.
    fn new(channel: &Taps) -> Self {
        let mut correlation: [f64; ORDER + 1] = std::array::from_fn(|lag| channel.correlation(lag));
        let mut filter = [-1.; ORDER + 1];
        // A little noise keeps the filter from resting on the spectrum's nulls alone.
        correlation[0] += 0.03;
        levinson(&correlation, &mut filter[1..]);
        let with_lag =
            |lag: usize| filter.iter().zip(&filter[lag..]).map(|(a, b)| a * b).sum::<f64>();
        let cross: f64 = (1..=ORDER).map(|lag| 2. * channel.correlation(lag) * with_lag(lag)).sum();
        Self {
            taps: filter.map(|tap| tap as f32),
            signal_gain: with_lag(0) + cross,
            noise_gain: with_lag(0),
        }
    }
}
