//! The block-grid phase detector: the forward-backward algorithm on a grid of phases, with one step
//! for each block of symbols.
//!
//! A block's log-likelihood of the phase `t` is a few *harmonics*, `sum of Re(a_n exp(-jnt))`, so no
//! work for a symbol grows with the grid.
//!
//! ```text
//! once a frame   summarise   what unknown data say of the phase              f32, along the frame
//! each pass      gather      what the decoder's priors say of it             16 bits, each symbol
//!                combine     both, and the pilots, as harmonics              f32, each block
//!                chain       h = E[exp(jt)], given all the blocks            f32, each block and level
//!                spread      LLRs, given h                                   16 bits, each symbol
//! ```
//!
//! A *cell* is one block of one lane of a plane, numbered row by row, and a *tile* holds 16 cells.
//! All stages but the chain treat cells alike, so a plane's lanes may be many frames or the parts of
//! one.

mod chain;
mod combine;
mod density;
mod gather;
mod likelihood;
mod spread;
mod summarise;

pub use chain::{Chain, chain_across_frames, chain_along_grid};
pub use combine::{combine, turn_back};
pub use density::{Blur, Grid};
pub use gather::{Term, gather};
pub use likelihood::{Hypotheses, forward_likelihoods};
pub use spread::spread;
pub use summarise::{RADII, summarise};

use crate::MAX_WIDTH;
use crate::formats::Q13;
use crate::lanes::PerLane;

/// The most symbols of a block.
pub const MAX_BLOCK: usize = 32;
/// The most harmonics that an unknown symbol is described by.
pub const MAX_BLIND: usize = 3;
/// Those, and the orders 1 and 2.
pub const MAX_HARMONICS: usize = MAX_BLIND + 2;

/// One value of each cell of a tile.
pub type Reals = [f32; 16];
/// The real and the imaginary parts of one value of each cell of a tile.
pub type Parts = [Reals; 2];

/// Keeps a value on cache lines of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Aligned<T>(pub T);

/// What a tile's samples say whatever the decoder does.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Summary {
    /// The pilots' harmonic, of order 1.
    pub known: Parts,
    /// The harmonics of the data, with every point as likely as any other.
    pub blind: [Parts; MAX_BLIND],
    /// One over the number of data symbols, or zero.
    pub share: Reals,
    /// The block's position, in symbols.
    pub time: Reals,
}

/// What the decoder's priors add, as sums over each block's data.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Feedback {
    /// Of order 1, in the samples' LSB.
    pub one: Parts,
    /// Of order 2, in their square.
    pub two: Parts,
    /// One less the symbol's variance.
    pub certainty: Reals,
}

/// A tile's log-likelihoods in nats, in the order of [`Grid::orders`].
pub type Harmonics = Aligned<[Parts; MAX_HARMONICS]>;

/// The constants of each lane of a plane.
#[derive(Clone, Debug, Default)]
pub struct Tuning {
    /// By groups of 16 lanes.
    pub groups: [GroupTuning; MAX_WIDTH / 16],
    /// The noise variance of a complex sample, from 1/128 to below 2.
    pub noise: PerLane<Q13>,
    /// The largest LLR.
    pub limit: PerLane<crate::formats::Lsb>,
}

/// The constants in `f32` of 16 lanes. Variances are those of one real part, at unit gain.
#[derive(Clone, Copy, Debug, Default)]
pub struct GroupTuning {
    /// One over the signal's rms amplitude in LSB.
    pub scale: Reals,
    /// The noise variance.
    pub noise: Reals,
    /// The one that LLRs are scaled for, which is no less than 0.012.
    pub llr_noise: Reals,
    /// The least variance that one block may claim for the phase, in square radians.
    pub softening: Reals,
    /// 1 where the feedback's sign is to be ignored, and otherwise 0.
    pub fold: Reals,
    /// What is left of the frequency offset in the samples, in cycles a symbol.
    pub frequency: Reals,
}
