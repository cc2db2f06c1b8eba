//! Cases for the decoders over GF(q).

use super::frames::{Frames, Group, draw_frames};
use super::{Answer, Draw, Outcome, expect_equal, meets_reference};
use crate::code::Code;
use crate::decode::{Ems, Gmlgd, GmlgdTables, Schedule};
use crate::exchange::{Beliefs, Decode, ExactBeliefs, LaneBeliefs, Llrs};
use crate::modem::Link;
use crate::reference::nonbinary::{self, CheckNode, EmsCheck};
use lanefec_kernels::ems::{CEILING, ConfigurationSet, Cut, Cuts, EmsRule};
use lanefec_kernels::formats::Q15;
use lanefec_kernels::{Backend, MAX_WIDTH, first_lanes};

const ITERATIONS: usize = 3;

/// What a decoder makes of each frame.
struct Decoded {
    feedback: Frames,
    posterior: Frames,
    codewords: u64,
}

impl Decoded {
    fn answer(self) -> Answer {
        let codewords = self.codewords.to_le_bytes().map(|byte| byte as i8).to_vec();
        Answer::of(&[self.feedback.concat(), self.posterior.concat(), codewords])
    }
}

/// What a frame of input holds.
#[derive(Clone, Copy, PartialEq)]
enum Input {
    BitLlrs,
    SymbolCosts,
}

/// Decodes frames in lanes that have decoded others before.
fn run(
    backend: Backend,
    code: &Code,
    decoder: &mut dyn Decode<LaneBeliefs>,
    input: &Frames,
    form: Input,
) -> Decoded {
    let mut beliefs = LaneBeliefs::with_symbols(backend, &Link::new(code.clone()));
    let mut decoded = Decoded { feedback: input.clone(), posterior: input.clone(), codewords: 0 };
    let all = first_lanes(backend.width());
    for group in Group::all(backend).take(1).chain(Group::all(backend)) {
        if form == Input::BitLlrs {
            beliefs.intrinsic.copy_from_slice(&group.pack(input));
        } else {
            beliefs.clear_for_trellis(all);
            beliefs
                .symbols
                .iter_mut()
                .for_each(|own| own.intrinsic.copy_from_slice(&group.pack(input)));
        }
        (0..ITERATIONS)
            .for_each(|done| decoder.iterate(if done == 0 { all } else { 0 }, &mut beliefs));
        beliefs.symbols.iter().for_each(|own| group.unpack(&own.feedback, &mut decoded.feedback));
        group.unpack(&beliefs.posterior, &mut decoded.posterior);
        decoded.codewords |= decoder.satisfied(all, &mut beliefs) << group.first;
    }
    decoded
}

pub(super) fn draw_cut(draw: &mut Draw) -> Cut {
    let lsbs = if draw.flag() { draw.byte() } else { draw.byte() % 32 };
    draw.pick(&[
        Cut::Nothing,
        Cut::AfterBest(lsbs.max(1)),
        Cut::NearWorst(lsbs),
        Cut::FarFromBest(lsbs),
        Cut::NearMean(lsbs.wrapping_sub(16) as i8),
    ])
}

/// On any input and with any rule, the dense kernel equals the reference's search over survivors.
pub(super) fn ems(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let cuts = Cuts { state: draw_cut(draw), branch: draw_cut(draw) };
    with_search(backend, draw, ConfigurationSet::Truncated(cuts))
}

/// On any input, W-EMS equals the reference's search, ties included.
pub(super) fn w_ems(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let weak = draw.size(1..=4);
    with_search(backend, draw, ConfigurationSet::Weakest(weak))
}

fn with_search(backend: Backend, draw: &mut Draw, search: ConfigurationSet) -> Outcome<Answer> {
    let rule = EmsRule { scale: Q15::from_bits(draw.int(1..=32767) as i16), search };
    let schedule = draw.schedule();
    let form = draw.pick(&[Input::SymbolCosts, Input::BitLlrs]);
    let code = draw.field_code();
    let len = if form == Input::BitLlrs { code.code_bits() } else { code.n() * code.q() };
    let input = draw_frames(draw, len);
    let got = run(backend, &code, &mut Ems::new(backend, &code, rule, schedule), &input, form);
    // The twin is slow, so it gets two frames.
    for frame in (draw.size(0..=31)..MAX_WIDTH).step_by(32).filter(|_| meets_reference(backend)) {
        let mut want = exact_beliefs(&code, &input[frame], form);
        let symbols = want.symbols.as_mut().ok_or("the store has no symbols")?;
        symbols.intrinsic.iter_mut().for_each(|cost| *cost = cost.min(255.));
        symbols.feedback = ems_naively(&code, rule, schedule, &symbols.intrinsic);
        for (cost, feedback) in symbols.intrinsic.iter_mut().zip(&symbols.feedback) {
            *cost = cost.min(255. - feedback);
        }
        want.symbols_to_bits();
        compare(&code, &got, frame, &mut want)?;
    }
    Ok(got.answer())
}

