//! The intra-frame layered decoder of a quasi-cyclic LDPC code, in 8 bits.

use super::buffer_schedule::{BufferSchedule, LayerGroup};
use crate::code::QcMatrix;
use crate::exchange::{Decode, Plane, Prefetch, QcLayout, QcLlrs, QcPosteriors};
use lanefec_kernels::Backend;
use lanefec_kernels::ldpc::CheckNodeRule;
use lanefec_kernels::ldpc::intra_frame::{self, QcIteration};
use std::ops::Range;
use std::sync::Arc;

/// The schedule of an iteration, which the threads' decoders share.
pub(crate) struct QcTables {
    code: QcMatrix,
    layout: QcLayout,
    first_check: Option<FirstCheck>,
    /// The other layers.
    main: LayerGroup,
    buffers: usize,
}

pub(crate) struct QcLayered {
    backend: Backend,
    rule: CheckNodeRule,
    tables: Arc<QcTables>,
    check_to_bit: Plane,
    scratch: Vec<u64>,
}

/// The first layer of a dual-diagonal code. Its first check lacks the code's last bit, which the
/// circulant would give it. So while the layer runs, that bit's posterior is replaced by that of a
/// certain zero.
struct FirstCheck {
    layer: LayerGroup,
    /// The offset of that bit before the layer.
    before: usize,
    /// Its offset after the layer.
    after: usize,
}

impl QcTables {
    /// For so many frames at a time.
    pub fn new(backend: Backend, code: &QcMatrix, frames: usize) -> Self {
        let layout = QcLayout::new(backend, code, frames);
        let mut schedule = BufferSchedule::new(code, &layout);
        let last = code.columns - 1;
        let first_check = code.dual_diagonal.then(|| {
            let before = schedule.offset(last) + code.z - 1;
            let layer = schedule.group(&code.layers[..1]);
            FirstCheck { layer, before, after: schedule.offset(last) }
        });
        let main = schedule.group(&code.layers[code.dual_diagonal.into()..]);
        let buffers = schedule.buffers;
        Self { code: code.clone(), layout, first_check, main, buffers }
    }

    pub fn frames(&self) -> usize {
        self.layout.frames
    }

    /// A store with the buffers that the schedule needs.
    pub fn store(&self) -> QcPosteriors {
        QcPosteriors::new(&self.code, self.layout.clone(), self.buffers)
    }
}

impl QcLayered {
    pub fn new(tables: Arc<QcTables>, rule: CheckNodeRule) -> Self {
        let backend = tables.layout.backend;
        let vectors = tables.layout.len.div_ceil(backend.width());
        let check_to_bit = Plane::new(backend, vectors * tables.code.blocks());
        Self { backend, rule, tables, check_to_bit, scratch: vec![0; vectors] }
    }

    /// Runs one iteration over all the layers.
    pub fn sweep(&mut self, fresh: u64, store: &mut QcPosteriors, prefetch: &mut Range<usize>) {
        let (own, others) =
            self.check_to_bit.split_at_mut(self.tables.main.offsets.len() * self.backend.width());
        let mut run = |group: &LayerGroup, store: &mut QcPosteriors, check_to_bit| {
            let iteration =
                QcIteration { fresh, check_to_bit, scratch: &mut self.scratch, prefetch };
            intra_frame::layered(
                self.backend,
                group.for_kernels(),
                self.rule,
                store.block_columns(),
                iteration,
            );
        };
        if let Some(FirstCheck { layer, before, after }) = &self.tables.first_check {
            let saved = store.replace(*before, i8::MAX);
            run(layer, store, others);
            store.replace(*after, saved);
        }
        run(&self.tables.main, store, own);
    }

    /// The frames of `alive` whose hard decisions are a codeword, with no bit left undecided.
    pub fn codewords(&self, mut alive: u64, store: &mut QcPosteriors) -> u64 {
        if let Some(FirstCheck { layer, before, .. }) = &self.tables.first_check {
            let saved = store.replace(*before, i8::MAX);
            alive = intra_frame::satisfied_frames(
                self.backend,
                layer.for_kernels(),
                store.block_columns(),
                alive,
            );
            store.replace(*before, saved);
        }
        let columns = store.shape.final_shift.len();
        match intra_frame::satisfied_frames(
            self.backend,
            self.tables.main.for_kernels(),
            store.block_columns(),
            alive,
        ) {
            0 => 0,
            alive => intra_frame::decided(self.backend, store.block_columns(), columns, alive),
        }
    }
}

impl Decode<QcLlrs> for QcLayered {
    fn iterate(&mut self, fresh: u64, beliefs: &mut QcLlrs) {
        let Prefetch { output, input } = &mut beliefs.prefetch;
        self.sweep(
            fresh,
            &mut beliefs.store,
            if output.start < output.end { output } else { input },
        );
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut QcLlrs) -> u64 {
        let codewords = self.codewords(candidates, &mut beliefs.store);
        beliefs.consistent(codewords)
    }
}
