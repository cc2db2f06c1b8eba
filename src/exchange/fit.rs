//! Whether a convolutional code's decisions fit the LLRs better than noise could.
//!
//! Take LLRs of any sizes, with signs at random. One word contradicts at most `D` of their magnitude with a
//! probability of at most `exp(D - S)`, where `S` sums `ln(2 / (1 + exp(-size)))`; that is Chernoff's bound, and
//! it holds at any scale. Some word among `2^k` does so at most `2^k` times as often.

use std::f64::consts::LN_2;

/// Noise passes at most `exp(-MARGIN)` of the time by the bound, and in fact over ten times less often.
const MARGIN: f32 = 5.;

/// In nats.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct WordFit {
    /// `D`, the re-encoding distance.
    pub contradicted: f32,
    /// The most that `D` may be.
    pub allowed: f32,
}

impl WordFit {
    /// From `D` and `S`, for a code of so many information bits.
    pub fn new(contradicted: f64, support: f64, info_bits: usize) -> Self {
        let allowed = (support - info_bits as f64 * LN_2) as f32 - MARGIN;
        Self { contradicted: contradicted as f32, allowed }
    }

    /// Of exact LLRs in any unit, and the posteriors that hold the decisions.
    pub fn exact(llrs: &[f64], posteriors: &[f64], info_bits: usize) -> Self {
        let scale = scale_at_capacity(llrs, info_bits);
        let against = llrs.iter().zip(posteriors).filter(|(llr, decided)| (**llr < 0.) != (**decided < 0.));
        let support = llrs.iter().map(|llr| LN_2 - libm::log1p(libm::exp(-scale * llr.abs())));
        Self::new(against.map(|(llr, _)| scale * llr.abs()).sum(), support.sum(), info_bits)
    }

    /// The same where so many information bits lay outside the input, and were not chosen to fit it.
    pub fn without(self, info_bits: f64) -> Self {
        Self { allowed: self.allowed + (info_bits * LN_2) as f32, ..self }
    }

    /// Whether `D` is less than a share of what is allowed.
    pub fn is_within(self, share: f32) -> bool {
        self.contradicted < share * self.allowed
    }
}

/// The scale at which the LLRs claim just so many bits, which makes the bound tightest. It is 1e40 if none does.
fn scale_at_capacity(llrs: &[f64], info_bits: usize) -> f64 {
    let claimed = |size: f64| {
        let odds = libm::exp(-size);
        1. - (libm::log1p(odds) + size * odds / (1. + odds)) / LN_2
    };
    let bisect = |(low, high): (f64, f64), _| {
        let middle = (low * high).sqrt();
        let bits: f64 = llrs.iter().map(|llr| claimed(middle * llr.abs())).sum();
        if bits < info_bits as f64 { (middle, high) } else { (low, middle) }
    };
    (0..11).fold((1e-40, 1e40), bisect).1
}
