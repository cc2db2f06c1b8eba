//! Lists of partial sums, and the clipped sum of two messages.
//!
//! A sum is a pair of 16-bit parts in one 32-bit lane, the real part lowest. Candidates are sorted as
//! *keys*, by minima and maxima alone. A key is `|z + pilots|^2` with its lowest bits replaced by
//! where `z` came from, so only the few sums that are kept have to be formed again:
//!
//! ```text
//! | square | 1 | own list | own entry | message's entry |        or zero, if either is empty
//! ```

use super::sorting;
use crate::complex::Complex;
use crate::lanes::{Floats, Ints, Lanes};

/// A stored entry that is empty: a real part of -32768, and no imaginary part.
pub const EMPTY: i32 = 0x8000;

/// One entry of a list in memory, for 16 lanes.
pub(super) type Stored = [i32; 16];

/// Which rule combines lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Node {
    Bit,
    Check,
}

/// A list with room for `ROOM` entries, which is a power of two.
#[derive(Clone, Copy)]
pub(super) struct List<V, const ROOM: usize> {
    pub sums: [V; ROOM],
    /// Negative where the entry is not empty.
    pub filled: [V; ROOM],
    /// How far it may be filled in any lane.
    pub len: usize,
}

/// A list of a message into the node at hand: its sums, and what each leaves of a key.
pub(super) type Input<const ROOM: usize> = [[Stored; ROOM]; 2];

#[inline(always)]
pub(super) fn to_pair<L: Lanes>(lanes: L, z: Complex<L::F32>) -> L::I32 {
    z.re.round() & lanes.splat_int(0xffff) | z.im.round().shift_left(16)
}

#[inline(always)]
pub(super) fn from_pair<L: Lanes>(lanes: L, z: L::I32) -> Complex<L::F32> {
    let (re, im) = (z.shift_left(16), z & lanes.splat_int(-1 << 16));
    Complex { re: re.to_float(), im: im.to_float() }.scale(lanes.splat_float(1. / 65536.))
}

/// 1, or 0 where a value is [`EMPTY`].
#[inline(always)]
fn is_filled<L: Lanes>(lanes: L, z: L::I32) -> L::I32 {
    (z ^ lanes.splat_int(EMPTY)).min_unsigned(lanes.splat_int(1))
}

/// The entry whose index is in a key, from bit `first`.
#[inline(always)]
fn pick<V: Ints, const ROOM: usize>(mut entries: [V; ROOM], key: V, first: i32) -> V {
    for level in 0..ROOM.ilog2() as i32 {
        let bit = key.shift_left(31 - first - level);
        for i in 0..ROOM >> (level + 1) {
            entries[i] = entries[2 * i + 1].select_by_sign(bit, entries[2 * i]);
        }
    }
    entries[0]
}

/// Works on lists of `len` entries.
#[derive(Clone, Copy)]
pub(super) struct Combiner<L: Lanes, const ROOM: usize> {
    pub lanes: L,
    pub pilots: L::I32,
    pub len: usize,
}

impl<L: Lanes, const ROOM: usize> Combiner<L, ROOM> {
    /// The bits of a key at which its fields start.
    const OWN_ENTRY: i32 = ROOM.ilog2() as i32;
    const OWN_LIST: i32 = 2 * Self::OWN_ENTRY;
    const FILLED: i32 = Self::OWN_LIST + 1;

    /// Prepares a stored list for [`Self::clipped_sum`].
    #[inline(always)]
    pub fn receive(&self, stored: &[Stored], [sums, masks]: &mut Input<ROOM>) {
        let lanes = self.lanes;
        masks[stored.len()..].fill([0; 16]);
        for (index, (entry, (sum, mask))) in
            stored.iter().zip(sums.iter_mut().zip(masks)).enumerate()
        {
            let filled = lanes.splat_int(0) - is_filled(lanes, lanes.load_ints(entry));
            *mask = (filled & lanes.splat_int(-1 << Self::OWN_ENTRY | index as i32)).to_array();
            *sum = *entry;
        }
    }

    /// Stores a list. A sum that has saturated gives way to the mark of an empty entry.
    #[inline(always)]
    pub fn send(&self, list: &List<L::I32, ROOM>, stored: &mut [Stored]) {
        let lanes = self.lanes;
        stored[list.len..].fill([EMPTY; 16]);
        for (out, (&z, &filled)) in
            stored[..list.len].iter_mut().zip(list.sums.iter().zip(&list.filled))
        {
            let z = z + lanes.splat_int(1) - is_filled(lanes, z);
            *out = z.select_by_sign(filled, lanes.splat_int(EMPTY)).to_array();
        }
    }

    /// The list for `value` of a pair of lists combined with a message.
    #[inline(always)]
    pub fn clipped_sum(
        &self,
        (node, value): (Node, usize),
        own: &[List<L::I32, ROOM>; 2],
        message: &[Input<ROOM>; 2],
        out: &mut List<L::I32, ROOM>,
    ) {
        let mut best = [self.lanes.splat_int(0); ROOM];
        let (lists, flip) = if node == Node::Check { (0..2, value) } else { (value..value + 1, 0) };
        for list in lists {
            self.offer(list, &own[list], &message[list ^ flip], &mut best);
        }
        // The keys wait there until their sums are formed.
        out.filled = best;
        out.len = self.len;
        for (sum, filled) in out.sums.iter_mut().zip(&mut out.filled).take(self.len) {
            let key = *filled;
            *sum = if node == Node::Check {
                let from_even = self.sum_of(key, &own[0], &message[value]);
                let from_odd = self.sum_of(key, &own[1], &message[value ^ 1]);
                from_odd.select_by_sign(key.shift_left(31 - Self::OWN_LIST), from_even)
            } else {
                self.sum_of(key, &own[value], &message[value])
            };
            *filled = key.shift_left(31 - Self::FILLED);
        }
    }

    /// Offers the key of every sum of an entry of `own` and one of `message` to the sorted `best`.
    #[inline(always)]
    fn offer(
        &self,
        list: usize,
        own: &List<L::I32, ROOM>,
        [sums, masks]: &Input<ROOM>,
        best: &mut [L::I32; ROOM],
    ) {
        let lanes = self.lanes;
        let fields = lanes.splat_int((2 << Self::FILLED) - 1);
        for (index, (&z, &filled)) in own.sums.iter().zip(&own.filled).take(own.len).enumerate() {
            let origin = ((list * ROOM + index) * ROOM + ROOM - 1) as i32;
            let own_mask = lanes
                .splat_int(-1 << Self::FILLED | origin)
                .select_by_sign(filled, lanes.splat_int(0));
            let z = z.saturating_add_pairs(self.pilots);
            let mut keys = [z; ROOM];
            for (key, (other, mask)) in keys.iter_mut().zip(sums.iter().zip(masks)) {
                let square = z.saturating_add_pairs(lanes.load_ints(other)).norm_sqr_of_pairs();
                *key = (square | fields) & own_mask & lanes.load_ints(mask);
            }
            sorting::keep_best(best, keys);
        }
    }

    /// The sum of the two entries that a key names.
    #[inline(always)]
    fn sum_of(&self, key: L::I32, own: &List<L::I32, ROOM>, [sums, _]: &Input<ROOM>) -> L::I32 {
        let mut others = [key; ROOM];
        for (other, sum) in others.iter_mut().zip(sums) {
            *other = self.lanes.load_ints(sum);
        }
        pick(own.sums, key, Self::OWN_ENTRY).saturating_add_pairs(pick(others, key, 0))
    }
}
