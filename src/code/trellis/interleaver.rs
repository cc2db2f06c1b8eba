//! Turbo interleavers: QPP, block and random. Entry `i` is the position of the bit that goes out
//! `i`th.

use crate::error::Result;
use crate::random::Random;
use crate::spec::Spec;

/// The interleaver that a spec's keys name, and those keys.
pub(super) fn parse(spec: &mut Spec, len: usize) -> Result<(Vec<usize>, String)> {
    let qpp = spec.list("qpp", 0..=len)?;
    let block = spec.list("block", 1..=len)?;
    match (&qpp[..], &block[..], spec.number("seed", 0..=u64::MAX)?) {
        (&[linear, square], [], None) => {
            let order: Vec<usize> = (0..len as u64)
                .map(|i| {
                    ((linear as u64 + square as u64 * i) % len as u64 * i % len as u64) as usize
                })
                .collect();
            let mut seen = vec![false; len];
            if order.iter().any(|&position| std::mem::replace(&mut seen[position], true)) {
                return Err(
                    spec.error(format!("qpp={linear}/{square} is no permutation of {len} bits"))
                );
            }
            Ok((order, format!("qpp={linear}/{square}")))
        }
        ([], &[rows, ref columns @ ..], None) => {
            if !len.is_multiple_of(rows) || !(columns.is_empty() || columns == [len / rows]) {
                return Err(spec.error(format!("the block's rows times its columns must be {len}")));
            }
            Ok((
                (0..len).map(|i| i % rows * (len / rows) + i / rows).collect(),
                format!("block={rows}"),
            ))
        }
        ([], [], seed) => {
            let mut order = (0..len).collect::<Vec<_>>();
            let seed = seed.unwrap_or(1);
            Random::new(seed).shuffle(&mut order);
            Ok((order, format!("seed={seed}")))
        }
        _ => Err(spec.error("the interleaver is one of qpp=F1/F2, block=ROWS and seed=N")),
    }
}
