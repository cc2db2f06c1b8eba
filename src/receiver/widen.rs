//! Turns input of any form into the floats that the estimators and the framers work on.

use super::Input;
use bytemuck::{cast_slice, cast_slice_mut};
use lanefec_kernels::Backend;
use lanefec_kernels::convert::{self, Widening};
use num_complex::Complex32;

const I16: Widening = Widening { middle: 0., scale: 1. / 4096. };
const I8: Widening = Widening { middle: 0., scale: 1. / 32. };
const U8: Widening = Widening { middle: 127.5, ..I8 };

/// The symbols in a cache line.
pub(super) const LINE: usize = 8;

impl Input<'_> {
    /// Writes one symbol for each value, of which `out` must have as many. A soft bit becomes a real part.
    pub(crate) fn write_symbols(self, backend: Backend, out: &mut [Complex32]) {
        let parts = cast_slice_mut(out);
        match self {
            Self::Samples(samples) => parts.copy_from_slice(cast_slice(samples)),
            Self::SamplesI16(pairs) => convert::from_i16(backend, I16, pairs.as_flattened(), parts),
            Self::SamplesI8(pairs) => convert::from_i8(backend, I8, pairs.as_flattened(), parts),
            Self::SamplesU8(pairs) => convert::from_u8(backend, U8, pairs.as_flattened(), parts),
            Self::Llrs(llrs) => write_reals(llrs, parts),
            Self::LlrsI8(llrs) => write_reals(llrs, parts),
        }
    }
}

fn write_reals<T: Copy + Into<f32>>(values: &[T], parts: &mut [f32]) {
    for (symbol, &value) in parts.as_chunks_mut().0.iter_mut().zip(values) {
        *symbol = [value.into(), 0.];
    }
}

/// The symbols before the first one that starts a cache line.
pub(super) fn lead(symbols: &[[f32; 2]]) -> usize {
    symbols.as_ptr().addr().wrapping_neg() / size_of::<Complex32>() % LINE
}

/// Room for one frame or piece of floats, which is used again while it is still in the cache.
pub(super) struct Widener {
    backend: Backend,
    /// As arrays they come zeroed from the system, so that input of floats leaves their pages untouched.
    symbols: Vec<[f32; 2]>,
}

impl Widener {
    /// For up to `len` values at a time.
    pub fn new(backend: Backend, len: usize) -> Self {
        Self { backend, symbols: vec![[0.; 2]; len + LINE] }
    }

    pub fn symbols<'a>(&'a mut self, input: Input<'a>) -> &'a [Complex32] {
        if let Input::Samples(samples) = input {
            return samples;
        }
        let lead = lead(&self.symbols);
        let symbols = cast_slice_mut(&mut self.symbols[lead..][..input.len()]);
        input.write_symbols(self.backend, symbols);
        symbols
    }
}
