//! Cases for the decoders of trellis codes: any code, on short frames of any LLRs.

use super::frames::{Frames, Group};
use super::{Answer, Draw, Outcome, expect_equal, expect_near, meets_reference, planned};
use crate::code::{Code, StateMachine};
use crate::exchange::{Beliefs, Llrs};
use crate::modem::Link;
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_WIDTH, first_lanes};
use std::ops::RangeInclusive;

/// The limit that lets an LLR be any byte.
const FULL_SCALE: i32 = 128;

/// One frame, and the posteriors of its variables after one iteration. All are in LSBs.
pub(super) struct Compared {
    pub llrs: Vec<i8>,
    pub got: Vec<i8>,
    pub want: Vec<f64>,
}

impl Compared {
    /// The kernel's hard decisions on the code bits.
    pub fn path(&self) -> Vec<u8> {
        self.got[..self.llrs.len()].iter().map(|&llr| u8::from(llr < 0)).collect()
    }

    /// How much more the kernel's path costs than the reference's.
    pub fn excess_cost(&self) -> f64 {
        let want: Vec<u8> = self.want.iter().map(|&llr| u8::from(llr < 0.)).collect();
        path_cost(&self.path(), &self.llrs) - path_cost(&want, &self.llrs)
    }

    /// The path must be a codeword, and exactly as good as the reference's.
    pub fn expect_best_path(&self, code: &Code) -> Outcome {
        expect_equal("whether the path is a codeword", code.is_codeword(&self.path()), true)?;
        expect_equal("the path's cost above the reference's", self.excess_cost(), 0.)
    }
}

/// The sum of the LLRs of a word's ones, which maximum-likelihood decoding makes least.
pub(super) fn path_cost<T: Copy + Into<f64>>(word: &[u8], llrs: &[T]) -> f64 {
    word.iter().zip(llrs).map(|(&bit, &llr)| f64::from(bit) * llr.into()).sum()
}

/// Runs one iteration of a decoder on every frame, and of its reference on every `stride`th, up to the
/// last. Back ends that do not meet the reference get no frames to compare.
pub(super) fn decode(
    backend: Backend,
    code: &Code,
    decoder: &str,
    llrs: &Frames,
    stride: usize,
) -> Outcome<(Answer, Vec<Compared>)> {
    let builder = planned::builder(&Link::new(code.clone()), backend)?.decoder(decoder.parse()?);
    let (mut process, mut beliefs) = planned::inter_frame(&builder)?;
    let mut posteriors = vec![Vec::new(); MAX_WIDTH];
    for group in Group::all(backend) {
        beliefs.intrinsic.copy_from_slice(&group.pack(llrs));
        process.iterate(first_lanes(group.width), &mut beliefs);
        group.unpack(&beliefs.posterior, &mut posteriors);
    }
    let mut compared = Vec::new();
    if meets_reference(backend) {
        let (mut process, mut beliefs) = planned::reference(&builder)?;
        for frame in (0..MAX_WIDTH).rev().step_by(stride) {
            beliefs.stage(Default::default(), Llrs::Quantised(&llrs[frame]), None);
            beliefs.commit(1);
            process.iterate(1, &mut beliefs);
            compared.push(Compared {
                llrs: llrs[frame].clone(),
                got: posteriors[frame].clone(),
                want: beliefs.posterior.iter().map(|llr| llr * f64::from(LSB_PER_NAT)).collect(),
            });
        }
    }
    Ok((Answer::of(&posteriors), compared))
}

/// Runs [`decode`] on LLRs of any value up to `limit`.
fn decode_any(
    backend: Backend,
    code: &Code,
    decoder: &str,
    limit: i32,
    draw: &mut Draw,
) -> Outcome<(Answer, Vec<Compared>)> {
    let mut frame = |_| (0..code.n()).map(|_| draw.int(-limit..=limit.min(127)) as i8).collect();
    decode(backend, code, decoder, &(0..MAX_WIDTH).map(&mut frame).collect(), 13)
}

