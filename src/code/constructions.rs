//! Regular and nearly regular codes without 4-cycles.
//!
//! A spec names one matrix for good, so neither these algorithms nor their use of the generator may
//! change.

use super::edge_swap::{PATIENCE, Shape, Wiring};
use super::{Code, Entry, Field, Graph, MAX_EDGES, MAX_NODES, peg};
use crate::error::Result;
use crate::random::Random;
use crate::spec::Spec;

/// Larger random codes could not be encoded, and larger grown ones would take minutes.
const MAX_RANDOM_EDGES: usize = 1 << 21;
const MAX_GROWN_EDGES: usize = 1 << 19;

/// How a construction arranges its checks.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Checks {
    Free,
    /// In bands, each of which holds every bit once.
    Banded,
}

/// A random regular code, from a random permutation of the edges.
pub(crate) fn regular(spec: Spec) -> Result<Code> {
    build(spec, Checks::Free, MAX_RANDOM_EDGES, |shape, random| {
        let mut sockets: Vec<usize> = (0..shape.edges()).collect();
        random.shuffle(&mut sockets);
        let mut wiring = Wiring::new(shape, sockets);
        wiring.raise_girth_freely(6, PATIENCE, random).map(|()| wiring)
    })
}

/// Gallager's design: `dv` bands of checks, each holding every bit once. The first band takes the
/// bits in order. All bands sum to the same row, so `dv - 1` checks are redundant.
pub(crate) fn gallager(spec: Spec) -> Result<Code> {
    build(spec, Checks::Banded, MAX_RANDOM_EDGES, |shape, random| {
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
    build(spec, Checks::Free, MAX_GROWN_EDGES, peg::search)
}

/// The quasi-cyclic codes of Zeng, Lan, Tai, Song, Lin and Abdel-Ghaffar, as far as they can be
/// rebuilt from their sizes: `rows` by `q - 1` blocks, of which block `(i, j)` disperses the
/// element `x^(j - i) + 1`. Its row `r` holds that element times `x^r`, in the column of the
/// product's exponent.
pub(crate) fn field_qc(mut spec: Spec) -> Result<Code> {
    let field = field(&mut spec)?.filter(|field| field.order() > 2);
    let field = field.ok_or_else(|| spec.error("q must be given, from 4 to 256"))?;
    let powers = field.powers()?;
    let size = field.order() - 1;
    let rows = spec.required("rows", 1..=size.min(MAX_EDGES / (size * size)))?;
    let name = spec.finish(format!("field-qc:{},rows={rows}", field_keys(&field)))?;
    let mut exponents = vec![0; size + 1];
    (0..size).for_each(|exponent| exponents[usize::from(powers[exponent])] = exponent);
    let row = |check: usize| {
        let entry = |j: usize| {
            let element = powers[(j + size - check / size) % size] ^ 1;
            let exponent = (exponents[usize::from(element)] + check) % size;
            (element != 0).then_some((j * size + exponent, powers[exponent]))
        };
        (0..size).filter_map(entry).collect()
    };
    let checks: Vec<Vec<Entry>> = (0..rows * size).map(row).collect();
    Code::new(name, Graph::over(field, size * size, &checks)?)
}

/// The field that the keys `q` and `poly` name.
fn field(spec: &mut Spec) -> Result<Option<Field>> {
    let q = spec.number("q", 2..=256)?;
    let polynomial = spec.number("poly", 2..=511)?;
    let named = q.or(polynomial.map(|polynomial: usize| 1 << polynomial.ilog2()));
    named.map(|q| Field::new(q, polynomial).map_err(|e| e.about(spec.name()))).transpose()
}

fn field_keys(field: &Field) -> String {
    let polynomial = field.unusual_polynomial().map(|polynomial| format!(",poly={polynomial}"));
    format!("q={}{}", field.order(), polynomial.unwrap_or_default())
}

fn build(
    mut spec: Spec,
    checks: Checks,
    most_edges: usize,
    connect: fn(Shape, &mut Random) -> Option<Wiring>,
) -> Result<Code> {
    let n = spec.required("n", 2..=MAX_NODES)?;
    let dv = spec.required("dv", 1..=32)?;
    let dc = spec.required("dc", 2..=256)?;
    let seed = spec.number("seed", 0..=u64::MAX)?.unwrap_or(1);
    let field = field(&mut spec)?.filter(|field| field.order() > 2);
    let faults = [
        (dc <= dv, "dc must exceed dv, or there are as many checks as bits".into()),
        (n * dv > most_edges, format!("n * dv may be at most {most_edges}")),
        (checks == Checks::Banded && n % dc != 0, "n must be a multiple of dc".into()),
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
    let wiring = possible.then(|| connect(shape, &mut Random::new(seed))).flatten();
    let graph = wiring.ok_or(too_tight)?.graph()?;
    match field {
        Some(field) => {
            Code::new(format!("{name},{}", field_keys(&field)), labelled(&graph, field, seed)?)
        }
        None => Code::new(name, graph),
    }
}

/// A binary graph with a random nonzero coefficient on each edge.
fn labelled(graph: &Graph, field: Field, seed: u64) -> Result<Graph> {
    let mut random = Random::for_part(seed, 0);
    let choices = field.order() - 1;
    let label = |check: &[u32]| {
        check.iter().map(|&symbol| (symbol as usize, 1 + random.below(choices) as u8)).collect()
    };
    Graph::over(field, graph.bit_count(), &graph.checks().map(label).collect::<Vec<Vec<_>>>())
}
