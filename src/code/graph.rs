//! The Tanner graph of a binary code.

use crate::{Error, Result};
use lanefec_kernels::{Checks, Run};

/// The most bits, and the most checks, of a code.
pub(crate) const MAX_NODES: usize = 1 << 20;
/// The most edges of a code. Each takes 64 bytes of decoder state a thread.
pub(crate) const MAX_EDGES: usize = 1 << 23;

/// Lists of indices in compressed sparse rows.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn get(&self, index: usize) -> &[u32] {
        &self.items[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    fn runs(&self) -> Vec<Run> {
        let degrees = self.starts.windows(2).map(|ends| ends[1] - ends[0]);
        let degrees: Vec<u32> = degrees.filter(|&degree| degree > 0).collect();
        let run = |same: &[u32]| Run { degree: same[0], edges: same.iter().sum() };
        degrees.chunk_by(|a, b| a == b).map(run).collect()
    }

    fn transposed(&self, columns: usize) -> Self {
        let mut starts = vec![0; columns + 1];
        for &item in &self.items {
            starts[item as usize + 1] += 1;
        }
        for column in 0..columns {
            starts[column + 1] += starts[column];
        }
        let (mut next, mut items) = (starts.clone(), vec![0; self.items.len()]);
        for row in 0..self.len() {
            for &item in self.get(row) {
                items[next[item as usize] as usize] = row as u32;
                next[item as usize] += 1;
            }
        }
        Self { starts, items }
    }
}

/// A parity-check matrix by rows and by columns, each list in rising order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Graph {
    by_check: Lists,
    by_bit: Lists,
    runs: Vec<Run>,
}

impl Graph {
    pub fn new<C: AsRef<[usize]>>(n: usize, checks: &[C]) -> Result<Self> {
        let edges: usize = checks.iter().map(|check| check.as_ref().len()).sum();
        for (count, what, limit) in [
            (n, "bits", MAX_NODES),
            (checks.len(), "checks", MAX_NODES),
            (edges, "edges", MAX_EDGES),
        ] {
            if !(1..=limit).contains(&count) {
                return Err(Error::data(format!("a code has 1 to {limit} {what}, not {count}")));
            }
        }
        let mut by_check = Lists { starts: vec![0], items: Vec::with_capacity(edges) };
        for (index, check) in checks.iter().enumerate() {
            let bits =
                sorted_bits(check.as_ref(), n).map_err(|e| e.about(format!("check {index}")))?;
            by_check.items.extend(bits.iter().map(|&bit| bit as u32));
            by_check.starts.push(by_check.items.len() as u32);
        }
        Ok(Self { by_bit: by_check.transposed(n), runs: by_check.runs(), by_check })
    }

    pub fn bit_count(&self) -> usize {
        self.by_bit.len()
    }

    pub fn check_count(&self) -> usize {
        self.by_check.len()
    }

    pub fn edge_count(&self) -> usize {
        self.by_check.items.len()
    }

    pub fn bits_of(&self, check: usize) -> &[u32] {
        self.by_check.get(check)
    }

    pub fn checks_of(&self, bit: usize) -> &[u32] {
        self.by_bit.get(bit)
    }

    /// The bits of each check, which is also the order of the edges.
    pub fn checks(&self) -> impl Iterator<Item = &[u32]> + Clone {
        (0..self.check_count()).map(|check| self.bits_of(check))
    }

    /// The checks of each bit.
    pub fn bits(&self) -> impl Iterator<Item = &[u32]> + Clone {
        (0..self.bit_count()).map(|bit| self.checks_of(bit))
    }

    /// The largest degree of a bit, and of a check.
    pub fn largest_degrees(&self) -> [usize; 2] {
        [&self.by_bit, &self.by_check]
            .map(|lists| (0..lists.len()).map(|node| lists.get(node).len()).max().unwrap_or(0))
    }

    /// Where each bit's edges start, and the edges sorted by bit.
    pub fn edges_by_bit(&self) -> (Vec<u32>, Vec<u32>) {
        let mut edges: Vec<u32> = (0..self.edge_count() as u32).collect();
        edges.sort_by_key(|&edge| self.by_check.items[edge as usize]);
        (self.by_bit.starts.clone(), edges)
    }

    pub fn for_kernels(&self) -> Checks<'_> {
        Checks { runs: &self.runs, bits: &self.by_check.items }
    }
}

fn sorted_bits(check: &[usize], n: usize) -> Result<Vec<usize>> {
    let mut bits = check.to_vec();
    bits.sort_unstable();
    if let Some(bit) = bits.last().filter(|&&bit| bit >= n) {
        return Err(Error::data(format!("bit {bit} is outside a code of {n} bits")));
    }
    match bits.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::data(format!("bit {} is listed twice", pair[0]))),
        None => Ok(bits),
    }
}
