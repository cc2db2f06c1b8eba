//! Random regular codes without 4-cycles.
//!
//! A spec names one matrix for good, so neither these algorithms nor their use of the generator may
//! change.

use super::wiring::{PATIENCE, Shape, Wiring};
use super::{Code, MAX_EDGES, MAX_NODES, peg};
use crate::Result;
use crate::random::Random;
use crate::spec::Spec;

/// Edges plugged in at random.
pub(crate) fn regular(spec: Spec) -> Result<Code> {
    build(spec, false, |shape, random| {
        let mut sockets: Vec<usize> = (0..shape.edges()).collect();
        random.shuffle(&mut sockets);
        let mut wiring = Wiring::new(shape, sockets);
        wiring.raise_girth_freely(6, PATIENCE, random).map(|()| wiring)
    })
}

/// Gallager's design: `dv` bands of checks, each holding every bit once. The first band takes the
/// bits in order. All bands sum to the same row, so `dv - 1` checks are redundant.
pub(crate) fn gallager(spec: Spec) -> Result<Code> {
    build(spec, true, |shape, random| {
        let bands = shape.bit_degree;
        let mut orders = vec![(0..shape.n).collect::<Vec<_>>(); bands];
        orders[1..].iter_mut().for_each(|order| random.shuffle(order));
        let socket = |edge: usize| edge % bands * shape.n + orders[edge % bands][edge / bands];
        let mut wiring = Wiring::new(shape, (0..shape.edges()).map(socket).collect());
        let movable = (0..shape.edges()).filter(|edge| edge % bands != 0);
        wiring
            .raise_girth(6, movable, PATIENCE, |edge| random.below(shape.n) * bands + edge % bands)
            .map(|()| wiring)
    })
}

/// Progressive edge growth, for a large girth.
pub(crate) fn peg(spec: Spec) -> Result<Code> {
    build(spec, false, peg::search)
}

fn build(
    mut spec: Spec,
    banded: bool,
    wire: fn(Shape, &mut Random) -> Option<Wiring>,
) -> Result<Code> {
    let n = spec.required("n", 2..=MAX_NODES)?;
    let (dv, dc) = (spec.required("dv", 1..=32)?, spec.required("dc", 2..=256)?);
    let seed = spec.number("seed", 0..=u64::MAX)?.unwrap_or(1);
    let faults = [
        (dc <= dv, "dc must exceed dv, or there are as many checks as bits".into()),
        (n * dv > MAX_EDGES, format!("n * dv may be at most {MAX_EDGES}")),
        (banded && n % dc != 0, "n must be a multiple of dc".into()),
        (n * dv % dc != 0, "n * dv must be a multiple of dc".into()),
    ];
    if let Some((_, fault)) = faults.into_iter().find(|(found, _)| *found) {
        return Err(spec.error(fault));
    }
    let too_tight = spec.error("found no such code without 4-cycles; raise n or lower the degrees");
    let name = format!("{}:n={n},dv={dv},dc={dc},seed={seed}", spec.name());
    let shape = spec.finish(Shape { n, bit_degree: dv, check_degree: dc })?;
    // Each check's bits lead to this many other checks, which must all differ.
    let possible = dc * (dv - 1) < shape.checks();
    let wiring = possible.then(|| wire(shape, &mut Random::new(seed))).flatten();
    Code::new(name, wiring.ok_or(too_tight)?.graph()?)
}
