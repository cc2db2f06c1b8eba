//! 64 lanes on AVX-512 (F, BW, DQ and VL).

use super::{Bytes, Floats, I16s, Ints, Lanes};
use bytemuck::cast;
use core::arch::x86_64::*;

/// Proof that the CPU has AVX-512.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        cpufeatures::new!(
            cpu, "avx2", "bmi1", "bmi2", "fma", "avx512f", "avx512bw", "avx512dq", "avx512vl"
        );
        cpu::get().then_some(Self(()))
    }
}

vector!(
    I8([__m512i; 1]),
    Add::add = _mm512_add_epi8,
    Sub::sub = _mm512_sub_epi8,
    BitOr::bitor = _mm512_or_si512,
    BitAnd::bitand = _mm512_and_si512,
    BitXor::bitxor = _mm512_xor_si512
);
vector!(
    I16([__m512i; 2]),
    Add::add = _mm512_add_epi16,
    Sub::sub = _mm512_sub_epi16,
    BitAnd::bitand = _mm512_and_si512,
    BitOr::bitor = _mm512_or_si512,
    BitXor::bitxor = _mm512_xor_si512
);
vector!(
    F32([__m512; 1]),
    Add::add = _mm512_add_ps,
    Sub::sub = _mm512_sub_ps,
    Mul::mul = _mm512_mul_ps,
    Div::div = _mm512_div_ps,
);
vector!(
    I32([__m512i; 1]),
    Add::add = _mm512_add_epi32,
    Sub::sub = _mm512_sub_epi32,
    BitAnd::bitand = _mm512_and_si512,
    BitOr::bitor = _mm512_or_si512,
    BitXor::bitxor = _mm512_xor_si512,
);

impl Lanes for Avx512 {
    const SELECTS_FAST: bool = true;
    type Mask = __mmask64;
    loads!(64, _mm512_set1_epi8, _mm512_set1_epi16, _mm512_set1_epi32);

    #[inline(always)]
    fn mask(self, set: u64) -> __mmask64 {
        set
    }
    #[inline(always)]
    fn set(self, mask: __mmask64) -> u64 {
        mask
    }
    #[inline(always)]
    fn load_groups<'a>(self, group: impl Fn(usize) -> &'a [i8; 16]) -> I8 {
        // SAFETY: the token exists, so the CPU has the instructions.
        I8([unsafe {
            let one = _mm512_castsi128_si512(cast(*group(0)));
            let two = _mm512_inserti32x4::<1>(one, cast(*group(1)));
            let three = _mm512_inserti32x4::<2>(two, cast(*group(2)));
            _mm512_inserti32x4::<3>(three, cast(*group(3)))
        }])
    }
    #[inline(always)]
    fn load_bytes_as_floats(self, values: &[i8; 16]) -> F32 {
        // SAFETY: the token exists, so the CPU has the instruction.
        I32([unsafe { _mm512_cvtepi8_epi32(cast(*values)) }]).to_float()
    }
    #[inline(always)]
    fn load_columns<'a>(self, row: impl Fn(usize) -> &'a [f32; 4]) -> [F32; 4] {
        let mut rows = [self.splat_float(0.); 4];
        for (i, rows) in rows.iter_mut().enumerate() {
            *rows = F32(cast(self.load_groups(|group| bytemuck::cast_ref(row(i + 4 * group))).0));
        }
        F32::transpose_quads(rows)
    }
}

