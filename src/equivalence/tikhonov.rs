//! The case for the simplified Tikhonov kernel, against a scalar twin of its equations.
//!
//! The twin rounds where the kernel rounds, so the two are equal for any samples, LLRs and constants.
//! How near those equations are to the paper's is a matter for the case of the tuned detector.

use super::frames::{Frames, Group, draw_frames};
use super::{Answer, Draw, Outcome, expect_equal};
use lanefec_kernels::formats::{Q15, Q16};
use lanefec_kernels::tikhonov::{self, MAX_EVIDENCE, TikhonovPass, Tuning};
use lanefec_kernels::{Backend, MAX_WIDTH};
use num_complex::Complex;

struct Problem {
    /// Of a symbol: 1 or 2.
    bits: usize,
    soft_symbol_limit: i8,
    /// For each symbol, its index among the data symbols; none for a pilot.
    data_index: Vec<Option<u32>>,
    constants: Vec<Constants>,
    re: Frames,
    im: Frames,
    before: Llrs,
}

#[derive(Clone)]
struct Llrs {
    intrinsic: Frames,
    posterior: Frames,
}

/// One lane's constants, in the kernel's units.
struct Constants {
    weight: i32,
    pilot_weight: i32,
    regulariser: i32,
    normaliser: i32,
    gain: i32,
}

/// Every LLR of one pass equals the twin's.
pub(super) fn pass(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let problem = Problem::draw(draw);
    let got = problem.run(backend);
    for frame in 0..MAX_WIDTH {
        let twin = Twin { problem: &problem, frame, constants: &problem.constants[frame] };
        let intrinsic = twin.detect();
        let posterior: Vec<i8> = (0..intrinsic.len())
            .map(|bit| twin.prior(bit).saturating_add(intrinsic[bit]))
            .collect();
        expect_equal("the intrinsic LLRs", &got.intrinsic[frame], &intrinsic)?;
        expect_equal("the posteriors", &got.posterior[frame], &posterior)?;
    }
    Ok(Answer::of(&got.intrinsic))
}

impl Problem {
    fn draw(draw: &mut Draw) -> Self {
        let bits = draw.size(1..=2);
        let soft_symbol_limit = draw.int(1..=127);
        let pilot_spacing = draw.size(2..=20);
        let symbols = draw.size(1..=100);
        let mut indices = 0..;
        let data_index: Vec<_> = (0..symbols)
            .map(|_| if draw.size(1..=pilot_spacing) == 1 { None } else { indices.next() })
            .collect();
        let rows = bits * data_index.iter().flatten().count();
        let constants = (0..MAX_WIDTH)
            .map(|_| {
                Constants::draw(
                    draw,
                    soft_symbol_limit,
                    i32::from(MAX_EVIDENCE.to_bits()) / bits as i32,
                )
            })
            .collect();
        let mut samples = [(); 2].map(|()| draw_frames(draw, symbols));
        samples.iter_mut().flatten().flatten().for_each(|part| *part = (*part).max(-127));
        let [re, im] = samples;
        let before =
            Llrs { intrinsic: draw_frames(draw, rows), posterior: draw_frames(draw, rows) };
        Self {
            bits,
            soft_symbol_limit: soft_symbol_limit as i8,
            data_index,
            constants,
            re,
            im,
            before,
        }
    }

    fn run(&self, backend: Backend) -> Llrs {
        let mut after = self.before.clone();
        for group in Group::all(backend) {
            let mut intrinsic = group.pack(&self.before.intrinsic);
            let mut posterior = group.pack(&self.before.posterior);
            let pass = TikhonovPass {
                quadrature: self.bits == 2,
                data_indices: &self.data_index,
                soft_symbol_limit: self.soft_symbol_limit,
                tuning: &tuning(&self.constants[group.first..][..group.width]),
                samples: [&group.pack(&self.re), &group.pack(&self.im)],
                intrinsic: &mut intrinsic,
                posterior: &mut posterior,
                boundaries: &mut tikhonov::Boundaries::default(),
                scratch: &mut vec![85; tikhonov::scratch_rows(self.data_index.len()) * group.width],
            };
            tikhonov::detect(backend, pass);
            group.unpack(&intrinsic, &mut after.intrinsic);
            group.unpack(&posterior, &mut after.posterior);
        }
        after
    }
}

impl Constants {
    fn draw(draw: &mut Draw, soft_symbol_limit: i32, most_evidence: i32) -> Self {
        // Sizes spread over several octaves, so that small ones are as common as large ones.
        let mut up_to = |most: i32| draw.int(0..=most.min(32767)) >> draw.int(0..=4);
        Self {
            weight: up_to(most_evidence * 128 / soft_symbol_limit),
            pilot_weight: up_to(most_evidence),
            regulariser: up_to(4000),
            normaliser: up_to(4000),
            gain: up_to(32767),
        }
    }
}

