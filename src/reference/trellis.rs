//! The forward-backward and Viterbi algorithms, on any trellis and with any metric.
//!
//! The branch from state `s` with input `x` has the number `s * inputs + x`.

use super::semiring::{MinSum, Semiring};

pub(crate) struct Trellis {
    states: usize,
    inputs: usize,
    /// The state after each branch.
    next: Vec<usize>,
    /// The cost of each state before the first section.
    pub start_costs: Vec<f64>,
    /// The cost of each state after the last section.
    pub end_costs: Vec<f64>,
    /// Beta of the states before each section, and after the last.
    betas: Vec<f64>,
    /// Alpha of the states before the present section, and after it.
    alpha: [Vec<f64>; 2],
}

impl Trellis {
    /// A trellis that may start and end in any state.
    pub fn new(inputs: usize, next: Vec<usize>, sections: usize) -> Self {
        let states = next.len() / inputs;
        let zeros = || vec![0.; states];
        Self {
            states,
            inputs,
            next,
            start_costs: zeros(),
            end_costs: zeros(),
            betas: vec![0.; states * (sections + 1)],
            alpha: [zeros(), zeros()],
        }
    }

    fn sections(&self) -> usize {
        self.betas.len() / self.states - 1
    }

    /// The additions, multiplications and comparisons of one recursion, if a branch metric takes
    /// one.
    pub fn operations(&self) -> u64 {
        (self.sections() * (3 * self.next.len() + 2 * self.states)) as u64
    }

    /// The backward recursion. `branch_metric` is given a section, a branch and its input.
    fn backward<S: Semiring>(&mut self, branch_metric: &impl Fn(usize, usize, usize) -> f64) {
        let states = self.states;
        let sections = self.sections();
        for (beta, &cost) in self.betas[sections * states..].iter_mut().zip(&self.end_costs) {
            *beta = S::from_cost(cost);
        }
        for section in (0..sections).rev() {
            let (before, after) = self.betas[section * states..].split_at_mut(states);
            for (state, (sum, next)) in
                before.iter_mut().zip(self.next.chunks(self.inputs)).enumerate()
            {
                let onward = |(input, &next): (usize, &usize)| {
                    S::multiply(
                        branch_metric(section, state * self.inputs + input, input),
                        after[next],
                    )
                };
                *sum = next.iter().enumerate().map(onward).fold(S::ZERO, S::add);
            }
            S::normalise(before);
        }
    }

    /// The BCJR algorithm. It shows `visit` each section, branch and input, with alpha times beta:
    /// the weight of all the paths through that branch, without the branch's own metric.
    pub fn forward_backward<S: Semiring>(
        &mut self,
        branch_metric: impl Fn(usize, usize, usize) -> f64,
        mut visit: impl FnMut(usize, usize, usize, f64),
    ) {
        self.backward::<S>(&branch_metric);
        let [before, after] = &mut self.alpha;
        before
            .iter_mut()
            .zip(&self.start_costs)
            .for_each(|(alpha, &cost)| *alpha = S::from_cost(cost));
        for (section, beta) in self.betas.chunks(self.states).skip(1).enumerate() {
            after.fill(S::ZERO);
            for (state, (&alpha, next)) in
                before.iter().zip(self.next.chunks(self.inputs)).enumerate()
            {
                for (input, &next) in next.iter().enumerate() {
                    let branch = state * self.inputs + input;
                    visit(section, branch, input, S::multiply(alpha, beta[next]));
                    after[next] = S::add(
                        after[next],
                        S::multiply(alpha, branch_metric(section, branch, input)),
                    );
                }
            }
            S::normalise(after);
            std::mem::swap(before, after);
        }
    }

    /// The Viterbi algorithm. It shows `visit` each section with the branch and the input of the
    /// cheapest path. The recursion runs from the end, so that the path is read off in order.
    pub fn viterbi(
        &mut self,
        cost: impl Fn(usize, usize, usize) -> f64,
        mut visit: impl FnMut(usize, usize, usize),
    ) {
        self.backward::<MinSum>(&cost);
        let mut state = cheapest(self.states, |state| self.start_costs[state] + self.betas[state]);
        for (section, beta) in self.betas.chunks(self.states).skip(1).enumerate() {
            let first = state * self.inputs;
            let onward =
                |input: usize| cost(section, first + input, input) + beta[self.next[first + input]];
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
