//! Cases for the inter-frame LDPC decoder, and scalar twins of the check-node rules.

use super::frames::{Frames, Group, draw_frames, draw_set};
use super::{Answer, Draw, Outcome, expect_equal, expect_near};
use crate::code::Code;
use crate::decode::Schedule;
use crate::exchange::{Beliefs, Decode, ExactBeliefs, Llrs};
use crate::reference::{BeliefPropagation, CheckRule};
use lanefec_kernels::formats::Q8;
use lanefec_kernels::ldpc::inter_frame::{self, LdpcIteration};
use lanefec_kernels::ldpc::{CheckNodeRule, MinStar, MinSum};
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_WIDTH, syndrome};

/// The planes of a min-sum iteration, frame by frame.
#[derive(Clone)]
struct State {
    intrinsic: Frames,
    posterior: Frames,
    messages: Frames,
}

struct Problem {
    code: Code,
    rule: CheckNodeRule,
    schedule: Schedule,
}

impl Problem {
    fn floods(&self) -> bool {
        self.schedule == Schedule::Flooding
    }

    fn iterate(&self, backend: Backend, fresh: u64, state: &mut State) {
        let overlaps: Vec<u32> = inter_frame::overlaps(self.code.graph().for_kernels()).collect();
        for group in Group::all(backend) {
            let [mut next, mut posterior, mut messages] =
                [&state.intrinsic, &state.posterior, &state.messages]
                    .map(|frames| group.pack(frames));
            let sweep = LdpcIteration {
                checks: self.code.graph().for_kernels(),
                overlaps: &overlaps,
                rule: self.rule,
                fresh: group.lanes(fresh),
                check_to_bit: &mut messages,
                posterior: &mut posterior,
                scratch: &mut vec![85; self.code.n() * group.width],
            };
            if self.floods() {
                inter_frame::flooding(backend, sweep, &mut next);
            } else {
                inter_frame::layered(backend, sweep);
            }
            group.unpack(if self.floods() { &next } else { &posterior }, &mut state.posterior);
            group.unpack(&messages, &mut state.messages);
        }
    }

    /// One iteration on one frame, edge by edge.
    fn iterate_naively(&self, intrinsic: &[i8], posterior: &mut Vec<i8>, messages: &mut [i8]) {
        let mut next = intrinsic.to_vec();
        let mut rest = messages;
        for check in self.code.checks() {
            let messages;
            (messages, rest) = rest.split_at_mut(check.len());
            let inputs: Vec<i8> = check
                .iter()
                .zip(&*messages)
                .map(|(&bit, &old)| posterior[bit].saturating_sub(old))
                .collect();
            for (edge, &bit) in check.iter().enumerate() {
                let reply = naive_check_to_bit(self.rule, &inputs, edge);
                next[bit] = next[bit].saturating_add(reply);
                if self.floods() {
                    messages[edge] = reply;
                } else {
                    naive_update_posterior(
                        self.rule,
                        reply,
                        &mut posterior[bit],
                        &mut messages[edge],
                    );
                }
            }
        }
        if self.floods() {
            *posterior = next;
        }
    }
}

/// The box-plus of two magnitudes, with each logarithm rounded to an LSB.
fn join(a: i32, b: i32) -> i32 {
    let nat = f64::from(LSB_PER_NAT);
    let correction = |x: i32| (nat * (-f64::from(x) / nat).exp().ln_1p()).round() as i32;
    a.min(b) + correction(a + b) - correction((a - b).abs())
}

/// The check-to-bit message on one edge, as the rules are documented.
pub(super) fn naive_check_to_bit(rule: CheckNodeRule, inputs: &[i8], edge: usize) -> i8 {
    let sizes: Vec<i32> = inputs.iter().map(|&input| i32::from(input).abs()).collect();
    let before = sizes[..edge].iter().copied();
    let after = sizes[edge + 1..].iter().copied();
    let size = match rule {
        CheckNodeRule::MinSum(MinSum { scale, offset, ceiling }) => {
            let least = before.chain(after).fold(ceiling.into(), i32::min);
            ((scale.to_num::<f64>() * f64::from(least)).round() as i8 - offset).max(0)
        }
        CheckNodeRule::BoxPlus { limit } => {
            let sides = [before.reduce(join), after.rev().reduce(join)];
            sides.into_iter().flatten().reduce(join).unwrap_or(i32::MAX).min(limit.into()) as i8
        }
        CheckNodeRule::MinStar(MinStar { boost, limit }) => {
            // Each input joins the rest once a lesser one is known.
            let mut least = sizes[0];
            let displaced = sizes[1..].iter().map(|&size| {
                let greater = size.max(least);
                least = size.min(least);
                greater
            });
            let rest = displaced.reduce(join);
            let size = match rest {
                Some(rest) if sizes[edge] > least => join(least, rest + i32::from(boost)),
                _ => rest.unwrap_or(i32::MAX),
            };
            size.min(limit.into()) as i8
        }
    };
    let negatives =
        inputs.iter().filter(|&&input| input < 0).count() - usize::from(inputs[edge] < 0);
    if negatives % 2 == 1 { -size } else { size }
}

