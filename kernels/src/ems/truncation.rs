//! The rules by which the EMS decoders truncate a message, cutting its least likely entries.
//!
//! Every lane would keep other entries, so nothing is removed. A cut entry takes the cost of the
//! best entry that was cut, or under [`Cut::NearWorst`] that of the worst. The best entry always
//! stays. Costs are at most 127.

use crate::lanes::{Bytes, I16s, Lanes};

/// The truncations at a check node.
#[derive(Clone, Copy, Debug)]
pub struct Cuts {
    /// The truncation of the inputs.
    pub branch: Cut,
    /// The truncation of the prefixes and suffixes.
    pub state: Cut,
}

impl Cuts {
    /// No truncation.
    pub const NONE: Self = Self { branch: Cut::Nothing, state: Cut::Nothing };
}

/// Which entries of a message are cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    /// No entry.
    Nothing,
    /// M-EMS: all but so many of the best; at least one.
    AfterBest(u8),
    /// T-EMS: those less than so many LSB better than the worst.
    NearWorst(u8),
    /// D-EMS: those more than so many LSB worse than the best.
    FarFromBest(u8),
    /// mu-EMS: those less than so many LSB better than the mean, rounded down.
    NearMean(i8),
}

impl Cut {
    #[inline(always)]
    pub(crate) fn apply<L: Lanes>(self, lanes: L, costs: &mut [L::Row]) {
        let fill = match self {
            Self::Nothing => return,
            Self::NearWorst(margin) => return raise_to_worst(lanes, costs, margin),
            Self::AfterBest(kept) if usize::from(kept) + 1 >= costs.len() => return,
            Self::AfterBest(kept) => ranked(lanes, costs, kept),
            Self::FarFromBest(reach) => next_above(lanes, costs, lanes.splat(reach.min(127) as i8)),
            Self::NearMean(margin) => {
                let threshold = mean(lanes, costs).saturating_sub(lanes.splat(margin));
                next_above(lanes, costs, threshold.max(lanes.splat(0)))
            }
        };
        for cost in costs {
            lanes.load(cost).min_unsigned(fill).store(cost);
        }
    }
}

/// The cost that has `rank` others before it in rising order, found bit by bit.
#[inline(always)]
fn ranked<L: Lanes>(lanes: L, costs: &[L::Row], rank: u8) -> L::I8 {
    let (zero, one) = (lanes.splat(0), lanes.splat(1));
    let mut found = zero;
    for bit in (0..7).rev() {
        let guess = found + lanes.splat(1 << bit);
        let mut room = lanes.splat(rank as i8) + one;
        for cost in costs {
            let below = guess.saturating_sub_unsigned(lanes.load(cost)).min_unsigned(one);
            room = room.saturating_sub_unsigned(below);
        }
        found = found.select(room.equals(zero), guess);
    }
    found
}

/// The least cost above a threshold; more than 127 if there is none.
#[inline(always)]
fn next_above<L: Lanes>(lanes: L, costs: &[L::Row], threshold: L::I8) -> L::I8 {
    let floor = threshold + lanes.splat(1);
    let mut excess = lanes.splat(-1);
    for cost in costs {
        // Costs below the floor wrap round to 128 or more.
        excess = excess.min_unsigned(lanes.load(cost) - floor);
    }
    excess.saturating_add_unsigned(floor)
}

#[inline(always)]
fn mean<L: Lanes>(lanes: L, costs: &[L::Row]) -> L::I8 {
    let mut sum = lanes.splat_i16(0);
    for cost in costs {
        sum = sum + lanes.splat(0).join(lanes.load(cost));
    }
    sum.shift_right(costs.len().ilog2() as i32).narrow()
}

#[inline(always)]
fn raise_to_worst<L: Lanes>(lanes: L, costs: &mut [L::Row], margin: u8) {
    let mut worst = lanes.splat(0);
    for cost in &*costs {
        worst = worst.max_unsigned(lanes.load(cost));
    }
    let threshold = worst.saturating_sub_unsigned(lanes.splat(margin as i8));
    for row in costs {
        let cost = lanes.load(row);
        cost.select(cost.min_unsigned(threshold).equals(cost), worst).store(row);
    }
}
