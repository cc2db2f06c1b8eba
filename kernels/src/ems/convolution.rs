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
pub(super) fn update<L: Lanes, const ORDER: usize>(
    edges: &mut Edges<L, ORDER>,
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
        let least = edges.receive(edge, input);
        for cost in &mut *input {
            (lanes.load(cost) - least).min_unsigned(lanes.splat(CEILING as i8)).store(cost);
        }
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
fn send<L: Lanes, const ORDER: usize>(
    edges: &mut Edges<L, ORDER>,
    edge: usize,
    degree: usize,
    output: &mut [L::Row],
) {
    edges.scale(output);
    edges.send(edge, output, edge + degree);
}

/// The min-plus convolution `out = u # v`. Meanwhile messages are fetched, since this loop leaves
/// the memory idle.
#[inline(always)]
pub(super) fn convolve<L: Lanes, const ORDER: usize>(
    edges: &mut Edges<L, ORDER>,
    u: &[L::Row],
    v: &[L::Row],
    out: &mut [L::Row],
) {
    match edges.order() {
        2 => convolve_whole::<L, ORDER, 2>(edges, u, v, out),
        4 => convolve_whole::<L, ORDER, 4>(edges, u, v, out),
        _ => convolve_by_blocks(edges, u, v, out),
    }
}

#[inline(always)]
fn convolve_whole<L: Lanes, const ORDER: usize, const LEN: usize>(
    edges: &mut Edges<L, ORDER>,
    u: &[L::Row],
    v: &[L::Row],
    out: &mut [L::Row],
) {
    let lanes = edges.lanes;
    edges.fetch(LEN / 2);
    edges.fetch_intrinsic::<LEN>();
    let mut least = [lanes.splat(-1); LEN];
    lower(lanes, &u.as_chunks().0[0], &v.as_chunks().0[0], &mut least);
    for (least, out) in least.into_iter().zip(out) {
        least.store(out);
    }
}

/// XOR maps aligned blocks onto aligned blocks, so eight results and four costs of `v` stay in
/// registers, of which AVX2 has 16.
#[inline(always)]
fn convolve_by_blocks<L: Lanes, const ORDER: usize>(
    edges: &mut Edges<L, ORDER>,
    u: &[L::Row],
    v: &[L::Row],
    out: &mut [L::Row],
) {
    let lanes = edges.lanes;
    // With a known count the loops would unroll, and the compiler would spill all of `u`.
    let blocks = core::hint::black_box(edges.order()) / 4;
    let (u, v) = (&u.as_chunks::<4>().0[..blocks], &v.as_chunks::<4>().0[..blocks]);
    for (z, out) in out[..edges.order()].as_chunks_mut::<8>().0.iter_mut().enumerate() {
        edges.fetch(4);
        if edges.order() == 8 {
            edges.fetch_intrinsic::<8>();
        } else {
            edges.fetch_intrinsic::<16>();
        }
        let [mut low, mut high] = [[lanes.splat(-1); 4]; 2];
        for (x, v) in v.iter().enumerate() {
            lower(lanes, &u[x ^ (2 * z)], v, &mut low);
            lower(lanes, &u[x ^ (2 * z + 1)], v, &mut high);
        }
        for i in 0..4 {
            low[i].store(&mut out[i]);
            high[i].store(&mut out[4 + i]);
        }
    }
}

/// Lowers `least` to `u # v`.
#[inline(always)]
fn lower<L: Lanes, const BLOCK: usize>(
    lanes: L,
    u: &[L::Row; BLOCK],
    v: &[L::Row; BLOCK],
    least: &mut [L::I8; BLOCK],
) {
    for i in 0..BLOCK {
        let term = lanes.load(&u[i]);
        for j in 0..BLOCK {
            least[j] = least[j].min_unsigned(term + lanes.load(&v[i ^ j]));
        }
    }
}
