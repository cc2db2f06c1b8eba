//! Max-log-MAP for a turbo code's constituent, intra-frame: each lane has a window of one trellis.
//!
//! The constituent is a systematic shift register of 4, 8 or 16 states with 2 to 4 outputs, each of which taps
//! the newest and the oldest bit. Its butterflies and their labels are those of [`turbo`](super::turbo()).
//!
//! ```text
//! beta  = that of the last pass, `warm_up` steps into each window
//! run beta back to the window's start, and hand it to the window before
//! run beta through the window, and keep it
//! alpha = likewise, from `warm_up` steps before each window's end, handed to the window after
//! run alpha through the window; at each step, extrinsic = min (alpha + parity + beta) over the ones
//!                                                       - min (alpha + parity + beta) over the zeros
//! ```
//!
//! So a boundary has the evidence of the warm-up from this pass, and of all beyond it from the pass before.
//! There are [`WINDOWS`] on every back end, which keeps the results the same.
//!
//! Branches and states have unsigned [costs](crate::costs), and every sum saturates at 255 LSB. The best state is
//! made zero every fourth step, at such places that alpha and beta together have risen for three steps at most.

use super::standard_labels::{CCSDS_1, CCSDS_2, CCSDS_3, LTE};
use super::window_edges::{WINDOWS, WindowEdges, WindowRow};
use crate::costs::of_bit;
use crate::lanes::{Bytes, NarrowLanes};
use core::ops::Range;

const NORMALISE_EVERY: usize = 4;

/// The largest LLR of each of so many parity bits. With any prior, a branch then costs less than 256.
///
/// Priors have no limit but a byte's: a lesser one would let a burst of wrong parity bits overrule them.
pub fn parity_limit(parities: usize) -> i8 {
    (127 / parities).min(48) as i8
}

/// A constituent's trellis and its soft input, with a row for each step.
#[derive(Clone, Copy, Debug)]
pub struct WindowPass<'a> {
    /// The label of each butterfly, with the systematic bit on top.
    pub labels: &'a [u8],
    /// The outputs besides the systematic one.
    pub parities: usize,
    /// The steps by which a recursion starts outside its window. They may be more than a window has.
    pub warm_up: usize,
    /// For the systematic bits, the channel's LLRs with the other constituent's extrinsic ones added.
    pub priors: &'a [WindowRow],
    /// The channel's LLRs of each step's parity bits.
    pub parity: &'a [WindowRow],
}

/// A constituent's soft output, in the rows of its input.
#[derive(Debug)]
pub struct WindowOutput<'a> {
    /// The extrinsic LLRs of the systematic bits.
    pub extrinsic: &'a mut [WindowRow],
    /// The posterior LLRs of the parity bits, unless it is empty.
    pub parity: &'a mut [WindowRow],
}

/// Decodes a constituent that starts in state 0.
///
/// # Preconditions
///
/// - There are 2, 4 or 8 labels, and 1 to 3 parities, whose LLRs are within their [limit](parity_limit).
/// - A window has at least 4 steps, and `betas` a row for each state of each.
#[apply(kernel!)]
pub fn turbo_windows<L: NarrowLanes>(
    lanes: L,
    pass: WindowPass<'_>,
    edges: &mut WindowEdges,
    output: WindowOutput<'_>,
    betas: &mut [WindowRow],
) {
    debug_assert!(matches!(pass.labels.len(), 2 | 4 | 8) && (1..=3).contains(&pass.parities));
    debug_assert!(pass.priors.len() >= NORMALISE_EVERY);
    let soft = !output.parity.is_empty();
    // With constant labels, the branch metrics stay in registers.
    let is = |labels: &[u8], parities: usize| {
        pass.labels == labels && pass.parities == parities && !soft
    };
    let general = Recursions { lanes, pass, soft };
    match pass.labels.len() {
        _ if is(&LTE, 1) => general.of(&LTE, 1).run::<8>(edges, output, betas),
        _ if is(&CCSDS_1, 1) => general.of(&CCSDS_1, 1).run::<16>(edges, output, betas),
        _ if is(&CCSDS_2[0], 2) => general.of(&CCSDS_2[0], 2).run::<16>(edges, output, betas),
        _ if is(&CCSDS_2[1], 2) => general.of(&CCSDS_2[1], 2).run::<16>(edges, output, betas),
        _ if is(&CCSDS_3, 3) => general.of(&CCSDS_3, 3).run::<16>(edges, output, betas),
        2 => general.run::<4>(edges, output, betas),
        4 => general.run::<8>(edges, output, betas),
        _ => general.run::<16>(edges, output, betas),
    }
}

