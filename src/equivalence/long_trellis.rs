//! Cases for the decoders of trellis codes on noisy codewords of 1000 steps and more.
//!
//! Such frames cross several of the forward-backward algorithm's sliding windows, and would overflow a
//! Viterbi decoder that did not renormalise. The references have no windows and no limits.

use super::frames::Frames;
use super::trellis::{Compared, decode, draw_machine_code};
use super::{Answer, Bounds, Draw, Measurement, Outcome, expect_equal};
use crate::code::Code;
use lanefec_kernels::{Backend, MAX_WIDTH};
use std::ops::RangeInclusive;

const STEPS: RangeInclusive<usize> = 1000..=1300;
/// The references get every 21st frame, which makes four.
const STRIDE: usize = 21;

/// Convolutional codes of 4 to 256 states, with two outputs a step; and codes with more.
const TWO_OUTPUTS: &[&str] = &[
    "polys=171/133",
    "polys=133/171,invert=0/1",
    "polys=171/133,puncture=101/110",
    "polys=7/5",
    "polys=15/17",
    "feedback=13,polys=13/15",
    "polys=561/753",
];
const MORE_OUTPUTS: &[&str] = &["polys=25/27/33/37", "polys=133/171/165"];

/// How large LLRs are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Level {
    /// A mean of so many LSBs, with no clipping to speak of.
    Mean(f64),
    /// Half of the LLRs are clipped to the ends of a byte's range.
    FullScale,
}

/// Random codewords through BPSK and nearly Gaussian noise.
pub(super) fn noisy_codewords(
    code: &Code,
    ebn0_db: i32,
    level: Level,
    draw: &mut Draw,
) -> Outcome<Frames> {
    let mut bulk = draw.random_rest();
    let deviation = (2. * code.rate() * 10f64.powf(f64::from(ebn0_db) / 10.)).sqrt().recip();
    let mean = match level {
        Level::Mean(lsbs) => lsbs,
        Level::FullScale => 128.,
    };
    let words = code.encode(&bulk.bits(MAX_WIDTH * code.info_bits()))?;
    let mut llr = |&bit: &u8| (mean * (1. - 2. * f64::from(bit) + deviation * bulk.normal())) as i8;
    Ok(words.chunks(code.code_bits()).map(|word| word.iter().map(&mut llr).collect()).collect())
}

fn draw_register_code(draw: &mut Draw, choices: &[&str]) -> Outcome<Code> {
    Ok(format!("conv:{},k={}", draw.pick(choices), draw.size(STEPS)).parse()?)
}

/// The 8-bit Viterbi kernel finds a best path at the receiver's own level. At full scale its branch
/// metrics saturate, and its path may cost a small share of the LLRs' total size more.
pub(super) fn register_viterbi(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let (codes, name, bound) = match draw.byte() % 4 {
        0 => (MORE_OUTPUTS, "full scale, low rates: excess path cost in %", 5.5),
        _ => (TWO_OUTPUTS, "full scale: excess path cost in %", 0.1),
    };
    let code = draw_register_code(draw, codes)?;
    let level = draw.pick(&[Level::Mean(4.), Level::Mean(10.), Level::FullScale]);
    let ebn0_db = if level == Level::FullScale { draw.int(5..=7) } else { draw.int(0..=5) };
    let llrs = noisy_codewords(&code, ebn0_db, level, draw)?;
    let (answer, frames) = decode(backend, &code, "viterbi", &llrs, STRIDE)?;
    if level != Level::FullScale || frames.is_empty() {
        frames.iter().try_for_each(|frame| frame.expect_best_path(&code))?;
        return Ok(answer);
    }
    let excess: f64 = frames.iter().map(Compared::excess_cost).sum();
    let sizes = frames.iter().flat_map(|frame| &frame.llrs).map(|&llr| f64::from(llr).abs());
    let are_codewords = frames.iter().all(|frame| code.is_codeword(&frame.path()));
    expect_equal("whether the paths are codewords", are_codewords, true)?;
    let error = 100. * excess / sizes.sum::<f64>();
    Ok(answer.with([Measurement { what: name.into(), error, bound }]))
}

/// The 16-bit Viterbi kernel finds a best path on any machine, at full scale too.
pub(super) fn general_viterbi(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let code = draw_machine_code(draw, STEPS)?;
    let level = draw.pick(&[Level::Mean(10.), Level::FullScale, Level::FullScale]);
    let llrs = noisy_codewords(&code, draw.int(-3..=6), level, draw)?;
    let (answer, frames) = decode(backend, &code, "viterbi", &llrs, STRIDE)?;
    frames.iter().try_for_each(|frame| frame.expect_best_path(&code))?;
    Ok(answer)
}

