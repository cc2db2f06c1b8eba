//! The stopping test.

use crate::Checks;
use crate::lanes::Bytes;

kernel! {
    /// Packs the signs into one word for each bit of the code, and returns the lanes among
    /// `candidates` that hold no tie.
    ///
    /// A posterior of zero decides nothing, so that silence is not taken for the all-zero word.
    pub fn decide<L>(lanes, posterior: &[i8], signs: &mut [u64], candidates: u64) -> u64 {
        let mut weakest = lanes.splat(-1);
        for (word, row) in signs.iter_mut().zip(L::rows(posterior)) {
            let values = lanes.load(row);
            *word = values.negatives();
            weakest = weakest.min_unsigned(values);
        }
        candidates & !lanes.set(weakest.equals(lanes.splat(0)))
    }
}

/// The lanes of `alive` whose signs meet every check. The checks read 8 bytes an edge, from a table
/// that stays in the first-level cache.
pub fn survivors(checks: Checks<'_>, signs: &[u64], mut alive: u64) -> u64 {
    let mut rest = checks.bits;
    for run in checks.runs {
        if alive == 0 {
            break;
        }
        let bits;
        (bits, rest) = rest.split_at(run.edges as usize);
        alive = with_degree!(
            run.degree,
            |DEGREE| sift(bits, DEGREE, signs, alive),
            sift(bits, run.degree as usize, signs, alive)
        );
    }
    alive
}

/// Removes the lanes that fail a check of one run.
#[inline(always)]
fn sift(bits: &[u32], degree: usize, signs: &[u64], mut alive: u64) -> u64 {
    for check in bits.chunks_exact(degree) {
        alive &= !check.iter().fold(0, |parity, &bit| parity ^ signs[bit as usize]);
        if alive == 0 {
            break;
        }
    }
    alive
}
