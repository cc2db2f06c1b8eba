//! Cases for the tables and approximations inside kernels, swept over every 16-bit input against `f64`.
//!
//! The sweeps are exhaustive, so each bound is simply the accuracy that the function's comment states.

use super::frames::{from_plane, to_plane};
use super::{Answer, Draw, Measurement, Outcome, meets_reference};
use crate::math::ln_i0;
use lanefec_kernels::probe::{self, Function};
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_WIDTH, NAT};
use std::ops::RangeInclusive;

const EVERY: RangeInclusive<i16> = i16::MIN..=i16::MAX;
const ONE_NAT: f64 = NAT as f64;

/// Collects the outputs of some sweeps, and the largest error of each.
struct Sweeps {
    backend: Backend,
    answer: Answer,
}

impl Sweeps {
    fn new(backend: Backend) -> Self {
        Self { backend, answer: Answer::default() }
    }

    /// `error` is given both operands and the kernel's result, as raw bits.
    fn run(
        &mut self,
        (what, bound): (&str, f64),
        function: Function,
        operands: impl Iterator<Item = (i16, i16)>,
        error: impl Fn(f64, f64, f64) -> f64,
    ) {
        let (mut a, mut b): (Vec<i16>, Vec<i16>) = operands.unzip();
        for operand in [&mut a, &mut b] {
            operand.resize(operand.len().next_multiple_of(MAX_WIDTH), operand[0]);
        }
        let mut plane = to_plane(self.backend, &a);
        probe::evaluate(self.backend, function, &mut plane, &to_plane(self.backend, &b));
        let got = from_plane(self.backend, plane);
        self.answer.bytes.extend_from_slice(bytemuck::cast_slice(&got));
        if meets_reference(self.backend) {
            let errors =
                (0..got.len()).map(|i| error(a[i].into(), b[i].into(), got[i].into()).abs());
            let error = errors.max_by(f64::total_cmp).unwrap_or(f64::NAN);
            self.answer.measurements.push(Measurement { what: what.into(), error, bound });
        }
    }
}

fn alone(inputs: RangeInclusive<i16>) -> impl Iterator<Item = (i16, i16)> {
    inputs.map(|a| (a, 0))
}

fn saturated(value: f64) -> f64 {
    value.clamp(i16::MIN.into(), i16::MAX.into())
}

/// `ln I0 |z|` on the real axis, and for every real part with one small imaginary part. The modulus
/// saturates.
pub(super) fn bessel(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let im = draw.int(-200..=200) as i16;
    let operands = alone(0..=i16::MAX).chain((i16::MIN..0).map(|re| (re, im)));
    let mut sweeps = Sweeps::new(backend);
    sweeps.run(("largest error in nats", 0.065), Function::LnI0, operands, |re, im, got| {
        got / ONE_NAT - ln_i0(saturated(re.hypot(im)) / ONE_NAT)
    });
    Ok(sweeps.answer)
}

/// Both forms of `ln(exp(a) + exp(b))`, on every value against the two ends of the range and against
/// one that is drawn. That gives every difference of the operands, in both orders.
pub(super) fn max_star(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let drawn = draw.u32() as i16;
    let mut sweeps = Sweeps::new(backend);
    for (claim, function, nat) in [
        (("detectors: largest error in nats", 0.07), Function::MaxStar, ONE_NAT),
        (
            ("trellis: largest error in nats", 0.08),
            Function::TrellisMaxStar,
            4. * f64::from(LSB_PER_NAT),
        ),
    ] {
        let operands = EVERY.flat_map(|a| [(a, i16::MIN), (i16::MAX, a), (a, drawn)]);
        sweeps.run(claim, function, operands, |a, b, got| {
            let distance = (a - b).abs() / nat;
            let correction = if distance < 30. { (-distance).exp().ln_1p() } else { 0. };
            (got - saturated(a.max(b) + nat * correction)) / nat
        });
    }
    Ok(sweeps.answer)
}

/// The Tikhonov detector's table of reciprocals; and division, of every numerator by one denominator
/// and of one numerator by every denominator.
pub(super) fn reciprocals(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let mut sweeps = Sweeps::new(backend);
    let claim = ("table: largest relative error", 0.125);
    sweeps.run(claim, Function::Reciprocal, alone(0..=i16::MAX), |index, _, got| {
        // An index is a divisor rounded down, and the table reaches from 4 to 64.
        let index = index.clamp(4., 63.);
        let error = |divisor: f64| (got * divisor / 131_072. - 1.).abs();
        error(index).max(error(index + 1.))
    });
    let numerator = draw.u32() as i16;
    let denominator = draw.int(1..=32767) as i16;
    let operands = EVERY.map(|a| (a, denominator)).chain((1..=i16::MAX).map(|b| (numerator, b)));
    sweeps.run(
        ("division: largest error in LSBs", 0.51),
        Function::Fraction,
        operands,
        |a, b, got| got - saturated(32768. * a / b),
    );
    Ok(sweeps.answer)
}

/// The exponential and the hyperbolic tangent behind soft symbols, and the modulus of every real part
/// with one imaginary part.
pub(super) fn others(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let mut sweeps = Sweeps::new(backend);
    sweeps.run(("exp: largest error", 0.04), Function::Exp, alone(i16::MIN..=0), |a, _, got| {
        got / 2048. - (a / ONE_NAT).exp()
    });
    sweeps.run(("tanh: largest error", 0.022), Function::HalfTanh, alone(EVERY), |a, _, got| {
        got / 32768. - (a / ONE_NAT / 2.).tanh() / 2.
    });
    let im = draw.u32() as i16;
    let operands = EVERY.map(|re| (re, im));
    sweeps.run(
        ("modulus: largest error in LSBs", 0.51),
        Function::Modulus,
        operands,
        |re, im, got| got - saturated((re * re + im * im).sqrt()),
    );
    Ok(sweeps.answer)
}