/// The layered update of one edge. A message that no sweep could have stored wraps.
pub(super) fn naive_update_posterior(
    rule: CheckNodeRule,
    reply: i8,
    posterior: &mut i8,
    message: &mut i8,
) {
    if let CheckNodeRule::MinSum(_) = rule {
        let input = posterior.saturating_sub(*message);
        *posterior = input.saturating_add(reply);
        *message = *posterior - input;
    } else {
        let taken = posterior.saturating_add(reply.wrapping_sub(*message)).wrapping_sub(*posterior);
        (*posterior, *message) = (posterior.wrapping_add(taken), message.wrapping_add(taken));
    }
}

pub(super) fn draw_rule(draw: &mut Draw) -> CheckNodeRule {
    let scale = Q8::from_num(f64::from(draw.int(8..=16)) / 16.);
    let ceiling = draw.int(0..=127) as i8;
    let min_sum = MinSum { scale, offset: draw.int(0..=24) as i8, ceiling };
    draw.pick(&[
        CheckNodeRule::MinSum(min_sum),
        CheckNodeRule::MinSum(MinSum { scale: Q8::ONE, ..min_sum }),
        CheckNodeRule::BoxPlus { limit: ceiling / 2 },
        CheckNodeRule::MinStar(MinStar { boost: min_sum.offset / 3, limit: ceiling / 2 }),
    ])
}

/// The box-plus rule is within 1 LSB of sum-product for each pair that it joins.
pub(super) fn box_plus(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    one_check(backend, draw, CheckNodeRule::BoxPlus { limit: 63 }, CheckRule::SumProduct, 2)
}

/// So is min* of its `f64` form. It joins one pair more.
pub(super) fn min_star(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let boost = draw.int(0..=2) as i8;
    let reference = CheckRule::MinStar { boost: f64::from(boost) / f64::from(LSB_PER_NAT) };
    one_check(backend, draw, CheckNodeRule::MinStar(MinStar { boost, limit: 63 }), reference, 1)
}

/// Compares the rules on a check, of whose degree an output joins so many `fewer` pairs.
fn one_check(
    backend: Backend,
    draw: &mut Draw,
    rule: CheckNodeRule,
    reference: CheckRule,
    fewer: usize,
) -> Outcome<Answer> {
    let n = draw.size(3..=13);
    let code = Code::from_checks(n, &[(0..n).collect::<Vec<_>>()])?;
    let problem = Problem { code, rule, schedule: Schedule::Layered };
    let size = draw.pick(&[8, 25, 60]);
    let llrs: Frames =
        (0..MAX_WIDTH).map(|_| (0..n).map(|_| draw.int(-size..=size) as i8).collect()).collect();
    let mut state =
        State { intrinsic: llrs.clone(), posterior: llrs.clone(), messages: llrs.clone() };
    problem.iterate(backend, u64::MAX, &mut state);
    for (llrs, got) in llrs.iter().zip(&state.posterior) {
        let mut beliefs = ExactBeliefs::new(n);
        beliefs.stage(Default::default(), Llrs::Quantised(llrs), None);
        beliefs.commit(1);
        BeliefPropagation::new(&problem.code, reference, problem.floods()).iterate(1, &mut beliefs);
        for (&got, want) in got.iter().zip(&beliefs.posterior) {
            expect_near(
                "a posterior",
                got.into(),
                want * f64::from(LSB_PER_NAT),
                (n - fewer) as f64,
            )?;
        }
    }
    Ok(Answer::of(&state.posterior))
}