fn exact_beliefs(code: &Code, input: &[i8], form: Input) -> ExactBeliefs {
    let mut beliefs = ExactBeliefs::with_symbols(&Link::new(code.clone()));
    if form == Input::BitLlrs {
        beliefs.stage(Default::default(), Llrs::Bytes(input), None);
        beliefs.open_symbols(1);
    } else {
        beliefs.clear_for_trellis();
        beliefs.replace_intrinsic(&costs(input));
    }
    beliefs
}

pub(super) fn costs(bytes: &[i8]) -> Vec<f64> {
    bytes.iter().map(|&byte| f64::from(byte as u8)).collect()
}

fn compare(code: &Code, got: &Decoded, frame: usize, want: &mut ExactBeliefs) -> Outcome {
    let feedback = want.symbols.as_ref().map(|symbols| &symbols.feedback);
    expect_equal("the feedback", Some(&costs(&got.feedback[frame])), feedback)?;
    let posterior: Vec<i8> =
        want.posterior.iter().map(|llr| llr.clamp(-127., 127.) as i8).collect();
    expect_equal("a posterior", &got.posterior[frame], &posterior)?;
    expect_equal("whether it is a codeword", got.codewords >> frame & 1, want.codewords(code, 1))
}

/// The feedback, from the reference's check rule and the kernel's rounding and limits.
fn ems_naively(code: &Code, rule: EmsRule, schedule: Schedule, intrinsic: &[f64]) -> Vec<f64> {
    let q = code.q();
    let graph = code.graph();
    let ceiling = f64::from(CEILING);
    let mut node = EmsCheck::new(q, code.n(), rule, 1.);
    let mut messages = vec![vec![0.; intrinsic.len()]; code.m()];
    let total = |messages: &[Vec<f64>], at: usize| messages.iter().map(|row| row[at]).sum::<f64>();
    for _ in 0..ITERATIONS {
        let old = messages.clone();
        for check in 0..code.m() {
            let indices_of = |(symbol, h): (usize, u8)| {
                (0..q).map(move |z| {
                    symbol * q
                        + usize::from(code.field().multiply(code.field().inverse(h), z as u8))
                })
            };
            let indices: Vec<usize> = graph.row(check).flat_map(indices_of).collect();
            let seen = if schedule == Schedule::Flooding { &old } else { &messages };
            let others =
                |&at: &usize| (intrinsic[at] + total(seen, at) - seen[check][at]).min(255.);
            let mut inputs: Vec<f64> = indices.iter().map(others).collect();
            for input in inputs.chunks_mut(q) {
                let least = input.iter().copied().fold(255., f64::min);
                input.iter_mut().for_each(|cost| *cost = (*cost - least).min(ceiling));
            }
            let mut replies = inputs.clone();
            node.update(&mut inputs, &mut replies);
            for (at, reply) in indices.into_iter().zip(replies) {
                let limit = (255 / graph.checks_of(at / q).len()) as f64;
                messages[check][at] =
                    reply.min(ceiling * rule.scale.to_num::<f64>()).round().min(limit);
            }
        }
    }
    (0..intrinsic.len()).map(|at| total(&messages, at)).collect()
}

/// Majority-logic decoding equals its reference exactly, on noisy codewords whose costs cannot saturate.
pub(super) fn gmlgd(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let code = draw.field_code();
    let words = code.encode(&draw.bits(MAX_WIDTH * code.info_bits()))?;
    let strength = draw.int(0..=9);
    let llr = |&bit: &u8| ((1 - 2 * i32::from(bit)) * strength + draw.int(-8..=8)) as i8;
    let llrs: Vec<i8> = words.iter().map(llr).collect();
    let input: Frames = llrs.chunks(code.code_bits()).map(<[i8]>::to_vec).collect();
    let mut decoder = Gmlgd::new(backend, &code, GmlgdTables::new(&code).into());
    let got = run(backend, &code, &mut decoder, &input, Input::BitLlrs);
    for frame in (draw.size(0..=15)..MAX_WIDTH).step_by(16) {
        let mut want = exact_beliefs(&code, &input[frame], Input::BitLlrs);
        let mut decoder = nonbinary::Gmlgd::new(&code, 1.);
        (0..ITERATIONS).for_each(|_| decoder.iterate(0, &mut want));
        compare(&code, &got, frame, &mut want)?;
    }
    Ok(got.answer())
}
