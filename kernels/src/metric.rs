//! Branch metrics of finite-memory detection: `ln p(r_k | earlier samples, symbols)`, up to a
//! constant.
//!
//! Each metric sums up the earlier symbols of a hypothesis in one complex *state*, so hypotheses
//! with the same earlier symbols share the work. A factor graph and a trellis alike call `term`,
//! `advance`, `predict` and `score`. With `y = r conj(factor[label]) tap[lag]`:
//!
//! ```text
//! Bessel      state += y                       score = ln I0 |state + y| - ln I0 |state| + bias
//! Wiener      state  = (state + y) / (1 + |state + y| / (4 memory))          the same score
//! Phase       state += y                       score = -|gain (y - radius state / |state|)|^2 + bias
//! Fading      state += y                       score = -|gain (y - state)|^2 + bias
//! Linear      state += factor tap[lag]         score = -|gain (r - factor tap[0] - state)|^2
//! ```
//!
//! The last is a known channel: coherent with one tap, and intersymbol interference with more. The
//! others are (15), (18) to (21), (22) and (27) of Colavolpe, "On LDPC Codes over Channels with
//! Memory". The Wiener recursion runs from the oldest symbol, which cancels all but two Bessel
//! terms. The direction of a state below a quarter of the radius counts only in proportion to its
//! size.
//!
//! Factors are Q13, taps and gains Q15, and scores [`Nats`]. States are 16 bits. Their sums
//! saturate, and each square is clamped to 256 nats, so that three fit.

use crate::PerLane;
use crate::complex::Complex;
use crate::formats::{Lsb, Nats, Q13, Q15};
use crate::lanes::{I16s, Lanes};
use crate::log_domain::ln_i0;
use crate::symbols::MAX_POINTS;

/// Which metric.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Noncoherent detection: the phase is unknown and constant.
    Bessel,
    /// Wiener phase noise: the phase is a random walk.
    Wiener,
    /// Linear prediction of a phasor.
    Phase,
    /// Linear prediction of a Gaussian gain.
    Fading,
    /// A known filter.
    Linear,
}

/// A metric's constants. All but the form and the factors may differ from lane to lane, and are
/// zero in a lane that was never tuned.
#[derive(Clone, Debug)]
pub struct Constants {
    /// Which metric.
    pub form: Form,
    factors: [[Q13; 2]; MAX_POINTS],
    /// The tap for each lag, from 0 for the newest symbol. It multiplies a sample times a factor,
    /// which has 6 fractional bits. In the linear form it multiplies a factor's raw bits, and gives
    /// an expected sample with 4 fractional bits.
    pub taps: [PerLane<Q15>; MAX_MEMORY + 1],
    /// For each label, the multiplier of the prediction error. The product's square over 128 is the
    /// metric in LSB.
    pub gains: [PerLane<Q15>; MAX_POINTS],
    /// For each label, the term of the metric that depends on no sample.
    pub biases: [PerLane<Nats>; MAX_POINTS],
    /// A quarter of the modulus at which the Wiener state halves in one symbol. It is from 0 to
    /// [`MAX_WIENER_MEMORY`].
    pub memory: PerLane<Nats>,
    /// The modulus of `y` for a clean sample; from 0 to below [`RADIUS_LIMIT`].
    pub radius: PerLane<Lsb>,
}

/// The most earlier symbols that a metric looks at.
pub const MAX_MEMORY: usize = 63;
/// The modulus of every factor must be below this, so that its product with a full-scale sample
/// fits 16 bits. The predictive metrics' factor for a point `c` has modulus `1 / |c|`, or less
/// if all are scaled to fit.
pub const FACTOR_LIMIT: f32 = 2.8;
/// The largest [`Constants::memory`], which leaves room to add a state's size to it.
pub const MAX_WIENER_MEMORY: Nats = Nats::lit("500");
/// [`Constants::radius`] must be below this, so that four times it fits.
pub const RADIUS_LIMIT: Lsb = Lsb::lit("8192");

