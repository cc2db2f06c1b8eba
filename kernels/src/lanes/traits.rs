//! What a back end must provide. Every operation gives the same bits on every back end.

use bytemuck::Pod;
use core::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Range, Sub};
use fixed::traits::Fixed;

/// A back end's token: proof that its instructions exist, and the source of its vectors.
pub(crate) trait Lanes: Copy {
    /// Lanes in [`Self::I8`] and [`Self::I16`]: 16, 32 or 64.
    const WIDTH: usize;
    /// Whether [`Bytes::select`] costs no more than an addition.
    const SELECTS_FAST: bool = false;
    /// Whether [`Bytes::look_up`] is one instruction, which also takes values up to 127 modulo 16,
    /// and gives zero for negative ones.
    const LOOKS_UP_FAST: bool = false;
    /// One row of a plane in memory.
    type Row: Pod;
    /// One truth value for each lane.
    type Mask: Copy;
    type I8: Bytes<Row = Self::Row, Mask = Self::Mask, I16s = Self::I16>;
    type I16: I16s<Row = Self::Row, Bytes = Self::I8>;
    type F32: Floats<Ints = Self::I32>;
    type I32: Ints<Floats = Self::F32>;

    fn splat(self, value: i8) -> Self::I8;
    fn splat_i16(self, value: i16) -> Self::I16;
    fn splat_float(self, value: f32) -> Self::F32;
    fn splat_int(self, value: i32) -> Self::I32;
    /// The mask of a lane set.
    fn mask(self, set: u64) -> Self::Mask;
    /// The lane set of a mask.
    fn set(self, mask: Self::Mask) -> u64;
    fn load(self, row: &Self::Row) -> Self::I8;
    /// Fills each group of 16 lanes from its own address. Only `WIDTH / 16` groups are asked for.
    fn load_groups<'a>(self, group: impl Fn(usize) -> &'a [i8; 16]) -> Self::I8;
    /// Reads back what [`I16s::store`] wrote.
    fn load_i16s(self, rows: &[Self::Row; 2]) -> Self::I16;
    fn load_floats(self, values: &[f32; 16]) -> Self::F32;
    fn load_ints(self, values: &[i32; 16]) -> Self::I32;
    fn load_bytes_as_floats(self, values: &[i8; 16]) -> Self::F32;
    /// The four columns of a table of 16 rows, each of which has its own address.
    fn load_columns<'a>(self, row: impl Fn(usize) -> &'a [f32; 4]) -> [Self::F32; 4];

    /// Hints that `rows[index]` is needed soon. The index may be out of range.
    #[inline(always)]
    fn prefetch<T>(self, _rows: &[T], _index: usize) {}

    /// Prefetches `rows[index]` into the second-level cache, which can wait for more lines at once.
    #[inline(always)]
    fn prefetch_far<T>(self, _rows: &[T], _index: usize) {}

    /// Prefetches any address into the second-level cache.
    #[inline(always)]
    fn prefetch_address(self, address: usize) {
        let nothing: &[u8] = &[];
        self.prefetch_far(nothing, address.wrapping_sub(nothing.as_ptr().addr()));
    }

    /// Prefetches two rows from the front of a range of addresses, and advances the range.
    #[inline(always)]
    fn fetch_ahead(self, addresses: &mut Range<usize>) {
        if addresses.start < addresses.end {
            self.prefetch_address(addresses.start);
            self.prefetch_address(addresses.start + Self::WIDTH);
            addresses.start += 2 * Self::WIDTH;
        }
    }

    /// Loads the TLB entry of each page of a range. Even a prefetch waits while its page is looked
    /// up, which in a virtual machine takes as long as reading the page; lookups that start
    /// together overlap.
    #[inline(always)]
    fn open_pages(self, addresses: Range<usize>) {
        for address in addresses.step_by(4096) {
            self.prefetch_address(address);
        }
    }

    /// The raw bits of a fixed-point value, in every lane.
    #[inline(always)]
    fn splat_fixed(self, value: impl Fixed<Bits = i16>) -> Self::I16 {
        self.splat_i16(value.to_bits())
    }

    /// All ones in the lanes of `set`, zero in the others.
    #[inline(always)]
    fn i16_mask(self, set: u64) -> Self::I16 {
        let bytes = self.splat(-1).keep(self.mask(set));
        bytes.join(bytes)
    }

    /// A byte as a fraction of 128, in Q15.
    #[inline(always)]
    fn widen(self, bytes: Self::I8) -> Self::I16 {
        bytes.join(self.splat(0))
    }

    /// Clamps to `-limit..=limit`.
    #[inline(always)]
    fn clamp(self, value: Self::I16, limit: i16) -> Self::I16 {
        value.min(self.splat_i16(limit)).max(self.splat_i16(-limit))
    }

    #[inline(always)]
    fn rows(plane: &[i8]) -> &[Self::Row] {
        bytemuck::cast_slice(plane)
    }

    #[inline(always)]
    fn rows_mut(plane: &mut [i8]) -> &mut [Self::Row] {
        bytemuck::cast_slice_mut(plane)
    }
}

