//! The rows of [`turbo_windows`](super::turbo_windows()), and the states at its windows' boundaries.

use crate::lanes::NARROW_WIDTH;

/// The windows of a frame.
pub const WINDOWS: usize = NARROW_WIDTH;
/// The most states of a constituent.
pub const MAX_STATES: usize = 16;

/// One step of every window.
pub type WindowRow = [i8; WINDOWS];
/// A cost for each state and window.
pub type WindowStates = [WindowRow; MAX_STATES];

/// What a constituent keeps from one pass to the next. A frame starts with zeros, but for its `end`.
#[derive(Clone, Debug, Default)]
pub struct WindowEdges {
    /// Where its warm-up starts.
    pub alpha: WindowStates,
    /// Likewise.
    pub beta: WindowStates,
    /// Beta after the last window.
    pub end: [u8; MAX_STATES],
    /// Alpha there, which a pass writes.
    pub last_alpha: [u8; MAX_STATES],
    /// The cost of the best path through each state, where each window starts and where it ends. A pass writes them.
    pub paths: [WindowStates; 2],
}

impl WindowEdges {
    /// Whether the last pass's best path in each window starts where that of the one before ends. If not, its
    /// decisions need not be those of any path, and two constituents can agree on a few wrong bits.
    pub fn is_unbroken(&self, states: usize) -> bool {
        let mut least = [[u16::MAX; WINDOWS - 1]; 3];
        for (starts, ends) in self.paths[0].iter().zip(&self.paths[1]).take(states) {
            for window in 0..WINDOWS - 1 {
                let [end, start] =
                    [ends[window], starts[window + 1]].map(|cost| u16::from(cost as u8));
                for (least, cost) in least.iter_mut().zip([end, start, end + start]) {
                    least[window] = least[window].min(cost);
                }
            }
        }
        let [ends, starts, both] = least;
        (0..WINDOWS - 1).all(|window| both[window] == ends[window] + starts[window])
    }
}