impl Constants {
    /// A metric with a factor for each label, and every other constant zero.
    ///
    /// # Preconditions
    ///
    /// - There are at most [`MAX_POINTS`] factors, each of modulus below [`FACTOR_LIMIT`].
    pub fn new(form: Form, factors: &[[f32; 2]]) -> Self {
        debug_assert!(factors.len() <= MAX_POINTS);
        debug_assert!(
            factors.iter().all(|[re, im]| re * re + im * im < FACTOR_LIMIT * FACTOR_LIMIT)
        );
        Self {
            form,
            factors: core::array::from_fn(|label| {
                factors.get(label).unwrap_or(&[0.; 2]).map(Q13::saturating_from_num)
            }),
            taps: [PerLane::default(); MAX_MEMORY + 1],
            gains: [PerLane::default(); MAX_POINTS],
            biases: [PerLane::default(); MAX_POINTS],
            memory: PerLane::default(),
            radius: PerLane::default(),
        }
    }

    /// Whether any two factors' parts can be added in Q13, as their mean requires.
    pub fn can_average_factors(&self) -> bool {
        self.factors.as_flattened().iter().all(|part| part.unsigned_abs() < 2)
    }
}

/// The newest symbol of a hypothesis.
#[derive(Clone, Copy)]
pub(crate) struct Branch<W> {
    term: Complex<W>,
    gain: W,
    bias: W,
}

impl<W: I16s> Branch<W> {
    #[inline(always)]
    pub fn zero<L: Lanes<I16 = W>>(lanes: L) -> Self {
        let zero = lanes.splat_i16(0);
        Self { term: Complex { re: zero, im: zero }, gain: zero, bias: zero }
    }

    /// Adds `other` times its probability `share`, in Q15, to a running mean of branches.
    #[inline(always)]
    pub fn plus_share(self, other: Self, share: W) -> Self {
        Self {
            term: self.term.saturating_add(other.term.mul_q15(share)),
            gain: self.gain.saturating_add(other.gain.mul_q15(share)),
            bias: self.bias.saturating_add(other.bias.mul_q15(share)),
        }
    }

    #[inline(always)]
    pub fn select(self, mask: W, other: Self) -> Self {
        Self {
            term: self.term.select(mask, other.term),
            gain: self.gain.select(mask, other.gain),
            bias: self.bias.select(mask, other.bias),
        }
    }
}

/// What all branches from one state share.
#[derive(Clone, Copy)]
pub(crate) struct Prediction<W> {
    state: Complex<W>,
    /// The state's own Bessel term, or the length of a predicted phasor.
    baseline: W,
}

#[derive(Clone, Copy)]
pub(crate) struct Metric<'a, L: Lanes> {
    lanes: L,
    constants: &'a Constants,
    form: Form,
    memory: L::I16,
    radius: L::I16,
}

impl<'a, L: Lanes> Metric<'a, L> {
    #[inline(always)]
    pub fn new(lanes: L, constants: &'a Constants) -> Self {
        debug_assert!(constants.memory.all_in(Nats::ZERO..=MAX_WIENER_MEMORY));
        debug_assert!(constants.radius.all_in(Lsb::ZERO..RADIUS_LIMIT));
        Self {
            lanes,
            constants,
            form: constants.form,
            memory: constants.memory.load(lanes),
            radius: constants.radius.load(lanes),
        }
    }

    /// Whether negating every symbol of a hypothesis leaves its score as it is.
    #[inline(always)]
    pub fn ignores_sign(&self) -> bool {
        self.form != Form::Linear
    }

    /// This metric, if it scores by Bessel terms, with a form that the compiler can see. It is only
    /// for [`Self::predict`] and [`Self::score`].
    #[inline(always)]
    pub fn as_bessel(&self) -> Option<Self> {
        let bessel = Self { form: Form::Bessel, ..*self };
        matches!(self.form, Form::Bessel | Form::Wiener).then_some(bessel)
    }

    /// The state before any symbol.
    #[inline(always)]
    pub fn start(&self) -> Complex<L::I16> {
        Complex::zero(self.lanes)
    }

    /// The part of the state that comes from before the frame, as seen from symbol `newest`. Those
    /// symbols count as pilots, with samples of zero.
    #[inline(always)]
    pub fn before(&self, newest: usize, memory: usize) -> Complex<L::I16> {
        let mut state = self.start();
        for lag in newest + 1..=memory {
            state = state.saturating_add(self.term(lag, self.start(), self.factor(0)));
        }
        state
    }

