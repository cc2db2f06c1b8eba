//! What the two x86 back ends share: vectors that are arrays of registers, and the operations that
//! are one intrinsic on each register.

use core::arch::x86_64::_mm_prefetch;

/// Defines methods that apply one intrinsic to each register of `self` and of `other`.
macro_rules! binary {
    ($($method:ident = $intrinsic:ident),* $(,)?) => {$(
        #[inline(always)]
        fn $method(mut self, other: Self) -> Self {
            for i in 0..self.0.len() {
                // SAFETY: the vector exists, so the CPU has the instruction.
                self.0[i] = unsafe { $intrinsic(self.0[i], other.0[i]) };
            }
            self
        }
    )*};
}

/// Defines methods that apply one intrinsic to each register of `self`.
macro_rules! unary {
    ($($method:ident -> $out:ident = $intrinsic:ident),* $(,)?) => {$(
        #[inline(always)]
        fn $method(self) -> $out {
            let mut out = $out(bytemuck::Zeroable::zeroed());
            for i in 0..self.0.len() {
                // SAFETY: the vector exists, so the CPU has the instruction.
                out.0[i] = unsafe { $intrinsic(self.0[i]) };
            }
            out
        }
    )*};
}

/// Defines methods that shift every element by the same count.
macro_rules! shifts {
    ($($method:ident = $intrinsic:ident),* $(,)?) => {$(
        #[inline(always)]
        fn $method(mut self, bits: i32) -> Self {
            for register in &mut self.0 {
                // SAFETY: the vector exists, so the CPU has the instruction.
                *register = unsafe { $intrinsic(*register, _mm_cvtsi32_si128(bits)) };
            }
            self
        }
    )*};
}

/// Defines a vector type, with the operators that are one intrinsic on each register.
macro_rules! vector {
    ($name:ident($registers:ty) $(, $operator:ident::$method:ident = $intrinsic:ident)* $(,)?) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $name($registers);

        $(impl core::ops::$operator for $name {
            type Output = Self;
            binary!($method = $intrinsic);
        })*
    };
}

/// Defines the parts of `Lanes` that only move bytes, for the vector types in scope. The compiler
/// turns these casts into unaligned loads.
macro_rules! loads {
    ($width:literal, $splat8:ident, $splat16:ident, $splat32:ident) => {
        const WIDTH: usize = $width;
        const LOOKS_UP_FAST: bool = true;
        type Row = [i8; $width];
        type I8 = I8;
        type I16 = I16;
        type F32 = F32;
        type I32 = I32;

        #[inline(always)]
        fn splat(self, value: i8) -> I8 {
            // SAFETY: the token exists, so the CPU has the instruction.
            I8([unsafe { $splat8(value) }])
        }
        #[inline(always)]
        fn splat_i16(self, value: i16) -> I16 {
            // SAFETY: the token exists, so the CPU has the instruction.
            I16([unsafe { $splat16(value) }; 2])
        }
        #[inline(always)]
        fn splat_float(self, value: f32) -> F32 {
            self.splat_int(value.to_bits() as i32).as_float_bits()
        }
        #[inline(always)]
        fn splat_int(self, value: i32) -> I32 {
            // SAFETY: the token exists, so the CPU has the instruction.
            I32([unsafe { $splat32(value) }; 64 / $width])
        }
        #[inline(always)]
        fn load(self, row: &Self::Row) -> I8 {
            I8(cast(*row))
        }
        #[inline(always)]
        fn load_i16s(self, rows: &[Self::Row; 2]) -> I16 {
            I16(cast(*rows))
        }
        #[inline(always)]
        fn load_floats(self, values: &[f32; 16]) -> F32 {
            F32(cast(*values))
        }
        #[inline(always)]
        fn load_ints(self, values: &[i32; 16]) -> I32 {
            I32(cast(*values))
        }
        #[inline(always)]
        fn prefetch<T>(self, rows: &[T], index: usize) {
            super::x86::prefetch::<_MM_HINT_T0, T>(rows, index);
        }
        #[inline(always)]
        fn prefetch_far<T>(self, rows: &[T], index: usize) {
            super::x86::prefetch::<_MM_HINT_T1, T>(rows, index);
        }
    };
}

/// Defines the operations on 16-bit lanes that go by way of `f32`, from intrinsics of one register
/// width.
macro_rules! through_floats {
    (
        $low:ident, $high:ident, $dot:ident, $shift:ident, $pack:ident,
        $float:ident, $round:ident, $sqrt:ident, $div:ident, $mul:ident, $splat:ident,
        $add:ident $(,)?
    ) => {
        #[inline(always)]
        fn hypot(mut self, other: Self) -> Self {
            for (a, b) in self.0.iter_mut().zip(other.0) {
                // SAFETY: the vector exists, so the CPU has the instructions.
                *a = unsafe {
                    let (low, high) = ($low(*a, b), $high(*a, b));
                    let (low, high) = ($float($dot(low, low)), $float($dot(high, high)));
                    $pack($round($sqrt(low)), $round($sqrt(high)))
                };
            }
            self
        }
        #[inline(always)]
        fn hypot_and_log(mut self, mut other: Self, floor: f32) -> (Self, Self) {
            for (a, b) in self.0.iter_mut().zip(&mut other.0) {
                // SAFETY: the vector exists, so the CPU has the instructions.
                unsafe {
                    let (low, high) = ($low(*a, *b), $high(*a, *b));
                    let low = $add($float($dot(low, low)), $splat(floor));
                    let high = $add($float($dot(high, high)), $splat(floor));
                    *a = $pack($round($sqrt(low)), $round($sqrt(high)));
                    *b = $pack($shift::<16>(cast(low)), $shift::<16>(cast(high)));
                }
            }
            (self, other)
        }
        #[inline(always)]
        fn fraction(mut self, whole: Self) -> Self {
            for (a, b) in self.0.iter_mut().zip(whole.0) {
                // SAFETY: the vector exists, so the CPU has the instructions.
                *a = unsafe {
                    let low =
                        $div($float($shift::<16>($low(*a, *a))), $float($shift::<16>($low(b, b))));
                    let high = $div(
                        $float($shift::<16>($high(*a, *a))),
                        $float($shift::<16>($high(b, b))),
                    );
                    $pack($round($mul(low, $splat(32768.))), $round($mul(high, $splat(32768.))))
                };
            }
            self
        }
    };
}

/// Defines the transposition of four vectors of `f32`, within each group of four elements.
macro_rules! transpose_quads {
    ($low:ident, $high:ident) => {
        binary!(zip_quads_low = $low, zip_quads_high = $high);

        #[inline(always)]
        fn transpose_quads([a, b, c, d]: [Self; 4]) -> [Self; 4] {
            let (a, c) = (a.zip_quads_low(c), a.zip_quads_high(c));
            let (b, d) = (b.zip_quads_low(d), b.zip_quads_high(d));
            [a.zip_quads_low(b), a.zip_quads_high(b), c.zip_quads_low(d), c.zip_quads_high(d)]
        }
    };
}

#[inline(always)]
pub(super) fn prefetch<const HINT: i32, T>(rows: &[T], index: usize) {
    // SAFETY: SSE is part of x86-64, and a prefetch faults on no address.
    unsafe { _mm_prefetch::<HINT>(rows.as_ptr().wrapping_add(index).cast()) }
}
