//! Whether a link's code can stand in for pilots.

use super::Link;
use crate::random::Random;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// A turned word that a decoder could make a codeword must differ from that in so many bits, and in one of twenty.
const LEAST_DISTANCE: usize = 48;

impl Link {
    /// Whether every turn that maps the constellation onto itself breaks an LDPC code's checks. It is tried on
    /// constant and on random information.
    pub(crate) fn checks_resolve_turns(&self) -> bool {
        let (code, symmetry) = (self.code(), self.constellation().symmetry());
        if !code.is_ldpc() {
            return false;
        }
        let mut random = Random::new(0);
        let mut info = vec![0; code.info_bits()];
        info.extend((0..code.info_bits()).map(|_| random.bits() as u8 & 1));
        let least = LEAST_DISTANCE.max(code.code_bits() / 20);
        let is_far = |word: Vec<u8>| code.loose_distance(&word).is_none_or(|bits| bits >= least);
        let is_resolved =
            |word: &[u8]| (1..symmetry).all(|turn| is_far(self.turned(word, turn, symmetry)));
        code.encode(&info).is_ok_and(|words| words.chunks(code.code_bits()).all(is_resolved))
    }

    /// The bits that a word is taken for if the phase is off by `turn` parts in `turns` of a cycle.
    fn turned(&self, word: &[u8], turn: usize, turns: usize) -> Vec<u8> {
        let points = self.constellation().exact_points();
        let rotation = Complex64::cis(TAU * turn as f64 / turns as f64);
        let nearest = |point: &Complex64| {
            let distance = |label: &usize| (points[*label] - point * rotation).norm_sqr();
            (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
        };
        let labels: Vec<usize> = points.iter().map(nearest).collect();
        let width = self.constellation().bits_per_symbol();
        let turned = word.chunks(width).flat_map(|bits| {
            let label = bits.iter().fold(0, |label, &bit| label << 1 | usize::from(bit));
            let label = labels[label << (width - bits.len())];
            (0..bits.len()).map(move |bit| (label >> (width - 1 - bit)) as u8 & 1)
        });
        turned.collect()
    }
}