/// One kind of problem for a soft-output decoder, and its bounds in LSBs.
#[derive(Clone, Copy)]
struct SoftOutput {
    name: &'static str,
    decoder: &'static str,
    level: Level,
    bounds: Bounds,
}

impl SoftOutput {
    fn check(
        self,
        backend: Backend,
        code: &Code,
        ebn0_db: i32,
        draw: &mut Draw,
    ) -> Outcome<Answer> {
        let llrs = noisy_codewords(code, ebn0_db, self.level, draw)?;
        let (answer, frames) = decode(backend, code, self.decoder, &llrs, STRIDE)?;
        if frames.is_empty() {
            return Ok(answer);
        }
        let pairs = frames.iter().flat_map(|frame| frame.got.iter().zip(&frame.want));
        let errors = pairs.map(|(&got, want)| f64::from(got) - want.clamp(-128., 127.));
        Ok(answer.with(self.bounds.measure(self.name, errors.collect())))
    }
}

/// The 16-bit forward-backward kernel. Max-log-MAP errs only where a window's warm-up was too short
/// for the paths to merge.
pub(super) fn forward_backward(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let kind = draw.pick(&[
        SoftOutput {
            name: "max-log-MAP",
            decoder: "max-log-map",
            level: Level::Mean(8.),
            bounds: Bounds { mean: 0.02, p99: 0.5 },
        },
        SoftOutput {
            name: "max-log-MAP at full scale",
            decoder: "max-log-map",
            level: Level::FullScale,
            bounds: Bounds { mean: 0.02, p99: 0.5 },
        },
        SoftOutput {
            name: "log-MAP",
            decoder: "log-map",
            level: Level::Mean(14.),
            bounds: Bounds { mean: 1.05, p99: 3. },
        },
    ]);
    let codes = ["polys=7/5", "polys=15/17", "feedback=13,polys=13/15", "polys=25/33/37"];
    let code = draw_register_code(draw, &codes)?;
    kind.check(backend, &code, draw.int(1..=3), draw)
}

/// The feedback and forward polynomials of constituent codes of 4, 8 and 16 states.
const CONSTITUENTS: &[(u32, u32)] = &[(7, 5), (13, 15), (13, 15), (15, 17), (23, 33)];

fn draw_turbo_code(draw: &mut Draw, constituents: &[(u32, u32)]) -> Outcome<Code> {
    let (feedback, forward) = draw.pick(constituents);
    let k = draw.size(STEPS);
    let seed = draw.byte();
    Ok(format!("pccc:k={k},feedback={feedback},forward={forward},puncture=1/1/1,seed={seed}")
        .parse()?)
}

/// One iteration of the 8-bit turbo kernel, with and without the scaling of extrinsic LLRs.
pub(super) fn turbo(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    const UNSCALED: SoftOutput = SoftOutput {
        name: "unscaled",
        decoder: "max-log-map:scale=1",
        level: Level::Mean(4.),
        bounds: Bounds { mean: 0.15, p99: 6. },
    };
    const SCALED: SoftOutput = SoftOutput {
        name: "default scale",
        decoder: "max-log-map",
        level: Level::Mean(10.),
        bounds: Bounds { mean: 0.85, p99: 16. },
    };
    // With up to 8 states the warm-up nearly always suffices, and then nothing unscaled is rounded.
    let (kind, constituents) = draw.pick(&[(UNSCALED, &CONSTITUENTS[..4]), (SCALED, CONSTITUENTS)]);
    let code = draw_turbo_code(draw, constituents)?;
    kind.check(backend, &code, 2, draw)
}

/// At full scale the turbo kernel limits its input and the reference does not, so the sizes of their LLRs
/// differ. Few of the signs may.
pub(super) fn turbo_at_full_scale(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    const WRONG_SIGNS: f64 = 0.5;
    let code = draw_turbo_code(draw, CONSTITUENTS)?;
    let llrs = noisy_codewords(&code, 6, Level::FullScale, draw)?;
    let (answer, frames) = decode(backend, &code, "max-log-map", &llrs, STRIDE)?;
    let pairs = frames.iter().flat_map(|frame| frame.got.iter().zip(&frame.want));
    let wrong = pairs.clone().filter(|&(&got, &want)| f64::from(got) * want <= 0.).count();
    Ok(answer.with((!frames.is_empty()).then(|| Measurement {
        what: "wrong or missing signs, in %".into(),
        error: 100. * wrong as f64 / pairs.count() as f64,
        bound: WRONG_SIGNS,
    })))
}
