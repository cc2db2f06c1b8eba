//! Aligned buffers for the kernels.

use bytemuck::{Pod, Zeroable};
use lanefec_kernels::{Backend, decisions, plane};
use std::ops::{Deref, DerefMut};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([i8; 64]);

/// The memory of a *plane*, as [`lanefec_kernels`] defines it, aligned to 64 bytes.
pub(crate) struct Plane {
    lines: Vec<CacheLine>,
    len: usize,
}

impl Plane {
    pub fn new(backend: Backend, rows: usize) -> Self {
        let len = rows * backend.width();
        Self { lines: vec![CacheLine::zeroed(); len.div_ceil(64)], len }
    }
}

impl Deref for Plane {
    type Target = [i8];

    fn deref(&self) -> &[i8] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }
}

impl DerefMut for Plane {
    fn deref_mut(&mut self) -> &mut [i8] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }
}

/// Whole frames on their way into or out of a plane, one in each slot.
pub(crate) struct Staging {
    backend: Backend,
    frames: Plane,
    stride: usize,
}

impl Staging {
    pub fn new(backend: Backend, frame_len: usize) -> Self {
        Self::with_slots(backend, frame_len, backend.width())
    }

    pub fn with_slots(backend: Backend, frame_len: usize, slots: usize) -> Self {
        // An odd number of cache lines, so that the frames do not all compete for one cache set.
        let stride = 64 * (frame_len.div_ceil(64) | 1);
        Self { backend, frames: Plane::new(backend, stride / backend.width() * slots), stride }
    }

    /// The slot's frame, and padding to a multiple of 64.
    pub fn slot(&self, slot: usize) -> &[i8] {
        &self.frames[slot * self.stride..][..self.stride]
    }

    pub fn slot_mut(&mut self, slot: usize) -> &mut [i8] {
        &mut self.frames[slot * self.stride..][..self.stride]
    }

    /// Copies the first slots into `lanes`.
    pub fn insert(&self, lanes: u64, into: &mut [i8]) {
        plane::insert(self.backend, &self.frames, self.stride, lanes, into);
    }

    /// Copies the rows at `positions` of `lanes` into the first slots.
    pub fn extract(&mut self, lanes: u64, positions: &[u32], from: &[i8]) {
        plane::extract(self.backend, from, positions, lanes, &mut self.frames, self.stride);
    }

    /// Copies the hard decisions at `positions` into the first slots, eight lanes to a slot. `ones`
    /// has for each row the lanes that decided on a one.
    pub fn extract_ones(&mut self, positions: &[u32], ones: &[u64]) {
        decisions::to_octets(self.backend, ones, positions, &mut self.frames, self.stride);
    }

    /// Writes one lane's bits, after [`Self::extract_ones`].
    pub fn write_ones(&self, lane: usize, bits: &mut [u8]) {
        decisions::write(self.backend, self.slot(lane / 8), 1 << (lane % 8), bits);
    }

    /// Writes the hard decisions of a slot that holds LLRs.
    pub fn write_signs(&self, slot: usize, bits: &mut [u8]) {
        decisions::write(self.backend, self.slot(slot), 0x80, bits);
    }
}
