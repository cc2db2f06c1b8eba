//! Lets the equivalence harness see inside kernels: their scalar functions, and their 16-bit planes.

use crate::complex::Complex;
use crate::lanes::{Bytes, I16s, Lanes, StoredI16s};
use crate::{log_domain, symbols, tikhonov, trellis};
use bytemuck::{cast_slice, cast_slice_mut};

/// A function of one or two 16-bit values that kernels approximate. Operands are raw bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// `ln I0 |a + jb|`, in [`Nats`](crate::formats::Nats).
    LnI0,
    /// The detectors' max* of `a` and `b`, in [`Nats`](crate::formats::Nats).
    MaxStar,
    /// The trellis decoder's max* of `a` and `b`, in quarters of an LLR's LSB.
    TrellisMaxStar,
    /// `exp(a)` in Q11, of [`Nats`](crate::formats::Nats) up to zero.
    Exp,
    /// `tanh(a / 2) / 2` in Q15, of [`Nats`](crate::formats::Nats).
    HalfTanh,
    /// `2^17 / a`, from the Tikhonov detector's table.
    Reciprocal,
    /// `a / b` in Q15, for a positive `b`.
    Fraction,
    /// `|a + jb|`.
    Modulus,
}

/// Replaces each value of the plane `a` by a function of it and of the same value of `b`.
#[apply(kernel!)]
pub fn evaluate<L: Lanes>(lanes: L, function: Function, a: &mut [i8], b: &[i8]) {
    for (stored, b) in cast_slice_mut::<_, StoredI16s<L>>(a).iter_mut().zip(cast_slice(b)) {
        let a = lanes.load_i16s(stored);
        let b = lanes.load_i16s(b);
        let result = match function {
            Function::LnI0 => log_domain::ln_i0(lanes, Complex { re: a, im: b }),
            Function::MaxStar => log_domain::max_star(lanes, a, b),
            Function::TrellisMaxStar => trellis::table_max_star(lanes, a, b),
            Function::Exp => log_domain::exp_q11(lanes, a),
            Function::HalfTanh => symbols::half_tanh(lanes, a),
            Function::Reciprocal => tikhonov::table_reciprocal(lanes, a),
            Function::Fraction => a.fraction(b),
            Function::Modulus => Complex { re: a, im: b }.modulus(lanes),
        };
        result.store(stored);
    }
}

/// Rearranges pairs of rows, of low bytes and of high bytes, into the back end's own 16-bit vectors.
#[apply(kernel!)]
pub fn join_bytes<L: Lanes>(lanes: L, plane: &mut [i8]) {
    for stored in cast_slice_mut::<_, StoredI16s<L>>(plane) {
        lanes.load(&stored[1]).join(lanes.load(&stored[0])).store(stored);
    }
}

/// The inverse of [`join_bytes`].
#[apply(kernel!)]
pub fn split_bytes<L: Lanes>(lanes: L, plane: &mut [i8]) {
    for stored in cast_slice_mut::<_, StoredI16s<L>>(plane) {
        let values = lanes.load_i16s(stored);
        values.shift_left(8).shift_right(8).narrow().store(&mut stored[0]);
        values.shift_right(8).narrow().store(&mut stored[1]);
    }
}
