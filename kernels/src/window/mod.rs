//! Detection on a factor graph whose factors span a sliding window of symbols: one flooding pass,
//! inter-frame.
//!
//! Factor `k` is a branch [`metric`](crate::metric) over symbols `k - memory` to `k`; at the
//! frame's start the window is shorter. Its message to each symbol marginalises the others by max*,
//! either over every hypothesis or in the reduced form.

mod full;
mod reduced;
mod scores;

use crate::lanes::Lanes;
use crate::metric::{Constants, MAX_MEMORY, Metric};
use crate::symbol_graph::{Messages, SymbolGraph};
use crate::symbols::{FramePlanes, Symbols};

pub use reduced::MAX_SUMMED;

/// The planes and settings of one pass.
#[derive(Debug)]
pub struct WindowPass<'a> {
    /// The samples and the LLRs.
    pub frames: FramePlanes<'a>,
    /// The branch metric.
    pub metric: &'a Constants,
    /// The earlier symbols in a window. Each symbol joins `memory + 1` factors.
    pub memory: usize,
    /// What the factors sent in the last pass.
    pub messages: Messages<'a>,
}

/// The rows of scratch space for [`full()`], with symbols of `order` labels.
pub fn full_scratch_rows(order: usize, memory: usize) -> usize {
    2 * full::scratch_len(order, memory)
}

/// The rows of scratch space for [`reduced()`], with symbols of `order` labels.
pub fn reduced_scratch_rows(order: usize, memory: usize) -> usize {
    6 * reduced::scratch_len(order, memory)
}

/// Runs one pass in which each message sums over every hypothesis of its window.
///
/// # Preconditions
///
/// - The window's `memory + 1` symbols hold at most 13 bits, so that a path metric fits 16 bits.
/// - The samples and the metric are within the ranges that their types state.
#[apply(kernel!)]
pub fn full<L: Lanes>(lanes: L, pass: WindowPass<'_>, scratch: &mut [i8]) {
    debug_assert!((pass.memory + 1) * pass.frames.constellation.bits() <= 13);
    let mut graph =
        SymbolGraph::begin(Symbols::new(lanes, pass.frames), pass.messages, pass.memory + 1);
    full::run(
        &mut graph,
        &Metric::new(lanes, pass.metric),
        pass.memory,
        bytemuck::cast_slice_mut(scratch),
    );
    graph.finish();
}

/// Runs one pass in which each message sums over only the `summed` least reliable other symbols,
/// with the rest at their means.
///
/// # Preconditions
///
/// - `summed` is at most [`MAX_SUMMED`], and the memory at most [`MAX_MEMORY`].
/// - The metric is not the linear one.
/// - The samples and the metric are within the ranges that their types state.
#[apply(kernel!)]
pub fn reduced<L: Lanes>(lanes: L, pass: WindowPass<'_>, summed: usize, scratch: &mut [i8]) {
    debug_assert!(summed <= MAX_SUMMED && pass.memory <= MAX_MEMORY);
    let mut graph =
        SymbolGraph::begin(Symbols::new(lanes, pass.frames), pass.messages, pass.memory + 1);
    let metric = Metric::new(lanes, pass.metric);
    let scratch = bytemuck::cast_slice_mut(scratch);
    if graph.symbols.order() == 2 {
        reduced::run::<L, true>(&mut graph, &metric, pass.memory, summed, scratch);
    } else {
        reduced::run::<L, false>(&mut graph, &metric, pass.memory, summed, scratch);
    }
    graph.finish();
}
