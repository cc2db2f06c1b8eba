//! The forward-backward and Viterbi algorithms, on any trellis and with any metric.
//!
//! The branch from state `s` with input `x` has the number `s * inputs + x`.

use super::semiring::{MinSum, Semiring};

pub(crate) struct Trellis {
    states: usize,
    inputs: usize,
    /// The state after each branch.
    next: Vec<usize>,
    /// The cost of each state before the first section, and after the last.
    pub ends: [Vec<f64>; 2],
    /// The backward weights of the states before each section, and after the last.
    futures: Vec<f64>,
    past: [Vec<f64>; 2],
}

impl Trellis {
    /// With both ends free.
    pub fn new(inputs: usize, next: Vec<usize>, sections: usize) -> Self {
        let states = next.len() / inputs;
        let [ends, past] = [(); 2].map(|()| [vec![0.; states], vec![0.; states]]);
        Self { states, inputs, next, ends, futures: vec![0.; states * (sections + 1)], past }
    }

    fn sections(&self) -> usize {
        self.futures.len() / self.states - 1
    }

    /// The additions, multiplications and comparisons of one recursion, if a branch's weight takes one.
    pub fn operations(&self) -> u64 {
        (self.sections() * (3 * self.next.len() + 2 * self.states)) as u64
    }

    /// `weight` is given a section, a branch and its input.
    fn backward<S: Semiring>(&mut self, weight: &impl Fn(usize, usize, usize) -> f64) {
        let states = self.states;
        let sections = self.sections();
        for (future, &cost) in self.futures[sections * states..].iter_mut().zip(&self.ends[1]) {
            *future = S::from_cost(cost);
        }
        for section in (0..sections).rev() {
            let (before, after) = self.futures[section * states..].split_at_mut(states);
            for (state, (sum, next)) in
                before.iter_mut().zip(self.next.chunks(self.inputs)).enumerate()
            {
                let onward = |(input, &next): (usize, &usize)| {
                    S::multiply(weight(section, state * self.inputs + input, input), after[next])
                };
                *sum = next.iter().enumerate().map(onward).fold(S::ZERO, S::add);
            }
            S::normalise(before);
        }
    }

    /// Shows `visit` each section, branch and input, with the weight of all the paths through that
    /// branch but without the branch's own.
    pub fn forward_backward<S: Semiring>(
        &mut self,
        weight: impl Fn(usize, usize, usize) -> f64,
        mut visit: impl FnMut(usize, usize, usize, f64),
    ) {
        self.backward::<S>(&weight);
        let [before, after] = &mut self.past;
        before.iter_mut().zip(&self.ends[0]).for_each(|(past, &cost)| *past = S::from_cost(cost));
        for (section, future) in self.futures.chunks(self.states).skip(1).enumerate() {
            after.fill(S::ZERO);
            for (state, (&past, next)) in
                before.iter().zip(self.next.chunks(self.inputs)).enumerate()
            {
                for (input, &next) in next.iter().enumerate() {
                    let branch = state * self.inputs + input;
                    visit(section, branch, input, S::multiply(past, future[next]));
                    after[next] =
                        S::add(after[next], S::multiply(past, weight(section, branch, input)));
                }
            }
            S::normalise(after);
            std::mem::swap(before, after);
        }
    }

    /// Shows `visit` each section with the branch and the input of the cheapest path. The recursion
    /// runs from the end, so that the path is read off in order.
    pub fn viterbi(
        &mut self,
        cost: impl Fn(usize, usize, usize) -> f64,
        mut visit: impl FnMut(usize, usize, usize),
    ) {
        self.backward::<MinSum>(&cost);
        let mut state = cheapest(self.states, |state| self.ends[0][state] + self.futures[state]);
        for (section, future) in self.futures.chunks(self.states).skip(1).enumerate() {
            let first = state * self.inputs;
            let onward = |input: usize| {
                cost(section, first + input, input) + future[self.next[first + input]]
            };
            let input = cheapest(self.inputs, onward);
            visit(section, first + input, input);
            state = self.next[first + input];
        }
    }
}

/// The first of `count` choices that has the least cost.
pub(super) fn cheapest(count: usize, cost: impl Fn(usize) -> f64) -> usize {
    (0..count)
        .map(|choice| (cost(choice), choice))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |best| best.1)
}
