//! 32 lanes on AVX2.

use super::portable::{LANE_BITS, spread};
use super::{Avx512, Bytes, Floats, I16s, Ints, Lanes, NarrowLanes};
use bytemuck::cast;
use core::arch::x86_64::*;

/// Proof that the CPU has AVX2, and the scalar shifts of BMI that came with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        cpufeatures::new!(cpu, "avx2", "bmi1", "bmi2");
        cpu::get().then_some(Self(()))
    }
}

/// [`Avx512::detect`] asks for AVX2 as well.
impl From<Avx512> for Avx2 {
    #[inline(always)]
    fn from(_: Avx512) -> Self {
        Self(())
    }
}

vector!(
    I8([__m256i; 1]),
    Add::add = _mm256_add_epi8,
    Sub::sub = _mm256_sub_epi8,
    BitOr::bitor = _mm256_or_si256,
    BitAnd::bitand = _mm256_and_si256,
    BitXor::bitxor = _mm256_xor_si256,
);
vector!(
    I16([__m256i; 2]),
    Add::add = _mm256_add_epi16,
    Sub::sub = _mm256_sub_epi16,
    BitAnd::bitand = _mm256_and_si256,
    BitOr::bitor = _mm256_or_si256,
    BitXor::bitxor = _mm256_xor_si256
);
vector!(
    F32([__m256; 2]),
    Add::add = _mm256_add_ps,
    Sub::sub = _mm256_sub_ps,
    Mul::mul = _mm256_mul_ps,
    Div::div = _mm256_div_ps,
);
vector!(
    I32([__m256i; 2]),
    Add::add = _mm256_add_epi32,
    Sub::sub = _mm256_sub_epi32,
    BitAnd::bitand = _mm256_and_si256,
    BitOr::bitor = _mm256_or_si256,
    BitXor::bitxor = _mm256_xor_si256,
);

impl Lanes for Avx2 {
    type Mask = I8;
    loads!(32, _mm256_set1_epi8, _mm256_set1_epi16, _mm256_set1_epi32);

    #[inline(always)]
    fn mask(self, set: u64) -> I8 {
        let bits = I8(cast([LANE_BITS; 4]));
        (I8(cast([0, 1, 2, 3].map(|byte| spread(set, byte)))) & bits).equals(bits)
    }
    #[inline(always)]
    fn set(self, mask: I8) -> u64 {
        mask.negatives()
    }
    #[inline(always)]
    fn load_groups<'a>(self, group: impl Fn(usize) -> &'a [i8; 16]) -> I8 {
        // SAFETY: the token exists, so the CPU has the instruction.
        I8([unsafe { _mm256_set_m128i(cast(*group(1)), cast(*group(0))) }])
    }
    #[inline(always)]
    fn load_bytes_as_floats(self, values: &[i8; 16]) -> F32 {
        let low: __m128i = cast(*values);
        // SAFETY: the token exists, so the CPU has the instructions.
        I32(unsafe { [_mm256_cvtepi8_epi32(low), _mm256_cvtepi8_epi32(_mm_srli_si128::<8>(low))] })
            .to_float()
    }
    #[inline(always)]
    fn load_columns<'a>(self, row: impl Fn(usize) -> &'a [f32; 4]) -> [F32; 4] {
        let mut rows = [self.splat_float(0.); 4];
        for (i, rows) in rows.iter_mut().enumerate() {
            // SAFETY: the token exists, so the CPU has the instruction.
            rows.0 = unsafe {
                [
                    _mm256_set_m128(cast(*row(i + 4)), cast(*row(i))),
                    _mm256_set_m128(cast(*row(i + 12)), cast(*row(i + 8))),
                ]
            };
        }
        F32::transpose_quads(rows)
    }
}

