//! What the searches of extended min-sum have in common.

/// The largest cost, in LSB: beyond any input, yet far from overflow however long messages grow.
pub(super) const LARGEST_COST: f64 = 1e12;

pub(super) trait CheckSearch: Send {
    /// For each edge and value, the least cost in LSB at which the other edges add up to that
    /// value. Returns the operations that it took.
    fn search(&mut self, costs: &[f64], outputs: &mut [f64]) -> u64;
}