/// Signed 8-bit lanes. `+` and `-` wrap.
pub(crate) trait Bytes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
{
    type Row;
    type Mask;
    type I16s;

    fn store(self, row: &mut Self::Row);
    fn saturating_add(self, other: Self) -> Self;
    fn saturating_sub(self, other: Self) -> Self;
    /// Subtracts in the lanes of `mask` and leaves the others as they are.
    fn saturating_sub_where(self, mask: Self::Mask, other: Self) -> Self;
    fn saturating_add_unsigned(self, other: Self) -> Self;
    fn saturating_sub_unsigned(self, other: Self) -> Self;
    /// The magnitude, to be read as unsigned: -128 gives 128.
    fn abs(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min_unsigned(self, other: Self) -> Self;
    fn max_unsigned(self, other: Self) -> Self;
    /// Unsigned division by four, rounding down.
    fn quarter(self) -> Self;
    fn equals(self, other: Self) -> Self::Mask;
    fn greater(self, other: Self) -> Self::Mask;
    /// `self` in the lanes of `mask`, zero elsewhere.
    fn keep(self, mask: Self::Mask) -> Self;
    /// `self` in the lanes of `mask`, `other` elsewhere.
    fn select(self, mask: Self::Mask, other: Self) -> Self;
    /// Negates the lanes in which `sign` is negative.
    fn flip_by(self, sign: Self) -> Self;
    /// Keeps the compiler from putting off the work for this vector past later loads and stores.
    #[inline(always)]
    fn compute_here(self) {}
    /// The set of negative lanes.
    fn negatives(self) -> u64;
    /// `table[self]`, for values from 0 to 15.
    fn look_up(self, table: &[i8; 16]) -> Self;
    /// Within each group of 16 lanes, alternates the first 8 of `self` and of `other`.
    fn zip_low(self, other: Self) -> Self;
    /// Within each group of 16 lanes, alternates the last 8 of `self` and of `other`.
    fn zip_high(self, other: Self) -> Self;
    /// `256 * self + low`, with `low` read as unsigned.
    fn join(self, low: Self) -> Self::I16s;
}

/// Signed 16-bit lanes, as many as [`Bytes`] has. `+` and `-` wrap.
pub(crate) trait I16s:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
{
    type Row;
    type Bytes;

