//! Times and frequencies in fixed point, which lose no precision however long a stream runs.

use lanefec_kernels::formats::Cycles;

/// A time in samples, with 32 fractional bits.
pub(super) type Time = i128;
/// One sample.
pub(super) const SAMPLE: Time = 1 << 32;
/// A frequency in cycles a sample, with 64 fractional bits. It is not folded into the sampled band, since its phase
/// is also wanted between samples.
pub(super) type Frequency = i128;

/// The nominal symbols of a *cell*. The stages hold a frequency and a symbol period for that long.
pub(super) const CELL: usize = 64;

/// The phase that a frequency gains in some time.
pub(super) fn phase(frequency: Frequency, time: Time) -> Cycles {
    Cycles::from_bits((frequency.wrapping_mul(time) >> 64) as i32)
}

/// Rounds half away from zero. The baseline instruction set has nothing for `round` but a call.
pub(super) fn nearest(value: f64) -> i64 {
    (value + 0.5f64.copysign(value)) as i64
}

/// A phase in cycles, brought within half a cycle of zero.
pub(super) fn wrap(cycles: f64) -> f64 {
    cycles - nearest(cycles) as f64
}

/// The nominal symbol rate and carrier, at some rate of samples. The stages speak in *symbols* and in *offsets*:
/// cycles a symbol from that carrier.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub samples_per_symbol: f64,
    /// One symbol.
    pub period: Time,
    carrier: Frequency,
    half_rate: Frequency,
}

impl Grid {
    /// The carrier is in cycles a symbol.
    pub fn new(samples_per_symbol: f64, carrier: f64) -> Self {
        let period = (samples_per_symbol * SAMPLE as f64) as Time;
        let half_rate = (1 << 95) / period;
        let carrier = (carrier * 2. * half_rate as f64) as Frequency;
        Self { samples_per_symbol, period, carrier, half_rate }
    }

    pub fn frequency(&self, offset: f64) -> Frequency {
        // In 64 bits the conversion is one instruction.
        self.carrier + ((i128::from((offset * 4294967296.) as i64) * self.half_rate) >> 31)
    }

    /// When a cell starts.
    pub fn cell_start(&self, cell: i64) -> Time {
        Time::from(cell) * CELL as Time * self.period
    }

    /// A time in symbols.
    pub fn symbols(&self, time: Time) -> f64 {
        let (whole, part) = ((time >> 32) as i64, time as u32);
        (whole as f64 + f64::from(part) / SAMPLE as f64)
            * (SAMPLE as i64 as f64 / self.period as i64 as f64)
    }

    /// The part of a symbol by which a time is past a nominal one.
    pub fn symbol_phase(&self, time: Time) -> f64 {
        phase(2 * self.half_rate, time).to_num()
    }

    /// The samples of so many symbols, rounded up.
    pub fn samples(&self, symbols: usize) -> usize {
        (symbols as f64 * self.samples_per_symbol) as usize + 1
    }
}
