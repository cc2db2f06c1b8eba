//! The quantisation of squared distances in the ISI equalisers, which references and kernels share.

use super::OperatingPoint;

/// The cost, in nats, of starting in any state but that of inputs of +1. A frame is meant to start
/// there, but one that follows another through the same filter does not.
pub(crate) const UNKNOWN_START_COST: f64 = 2.;

/// A uniform, clipping quantiser of squared Euclidean distances. It needs no noise variance.
///
/// This is Algorithm 1 of Zhao, Lu, Ma and Bai, "Joint Detection/Decoding Algorithms for Nonbinary
/// LDPC Codes over ISI Channels", with its formula (3) rebuilt from the text. The paper's
/// *possibility* is the largest cost less the cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DistanceQuantiser {
    /// The bits of a cost.
    pub bits: usize,
    /// The squared distance at which the cost is clipped, for a signal of unit rms.
    pub max_distance: f64,
}

impl DistanceQuantiser {
    /// The quantiser whose LSB is that of an LLR at a code's threshold, times `coarseness`.
    pub fn suiting(point: OperatingPoint, bits: usize, coarseness: f64) -> Self {
        let max_distance =
            Self { bits, max_distance: 1. }.lsb_per_unit() * 2. * point.noise / point.lsb_per_nat;
        // Rounded, since it is shown.
        Self { bits, max_distance: (max_distance * coarseness * 100.).round() / 100. }
    }

    /// The largest cost.
    pub fn largest(self) -> f64 {
        ((1 << self.bits) - 1).into()
    }

    /// The LSB in a squared distance of one.
    pub fn lsb_per_unit(self) -> f64 {
        self.largest() / self.max_distance
    }

    /// The cost of a squared distance, in LSB.
    pub fn cost(self, distance: f64) -> f64 {
        (distance.min(self.max_distance) * self.lsb_per_unit()).round()
    }
}