impl NarrowLanes for Avx2 {
    #[inline(always)]
    fn transpose_groups(self, [I8([a]), I8([b])]: [I8; 2]) -> [I8; 2] {
        // SAFETY: the token exists, so the CPU has the instruction.
        unsafe {
            [
                I8([_mm256_permute2x128_si256::<0x20>(a, b)]),
                I8([_mm256_permute2x128_si256::<0x31>(a, b)]),
            ]
        }
    }
    #[inline(always)]
    fn shift_up(self, I8([values]): I8, I8([below]): I8) -> I8 {
        // SAFETY: the token exists, so the CPU has the instructions.
        I8([unsafe {
            _mm256_alignr_epi8::<15>(values, _mm256_permute2x128_si256::<0x21>(below, values))
        }])
    }
    #[inline(always)]
    fn shift_down(self, I8([values]): I8, I8([above]): I8) -> I8 {
        // SAFETY: the token exists, so the CPU has the instructions.
        I8([unsafe {
            _mm256_alignr_epi8::<1>(_mm256_permute2x128_si256::<0x21>(values, above), values)
        }])
    }
    #[inline(always)]
    fn spread_least(self, I8([values]): I8) -> I8 {
        // SAFETY: the token exists, so the CPU has the instructions.
        I8([unsafe {
            let half =
                _mm_min_epu8(_mm256_castsi256_si128(values), _mm256_extracti128_si256::<1>(values));
            _mm256_broadcastb_epi8(_mm_minpos_epu16(_mm_min_epu8(half, _mm_srli_epi16::<8>(half))))
        }])
    }
}

impl Bytes for I8 {
    type Row = [i8; 32];
    type Mask = I8;
    type I16s = I16;

    unary!(abs -> I8 = _mm256_abs_epi8);
    binary! {
        saturating_add = _mm256_adds_epi8,
        saturating_sub = _mm256_subs_epi8,
        saturating_add_unsigned = _mm256_adds_epu8,
        saturating_sub_unsigned = _mm256_subs_epu8,
        min = _mm256_min_epi8,
        max = _mm256_max_epi8,
        min_unsigned = _mm256_min_epu8,
        max_unsigned = _mm256_max_epu8,
        keep = _mm256_and_si256,
        equals = _mm256_cmpeq_epi8,
        greater = _mm256_cmpgt_epi8,
        zip_low = _mm256_unpacklo_epi8,
        zip_high = _mm256_unpackhi_epi8,
    }

    #[inline(always)]
    fn store(self, row: &mut [i8; 32]) {
        *row = cast(self.0);
    }
    #[inline(always)]
    fn saturating_sub_where(self, mask: I8, other: Self) -> Self {
        self.saturating_sub(other.keep(mask))
    }
    #[inline(always)]
    fn quarter(self) -> Self {
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self([unsafe { _mm256_and_si256(_mm256_srli_epi16::<2>(self.0[0]), _mm256_set1_epi8(63)) }])
    }
    #[inline(always)]
    fn select(self, mask: I8, other: Self) -> Self {
        // SAFETY: the vector exists, so the CPU has the instruction.
        Self([unsafe { _mm256_blendv_epi8(other.0[0], self.0[0], mask.0[0]) }])
    }
    #[inline(always)]
    fn flip_by(self, sign: Self) -> Self {
        // The low bit is set because the instruction clears lanes whose sign operand is zero.
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self([unsafe {
            _mm256_sign_epi8(self.0[0], _mm256_or_si256(sign.0[0], _mm256_set1_epi8(1)))
        }])
    }
    #[inline(always)]
    fn compute_here(self) {
        // SAFETY: the vector exists, so the CPU has its register.
        unsafe { demand(self.0[0]) }
    }
    #[inline(always)]
    fn negatives(self) -> u64 {
        // SAFETY: the vector exists, so the CPU has the instruction.
        u64::from(unsafe { _mm256_movemask_epi8(self.0[0]) } as u32)
    }
    #[inline(always)]
    fn look_up(self, table: &[i8; 16]) -> Self {
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self([unsafe { _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(*table)), self.0[0]) }])
    }
    #[inline(always)]
    fn join(self, low: Self) -> I16 {
        I16([low.zip_low(self).0[0], low.zip_high(self).0[0]])
    }
}

/// Asks for a vector in a register, and does nothing with it.
#[inline]
#[target_feature(enable = "avx2")]
fn demand(vector: __m256i) {
    // SAFETY: the assembly is only a comment.
    unsafe { core::arch::asm!("/* {} */", in(ymm_reg) vector, options(nostack, preserves_flags)) }
}