/// The costs of one step's branches.
struct Branches<B> {
    /// Of the parity bits alone, by their part of the label.
    parity: [B; 8],
    /// Of all outputs, by the label.
    whole: [B; 16],
}

struct Recursions<'a, L> {
    lanes: L,
    pass: WindowPass<'a>,
    /// Whether the parity bits get posteriors.
    soft: bool,
}

impl<L: NarrowLanes> Recursions<'_, L> {
    /// The same with constants.
    #[inline(always)]
    fn of(mut self, labels: &'static [u8], parities: usize) -> Self {
        (self.pass.labels, self.pass.parities, self.soft) = (labels, parities, false);
        self
    }

    #[inline(always)]
    fn run<const STATES: usize>(
        mut self,
        edges: &mut WindowEdges,
        mut output: WindowOutput,
        betas: &mut [WindowRow],
    ) {
        let steps = self.pass.priors.len();
        self.pass.parity = &self.pass.parity[..steps * self.pass.parities];
        let betas = &mut betas.as_chunks_mut::<STATES>().0[..steps];
        let (laps, partial) = (self.pass.warm_up / steps, self.pass.warm_up % steps);
        let mut states = [[0; WINDOWS]; STATES];
        states.copy_from_slice(&edges.beta[..STATES]);
        for lap in 0..laps + 2 {
            if lap > 0 {
                self.hand_back(&mut states, &edges.end);
            }
            for part in 0..WINDOWS / L::WIDTH {
                self.backward(part, if lap == 0 { partial } else { steps }, &mut states, betas);
            }
        }
        let resumed = partial.checked_sub(1).map_or(&states, |step| &betas[step]);
        edges.beta[..STATES].copy_from_slice(resumed);

        let first_beta = states;
        states.copy_from_slice(&edges.alpha[..STATES]);
        for lap in 0..=laps {
            for part in 0..WINDOWS / L::WIDTH {
                let first = if lap == 0 { steps - partial } else { 0 };
                self.warm_up(part, first..steps, &mut states);
            }
            self.hand_on(&mut states);
        }
        self.add(&states, &first_beta, &mut edges.paths[0]);
        for (first, end) in [(0, steps - partial), (steps - partial, steps)] {
            edges.alpha[..STATES].copy_from_slice(&states);
            for part in 0..WINDOWS / L::WIDTH {
                self.forward(part, first..end, &mut states, betas, &mut output);
            }
        }
        self.add(&states, &betas[steps - 1], &mut edges.paths[1]);
        edges.last_alpha[..STATES].copy_from_slice(&states.map(|costs| costs[WINDOWS - 1] as u8));
    }

    #[inline(always)]
    fn add(&self, alpha: &[WindowRow], beta: &[WindowRow], sums: &mut [WindowRow]) {
        for ((alpha, beta), sums) in alpha.iter().zip(beta).zip(sums) {
            for part in 0..WINDOWS / L::WIDTH {
                store::<L>(
                    self.load(alpha, part).saturating_add_unsigned(self.load(beta, part)),
                    sums,
                    part,
                );
            }
        }
    }

    /// Gives each window's alpha to the next. The first starts in state 0.
    #[inline(always)]
    fn hand_on(&self, alpha: &mut [WindowRow]) {
        for (state, costs) in alpha.iter_mut().enumerate() {
            let mut below = self.lanes.splat(if state == 0 { 0 } else { -1 });
            for row in L::rows_mut(costs) {
                let own = self.lanes.load(row);
                self.lanes.shift_up(own, core::mem::replace(&mut below, own)).store(row);
            }
        }
    }

    /// Gives each window's beta to the one before. The last gets the frame's `end`.
    #[inline(always)]
    fn hand_back(&self, beta: &mut [WindowRow], end: &[u8]) {
        for (costs, &end) in beta.iter_mut().zip(end) {
            let mut above = self.lanes.splat(end as i8);
            for row in L::rows_mut(costs).iter_mut().rev() {
                let own = self.lanes.load(row);
                self.lanes.shift_down(own, core::mem::replace(&mut above, own)).store(row);
            }
        }
    }

    /// Runs beta from step `end` to the start, and keeps it after each step.
    #[inline(always)]
    fn backward<const STATES: usize>(
        &self,
        part: usize,
        end: usize,
        states: &mut [WindowRow; STATES],
        betas: &mut [[WindowRow; STATES]],
    ) {
        let mut beta = self.load_states::<STATES>(part, states);
        let mut branches = self.no_branches();
        for (step, kept) in betas[..end].iter_mut().enumerate().rev() {
            store_states::<L>(&beta, part, kept);
            self.weigh(part, step, &mut branches);
            let old = beta;
            for j in 0..STATES / 2 {
                [beta[j], beta[j + STATES / 2]] =
                    self.butterfly(&branches, j, [old[2 * j], old[2 * j + 1]]);
            }
            if step.is_multiple_of(NORMALISE_EVERY) {
                normalise(&mut beta);
            }
        }
        store_states::<L>(&beta, part, states);
    }

    /// Runs alpha alone.
    #[inline(always)]
    fn warm_up<const STATES: usize>(
        &self,
        part: usize,
        steps: Range<usize>,
        states: &mut [WindowRow; STATES],
    ) {
        let mut alpha = self.load_states::<STATES>(part, states);
        let mut branches = self.no_branches();
        for step in steps {
            self.weigh(part, step, &mut branches);
            self.advance(step, &branches, &mut alpha);
        }
        store_states::<L>(&alpha, part, states);
    }

    /// Runs alpha, and writes the soft output.
    #[inline(always)]
    fn forward<const STATES: usize>(
        &self,
        part: usize,
        steps: Range<usize>,
        states: &mut [WindowRow; STATES],
        betas: &[[WindowRow; STATES]],
        output: &mut WindowOutput,
    ) {
        let (lanes, pass) = (self.lanes, &self.pass);
        let extrinsic = &mut output.extrinsic[..betas.len()];
        let mut alpha = self.load_states::<STATES>(part, states);
        let mut branches = self.no_branches();
        let mut totals = [lanes.splat(-1); 16];
        for step in steps.start..steps.end.min(betas.len()) {
            self.paths_by_label(&alpha, &self.load_states(part, &betas[step]), &mut totals);
            self.weigh(part, step, &mut branches);
            store::<L>(self.systematic_extrinsic(&totals, &branches), &mut extrinsic[step], part);
            if self.soft {
                let rows = &mut output.parity[step * pass.parities..][..pass.parities];
                self.write_parity(part, &totals, &branches, rows);
            }
            self.advance(step, &branches, &mut alpha);
        }
        store_states::<L>(&alpha, part, states);
    }

    #[inline(always)]
    fn no_branches(&self) -> Branches<L::I8> {
        Branches { parity: [self.lanes.splat(0); 8], whole: [self.lanes.splat(0); 16] }
    }

    /// Works out the branch metrics of a step.
    #[inline(always)]
    fn weigh(&self, part: usize, step: usize, Branches { parity, whole }: &mut Branches<L::I8>) {
        let parities = self.pass.parities;
        let llrs = &self.pass.parity[step * parities..][..parities];
        [parity[0], parity[1]] = of_bit(self.lanes, self.load(&llrs[parities - 1], part));
        for bit in 1..3 {
            if bit < parities {
                let [zero, one] = of_bit(self.lanes, self.load(&llrs[parities - 1 - bit], part));
                for label in 0..1 << bit {
                    parity[label + (1 << bit)] = parity[label] + one;
                    parity[label] = parity[label] + zero;
                }
            }
        }
        // Within the parity bits' limit, these sums stay below 256.
        let [zero, one] = of_bit(self.lanes, self.load(&self.pass.priors[step], part));
        for label in 0..1 << parities {
            whole[label & 15] = parity[label & 7] + zero;
            whole[(label + (1 << parities)) & 15] = parity[label & 7] + one;
        }
    }

    /// The label of butterfly `j`, which its straight branches have, and that of its crossed ones.
    #[inline(always)]
    fn labels(&self, j: usize) -> [usize; 2] {
        let straight = usize::from(self.pass.labels[j]);
        [straight & 15, (straight ^ ((2 << self.pass.parities) - 1)) & 15]
    }

    /// Add-compare-select: the two states on one side of butterfly `j`, from those on the other.
    #[inline(always)]
    fn butterfly(&self, branches: &Branches<L::I8>, j: usize, states: [L::I8; 2]) -> [L::I8; 2] {
        let [straight, crossed] = self.labels(j);
        let [straight, crossed] = [branches.whole[straight], branches.whole[crossed]];
        [least_sum(states, [straight, crossed]), least_sum(states, [crossed, straight])]
    }

    #[inline(always)]
    fn advance<const STATES: usize>(
        &self,
        step: usize,
        branches: &Branches<L::I8>,
        alpha: &mut [L::I8; STATES],
    ) {
        let old = *alpha;
        for j in 0..STATES / 2 {
            [alpha[2 * j], alpha[2 * j + 1]] =
                self.butterfly(branches, j, [old[j], old[j + STATES / 2]]);
        }
        if step % NORMALISE_EVERY == NORMALISE_EVERY - 1 {
            normalise(alpha);
        }
    }

    /// For each label in use, the best path through a branch that has it, without that branch's own cost.
    #[inline(always)]
    fn paths_by_label<const STATES: usize>(
        &self,
        alpha: &[L::I8; STATES],
        beta: &[L::I8; STATES],
        totals: &mut [L::I8; 16],
    ) {
        for label in 0..2 << self.pass.parities {
            totals[label & 15] = self.lanes.splat(-1);
        }
        for j in 0..STATES / 2 {
            let [straight, crossed] = self.labels(j);
            let (before, even, odd) =
                ([alpha[j], alpha[j + STATES / 2]], beta[2 * j], beta[2 * j + 1]);
            totals[straight] = totals[straight].min_unsigned(least_sum(before, [even, odd]));
            totals[crossed] = totals[crossed].min_unsigned(least_sum(before, [odd, even]));
        }
    }

    #[inline(always)]
    fn systematic_extrinsic(&self, totals: &[L::I8; 16], branches: &Branches<L::I8>) -> L::I8 {
        let patterns = 1 << self.pass.parities;
        let mut best = [self.lanes.splat(-1); 2];
        for label in 0..patterns {
            for (bit, best) in best.iter_mut().enumerate() {
                let path = totals[(bit * patterns + label) & 15];
                *best = best.min_unsigned(path.saturating_add_unsigned(branches.parity[label & 7]));
            }
        }
        difference(self.lanes, best)
    }

    /// Writes the posteriors of a step's parity bits.
    #[inline(always)]
    fn write_parity(
        &self,
        part: usize,
        totals: &[L::I8; 16],
        branches: &Branches<L::I8>,
        rows: &mut [WindowRow],
    ) {
        for (bit, row) in rows.iter_mut().rev().enumerate() {
            let mut best = [self.lanes.splat(-1); 2];
            for label in 0..2 << self.pass.parities {
                let path = totals[label & 15].saturating_add_unsigned(branches.whole[label & 15]);
                best[label >> bit & 1] = best[label >> bit & 1].min_unsigned(path);
            }
            store::<L>(difference(self.lanes, best), row, part);
        }
    }

    #[inline(always)]
    fn load(&self, row: &WindowRow, part: usize) -> L::I8 {
        self.lanes.load(&L::rows(row)[part])
    }

    #[inline(always)]
    fn load_states<const STATES: usize>(&self, part: usize, rows: &[WindowRow]) -> [L::I8; STATES] {
        let mut costs = [self.lanes.splat(0); STATES];
        for (cost, row) in costs.iter_mut().zip(rows) {
            *cost = self.load(row, part);
        }
        costs
    }
}

