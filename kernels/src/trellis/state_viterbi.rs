//! The Viterbi algorithm for one frame of a code of rate 1/n, with the lanes along the states.
//!
//! It has the arithmetic of [`register_viterbi`](super::register_viterbi()), ties and saturation included, and
//! so finds the same path. Here the path metrics are unsigned, with the best near zero.
//!
//! A state's bits say where its metric is: the oldest pick the vector, and the others the lane. So a butterfly takes
//! the same lane of two vectors. Its two results differ in the newest bit, and zipping them moves that bit into the
//! lane's number. A zip stays within a group of 16 lanes, so with two groups every fifth step transposes the groups
//! instead. The bit that picks the group thus grows older by a step at a time, and its age is the *phase*.
//!
//! A register of fewer than 6 bits is lengthened by newer ones that no output taps, which only repeats its metrics.

use super::register_viterbi::NORMALISE_EVERY;
use crate::lanes::{Bytes, NARROW_WIDTH, NarrowLanes};
use crate::{Backend, MAX_LLR};

const LEAST_MEMORY: usize = 6;
const MAX_STATES: usize = 256;
const PHASES: usize = 5;
/// The bytes of branch metrics that are made at a time. They are those of whole periods of renormalisation.
const CHUNK: usize = 64;

/// The bytes by which the LLRs, the branch metrics and the outputs run on beyond a frame.
pub const STATE_SLACK: usize = 2 * CHUNK;

/// What a branch gives the decoded frame, as LLRs.
#[derive(Clone, Copy, Debug, Default)]
struct Branch {
    /// The last of them are the outputs.
    outputs: [i8; 4],
    input: i8,
}

/// A code, laid out for one back end.
#[derive(Clone, Debug)]
pub struct StateTables {
    memory: usize,
    outputs: usize,
    /// For each output and each lane of a vector of branch metrics: which LLR it takes, and whether as a zero.
    picks: [[[i8; NARROW_WIDTH]; 2]; 4],
    /// The largest of each branch metric of a chunk. Those that will be renormalised have no limit yet.
    limits: [i8; CHUNK],
    /// For each phase and entering bit, the label of the branch from each position.
    labels: [[[i8; MAX_STATES]; 2]; PHASES],
    branches: [Branch; 2 * MAX_STATES],
}

impl StateTables {
    /// For a register of 2 to 8 bits with 2 to 4 outputs. `branch` gives the label and the input for the register's
    /// bits and the entering one, the newest lowest.
    pub fn new(
        backend: Backend,
        memory: usize,
        outputs: usize,
        branch: impl Fn(usize) -> (usize, bool),
    ) -> Self {
        use core::array::from_fn;
        let llr = |is_one: bool| if is_one { -MAX_LLR } else { MAX_LLR };
        let unused = LEAST_MEMORY.saturating_sub(memory);
        let width = backend.narrowed().width();
        let pick = |output: usize| {
            let is_zero = |lane: usize| lane >> (outputs - 1).saturating_sub(output) & 1 == 0;
            [
                from_fn(|lane| ((lane >> outputs) * outputs + output) as i8 & 15),
                from_fn(|lane| -i8::from(is_zero(lane))),
            ]
        };
        let label = |phase, bit, position| {
            branch((state_at(width, phase, position) << 1 | bit) >> unused).0 as i8
        };
        Self {
            memory,
            outputs,
            picks: from_fn(pick),
            limits: from_fn(|at| if (at >> outputs) % NORMALISE_EVERY == 0 { -1 } else { i8::MAX }),
            labels: from_fn(|phase| from_fn(|bit| from_fn(|position| label(phase, bit, position)))),
            branches: from_fn(branch).map(|(label, input)| Branch {
                outputs: from_fn(|place| llr(label >> (3 - place) & 1 == 1)),
                input: llr(input),
            }),
        }
    }

    /// The words of survivor decisions that so many steps need.
    pub fn history_len(&self, steps: usize) -> usize {
        steps * self.states() / 16
    }

    fn states(&self) -> usize {
        1 << self.memory.max(LEAST_MEMORY)
    }
}

/// The state whose metric is at a position, counted through the vectors.
#[inline(always)]
fn state_at(width: usize, phase: usize, position: usize) -> usize {
    if width == 16 {
        return position;
    }
    let (lane, group) = (position & 15, position >> 4 & 1);
    let younger = lane & ((1 << phase) - 1);
    position & !31 | (lane ^ younger) << 1 | group << phase | younger
}