/// Offset min-sum equals the `f64` decoder exactly, for as long as nothing saturates.
pub(super) fn min_sum_unsaturated(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let rule = MinSum { scale: Q8::ONE, offset: draw.int(0..=2) as i8, ceiling: 127 };
    let problem =
        Problem { schedule: draw.schedule(), code: draw.code(), rule: CheckNodeRule::MinSum(rule) };
    let code = &problem.code;
    let n = code.n();
    let llrs: Frames =
        (0..MAX_WIDTH).map(|_| (0..n).map(|_| draw.int(-9..=9) as i8).collect()).collect();
    let messages = draw_frames(draw, code.edges());
    let mut state = State { intrinsic: llrs.clone(), posterior: llrs.clone(), messages };
    let history = [u64::MAX, 0, 0].map(|fresh| {
        problem.iterate(backend, fresh, &mut state);
        state.posterior.clone()
    });
    let rule = CheckRule::MinSum { scale: 1., offset: rule.offset.into() };
    let mut decoder = BeliefPropagation::new(code, rule, problem.floods());
    for (frame, llrs) in llrs.iter().enumerate() {
        let mut beliefs = ExactBeliefs::new(n);
        beliefs.stage(Default::default(), Llrs::Bytes(llrs), None);
        beliefs.commit(1);
        for (iteration, posteriors) in history.iter().enumerate() {
            decoder.iterate(u64::from(iteration == 0), &mut beliefs);
            // Old and new messages together bound every partial sum.
            if decoder.largest_load() > 59. {
                break;
            }
            let got: Vec<f64> = posteriors[frame].iter().map(|&llr| llr.into()).collect();
            expect_equal("a posterior", &got, &beliefs.posterior)?;
        }
    }
    Ok(Answer::of(&state.posterior))
}

/// A code in which only one check shares a bit with the one before, so that it is pipelined.
fn draw_sparse_code(draw: &mut Draw) -> crate::error::Result<Code> {
    let degree = draw.size(2..=12);
    let (count, repeated) = (240 / degree, draw.size(1..=10));
    let check = |index: usize| {
        let first = (index - usize::from(index >= repeated)) % 8 * (degree - 1);
        (first..first + degree - 1).chain([8 * (degree - 1) + index]).collect::<Vec<_>>()
    };
    Code::from_checks(8 * (degree - 1) + count, &(0..count).map(check).collect::<Vec<_>>())
}

/// From any state, and with any rule, the decoder equals its naive twin exactly.
pub(super) fn saturated(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let rule = draw_rule(draw);
    let fresh = if draw.flag() { draw_set(draw) } else { 0 };
    let code = if draw.byte() < 64 { draw_sparse_code(draw)? } else { draw.code() };
    let problem = Problem { schedule: draw.schedule(), code, rule };
    let mut got = State {
        intrinsic: draw_frames(draw, problem.code.n()),
        posterior: draw_frames(draw, problem.code.n()),
        messages: draw_frames(draw, problem.code.edges()),
    };
    let mut want = got.clone();
    problem.iterate(backend, fresh, &mut got);
    for frame in 0..MAX_WIDTH {
        if fresh >> frame & 1 == 1 {
            want.messages[frame].fill(0);
        }
        problem.iterate_naively(
            &want.intrinsic[frame],
            &mut want.posterior[frame],
            &mut want.messages[frame],
        );
        expect_equal("a posterior", &got.posterior[frame], &want.posterior[frame])?;
        expect_equal("a message", &got.messages[frame], &want.messages[frame])?;
    }
    Ok(Answer::of(&got.posterior))
}

/// The syndrome check is exact on codewords, and on words one flip or one tie away.
pub(super) fn syndrome(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let candidates = draw_set(draw);
    let code = draw.code();
    let info = draw.bits(MAX_WIDTH * code.k());
    let mut frames = Frames::new();
    let mut want = 0;
    for (frame, codeword) in code.encode(&info)?.chunks(code.n()).enumerate() {
        let size = |bit: u8, draw: &mut Draw| {
            (if bit == 0 { draw.int(1..=127) } else { draw.int(-128..=-1) }) as i8
        };
        let mut llrs: Vec<i8> = codeword.iter().map(|&bit| size(bit, draw)).collect();
        let spoilt = &mut llrs[draw.size(0..=code.n() - 1)];
        *spoilt = draw.pick(&[*spoilt, !*spoilt, 0]);
        let bits: Vec<u8> = llrs.iter().map(|&llr| u8::from(llr < 0)).collect();
        want |= u64::from(code.is_codeword(&bits) && !llrs.contains(&0)) << frame;
        frames.push(llrs);
    }
    let checks = code.graph().for_kernels();
    let mut signs = vec![0; code.n()];
    let mut got = 0;
    for group in Group::all(backend) {
        let decided =
            syndrome::decide(backend, &group.pack(&frames), &mut signs, group.lanes(candidates));
        got |= syndrome::satisfied_lanes(checks, &signs, decided) << group.first;
    }
    expect_equal("the set of codewords", got, want & candidates)?;
    Ok(Answer::of(&[vec![got]]))
}
