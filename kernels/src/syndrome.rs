//! Hard decisions, the syndrome check and the re-encoding distance: the tests for stopping a
//! decoder.

use crate::lanes::{Bytes, I16s, Lanes};
use crate::{Checks, MAX_WIDTH};

/// Takes hard decisions, as a lane set for each bit of the code, and returns the lanes among
/// `candidates` that hold no tie.
///
/// A posterior of zero decides nothing, so that silence is not taken for the all-zero codeword.
#[apply(kernel!)]
pub fn decide<L: Lanes>(lanes: L, posterior: &[i8], signs: &mut [u64], candidates: u64) -> u64 {
    let mut weakest = lanes.splat(-1);
    for (set, row) in signs.iter_mut().zip(L::rows(posterior)) {
        let values = lanes.load(row);
        *set = values.negatives();
        weakest = weakest.min_unsigned(values);
    }
    candidates & !lanes.set(weakest.equals(lanes.splat(0)))
}

/// The LSB of an LLR that [`reencoding_distance`] takes for a nat. LLRs that are scaled for a convolutional code's
/// threshold are then about as large as true ones at capacity, where its bound is tightest.
pub const BOUND_LSB_PER_NAT: u32 = 10;
/// One nat in [`LlrSums::support`].
pub const SUPPORT_NAT: u32 = 128;

/// `ln(2 / (1 + exp(-x)))` as the sum of two tables: by `x` up to 15 LSB, and by `x / 4` up to 60.
const SUPPORT: [[i8; 16]; 2] = [
    [0, 6, 12, 18, 23, 28, 33, 37, 41, 45, 49, 52, 55, 58, 61, 63],
    [0, 0, 0, 0, 5, 12, 16, 19, 21, 23, 24, 24, 25, 25, 25, 26],
];

/// Sums over LLRs, for each lane.
#[derive(Clone, Copy, Debug)]
pub struct LlrSums {
    /// Of the magnitudes, over the bits whose decision has the other sign.
    pub contradicted: [u32; MAX_WIDTH],
    /// Of `ln(2 / (1 + exp(-magnitude)))`, over all bits: the log-likelihood ratio, against chance, of a
    /// word that contradicts none. Each term is within 0.03 nat.
    pub support: [u32; MAX_WIDTH],
    /// The longest run of LLRs that are zero, up to 255.
    pub gap: [u8; MAX_WIDTH],
}

/// Sums the magnitudes of the LLRs that the decisions contradict, and the support of all LLRs. `ones` has for
/// each row the lanes that decided on a one.
#[apply(kernel!)]
pub fn reencoding_distance<L: Lanes>(lanes: L, llrs: &[i8], ones: &[u64]) -> LlrSums {
    let mut sums = [[0; MAX_WIDTH]; 2];
    let [mut run, mut longest] = [lanes.splat(0); 2];
    // So many magnitudes of up to 128 fit 16 bits.
    for (llrs, ones) in L::rows(llrs).chunks(255).zip(ones.chunks(255)) {
        let zero = lanes.splat(0);
        let mut partial_sums = [lanes.splat_i16(0); 2];
        for (llr, &ones) in llrs.iter().zip(ones) {
            let llr = lanes.load(llr);
            let against = llr.abs().keep(lanes.mask(ones ^ llr.negatives()));
            run = run.saturating_add_unsigned(lanes.splat(1)).keep(llr.equals(zero));
            longest = longest.max_unsigned(run);
            let support = support(lanes, llr);
            partial_sums =
                [partial_sums[0] + zero.join(against), partial_sums[1] + zero.join(support)];
        }
        for (sums, partial_sums) in sums.iter_mut().zip(partial_sums) {
            let mut rows: [L::Row; 2] = bytemuck::Zeroable::zeroed();
            partial_sums.shift_right(8).narrow().store(&mut rows[0]);
            partial_sums.shift_left(8).shift_right(8).narrow().store(&mut rows[1]);
            let [high, low] = rows.each_ref().map(bytemuck::bytes_of);
            for (sum, (&high, &low)) in sums.iter_mut().zip(high.iter().zip(low)) {
                *sum += u32::from(high) << 8 | u32::from(low);
            }
        }
    }
    let [contradicted, support] = sums;
    let mut row: L::Row = bytemuck::Zeroable::zeroed();
    longest.store(&mut row);
    let mut gap = [0; MAX_WIDTH];
    gap[..L::WIDTH].copy_from_slice(bytemuck::bytes_of(&row));
    LlrSums { contradicted, support, gap }
}

/// An LLR's term of [`LlrSums::support`].
#[inline(always)]
fn support<L: Lanes>(lanes: L, llr: L::I8) -> L::I8 {
    let last = lanes.splat(15);
    llr.abs().min_unsigned(last).look_up(&SUPPORT[0])
        + llr.abs().quarter().min_unsigned(last).look_up(&SUPPORT[1])
}

/// [`LlrSums::contradicted`] and [`LlrSums::support`] along one frame, whose `decisions` are LLRs too.
///
/// # Preconditions
///
/// - Both are whole vectors. The LLRs are filled up with zeros.
#[apply(kernel!)]
pub fn frame_distance<L: Lanes>(lanes: L, llrs: &[i8], decisions: &[i8]) -> [u32; 2] {
    let mut sums = [0; 2];
    let zero = lanes.splat(0);
    // So many magnitudes of up to 128 fit 16 bits.
    for (llrs, decisions) in L::rows(llrs).chunks(255).zip(L::rows(decisions).chunks(255)) {
        let mut partial_sums = [lanes.splat_i16(0); 2];
        for (llr, decision) in llrs.iter().zip(decisions) {
            let llr = lanes.load(llr);
            let against = llr.abs().keep(zero.greater(llr ^ lanes.load(decision)));
            partial_sums = [
                partial_sums[0] + zero.join(against),
                partial_sums[1] + zero.join(support(lanes, llr)),
            ];
        }
        for (sum, partial_sums) in sums.iter_mut().zip(partial_sums) {
            let mut words = [0u16; MAX_WIDTH];
            let rows = L::rows_mut(bytemuck::cast_slice_mut(&mut words));
            partial_sums.store(&mut rows.as_chunks_mut().0[0]);
            *sum += words.into_iter().map(u32::from).sum::<u32>();
        }
    }
    sums
}

/// The lanes of `alive` whose syndrome is zero. The checks read 8 bytes an edge, from a table that
/// stays in the first-level cache.
pub fn satisfied_lanes(checks: Checks<'_>, signs: &[u64], mut alive: u64) -> u64 {
    checks.assert_valid();
    let mut rest = checks.bits;
    for run in checks.runs {
        if alive == 0 {
            break;
        }
        let bits;
        (bits, rest) = rest.split_at(run.edges as usize);
        alive = with_degree!(
            run.degree,
            |DEGREE| check_run(bits, DEGREE, signs, alive),
            check_run(bits, run.degree as usize, signs, alive)
        );
    }
    alive
}

/// Removes the lanes that fail a check of one run.
#[inline(always)]
fn check_run(bits: &[u32], degree: usize, signs: &[u64], mut alive: u64) -> u64 {
    for check in bits.chunks_exact(degree) {
        alive &= !check.iter().fold(0, |parity, &bit| parity ^ signs[bit as usize]);
        if alive == 0 {
            break;
        }
    }
    alive
}