/// `vpcmpgtw`, hidden from the compiler. It would turn each use of the mask into `vpblendvb`, which
/// is three operations on Intel cores, where a swap by the mask takes two for each side.
#[inline]
#[target_feature(enable = "avx2")]
fn opaque_greater(left: __m256i, right: __m256i) -> __m256i {
    let mask;
    // SAFETY: the instruction is part of AVX2, and touches nothing but its operands.
    unsafe {
        core::arch::asm!(
            "vpcmpgtw {mask}, {left}, {right}",
            mask = lateout(ymm_reg) mask,
            left = in(ymm_reg) left,
            right = in(ymm_reg) right,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    mask
}

impl I16s for I16 {
    type Row = [i8; 32];
    type Bytes = I8;

    unary!(abs -> I16 = _mm256_abs_epi16);
    binary! {
        saturating_add = _mm256_adds_epi16,
        saturating_sub = _mm256_subs_epi16,
        min = _mm256_min_epi16,
        max = _mm256_max_epi16,
        min_unsigned = _mm256_min_epu16,
        mul_high = _mm256_mulhi_epi16,
        mul_q15 = _mm256_mulhrs_epi16,
        greater = opaque_greater,
        equals = _mm256_cmpeq_epi16,
    }
    shifts!(shift_left = _mm256_sll_epi16, shift_right = _mm256_sra_epi16);
    through_floats! {
        _mm256_unpacklo_epi16, _mm256_unpackhi_epi16, _mm256_madd_epi16, _mm256_srai_epi32,
        _mm256_packs_epi32, _mm256_cvtepi32_ps, _mm256_cvtps_epi32, _mm256_sqrt_ps, _mm256_div_ps,
        _mm256_mul_ps, _mm256_set1_ps, _mm256_add_ps,
    }

    #[inline(always)]
    fn store(self, rows: &mut [[i8; 32]; 2]) {
        *rows = cast(self.0);
    }
    #[inline(always)]
    fn narrow(self) -> I8 {
        // SAFETY: the vector exists, so the CPU has the instruction.
        I8([unsafe { _mm256_packs_epi16(self.0[0], self.0[1]) }])
    }
    #[inline(always)]
    fn narrow_unsigned(self) -> I8 {
        // SAFETY: the vector exists, so the CPU has the instruction.
        I8([unsafe { _mm256_packus_epi16(self.0[0], self.0[1]) }])
    }
}

impl F32 {
    binary!(and = _mm256_and_ps);
    transpose_quads!(_mm256_unpacklo_ps, _mm256_unpackhi_ps);

    /// Every other element, as `PICK` takes them from each 128-bit half.
    #[inline(always)]
    fn alternate<const PICK: i32>(self) -> __m256 {
        // SAFETY: the vector exists, so the CPU has the instructions.
        unsafe {
            let picked = _mm256_castps_pd(_mm256_shuffle_ps::<PICK>(self.0[0], self.0[1]));
            _mm256_castpd_ps(_mm256_permute4x64_pd::<0b11_01_10_00>(picked))
        }
    }

    /// Alternates the elements of register `half` of `self` and of `odd`.
    #[inline(always)]
    fn zip_half(self, odd: Self, half: usize) -> Self {
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self(unsafe {
            let low = _mm256_unpacklo_ps(self.0[half], odd.0[half]);
            let high = _mm256_unpackhi_ps(self.0[half], odd.0[half]);
            [_mm256_permute2f128_ps::<0x20>(low, high), _mm256_permute2f128_ps::<0x31>(low, high)]
        })
    }
}

impl Floats for F32 {
    type Ints = I32;

    unary! {
        sqrt -> F32 = _mm256_sqrt_ps,
        round -> I32 = _mm256_cvtps_epi32,
        to_bits -> I32 = _mm256_castps_si256,
    }
    binary!(min = _mm256_min_ps, max = _mm256_max_ps);

    #[inline(always)]
    fn to_array(self) -> [f32; 16] {
        cast(self.0)
    }
    #[inline(always)]
    fn where_at_most(self, left: Self, right: Self) -> Self {
        // SAFETY: the vector exists, so the CPU has the instruction.
        self.and(Self(unsafe {
            [
                _mm256_cmp_ps::<_CMP_LE_OQ>(left.0[0], right.0[0]),
                _mm256_cmp_ps::<_CMP_LE_OQ>(left.0[1], right.0[1]),
            ]
        }))
    }
    #[inline(always)]
    fn unzip(self, next: Self) -> (Self, Self) {
        const EVEN: i32 = 0b10_00_10_00;
        const ODD: i32 = 0b11_01_11_01;
        (
            Self([self.alternate::<EVEN>(), next.alternate::<EVEN>()]),
            Self([self.alternate::<ODD>(), next.alternate::<ODD>()]),
        )
    }
    #[inline(always)]
    fn zip(self, odd: Self) -> (Self, Self) {
        (self.zip_half(odd, 0), self.zip_half(odd, 1))
    }
    #[inline(always)]
    fn shift_up(self, below: Self) -> Self {
        let [low, high] = self.0;
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self(unsafe {
            let order = cast([7, 0, 1, 2, 3, 4, 5, 6]);
            [
                _mm256_permutevar8x32_ps(_mm256_blend_ps::<0x80>(low, below.0[1]), order),
                _mm256_permutevar8x32_ps(_mm256_blend_ps::<0x80>(high, low), order),
            ]
        })
    }
    #[inline(always)]
    fn shift_down(self, above: Self) -> Self {
        let [low, high] = self.0;
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self(unsafe {
            let order = cast([1, 2, 3, 4, 5, 6, 7, 0]);
            [
                _mm256_permutevar8x32_ps(_mm256_blend_ps::<1>(low, high), order),
                _mm256_permutevar8x32_ps(_mm256_blend_ps::<1>(high, above.0[0]), order),
            ]
        })
    }
    #[inline(always)]
    fn swap<const DISTANCE: usize>(mut self) -> Self {
        if DISTANCE == 8 {
            return Self([self.0[1], self.0[0]]);
        }
        for register in &mut self.0 {
            // SAFETY: the vector exists, so the CPU has the instructions.
            *register = unsafe {
                match DISTANCE {
                    1 => _mm256_permute_ps::<0b10_11_00_01>(*register),
                    2 => _mm256_permute_ps::<0b01_00_11_10>(*register),
                    _ => _mm256_permute2f128_ps::<1>(*register, *register),
                }
            };
        }
        self
    }
    #[inline(always)]
    fn select_by(self, index: I32) -> Self {
        let mut selected = self;
        for (register, index) in selected.0.iter_mut().zip(index.0) {
            // SAFETY: the vector exists, so the CPU has the instructions.
            *register = unsafe {
                _mm256_blendv_ps(
                    _mm256_permutevar8x32_ps(self.0[0], index),
                    _mm256_permutevar8x32_ps(self.0[1], index),
                    _mm256_castsi256_ps(_mm256_slli_epi32::<28>(index)),
                )
            };
        }
        selected
    }
}

impl I32 {
    #[inline(always)]
    fn pack_with(self, next: Self) -> __m256i {
        let Self([a, b]) = self;
        let Self([c, d]) = next;
        // SAFETY: the vectors exist, so the CPU has the instructions.
        unsafe {
            let bytes = _mm256_packs_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
            _mm256_permutevar8x32_epi32(bytes, cast([0, 4, 1, 5, 2, 6, 3, 7]))
        }
    }
}

impl Ints for I32 {
    type Floats = F32;

    unary!(to_float -> F32 = _mm256_cvtepi32_ps, as_float_bits -> F32 = _mm256_castsi256_ps);
    shifts!(shift_left = _mm256_sll_epi32, shift_right = _mm256_srl_epi32);
    binary! {
        min_unsigned = _mm256_min_epu32,
        max_unsigned = _mm256_max_epu32,
        saturating_add_pairs = _mm256_adds_epi16,
    }

    #[inline(always)]
    fn select_by_sign(mut self, sign: Self, other: Self) -> Self {
        for (i, own) in self.0.iter_mut().enumerate() {
            // SAFETY: the vector exists, so the CPU has the instruction.
            *own = cast(unsafe { _mm256_blendv_ps(cast(other.0[i]), cast(*own), cast(sign.0[i])) });
        }
        self
    }
    #[inline(always)]
    fn norm_sqr_of_pairs(self) -> Self {
        let [low, high] = self.0;
        // SAFETY: the vector exists, so the CPU has the instruction.
        Self(unsafe { [_mm256_madd_epi16(low, low), _mm256_madd_epi16(high, high)] })
    }
    #[inline(always)]
    fn to_array(self) -> [i32; 16] {
        cast(self.0)
    }
    #[inline(always)]
    fn to_bytes(self) -> [i8; 16] {
        // SAFETY: the vector exists, so the CPU has the instructions.
        cast(unsafe {
            let narrowed = _mm256_packs_epi32(self.0[0], self.0[1]);
            let narrowed = _mm256_permute4x64_epi64::<0b11_01_10_00>(narrowed);
            _mm_packs_epi16(
                _mm256_castsi256_si128(narrowed),
                _mm256_extracti128_si256::<1>(narrowed),
            )
        })
    }
    #[inline(always)]
    fn pack([a, b, c, d]: [Self; 4]) -> [i8; 64] {
        cast([a.pack_with(b), c.pack_with(d)])
    }
}
