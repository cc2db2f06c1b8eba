//! A systematic encoder for any parity-check matrix, redundant rows included.
//!
//! Most parity symbols follow by substitution through a [`Triangle`]. The few checks left over are
//! met by as many *gap symbols*, found by a small dense inverse. Many frames are encoded at once,
//! one in each bit of an integer.

use super::triangle::{Pivot, Triangle};
use super::vector::Vector;
use super::{Field, Graph};
use crate::error::{Error, Result};

/// A bit-sliced code bit, which holds that bit of several frames: frame `i` is bit `i`.
pub(crate) type Sliced = u32;

/// The most bits of dense matrix that set-up may use, with each entry as the binary matrix that
/// multiplies by it.
const MAX_DENSE_BITS: usize = 1 << 32;

/// The most checks of a short code, in which a large gap costs little.
const SHORT: usize = 1024;

pub(super) struct Encoder {
    info_positions: Vec<u32>,
    pivots: Vec<Pivot>,
    gap_symbols: Vec<usize>,
    /// For each independent leftover check, what to add to the gap symbols when its sum is one.
    repairs: Vec<(usize, Vector)>,
}

impl Encoder {
    /// Puts the information first if the matrix allows that, and otherwise wherever is cheapest.
    ///
    /// A short code over a larger field instead has its parity as near the end as can be. A frame
    /// that zeros fill then still has a stretch of varied symbols, to measure its level by.
    pub fn new(graph: &Graph) -> Result<Self> {
        let anywhere = Self::with_parity_from(graph, 0, 0)?;
        let k = anywhere.info_positions.len();
        if graph.field().bits() > 1 && graph.check_count() <= SHORT {
            return Self::with_parity_from(graph, k, 0);
        }
        let reaches_parity = |check: &[u32]| check.last().is_none_or(|&bit| bit as usize >= k);
        if graph.checks().all(reaches_parity)
            && let Ok(in_front) = Self::with_parity_from(graph, k, k)
            && in_front.info_positions.len() == k
        {
            return Ok(in_front);
        }
        Ok(anywhere)
    }

    /// Solves for as many of the symbols from `first` on as the checks determine, with no pivot
    /// before `first_pivot`.
    fn with_parity_from(graph: &Graph, first_pivot: usize, first: usize) -> Result<Self> {
        let triangle = Triangle::new(graph, first_pivot);
        let field = graph.field();
        let gap = triangle.leftover.len();
        if gap.saturating_mul(graph.check_count() * field.bits().pow(2)) > MAX_DENSE_BITS {
            let message = format!("the matrix is too large to encode: {gap} checks stay dense");
            return Err(Error::data(message));
        }
        let mut is_info = vec![true; graph.bit_count()];
        for pivot in &triangle.pivots {
            is_info[pivot.bit] = false;
        }
        let reach = leftover_reach(graph, &triangle);
        let mut basis = Vec::new();
        let mut gap_symbols = Vec::new();
        for bit in (first..graph.bit_count()).rev() {
            if is_info[bit]
                && basis.len() < gap
                && extend(field, &mut basis, effect(graph, &reach, bit))
            {
                is_info[bit] = false;
                gap_symbols.push(bit);
            }
        }
        Ok(Self {
            info_positions: (0..)
                .zip(is_info)
                .filter_map(|(bit, info)| info.then_some(bit))
                .collect(),
            repairs: basis
                .into_iter()
                .map(|row| (triangle.leftover[row.lead], row.causes))
                .collect(),
            pivots: triangle.pivots,
            gap_symbols,
        })
    }

    pub fn info_positions(&self) -> &[u32] {
        &self.info_positions
    }

