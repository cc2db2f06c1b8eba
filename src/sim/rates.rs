//! The counts of a simulation, and what follows from them.

use crate::receiver::Report;

/// What a [`Simulation`](crate::Simulation) counted at one Eb/N0. Errors are in the information bits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorRates {
    /// Eb/N0 in dB.
    pub ebn0_db: f64,
    /// Frames decoded.
    pub frames: u64,
    /// Frames with at least one wrong bit.
    pub frame_errors: u64,
    /// Wrong bits.
    pub bit_errors: u64,
    pub(super) iterations: u64,
    /// The sum of the square of each frame's wrong bits.
    pub(super) squares: u64,
    operations: u64,
    pub(super) bits_per_frame: usize,
}

impl ErrorRates {
    pub(super) fn new(ebn0_db: f64, bits_per_frame: usize) -> Self {
        Self {
            ebn0_db,
            frames: 0,
            frame_errors: 0,
            bit_errors: 0,
            iterations: 0,
            squares: 0,
            operations: 0,
            bits_per_frame,
        }
    }

    pub(super) fn count(&mut self, outcome: Outcome) {
        self.frames += 1;
        self.frame_errors += u64::from(outcome.bit_errors > 0);
        self.bit_errors += u64::from(outcome.bit_errors);
        self.squares += u64::from(outcome.bit_errors).pow(2);
        self.iterations += u64::from(outcome.iterations);
        self.operations += outcome.operations;
    }

    #[cfg(feature = "results")]
    pub(super) fn plus(&self, other: &Self) -> Self {
        self.combined(other, u64::saturating_add)
    }

    #[cfg(feature = "results")]
    pub(super) fn minus(&self, earlier: &Self) -> Self {
        self.combined(earlier, u64::saturating_sub)
    }

    #[cfg(feature = "results")]
    fn combined(&self, other: &Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            frames: combine(self.frames, other.frames),
            frame_errors: combine(self.frame_errors, other.frame_errors),
            bit_errors: combine(self.bit_errors, other.bit_errors),
            iterations: combine(self.iterations, other.iterations),
            squares: combine(self.squares, other.squares),
            ..self.clone()
        }
    }

    /// The frame error rate.
    pub fn fer(&self) -> f64 {
        self.per_frame(self.frame_errors)
    }

    /// The bit error rate.
    pub fn ber(&self) -> f64 {
        self.per_frame(self.bit_errors) / self.bits_per_frame as f64
    }

    /// Decoder iterations a frame, failed frames included.
    pub fn mean_iterations(&self) -> f64 {
        self.per_frame(self.iterations)
    }

    /// Wilson's 95% confidence interval for the frame error rate.
    pub fn fer_interval(&self) -> (f64, f64) {
        wilson(self.fer(), self.frames as f64)
    }

    /// The 95% confidence interval of the bit error rate. Wrong bits come in bursts, so a trial is as many
    /// bits as the burst that a wrong bit is typically in. With no errors it is the frame error rate's
    /// interval.
    pub fn ber_interval(&self) -> (f64, f64) {
        let bits = self.bits_per_frame as f64;
        let burst = if self.bit_errors == 0 {
            bits
        } else {
            self.squares.max(self.bit_errors) as f64 / self.bit_errors as f64
        };
        wilson(self.ber(), self.frames as f64 * bits / burst)
    }

    pub(super) fn mean_operations(&self) -> f64 {
        self.per_frame(self.operations)
    }

    fn per_frame(&self, count: u64) -> f64 {
        count as f64 / self.frames.max(1) as f64
    }
}

fn wilson(rate: f64, trials: f64) -> (f64, f64) {
    const Z: f64 = 1.959_964;
    let spread = Z * (rate * trials * (1. - rate) + Z * Z / 4.).sqrt();
    let bound = |side: f64| (rate * trials + Z * Z / 2. + side * spread) / (trials + Z * Z);
    (bound(-1.).max(0.).min(rate), bound(1.).min(1.).max(rate))
}

/// How one frame went.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub bit_errors: u32,
    pub iterations: u32,
    operations: u64,
}

impl Outcome {
    pub fn new(sent: &[u8], decoded: &[u8], Report { iterations, stats, .. }: Report) -> Self {
        let wrong = || sent.iter().zip(decoded).map(|(a, b)| u32::from(a ^ b)).sum();
        Self {
            bit_errors: if sent == decoded { 0 } else { wrong() },
            iterations,
            operations: stats.operations,
        }
    }
}
