//! What the two x86 back ends share: vectors that are arrays of registers, and the operations that
//! are one intrinsic on each register.

use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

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
/// turns these casts into broadcasts and unaligned loads.
macro_rules! loads {
    ($width:literal) => {
        const WIDTH: usize = $width;
        type Row = [i8; $width];
        type I8 = I8;
        type I16 = I16;
        type F32 = F32;
        type I32 = I32;

        #[inline(always)]
        fn splat(self, value: i8) -> I8 {
            I8(cast([value; $width]))
        }
        #[inline(always)]
        fn splat_word(self, value: i16) -> I16 {
            I16([cast([value; $width / 2]); 2])
        }
        #[inline(always)]
        fn splat_float(self, value: f32) -> F32 {
            F32(cast([value; 16]))
        }
        #[inline(always)]
        fn splat_int(self, value: i32) -> I32 {
            I32(cast([value; 16]))
        }
        #[inline(always)]
        fn load(self, row: &Self::Row) -> I8 {
            I8(cast(*row))
        }
        #[inline(always)]
        fn load_words(self, rows: &[Self::Row; 2]) -> I16 {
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
            super::x86::prefetch(rows, index);
        }
    };
}

#[inline(always)]
pub(super) fn prefetch<T>(rows: &[T], index: usize) {
    // SAFETY: SSE is part of x86-64, and a prefetch faults on no address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(rows.as_ptr().wrapping_add(index).cast()) }
}