    pub fn encode(&self, graph: &Graph, info: &[Sliced], codeword: &mut [Sliced]) {
        let bits = graph.field().bits();
        codeword.fill(0);
        for bit in 0..bits {
            for (&position, &sliced) in
                self.info_positions.iter().zip(info[bit..].iter().step_by(bits))
            {
                codeword[position as usize * bits + bit] = sliced;
            }
        }
        self.substitute(graph, codeword);
        for (bit, slices) in self.solve_gap(graph, codeword).into_iter().enumerate() {
            for (&symbol, sliced) in self.gap_symbols.iter().zip(slices) {
                codeword[symbol * bits + bit] = sliced;
            }
        }
        self.substitute(graph, codeword);
    }

    /// Each bit of the gap symbols that meet the leftover checks.
    fn solve_gap(&self, graph: &Graph, codeword: &[Sliced]) -> Vec<Vec<Sliced>> {
        let field = graph.field();
        let mut solution = vec![vec![0; self.gap_symbols.len()]; field.bits()];
        for (check, causes) in &self.repairs {
            let failing = graph.sum(*check, codeword);
            for degree in 0..field.bits() {
                let multiple = field.dot([(1 << degree, &failing[..])]);
                for (slices, sliced) in solution.iter_mut().zip(multiple) {
                    causes.for_each(degree, |index| slices[index] ^= sliced);
                }
            }
        }
        solution
    }

    fn substitute(&self, graph: &Graph, codeword: &mut [Sliced]) {
        let field = graph.field();
        let bits = graph.field().bits();
        for &Pivot { check, bit: symbol } in &self.pivots {
            if bits == 1 {
                codeword[symbol] ^= graph.parity(check, codeword);
                continue;
            }
            let inverse = field.inverse(graph.coefficient(check, symbol));
            let change = field.dot([(inverse, &graph.sum(check, codeword)[..])]);
            codeword[symbol * bits..][..bits]
                .iter_mut()
                .zip(change)
                .for_each(|(sliced, by)| *sliced ^= by);
        }
    }
}

/// For each check, how the leftover checks change when it is upset by one and the pivots are solved
/// again.
fn leftover_reach(graph: &Graph, triangle: &Triangle) -> Vec<Vector> {
    let mut reach = vec![Vector::zero(graph.field(), triangle.leftover.len()); graph.check_count()];
    for (index, &check) in triangle.leftover.iter().enumerate() {
        reach[check].add_one(index);
    }
    for &Pivot { check, bit } in triangle.pivots.iter().rev() {
        reach[check] =
            effect(graph, &reach, bit).divided(graph.field(), graph.coefficient(check, bit));
    }
    reach
}

/// How the leftover checks change when one is added to `symbol`.
fn effect(graph: &Graph, reach: &[Vector], symbol: usize) -> Vector {
    let mut sum = reach[0].emptied();
    for (check, coefficient) in graph.column(symbol) {
        sum.add_scaled(graph.field(), coefficient, &reach[check]);
    }
    sum
}

/// A row of a reduced basis: adding `causes` to the gap symbols adds `effect` to the checks. It
/// adds one to check `lead`, which no other row changes.
struct BasisRow {
    lead: usize,
    effect: Vector,
    causes: Vector,
}

impl BasisRow {
    /// Takes out of this row what it has at the other's lead.
    fn eliminate(&mut self, field: &Field, other: &Self) {
        if let factor @ 1.. = self.effect.get(other.lead) {
            self.effect.add_scaled(field, factor, &other.effect);
            self.causes.add_scaled(field, factor, &other.causes);
        }
    }
}

/// Adds the next gap symbol's effect to the basis, unless the basis spans it already.
fn extend(field: &Field, basis: &mut Vec<BasisRow>, effect: Vector) -> bool {
    let mut new = BasisRow { lead: 0, causes: effect.emptied(), effect };
    basis.iter().for_each(|row| new.eliminate(field, row));
    let Some(lead) = new.effect.first() else { return false };
    new.causes.add_one(basis.len());
    let [effect, causes] =
        [&new.effect, &new.causes].map(|vector| vector.divided(field, new.effect.get(lead)));
    let new = BasisRow { lead, effect, causes };
    basis.iter_mut().for_each(|row| row.eliminate(field, &new));
    basis.push(new);
    true
}
