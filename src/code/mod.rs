//! Binary LDPC codes: their graphs, constructions and encoders.

pub(crate) mod constructions;
mod cycles;
mod encoder;
mod graph;
mod peg;
mod shrinking;
mod triangle;
mod wiring;

pub(crate) use encoder::Sliced;
pub(crate) use graph::{Graph, MAX_EDGES, MAX_NODES};
pub(crate) use shrinking::Shrinking;

use crate::error::count_frames;
use crate::{Error, Result};
use encoder::Encoder;
use std::fmt;
use std::sync::Arc;

/// A binary LDPC code with its systematic encoder. Clones share their data.
///
/// Parse it from a spec such as `regular:n=4000,dv=3,dc=6` or from the path of an alist file.
#[derive(Clone)]
pub struct Code(Arc<Parts>);

struct Parts {
    name: String,
    graph: Graph,
    encoder: Encoder,
}

impl Code {
    /// The code of `n` bits in which each of `checks` lists the bits, from 0, that sum to zero.
    ///
    /// Checks may be redundant. The layered schedule visits them in the order given.
    pub fn from_checks<C: AsRef<[usize]>>(n: usize, checks: &[C]) -> Result<Self> {
        let name = format!("{} x {n} matrix", checks.len());
        Self::new(name, Graph::new(n, checks)?)
    }

    pub(crate) fn new(name: String, graph: Graph) -> Result<Self> {
        let encoder = Encoder::new(&graph)?;
        if encoder.info_positions().is_empty() {
            return Err(Error::data(
                "the checks fix every bit, so the code carries no information",
            ));
        }
        Ok(Self(Arc::new(Parts { name, graph, encoder })))
    }

    /// The length of a codeword.
    pub fn n(&self) -> usize {
        self.graph().bit_count()
    }

    /// The number of checks, redundant ones included.
    pub fn m(&self) -> usize {
        self.graph().check_count()
    }

    /// The true dimension: information bits in a frame.
    pub fn k(&self) -> usize {
        self.info_table().len()
    }

    /// The number of ones in the parity-check matrix.
    pub fn edges(&self) -> usize {
        self.graph().edge_count()
    }

    /// The edges in the shortest cycle of the Tanner graph, or `None` if it has no cycle.
    pub fn girth(&self) -> Option<usize> {
        cycles::girth(self.graph())
    }

    /// Whether the all-ones word is no codeword, so that BPSK can be decoded with no phase reference.
    pub fn is_asymmetric(&self) -> bool {
        self.graph().checks().any(|check| check.len() % 2 == 1)
    }

    /// The bits of each check, in rising order.
    pub fn checks(&self) -> impl Iterator<Item = Vec<usize>> + '_ {
        self.graph().checks().map(|check| check.iter().map(|&bit| bit as usize).collect())
    }

    /// Where the information bits stand in a codeword, in rising order.
    ///
    /// These are the first `k` positions whenever the matrix allows that.
    pub fn info_positions(&self) -> Vec<usize> {
        self.info_table().iter().map(|&position| position as usize).collect()
    }

    /// Encodes whole frames of `k` bits, one bit a byte, into frames of `n` bits.
    pub fn encode(&self, info: &[u8]) -> Result<Vec<u8>> {
        const GROUP: usize = Sliced::BITS as usize;
        let (n, k) = (self.n(), self.k());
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

    /// Whether `bits` is one frame of `n` zeros and ones that meets every check.
    pub fn is_codeword(&self, bits: &[u8]) -> bool {
        let even = |check: &[u32]| check.iter().fold(0, |sum, &bit| sum ^ bits[bit as usize]) == 0;
        count_bit_frames(bits, self.n()).is_ok_and(|frames| frames == 1)
            && self.graph().checks().all(even)
    }

    pub(crate) fn encode_sliced(&self, info: &[Sliced], codeword: &mut [Sliced]) {
        self.0.encoder.encode(self.graph(), info, codeword);
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.0.graph
    }

    pub(crate) fn info_table(&self) -> &[u32] {
        self.0.encoder.info_positions()
    }

    pub(crate) fn rate(&self) -> f64 {
        self.k() as f64 / self.n() as f64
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
        f.pad(&self.0.name)
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Code({self})")
    }
}
