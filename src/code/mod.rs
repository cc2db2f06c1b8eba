//! LDPC and trellis codes: their fields, graphs, constructions and encoders.

pub(crate) mod constructions;
mod cycles;
mod encoder;
mod field;
mod graph;
mod lifted;
mod mapping;
mod parts;
mod peg;
mod shrinking;
pub(crate) mod standards;
pub(crate) mod trellis;
mod triangle;
mod vector;
mod wiring;

pub use trellis::StateMachine;

pub(crate) use encoder::Sliced;
pub(crate) use field::Field;
pub(crate) use graph::{Entry, Graph, MAX_EDGES, MAX_NODES};
pub(crate) use lifted::{Block, Lifted, Recipe};
pub(crate) use mapping::{Changes, Mapping};
pub(crate) use shrinking::Shrinking;

use crate::error::count_frames;
use crate::{Error, Result};
use parts::{Parts, Structure};
use std::fmt;
use std::sync::{Arc, OnceLock};
use trellis::{Assembly, Concatenation, Convolutional, Register};

/// An LDPC code over GF(q) or a trellis code, with its encoder. Clones share their data.
///
/// Parse it from a spec such as `regular:n=4000,dv=3,dc=6` or from the path of a matrix file.
///
/// Its sizes and positions count *symbols*, which in a binary code are bits. Frames are always
/// passed as bits, with each symbol's top bit first. The sizes of an endless code are those of one
/// period of its puncturing.
///
/// In a punctured or shortened code, [`n`](Self::n), [`m`](Self::m), [`edges`](Self::edges) and the
/// checks are those of the whole matrix. A frame has [`code_bits`](Self::code_bits) and
/// [`info_bits`](Self::info_bits).
#[derive(Clone)]
pub struct Code {
    name: Arc<str>,
    parts: Arc<Parts>,
    /// Absent if each bit of `parts` is sent once, and none is known.
    mapping: Option<Arc<Mapping>>,
    rate: f64,
}

impl Code {
    /// The code of `n` bits in which each of `checks` lists the bits, from 0, that sum to zero.
    ///
    /// Checks may be redundant. The layered schedule visits them in the order given.
    pub fn from_checks<C: AsRef<[usize]>>(n: usize, checks: &[C]) -> Result<Self> {
        Self::unnamed(Graph::new(n, checks)?)
    }

    /// The code of `n` symbols over GF(`q`) in which each of `checks` lists the symbols, from 0, and
    /// the coefficients whose products sum to zero.
    ///
    /// Elements and the field's `polynomial` are the integers of their coefficients: 19 is
    /// x⁴ + x + 1. `None` takes 7, 11, 19, 37, 67, 137 or 285 for `q` from 4 to 256.
    pub fn from_field_checks<C: AsRef<[(usize, u8)]>>(
        q: usize,
        polynomial: Option<usize>,
        n: usize,
        checks: &[C],
    ) -> Result<Self> {
        Self::unnamed(Graph::over(Field::new(q, polynomial)?, n, checks)?)
    }

    pub(crate) fn unnamed(graph: Graph) -> Result<Self> {
        Self::new(format!("{} x {} matrix", graph.check_count(), graph.bit_count()), graph)
    }

    pub(crate) fn new(name: String, graph: Graph) -> Result<Self> {
        Ok(Parts::of_matrix(graph)?.named(name))
    }

    /// A quasi-cyclic code. With no `recipe` one is sought, or else it is encoded as any matrix is.
    pub(crate) fn lifted_from(
        name: String,
        lifted: Lifted,
        recipe: Option<Recipe>,
    ) -> Result<Self> {
        let parts = match recipe.or_else(|| Recipe::new(&lifted)) {
            Some(recipe) => Parts {
                field: Field::binary(),
                sizes: lifted.sizes(),
                graph: OnceLock::new(),
                lifted: None,
                info_table: (0..(recipe.info * lifted.z) as u32).collect(),
                structure: Structure::Blocks(recipe),
            },
            None => Parts::of_matrix(lifted.graph())?,
        };
        Ok(Parts { lifted: Some(lifted), ..parts }.named(name))
    }

    /// The code that a machine makes of `k` information bits, and of a tail back to state 0.
    pub fn from_machine(machine: &StateMachine, k: usize) -> Result<Self> {
        let bits = machine.input_bits();
        if !(1..=MAX_NODES).contains(&k) || !k.is_multiple_of(bits) {
            return Err(Error::setting(format!(
                "k must be a multiple of {bits}, up to {MAX_NODES}, not {k}"
            )));
        }
        let mut assembly = Assembly::new(k);
        let steps = assembly.add(machine.clone(), None, (0..k).collect(), true)?;
        (0..steps).for_each(|step| assembly.send(0, step, std::iter::repeat(true)));
        Self::concatenated(format!("machine of {} states", machine.states()), assembly.finish()?)
    }

