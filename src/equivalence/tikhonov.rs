//! The case for the Tikhonov kernel.

use super::frames::{Frames, Group, draw_frames};
use super::{Answer, Draw, expect_equal, expect_near, to_bytes};
use crate::reference::simplified_tikhonov::{self, Constants, Symbol};
use lanefec_kernels::formats::{Q15, Q16};
use lanefec_kernels::tikhonov::{self, MAX_EVIDENCE, TikhonovPass, Tuning};
use lanefec_kernels::{Backend, MAX_WIDTH};
use num_complex::Complex64;

struct Problem {
    bits: usize,
    is_pilot: Vec<bool>,
    constants: Vec<Constants>,
    samples: [Frames; 2],
    intrinsic: Frames,
    posterior: Frames,
}

/// One pass is within the rounding bound of its `f64` twin, for any samples, LLRs and constants.
pub(super) fn pass(backend: Backend, draw: &mut Draw) -> Answer {
    let problem = Problem::draw(draw);
    let (intrinsic, posterior) = problem.run(backend);
    for frame in 0..MAX_WIDTH {
        let wanted = simplified_tikhonov::detect(
            &problem.constants[frame],
            problem.bits,
            &problem.symbols(frame),
        );
        for (bit, (want, bound)) in wanted.into_iter().enumerate() {
            let got = intrinsic[frame][bit];
            expect_near("an intrinsic LLR", got.into(), want, bound)?;
            expect_equal(
                "a posterior",
                posterior[frame][bit],
                problem.prior(frame, bit).saturating_add(got),
            )?;
        }
    }
    Ok(to_bytes(&intrinsic))
}

impl Problem {
    fn draw(draw: &mut Draw) -> Self {
        let (bits, soft_symbol_limit, rarity) =
            (draw.size(1..=2), draw.int(1..=127), draw.size(2..=20));
        let is_pilot: Vec<bool> =
            (0..draw.size(1..=100)).map(|_| draw.size(1..=rarity) == 1).collect();
        let rows = bits * is_pilot.iter().filter(|&&pilot| !pilot).count();
        let constants = (0..MAX_WIDTH)
            .map(|_| {
                draw_constants(
                    draw,
                    soft_symbol_limit,
                    i32::from(MAX_EVIDENCE.to_bits()) / bits as i32,
                )
            })
            .collect();
        let mut samples = [(); 2].map(|()| draw_frames(draw, is_pilot.len()));
        samples.iter_mut().flatten().flatten().for_each(|part| *part = (*part).max(-127));
        Self {
            bits,
            is_pilot,
            constants,
            samples,
            intrinsic: draw_frames(draw, rows),
            posterior: draw_frames(draw, rows),
        }
    }

    fn run(&self, backend: Backend) -> (Frames, Frames) {
        let mut data = 0..;
        let data_indices: Vec<_> =
            self.is_pilot.iter().map(|&pilot| if pilot { None } else { data.next() }).collect();
        let mut out = (self.intrinsic.clone(), self.posterior.clone());
        for group in Group::all(backend) {
            let [re, im, mut intrinsic, mut posterior] =
                [&self.samples[0], &self.samples[1], &self.intrinsic, &self.posterior]
                    .map(|frames| group.pack(frames));
            let pass = TikhonovPass {
                quadrature: self.bits == 2,
                data_indices: &data_indices,
                soft_symbol_limit: self.constants[0].soft_symbol_limit as i8,
                tuning: &tuning(&self.constants[group.first..][..group.width]),
                samples: [&re, &im],
                intrinsic: &mut intrinsic,
                posterior: &mut posterior,
                boundaries: &mut tikhonov::Boundaries::default(),
                scratch: &mut vec![85; tikhonov::scratch_rows(self.is_pilot.len()) * group.width],
            };
            tikhonov::detect(backend, pass);
            group.unpack(&intrinsic, &mut out.0);
            group.unpack(&posterior, &mut out.1);
        }
        out
    }

    fn prior(&self, frame: usize, bit: usize) -> i8 {
        self.posterior[frame][bit].saturating_sub(self.intrinsic[frame][bit])
    }

    fn symbols(&self, frame: usize) -> Vec<Symbol> {
        let mut feedback = self.posterior[frame].iter().enumerate().map(|(bit, posterior)| {
            f64::from(
                posterior
                    .saturating_add(self.prior(frame, bit))
                    .saturating_add(self.prior(frame, bit)),
            )
        });
        let symbol = |(k, &pilot): (usize, &bool)| Symbol {
            sample: Complex64::new(
                self.samples[0][frame][k].into(),
                self.samples[1][frame][k].into(),
            ),
            feedback: (!pilot).then(|| feedback.by_ref().take(self.bits).collect()),
        };
        self.is_pilot.iter().enumerate().map(symbol).collect()
    }
}

fn draw_constants(draw: &mut Draw, soft_symbol_limit: i32, most_evidence: i32) -> Constants {
    // Sizes spread over several octaves, so that small ones are as common as large ones.
    let mut up_to = |most: i32| f64::from(draw.int(0..=most.min(32767)) >> draw.int(0..=4));
    Constants {
        soft_symbol_limit: soft_symbol_limit.into(),
        weight: up_to(most_evidence * 128 / soft_symbol_limit),
        pilot_weight: up_to(most_evidence),
        regulariser: up_to(4000),
        normaliser: up_to(4000),
        gain: up_to(32767),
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
