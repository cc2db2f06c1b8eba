//! 16 lanes on the `wide` crate, which picks SSE2, NEON or wasm instructions at compile time.

use super::{Bytes, Floats, I16s, Ints, Lanes};
use bytemuck::cast;
use wide::{f32x4, f32x16, i8x16, i16x8, i16x16, i32x8, i32x16, u8x16, u16x16, u32x16};

/// The back end that every CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Portable;

/// The bit that each of eight lanes has in its byte of a set.
pub(super) const LANE_BITS: [u8; 8] = [1, 2, 4, 8, 16, 32, 64, 128];

/// Eight copies of one byte of a set.
#[inline(always)]
pub(super) fn spread(set: u64, byte: u32) -> u64 {
    (set >> (8 * byte) & 255) * 0x0101_0101_0101_0101
}

/// Saturates to 16 bits.
#[inline(always)]
fn to_i16s(ints: i32x16) -> i16x16 {
    cast(cast::<_, [i32x8; 2]>(ints).map(i16x8::from_i32x8_saturate))
}

/// `a^2 + b^2`.
#[inline(always)]
fn sum_of_squares(a: i16x16, b: i16x16) -> f32x16 {
    let ([a, b], [c, d]) = (cast::<_, [i16x8; 2]>(a), cast::<_, [i16x8; 2]>(b));
    let pairs =
        [a.interleave_low(c), a.interleave_high(c), b.interleave_low(d), b.interleave_high(d)];
    cast::<_, i32x16>(pairs).norm_sqr_of_pairs().round_float()
}

/// Defines methods as the `wide` method of the same meaning, on operands cast to another type.
macro_rules! binary {
    ($($method:ident = $type:ident::$inner:ident),* $(,)?) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            cast($type::$inner(cast(self), cast::<Self, $type>(other)))
        }
    )*};
}

impl Lanes for Portable {
    const WIDTH: usize = 16;
    type Row = [i8; 16];
    type Mask = i8x16;
    type I8 = i8x16;
    type I16 = i16x16;
    type F32 = f32x16;
    type I32 = i32x16;

    #[inline(always)]
    fn splat(self, value: i8) -> i8x16 {
        i8x16::splat(value)
    }
    #[inline(always)]
    fn splat_i16(self, value: i16) -> i16x16 {
        i16x16::splat(value)
    }
    #[inline(always)]
    fn splat_float(self, value: f32) -> f32x16 {
        f32x16::splat(value)
    }
    #[inline(always)]
    fn splat_int(self, value: i32) -> i32x16 {
        i32x16::splat(value)
    }
    #[inline(always)]
    fn mask(self, set: u64) -> i8x16 {
        let bits: i8x16 = cast([LANE_BITS; 2]);
        (cast::<_, i8x16>([spread(set, 0), spread(set, 1)]) & bits).equals(bits)
    }
    #[inline(always)]
    fn set(self, mask: i8x16) -> u64 {
        mask.negatives()
    }
    #[inline(always)]
    fn load(self, row: &[i8; 16]) -> i8x16 {
        i8x16::from_array(*row)
    }
    #[inline(always)]
    fn load_groups<'a>(self, group: impl Fn(usize) -> &'a [i8; 16]) -> i8x16 {
        i8x16::from_array(*group(0))
    }
    #[inline(always)]
    fn load_i16s(self, rows: &[[i8; 16]; 2]) -> i16x16 {
        cast(*rows)
    }
    #[inline(always)]
    fn load_floats(self, values: &[f32; 16]) -> f32x16 {
        f32x16::from_array(*values)
    }
    #[inline(always)]
    fn load_ints(self, values: &[i32; 16]) -> i32x16 {
        i32x16::from_array(*values)
    }
    #[inline(always)]
    fn load_bytes_as_floats(self, values: &[i8; 16]) -> f32x16 {
        i32x16::from_i16x16(i16x16::from_i8x16(i8x16::from_array(*values))).round_float()
    }
    #[inline(always)]
    fn load_columns<'a>(self, row: impl Fn(usize) -> &'a [f32; 4]) -> [f32x16; 4] {
        let mut columns = [[f32x4::ZERO; 4]; 4];
        for quad in 0..4 {
            let rows = core::array::from_fn(|i| f32x4::from_array(*row(4 * quad + i)));
            for (column, part) in columns.iter_mut().zip(f32x4::transpose(rows)) {
                column[quad] = part;
            }
        }
        cast(columns)
    }
}

