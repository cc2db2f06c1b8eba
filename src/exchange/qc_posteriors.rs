//! The posteriors of a quasi-cyclic code, as a ring of bytes for each block column.

use super::Plane;
use crate::code::QcMatrix;
use lanefec_kernels::ldpc::intra_frame::{self, BlockColumns};
use lanefec_kernels::{Backend, MAX_WIDTH, plane};

/// A ring of fewer vectors would wait for its own stores.
const LEAST_VECTORS: usize = 3;

#[derive(Clone)]
pub(crate) struct QcLayout {
    pub backend: Backend,
    /// The frames that a ring interleaves, its bytes, and those of its buffer.
    pub frames: usize,
    pub len: usize,
    pub stride: usize,
    /// The shift by which each column stands turned between iterations: that of its last edge.
    pub final_shift: Vec<usize>,
}

impl QcLayout {
    /// The fewest frames that make a ring long enough, and fill four fifths of its vectors.
    pub fn frames_for(backend: Backend, z: usize) -> usize {
        let width = backend.width();
        let fills = |frames: &usize| {
            z * frames >= LEAST_VECTORS * width
                && 5 * z * frames >= 4 * (z * frames).next_multiple_of(width)
        };
        (1..MAX_WIDTH).find(fills).unwrap_or(MAX_WIDTH)
    }

    /// A staircase takes one frame.
    pub fn new(backend: Backend, code: &QcMatrix, frames: usize) -> Self {
        let len = code.z * frames;
        let mut final_shift = vec![0; code.columns];
        code.layers.iter().flatten().for_each(|block| final_shift[block.column] = block.shift);
        Self { backend, frames, len, stride: intra_frame::stride(len), final_shift }
    }

    /// The bytes from one shift on to another.
    pub fn shift_bytes(&self, from: usize, to: usize) -> usize {
        (self.len + to * self.frames - from * self.frames) % self.len
    }
}

pub(crate) struct QcPosteriors {
    code: QcMatrix,
    pub shape: QcLayout,
    bytes: Plane,
    /// Where a staircase's bits for each place in a block start in a frame, and where its rings are.
    steps: Vec<u32>,
    stairs: Vec<u32>,
}

impl QcPosteriors {
    pub fn new(code: &QcMatrix, shape: QcLayout, buffers: usize) -> Self {
        let plain = code.plain_columns();
        Self {
            code: code.clone(),
            bytes: Plane::new(shape.backend, buffers * shape.stride / shape.backend.width()),
            steps: (0..code.z)
                .filter(|_| code.dual_diagonal)
                .map(|place| code.bit(plain, place) as u32)
                .collect(),
            stairs: (plain..code.columns).map(|column| (column * shape.stride) as u32).collect(),
            shape,
        }
    }

    pub fn block_columns(&mut self) -> BlockColumns<'_> {
        BlockColumns { len: self.shape.len, frames: self.shape.frames, bytes: &mut self.bytes }
    }

    /// Replaces a byte of a ring, and returns the old one.
    pub fn replace(&mut self, place: usize, value: i8) -> i8 {
        if place % self.shape.stride < MAX_WIDTH {
            self.bytes[place + self.shape.len] = value;
        }
        std::mem::replace(&mut self.bytes[place], value)
    }

    /// Writes a frame's posteriors. `word` runs on for a vector past its end.
    pub fn load(&mut self, frame: usize, word: &[i8]) {
        let QcLayout { backend, frames, len, stride, ref final_shift } = self.shape;
        let plain = self.code.plain_columns();
        for ((buffer, &final_shift), bits) in
            self.bytes.chunks_mut(stride).zip(&final_shift[..plain]).zip(word.chunks(self.code.z))
        {
            let (early, late) = buffer[..len].split_at_mut(len - final_shift * frames);
            interleave(&bits[final_shift..], frame, frames, early);
            interleave(&bits[..final_shift], frame, frames, late);
        }
        plane::transpose(backend, word, &self.steps, &mut self.bytes, &self.stairs);
    }

    /// Makes the rings ready for the decoder, once frames are loaded.
    pub fn close(&mut self) {
        let backend = self.shape.backend;
        let columns = self.code.columns;
        intra_frame::extend_cyclically(backend, self.block_columns(), columns);
    }

    /// Reads at least the first `bits` of a frame's posteriors. `word` is as for [`Self::load`].
    pub fn unload(&self, frame: usize, bits: usize, word: &mut [i8]) {
        let QcLayout { backend, frames, len, stride, final_shift } = &self.shape;
        let z = self.code.z;
        let plain = self.code.plain_columns();
        let columns = self.bytes.chunks(*stride).zip(&final_shift[..plain]).zip(word.chunks_mut(z));
        for ((buffer, &final_shift), bits) in columns.take(bits.div_ceil(z)) {
            let (early, late) = buffer[..*len].split_at(len - final_shift * frames);
            pick(early, frame, *frames, &mut bits[final_shift..]);
            pick(late, frame, *frames, &mut bits[..final_shift]);
        }
        if bits > plain * z {
            plane::transpose(*backend, &self.bytes, &self.stairs, word, &self.steps);
        }
    }

    pub fn posterior(&self, frame: usize, bit: usize) -> i8 {
        let (column, place) = self.code.locate(bit);
        let shape = &self.shape;
        self.bytes
            [column * shape.stride + shape.shift_bytes(shape.final_shift[column], place) + frame]
    }
}

fn interleave(bits: &[i8], frame: usize, frames: usize, buffer: &mut [i8]) {
    if frames == 1 {
        return buffer.copy_from_slice(bits);
    }
    buffer.chunks_exact_mut(frames).zip(bits).for_each(|(all, &bit)| all[frame] = bit);
}

fn pick(buffer: &[i8], frame: usize, frames: usize, bits: &mut [i8]) {
    if frames == 1 {
        return bits.copy_from_slice(buffer);
    }
    buffer.chunks_exact(frames).zip(bits).for_each(|(all, bit)| *bit = all[frame]);
}
