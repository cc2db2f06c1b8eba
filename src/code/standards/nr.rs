//! The LDPC codes of 5G NR, with the rate matching of 3GPP TS 38.212, section 5.4.2.

use super::rows;
use crate::code::{Circulant, Code, MAX_NODES, QcMatrix};
use crate::error::Result;
use crate::spec::Spec;

/// The least lifting size of each set; the others are its doubles up to 384.
const SETS: [usize; 8] = [2, 3, 5, 7, 9, 11, 13, 15];
const MAX_Z: usize = 384;
/// The columns that are never sent.
const PUNCTURED: usize = 2;
/// The layers that share their parity columns. Each later one has a column of its own.
const CORE: usize = 4;

struct BaseGraph {
    name: &'static str,
    info: usize,
    columns: usize,
    /// The column of the circular buffer at which each redundancy version starts.
    starts: [usize; 4],
}

const GRAPHS: [BaseGraph; 2] = [
    BaseGraph { name: "1", info: 22, columns: 68, starts: [0, 17, 33, 56] },
    BaseGraph { name: "2", info: 10, columns: 52, starts: [0, 13, 25, 43] },
];

/// One HARQ transmission of a frame.
#[derive(Clone, Copy)]
struct Transmission {
    bits: usize,
    /// The redundancy version.
    version: usize,
    /// The modulation order, which is the rows of the bit interleaver.
    order: usize,
}

pub(crate) fn nr(mut spec: Spec) -> Result<Code> {
    let graph = &GRAPHS[spec.required("bg", 1..=2)? - 1];
    let z = spec.required("z", 2..=MAX_Z)?;
    let in_set = |least: &usize| z.is_multiple_of(*least) && (z / least).is_power_of_two();
    let set = SETS.iter().position(in_set).ok_or_else(|| {
        spec.error(format!(
            "z={z} is no lifting size: 2, 3, 5, 7, 9, 11, 13 or 15 times a power of two"
        ))
    })?;
    let k = spec.number("k", PUNCTURED * z + 1..=graph.info * z)?.unwrap_or(graph.info * z);
    let buffer: Vec<usize> = (PUNCTURED * z..k).chain(graph.info * z..graph.columns * z).collect();
    let (transmissions, keys) = transmissions(&mut spec, buffer.len())?;
    let name = spec.finish(format!("nr:bg={},z={z},k={k}{keys}", graph.name))?;
    let select = |Transmission { bits, version, order }| {
        let buffer = &buffer;
        let each = bits / order;
        let start = buffer.partition_point(|&bit| bit < (PUNCTURED + graph.starts[version]) * z);
        (0..bits).map(move |bit| buffer[(start + bit % order * each + bit / order) % buffer.len()])
    };
    let sent: Vec<usize> = transmissions.into_iter().flat_map(select).collect();
    let (qc_matrix, renumbered) = graph.lift(z, set, &sent)?;
    let sent = sent.iter().map(|bit| (renumbered[bit / z] * z + bit % z) as u32).collect();
    let fillers = (0..graph.info * z).map(|bit| (bit >= k).then_some(0)).collect();
    Code::from_qc_matrix(name.clone(), qc_matrix, None)?.mapped(name, sent, fillers)
}

/// The transmissions that a spec's keys name, and those keys. A key with one value holds for all.
fn transmissions(spec: &mut Spec, buffer: usize) -> Result<(Vec<Transmission>, String)> {
    let mut lists =
        [spec.list("e", 1..=MAX_NODES)?, spec.list("rv", 0..=3)?, spec.list("qm", 1..=10)?];
    let count = lists.iter().map(Vec::len).fold(1, usize::max);
    let mut keys = String::new();
    for ((key, usual), list) in [("e", buffer), ("rv", 0), ("qm", 1)].into_iter().zip(&mut lists) {
        if !list.is_empty() {
            keys += &format!(
                ",{key}={}",
                list.iter().map(usize::to_string).collect::<Vec<_>>().join("/")
            );
        }
        match list[..] {
            [] | [_] => list.resize(count, *list.first().unwrap_or(&usual)),
            _ if list.len() == count => {}
            _ => {
                return Err(spec.error(format!(
                    "{key} needs one value, or one for each of {count} transmissions"
                )));
            }
        }
    }
    let [bits, versions, orders] = lists;
    if bits.iter().sum::<usize>() > MAX_NODES {
        return Err(spec.error(format!("the transmissions may have {MAX_NODES} bits together")));
    }
    let transmission = |index: usize| match (bits[index], versions[index], orders[index]) {
        (bits, version, order) if bits.is_multiple_of(order) => {
            Ok(Transmission { bits, version, order })
        }
        (bits, _, order) => Err(spec.error(format!("e={bits} is no multiple of qm={order}"))),
    };
    Ok(((0..count).map(transmission).collect::<Result<_>>()?, keys))
}

impl BaseGraph {
    /// The matrix without the layers whose own column is not sent, since they can say nothing; and
    /// the new number of each column.
    fn lift(&self, z: usize, set: usize, sent: &[usize]) -> Result<(QcMatrix, Vec<usize>)> {
        let mut used: Vec<bool> =
            (0..self.columns).map(|column| column < self.info + CORE).collect();
        sent.iter().for_each(|bit| used[bit / z] = true);
        let before = |column: usize| used[..column].iter().filter(|&&used| used).count();
        let renumbered: Vec<usize> = (0..=self.columns).map(before).collect();
        let block =
            |entry: &[usize]| Circulant { column: renumbered[entry[0]], shift: entry[1 + set] };
        let table = rows(include_str!("nr.txt"), self.name);
        let kept = table.iter().zip(&used[self.info..]).filter(|row| *row.1);
        let layers = kept.map(|row| row.0.chunks(1 + SETS.len()).map(block).collect()).collect();
        Ok((QcMatrix::new(z, renumbered[self.columns], layers)?, renumbered))
    }
}