/// Any shift register, often the K = 7 code 171/133, which has a kernel of its own.
pub(super) fn draw_register_code(draw: &mut Draw, steps: RangeInclusive<usize>) -> Outcome<Code> {
    let form = draw.byte() % 6;
    draw.until_accepted(|draw| {
        let k = draw.size(steps.clone());
        let top = 1 << draw.pick(&[2, 2, 3, 3, 4, 5, 6, 7, 8]);
        let outputs = draw.size(2..=4);
        let mut list = |range: RangeInclusive<usize>| {
            let numbers = (0..outputs).map(|_| format!("{:o}", draw.size(range.clone())));
            numbers.collect::<Vec<_>>().join("/")
        };
        let polys = list(top..=2 * top - 1);
        let invert = list(0..=1);
        let options = match form {
            0 => format!("polys={},invert={}", draw.pick(&["171/133", "133/171"]), &invert[..3]),
            1 => "polys=171/133,puncture=101/110".into(),
            2 | 3 => format!("feedback={:o},polys={polys}", draw.size(top..=2 * top - 1)),
            _ => format!("polys={polys},invert={invert}"),
        };
        Ok(format!("conv:{options},k={k}").parse()?)
    })
}

/// Any small finite-state machine that can be terminated. It may have states that no path reaches.
pub(super) fn draw_machine_code(draw: &mut Draw, steps: RangeInclusive<usize>) -> Outcome<Code> {
    draw.until_accepted(|draw| {
        let states = draw.size(1..=7);
        let inputs = draw.pick(&[2, 4]);
        let output_bits = draw.size(2..=4);
        let reachable = if draw.flag() { states } else { draw.size(1..=states) };
        let mut table = |bound: usize| -> Vec<Vec<usize>> {
            (0..states).map(|_| (0..inputs).map(|_| draw.size(0..=bound - 1)).collect()).collect()
        };
        let mut next = table(reachable);
        next[0][0] = 0;
        let machine = StateMachine::new(&next, &table(1 << output_bits), output_bits)?;
        Ok(Code::from_machine(&machine, draw.size(steps.clone()) * machine.input_bits())?)
    })
}

/// The Viterbi decoders find a best path. Only the 8-bit kernel for shift registers need not, on LLRs
/// that saturate its metrics; the long frames bound what it loses then.
pub(super) fn viterbi(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let is_register = draw.size(0..=3) > 0;
    let limit = draw.pick(&[1, 7, 7, FULL_SCALE]);
    let code = if is_register {
        draw_register_code(draw, 1..=24)
    } else {
        draw_machine_code(draw, 1..=24)
    }?;
    let (answer, frames) = decode_any(backend, &code, "viterbi", limit, draw)?;
    if !is_register || limit < FULL_SCALE {
        frames.iter().try_for_each(|frame| frame.expect_best_path(&code))?;
    }
    Ok(answer)
}

/// On any input max-log-MAP is exact, and log-MAP within half a nat.
pub(super) fn forward_backward(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let (decoder, limit, tolerance) = draw.pick(&[
        ("max-log-map", FULL_SCALE, 1e-6),
        ("max-log-map", 9, 1e-6),
        ("log-map", 20, 3.),
    ]);
    let is_register = draw.size(0..=3) > 0;
    let code = if is_register {
        draw_register_code(draw, 1..=24)
    } else {
        draw_machine_code(draw, 1..=24)
    }?;
    let (answer, frames) = decode_any(backend, &code, decoder, limit, draw)?;
    for (&got, want) in frames.iter().flat_map(|frame| frame.got.iter().zip(&frame.want)) {
        expect_near(decoder, got.into(), want.clamp(-128., 127.), tolerance)?;
    }
    Ok(answer)
}

/// An iteration of two constituent decoders is exact while no limit is reached, for the 8-bit turbo
/// kernel too.
pub(super) fn concatenated(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let (feedback, forward) =
        draw.pick(&[(13, 15), (13, 15), (15, 17), (7, 5), (37, 21), (23, 33), (13, 16), (45, 67)]);
    let family = draw.pick(&[
        "pccc:puncture=1/1/1",
        "pccc:puncture=11/10/01",
        "pccc:puncture=10/11/11",
        "sccc:outer=7/5",
    ]);
    let spec = format!(
        "{family},k={},feedback={feedback},forward={forward},seed={}",
        draw.size(6..=40),
        draw.byte()
    );
    let limit = draw.pick(&[3, 3, FULL_SCALE]);
    let (answer, frames) = decode_any(backend, &spec.parse()?, "max-log-map:scale=1", limit, draw)?;
    for (&got, &want) in frames.iter().flat_map(|frame| frame.got.iter().zip(&frame.want)) {
        if limit < FULL_SCALE && want.abs() < 40. {
            expect_near(&spec, got.into(), want, 1e-6)?;
        }
    }
    Ok(answer)
}
