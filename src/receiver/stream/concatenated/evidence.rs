//! Whether a frame is there at all, going by its soft bits and the code bits that were decided from them.

use std::f32::consts::{FRAC_2_PI, LN_2};

/// The soft bits that are judged together.
const STRETCH: usize = 256;
/// The stretches of a frame's head. They can vouch for a frame whose signal ends early.
const HEAD: usize = 2;
/// No code bit of a sync word counts against it by more nats.
const MOST_NATS: f32 = 9.;
/// A sync word is good with this share of the nats that it could have, or with the second number. Where a frame is
/// due, the third is enough.
const SHARE: f32 = 0.7;
const ENOUGH: f32 = 17.;
const ENOUGH_IF_DUE: f32 = 3.;

/// Sums over soft bits `y` and their decided signs `s`.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: f32,
    /// Of `s y` and of `y y`.
    agreement: f32,
    energy: f32,
}

impl Sums {
    fn of(values: &[f32], signs: &[f32]) -> Self {
        let mut sums = [[0.; 8]; 2];
        for (values, signs) in values.chunks(8).zip(signs.chunks(8)) {
            for (lane, (value, sign)) in values.iter().zip(signs).enumerate() {
                sums[0][lane] += value * sign;
                sums[1][lane] += value * value;
            }
        }
        let [agreement, energy] = sums.map(|lanes| lanes.iter().sum());
        Self { count: values.len() as f32, agreement, energy }
    }

    /// The share of the energy that the signs explain.
    fn fit(self) -> f32 {
        self.agreement.powi(2) / (self.count * self.energy).max(f32::MIN_POSITIVE)
    }

    fn noise(self) -> f32 {
        (self.energy / self.count * (1. - self.fit())).max(1e-5 * self.energy / self.count)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Evidence {
    whole: Sums,
    /// The head's sums, if they fit better.
    best: Sums,
    /// The most that codewords explain of noise, by the rate-distortion bound; and how far a stretch of one value may
    /// pass that.
    of_noise: f32,
    spread: f32,
    /// Whether no stretch is like noise.
    pub is_unbroken: bool,
}

impl Evidence {
    /// `rate` is the inner code's.
    pub fn new(values: &[f32], signs: &[f32], rate: f32) -> Self {
        let of_noise = FRAC_2_PI.min(1. - libm::exp2f(-2. * rate));
        // A real code stays some way below the bound.
        let spread = if rate < 1. { 1.5 } else { 3. };
        let (whole, len) = (Sums::of(values, signs), values.len());
        let head = Sums::of(&values[..len.min(HEAD * STRETCH)], signs);
        let stretch = |start: usize| {
            let start = start.min(len.saturating_sub(STRETCH));
            Sums::of(&values[start..len.min(start + STRETCH)], &signs[start..])
        };
        let is_unbroken = (0..len).step_by(STRETCH).all(|start| stretch(start).fit() > of_noise);
        let best = if head.fit() > whole.fit() { head } else { whole };
        Self { whole, best, of_noise, spread, is_unbroken }
    }

    /// Whether the code bits fit better than they could fit noise.
    pub fn is_signal(&self) -> bool {
        let fits = |sums: &Sums| sums.fit() > self.of_noise + self.spread / sums.count.sqrt();
        [self.whole, self.best].iter().any(fits)
    }

    /// The Es/N0 of a code bit, as a ratio.
    pub fn snr(&self) -> f32 {
        (self.whole.agreement / self.whole.count).powi(2) / (2. * self.whole.noise())
    }

    /// The nats that a soft bit of 1 stands for.
    pub fn llr_unit(&self) -> f32 {
        2. * self.best.agreement / self.best.count / self.best.noise()
    }

    /// Whether these soft bits are far likelier to be the sync word, which has these signs, than to be data.
    pub fn shows_word(&self, values: &[f32], signs: &[f32], is_due: bool) -> bool {
        let unit = self.llr_unit();
        let against = |(value, sign): (&f32, &f32)| (-unit * value * sign).min(MOST_NATS);
        let llrs = values.iter().zip(signs).map(against);
        let nats: f32 = llrs.map(|llr| LN_2 - libm::log1pf(libm::expf(llr))).sum();
        nats >= if is_due { ENOUGH_IF_DUE } else { ENOUGH.min(SHARE * LN_2 * signs.len() as f32) }
    }
}

/// Whether agreements, whose mean should be about 1, fall away in a stretch that touches `place`: in a long one by their
/// signs, or in a short one by their sizes.
pub(super) fn fades_around(agreements: &[f32], place: usize) -> bool {
    let falls = |len: usize, least: f32, term: fn(f32) -> f32| {
        let near = &agreements[place.saturating_sub(len)..agreements.len().min(place + len)];
        near.windows(len)
            .any(|stretch| stretch.iter().copied().map(term).sum::<f32>() < least * len as f32)
    };
    falls(8, 0.35, f32::abs) || [20, 48].into_iter().any(|len| falls(len, 0.2, |term| term))
}
