//! Intersymbol interference: the channel's taps.

use crate::error::{Error, Result};
use crate::spec::Spec;
use crate::text::lists;
use num_complex::Complex32;
use std::fmt;

/// Enough for Proakis's channel A. The trellis then has 1024 states.
pub(crate) const MAX_TAPS: usize = 11;

const NAMED: [(&str, &[f64]); 3] =
    [("dicode", &[1., -1.]), ("epr4", &[1., 1., -1., -1.]), ("proakis-b", &[0.407, 0.815, 0.407])];

/// The channel's impulse response, one tap a symbol, from the symbol's own sample on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Taps {
    values: [f64; MAX_TAPS],
    len: usize,
}

impl Taps {
    /// The most that a channel has.
    pub const MOST: usize = MAX_TAPS;
    /// No interference.
    pub const NONE: Self = Self { values: [1.; MAX_TAPS], len: 1 };

    /// The taps of a spec, if it names such a channel.
    pub(super) fn parse(spec: &mut Spec) -> Result<Option<Self>> {
        let given = match NAMED.iter().find(|named| named.0 == spec.name()) {
            Some(named) => named.1.to_vec(),
            None if spec.name() == "isi" => spec.list("taps", -1e6..=1e6)?,
            None => return Ok(None),
        };
        Self::new(&given).map(Some).map_err(|error| error.about(spec.name()))
    }

    /// Reads taps from a file of one row or one column. Two columns could be complex taps, or
    /// decimal commas.
    pub(super) fn load(path: &std::path::Path) -> Result<Self> {
        lists::read(path, MAX_TAPS, Self::listed)
    }

    fn listed(lines: &[lists::Line]) -> Result<Self> {
        let taps: Vec<f64> = lines.iter().flat_map(|line| line.1.clone()).collect();
        let checked = match lines.iter().find(|line| line.1.len() > 1 && lines.len() > 1) {
            Some((line, _)) => Err(Error::data(format!(
                "line {line}: the taps are one row or one column of real numbers, with decimal points"
            ))),
            None if taps.iter().any(|tap| tap.abs() > 1e6) => {
                Err(Error::data("a tap is from -1e6 to 1e6"))
            }
            None => Self::new(&taps),
        };
        checked.map_err(|error| Error::data(error.to_string()))
    }

    pub fn new(given: &[f64]) -> Result<Self> {
        if !(1..=MAX_TAPS).contains(&given.len()) {
            return Err(Error::setting(format!(
                "taps must list 1 to {MAX_TAPS} numbers, as in taps=1/0.5/-0.2"
            )));
        }
        let taps = Self {
            values: std::array::from_fn(|i| *given.get(i).unwrap_or(&0.)),
            len: given.len(),
        };
        if taps.norm() < 1e-6 {
            return Err(Error::setting("the taps are all zero, or nearly"));
        }
        Ok(taps)
    }

    pub fn values(&self) -> &[f64] {
        &self.values[..self.len]
    }

    /// The earlier symbols that reach into a sample.
    pub fn memory(&self) -> usize {
        self.len - 1
    }

    /// The rms output for random symbols of unit energy.
    pub fn norm(&self) -> f64 {
        self.values().iter().map(|tap| tap * tap).sum::<f64>().sqrt()
    }

    /// The noiseless output at unit rms, for BPSK of `bits` with the newest lowest.
    pub fn output(&self, bits: usize) -> f64 {
        let term = |(lag, tap): (usize, &f64)| if bits >> lag & 1 == 0 { *tap } else { -tap };
        self.values().iter().enumerate().map(term).sum::<f64>() / self.norm()
    }

    /// The autocorrelation of the output at unit rms.
    pub fn correlation(&self, lag: usize) -> f64 {
        let later = self.values().iter().skip(lag);
        self.values().iter().zip(later).map(|(a, b)| a * b).sum::<f64>() / self.norm().powi(2)
    }

    /// The fourth moment of the output at unit rms, for BPSK.
    pub fn kurtosis(&self) -> f64 {
        3. - 2. * self.values().iter().map(|tap| (tap / self.norm()).powi(4)).sum::<f64>()
    }
}

impl fmt::Display for Taps {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some((name, _)) = NAMED.iter().find(|named| named.1 == self.values()) {
            return f.write_str(name);
        }
        let list: Vec<String> = self.values().iter().map(f64::to_string).collect();
        write!(f, "isi:taps={}", list.join("/"))
    }
}

/// Applies the taps to a stream of symbols.
#[derive(Clone, Debug)]
pub(super) struct Filter {
    taps: Vec<f32>,
    /// The earlier symbols that still matter, and then the block at hand.
    inputs: Vec<Complex32>,
}

impl Filter {
    pub fn new(taps: &Taps) -> Self {
        let inputs = vec![Complex32::ONE; taps.memory()];
        Self { taps: taps.values().iter().rev().map(|&tap| tap as f32).collect(), inputs }
    }

    /// Makes the earlier symbols +1.
    pub fn restart(&mut self) {
        self.inputs.fill(Complex32::ONE);
    }

    pub fn apply(&mut self, block: &mut [Complex32]) {
        self.inputs.extend_from_slice(block);
        block.fill(Complex32::ZERO);
        for (start, &tap) in self.taps.iter().enumerate() {
            block
                .iter_mut()
                .zip(&self.inputs[start..])
                .for_each(|(sum, input)| *sum += input * tap);
        }
        self.inputs.drain(..block.len());
    }
}
