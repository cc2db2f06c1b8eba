//! The min-plus convolution `(u # v)(z) = min u(x) + v(x ^ z)` of messages along the lanes.
//!
//! Write a value as its group and its place in the group. XOR acts on the two apart. For each place
//! `x`, one shuffle spreads `u(s, x)` over a group and another gives `v(t, x ^ z)` for all 16 `z`.
//! Their sum is a candidate for group `s ^ t`. So with 4 groups, 8 shuffles serve 16 sums.
//!
//! The groups of a vector work on different `x`, and their minimum is taken at the end. That keeps
//! every lane busy even where a message is shorter than a vector.
//!
//! No cost is above 127, so the sums need no saturation.

use super::field::{Field, by_value};
use crate::costs::MAX_ORDER;
use crate::lanes::{Bytes, Lanes};

/// For each place `x`, a group of `x`, and a group of `x ^ z`.
static PLACES: [[i8; MAX_ORDER]; 2] =
    [by_value!(|lane| lane / 16), by_value!(|lane| (lane / 16) ^ (lane % 16))];

/// The most groups of a result that are kept in registers. XOR maps such blocks onto each other.
const BLOCK: usize = 4;

impl<L: Lanes, const GROUPS: usize> Field<L, GROUPS> {
    const IN_BLOCK: usize = if GROUPS < BLOCK { GROUPS } else { BLOCK };

    /// `messages[out] = messages[u] # messages[v]`, where `out` is neither.
    #[inline(always)]
    pub fn convolve(self, messages: &mut [L::Row], [u, v]: [usize; 2], out: usize) {
        let block_rows = (16 * Self::IN_BLOCK).div_ceil(L::WIDTH);
        for block in 0..GROUPS / Self::IN_BLOCK {
            let (u, v) = (self.groups(self.at(messages, u)), self.groups(self.at(messages, v)));
            let mut least = [self.lanes.splat(-1); BLOCK];
            for own in 0..GROUPS / Self::IN_BLOCK {
                let u = &u[own * BLOCK..][..Self::IN_BLOCK];
                let v = &v[(own ^ block) * BLOCK..][..Self::IN_BLOCK];
                if L::LOOKS_UP_FAST {
                    self.by_look_ups(u, v, &mut least);
                } else {
                    tile!(|place| self.by_fixed_shuffles(u, v, place, &mut least));
                }
            }
            self.merge(least, &mut self.at_mut(messages, out)[block * block_rows..][..block_rows]);
        }
    }

    #[inline(always)]
    fn by_look_ups(self, u: &[[i8; 16]], v: &[[i8; 16]], least: &mut [L::I8; BLOCK]) {
        let lanes = self.lanes;
        let places = if GROUPS == 1 { self.order } else { 16 };
        let steps = L::rows(&PLACES[0]).iter().zip(L::rows(&PLACES[1]));
        for (place, moved) in steps.take(places.div_ceil(Self::SIDE_BY_SIDE)) {
            let (mut terms, mut others) = ([lanes.load(place); BLOCK], [lanes.load(moved); BLOCK]);
            for group in 0..Self::IN_BLOCK {
                terms[group] = terms[group].look_up(&u[group]);
                others[group] = others[group].look_up(&v[group]);
            }
            self.add_and_compare(terms, others, least);
        }
    }

    /// One constant `place`, for a back end that has only shuffles that are known at compile time.
    #[inline(always)]
    fn by_fixed_shuffles(
        self,
        u: &[[i8; 16]],
        v: &[[i8; 16]],
        place: usize,
        least: &mut [L::I8; BLOCK],
    ) {
        if GROUPS == 1 && place >= self.order {
            return;
        }
        let [mut terms, mut others] = [*least; 2];
        for group in 0..Self::IN_BLOCK {
            let moved = tile!(|z| v[group][place ^ z]);
            terms[group] = self.lanes.splat(u[group][place]);
            others[group] = self.lanes.load_groups(|_| &moved);
        }
        self.add_and_compare(terms, others, least);
    }

    #[inline(always)]
    fn add_and_compare(self, u: [L::I8; BLOCK], v: [L::I8; BLOCK], least: &mut [L::I8; BLOCK]) {
        for t in 0..Self::IN_BLOCK {
            for s in 0..Self::IN_BLOCK {
                least[s ^ t] = least[s ^ t].min_unsigned(u[s] + v[t]);
            }
        }
    }

    /// Makes the least of each vector's groups one group of `out`.
    #[inline(always)]
    fn merge(self, least: [L::I8; BLOCK], out: &mut [L::Row]) {
        let side_by_side = Self::SIDE_BY_SIDE;
        let mut rows: [L::Row; BLOCK] = bytemuck::Zeroable::zeroed();
        for (least, row) in least.into_iter().zip(&mut rows) {
            least.store(row);
        }
        let groups = self.groups(&rows);
        for (row, out) in out.iter_mut().enumerate() {
            let mut merged = self.lanes.splat(-1);
            for turn in 0..side_by_side {
                merged = merged.min_unsigned(self.lanes.load_groups(|own| {
                    let vector = (row * side_by_side + own) % Self::IN_BLOCK;
                    &groups[vector * side_by_side + (own ^ turn)]
                }));
            }
            merged.store(out);
        }
    }
}
