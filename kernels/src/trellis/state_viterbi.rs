//! The Viterbi algorithm for one frame of a code of rate 1/n, with the lanes along the states.
//!
//! It has the arithmetic of [`register_viterbi`](super::register_viterbi()), ties and saturation included, and
//! so finds the same path. Here the path metrics are unsigned, with the best near zero. Waiting for the best metric
//! is a quarter of the time, but to subtract it any later would cost errors on LLRs at full scale.
//!
//! A state's bits say where its metric is: the oldest pick the vector, and the others the lane. So a butterfly takes
//! the same lane of two vectors. Its two results differ in the newest bit, and zipping them moves that bit into the
//! lane's number. A zip stays within a group of 16 lanes, so with two groups every fifth step transposes the groups
//! instead. The bit that picks the group thus grows older by a step at a time, and its age is the *phase*.
//!
//! A register of fewer than 6 bits is lengthened by newer ones that no output taps, which only repeats its metrics.

use super::register_viterbi::NORMALISE_EVERY;
use crate::Backend;
use crate::lanes::{Bytes, NARROW_WIDTH, NarrowLanes};

const LEAST_MEMORY: usize = 6;
const MAX_STATES: usize = 256;
const PHASES: usize = 5;
/// The bytes of branch metrics that are made at a time. They are those of whole periods of renormalisation.
const CHUNK: usize = 64;

/// The bytes by which the LLRs and the branch metrics run on beyond what a frame needs.
pub const STATE_SLACK: usize = 2 * CHUNK;

type Pattern = [i8; NARROW_WIDTH];

/// What the loops depend on, and are faster for knowing as constants.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Shape {
    outputs: usize,
    /// Whether the opposite branches of each butterfly have the same label.
    is_symmetric: bool,
}

impl Shape {
    const USUAL: Self = Self { outputs: 2, is_symmetric: true };
}

/// A code, laid out for one back end.
#[derive(Clone, Debug)]
pub struct StateTables {
    memory: usize,
    shape: Shape,
    /// For each output and each lane of a vector of branch metrics: which LLR it takes, and whether as a zero.
    picks: [[Pattern; 2]; 4],
    /// The largest of each branch metric of a chunk. Those that will be renormalised have no limit yet.
    limits: [i8; CHUNK],
    /// For each phase and entering bit, the label of the branch from each position. They go on past the last phase,
    /// for a period that starts there.
    labels: [[[i8; MAX_STATES]; 2]; PHASES + NORMALISE_EVERY - 1],
}

