//! The turbo codes of CCSDS 131.0-B.
//!
//! Two encoders of 16 states, `a` and `b`, read the frame as it is and permuted. Their tails run side by
//! side and are sent in the pattern of all other steps, so the tail input of `b` is never sent.

use super::number;
use crate::code::Code;
use crate::code::trellis::{Assembly, Register, Termination};
use crate::error::Result;
use crate::spec::Spec;

/// The backward connection vector, and the forward ones by the standard's names.
const G0: u64 = 0o23;
const G1: u64 = 0o33;
const G2: u64 = 0o25;
const G3: u64 = 0o37;

pub(crate) fn ccsds_turbo(mut spec: Spec) -> Result<Code> {
    let k = spec.one_of("k", &["1784", "3568", "7136", "8920"])?;
    let rate = spec.one_of("rate", &["1/2", "1/3", "1/4", "1/6"])?;
    let name = spec.finish(format!("ccsds-turbo:k={k},rate={rate}"))?;
    let (a, b): (&[u64], &[u64]) = match rate {
        "1/2" | "1/3" => (&[G0, G1], &[G0, G1]),
        "1/4" => (&[G0, G2, G3], &[G0, G1]),
        _ => (&[G0, G1, G2, G3], &[G0, G1, G3]),
    };
    let k = number(k);
    let mut assembly = Assembly::new(k);
    assembly.add_register(&encoder(a), (0..k).collect(), Termination::Tail)?;
    let steps = assembly.add_register(&encoder(b), permutation(k), Termination::Tail)?;
    for step in 0..steps {
        // At rate 1/2 the encoders take turns.
        let sends_parity = |turn: usize| rate != "1/2" || step % 2 == turn;
        assembly.send(0, step, (0..a.len()).map(|output| output == 0 || sends_parity(0)));
        assembly.send(1, step, (0..b.len()).map(|output| output > 0 && sends_parity(1)));
    }
    Code::concatenated(name, assembly.finish()?)
}

fn encoder(outputs: &[u64]) -> Register {
    Register::new(Some(G0), &outputs.iter().map(|&taps| (taps, false)).collect::<Vec<_>>())
}

/// For each step, the bit of the frame that encoder `b` reads. The letters are the standard's.
fn permutation(k: usize) -> Vec<usize> {
    const PRIMES: [usize; 4] = [31, 37, 43, 47];
    let k2 = k / 8;
    let position = |step: usize| {
        let (m, i, j) = (step % 2, step / 2 / k2, step / 2 % k2);
        let t = (19 * i + 1) % 4;
        let c = (PRIMES[t] * j + 21 * m) % k2;
        2 * (t + 4 * c) + 1 - m
    };
    (0..k).map(position).collect()
}