impl Bytes for i8x16 {
    type Row = [i8; 16];
    type Mask = i8x16;
    type I16s = i16x16;

    binary! {
        saturating_add = i8x16::saturating_add,
        saturating_sub = i8x16::saturating_sub,
        saturating_add_unsigned = u8x16::saturating_add,
        saturating_sub_unsigned = u8x16::saturating_sub,
        min = i8x16::min,
        max = i8x16::max,
        min_unsigned = u8x16::min,
        max_unsigned = u8x16::max,
        equals = i8x16::simd_eq,
        greater = i8x16::simd_gt,
        zip_low = u8x16::interleave_low,
        zip_high = u8x16::interleave_high,
    }

    #[inline(always)]
    fn store(self, row: &mut [i8; 16]) {
        *row = self.to_array();
    }
    #[inline(always)]
    fn saturating_sub_where(self, mask: i8x16, other: Self) -> Self {
        self.saturating_sub(other & mask)
    }
    #[inline(always)]
    fn abs(self) -> Self {
        self.min_unsigned(-self)
    }
    #[inline(always)]
    fn quarter(self) -> Self {
        cast(cast::<_, u8x16>(self) >> 2)
    }
    #[inline(always)]
    fn keep(self, mask: i8x16) -> Self {
        self & mask
    }
    #[inline(always)]
    fn select(self, mask: i8x16, other: Self) -> Self {
        i8x16::select(mask, self, other)
    }
    #[inline(always)]
    fn flip_by(self, sign: Self) -> Self {
        let negative = sign.is_negative();
        (self ^ negative) - negative
    }
    #[inline(always)]
    fn negatives(self) -> u64 {
        u64::from(self.is_negative().to_bitmask())
    }
    #[inline(always)]
    fn look_up(self, table: &[i8; 16]) -> Self {
        if !cfg!(all(target_feature = "sse2", not(target_feature = "ssse3"))) {
            return i8x16::from_array(*table).shuffle(cast(self));
        }
        // SSE2 has no shuffle. Add up the table's jumps, of which a constant one often has few.
        let mut value = i8x16::splat(table[0]);
        for (index, pair) in (0..).zip(table.windows(2)) {
            value +=
                self.greater(i8x16::splat(index)) & i8x16::splat(pair[1].wrapping_sub(pair[0]));
        }
        value
    }
    #[inline(always)]
    fn join(self, low: Self) -> i16x16 {
        let (first, second) =
            if cfg!(target_endian = "little") { (low, self) } else { (self, low) };
        cast([first.zip_low(second), first.zip_high(second)])
    }
}

impl I16s for i16x16 {
    type Row = [i8; 16];
    type Bytes = i8x16;

    binary! {
        saturating_add = i16x16::saturating_add,
        saturating_sub = i16x16::saturating_sub,
        min = i16x16::min,
        max = i16x16::max,
        min_unsigned = u16x16::min,
        mul_high = i16x16::mul_keep_high,
        greater = i16x16::simd_gt,
        equals = i16x16::simd_eq,
    }

    #[inline(always)]
    fn store(self, rows: &mut [[i8; 16]; 2]) {
        *rows = cast(self);
    }
    #[inline(always)]
    fn abs(self) -> Self {
        i16x16::abs(self)
    }
    #[inline(always)]
    fn mul_q15(self, other: Self) -> Self {
        if cfg!(all(target_feature = "sse2", not(target_feature = "ssse3"))) {
            // Built from the product's two halves, which is twice as fast as widening to 32 bits.
            let (high, low) = (self.mul_keep_high(other), cast::<_, u16x16>(self * other));
            return high + high + cast::<u16x16, Self>(((low >> 14) + u16x16::splat(1)) >> 1);
        }
        self.mul_scale_round(other)
    }
    #[inline(always)]
    fn shift_left(self, bits: i32) -> Self {
        self << bits
    }
    #[inline(always)]
    fn shift_right(self, bits: i32) -> Self {
        self >> bits
    }
    #[inline(always)]
    fn hypot(self, other: Self) -> Self {
        to_i16s(sum_of_squares(self, other).sqrt().fast_round_int())
    }
    #[inline(always)]
    fn hypot_and_log(self, other: Self, floor: f32) -> (Self, Self) {
        let square = sum_of_squares(self, other) + floor;
        (to_i16s(square.sqrt().fast_round_int()), to_i16s(cast::<_, i32x16>(square) >> 16))
    }
    #[inline(always)]
    fn fraction(self, whole: Self) -> Self {
        let [part, whole] = [self, whole].map(|values| i32x16::from_i16x16(values).round_float());
        to_i16s((part / whole * 32768.).fast_round_int())
    }
    #[inline(always)]
    fn narrow(self) -> i8x16 {
        i8x16::from_i16x16_saturate(self)
    }
    #[inline(always)]
    fn narrow_unsigned(self) -> i8x16 {
        let [low, high] = cast::<_, [i16x8; 2]>(self);
        cast(u8x16::narrow_i16x8(low, high))
    }
}

