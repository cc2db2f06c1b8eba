//! The max-log-MAP (BCJR) equaliser, on costs.
//!
//! With `gamma` a branch's cost, `P` a symbol's prior, and `s'` the state after `s` and `x`:
//!
//! ```text
//! beta(s)      = min over x of     gamma(s, x) + P(x) + beta'(s')
//! alpha'(s')   = min over s, x of  alpha(s) + gamma(s, x) + P(x)
//! intrinsic(x) = min over s of     alpha(s) + gamma(s, x) + beta'(s')
//! ```
//!
//! The prior is left out of the result, and never subtracted from a sum that may have saturated.

use super::{BitTrellis, IsiPass, Response, Workspace, normalise};
use crate::lanes::{Bytes, Lanes};

/// Replaces the intrinsic messages. `history` has a row for each state of each section.
///
/// # Preconditions
///
/// - The response is as its type states, and with LLRs a symbol is one bit.
#[apply(kernel!)]
pub fn max_log_map<L: Lanes>(lanes: L, pass: IsiPass<'_>, history: &mut [i8], scratch: &mut [i8]) {
    pass.assert_valid();
    // With one bit a section, the loops are so short that they must unroll.
    match (pass.bits, pass.response.states()) {
        (1, 2) => run(lanes, pass.of_shape(1, 2), history, scratch),
        (1, 4) => run(lanes, pass.of_shape(1, 4), history, scratch),
        (1, 8) => run(lanes, pass.of_shape(1, 8), history, scratch),
        (4, 8) => run(lanes, pass.of_shape(4, 8), history, scratch),
        (bits, 2) => run(lanes, pass.of_shape(bits, 2), history, scratch),
        _ => run(lanes, pass, history, scratch),
    }
}

impl IsiPass<'_> {
    /// This pass, with its sizes as constants that the compiler can see.
    #[inline(always)]
    fn of_shape(self, bits: usize, states: usize) -> Self {
        let level_of = &self.response.level_of[..2 * states];
        Self { bits, response: Response { level_of, ..self.response }, ..self }
    }
}

#[inline(always)]
fn run<L: Lanes>(lanes: L, pass: IsiPass<'_>, history: &mut [i8], scratch: &mut [i8]) {
    let Workspace { mut trellis, mut exchange, prior, own, states } =
        Workspace::new(lanes, pass, scratch);
    let count = states.len();
    let betas = L::rows_mut(history);
    betas[(trellis.sections() - 1) * count..].fill(bytemuck::Zeroable::zeroed());
    for section in (1..trellis.sections()).rev() {
        let (earlier, later) = betas[(section - 1) * count..].split_at_mut(count);
        trellis.backward(section, exchange.prior(section, prior), &later[..count], earlier);
    }
    for (section, beta) in betas.chunks_exact(count).enumerate() {
        let len = trellis.forward(section, states, &mut ());
        trellis.project(len, exchange.prior(section, prior), states, &mut ());
        trellis.project(len, beta, own, &mut ());
        exchange.emit(section, own);
    }
}

impl<L: Lanes> BitTrellis<'_, L> {
    /// The backward recursion: from beta after a section to beta before it.
    #[inline(always)]
    fn backward(
        &mut self,
        section: usize,
        prior: &[L::Row],
        after: &[L::Row],
        before: &mut [L::Row],
    ) {
        let lanes = self.lanes;
        let count = after.len();
        let mut len = self.nodes.len();
        for (node, row) in self.nodes.iter_mut().enumerate() {
            let cost = lanes.load(&prior[node & (prior.len() - 1)]);
            cost.saturating_add_unsigned(lanes.load(&after[node & (count - 1)])).store(row);
        }
        for bit in (0..self.bits).rev() {
            self.compute_sample_costs(section * self.bits + bit);
            let level_of = self.response.level_of.as_chunks::<2>().0;
            let pairs = self.nodes[..len].as_chunks::<2>().0;
            len = count.max(1 << bit);
            for (node, row) in self.spare[..len].iter_mut().enumerate() {
                let levels = level_of[node & (count - 1)];
                let [zero, one] = &pairs[node & (pairs.len() - 1)];
                let zero = lanes.load(zero).saturating_add_unsigned(
                    lanes.load(&self.sample_costs[usize::from(levels[0])]),
                );
                let one = lanes.load(one).saturating_add_unsigned(
                    lanes.load(&self.sample_costs[usize::from(levels[1])]),
                );
                zero.min_unsigned(one).store(row);
            }
            core::mem::swap(&mut self.nodes, &mut self.spare);
        }
        normalise(lanes, &self.nodes[..count], before);
    }
}