impl StateTables {
    /// For a register of 2 to 8 bits with 2 to 4 outputs. `label` gives the outputs for the register's bits and the
    /// entering one, the newest lowest.
    pub fn new(
        backend: Backend,
        memory: usize,
        outputs: usize,
        label: impl Fn(usize) -> usize,
    ) -> Self {
        use core::array::from_fn;
        let unused = LEAST_MEMORY.saturating_sub(memory);
        let width = backend.narrowed().width();
        let pick = |output: usize| {
            let is_zero = |lane: usize| lane >> (outputs - 1).saturating_sub(output) & 1 == 0;
            [
                from_fn(|lane| ((lane >> outputs) * outputs + output) as i8 & 15),
                from_fn(|lane| -i8::from(is_zero(lane))),
            ]
        };
        let is_symmetric = unused == 0 && label(1 << memory | 1) == label(0);
        let label = |phase, bit, position| {
            label((state_at(width, phase % PHASES, position) << 1 | bit) >> unused) as i8
        };
        Self {
            memory,
            shape: Shape { outputs, is_symmetric },
            picks: from_fn(pick),
            limits: from_fn(|at| {
                if (at >> outputs).is_multiple_of(NORMALISE_EVERY) { -1 } else { i8::MAX }
            }),
            labels: from_fn(|phase| from_fn(|bit| from_fn(|position| label(phase, bit, position)))),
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
    /// Gets each bit of the first state, oldest first, and then the bit that entered in each step.
    pub path: &'a mut [i8],
}

/// Finds the maximum-likelihood path.
///
/// # Preconditions
///
/// - The tables are for this back end.
/// - The LLRs and costs have [`STATE_SLACK`] bytes more than the steps need.
#[apply(kernel!)]
pub fn state_viterbi<L: NarrowLanes>(lanes: L, tables: &StateTables, pass: StatePass<'_>) {
    let shape = tables.shape;
    match (tables.states(), L::WIDTH) {
        (64, 32) if shape == Shape::USUAL => decode::<L, 2>(lanes, tables, Shape::USUAL, pass),
        (64, 32) => decode::<L, 2>(lanes, tables, shape, pass),
        (64, _) | (128, 32) => decode::<L, 4>(lanes, tables, shape, pass),
        (128, _) | (_, 32) => decode::<L, 8>(lanes, tables, shape, pass),
        _ => decode::<L, 16>(lanes, tables, shape, pass),
    }
}

/// For each step and label, the sum of the magnitudes of the LLRs that it contradicts.
#[inline(always)]
fn branch_metrics<L: NarrowLanes>(
    lanes: L,
    tables: &StateTables,
    outputs: usize,
    llrs: &[i8],
    costs: &mut [i8],
) {
    let zero = lanes.splat(0);
    let mut first = 0;
    for chunk in costs.as_chunks_mut::<CHUNK>().0 {
        for (costs, limits) in L::rows_mut(chunk).iter_mut().zip(L::rows(&tables.limits)) {
            let Some(llrs) = llrs[first..].first_chunk() else { return };
            let mut sum = zero;
            for [picks, flips] in &tables.picks[..outputs] {
                let flips = lanes.load(&L::rows(flips)[0]);
                let llr = lanes.load(&L::rows(picks)[0]).look_up(llrs);
                sum = sum.saturating_add_unsigned((llr ^ flips).saturating_sub(flips).max(zero));
            }
            sum.min_unsigned(lanes.load(limits)).store(costs);
            first += (L::WIDTH >> outputs) * outputs;
        }
    }
}

/// For a trellis whose states fill so many vectors.
#[inline(always)]
fn decode<L: NarrowLanes, const VECTORS: usize>(
    lanes: L,
    tables: &StateTables,
    shape: Shape,
    pass: StatePass,
) {
    branch_metrics(lanes, tables, shape.outputs, pass.llrs, pass.costs);
    let steps = pass.path.len() - tables.memory;
    let unused = LEAST_MEMORY.saturating_sub(tables.memory);
    let mut ends = [0u8; MAX_STATES];
    if pass.terminated {
        for (position, metric) in ends[..VECTORS * L::WIDTH].iter_mut().enumerate() {
            *metric = u8::MAX * u8::from(state_at(L::WIDTH, 0, position) >> unused != 0);
        }
    }
    let rows = &mut L::rows_mut(bytemuck::cast_slice_mut(&mut ends))[..VECTORS];
    let history = &mut pass.history.as_chunks_mut().0[..steps];
    let mut paths = PathMetrics::<L, VECTORS>::new(lanes, tables, shape, rows);
    paths.run(pass.costs, history);
    for (metrics, row) in paths.metrics.iter().zip(rows) {
        metrics.store(row);
    }
    let state = |position: usize| state_at(L::WIDTH, steps % PHASES, position);
    let best = |&position: &usize| (ends[position], state(position));
    let last = if pass.terminated { None } else { (0..tables.states()).min_by_key(best) };
    let last = last.unwrap_or(0);
    let (path, ending) = pass.path.split_at_mut(steps);
    for (age, bit) in ending.iter_mut().rev().enumerate() {
        *bit = (state(last) >> (unused + age) & 1) as i8;
    }
    trace_back::<L, VECTORS>(last, history, path);
}

/// The path metrics, and their recursion.
struct PathMetrics<'a, L: NarrowLanes, const VECTORS: usize> {
    lanes: L,
    tables: &'a StateTables,
    shape: Shape,
    metrics: [L::I8; VECTORS],
    /// The least metric of each lane.
    least: L::I8,
}

impl<'a, L: NarrowLanes, const VECTORS: usize> PathMetrics<'a, L, VECTORS> {
    #[inline(always)]
    fn new(lanes: L, tables: &'a StateTables, shape: Shape, rows: &[L::Row]) -> Self {
        let mut metrics = [lanes.splat(0); VECTORS];
        for (metrics, row) in metrics.iter_mut().zip(rows) {
            *metrics = lanes.load(row);
        }
        Self { lanes, tables, shape, metrics, least: lanes.splat(0) }
    }

    #[inline(always)]
    fn run(&mut self, mut costs: &[i8], history: &mut [[u32; VECTORS]]) {
        let (periods, rest) = history.as_chunks_mut::<NORMALISE_EVERY>();
        let stride = 4 << (self.shape.outputs - 2).min(2);
        let mut phase = 0;
        for decisions in periods {
            self.period(phase, &costs[..CHUNK], stride, decisions);
            costs = &costs[NORMALISE_EVERY * stride..];
            phase = phase.checked_sub(PHASES - NORMALISE_EVERY).unwrap_or(NORMALISE_EVERY);
        }
        self.period(phase, &costs[..CHUNK], stride, rest);
    }

    /// The steps from one renormalisation to the next, or fewer. Their branch metrics are `stride` apart.
    #[inline(always)]
    fn period(
        &mut self,
        phase: usize,
        costs: &[i8],
        stride: usize,
        history: &mut [[u32; VECTORS]],
    ) {
        let Some((first, later)) = history.split_first_mut() else { return };
        let (phase, stride) = (phase.min(PHASES - 1), stride.min(16));
        let costs = |step: usize| &costs[step * stride..][..16].as_chunks().0[0];
        let rise = self.lanes.spread_least(self.least.min_unsigned(self.lanes.splat(i8::MAX)));
        for metrics in &mut self.metrics {
            *metrics = *metrics - rise;
        }
        self.step(phase, costs(0), Some(rise + self.lanes.splat(i8::MAX)), first);
        for (step, decisions) in (1..).zip(later) {
            self.step(phase + step, costs(step), None, decisions);
        }
    }

