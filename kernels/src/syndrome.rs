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

/// Sums of LLR magnitudes, for each lane.
#[derive(Clone, Copy, Debug)]
pub struct LlrSums {
    /// Over the bits whose decision has the other sign.
    pub contradicted: [u32; MAX_WIDTH],
    /// Over all bits.
    pub total: [u32; MAX_WIDTH],
}

/// Sums the magnitudes of the LLRs that the decisions contradict, and of all LLRs. `ones` has for
/// each row the lanes that decided on a one.
#[apply(kernel!)]
pub fn reencoding_distance<L: Lanes>(lanes: L, llrs: &[i8], ones: &[u64]) -> LlrSums {
    let mut sums = [[0; MAX_WIDTH]; 2];
    // So many magnitudes of up to 128 fit 16 bits.
    for (llrs, ones) in L::rows(llrs).chunks(255).zip(ones.chunks(255)) {
        let zero = lanes.splat(0);
        let mut partial_sums = [lanes.splat_i16(0); 2];
        for (llr, &ones) in llrs.iter().zip(ones) {
            let llr = lanes.load(llr);
            let against = llr.abs().keep(lanes.mask(ones ^ llr.negatives()));
            partial_sums =
                [partial_sums[0] + zero.join(against), partial_sums[1] + zero.join(llr.abs())];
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
    let [contradicted, total] = sums;
    LlrSums { contradicted, total }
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
