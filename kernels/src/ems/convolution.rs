//! The forward-backward check-node update of the truncating EMS decoders.
//!
//! With the min-plus convolution `(u # v)(z) = min u(x) + v(x ^ z)`, an edge's output is the `#` of
//! the other inputs. One truncation applies to each input, and another to each prefix and suffix.
//!
//! Each input has a zero, so `#` gives no more than [`CEILING`], and its sums need no saturation;
//! that leaves them a second port on AVX-512.

use super::edges::Edges;
use super::{CEILING, Cuts};
use crate::lanes::{Bytes, Lanes};
use core::mem::swap;

pub(super) fn scratch_rows(order: usize, degree: usize) -> usize {
    (2 * degree + 2) * order
}

/// Updates the check whose edges start at `first`, with `3 (degree - 2)` convolutions.
#[inline(always)]
pub(super) fn update<L: Lanes>(
    edges: &mut Edges<L>,
    cuts: Cuts,
    first: usize,
    degree: usize,
    scratch: &mut [L::Row],
) {
    let lanes = edges.lanes;
    let order = edges.order();
    let last = degree - 1;
    let (inputs, rest) = scratch.split_at_mut(degree * order);
    let (prefixes, rest) = rest.split_at_mut(degree * order);
    let (mut suffix, mut spare) = rest[..2 * order].split_at_mut(order);
    for (edge, input) in (first..).zip(inputs.chunks_exact_mut(order)) {
        edges.receive(edge, input);
        cuts.branch.apply(lanes, input);
    }
    let input = |position: usize| &inputs[position * order..][..order];
    if degree == 1 {
        spare.iter_mut().for_each(|row| *row = bytemuck::cast_slice(&[CEILING; 64])[0]);
        spare[0] = bytemuck::Zeroable::zeroed();
        return send(edges, first, degree, spare);
    }
    prefixes[..order].copy_from_slice(input(0));
    for position in 1..last {
        let (done, prefix) = prefixes[(position - 1) * order..].split_at_mut(order);
        convolve(edges, done, input(position), &mut prefix[..order]);
        cuts.state.apply(lanes, &mut prefix[..order]);
    }
    send(edges, first + last, degree, &mut prefixes[(last - 1) * order..][..order]);
    suffix.copy_from_slice(input(last));
    for position in (1..last).rev() {
        convolve(edges, &prefixes[(position - 1) * order..][..order], suffix, spare);
        send(edges, first + position, degree, spare);
        convolve(edges, suffix, input(position), spare);
        cuts.state.apply(lanes, spare);
        swap(&mut suffix, &mut spare);
    }
    send(edges, first, degree, suffix);
}

#[inline(always)]
fn send<L: Lanes>(edges: &mut Edges<L>, edge: usize, degree: usize, output: &mut [L::Row]) {
    edges.scale(output);
    edges.send(edge, output, edge + degree);
}

/// The min-plus convolution `out = u # v`. Meanwhile messages are fetched, since this loop leaves
/// the memory idle.
#[inline(always)]
pub(super) fn convolve<L: Lanes>(
    edges: &mut Edges<L>,
    u: &[L::Row],
    v: &[L::Row],
    out: &mut [L::Row],
) {
    match edges.order() {
        2 => convolve_by::<L, 2>(edges, u, v, out),
        4 => convolve_by::<L, 4>(edges, u, v, out),
        _ => convolve_by::<L, 8>(edges, u, v, out),
    }
}

/// XOR maps aligned blocks onto aligned blocks, so a block of results stays in registers.
#[inline(always)]
fn convolve_by<L: Lanes, const BLOCK: usize>(
    edges: &mut Edges<L>,
    u: &[L::Row],
    v: &[L::Row],
    out: &mut [L::Row],
) {
    let lanes = edges.lanes;
    let (u, v) = (u.as_chunks::<BLOCK>().0, v.as_chunks::<BLOCK>().0);
    for (z, out) in out.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
        edges.fetch(BLOCK / 2);
        let mut least = [lanes.splat(-1); BLOCK];
        for (x, u) in u.iter().enumerate() {
            edges.fetch_intrinsic::<BLOCK>();
            let v = &v[x ^ z];
            for i in 0..BLOCK {
                let term = lanes.load(&u[i]);
                for j in 0..BLOCK {
                    least[j] = least[j].min_unsigned(term + lanes.load(&v[i ^ j]));
                }
            }
        }
        for (least, out) in least.into_iter().zip(out) {
            least.store(out);
        }
    }
}