/// The compiler turns this comparison into `vpmovb2m`, which on Intel cores queues for the one port
/// that all the saturating arithmetic needs. `vpcmpgtb` runs on the other.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn below_zero(bytes: __m512i) -> __mmask64 {
    let mask;
    // SAFETY: the instruction is part of AVX-512 BW, and touches nothing but its operands.
    unsafe {
        core::arch::asm!(
            "vpcmpgtb {mask}, {zero}, {bytes}",
            mask = lateout(kreg) mask,
            zero = in(zmm_reg) _mm512_setzero_si512(),
            bytes = in(zmm_reg) bytes,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    mask
}

impl Bytes for I8 {
    type Row = [i8; 64];
    type Mask = __mmask64;
    type I16s = I16;

    unary!(abs -> I8 = _mm512_abs_epi8);
    binary! {
        saturating_add = _mm512_adds_epi8,
        saturating_sub = _mm512_subs_epi8,
        saturating_add_unsigned = _mm512_adds_epu8,
        saturating_sub_unsigned = _mm512_subs_epu8,
        min = _mm512_min_epi8,
        max = _mm512_max_epi8,
        min_unsigned = _mm512_min_epu8,
        max_unsigned = _mm512_max_epu8,
        zip_low = _mm512_unpacklo_epi8,
        zip_high = _mm512_unpackhi_epi8,
    }

    #[inline(always)]
    fn store(self, row: &mut [i8; 64]) {
        *row = cast(self.0);
    }
    #[inline(always)]
    fn saturating_sub_where(self, mask: __mmask64, other: Self) -> Self {
        // SAFETY: the vector exists, so the CPU has the instruction.
        Self([unsafe { _mm512_mask_subs_epi8(self.0[0], mask, self.0[0], other.0[0]) }])
    }
    #[inline(always)]
    fn quarter(self) -> Self {
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self([unsafe { _mm512_and_si512(_mm512_srli_epi16::<2>(self.0[0]), _mm512_set1_epi8(63)) }])
    }
    #[inline(always)]
    fn equals(self, other: Self) -> __mmask64 {
        // SAFETY: the vector exists, so the CPU has the instruction.
        unsafe { _mm512_cmpeq_epi8_mask(self.0[0], other.0[0]) }
    }
    #[inline(always)]
    fn greater(self, other: Self) -> __mmask64 {
        // SAFETY: the vector exists, so the CPU has the instruction.
        unsafe { _mm512_cmpgt_epi8_mask(self.0[0], other.0[0]) }
    }
    #[inline(always)]
    fn keep(self, mask: __mmask64) -> Self {
        // SAFETY: the vector exists, so the CPU has the instruction.
        Self([unsafe { _mm512_maskz_mov_epi8(mask, self.0[0]) }])
    }
    #[inline(always)]
    fn select(self, mask: __mmask64, other: Self) -> Self {
        // SAFETY: the vector exists, so the CPU has the instruction.
        Self([unsafe { _mm512_mask_blend_epi8(mask, other.0[0], self.0[0]) }])
    }
    #[inline(always)]
    fn flip_by(self, sign: Self) -> Self {
        let [value] = self.0;
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self([unsafe {
            _mm512_mask_sub_epi8(value, below_zero(sign.0[0]), _mm512_setzero_si512(), value)
        }])
    }
    #[inline(always)]
    fn negatives(self) -> u64 {
        // SAFETY: the vector exists, so the CPU has the instruction.
        unsafe { _mm512_movepi8_mask(self.0[0]) }
    }
    #[inline(always)]
    fn look_up(self, table: &[i8; 16]) -> Self {
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self([unsafe { _mm512_shuffle_epi8(_mm512_broadcast_i32x4(cast(*table)), self.0[0]) }])
    }
    #[inline(always)]
    fn join(self, low: Self) -> I16 {
        I16([low.zip_low(self).0[0], low.zip_high(self).0[0]])
    }
}

impl I16 {
    #[inline(always)]
    fn compare<const RELATION: i32>(mut self, other: Self) -> Self {
        for (a, b) in self.0.iter_mut().zip(other.0) {
            // SAFETY: the vector exists, so the CPU has the instructions.
            *a = unsafe { _mm512_movm_epi16(_mm512_cmp_epi16_mask::<RELATION>(*a, b)) };
        }
        self
    }
}

impl I16s for I16 {
    type Row = [i8; 64];
    type Bytes = I8;

    unary!(abs -> I16 = _mm512_abs_epi16);
    binary! {
        saturating_add = _mm512_adds_epi16,
        saturating_sub = _mm512_subs_epi16,
        min = _mm512_min_epi16,
        max = _mm512_max_epi16,
        min_unsigned = _mm512_min_epu16,
        mul_high = _mm512_mulhi_epi16,
        mul_q15 = _mm512_mulhrs_epi16,
    }
    shifts!(shift_left = _mm512_sll_epi16, shift_right = _mm512_sra_epi16);
    through_floats! {
        _mm512_unpacklo_epi16, _mm512_unpackhi_epi16, _mm512_madd_epi16, _mm512_srai_epi32,
        _mm512_packs_epi32, _mm512_cvtepi32_ps, _mm512_cvtps_epi32, _mm512_sqrt_ps, _mm512_div_ps,
        _mm512_mul_ps, _mm512_set1_ps, _mm512_add_ps,
    }

    #[inline(always)]
    fn store(self, rows: &mut [[i8; 64]; 2]) {
        *rows = cast(self.0);
    }
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        self.compare::<_MM_CMPINT_NLE>(other)
    }
    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        self.compare::<_MM_CMPINT_EQ>(other)
    }
    #[inline(always)]
    fn narrow(self) -> I8 {
        // SAFETY: the vector exists, so the CPU has the instruction.
        I8([unsafe { _mm512_packs_epi16(self.0[0], self.0[1]) }])
    }
    #[inline(always)]
    fn narrow_unsigned(self) -> I8 {
        // SAFETY: the vector exists, so the CPU has the instruction.
        I8([unsafe { _mm512_packus_epi16(self.0[0], self.0[1]) }])
    }
}

