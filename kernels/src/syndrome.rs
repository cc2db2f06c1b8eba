//! The stopping test.

use crate::Checks;
use crate::lanes::Bytes;

/// Checks between two looks at whether any candidate is left.
const BURST: usize = 32;

kernel! {
    /// The lanes among `candidates` whose hard decisions meet every check and hold no tie.
    ///
    /// A posterior of zero decides nothing, so that silence is not taken for the all-zero word.
    /// The signs are first packed into `signs`, one word for each bit of the code. The checks then
    /// read 8 bytes an edge, from a table that stays in the first-level cache.
    pub fn satisfied<L>(
        lanes,
        checks: Checks<'_>,
        posterior: &[i8],
        signs: &mut [u64],
        candidates: u64,
    ) -> u64 {
        let mut weakest = lanes.splat(-1);
        for (word, row) in signs.iter_mut().zip(L::rows(posterior)) {
            let values = lanes.load(row);
            *word = values.negatives();
            weakest = weakest.min_unsigned(values);
        }
        let zero = lanes.splat(0);
        let ties = lanes.splat(-1).select(weakest.equals(zero), zero).negatives();
        survivors(checks, signs, candidates & !ties)
    }
}

fn survivors(checks: Checks<'_>, signs: &[u64], mut alive: u64) -> u64 {
    let mut bits = checks.bits;
    let mut start = 0;
    for ends in checks.starts[1..].chunks(BURST) {
        if alive == 0 {
            break;
        }
        for &end in ends {
            let check;
            (check, bits) = bits.split_at((end - start) as usize);
            start = end;
            alive &= !with_degree!(check, |fixed| parity(fixed, signs), parity(check, signs));
        }
    }
    alive
}

#[inline(always)]
fn parity(check: &[u32], signs: &[u64]) -> u64 {
    check.iter().fold(0, |parity, &bit| parity ^ signs[bit as usize])
}
