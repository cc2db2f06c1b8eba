//! The check rule of W-EMS, which convolves only the weakest edges of a long check.
//!
//! Each input is moved so that its best value is 0. The weakest are those whose next value costs
//! least; of equals, the first. A likely configuration seldom deviates from the best value on more
//! than one of the others, so those are merged into one input:
//!
//! ```text
//! rest(x) = the least cost of x among the strong edges
//! output  = rest # the weak inputs, but for the edge's own
//! ```
//!
//! That takes `3 (weak - 1)` convolutions for any degree. Each lane has other weak edges, so they
//! are gathered by their ranks, and the outputs are handed back the same way.

use super::CEILING;
use super::convolution::convolve;
use super::edges::Edges;
use super::translation::{best_value, translate, translate_block};
use crate::costs::least;
use crate::lanes::{Bytes, Lanes};
use core::mem::swap;

pub(super) fn scratch_rows(order: usize, degree: usize, weak: usize) -> usize {
    degree * (pitch(order) + 3) + (3 * weak + 4) * order
}

/// The rows from one input to the next. At a power of two they would all compete for a few cache
/// sets.
fn pitch(order: usize) -> usize {
    order + 8
}

/// Updates the check whose edges start at `first`. It has more of them than `weak`.
#[inline(always)]
pub(super) fn update<L: Lanes, const ORDER: usize>(
    edges: &mut Edges<L, ORDER>,
    weak: usize,
    first: usize,
    degree: usize,
    scratch: &mut [L::Row],
) {
    let lanes = edges.lanes;
    let order = edges.order();
    let (inputs, rest) = scratch.split_at_mut(degree * pitch(order));
    let (bests, rest) = rest.split_at_mut(degree);
    let (margins, rest) = rest.split_at_mut(degree);
    let (ranks, rest) = rest.split_at_mut(degree);
    let (ranked, rest) = rest.split_at_mut((weak + 1) * order);
    let (outputs, rest) = rest.split_at_mut((weak + 1) * order);
    // Each step is taken for all edges in turn, since the next would wait for its last result.
    for (position, input) in inputs.chunks_exact_mut(pitch(order)).enumerate() {
        edges.receive(first + position, &mut input[..order]).store(&mut margins[position]);
        edges.fetch(order / 4);
    }
    let mut syndrome = lanes.splat(0);
    for (input, (least, out)) in
        inputs.chunks_exact(pitch(order)).zip(margins.iter().zip(&mut *bests))
    {
        let best = best_value(lanes, &input[..order], lanes.load(least));
        best.store(out);
        syndrome = syndrome ^ best;
    }
    for (input, (margin, best)) in
        inputs.chunks_exact_mut(pitch(order)).zip(margins.iter_mut().zip(&*bests))
    {
        edges.fetch(order / 4);
        translate(lanes, &mut input[..order], (lanes.load(best), 1), lanes.load(margin));
        least(lanes, &input[1..order]).min_unsigned(lanes.splat(CEILING as i8)).store(margin);
    }
    rank(lanes, margins, weak, ranks);
    gather(lanes, inputs, ranks, order, ranked);
    combine(edges, ranked, outputs, rest);
    edges.scale(outputs);
    for (message, (rank, best)) in
        inputs.chunks_exact_mut(pitch(order)).zip(ranks.iter().zip(&*bests))
    {
        edges.fetch(order.div_ceil(3));
        scatter(
            lanes,
            outputs,
            [lanes.load(rank), syndrome ^ lanes.load(best)],
            &mut message[..order],
        );
    }
    for (edge, message) in (first..first + degree).zip(inputs.chunks_exact(pitch(order))).rev() {
        edges.send(edge, message, edge + degree);
    }
}

/// Numbers the weak edges from the least margin, and gives the others the rank `weak`.
#[inline(always)]
fn rank<L: Lanes>(lanes: L, margins: &mut [L::Row], weak: usize, ranks: &mut [L::Row]) {
    // No cost is as large as either.
    let taken = lanes.splat(-1);
    let found = lanes.splat(-2);
    for rank in &mut *ranks {
        lanes.splat(weak as i8).store(rank);
    }
    for next in 0..weak {
        let mut sought = least(lanes, margins);
        for (margin, rank) in margins.iter_mut().zip(&mut *ranks) {
            let hit = lanes.load(margin).equals(sought);
            lanes.splat(next as i8).select(hit, lanes.load(rank)).store(rank);
            taken.select(hit, lanes.load(margin)).store(margin);
            sought = found.select(hit, sought);
        }
    }
}