    /// The metrics of the branches on which `bit` enters, from a vector and from its partner.
    #[inline(always)]
    fn costs(
        &self,
        phase: usize,
        bit: usize,
        vector: usize,
        by_label: &[i8; 16],
        limit: Option<L::I8>,
    ) -> [L::I8; 2] {
        let labels = L::rows(&self.tables.labels[phase][bit]);
        let first = self.lanes.load(&labels[vector]).look_up(by_label);
        let second = self.lanes.load(&labels[vector + VECTORS / 2]).look_up(by_label);
        let Some(limit) = limit else { return [first, second] };
        [first.min_unsigned(limit), second.min_unsigned(limit)]
    }

    /// Add-compare-select. A decision's bit is set if the survivor's oldest is zero, as it is in a tie.
    #[inline(always)]
    fn step(
        &mut self,
        phase: usize,
        costs: &[i8; 16],
        limit: Option<L::I8>,
        decisions: &mut [u32; VECTORS],
    ) {
        let (lanes, old) = (self.lanes, self.metrics);
        let mut zeros = [0; VECTORS];
        let mut least = lanes.splat(-1);
        for vector in 0..VECTORS / 2 {
            let states = [old[vector], old[vector + VECTORS / 2]];
            let zero = self.costs(phase, 0, vector, costs, limit);
            let is_mirrored = self.shape == Shape::USUAL;
            let one = if is_mirrored {
                [zero[1], zero[0]]
            } else {
                self.costs(phase, 1, vector, costs, limit)
            };
            let mut new = states;
            for (bit, (new, costs)) in new.iter_mut().zip([zero, one]).enumerate() {
                let sums = [
                    states[0].saturating_add_unsigned(costs[0]),
                    states[1].saturating_add_unsigned(costs[1]),
                ];
                *new = sums[0].min_unsigned(sums[1]);
                zeros[2 * vector + bit] = lanes.set(new.equals(sums[0])) as u32;
                least = least.min_unsigned(*new);
            }
            [self.metrics[2 * vector], self.metrics[2 * vector + 1]] = if transposes::<L>(phase) {
                lanes.transpose_groups(new)
            } else {
                [new[0].zip_low(new[1]), new[0].zip_high(new[1])]
            };
        }
        (*decisions, self.least) = (zeros, least);
    }
}

/// Whether a step in this phase ends by transposing the groups, and not by a zip.
#[inline(always)]
fn transposes<L: NarrowLanes>(phase: usize) -> bool {
    L::WIDTH > 16 && phase == PHASES - 1
}

/// The traceback, from the `last` position. It gives the bit that left the register in each step.
#[inline(always)]
fn trace_back<L: NarrowLanes, const VECTORS: usize>(
    last: usize,
    history: &[[u32; VECTORS]],
    path: &mut [i8],
) {
    let mut position =
        Position { vector: last / L::WIDTH, group: last % L::WIDTH / 16, lane: last % 16 };
    let ((cycles, rest), (bits, last_bits)) =
        (history.as_chunks::<PHASES>(), path.as_chunks_mut::<PHASES>());
    for (phase, (decisions, bit)) in rest.iter().zip(last_bits).enumerate().rev() {
        *bit = position.retreat::<L, VECTORS>(phase, decisions);
    }
    for (decisions, bits) in cycles.iter().zip(bits).rev() {
        for phase in (0..PHASES).rev() {
            bits[phase] = position.retreat::<L, VECTORS>(phase, &decisions[phase]);
        }
    }
}

/// Where a state's metric is. The parts are kept apart, since only the vector waits for the last decision.
struct Position {
    vector: usize,
    group: usize,
    lane: usize,
}

impl Position {
    /// Moves to the survivor's state a step earlier, and returns its oldest bit.
    #[inline(always)]
    fn retreat<L: NarrowLanes, const VECTORS: usize>(
        &mut self,
        phase: usize,
        zeros: &[u32; VECTORS],
    ) -> i8 {
        let Self { vector, group, lane } = *self;
        let pair = (vector % VECTORS) & !1;
        let ones = !(u64::from(zeros[pair]) | u64::from(zeros[pair + 1]) << 32);
        // The shift by what is known early comes first.
        let bit = if transposes::<L>(phase) {
            self.group = vector & 1;
            ones >> (32 * group + lane) >> (16 * (vector & 1))
        } else {
            self.lane = lane / 2 + 8 * (vector & 1);
            ones >> (32 * (lane & 1) + 16 * group + lane / 2) >> (8 * (vector & 1))
        };
        self.vector = (bit as usize & 1) * (VECTORS / 2) + pair / 2;
        bit as i8 & 1
    }
}
