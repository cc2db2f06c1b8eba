//! Encodes frames, and tells codewords from other words.

use super::shared::Structure;
use super::{Code, Sliced};
use crate::error::{Error, Result, count_frames};

impl Code {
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
        if !count_bit_frames(bits, self.code_bits()).is_ok_and(|frames| frames == 1) {
            return false;
        }
        if let Some(bit_map) = self.bit_map() {
            return bit_map.explains(&self.mother(), bits);
        }
        let mut values: Vec<_> = (0..self.variables()).map(|row| bits.get(row).copied()).collect();
        self.deduce(&mut values)
    }

    /// How many bits of one frame of an LDPC code must change to make it a codeword, if they are all in one
    /// check only. A decoder overturns any number of those.
    pub(crate) fn loose_distance(&self, bits: &[u8]) -> Option<usize> {
        let shown = match self.bit_map() {
            Some(bit_map) => bit_map.shown(&self.mother(), bits)?,
            None => bits.iter().copied().map(Some).collect(),
        };
        let mut values = shown.clone();
        let symbols = values.chunks_mut(self.field().bits()).zip(self.graph().bits());
        symbols.filter(|(_, checks)| checks.len() == 1).for_each(|(bits, _)| bits.fill(None));
        let differs = |(a, b): &(Option<u8>, Option<u8>)| a.zip(*b).is_some_and(|(a, b)| a != b);
        self.deduce(&mut values).then(|| shown.into_iter().zip(values).filter(differs).count())
    }

    /// Fills in the variables that follow from the others, and tells whether all of them fit.
    pub(super) fn deduce(&self, values: &mut [Option<u8>]) -> bool {
        match &self.shared.structure {
            Structure::Ldpc(_) | Structure::QuasiCyclic(_) => self.graph().deduce(values),
            Structure::Trellis(code) => code.deduce(values),
            Structure::Endless(_) => false,
        }
    }

    pub(crate) fn encode_sliced(&self, info: &[Sliced], codeword: &mut [Sliced]) {
        if let Some(bit_map) = self.bit_map() {
            return bit_map.encode(&self.mother(), info, codeword);
        }
        match (&self.shared.structure, self.qc_matrix()) {
            (Structure::Ldpc(encoder), _) => encoder.encode(self.graph(), info, codeword),
            (Structure::QuasiCyclic(encoder), Some(matrix)) => {
                encoder.encode(matrix, info, codeword)
            }
            (Structure::Trellis(code), _) => code.encode(info, codeword),
            (Structure::QuasiCyclic(_), None) | (Structure::Endless(_), _) => {
                debug_assert!(false, "{self} has no encoder for frames");
            }
        }
    }
}

/// Turns a trellis code's decoded information back into code bits, which the decoder's own decisions
/// on those need not be.
#[derive(Clone)]
pub(crate) struct Reencoder {
    code: Code,
    variables: Vec<Sliced>,
}

impl Reencoder {
    /// Absent for an LDPC code.
    pub fn new(code: &Code) -> Option<Self> {
        let variables = vec![0; code.mother().concatenation()?.variables];
        Some(Self { code: code.clone(), variables })
    }

    /// Replaces one frame's information, at the start of `bits`, by its code bits. It allocates nothing.
    pub fn encode_in_place(&mut self, bits: &mut [u8]) {
        let Structure::Trellis(mother) = &self.code.shared.structure else {
            return debug_assert!(false, "{} is no trellis code", self.code);
        };
        if let Some(bit_map) = self.code.bit_map() {
            return bit_map.encode_in_place(mother, bits, &mut self.variables);
        }
        mother
            .encode_one(mother.info.iter().copied().zip(bits.iter().copied()), &mut self.variables);
        unslice(&self.variables, 0, bits);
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