    pub(crate) fn concatenated(name: String, code: Concatenation) -> Result<Self> {
        let (graph, info_table) = (Graph::unchecked(code.sent), code.info.clone());
        Ok(Parts::new(graph, Structure::Trellis(code), info_table).named(name))
    }

    fn endless(name: String, code: Convolutional) -> Result<Self> {
        let period = code.pattern.len();
        let (graph, info_table) = (Graph::unchecked(code.sent_in(period)), vec![u32::MAX; period]);
        Ok(Parts::new(graph, Structure::Endless(code), info_table).named(name))
    }

    /// Whether it is given by a parity-check matrix, and not by trellises.
    pub fn is_ldpc(&self) -> bool {
        matches!(self.parts.structure, Structure::Ldpc(_) | Structure::Blocks(_))
    }

    /// Whether it has no frames, and so needs an [`EndlessEncoder`](crate::EndlessEncoder) and an
    /// [`EndlessReceiver`](crate::EndlessReceiver).
    pub fn is_endless(&self) -> bool {
        self.as_endless().is_some()
    }

    /// The symbols of a codeword.
    pub fn n(&self) -> usize {
        self.parts.sizes[0]
    }

    /// The number of checks, redundant ones included; none in a trellis code.
    pub fn m(&self) -> usize {
        self.parts.sizes[1]
    }

    /// The true dimension: information symbols in a frame.
    pub fn k(&self) -> usize {
        self.info_bits() / self.field().bits()
    }

    /// The size of the field: 2 for a binary code.
    pub fn q(&self) -> usize {
        self.field().order()
    }

    /// The field's polynomial, as in [`from_field_checks`](Self::from_field_checks).
    pub fn field_polynomial(&self) -> usize {
        self.field().polynomial()
    }

    /// The code bits that a frame sends: `n log2 q`, unless the code is punctured or shortened.
    pub fn code_bits(&self) -> usize {
        self.mapping().map_or(self.n() * self.field().bits(), |mapping| mapping.sent.len())
    }

    /// The information bits in a frame: `k log2 q`.
    pub fn info_bits(&self) -> usize {
        self.info_table().len()
    }

    /// The number of nonzero entries in the parity-check matrix, or of branches in a frame's trellises.
    pub fn edges(&self) -> usize {
        self.parts.sizes[2]
    }

    /// The edges in the shortest cycle of the Tanner graph, or `None` if it has no cycle.
    pub fn girth(&self) -> Option<usize> {
        cycles::girth(self.graph())
    }

    /// Whether the all-ones word is no codeword, so that BPSK can be decoded with no phase reference.
    /// The ends of a trellis code's frame are not looked at.
    pub fn is_asymmetric(&self) -> bool {
        match &self.parts.structure {
            Structure::Ldpc(_) | Structure::Blocks(_) => {
                !self.is_codeword(&vec![1; self.code_bits()])
            }
            Structure::Trellis(code) => {
                !code.stages()[0].register.as_ref().is_some_and(Register::is_transparent)
            }
            Structure::Endless(code) => !code.register.is_transparent(),
        }
    }

