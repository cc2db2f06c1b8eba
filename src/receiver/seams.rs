//! Refuses a word that needs the carrier to jump just where two block columns of a quasi-cyclic code meet.
//!
//! Such a code has words that are constant over each block column. So on BPSK and QPSK, a slip of half a turn near
//! a *seam* between two can turn a frame into another codeword, if no pilot is near. Where the symbols are
//! constant, so can a quarter turn of QPSK.

use crate::exchange::Conditions;
use crate::modem::Link;
use num_complex::Complex32;
use std::collections::HashSet;
use std::f64::consts::PI;
use std::ops::Range;

/// Pilots that are no further apart than so many data symbols show a slip themselves.
const LONGEST_SAFE_RUN: usize = 100;
/// The nats by which a jump must be likelier than none.
const EVIDENCE: f64 = 3.;
/// The least variance of the phase across a seam, in square radians, since the phase noise may be underrated.
const LEAST_VARIANCE: f64 = 0.15;

pub(super) struct Seams {
    /// The first symbol after each.
    positions: Vec<usize>,
    /// The angle between two points.
    least_turn: f64,
}

impl Seams {
    /// Absent if no slip can give a codeword. An accumulator's bits are not sent by block columns.
    pub fn of(link: &Link) -> Option<Self> {
        let (code, map) = (link.code(), link.symbol_map());
        let z = code.qc_matrix().filter(|matrix| !matrix.dual_diagonal)?.z;
        let bits = link.constellation().bits_per_symbol();
        let variable = |bit: usize| code.bit_map().map_or(bit, |map| map.sent()[bit] as usize);
        let column = |data: usize| variable(data * bits) / z;
        let symbols = map.runs.iter().flat_map(|run| run.in_frame.clone().zip(run.in_codeword..));
        // No slip changes known bits, such as the two zeros that end a frame of C2.
        let known: HashSet<u32> = code.bit_map().into_iter().flat_map(|map| map.known()).collect();
        let is_known = |data: usize| {
            (data * bits..code.code_bits())
                .take(bits)
                .all(|bit| known.contains(&(variable(bit) as u32)))
        };
        let is_seam = |data: usize| data > 0 && column(data) != column(data - 1) && !is_known(data);
        let seams = symbols.filter(|&(_, data)| is_seam(data));
        let may_slip = link.constellation().is_antipodal() && map.longest_run() > LONGEST_SAFE_RUN;
        may_slip.then(|| Self {
            positions: seams.map(|(symbol, _)| symbol).collect(),
            least_turn: PI / bits as f64,
        })
    }

    /// Whether the carrier, as the samples show it given the `symbols`, jumps at any seam.
    pub fn show_jump(
        &self,
        samples: &[Complex32],
        symbols: &[Complex32],
        conditions: &Conditions,
    ) -> bool {
        let Conditions { noise, phase_variance, .. } = *conditions;
        // The window in which the noise and the walk add least to the variance.
        let window = (3. * noise / phase_variance.max(1e-9)).sqrt().clamp(8., 32.);
        let variance =
            (2. * noise / window + 2. * phase_variance * window / 3.).max(LEAST_VARIANCE);
        let least_cosine =
            |jump: f64| libm::cos((jump / 2. + variance * EVIDENCE / jump).min(PI)) as f32;
        let [of_any, of_constant] = [PI, self.least_turn].map(least_cosine);
        let carrier = |span: Range<usize>| -> Complex32 {
            let pairs = samples[span.clone()].iter().zip(&symbols[span]);
            pairs.map(|(sample, symbol)| sample * symbol.conj()).sum()
        };
        self.positions.iter().any(|&seam| {
            let before = seam.saturating_sub(window as usize)..seam;
            let after = seam..samples.len().min(seam + window as usize);
            let is_constant = symbols[after.clone()].iter().all(|&symbol| symbol == symbols[seam]);
            let turn = carrier(after) * carrier(before).conj();
            turn.re < turn.norm_sqr().sqrt() * if is_constant { of_constant } else { of_any }
        })
    }
}
