//! The conversions at a receiver's two ends, which are exact.

use super::{Answer, Draw, Outcome, expect_equal};
use crate::receiver::Input;
use bytemuck::cast_slice;
use lanefec_kernels::{Backend, convert};
use num_complex::Complex32;

pub(super) fn conversions(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let len = draw.size(1..=200);
    let signed: Vec<[i8; 2]> = draw.bytes(2 * len).as_chunks().0.to_vec();
    let unsigned: &[[u8; 2]] = cast_slice(&signed);
    let wide: Vec<[i16; 2]> =
        draw.bytes(4 * len).as_chunks::<4>().0.iter().copied().map(bytemuck::cast).collect();
    check(backend, Input::SamplesI8(&signed), &signed, 0., 32.)?;
    check(backend, Input::SamplesU8(unsigned), unsigned, 127.5, 32.)?;
    check(backend, Input::SamplesI16(&wide), &wide, 0., 4096.)?;

    let bits = draw.bits(len);
    let mut packed = vec![0xff; len.div_ceil(8)];
    convert::pack(backend, &bits, &mut packed);
    let byte = |bits: &[u8]| bits.iter().zip((0..8).rev()).map(|(bit, place)| bit << place).sum();
    expect_equal("the packed bits", packed, bits.chunks(8).map(byte).collect())?;
    Ok(Answer::default())
}

fn check<T: Copy + Into<f64>>(
    backend: Backend,
    input: Input,
    pairs: &[[T; 2]],
    middle: f64,
    unit: f64,
) -> Outcome {
    let mut symbols = vec![Complex32::ZERO; pairs.len()];
    input.write_symbols(backend, &mut symbols);
    let got = symbols.iter().flat_map(|symbol| [symbol.re, symbol.im].map(f64::from));
    let want = pairs.as_flattened().iter().map(|&part| (part.into() - middle) / unit);
    expect_equal("the widened samples", got.collect::<Vec<_>>(), want.collect())
}