    #[inline(always)]
    pub fn factor(&self, label: usize) -> Complex<L::I16> {
        Complex::splat_fixed(self.lanes, self.constants.factors[label])
    }

    /// What a sample, `lag` symbols before the newest, adds to the state under a symbol's factor.
    #[inline(always)]
    pub fn term(
        &self,
        lag: usize,
        sample: Complex<L::I16>,
        factor: Complex<L::I16>,
    ) -> Complex<L::I16> {
        let tap = self.constants.taps[lag].load(self.lanes);
        match (self.form, lag) {
            (Form::Linear, 0) => {
                let sample = Complex { re: sample.re.shift_right(4), im: sample.im.shift_right(4) };
                sample.saturating_sub(factor.mul_q15(tap))
            }
            (Form::Linear, _) => factor.mul_q15(tap),
            _ => sample.times_conjugate(factor).mul_q15(tap),
        }
    }

    /// The [`term`](Self::term) of a sample that is already multiplied by its factor's conjugate.
    /// The linear form has none such.
    #[inline(always)]
    pub fn weigh(&self, lag: usize, product: Complex<L::I16>) -> Complex<L::I16> {
        debug_assert!(self.form != Form::Linear);
        product.mul_q15(self.constants.taps[lag].load(self.lanes))
    }

    /// The share of a state that is forgotten in one symbol, in Q15; none if the metric forgets
    /// nothing.
    #[inline(always)]
    pub fn loss(&self, state: Complex<L::I16>) -> Option<L::I16> {
        if self.form != Form::Wiener {
            return None;
        }
        let size = state.modulus(self.lanes).shift_right(2);
        Some(size.fraction((size + self.memory).max(self.lanes.splat_i16(1))))
    }

    /// The state after one more symbol.
    #[inline(always)]
    pub fn advance(&self, state: Complex<L::I16>, term: Complex<L::I16>) -> Complex<L::I16> {
        let sum = state.saturating_add(term);
        match self.loss(sum) {
            Some(loss) => sum.saturating_sub(sum.mul_q15(loss)),
            None => sum,
        }
    }

    #[inline(always)]
    pub fn branch(&self, sample: Complex<L::I16>, label: usize) -> Branch<L::I16> {
        Branch {
            term: self.term(0, sample, self.factor(label)),
            gain: self.constants.gains[label].load(self.lanes),
            bias: self.constants.biases[label].load(self.lanes),
        }
    }

    /// The part of a score that does not depend on the newest symbol.
    #[inline(always)]
    pub fn predict(&self, state: Complex<L::I16>) -> Prediction<L::I16> {
        let lanes = self.lanes;
        match self.form {
            Form::Bessel | Form::Wiener => Prediction { state, baseline: ln_i0(lanes, state) },
            Form::Phase => {
                let size = state.modulus(lanes);
                let length = size.min(self.radius).shift_left(2).min(self.radius);
                Prediction { state: state.resized(lanes, size, length), baseline: length }
            }
            Form::Fading | Form::Linear => Prediction { state, baseline: lanes.splat_i16(0) },
        }
    }

    /// The branch metric, in [`Nats`].
    #[inline(always)]
    pub fn score(&self, prediction: &Prediction<L::I16>, branch: &Branch<L::I16>) -> L::I16 {
        let lanes = self.lanes;
        let fit = match self.form {
            Form::Bessel | Form::Wiener => {
                ln_i0(lanes, prediction.state.saturating_add(branch.term)) - prediction.baseline
            }
            form => {
                let error = branch.term.saturating_sub(prediction.state);
                let mut cost = self.square(error.re, branch) + self.square(error.im, branch);
                if form == Form::Phase {
                    cost = cost + self.square(self.radius, branch)
                        - self.square(prediction.baseline, branch);
                }
                lanes.splat_i16(0) - cost
            }
        };
        fit.saturating_add(branch.bias)
    }

    /// The square of a value times the branch's gain, clamped to 256 nats.
    #[inline(always)]
    fn square(&self, value: L::I16, branch: &Branch<L::I16>) -> L::I16 {
        let scaled = self.lanes.clamp(value.mul_q15(branch.gain), 1023).shift_left(4);
        scaled.mul_q15(scaled)
    }
}
