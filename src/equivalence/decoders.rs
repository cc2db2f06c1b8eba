//! Cases for the decoder's kernels.

use super::frames::{Frames, Group, draw_frames, draw_set};
use super::{Answer, Draw, expect_equal, to_bytes};
use crate::Code;
use crate::exchange::{Beliefs, Decode, ExactBeliefs, Llrs};
use crate::reference::{BeliefPropagation, CheckRule};
use fixed::types::U8F8;
use lanefec_kernels::min_sum::{self, Rule, Sweep};
use lanefec_kernels::{Backend, MAX_WIDTH, syndrome};

/// The planes of a min-sum iteration, frame by frame.
#[derive(Clone)]
struct State {
    intrinsic: Frames,
    posterior: Frames,
    messages: Frames,
}

struct Problem {
    code: Code,
    rule: Rule,
    flooding: bool,
}

impl Problem {
    fn iterate(&self, backend: Backend, fresh: u64, state: &mut State) {
        for group in Group::all(backend) {
            let [mut next, mut posterior, mut messages] =
                [&state.intrinsic, &state.posterior, &state.messages]
                    .map(|frames| group.pack(frames));
            let sweep = Sweep {
                checks: self.code.graph().for_kernels(),
                rule: self.rule,
                fresh: group.lanes(fresh),
                check_to_bit: &mut messages,
                posterior: &mut posterior,
            };
            if self.flooding {
                min_sum::flooding(backend, sweep, &mut next);
            } else {
                min_sum::layered(backend, sweep);
            }
            group.unpack(if self.flooding { &next } else { &posterior }, &mut state.posterior);
            group.unpack(&messages, &mut state.messages);
        }
    }

    /// The same iteration on one frame, edge by edge.
    fn iterate_naively(&self, intrinsic: &[i8], posterior: &mut Vec<i8>, messages: &mut [i8]) {
        let (mut next, mut rest) = (intrinsic.to_vec(), messages);
        for check in self.code.checks() {
            let messages;
            (messages, rest) = rest.split_at_mut(check.len());
            let inputs: Vec<i8> = check
                .iter()
                .zip(&*messages)
                .map(|(&bit, &old)| posterior[bit].saturating_sub(old))
                .collect();
            for (edge, &bit) in check.iter().enumerate() {
                messages[edge] = self.reply(&[&inputs[..edge], &inputs[edge + 1..]].concat());
                next[bit] = next[bit].saturating_add(messages[edge]);
                if !self.flooding {
                    posterior[bit] = inputs[edge].saturating_add(messages[edge]);
                    messages[edge] = posterior[bit] - inputs[edge];
                }
            }
        }
        if self.flooding {
            *posterior = next;
        }
    }

    fn reply(&self, others: &[i8]) -> i8 {
        let least =
            others.iter().map(|input| input.unsigned_abs()).fold(self.rule.ceiling as u8, u8::min);
        let scaled = (self.rule.scale.to_num::<f64>() * f64::from(least)).round() as i8;
        let size = (scaled - self.rule.offset).max(0);
        if others.iter().filter(|&&input| input < 0).count() % 2 == 1 { -size } else { size }
    }
}

/// Offset min-sum equals the `f64` decoder exactly, for as long as nothing saturates.
pub(super) fn min_sum_unsaturated(backend: Backend, draw: &mut Draw) -> Answer {
    let rule = Rule { scale: U8F8::ONE, offset: draw.int(0..=2) as i8, ceiling: 127 };
    let problem = Problem { flooding: draw.flag(), code: draw.code(), rule };
    let (code, n) = (&problem.code, problem.code.n());
    let llrs: Frames =
        (0..MAX_WIDTH).map(|_| (0..n).map(|_| draw.int(-9..=9) as i8).collect()).collect();
    let messages = draw_frames(draw, code.edges());
    let mut state = State { intrinsic: llrs.clone(), posterior: llrs.clone(), messages };
    let history = [u64::MAX, 0, 0].map(|fresh| {
        problem.iterate(backend, fresh, &mut state);
        state.posterior.clone()
    });
    let rule = CheckRule::MinSum { scale: 1., offset: rule.offset.into() };
    let mut decoder = BeliefPropagation::new(code, rule, problem.flooding);
    for (frame, llrs) in llrs.iter().enumerate() {
        let mut beliefs = ExactBeliefs::new(n);
        beliefs.stage(0, Llrs::Bytes(llrs));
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
    Ok(to_bytes(&state.posterior))
}

/// From any state, and with any rule, min-sum equals its naive twin exactly.
pub(super) fn min_sum_saturated(backend: Backend, draw: &mut Draw) -> Answer {
    let scale = U8F8::from_num(f64::from(draw.int(8..=16)) / 16.);
    let rule = Rule { scale, offset: draw.int(0..=24) as i8, ceiling: draw.int(0..=127) as i8 };
    let (fresh, problem) =
        (draw_set(draw), Problem { flooding: draw.flag(), code: draw.code(), rule });
    let [intrinsic, posterior, messages] =
        [problem.code.n(), problem.code.n(), problem.code.edges()]
            .map(|len| draw_frames(draw, len));
    let mut got = State { intrinsic, posterior, messages };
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
    Ok(to_bytes(&got.posterior))
}

/// The stopping test is exact on codewords, and on words one flip or one tie away.
pub(super) fn syndrome(backend: Backend, draw: &mut Draw) -> Answer {
    let (candidates, code) = (draw_set(draw), draw.code());
    let info: Vec<u8> = (0..MAX_WIDTH * code.k()).map(|_| draw.byte() & 1).collect();
    let (mut frames, mut want) = (Frames::new(), 0);
    for (frame, codeword) in
        code.encode(&info).map_err(|e| e.to_string())?.chunks(code.n()).enumerate()
    {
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
    let (checks, mut signs, mut got) = (code.graph().for_kernels(), vec![0; code.n()], 0);
    for group in Group::all(backend) {
        let decided =
            syndrome::decide(backend, &group.pack(&frames), &mut signs, group.lanes(candidates));
        got |= syndrome::survivors(checks, &signs, decided) << group.first;
    }
    expect_equal("the set of codewords", got, want & candidates)?;
    Ok(got.to_le_bytes().into())
}
