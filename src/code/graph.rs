//! The Tanner graph of a code. Its variable nodes are called *bits*, also where a larger field
//! makes them symbols of several bits.

use super::field::{Field, MAX_BITS};
use crate::error::{Error, Result};
use lanefec_kernels::ems::FieldChecks;
use lanefec_kernels::{Checks, Run, syndrome};
use std::ops::{BitXorAssign, Range};

/// The most bits, and the most checks, of a code.
pub(crate) const MAX_NODES: usize = crate::text::MAX_COLUMNS;
/// The most edges of a code. Each takes 64 bytes of decoder state a thread.
pub(crate) const MAX_EDGES: usize = 1 << 23;

/// A nonzero entry of a row or a column: its index and its coefficient.
pub(crate) type Entry = (usize, u8);

/// A matrix in compressed sparse rows.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
    coefficients: Vec<u8>,
}

impl Lists {
    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn span(&self, index: usize) -> Range<usize> {
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    fn get(&self, index: usize) -> &[u32] {
        &self.items[self.span(index)]
    }

    fn entries(&self, index: usize) -> impl ExactSizeIterator<Item = Entry> + Clone {
        self.span(index).map(|edge| (self.items[edge] as usize, self.coefficients[edge]))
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
        let mut next = starts.clone();
        let mut items = vec![0; self.items.len()];
        let mut coefficients = vec![0; items.len()];
        for row in 0..self.len() {
            for (column, coefficient) in self.entries(row) {
                let edge = next[column] as usize;
                items[edge] = row as u32;
                coefficients[edge] = coefficient;
                next[column] += 1;
            }
        }
        Self { starts, items, coefficients }
    }
}

/// A parity-check matrix by rows and by columns, each list in rising order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Graph {
    field: Field,
    by_check: Lists,
    by_bit: Lists,
    runs: Vec<Run>,
}

impl Graph {
    /// A binary matrix.
    pub fn new<C: AsRef<[usize]>>(n: usize, checks: &[C]) -> Result<Self> {
        let ones = |check: &C| check.as_ref().iter().map(|&bit| (bit, 1)).collect();
        Self::over(Field::binary(), n, &checks.iter().map(ones).collect::<Vec<Vec<_>>>())
    }

    pub fn over<C: AsRef<[Entry]>>(field: Field, n: usize, checks: &[C]) -> Result<Self> {
        let edges: usize = checks.iter().map(|check| check.as_ref().len()).sum();
        Sizes { columns: n.saturating_mul(field.bits()), checks: checks.len(), edges }
            .validate()?;
        let mut by_check = Lists { starts: vec![0], items: Vec::new(), coefficients: Vec::new() };
        for (index, check) in checks.iter().enumerate() {
            let entries =
                sorted(check.as_ref(), &field, n).map_err(|e| e.about(format!("check {index}")))?;
            by_check.items.extend(entries.iter().map(|entry| entry.0 as u32));
            by_check.coefficients.extend(entries.iter().map(|entry| entry.1));
            by_check.starts.push(by_check.items.len() as u32);
        }
        Ok(Self::of_rows(field, n, by_check))
    }

    /// A binary matrix whose sizes are checked already, and whose checks list no bit twice.
    pub fn of_distinct(
        n: usize,
        checks: impl Iterator<Item = impl Iterator<Item = usize>>,
    ) -> Self {
        let mut starts = vec![0];
        let mut items = Vec::new();
        for check in checks {
            let start = items.len();
            items.extend(check.map(|bit| bit as u32));
            items[start..].sort_unstable();
            starts.push(items.len() as u32);
        }
        Self::of_rows(
            Field::binary(),
            n,
            Lists { starts, coefficients: vec![1; items.len()], items },
        )
    }

    /// Bits with no check on them.
    pub fn unchecked(n: usize) -> Self {
        Self::of_distinct(n, std::iter::empty::<Range<usize>>())
    }

    fn of_rows(field: Field, n: usize, by_check: Lists) -> Self {
        Self { field, by_bit: by_check.transposed(n), runs: by_check.runs(), by_check }
    }