/// Stores one of the vectors that make up a row.
#[inline(always)]
fn store<L: NarrowLanes>(vector: L::I8, row: &mut WindowRow, part: usize) {
    vector.store(&mut L::rows_mut(row)[part]);
}

#[inline(always)]
fn store_states<L: NarrowLanes>(costs: &[L::I8], part: usize, rows: &mut [WindowRow]) {
    for (&cost, row) in costs.iter().zip(rows) {
        store::<L>(cost, row, part);
    }
}

/// `min(a[0] + b[0], a[1] + b[1])`.
#[inline(always)]
fn least_sum<B: Bytes>(a: [B; 2], b: [B; 2]) -> B {
    a[0].saturating_add_unsigned(b[0]).min_unsigned(a[1].saturating_add_unsigned(b[1]))
}

/// The LLR of a bit, saturated, given the costs of a zero and of a one.
#[inline(always)]
fn difference<L: NarrowLanes>(lanes: L, [zero, one]: [L::I8; 2]) -> L::I8 {
    let top = lanes.splat(i8::MIN);
    (one ^ top).saturating_sub(zero ^ top)
}

/// Makes the least cost zero.
#[inline(always)]
fn normalise<B: Bytes, const STATES: usize>(costs: &mut [B; STATES]) {
    let mut least = [costs[0], costs[1]];
    for pair in costs[2..].as_chunks::<2>().0 {
        least = [least[0].min_unsigned(pair[0]), least[1].min_unsigned(pair[1])];
    }
    let least = least[0].min_unsigned(least[1]);
    for cost in costs {
        *cost = *cost - least;
    }
}
