//! Cases for the decoders over GF(q).

use super::frames::{Frames, Group, draw_frames};
use super::{Answer, Draw, expect_equal, to_bytes};
use crate::code::Code;
use crate::decode::{Ems, Gmlgd, Schedule};
use crate::exchange::{Beliefs, Decode, ExactBeliefs, LaneBeliefs, Llrs};
use crate::modem::Link;
use crate::reference::nonbinary::{self, CheckNode, EmsCheck};
use lanefec_kernels::ems::{CEILING, ConfigurationSet, Cut, Cuts, EmsRule};
use lanefec_kernels::formats::Q15;
use lanefec_kernels::{Backend, MAX_WIDTH, first_lanes};

const ITERATIONS: usize = 3;

/// What a decoder makes of each frame.
struct Outcome {
    feedback: Frames,
    posterior: Frames,
    codewords: u64,
}

/// Decodes frames of symbol costs, or of LLRs, in lanes that have decoded others before.
fn run(
    backend: Backend,
    code: &Code,
    decoder: &mut dyn Decode<LaneBeliefs>,
    input: &Frames,
    llrs: bool,
) -> Outcome {
    let mut beliefs = LaneBeliefs::with_symbols(backend, &Link::new(code.clone()));
    let mut outcome = Outcome { feedback: input.clone(), posterior: input.clone(), codewords: 0 };
    let all = first_lanes(backend.width());
    for group in Group::all(backend).take(1).chain(Group::all(backend)) {
        if llrs {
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
        beliefs.symbols.iter().for_each(|own| group.unpack(&own.feedback, &mut outcome.feedback));
        group.unpack(&beliefs.posterior, &mut outcome.posterior);
        outcome.codewords |= decoder.satisfied(all, &mut beliefs) << group.first;
    }
    outcome
}

fn draw_cut(draw: &mut Draw) -> Cut {
    let steps = if draw.flag() { draw.byte() } else { draw.byte() % 32 };
    draw.pick(&[
        Cut::Nothing,
        Cut::AfterBest(steps.max(1)),
        Cut::NearWorst(steps),
        Cut::FarFromBest(steps),
        Cut::NearMean(steps.wrapping_sub(16) as i8),
    ])
}

/// On any input and with any rule, the dense kernel equals the reference's search over survivors.
pub(super) fn ems(backend: Backend, draw: &mut Draw) -> Answer {
    let cuts = Cuts { state: draw_cut(draw), branch: draw_cut(draw) };
    with_search(backend, draw, ConfigurationSet::Truncated(cuts))
}

/// So does W-EMS, ties included.
pub(super) fn w_ems(backend: Backend, draw: &mut Draw) -> Answer {
    let weak = draw.size(1..=4);
    with_search(backend, draw, ConfigurationSet::Weakest(weak))
}

fn with_search(backend: Backend, draw: &mut Draw, search: ConfigurationSet) -> Answer {
    let rule = EmsRule { scale: Q15::from_bits(draw.int(1..=32767) as i16), search };
    let (flooding, llrs, code) = (draw.flag(), draw.flag(), draw.field_code());
    let input = draw_frames(draw, if llrs { code.code_bits() } else { code.n() * code.q() });
    let schedule = if flooding { Schedule::Flooding } else { Schedule::Layered };
    let got = run(backend, &code, &mut Ems::new(backend, &code, rule, schedule), &input, llrs);
    // The other back ends must give the same bits, and the twin is slow.
    for frame in (draw.size(0..=31)..MAX_WIDTH).step_by(32).filter(|_| backend == Backend::PORTABLE)
    {
        let mut want = exact_beliefs(&code, &input[frame], llrs);
        let Some(symbols) = &mut want.symbols else { continue };
        symbols.intrinsic.iter_mut().for_each(|cost| *cost = cost.min(255.));
        symbols.feedback = ems_naively(&code, rule, flooding, &symbols.intrinsic);
        for (cost, feedback) in symbols.intrinsic.iter_mut().zip(&symbols.feedback) {
            *cost = cost.min(255. - feedback);
        }
        want.symbols_to_bits();
        compare(&code, &got, frame, &mut want)?;
    }
    Ok([to_bytes(&got.feedback), to_bytes(&got.posterior), got.codewords.to_le_bytes().into()]
        .concat())
}

fn exact_beliefs(code: &Code, input: &[i8], llrs: bool) -> ExactBeliefs {
    let mut beliefs = ExactBeliefs::with_symbols(&Link::new(code.clone()));
    if llrs {
        beliefs.stage(0, Llrs::Bytes(input));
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

fn compare(
    code: &Code,
    got: &Outcome,
    frame: usize,
    want: &mut ExactBeliefs,
) -> Result<(), String> {
    let feedback = want.symbols.as_ref().map(|symbols| &symbols.feedback);
    expect_equal("the feedback", Some(&costs(&got.feedback[frame])), feedback)?;
    let posterior: Vec<i8> =
        want.posterior.iter().map(|llr| llr.clamp(-127., 127.) as i8).collect();
    expect_equal("a posterior", &got.posterior[frame], &posterior)?;
    expect_equal("whether it is a codeword", got.codewords >> frame & 1, want.codewords(code, 1))
}

/// The feedback, from the reference's check rule and the kernel's rounding and limits.
fn ems_naively(code: &Code, rule: EmsRule, flooding: bool, intrinsic: &[f64]) -> Vec<f64> {
    let (q, graph, ceiling) = (code.q(), code.graph(), f64::from(CEILING));
    let mut node = EmsCheck::new(q, code.n(), rule, 1.);
    let mut messages = vec![vec![0.; intrinsic.len()]; code.m()];
    let total = |messages: &[Vec<f64>], at: usize| messages.iter().map(|row| row[at]).sum::<f64>();
    for _ in 0..ITERATIONS {
        let old = messages.clone();
        for check in 0..code.m() {
            let places = |(symbol, h): (usize, u8)| {
                (0..q).map(move |z| {
                    symbol * q
                        + usize::from(code.field().multiply(code.field().inverse(h), z as u8))
                })
            };
            let places: Vec<usize> = graph.row(check).flat_map(places).collect();
            let seen = if flooding { &old } else { &messages };
            let others =
                |&at: &usize| (intrinsic[at] + total(seen, at) - seen[check][at]).min(255.);
            let mut inputs: Vec<f64> = places.iter().map(others).collect();
            for input in inputs.chunks_mut(q) {
                let least = input.iter().copied().fold(255., f64::min);
                input.iter_mut().for_each(|cost| *cost = (*cost - least).min(ceiling));
            }
            let mut replies = inputs.clone();
            node.update(&mut inputs, &mut replies);
            for (at, reply) in places.into_iter().zip(replies) {
                let limit = (255 / graph.checks_of(at / q).len()) as f64;
                messages[check][at] =
                    reply.min(ceiling * rule.scale.to_num::<f64>()).round().min(limit);
            }
        }
    }
    (0..intrinsic.len()).map(|at| total(&messages, at)).collect()
}

/// Majority logic equals its reference exactly, on noisy codewords whose costs cannot saturate.
pub(super) fn gmlgd(backend: Backend, draw: &mut Draw) -> Answer {
    let code = draw.field_code();
    let info: Vec<u8> = (0..MAX_WIDTH * code.info_bits()).map(|_| draw.byte() & 1).collect();
    let (words, strength) = (code.encode(&info).map_err(|e| e.to_string())?, draw.int(0..=9));
    let llr = |&bit: &u8| ((1 - 2 * i32::from(bit)) * strength + draw.int(-8..=8)) as i8;
    let llrs: Vec<i8> = words.iter().map(llr).collect();
    let input: Frames = llrs.chunks(code.code_bits()).map(<[i8]>::to_vec).collect();
    let got = run(
        backend,
        &code,
        &mut Gmlgd::new(backend, &code, crate::decode::GmlgdTables::new(&code).into()),
        &input,
        true,
    );
    for frame in (draw.size(0..=15)..MAX_WIDTH).step_by(16) {
        let (mut want, mut decoder) =
            (exact_beliefs(&code, &input[frame], true), nonbinary::Gmlgd::new(&code, 1.));
        (0..ITERATIONS).for_each(|_| decoder.iterate(0, &mut want));
        compare(&code, &got, frame, &mut want)?;
    }
    Ok([to_bytes(&got.feedback), got.codewords.to_le_bytes().into()].concat())
}
