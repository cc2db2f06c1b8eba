//! Moves one frame's LLRs between the order of its code bits and planes with a window of it in each lane.

use super::Context;
use crate::exchange::{Beliefs, ByteBeliefs, Plane, QcLlrs};
use crate::modem::Link;
use lanefec_kernels::{Backend, first_lanes, plane};
use std::ops::Range;

pub(super) struct WindowedLlrs {
    backend: Backend,
    link: Link,
    rows: Vec<u32>,
    /// Whether the decoder works from the detector's own LLRs, and not from revised posteriors.
    needs_intrinsic: bool,
    /// The LLRs of all the frame's symbols, on their way in and on their way out. Those of pilots are
    /// whatever the first line was filled with. Between frames they are free for other uses.
    pub lines: [Vec<i8>; 2],
}

impl WindowedLlrs {
    /// For so many windows of so many `rows`, a multiple of 16.
    pub fn new(context: &Context, windows: usize, rows: usize) -> Self {
        Self {
            backend: context.backend,
            link: context.link.clone(),
            needs_intrinsic: context.decoder.works_on_symbols() || !context.link.code().is_ldpc(),
            rows: (0..rows as u32).collect(),
            lines: [(); 2].map(|()| vec![0; windows * rows]),
        }
    }

    pub fn insert<'a>(&mut self, llrs: &[i8], planes: impl IntoIterator<Item = &'a mut Plane>) {
        let (backend, rows) = (self.backend, self.rows.len());
        for (line, bits) in spans(&self.link) {
            self.lines[0][line..][..bits.len()].copy_from_slice(&llrs[bits]);
        }
        for (plane, line) in planes.into_iter().zip(self.lines[0].chunks(rows * backend.width())) {
            plane::insert(backend, line, rows, first_lanes(backend.width()), plane);
        }
    }

    pub fn extract<'a>(&mut self, planes: impl IntoIterator<Item = &'a Plane>, llrs: &mut [i8]) {
        let (backend, rows) = (self.backend, self.rows.len());
        for (plane, line) in
            planes.into_iter().zip(self.lines[1].chunks_mut(rows * backend.width()))
        {
            plane::extract(backend, plane, &self.rows, first_lanes(backend.width()), line, rows);
        }
        for (line, bits) in spans(&self.link) {
            llrs[bits.clone()].copy_from_slice(&self.lines[1][line..][..bits.len()]);
        }
    }

    /// After a pass that revised the posteriors, gives the store the detector's own LLRs if it needs them: to
    /// decode over GF(q) or on a trellis, or to check a short code's word by. Posteriors would bear out any word.
    pub fn hand_over<'a>(
        &mut self,
        intrinsic: impl IntoIterator<Item = &'a Plane>,
        beliefs: &mut QcLlrs,
    ) {
        if self.needs_intrinsic || beliefs.llr_input().keeps() {
            self.extract(intrinsic, beliefs.llr_input().staging.slot_mut(0));
            if self.needs_intrinsic { beliefs.commit(1) } else { beliefs.llr_input().keep(1) }
        }
    }
}

/// Each run of code bits, and its offset among the bits of all the frame's symbols.
fn spans(link: &Link) -> impl Iterator<Item = (usize, Range<usize>)> {
    let bits = link.constellation().bits_per_symbol();
    let end = link.code().code_bits();
    link.symbol_map().runs.iter().map(move |run| {
        let first = run.in_codeword * bits;
        (run.in_frame.start * bits, first..end.min(first + run.in_frame.len() * bits))
    })
}
