//! Shuffles and reductions of a message that lies along the lanes.

use crate::costs::MAX_ORDER;
use crate::lanes::{Bytes, Lanes};

/// A table with an entry for each value of the largest field.
macro_rules! by_value {
    (|$value:ident| $entry:expr) => {{
        let mut table = [0; $crate::costs::MAX_ORDER];
        let mut $value = 0;
        while $value < table.len() {
            table[$value] = $entry as i8;
            $value += 1;
        }
        table
    }};
}
pub(super) use by_value;

static VALUES: [i8; MAX_ORDER] = by_value!(|value| value);

/// A field whose values fill `GROUPS` groups of 16 lanes, or part of one.
#[derive(Clone, Copy)]
pub(super) struct Field<L, const GROUPS: usize> {
    pub lanes: L,
    pub order: usize,
}

impl<L: Lanes, const GROUPS: usize> Field<L, GROUPS> {
    /// The vectors of a message.
    pub const ROWS: usize = (16 * GROUPS).div_ceil(L::WIDTH);
    /// The groups of a vector.
    pub const SIDE_BY_SIDE: usize = L::WIDTH / 16;

    /// One of several consecutive messages.
    #[inline(always)]
    pub fn at(self, messages: &[L::Row], index: usize) -> &[L::Row] {
        &messages[index * Self::ROWS..][..Self::ROWS]
    }

    #[inline(always)]
    pub fn at_mut(self, messages: &mut [L::Row], index: usize) -> &mut [L::Row] {
        &mut messages[index * Self::ROWS..][..Self::ROWS]
    }

    #[inline(always)]
    pub fn groups(self, message: &[L::Row]) -> &[[i8; 16]] {
        bytemuck::cast_slice(message)
    }

    /// The value that each lane of a message's row stands for.
    #[inline(always)]
    pub fn values(self, row: usize) -> L::I8 {
        self.lanes.load(&L::rows(&VALUES)[row]) & self.lanes.splat((self.order - 1) as i8)
    }

    /// In each lane, the cost that a message has for the value in that lane.
    #[inline(always)]
    pub fn pick(self, message: &[L::Row], values: L::I8) -> L::I8 {
        let lanes = self.lanes;
        let groups = &self.groups(message)[..GROUPS];
        if !L::LOOKS_UP_FAST {
            let mut row = self.spill(values);
            for value in bytemuck::bytes_of_mut(&mut row) {
                *value = groups.as_flattened()[usize::from(*value) % (16 * GROUPS)] as u8;
            }
            return lanes.load(&row);
        }
        let mut picked = [values & lanes.splat(15); GROUPS];
        for (picked, group) in picked.iter_mut().zip(groups) {
            *picked = picked.look_up(group);
        }
        for level in 0..GROUPS.ilog2() {
            let is_lower = (values & lanes.splat(16 << level)).equals(lanes.splat(0));
            for pair in 0..GROUPS >> (level + 1) {
                picked[pair] = picked[2 * pair].select(is_lower, picked[2 * pair + 1]);
            }
        }
        picked[0]
    }

    /// A message's least cost, in every lane.
    #[inline(always)]
    pub fn least(self, message: &[L::Row]) -> L::I8 {
        self.least_lane(crate::costs::least(self.lanes, &message[..Self::ROWS]))
    }

    /// The least unsigned lane of a vector that repeats as a message does, in every lane.
    #[inline(always)]
    pub fn least_lane(self, costs: L::I8) -> L::I8 {
        // With a constant length this compiles to halving, and on x86 ends in `phminposuw`.
        let row = self.spill(costs);
        let costs = &bytemuck::bytes_of(&row)[..L::WIDTH.min(16 * GROUPS)];
        self.lanes.splat(costs.iter().fold(u8::MAX, |least, &cost| least.min(cost)) as i8)
    }

    /// Lane by lane the least of such a vector's groups, in every group.
    #[inline(always)]
    pub fn least_group(self, mut costs: L::I8) -> L::I8 {
        for level in 0..Self::SIDE_BY_SIDE.min(GROUPS).ilog2() {
            let row = [self.spill(costs)];
            let groups = self.groups(&row);
            costs = costs.min_unsigned(self.lanes.load_groups(|own| &groups[own ^ 1 << level]));
        }
        costs
    }

    #[inline(always)]
    pub fn spill(self, vector: L::I8) -> L::Row {
        let mut row = bytemuck::Zeroable::zeroed();
        vector.store(&mut row);
        row
    }

    #[inline(always)]
    pub fn first_lane(self, vector: L::I8) -> u8 {
        bytemuck::bytes_of(&self.spill(vector))[0]
    }
}
