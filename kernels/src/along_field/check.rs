//! The check-node update, forward-backward over all the edges or, for W-EMS, over the weakest.
//!
//! Both convolve some *inputs*, each time leaving one out. The scratch space holds them, their
//! prefixes, their suffixes and the outputs, and then all the messages into a check of W-EMS,
//! as they are translated and as they came.

use super::edges::Edges;
use super::field::Field;
use crate::Run;
use crate::ems::{CEILING, ConfigurationSet, Cut, Cuts};
use crate::lanes::{Bytes, Lanes};

/// In place of an edge's margin, which is at most 127: this plus its rank among the weak edges.
const RANKED: u8 = 128;

pub(super) fn scratch_messages(degree: usize) -> usize {
    Slots { count: degree }.end() + 2 * degree
}

/// Where the messages of a pass over `count` inputs are in the scratch space. The inputs come first.
#[derive(Clone, Copy)]
struct Slots {
    count: usize,
}

impl Slots {
    /// The convolution of the inputs up to this one.
    #[inline(always)]
    fn prefix(self, input: usize) -> usize {
        if input == 0 { input } else { self.count + input }
    }

    /// The convolution of the inputs from this one.
    #[inline(always)]
    fn suffix(self, input: usize) -> usize {
        if input + 1 == self.count { input } else { 2 * self.count + input }
    }

    /// The convolution of all the other inputs.
    #[inline(always)]
    fn output(self, input: usize) -> usize {
        match input {
            0 => self.suffix(1),
            _ if input + 1 == self.count => self.prefix(input - 1),
            _ => 3 * self.count + input,
        }
    }

    #[inline(always)]
    fn spare(self) -> usize {
        4 * self.count
    }

    #[inline(always)]
    fn end(self) -> usize {
        self.spare() + 1
    }
}

pub(super) struct CheckNode<'a, L: Lanes, const GROUPS: usize> {
    pub field: Field<L, GROUPS>,
    pub edges: Edges<'a, L, GROUPS>,
    pub scratch: &'a mut [L::Row],
    /// For each edge of W-EMS, its best value and its *margin*: the cost of the next best.
    pub bests: &'a mut [[u8; 2]],
}

