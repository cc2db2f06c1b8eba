//! How the ISI detectors turn distances into integers, which references and kernels share.

use super::OperatingPoint;

/// A frame is meant to start from inputs of +1, but one that follows another through the same filter
/// does not. Any other start is taken to be this many nats less likely.
pub(crate) const UNKNOWN_START_COST: f64 = 2.;

/// Algorithm 1 of Zhao, Lu, Ma and Bai, "Joint Detection/Decoding Algorithms for Nonbinary LDPC Codes
/// over ISI Channels", with its formula (3) rebuilt from the text. It needs no noise variance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DistanceQuantiser {
    /// The bits of a possibility.
    pub bits: usize,
    /// The squared distance at which the possibility reaches zero, for a signal of unit rms.
    pub max_distance: f64,
}

impl DistanceQuantiser {
    /// With the steps of an LLR at a code's threshold, made coarser by `coarseness`.
    pub fn suiting(point: OperatingPoint, bits: usize, coarseness: f64) -> Self {
        let max_distance = Self { bits, max_distance: 1. }.lsb_per_unit() * 2. * point.noise(1)
            / point.lsb_per_nat;
        // Rounded, since it is shown.
        Self { bits, max_distance: (max_distance * coarseness * 100.).round() / 100. }
    }

    /// The largest possibility.
    pub fn largest(self) -> f64 {
        ((1 << self.bits) - 1).into()
    }

    /// The steps in a squared distance of one.
    pub fn lsb_per_unit(self) -> f64 {
        self.largest() / self.max_distance
    }

    /// The largest possibility less that of a squared distance.
    pub fn cost(self, distance: f64) -> f64 {
        (distance.min(self.max_distance) * self.lsb_per_unit()).round()
    }
}