    /// Stores in the back end's own lane order.
    fn store(self, rows: &mut [Self::Row; 2]);
    fn saturating_add(self, other: Self) -> Self;
    fn saturating_sub(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min_unsigned(self, other: Self) -> Self;
    /// `self * other / 65536`, rounding down.
    fn mul_high(self, other: Self) -> Self;
    /// `self * other / 32768`, rounding half up. The operands must not both be -32768.
    fn mul_q15(self, other: Self) -> Self;
    fn shift_left(self, bits: i32) -> Self;
    /// Arithmetic shift.
    fn shift_right(self, bits: i32) -> Self;
    /// All ones where `self > other`, zero elsewhere.
    fn greater(self, other: Self) -> Self;
    /// All ones where the two are equal, zero elsewhere.
    fn equals(self, other: Self) -> Self;
    /// `sqrt(self^2 + other^2)`, rounded and saturated, by way of `f32`. The operands must not both
    /// be -32768.
    fn hypot(self, other: Self) -> Self;
    /// Of the `f32` that is `self^2 + other^2 + floor`: the square root, rounded and saturated; and
    /// the upper 16 bits, which are nearly linear in its logarithm. The operands must not both be
    /// -32768.
    fn hypot_and_log(self, other: Self, floor: f32) -> (Self, Self);
    /// `32768 * self / whole`, rounded and saturated, by way of `f32`. `whole` must be positive.
    fn fraction(self, whole: Self) -> Self;
    /// Saturates to 8 bits.
    fn narrow(self) -> Self::Bytes;
    /// Saturates to the range from 0 to 255.
    fn narrow_unsigned(self) -> Self::Bytes;

    /// `self` where `mask` is all ones, `other` where it is zero.
    #[inline(always)]
    fn select(self, mask: Self, other: Self) -> Self {
        other ^ ((self ^ other) & mask)
    }
}

/// Sixteen `f32` on every back end, and no fused multiply-add, so that sums round alike everywhere.
pub(crate) trait Floats:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Ints;

    fn to_array(self) -> [f32; 16];
    fn sqrt(self) -> Self;
    /// Compares as numbers; neither operand may be NaN.
    fn min(self, other: Self) -> Self;
    /// Compares as numbers; neither operand may be NaN.
    fn max(self, other: Self) -> Self;
    /// `self` where `left <= right`, and zero elsewhere, also where either is NaN.
    fn where_at_most(self, left: Self, right: Self) -> Self;
    /// Rounds half to even. The result must fit.
    fn round(self) -> Self::Ints;
    fn to_bits(self) -> Self::Ints;
    /// The even and the odd elements of `self` followed by `next`.
    fn unzip(self, next: Self) -> (Self, Self);
    /// Interleaves `self` and `odd`, which undoes [`Self::unzip`].
    fn zip(self, odd: Self) -> (Self, Self);
    /// Moves each element up by one. The last of `below` enters.
    fn shift_up(self, below: Self) -> Self;
    /// Moves each element down by one. The first of `above` enters.
    fn shift_down(self, above: Self) -> Self;
    /// Gives element `i` the value of element `i ^ DISTANCE`, for a distance of 1, 2, 4 or 8.
    fn swap<const DISTANCE: usize>(self) -> Self;
    /// `self[index]`, for indices from 0 to 15.
    fn select_by(self, index: Self::Ints) -> Self;
}

/// Sixteen `i32` on every back end. `+` and `-` wrap.
pub(crate) trait Ints:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
{
    type Floats;

    fn to_array(self) -> [i32; 16];
    /// Saturates to 8 bits.
    fn to_bytes(self) -> [i8; 16];
    /// Saturates four vectors to 8 bits, one after another.
    #[inline(always)]
    fn pack([a, b, c, d]: [Self; 4]) -> [i8; 64] {
        bytemuck::cast([a.to_bytes(), b.to_bytes(), c.to_bytes(), d.to_bytes()])
    }
    fn to_float(self) -> Self::Floats;
    fn as_float_bits(self) -> Self::Floats;
    fn shift_left(self, bits: i32) -> Self;
    /// Logical shift.
    fn shift_right(self, bits: i32) -> Self;
    fn min_unsigned(self, other: Self) -> Self;
    fn max_unsigned(self, other: Self) -> Self;
    /// `self` where `sign` is negative, `other` elsewhere.
    fn select_by_sign(self, sign: Self, other: Self) -> Self;
    /// Adds each element as a pair of `i16`.
    fn saturating_add_pairs(self, other: Self) -> Self;
    /// The sum of the squares of each element's pair of `i16`, to be read as unsigned.
    fn norm_sqr_of_pairs(self) -> Self;
}
