//! Conversion between the LLRs of bits and messages along the lanes. A symbol's first bit is the
//! top bit of its value.

use super::field::{Field, by_value};
use crate::costs::{MAX_ORDER, of_bit, to_llr};
use crate::lanes::{Bytes, Lanes};

/// For each bit from the lowest, and for a zero and a one there: all ones at the values that differ.
static DIFFERS: [[[i8; MAX_ORDER]; 2]; 8] = {
    let mut tables = [[[0; MAX_ORDER]; 2]; 8];
    let mut bit = 0;
    while bit < 8 {
        tables[bit][0] = by_value!(|value| -((value >> bit & 1) as i8));
        tables[bit][1] = by_value!(|value| (value >> bit & 1) as i8 - 1);
        bit += 1;
    }
    tables
};

impl<L: Lanes, const GROUPS: usize> Field<L, GROUPS> {
    const MOST_BITS: usize = (16 * GROUPS).ilog2() as usize;

    /// The bits of a symbol. That is a constant unless the field fits one group.
    #[inline(always)]
    fn bits(self) -> usize {
        if GROUPS == 1 { self.order.ilog2() as usize } else { Self::MOST_BITS }
    }

    #[inline(always)]
    fn differs(self, bit: usize, from: usize, row: usize) -> L::I8 {
        self.lanes.load(&L::rows(&DIFFERS[bit % 8][from])[row])
    }

    #[inline(always)]
    pub fn costs_of_bits(self, llrs: &[i8], costs: &mut [L::Row]) {
        let lanes = self.lanes;
        for (costs, llrs) in costs.chunks_exact_mut(Self::ROWS).zip(llrs.chunks_exact(self.bits()))
        {
            for (row, cost) in costs.iter_mut().enumerate() {
                let mut sum = lanes.splat(0);
                for (bit, &llr) in llrs.iter().rev().enumerate() {
                    let [zero, one] = of_bit(lanes, lanes.splat(llr));
                    let term = zero ^ ((zero ^ one) & self.differs(bit, 0, row));
                    sum = sum.saturating_add_unsigned(term);
                }
                sum.store(cost);
            }
        }
    }

    #[inline(always)]
    pub fn llrs_of_costs(self, [first, second]: [&[L::Row]; 2], llrs: &mut [i8]) {
        let terms = first.chunks_exact(Self::ROWS).zip(second.chunks_exact(Self::ROWS));
        for ((first, second), llrs) in terms.zip(llrs.chunks_exact_mut(self.bits())) {
            let least = self.least_by_bit(first, second);
            let costs = [least.zip_low(least), least.zip_high(least)];
            let twice = [self.spill(to_llr(self.lanes, costs, i8::MAX))];
            for (llr, pair) in llrs.iter_mut().zip(self.groups(&twice)[0].as_chunks::<2>().0) {
                *llr = pair[0];
            }
        }
    }

    /// The least sum of two messages: in lane `i` among the values whose `i`th bit from the top is a
    /// zero, and in lane `8 + i` among those where it is a one.
    #[inline(always)]
    fn least_by_bit(self, first: &[L::Row], second: &[L::Row]) -> L::I8 {
        let lanes = self.lanes;
        let mut least = [lanes.splat(-1); 16];
        for (row, (first, second)) in first.iter().zip(second).enumerate() {
            let sum = lanes.load(first).saturating_add_unsigned(lanes.load(second));
            least = tile!(|lane| if lane % 8 < Self::MOST_BITS {
                let bit = self.bits().wrapping_sub(1 + lane % 8);
                least[lane].min_unsigned(sum | self.differs(bit, lane / 8, row))
            } else {
                least[lane]
            });
        }
        let least = tile!(|i| fold(least[i % 8], least[i % 8 + 8]));
        let least = tile!(|i| fold(least[i % 4], least[i % 4 + 4]));
        self.least_group(fold(fold(least[0], least[2]), fold(least[1], least[3])))
    }
}

/// In each group, halves two vectors by unsigned minima, and alternates what is left of them.
#[inline(always)]
fn fold<B: Bytes>(even: B, odd: B) -> B {
    even.zip_low(odd).min_unsigned(even.zip_high(odd))
}
