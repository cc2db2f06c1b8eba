//! A systematic encoder for any parity-check matrix, redundant rows included.
//!
//! Most parity bits follow by substitution through a [`Triangle`]. The few checks left over are met
//! by as many *gap bits*, found by a small dense inverse. Many frames are encoded at once, one in
//! each bit of a word.

use super::Graph;
use super::triangle::{Pivot, Triangle};
use crate::{Error, Result};

/// One code position of several frames: frame `i` is bit `i`.
pub(crate) type Sliced = u32;

/// The most bits of dense matrix, checks times gap, that set-up may use.
const MAX_DENSE_BITS: usize = 1 << 32;

pub(super) struct Encoder {
    info_positions: Vec<u32>,
    pivots: Vec<Pivot>,
    gap_bits: Vec<usize>,
    /// For each independent leftover check, the gap bits to flip when it fails.
    repairs: Vec<(usize, BitSet)>,
}

impl Encoder {
    /// Puts the information first if the matrix allows that, and otherwise wherever is cheapest.
    pub fn new(graph: &Graph) -> Result<Self> {
        let anywhere = Self::with_parity_from(graph, 0)?;
        let k = anywhere.info_positions.len();
        let reaches_parity = |check: &[u32]| check.last().is_none_or(|&bit| bit as usize >= k);
        if graph.checks().all(reaches_parity)
            && let Ok(in_front) = Self::with_parity_from(graph, k)
            && in_front.info_positions.len() == k
        {
            return Ok(in_front);
        }
        Ok(anywhere)
    }

    /// Solves for as many of the bits from `first` on as the checks determine.
    fn with_parity_from(graph: &Graph, first: usize) -> Result<Self> {
        let triangle = Triangle::new(graph, first);
        let gap = triangle.leftover.len();
        if gap.saturating_mul(graph.check_count()) > MAX_DENSE_BITS {
            let message = format!("the matrix is too large to encode: {gap} checks stay dense");
            return Err(Error::data(message));
        }
        let mut is_info = vec![true; graph.bit_count()];
        for pivot in &triangle.pivots {
            is_info[pivot.bit] = false;
        }
        let reach = leftover_reach(graph, &triangle);
        let (mut basis, mut gap_bits) = (Vec::new(), Vec::new());
        for bit in (first..graph.bit_count()).rev() {
            if is_info[bit] && basis.len() < gap && extend(&mut basis, effect(graph, &reach, bit)) {
                is_info[bit] = false;
                gap_bits.push(bit);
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
            gap_bits,
        })
    }

    pub fn info_positions(&self) -> &[u32] {
        &self.info_positions
    }

    pub fn encode(&self, graph: &Graph, info: &[Sliced], codeword: &mut [Sliced]) {
        codeword.fill(0);
        for (&position, &word) in self.info_positions.iter().zip(info) {
            codeword[position as usize] = word;
        }
        self.substitute(graph, codeword);
        let mut flips = vec![0; self.gap_bits.len()];
        for (check, causes) in &self.repairs {
            let failing = parity(graph, *check, codeword);
            causes.for_each(|index| flips[index] ^= failing);
        }
        for (&bit, flip) in self.gap_bits.iter().zip(flips) {
            codeword[bit] = flip;
        }
        self.substitute(graph, codeword);
    }

    fn substitute(&self, graph: &Graph, codeword: &mut [Sliced]) {
        for pivot in &self.pivots {
            codeword[pivot.bit] ^= parity(graph, pivot.check, codeword);
        }
    }
}

fn parity(graph: &Graph, check: usize, codeword: &[Sliced]) -> Sliced {
    graph.bits_of(check).iter().fold(0, |sum, &bit| sum ^ codeword[bit as usize])
}

/// For each check, the leftover checks that change when it is upset and the pivots are solved again.
fn leftover_reach(graph: &Graph, triangle: &Triangle) -> Vec<BitSet> {
    let mut reach = vec![BitSet::new(triangle.leftover.len()); graph.check_count()];
    for (index, &check) in triangle.leftover.iter().enumerate() {
        reach[check].insert(index);
    }
    for pivot in triangle.pivots.iter().rev() {
        reach[pivot.check] = effect(graph, &reach, pivot.bit);
    }
    reach
}

/// The leftover checks that change when `bit` is flipped.
fn effect(graph: &Graph, reach: &[BitSet], bit: usize) -> BitSet {
    let mut sum = reach[0].emptied();
    for &check in graph.checks_of(bit) {
        sum.toggle_all(&reach[check as usize]);
    }
    sum
}

/// A row of a reduced basis: flipping the gap bits in `causes` changes the checks in `effect`, and
/// no other row changes check `lead`.
struct BasisRow {
    lead: usize,
    effect: BitSet,
    causes: BitSet,
}

/// Adds the next gap bit's effect to the basis, unless the basis spans it already.
fn extend(basis: &mut Vec<BasisRow>, mut effect: BitSet) -> bool {
    let mut causes = effect.emptied();
    for row in basis.iter() {
        if effect.contains(row.lead) {
            effect.toggle_all(&row.effect);
            causes.toggle_all(&row.causes);
        }
    }
    let Some(lead) = effect.first() else { return false };
    causes.insert(basis.len());
    for row in basis.iter_mut().filter(|row| row.effect.contains(lead)) {
        row.effect.toggle_all(&effect);
        row.causes.toggle_all(&causes);
    }
    basis.push(BasisRow { lead, effect, causes });
    true
}

/// A vector over GF(2).
#[derive(Clone)]
struct BitSet(Box<[u64]>);

impl BitSet {
    fn new(len: usize) -> Self {
        Self(vec![0; len.div_ceil(64)].into())
    }

    fn emptied(&self) -> Self {
        Self::new(64 * self.0.len())
    }

    fn contains(&self, index: usize) -> bool {
        self.0[index / 64] >> (index % 64) & 1 == 1
    }

    fn insert(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    fn toggle_all(&mut self, other: &Self) {
        for (word, other) in self.0.iter_mut().zip(&other.0) {
            *word ^= other;
        }
    }

    fn first(&self) -> Option<usize> {
        let word = self.0.iter().position(|&word| word != 0)?;
        Some(64 * word + self.0[word].trailing_zeros() as usize)
    }

    fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (index, &word) in self.0.iter().enumerate() {
            lanefec_kernels::members(word).for_each(|bit| visit(64 * index + bit));
        }
    }
}
