//! The posterior LLRs of the intra-frame decoder: a buffer for each block column of a quasi-cyclic
//! code.

use super::Plane;
use crate::code::QcMatrix;
use lanefec_kernels::ldpc::intra_frame::{self, BlockColumns};
use lanefec_kernels::{Backend, MAX_WIDTH, plane};

/// The fewest vectors of a column. With fewer, the decoder would wait for its own stores.
const LEAST_VECTORS: usize = 3;

/// The sizes and shifts of the block columns in memory.
#[derive(Clone)]
pub(crate) struct QcLayout {
    pub backend: Backend,
    /// The frames that a column interleaves, byte by byte.
    pub frames: usize,
    /// The bytes of a column.
    pub len: usize,
    /// The bytes of its buffer.
    pub stride: usize,
    /// The cyclic shift at which each column is stored between iterations: that of its last edge.
    pub final_shift: Vec<usize>,
}

impl QcLayout {
    /// The fewest frames that make a column long enough, and fill four fifths of its vectors.
    pub fn frames_for(backend: Backend, z: usize) -> usize {
        let width = backend.width();
        let fills = |frames: &usize| {
            z * frames >= LEAST_VECTORS * width
                && 5 * z * frames >= 4 * (z * frames).next_multiple_of(width)
        };
        (1..MAX_WIDTH).find(fills).unwrap_or(MAX_WIDTH)
    }

    /// Lays out so many frames, which for a dual-diagonal code must be one.
    pub fn new(backend: Backend, code: &QcMatrix, frames: usize) -> Self {
        debug_assert!(frames == 1 || !code.dual_diagonal);
        let len = code.z * frames;
        let mut final_shift = vec![0; code.columns];
        code.layers.iter().flatten().for_each(|block| final_shift[block.column] = block.shift);
        Self { backend, frames, len, stride: intra_frame::stride(len), final_shift }
    }

    /// The offset of cyclic shift `to` in a column that is stored at shift `from`.
    pub fn shift_bytes(&self, from: usize, to: usize) -> usize {
        (self.len + to * self.frames - from * self.frames) % self.len
    }
}

pub(crate) struct QcPosteriors {
    code: QcMatrix,
    pub shape: QcLayout,
    bytes: Plane,
    /// For each row of a circulant, where its dual-diagonal parity bits start in a frame. They are
    /// numbered across the columns, and so are transposed on their way in and out.
    parity_in_frame: Vec<u32>,
    /// The offset of the buffer of each dual-diagonal column.
    parity_buffers: Vec<u32>,
}

impl QcPosteriors {
    pub fn new(code: &QcMatrix, shape: QcLayout, buffers: usize) -> Self {
        let plain = code.plain_columns();
        Self {
            code: code.clone(),
            bytes: Plane::new(shape.backend, buffers * shape.stride / shape.backend.width()),
            parity_in_frame: (0..code.z)
                .filter(|_| code.dual_diagonal)
                .map(|offset| code.bit(plain, offset) as u32)
                .collect(),
            parity_buffers: (plain..code.columns)
                .map(|column| (column * shape.stride) as u32)
                .collect(),
            shape,
        }
    }

    /// For one frame of a code without circulants: all its bits are one column, which is never shifted.
    pub fn one_column(backend: Backend, bits: usize) -> Self {
        let z = bits.next_multiple_of(MAX_WIDTH);
        let code = QcMatrix { z, columns: 1, layers: Vec::new(), dual_diagonal: false };
        Self::new(&code, QcLayout::new(backend, &code, 1), 1)
    }

    /// The posteriors of a store of [one column](Self::one_column).
    pub fn in_order(&mut self, bits: usize) -> &mut [i8] {
        &mut self.bytes[..bits]
    }

    pub fn block_columns(&mut self) -> BlockColumns<'_> {
        BlockColumns { len: self.shape.len, frames: self.shape.frames, bytes: &mut self.bytes }
    }

    /// Replaces a byte of a column, and its copy in the cyclic extension. Returns the old value.
    pub fn replace(&mut self, offset: usize, value: i8) -> i8 {
        if offset % self.shape.stride < MAX_WIDTH {
            self.bytes[offset + self.shape.len] = value;
        }
        std::mem::replace(&mut self.bytes[offset], value)
    }

    /// Writes a frame's posteriors. `llrs` runs on for a vector past its end.
    pub fn load(&mut self, frame: usize, llrs: &[i8]) {
        let QcLayout { backend, frames, len, stride, ref final_shift } = self.shape;
        let plain = self.code.plain_columns();
        for ((buffer, &final_shift), bits) in
            self.bytes.chunks_mut(stride).zip(&final_shift[..plain]).zip(llrs.chunks(self.code.z))
        {
            let (early, late) = buffer[..len].split_at_mut(len - final_shift * frames);
            interleave(&bits[final_shift..], frame, frames, early);
            interleave(&bits[..final_shift], frame, frames, late);
        }
        plane::transpose(
            backend,
            llrs,
            &self.parity_in_frame,
            &mut self.bytes,
            &self.parity_buffers,
        );
    }

    /// Extends the columns cyclically, as the decoder needs once frames are loaded.
    pub fn close(&mut self) {
        let backend = self.shape.backend;
        let columns = self.code.columns;
        intra_frame::extend_cyclically(backend, self.block_columns(), columns);
    }

    /// Reads at least the first `bits` of a frame's posteriors. `llrs` is as for [`Self::load`].
    pub fn unload(&self, frame: usize, bits: usize, llrs: &mut [i8]) {
        let QcLayout { backend, frames, len, stride, final_shift } = &self.shape;
        let z = self.code.z;
        let plain = self.code.plain_columns();
        let columns = self.bytes.chunks(*stride).zip(&final_shift[..plain]).zip(llrs.chunks_mut(z));
        for ((buffer, &final_shift), bits) in columns.take(bits.div_ceil(z)) {
            let (early, late) = buffer[..*len].split_at(len - final_shift * frames);
            pick(early, frame, *frames, &mut bits[final_shift..]);
            pick(late, frame, *frames, &mut bits[..final_shift]);
        }
        if bits > plain * z {
            plane::transpose(
                *backend,
                &self.bytes,
                &self.parity_buffers,
                llrs,
                &self.parity_in_frame,
            );
        }
    }

    pub fn posterior(&self, frame: usize, bit: usize) -> i8 {
        let (column, offset) = self.code.locate(bit);
        let shape = &self.shape;
        self.bytes
            [column * shape.stride + shape.shift_bytes(shape.final_shift[column], offset) + frame]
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
