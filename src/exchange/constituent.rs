//! A constituent's trellis as tables, which references and kernels share.

use crate::code::trellis::Constituent;
use crate::error::{Error, Result};
use crate::modem::Link;
use lanefec_kernels::trellis::{Origin, Trellis};

const SPLIT_SYMBOL: &str =
    "each symbol's bits must be outputs of one step; use BPSK, or pilots and form=graph";

/// How far a branch metric looks back.
#[derive(Clone, Copy)]
pub(crate) enum Memory {
    /// So many steps of the trellis: the `C` of Ferrari, Colavolpe and Raheli.
    Steps(usize),
    /// So many of the frame's symbols, however many steps that takes.
    Symbols(usize),
}

#[derive(Clone)]
pub(crate) struct ConstituentTrellis {
    pub constituent: Constituent,
    /// The parts of a [`Trellis`].
    pub ends: Vec<bool>,
    pub next: Vec<u32>,
    pub classes: Vec<u8>,
    pub patterns: Vec<u8>,
    /// Present if the pass detects as well as decodes.
    pub reach: Option<Reach>,
}

/// What a channel's branch metric reaches: the parts of a
/// [`BranchMetricInput`](lanefec_kernels::trellis::BranchMetricInput) that follow from the link.
#[derive(Clone)]
pub(crate) struct Reach {
    pub memory: usize,
    pub origins: Vec<Origin>,
    pub starts: Vec<u32>,
    pub levels: Vec<Vec<u8>>,
}

impl ConstituentTrellis {
    /// The constituents of a link's code, in the order of decoding. With a `memory`, those that
    /// send bits also detect them.
    pub fn of_code(link: &Link, memory: Option<Memory>) -> Result<Vec<Self>> {
        let constituents =
            link.code().concatenation().map(|code| code.constituents()).unwrap_or_default();
        let tables = |constituent: &Constituent| {
            Self::new(constituent.clone(), link, memory.filter(|_| !constituent.sends.is_empty()))
        };
        constituents.into_iter().map(tables).collect()
    }

    /// The trellis of the channel alone, for a detector that knows nothing of the code.
    pub fn of_channel(link: &Link, memory: usize) -> Result<Self> {
        let bits = link.constellation().bits_per_symbol();
        Self::new(
            Constituent::uncoded(bits, link.padded_bits() / bits),
            link,
            Some(Memory::Symbols(memory)),
        )
    }

    fn new(constituent: Constituent, link: &Link, memory: Option<Memory>) -> Result<Self> {
        let reach = memory.map(|memory| Reach::new(&constituent, link, memory)).transpose()?;
        let base = &constituent.machine;
        let depth = reach.as_ref().map_or(0, |reach| reach.levels.len() - 1);
        let machine = base.augmented(depth)?;
        let bits = base.input_bits();
        let pattern = |(branch, output): (usize, &u8)| {
            ((branch % (1 << bits)) << base.output_bits()) as u8 | output
        };
        let of_branch: Vec<u8> = machine.outputs.iter().enumerate().map(pattern).collect();
        let mut patterns = of_branch.clone();
        patterns.sort_unstable();
        patterns.dedup();
        let at_rest =
            |state: usize| !constituent.terminated || base.last_branch(state << bits, depth) == 0;
        Ok(Self {
            ends: (0..machine.states()).map(at_rest).collect(),
            next: machine.next,
            classes: of_branch
                .iter()
                .map(|own| patterns.partition_point(|other| other < own) as u8)
                .collect(),
            patterns,
            reach,
            constituent,
        })
    }

    pub fn for_kernels(&self) -> Trellis<'_> {
        let Self { ends, next, classes, patterns, .. } = self;
        Trellis { ends, next, classes, patterns, width: self.constituent.width() }
    }
}

impl Reach {
    fn new(constituent: &Constituent, link: &Link, memory: Memory) -> Result<Self> {
        let (origins, starts) = locate_symbols(constituent, link)?;
        let (depth, memory) = match memory {
            Memory::Steps(depth) => (
                depth,
                depth
                    * (origins.len() as f64 / constituent.steps() as f64).round().max(1.) as usize,
            ),
            Memory::Symbols(memory) => {
                let covers = |depth: &usize| {
                    starts
                        .windows(depth + 1)
                        .all(|run| run[0] == 0 || run[*depth] - run[0] >= memory as u32)
                };
                ((0..).find(covers).unwrap_or(memory), memory)
            }
        };
        let levels = (0..=depth).map(|depth| Ok(constituent.machine.augmented(depth)?.outputs));
        let memory = memory.min(lanefec_kernels::metric::MAX_MEMORY);
        Ok(Self { memory, origins, starts, levels: levels.collect::<Result<_>>()? })
    }
}

/// The origin of each of the frame's symbols, and the first symbol of each step. A step's symbols
/// end with its last own one.
fn locate_symbols(constituent: &Constituent, link: &Link) -> Result<(Vec<Origin>, Vec<u32>)> {
    let bits = link.constellation().bits_per_symbol();
    let width = constituent.width();
    let mut bit_refs = vec![None; link.padded_bits()];
    constituent.sends.iter().for_each(|&(bit, bit_ref)| bit_refs[bit] = Some(bit_ref));
    let mut origins = Vec::new();
    let mut starts = vec![0; constituent.steps() + 1];
    for (symbol, data_index) in (1..).zip(&link.symbol_map().data_indices) {
        let Some(first) = data_index.map(|data| data as usize * bits) else {
            origins.push(Origin::Pilot);
            continue;
        };
        let own = &bit_refs[first..first + bits];
        let in_one_step = |start: usize| {
            start % width + bits <= width && own.iter().copied().eq((start..start + bits).map(Some))
        };
        origins.push(match own[0] {
            None if own.iter().all(Option::is_none) => Origin::Other(first as u32),
            Some(bit_ref) if in_one_step(bit_ref) => {
                starts[bit_ref / width + 1] = symbol;
                Origin::Own((width - bit_ref % width - bits) as u8)
            }
            _ => return Err(Error::setting(SPLIT_SYMBOL)),
        });
    }
    (1..starts.len()).for_each(|step| starts[step] = starts[step].max(starts[step - 1]));
    Ok((origins, starts))
}