    /// The symbols of each check, in rising order.
    pub fn checks(&self) -> impl Iterator<Item = Vec<usize>> + '_ {
        self.graph().checks().map(|check| check.iter().map(|&bit| bit as usize).collect())
    }

    /// The coefficients of each check, in the order of [`checks`](Self::checks).
    pub fn coefficients(&self) -> impl Iterator<Item = Vec<u8>> + '_ {
        (0..self.m()).map(|check| self.graph().row(check).map(|entry| entry.1).collect())
    }

    /// Where the information symbols stand in a codeword as it is sent, in their own order.
    ///
    /// These are the first `k` positions whenever the matrix allows that. A trellis code or a punctured
    /// one lists those that it sends as they are, which may be none. A punctured or shortened code
    /// counts bits.
    pub fn info_positions(&self) -> Vec<usize> {
        let (bits, rows) = (self.sections().0, self.info_table().iter().map(|&row| row as usize));
        rows.step_by(bits).filter(|&row| row < self.code_bits()).map(|row| row / bits).collect()
    }

    /// Encodes whole frames of information bits, one bit a byte, into frames of code bits.
    pub fn encode(&self, info: &[u8]) -> Result<Vec<u8>> {
        const GROUP: usize = Sliced::BITS as usize;
        self.require_frames()?;
        let (n, k) = (self.code_bits(), self.info_bits());
        let mut codewords = vec![0; count_bit_frames(info, k)? * n];
        let (mut sliced_info, mut sliced) = (vec![0; k], vec![0; n]);
        for (info, codewords) in info.chunks(GROUP * k).zip(codewords.chunks_mut(GROUP * n)) {
            sliced_info.fill(0);
            for (frame, bits) in info.chunks(k).enumerate() {
                for (word, &bit) in sliced_info.iter_mut().zip(bits) {
                    *word |= Sliced::from(bit) << frame;
                }
            }
            self.encode_sliced(&sliced_info, &mut sliced);
            for (frame, codeword) in codewords.chunks_mut(n).enumerate() {
                unslice(&sliced, frame, codeword);
            }
        }
        Ok(codewords)
    }

    /// Whether `bits` is one frame of zeros and ones that the encoder can give.
    ///
    /// If puncturing hides information that no chain of single checks reveals, this tells only that
    /// the bits contradict none of those.
    pub fn is_codeword(&self, bits: &[u8]) -> bool {
        count_bit_frames(bits, self.code_bits()).is_ok_and(|frames| frames == 1)
            && match self.mapping() {
                Some(mapping) => mapping.explains(&self.mother(), bits),
                None => self.deduce(
                    &mut (0..self.variables())
                        .map(|row| bits.get(row).copied())
                        .collect::<Vec<_>>(),
                ),
            }
    }

    /// Fills in the variables that follow from the others, and tells whether all of them fit.
    fn deduce(&self, values: &mut [Option<u8>]) -> bool {
        match &self.parts.structure {
            Structure::Ldpc(_) | Structure::Blocks(_) => self.graph().deduce(values),
            Structure::Trellis(code) => code.deduce(values),
            Structure::Endless(_) => false,
        }
    }

    pub(crate) fn require_frames(&self) -> Result<()> {
        match self.is_endless() {
            true => Err(Error::setting(format!(
                "{self} is endless: give it k, or use EndlessEncoder and build_endless"
            ))),
            false => Ok(()),
        }
    }

    pub(crate) fn encode_sliced(&self, info: &[Sliced], codeword: &mut [Sliced]) {
        match (self.mapping(), &self.parts.structure, self.lifted()) {
            (Some(mapping), ..) => mapping.encode(&self.mother(), info, codeword),
            (_, Structure::Ldpc(encoder), _) => encoder.encode(self.graph(), info, codeword),
            (_, Structure::Blocks(recipe), Some(lifted)) => recipe.encode(lifted, info, codeword),
            (_, Structure::Trellis(code), _) => code.encode(info, codeword),
            _ => {}
        }
    }

    /// The machines of a trellis code, if they are wired straight to the channel.
    pub(crate) fn concatenation(&self) -> Option<&Concatenation> {
        match &self.parts.structure {
            Structure::Trellis(code) if self.mapping.is_none() => Some(code),
            _ => None,
        }
    }

    pub(crate) fn as_endless(&self) -> Option<&Convolutional> {
        if let Structure::Endless(code) = &self.parts.structure { Some(code) } else { None }
    }

    pub(crate) fn lifted(&self) -> Option<&Lifted> {
        self.parts.lifted.as_ref()
    }

    /// The code bits, and after them the bits that a decoder knows of although they are not sent.
    pub(crate) fn variables(&self) -> usize {
        let hidden = self.concatenation().map(|code| code.variables);
        hidden.or(self.mapping().map(|mapping| mapping.behind.len())).unwrap_or(self.code_bits())
    }

    /// The bits of a symbol and the symbols of a frame, as a detector sees them. A mapping works on bits.
    pub(crate) fn sections(&self) -> (usize, usize) {
        let bits = if self.mapping.is_some() { 1 } else { self.field().bits() };
        (bits, self.code_bits() / bits)
    }

    pub(crate) fn graph(&self) -> &Graph {
        self.parts.graph.get_or_init(|| self.lifted().map_or(Graph::unchecked(0), Lifted::graph))
    }

    pub(crate) fn field(&self) -> &Field {
        &self.parts.field
    }

    pub(crate) fn info_table(&self) -> &[u32] {
        self.mapping().map_or(&self.parts.info_table, |mapping| &mapping.rows)
    }

    pub(crate) fn rate(&self) -> f64 {
        self.rate
    }
}

/// Takes one frame's bits out of bit-sliced words.
pub(crate) fn unslice(words: &[Sliced], frame: usize, bits: &mut [u8]) {
    for (bit, word) in bits.iter_mut().zip(words) {
        *bit = (word >> frame & 1) as u8;
    }
}

/// The number of frames in a buffer that must hold whole frames of zeros and ones.
pub(crate) fn count_bit_frames(bits: &[u8], frame_len: usize) -> Result<usize> {
    if let Some(bad) = bits.iter().max().filter(|&&largest| largest > 1) {
        return Err(Error::data(format!("bits are one to a byte, 0 or 1, but a byte is {bad}")));
    }
    count_frames(bits.len(), frame_len, "bits")
}

/// The spec or path that the code came from.
impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Code({self})")
    }
}