    pub fn field(&self) -> &Field {
        &self.field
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

    pub fn row(&self, check: usize) -> impl ExactSizeIterator<Item = Entry> + Clone {
        self.by_check.entries(check)
    }

    pub fn column(&self, bit: usize) -> impl ExactSizeIterator<Item = Entry> + Clone {
        self.by_bit.entries(bit)
    }

    pub fn coefficient(&self, check: usize, bit: usize) -> u8 {
        self.column(bit).find(|entry| entry.0 == check).map_or(0, |entry| entry.1)
    }

    /// The coefficient of each edge.
    pub fn coefficients(&self) -> &[u8] {
        &self.by_check.coefficients
    }

    /// A binary check's syndrome bit, bit-sliced: each entry of `sliced` holds one code bit of many
    /// frames.
    pub fn parity<W: Copy + Default + BitXorAssign>(&self, check: usize, sliced: &[W]) -> W {
        let mut sum = W::default();
        self.bits_of(check).iter().for_each(|&bit| sum ^= sliced[bit as usize]);
        sum
    }

    /// A check's syndrome over any field, as a bit-sliced symbol; see [`Field::dot`].
    pub fn sum<W: Copy + Default + BitXorAssign>(
        &self,
        check: usize,
        sliced: &[W],
    ) -> [W; MAX_BITS] {
        let bits = self.field.bits();
        self.field.dot(self.row(check).map(|(symbol, factor)| (factor, &sliced[symbol * bits..])))
    }

    /// The frames of `alive` whose syndrome is zero, where frame `i` is bit `i` of each entry.
    pub fn codewords(&self, sliced: &[u64], mut alive: u64) -> u64 {
        if self.field.bits() == 1 {
            return syndrome::satisfied_lanes(self.for_kernels(), sliced, alive);
        }
        for check in 0..self.check_count() {
            if alive == 0 {
                break;
            }
            alive = self.sum(check, sliced).iter().fold(alive, |alive, failing| alive & !failing);
        }
        alive
    }

    /// Erasure decoding by peeling: fills in each binary check's last unknown bit for as long as
    /// there is one. Returns whether every check without unknown bits is met.
    pub fn deduce(&self, values: &mut [Option<u8>]) -> bool {
        let width = self.field.bits();
        let mut bits = values.iter().map(|bit| bit.unwrap_or(0)).collect::<Vec<_>>();
        let mut waiting: Vec<usize> = (0..self.check_count()).collect();
        while let Some(check) = waiting.pop() {
            let symbols = self.bits_of(check).iter().map(|&symbol| symbol as usize);
            let mut open =
                symbols.filter(|symbol| values[symbol * width..][..width].contains(&None));
            match (open.next(), open.next()) {
                (None, _) if self.sum(check, &bits) != [0; MAX_BITS] => return false,
                (Some(bit), None) if width == 1 => {
                    bits[bit] = self.parity(check, &bits);
                    values[bit] = Some(bits[bit]);
                    waiting.extend(self.checks_of(bit).iter().map(|&other| other as usize));
                }
                _ => {}
            }
        }
        true
    }

    /// The bits of each check, which is also the order of the edges.
    pub fn checks(&self) -> impl Iterator<Item = &[u32]> + Clone {
        (0..self.check_count()).map(|check| self.bits_of(check))
    }

    /// The checks of each bit.
    pub fn bits(&self) -> impl Iterator<Item = &[u32]> + Clone {
        (0..self.bit_count()).map(|bit| self.checks_of(bit))
    }

    pub fn largest_degrees(&self) -> LargestDegrees {
        let longest =
            |lists: &Lists| (0..lists.len()).map(|node| lists.get(node).len()).max().unwrap_or(0);
        LargestDegrees { bit: longest(&self.by_bit), check: longest(&self.by_check) }
    }

    /// Where each bit's edges start, and the edges sorted by bit.
    pub fn edges_by_bit(&self) -> (Vec<u32>, Vec<u32>) {
        let mut edges: Vec<u32> = (0..self.edge_count() as u32).collect();
        edges.sort_by_key(|&edge| self.by_check.items[edge as usize]);
        (self.by_bit.starts.clone(), edges)
    }

    pub fn for_field_kernels(&self) -> FieldChecks<'_> {
        FieldChecks {
            checks: self.for_kernels(),
            coefficients: self.coefficients(),
            order: self.field.order(),
            products: self.field.products(),
        }
    }

    pub fn for_kernels(&self) -> Checks<'_> {
        Checks { runs: &self.runs, bits: &self.by_check.items }
    }
}

/// The largest column weight and row weight of a parity-check matrix.
#[derive(Clone, Copy)]
pub(crate) struct LargestDegrees {
    pub bit: usize,
    pub check: usize,
}

/// The dimensions of a parity-check matrix.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    /// The code's symbols, which in a binary code are bits.
    pub columns: usize,
    pub checks: usize,
    /// The entries that are not zero.
    pub edges: usize,
}

impl Sizes {
    /// Refuses a matrix of too many or too few bits, checks or edges.
    pub fn validate(self) -> Result<()> {
        let counts = [
            ("bits", self.columns, MAX_NODES),
            ("checks", self.checks, MAX_NODES),
            ("edges", self.edges, MAX_EDGES),
        ];
        for (what, count, limit) in counts {
            if !(1..=limit).contains(&count) {
                return Err(Error::data(format!("a code has 1 to {limit} {what}, not {count}")));
            }
        }
        Ok(())
    }
}

fn sorted(check: &[Entry], field: &Field, n: usize) -> Result<Vec<Entry>> {
    let mut entries = check.to_vec();
    let q = field.order();
    let node = if q == 2 { "bit" } else { "symbol" };
    entries.sort_unstable();
    if let Some((index, _)) = entries.last().filter(|entry| entry.0 >= n) {
        return Err(Error::data(format!("{node} {index} is outside a code of {n} {node}s")));
    }
    if let Some((_, value)) = entries.iter().find(|entry| !(1..q).contains(&usize::from(entry.1))) {
        return Err(Error::data(format!("a coefficient is from 1 to {}, not {value}", q - 1)));
    }
    match entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(Error::data(format!("{node} {} is listed twice", pair[0].0))),
        None => Ok(entries),
    }
}