/// For each rank, the least costs of the inputs that have it, up to [`CEILING`].
#[inline(always)]
fn gather<L: Lanes>(
    lanes: L,
    inputs: &[L::Row],
    ranks: &[L::Row],
    order: usize,
    ranked: &mut [L::Row],
) {
    match order {
        8.. => {
            gather_by::<L, 8>(lanes, inputs.as_chunks().0, ranks, order, ranked.as_chunks_mut().0)
        }
        _ => gather_by::<L, 2>(lanes, inputs.as_chunks().0, ranks, order, ranked.as_chunks_mut().0),
    }
}

/// One block of every input stays in the first-level cache for all the ranks.
#[inline(always)]
fn gather_by<L: Lanes, const BLOCK: usize>(
    lanes: L,
    inputs: &[[L::Row; BLOCK]],
    ranks: &[L::Row],
    order: usize,
    ranked: &mut [[L::Row; BLOCK]],
) {
    let blocks = order / BLOCK;
    let pitch = pitch(order) / BLOCK;
    let last = ranked.len() / blocks - 1;
    for block in 0..blocks {
        for (wanted, out) in ranked[block..].iter_mut().step_by(blocks).enumerate() {
            let mut least = [lanes.splat(-1); BLOCK];
            for (position, rank) in ranks.iter().enumerate() {
                let costs = &inputs[position * pitch + block];
                let chosen = lanes.load(rank).equals(lanes.splat(wanted as i8));
                for i in 0..BLOCK {
                    let cost = lanes.load(&costs[i]);
                    // Only the last rank has more than one input.
                    let cost = if wanted == last { cost.min_unsigned(least[i]) } else { cost };
                    least[i] = cost.select(chosen, least[i]);
                }
            }
            for i in 0..BLOCK {
                least[i].min_unsigned(lanes.splat(CEILING as i8)).store(&mut out[i]);
            }
        }
    }
}

/// In each lane, the output for that lane's rank, translated by its value.
#[inline(always)]
fn scatter<L: Lanes>(lanes: L, outputs: &[L::Row], [rank, by]: [L::I8; 2], out: &mut [L::Row]) {
    let block = if out.len() >= 8 {
        scatter_by::<L, 8>(lanes, outputs.as_chunks().0, [rank, by], out.as_chunks_mut().0);
        8
    } else {
        scatter_by::<L, 2>(lanes, outputs.as_chunks().0, [rank, by], out.as_chunks_mut().0);
        2
    };
    translate(lanes, out, (by, block), lanes.splat(0));
}

/// Each block is translated within itself while it is in registers.
#[inline(always)]
fn scatter_by<L: Lanes, const BLOCK: usize>(
    lanes: L,
    outputs: &[[L::Row; BLOCK]],
    [rank, by]: [L::I8; 2],
    out: &mut [[L::Row; BLOCK]],
) {
    let blocks = out.len();
    for (block, out) in out.iter_mut().enumerate() {
        let mut picked = [rank; BLOCK];
        for i in 0..BLOCK {
            picked[i] = lanes.load(&outputs[block][i]);
        }
        let (mut left, mut index) = (rank, block + blocks);
        while let Some(costs) = outputs.get(index) {
            left = left - lanes.splat(1);
            let chosen = left.equals(lanes.splat(0));
            for i in 0..BLOCK {
                picked[i] = lanes.load(&costs[i]).select(chosen, picked[i]);
            }
            index += blocks;
        }
        translate_block(lanes, &mut picked, by);
        for i in 0..BLOCK {
            picked[i].store(&mut out[i]);
        }
    }
}

/// The output for each of the inputs, of which the last is the rest.
#[inline(always)]
fn combine<L: Lanes, const ORDER: usize>(
    edges: &mut Edges<L, ORDER>,
    inputs: &[L::Row],
    outputs: &mut [L::Row],
    scratch: &mut [L::Row],
) {
    let order = edges.order();
    let weak = inputs.len() / edges.order() - 1;
    let input = |rank: usize| &inputs[rank * order..][..order];
    let (prefixes, rest) = scratch.split_at_mut(weak * order);
    let (mut suffix, mut spare) = rest[..2 * order].split_at_mut(order);
    prefixes[..order].copy_from_slice(input(weak));
    for rank in 0..weak {
        let (done, next) = prefixes[rank * order..].split_at_mut(order);
        let next = if rank + 1 < weak { &mut next[..order] } else { &mut outputs[weak * order..] };
        convolve(edges, done, input(rank), next);
    }
    outputs[(weak - 1) * order..][..order].copy_from_slice(&prefixes[(weak - 1) * order..]);
    suffix.copy_from_slice(input(weak - 1));
    for rank in (0..weak - 1).rev() {
        let prefix = &prefixes[rank * order..][..order];
        let output = &mut outputs[rank * order..][..order];
        convolve(edges, prefix, suffix, output);
        if rank > 0 {
            convolve(edges, suffix, input(rank), spare);
            swap(&mut suffix, &mut spare);
        }
    }
}