impl Floats for f32x16 {
    type Ints = i32x16;

    binary!(min = f32x16::fast_min, max = f32x16::fast_max);

    #[inline(always)]
    fn to_array(self) -> [f32; 16] {
        cast(self)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f32x16::sqrt(self)
    }
    #[inline(always)]
    fn where_at_most(self, left: Self, right: Self) -> Self {
        self & left.simd_le(right)
    }
    #[inline(always)]
    fn round(self) -> i32x16 {
        self.fast_round_int()
    }
    #[inline(always)]
    fn to_bits(self) -> i32x16 {
        cast(self)
    }
    #[inline(always)]
    fn unzip(self, next: Self) -> (Self, Self) {
        let pairs: [[f32; 2]; 16] = cast([self, next]);
        (Self::from_array(pairs.map(|pair| pair[0])), Self::from_array(pairs.map(|pair| pair[1])))
    }
    #[inline(always)]
    fn zip(self, odd: Self) -> (Self, Self) {
        (self.interleave_low(odd), self.interleave_high(odd))
    }
    #[inline(always)]
    fn shift_up(self, below: Self) -> Self {
        let both: [f32; 32] = cast([below, self]);
        Self::from_array(core::array::from_fn(|i| both[i + 15]))
    }
    #[inline(always)]
    fn shift_down(self, above: Self) -> Self {
        let both: [f32; 32] = cast([self, above]);
        Self::from_array(core::array::from_fn(|i| both[i + 1]))
    }
    #[inline(always)]
    fn swap<const DISTANCE: usize>(self) -> Self {
        let values: [f32; 16] = cast(self);
        Self::from_array(core::array::from_fn(|i| values[i ^ DISTANCE]))
    }
    #[inline(always)]
    fn select_by(self, index: i32x16) -> Self {
        let (values, index): ([f32; 16], [u32; 16]) = (cast(self), cast(index));
        Self::from_array(index.map(|index| values[index as usize % 16]))
    }
}

impl Ints for i32x16 {
    type Floats = f32x16;

    binary!(min_unsigned = u32x16::min, max_unsigned = u32x16::max);

    #[inline(always)]
    fn select_by_sign(self, sign: Self, other: Self) -> Self {
        other ^ ((self ^ other) & (sign >> 31))
    }
    #[inline(always)]
    fn saturating_add_pairs(self, other: Self) -> Self {
        let ([a, b], [c, d]) = (cast::<_, [i16x16; 2]>(self), cast::<_, [i16x16; 2]>(other));
        cast([a.saturating_add(c), b.saturating_add(d)])
    }
    #[inline(always)]
    fn norm_sqr_of_pairs(self) -> Self {
        let [a, b, c, d] = cast::<_, [i16x8; 4]>(self);
        cast([a.dot(a), b.dot(b), c.dot(c), d.dot(d)])
    }
    #[inline(always)]
    fn to_array(self) -> [i32; 16] {
        cast(self)
    }
    #[inline(always)]
    fn to_bytes(self) -> [i8; 16] {
        to_i16s(self).narrow().to_array()
    }
    #[inline(always)]
    fn to_float(self) -> f32x16 {
        self.round_float()
    }
    #[inline(always)]
    fn as_float_bits(self) -> f32x16 {
        cast(self)
    }
    #[inline(always)]
    fn shift_left(self, bits: i32) -> Self {
        self << bits
    }
    #[inline(always)]
    fn shift_right(self, bits: i32) -> Self {
        cast(cast::<_, u32x16>(self) >> bits)
    }
}
