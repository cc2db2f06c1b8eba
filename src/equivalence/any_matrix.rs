//! The cases for the intra-frame decoders that need no circulants: along the checks, and along the field.

use super::decoders::{draw_rule, naive_check_to_bit, naive_update_posterior};
use super::nonbinary::draw_cut;
use super::{Answer, Draw, Outcome, expect_equal};
use crate::code::{Code, Graph};
use crate::decode::{AlongChecks, AlongField, Ems, LayerTables, check_order};
use crate::exchange::{Decode, LaneBeliefs};
use crate::modem::Link;
use lanefec_kernels::Backend;
use lanefec_kernels::ems::{ConfigurationSet, Cuts, EmsRule};
use lanefec_kernels::formats::Q15;
use lanefec_kernels::ldpc::CheckNodeRule;
use std::sync::Arc;

/// Two frames, one after the other, of three iterations and of two.
const FRESH: [bool; 5] = [true, false, false, true, false];

/// After every iteration the posteriors equal those of going check by check. The syndrome check is exact.
pub(super) fn along_checks(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let code = if draw.flag() { draw.code() } else { draw_sparse_code(draw)? };
    let (graph, rule) = (code.graph(), draw_rule(draw));
    let mut order = check_order(graph);
    let mut decoder = AlongChecks::new(Arc::new(LayerTables::new(backend, &code)), rule);
    let (mut got, mut want, mut messages, mut answer) = (vec![], vec![], vec![], vec![]);
    for fresh in FRESH {
        if fresh {
            got = draw_llrs(draw, code.n());
            want = got.clone();
            messages = graph.checks().map(|bits| vec![0; bits.len()]).collect();
        }
        decoder.sweep(fresh, &mut got);
        for &check in &order {
            update_naively(graph.bits_of(check), rule, &mut want, &mut messages[check]);
        }
        expect_equal("a posterior", &got, &want)?;
        expect_equal(
            "whether it is a codeword",
            decoder.is_codeword(&got),
            is_codeword(graph, &got),
        )?;
        answer.push(got.clone());
    }
    order.sort_unstable();
    expect_equal("the checks that are updated", order, (0..code.m()).collect())?;
    Ok(Answer::of(&answer))
}

/// A code long enough to fill several vectors, of a few degrees. Some have an accumulator.
fn draw_sparse_code(draw: &mut Draw) -> Outcome<Code> {
    let (m, info) = (draw.size(1..=300), draw.size(1..=1200));
    let (accumulates, least, spread) = (draw.flag(), draw.size(0..=12), draw.size(0..=2));
    let mut bulk = draw.random_rest();
    let check = |index: usize| {
        let degree = least + bulk.size(0..=spread);
        let mut bits: Vec<usize> = (0..degree).map(|_| m + bulk.size(0..=info - 1)).collect();
        bits.extend([index, index.saturating_sub(accumulates.into())]);
        bits.sort_unstable();
        bits.dedup();
        bits
    };
    Ok(Code::from_checks(m + info, &(0..m).map(check).collect::<Vec<_>>())?)
}

/// Any bytes, or the all-zero word with a sure mistake or a tie, so that the syndrome check goes both ways.
fn draw_llrs(draw: &mut Draw, len: usize) -> Vec<i8> {
    if draw.byte() >= 64 {
        return draw.bytes(len);
    }
    let mut llrs = vec![40; len];
    llrs[draw.size(0..=len - 1)] = draw.pick(&[-127, 0, 40]);
    llrs
}

fn update_naively(bits: &[u32], rule: CheckNodeRule, posterior: &mut [i8], messages: &mut [i8]) {
    let input = |(&bit, &message): (&u32, &i8)| posterior[bit as usize].saturating_sub(message);
    let inputs: Vec<i8> = bits.iter().zip(&*messages).map(input).collect();
    for (edge, (&bit, message)) in bits.iter().zip(messages).enumerate() {
        let reply = naive_check_to_bit(rule, &inputs, edge);
        naive_update_posterior(rule, reply, &mut posterior[bit as usize], message);
    }
}

fn is_codeword(graph: &Graph, posterior: &[i8]) -> bool {
    let signs: Vec<u64> = posterior.iter().map(|&llr| (llr < 0).into()).collect();
    graph.codewords(&signs, (!posterior.contains(&0)).into()) == 1
}

/// With any rule and in any field, the posteriors equal those of the inter-frame decoder, which other cases
/// hold to the reference. The LLRs may change between iterations, as a detector's do.
pub(super) fn along_field(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let search = match draw.byte() % 3 {
        0 => ConfigurationSet::Truncated(Cuts::NONE),
        1 => ConfigurationSet::Truncated(Cuts { state: draw_cut(draw), branch: draw_cut(draw) }),
        _ => ConfigurationSet::Weakest(draw.size(1..=4)),
    };
    let rule = EmsRule { scale: Q15::from_bits(draw.int(1..=32767) as i16), search };
    let (schedule, code) = (draw.schedule(), draw_field_code(draw)?);
    let mut decoder = AlongField::new(backend, &code, rule, schedule);
    let mut twin = Ems::new(backend, &code, rule, schedule);
    let mut beliefs = LaneBeliefs::with_symbols(backend, &Link::new(code.clone()));
    let (mut got, mut answer) = (vec![0; code.code_bits()], Vec::new());
    for fresh in FRESH {
        if fresh || draw.flag() {
            let llrs = draw_llrs(draw, got.len());
            decoder.load(&llrs);
            beliefs
                .intrinsic
                .chunks_mut(backend.width())
                .zip(llrs)
                .for_each(|(row, llr)| row[0] = llr);
        }
        decoder.sweep(fresh, &mut got);
        twin.iterate(fresh.into(), &mut beliefs);
        let want: Vec<i8> = beliefs.posterior.iter().step_by(backend.width()).copied().collect();
        expect_equal("a posterior", &got[..], &want[..got.len()])?;
        let is_codeword = twin.satisfied(1, &mut beliefs) == 1;
        expect_equal("whether it is a codeword", decoder.is_codeword(&got), is_codeword)?;
        answer.push(got.clone());
    }
    Ok(Answer::of(&answer))
}

/// Every field is as likely as another, and even the largest get checks long enough for W-EMS.
fn draw_field_code(draw: &mut Draw) -> Outcome<Code> {
    let q = 1 << draw.size(1..=8);
    let n = draw.size(3..=if q > 32 { 8 } else { 16 });
    let checks = draw.size(1..=if q > 32 { 2 } else { n - 1 });
    let check = |_| {
        let mut symbols: Vec<usize> = (0..n).collect();
        let degree = draw.size(1..=n);
        let entry =
            |_| (symbols.swap_remove(draw.size(0..=symbols.len() - 1)), draw.size(1..=q - 1) as u8);
        (0..degree).map(entry).collect::<Vec<_>>()
    };
    Ok(Code::from_field_checks(q, None, n, &(0..checks).map(check).collect::<Vec<_>>())?)
}