fn tuning(lanes: &[Constants]) -> Tuning {
    let mut tuning = Tuning::default();
    for (lane, constants) in lanes.iter().enumerate() {
        tuning.weight.set(lane, Q15::from_bits(constants.weight as i16));
        tuning.pilot_weight.set(lane, Q15::from_bits(constants.pilot_weight as i16));
        tuning.regulariser.set(lane, Q15::from_bits(constants.regulariser as i16));
        tuning.normaliser.set(lane, Q16::from_bits(constants.normaliser as i16));
        tuning.gain.set(lane, Q15::from_bits(constants.gain as i16));
    }
    tuning
}

/// `a b / 2^15`, rounded half up.
pub(super) fn mul_q15(a: i32, b: i32) -> i32 {
    (a * b + (1 << 14)) >> 15
}

/// Limits a value to 16 bits.
pub(super) fn saturate(value: i32) -> i32 {
    value.clamp(i16::MIN.into(), i16::MAX.into())
}

/// `a conj(b) / 2^15`, with each of the four products rounded.
fn times_conjugate(a: Complex<i32>, b: Complex<i32>) -> Complex<i32> {
    Complex::new(
        saturate(mul_q15(a.re, b.re) + mul_q15(a.im, b.im)),
        saturate(mul_q15(a.im, b.re) - mul_q15(a.re, b.im)),
    )
}

/// One frame, in 32-bit integers: a sum that would wrap in the kernel does not here.
struct Twin<'a> {
    problem: &'a Problem,
    frame: usize,
    constants: &'a Constants,
}

impl Twin<'_> {
    fn detect(&self) -> Vec<i8> {
        let data_index = &self.problem.data_index;
        let evidence: Vec<_> = (0..data_index.len()).map(|k| self.evidence(k)).collect();
        let forward = recursion(evidence.iter());
        let mut backward = recursion(evidence.iter().rev());
        backward.reverse();
        let data = (0..data_index.len()).filter(|&k| data_index[k].is_some());
        data.flat_map(|k| {
            self.demap(k, forward[k] + backward[k]).into_iter().take(self.problem.bits)
        })
        .collect()
    }

    fn prior(&self, bit: usize) -> i8 {
        let Llrs { intrinsic, posterior } = &self.problem.before;
        posterior[self.frame][bit].saturating_sub(intrinsic[self.frame][bit])
    }

    /// In 256ths of an LSB.
    fn sample(&self, symbol: usize) -> Complex<i32> {
        let Problem { re, im, .. } = self.problem;
        Complex::new(re[self.frame][symbol].into(), im[self.frame][symbol].into()) * 256
    }

    /// The sample times the conjugate of its weighted soft symbol.
    fn evidence(&self, symbol: usize) -> Complex<i32> {
        let Problem { bits, soft_symbol_limit: limit, .. } = *self.problem;
        let part = |bit: usize| match self.problem.data_index[symbol] {
            _ if bit >= bits => 0,
            None => self.constants.pilot_weight,
            Some(index) => {
                let bit = index as usize * bits + bit;
                let posterior = self.problem.before.posterior[self.frame][bit];
                let feedback =
                    posterior.saturating_add(self.prior(bit)).saturating_add(self.prior(bit));
                mul_q15(256 * i32::from(feedback.clamp(-limit, limit)), self.constants.weight)
            }
        };
        times_conjugate(self.sample(symbol), Complex::new(part(0), part(1)))
    }

    fn demap(&self, symbol: usize, phase: Complex<i32>) -> [i8; 2] {
        const SQRT_2_LESS_1_Q16: i32 = 27146;
        let Constants { regulariser, normaliser, gain, .. } = *self.constants;
        let larger = phase.re.abs().max(phase.im.abs());
        let smaller = phase.re.abs().min(phase.im.abs());
        let size = larger + ((smaller * SQRT_2_LESS_1_Q16) >> 16);
        let reciprocal = reciprocal((saturate(size + regulariser) * normaliser) >> 16);
        let derotated = times_conjugate(self.sample(symbol), phase);
        [derotated.re, derotated.im]
            .map(|part| mul_q15(mul_q15(part, 256 * reciprocal), gain).clamp(-128, 127) as i8)
    }
}

/// 512 over the middle of the divisor's cell. Cells are 1 wide from 4 to 16, and 4 wide from there to 64.
fn reciprocal(divisor: i32) -> i32 {
    let middle = match divisor.clamp(4, 63) {
        fine @ ..16 => f64::from(fine) + 0.5,
        coarse => f64::from(coarse / 4 * 4) + 2.,
    };
    (512. / middle).round() as i32
}

/// The state before each symbol.
fn recursion<'a>(evidence: impl Iterator<Item = &'a Complex<i32>>) -> Vec<Complex<i32>> {
    let advance = |state: &mut Complex<i32>, evidence: &Complex<i32>| {
        let sum = *state + evidence;
        let share = sum.l1_norm().min(1 << 14);
        let forgotten = Complex::new(mul_q15(sum.re, share), mul_q15(sum.im, share));
        Some(std::mem::replace(state, sum - forgotten))
    };
    evidence.scan(Complex::new(0, 0), advance).collect()
}
