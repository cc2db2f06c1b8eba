//! The truncation rules of [`Cut`], on a message along the lanes. Costs are at most 127.

use super::field::Field;
use crate::ems::Cut;
use crate::lanes::{Bytes, Lanes};

impl<L: Lanes, const GROUPS: usize> Field<L, GROUPS> {
    #[inline(always)]
    pub fn truncate(self, cut: Cut, costs: &mut [L::Row]) {
        let fill = match cut {
            Cut::Nothing => return,
            Cut::NearWorst(margin) => return self.raise_to_worst(costs, margin),
            Cut::AfterBest(kept) if usize::from(kept) + 1 >= self.order => return,
            Cut::AfterBest(kept) => self.ranked(costs, kept),
            Cut::FarFromBest(reach) => self.next_above(costs, reach.min(127) as i8),
            Cut::NearMean(margin) => {
                self.next_above(costs, self.mean(costs).saturating_sub(margin).max(0))
            }
        };
        for cost in costs {
            self.lanes.load(cost).min_unsigned(fill).store(cost);
        }
    }

    /// The cost that has `rank` others before it in rising order, found bit by bit.
    #[inline(always)]
    fn ranked(self, costs: &[L::Row], rank: u8) -> L::I8 {
        let lanes = self.lanes;
        let repeats = (Self::ROWS * L::WIDTH) >> self.order.ilog2();
        let mut found = 0;
        for bit in (0..7).rev() {
            let guess = found + (1 << bit);
            let mut below = 0;
            for cost in costs {
                below += lanes.set(lanes.splat(guess).greater(lanes.load(cost))).count_ones();
            }
            found = if below as usize <= usize::from(rank) * repeats { guess } else { found };
        }
        lanes.splat(found)
    }

    /// The least cost above a threshold; more than 127 if there is none.
    #[inline(always)]
    fn next_above(self, costs: &[L::Row], threshold: i8) -> L::I8 {
        let floor = self.lanes.splat(threshold.wrapping_add(1));
        let mut excess = self.lanes.splat(-1);
        for cost in costs {
            // Costs below the floor wrap round to 128 or more.
            excess = excess.min_unsigned(self.lanes.load(cost) - floor);
        }
        self.least_lane(excess).saturating_add_unsigned(floor)
    }

    /// Rounded down. The length is a constant, so the sum compiles to a few vector instructions.
    #[inline(always)]
    fn mean(self, costs: &[L::Row]) -> i8 {
        let costs = &bytemuck::cast_slice::<_, u8>(costs)[..16 * GROUPS];
        (costs.iter().map(|&cost| u32::from(cost)).sum::<u32>() / costs.len() as u32) as i8
    }

    #[inline(always)]
    fn raise_to_worst(self, costs: &mut [L::Row], margin: u8) {
        let (lanes, ones) = (self.lanes, self.lanes.splat(-1));
        let mut worst = lanes.splat(0);
        for cost in &*costs {
            worst = worst.max_unsigned(lanes.load(cost));
        }
        let worst = self.least_lane(worst ^ ones) ^ ones;
        let threshold = worst.saturating_sub_unsigned(lanes.splat(margin as i8));
        for row in costs {
            let cost = lanes.load(row);
            worst.select(cost.greater(threshold), cost).store(row);
        }
    }
}