/// One frame on its way through the decoder.
#[derive(Debug)]
pub struct StatePass<'a> {
    /// Whether the frame starts and ends in state 0, and not anywhere.
    pub terminated: bool,
    /// The LLR of each output of each step, with zero for those that are punctured.
    pub llrs: &'a [i8],
    /// Scratch space for each label of each step.
    pub costs: &'a mut [i8],
    /// Scratch space of [`StateTables::history_len`].
    pub history: &'a mut [u32],
    /// Gets the decided outputs as LLRs, after 4 bytes that are scratch space.
    pub outputs: &'a mut [i8],
    /// Gets the decided input of each step as an LLR.
    pub inputs: &'a mut [i8],
}

/// Finds the maximum-likelihood path.
///
/// # Preconditions
///
/// - The tables are for this back end.
/// - The LLRs, costs and outputs have [`STATE_SLACK`] bytes more than the steps need.
#[apply(kernel!)]
pub fn state_viterbi<L: NarrowLanes>(lanes: L, tables: &StateTables, pass: StatePass<'_>) {
    branch_metrics(lanes, tables, pass.llrs, pass.costs);
    match (tables.states(), L::WIDTH) {
        (64, 32) => decode::<L, 2>(lanes, tables, pass),
        (64, _) | (128, 32) => decode::<L, 4>(lanes, tables, pass),
        (128, _) | (_, 32) => decode::<L, 8>(lanes, tables, pass),
        _ => decode::<L, 16>(lanes, tables, pass),
    }
}

/// For each step and label, the sum of the magnitudes of the LLRs that it contradicts.
#[inline(always)]
fn branch_metrics<L: NarrowLanes>(lanes: L, tables: &StateTables, llrs: &[i8], costs: &mut [i8]) {
    let zero = lanes.splat(0);
    let mut first = 0;
    for chunk in costs.as_chunks_mut::<CHUNK>().0 {
        for (costs, limits) in L::rows_mut(chunk).iter_mut().zip(L::rows(&tables.limits)) {
            let Some(llrs) = llrs[first..].first_chunk() else { return };
            let mut sum = zero;
            for [picks, flips] in &tables.picks[..tables.outputs] {
                let flips = lanes.load(&L::rows(flips)[0]);
                let llr = lanes.load(&L::rows(picks)[0]).look_up(llrs);
                sum = sum.saturating_add_unsigned((llr ^ flips).saturating_sub(flips).max(zero));
            }
            sum.min_unsigned(lanes.load(limits)).store(costs);
            first += (L::WIDTH >> tables.outputs) * tables.outputs;
        }
    }
}

/// For a trellis whose states fill so many vectors.
#[inline(always)]
fn decode<L: NarrowLanes, const VECTORS: usize>(
    lanes: L,
    tables: &StateTables,
    mut pass: StatePass,
) {
    let steps = pass.inputs.len();
    let unused = LEAST_MEMORY.saturating_sub(tables.memory);
    let mut ends = [0u8; MAX_STATES];
    if pass.terminated {
        for (position, metric) in ends[..VECTORS * L::WIDTH].iter_mut().enumerate() {
            *metric = u8::MAX * u8::from(state_at(L::WIDTH, 0, position) >> unused != 0);
        }
    }
    let rows = &mut L::rows_mut(bytemuck::cast_slice_mut(&mut ends))[..VECTORS];
    let mut paths = PathMetrics::<L, VECTORS>::new(lanes, tables, rows);
    paths.run(pass.costs, &mut pass.history.as_chunks_mut().0[..steps]);
    for (metrics, row) in paths.metrics.iter().zip(rows) {
        metrics.store(row);
    }
    let state = |position: usize| state_at(L::WIDTH, steps % PHASES, position);
    let best = |&position: &usize| (ends[position], state(position));
    let last = if pass.terminated { None } else { (0..tables.states()).min_by_key(best) };
    let last = last.unwrap_or(0);
    trace_back::<L, VECTORS>(tables, &mut pass, last, state(last) >> unused);
}

/// The path metrics, and their recursion.
struct PathMetrics<'a, L: NarrowLanes, const VECTORS: usize> {
    lanes: L,
    tables: &'a StateTables,
    metrics: [L::I8; VECTORS],
    phase: usize,
    /// The least metric of each lane.
    least: L::I8,
}