impl F32 {
    transpose_quads!(_mm512_unpacklo_ps, _mm512_unpackhi_ps);

    /// Picks from the 32 elements of `self` followed by `next`.
    #[inline(always)]
    fn pick(self, next: Self, indices: [i32; 16]) -> Self {
        // SAFETY: the vector exists, so the CPU has the instruction.
        Self([unsafe { _mm512_permutex2var_ps(self.0[0], cast(indices), next.0[0]) }])
    }
}

impl Floats for F32 {
    type Ints = I32;

    unary! {
        sqrt -> F32 = _mm512_sqrt_ps,
        round -> I32 = _mm512_cvtps_epi32,
        to_bits -> I32 = _mm512_castps_si512,
    }
    binary!(min = _mm512_min_ps, max = _mm512_max_ps);

    #[inline(always)]
    fn to_array(self) -> [f32; 16] {
        cast(self.0)
    }
    #[inline(always)]
    fn where_at_most(self, left: Self, right: Self) -> Self {
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self([unsafe {
            _mm512_maskz_mov_ps(_mm512_cmp_ps_mask::<_CMP_LE_OQ>(left.0[0], right.0[0]), self.0[0])
        }])
    }
    #[inline(always)]
    fn unzip(self, next: Self) -> (Self, Self) {
        (
            self.pick(next, [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30]),
            self.pick(next, [1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31]),
        )
    }
    #[inline(always)]
    fn zip(self, odd: Self) -> (Self, Self) {
        (
            self.pick(odd, [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23]),
            self.pick(odd, [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31]),
        )
    }
    #[inline(always)]
    fn shift_up(self, below: Self) -> Self {
        self.pick(below, [31, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14])
    }
    #[inline(always)]
    fn shift_down(self, above: Self) -> Self {
        self.pick(above, [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16])
    }
    #[inline(always)]
    fn swap<const DISTANCE: usize>(self) -> Self {
        self.pick(self, tile!(|i| (i ^ DISTANCE) as i32))
    }
    #[inline(always)]
    fn select_by(self, index: I32) -> Self {
        self.pick(self, index.to_array())
    }
}

impl Ints for I32 {
    type Floats = F32;

    unary!(to_float -> F32 = _mm512_cvtepi32_ps, as_float_bits -> F32 = _mm512_castsi512_ps);
    shifts!(shift_left = _mm512_sll_epi32, shift_right = _mm512_srl_epi32);
    binary! {
        min_unsigned = _mm512_min_epu32,
        max_unsigned = _mm512_max_epu32,
        saturating_add_pairs = _mm512_adds_epi16,
    }

    #[inline(always)]
    fn select_by_sign(self, Self([sign]): Self, Self([other]): Self) -> Self {
        // SAFETY: the vector exists, so the CPU has the instructions.
        Self([unsafe { _mm512_mask_blend_epi32(_mm512_movepi32_mask(sign), other, self.0[0]) }])
    }
    #[inline(always)]
    fn norm_sqr_of_pairs(self) -> Self {
        // SAFETY: the vector exists, so the CPU has the instruction.
        Self([unsafe { _mm512_madd_epi16(self.0[0], self.0[0]) }])
    }
    #[inline(always)]
    fn to_array(self) -> [i32; 16] {
        cast(self.0)
    }
    #[inline(always)]
    fn to_bytes(self) -> [i8; 16] {
        // SAFETY: the vector exists, so the CPU has the instruction.
        cast(unsafe { _mm512_cvtsepi32_epi8(self.0[0]) })
    }
    #[inline(always)]
    fn pack([Self([a]), Self([b]), Self([c]), Self([d])]: [Self; 4]) -> [i8; 64] {
        const ORDER: [i32; 16] = [0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15];
        // SAFETY: the vectors exist, so the CPU has the instructions.
        cast(unsafe {
            let bytes = _mm512_packs_epi16(_mm512_packs_epi32(a, b), _mm512_packs_epi32(c, d));
            _mm512_permutexvar_epi32(cast(ORDER), bytes)
        })
    }
}