impl<L: Lanes, const GROUPS: usize> CheckNode<'_, L, GROUPS> {
    const ROWS: usize = Field::<L, GROUPS>::ROWS;

    #[inline(always)]
    pub fn update_all(&mut self, runs: &[Run], search: ConfigurationSet) {
        let mut first = 0;
        for run in runs {
            let degree = run.degree as usize;
            for _ in 0..run.edges / run.degree {
                match search.on_degree(degree) {
                    _ if degree == 1 => self.force_zero(first),
                    ConfigurationSet::Truncated(cuts) => self.update(cuts, first, degree),
                    ConfigurationSet::Weakest(weak) => self.update_weakest(weak, first, degree),
                }
                first += degree;
            }
        }
    }

    /// A check with one edge says that its symbol is zero.
    #[inline(always)]
    fn force_zero(&mut self, edge: usize) {
        let (field, lanes) = (self.field, self.field.lanes);
        let output = field.at_mut(self.scratch, 0);
        for (row, cost) in output.iter_mut().enumerate() {
            let is_zero = field.values(row).equals(lanes.splat(0));
            lanes.splat(0).select(is_zero, lanes.splat(CEILING as i8)).store(cost);
        }
        self.edges.send(edge, output, 0);
    }

    /// Updates the check whose edges start at `first`, with `3 (degree - 2)` convolutions.
    #[inline(always)]
    fn update(&mut self, cuts: Cuts, first: usize, degree: usize) {
        let (field, slots) = (self.field, Slots { count: degree });
        let (inputs, spare) = self.scratch.split_at_mut(degree * Self::ROWS);
        self.edges.receive(first, inputs, spare);
        if cuts.branch != Cut::Nothing {
            for input in inputs.chunks_exact_mut(Self::ROWS) {
                field.truncate(cuts.branch, input);
            }
        }
        self.leave_each_out(slots, cuts);
        for position in 0..degree {
            self.edges.send(first + position, field.at(self.scratch, slots.output(position)), 0);
        }
    }

    /// Computes the outputs of at least two inputs. The forward and the backward recursion take
    /// turns, so that neither waits for its last result.
    #[inline(always)]
    fn leave_each_out(&mut self, slots: Slots, cuts: Cuts) {
        let (field, last) = (self.field, slots.count - 1);
        for turn in 2..2 * last {
            let (ahead, behind) = (turn / 2, last - turn / 2);
            let (terms, out) = if turn % 2 == 0 {
                ([slots.prefix(ahead - 1), ahead], slots.prefix(ahead))
            } else {
                ([slots.suffix(behind + 1), behind], slots.suffix(behind))
            };
            field.convolve(self.scratch, terms, out);
            if cuts.state != Cut::Nothing {
                field.truncate(cuts.state, field.at_mut(self.scratch, out));
            }
        }
        for input in 1..last {
            let terms = [slots.prefix(input - 1), slots.suffix(input + 1)];
            field.convolve(self.scratch, terms, slots.output(input));
        }
    }

    /// Updates a check of more edges than `weak`. The inputs are the weak edges by rank, and then
    /// the *rest*: for each value, its least cost among the others.
    #[inline(always)]
    fn update_weakest(&mut self, weak: usize, first: usize, degree: usize) {
        let (field, slots) = (self.field, Slots { count: weak + 1 });
        let syndrome = self.receive_translated(slots, first, degree);
        self.sort_into_inputs(slots, degree);
        self.leave_each_out(slots, Cuts::NONE);
        field.convolve(self.scratch, [slots.output(weak), weak], slots.spare());
        for (edge, &[best, margin]) in (first..).zip(&self.bests[..degree]) {
            let rank = margin.checked_sub(RANKED);
            let output = rank.map_or(slots.spare(), |rank| slots.output(rank.into()));
            self.edges.send(edge, field.at(self.scratch, output), syndrome ^ best);
        }
    }

    /// Takes in each edge's message, moved so that its best value is 0. Returns the sum of those.
    #[inline(always)]
    fn receive_translated(&mut self, slots: Slots, first: usize, degree: usize) -> u8 {
        let (field, lanes) = (self.field, self.field.lanes);
        let (messages, inputs) =
            self.scratch[slots.end() * Self::ROWS..].split_at_mut(degree * Self::ROWS);
        self.edges.receive(first, &mut inputs[..degree * Self::ROWS], messages);
        let mut syndrome = 0;
        for (position, found) in self.bests[..degree].iter_mut().enumerate() {
            let input = field.at(inputs, position);
            let best = first_zero(lanes, input);
            let mut margin = lanes.splat(-1);
            for (row, out) in field.at_mut(messages, position).iter_mut().enumerate() {
                let cost = field.pick(input, field.values(row) ^ lanes.splat(best as i8));
                let is_best = field.values(row).equals(lanes.splat(0));
                margin = margin.min_unsigned(cost | lanes.splat(-1).keep(is_best));
                cost.store(out);
            }
            *found = [best, field.first_lane(field.least_lane(margin))];
            syndrome ^= best;
        }
        syndrome
    }

    /// Ranks the weak edges from the least margin, of equals the first, and fills the inputs.
    #[inline(always)]
    fn sort_into_inputs(&mut self, slots: Slots, degree: usize) {
        let (field, lanes, weak) = (self.field, self.field.lanes, slots.count - 1);
        let bests = &mut self.bests[..degree];
        for rank in 0..weak {
            let keys = bests.iter().zip(0..).map(|(best, at)| u32::from(best[1]) << 24 | at);
            let weakest = keys.min().unwrap_or(0) & 0xff_ffff;
            bests[weakest as usize][1] = RANKED + rank as u8;
        }
        let (inputs, messages) = self.scratch.split_at_mut(slots.end() * Self::ROWS);
        for cost in &mut inputs[..slots.count * Self::ROWS] {
            lanes.splat(-1).store(cost);
        }
        for (position, &[_, margin]) in bests.iter().enumerate() {
            let rank = usize::from(margin.wrapping_sub(RANKED)).min(weak);
            let input = field.at_mut(inputs, rank);
            for (least, cost) in input.iter_mut().zip(field.at(messages, position)) {
                lanes.load(least).min_unsigned(lanes.load(cost)).store(least);
            }
        }
    }
}

/// The lowest value whose cost is zero.
#[inline(always)]
fn first_zero<L: Lanes>(lanes: L, costs: &[L::Row]) -> u8 {
    let mut first = 0;
    for (row, costs) in costs.iter().enumerate().rev() {
        let zeros = lanes.set(lanes.load(costs).equals(lanes.splat(0)));
        first = if zeros == 0 { first } else { row * L::WIDTH + zeros.trailing_zeros() as usize };
    }
    first as u8
}