impl<'a, L: NarrowLanes, const VECTORS: usize> PathMetrics<'a, L, VECTORS> {
    #[inline(always)]
    fn new(lanes: L, tables: &'a StateTables, rows: &[L::Row]) -> Self {
        let mut metrics = [lanes.splat(0); VECTORS];
        for (metrics, row) in metrics.iter_mut().zip(rows) {
            *metrics = lanes.load(row);
        }
        Self { lanes, tables, metrics, phase: 0, least: lanes.splat(0) }
    }

    #[inline(always)]
    fn run(&mut self, costs: &[i8], history: &mut [[u32; VECTORS]]) {
        let stride = 1 << self.tables.outputs;
        for (step, decisions) in history.iter_mut().enumerate() {
            let Some(costs) = costs[step * stride..].first_chunk() else { return };
            if step.is_multiple_of(NORMALISE_EVERY) {
                let largest = self.lanes.splat(i8::MAX);
                let rise = self.lanes.spread_least(self.least.min_unsigned(largest));
                for metrics in &mut self.metrics {
                    *metrics = *metrics - rise;
                }
                self.step(costs, Some(rise + largest), decisions);
            } else {
                self.step(costs, None, decisions);
            }
        }
    }

    /// Add-compare-select. A decision's bit is set where the state with the oldest bit zero survives, as it does a tie.
    #[inline(always)]
    fn step(&mut self, costs: &[i8; 16], limit: Option<L::I8>, decisions: &mut [u32; VECTORS]) {
        let (lanes, old) = (self.lanes, self.metrics);
        self.least = lanes.splat(-1);
        for vector in 0..VECTORS / 2 {
            let mut new = [self.least; 2];
            for (bit, new) in new.iter_mut().enumerate() {
                let labels = L::rows(&self.tables.labels[self.phase][bit]);
                let mut sums = [*new; 2];
                for (sum, from) in sums.iter_mut().zip([vector, vector + VECTORS / 2]) {
                    let mut cost = lanes.load(&labels[from]).look_up(costs);
                    if let Some(limit) = limit {
                        cost = cost.min_unsigned(limit);
                    }
                    *sum = old[from].saturating_add_unsigned(cost);
                }
                *new = sums[0].min_unsigned(sums[1]);
                decisions[2 * vector + bit] = lanes.set(new.equals(sums[0])) as u32;
                self.least = self.least.min_unsigned(*new);
            }
            [self.metrics[2 * vector], self.metrics[2 * vector + 1]] =
                if transposes::<L>(self.phase) {
                    lanes.transpose_groups(new)
                } else {
                    [new[0].zip_low(new[1]), new[0].zip_high(new[1])]
                };
        }
        self.phase = if self.phase >= PHASES - 1 { 0 } else { self.phase + 1 };
    }
}

/// Whether a step in this phase ends by transposing the groups, and not by a zip.
#[inline(always)]
fn transposes<L: NarrowLanes>(phase: usize) -> bool {
    L::WIDTH > 16 && phase >= PHASES - 1
}

/// The traceback from a `state` and its `position`, which also re-encodes the path.
#[inline(always)]
fn trace_back<L: NarrowLanes, const VECTORS: usize>(
    tables: &StateTables,
    pass: &mut StatePass,
    position: usize,
    mut state: usize,
) {
    let steps = pass.inputs.len();
    let history = &pass.history.as_chunks::<VECTORS>().0[..steps];
    let (mut vector, mut group, mut lane) =
        (position / L::WIDTH, position % L::WIDTH / 16, position % 16);
    let (mut phase, mut end) = (steps % PHASES, steps * tables.outputs);
    let oldest = 1 << tables.memory;
    for (decisions, input) in history.iter().zip(&mut *pass.inputs).rev() {
        phase = phase.checked_sub(1).unwrap_or(PHASES - 1);
        let newest;
        if transposes::<L>(phase) {
            (newest, group) = (group, vector & 1);
        } else {
            (newest, lane) = (lane & 1, (lane >> 1) + 8 * (vector & 1));
        }
        let ones = !decisions[(vector & !1 | newest) % VECTORS] >> (16 * group);
        let bit = (ones >> lane & 1) as usize;
        vector = bit * (VECTORS / 2) + vector % VECTORS / 2;
        let bits = state | bit * oldest;
        let branch = &tables.branches[bits % (2 * MAX_STATES)];
        pass.outputs[end..end + 4].copy_from_slice(&branch.outputs);
        (*input, state, end) = (branch.input, bits >> 1, end - tables.outputs);
    }
}
