//! Links and their encoders.

use crate::boundary::{
    Failure, LanefecStatus, Outcome, create, destroy, guard, one, one_mut, slice, slice_mut,
};
use lanefec::{Complex32, Link};
use std::ffi::c_char;

/// All that defines a frame on the air.
pub struct LanefecLink(pub(crate) Link);

/// The sizes of one frame.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct LanefecSizes {
    /// The bits that it carries, without any CRC.
    pub info_bits: usize,
    /// The code bits that it sends.
    pub code_bits: usize,
    /// Its symbols, pilots and sync word included.
    pub symbols: usize,
}

/// Makes a link. Its settings are listed at the top of the header.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_link_new(
    settings: *const *const c_char,
    link: *mut *mut LanefecLink,
) -> LanefecStatus {
    // SAFETY: the header's contract.
    guard(|| unsafe { create(settings, link, |settings| settings.link().map(LanefecLink)) })
}

/// Frees a link, or does nothing with NULL. Receivers and streams that were made from it live on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_link_free(link: *mut LanefecLink) {
    // SAFETY: the header's contract.
    unsafe { destroy(link) }
}

/// Gives the sizes of a link's frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_link_sizes(
    link: *const LanefecLink,
    sizes: *mut LanefecSizes,
) -> LanefecStatus {
    guard(|| {
        // SAFETY: the header's contract.
        let LanefecLink(link) = unsafe { one(link, "link") }?;
        // SAFETY: the header's contract.
        let sizes = unsafe { one_mut(sizes, "sizes") }?;
        *sizes = LanefecSizes {
            info_bits: link.info_bits(),
            code_bits: link.code().code_bits(),
            symbols: link.symbols_per_frame(),
        };
        Ok(())
    })
}

/// Encodes whole frames of information into exactly `code_bits` code bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_encode(
    link: *const LanefecLink,
    info: *const u8,
    info_bits: usize,
    codewords: *mut u8,
    code_bits: usize,
) -> LanefecStatus {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        fill(
            &one(link, "link")?.0.encode(slice(info, info_bits, "info")?)?,
            slice_mut(codewords, code_bits, "codewords")?,
        )
    })
}

/// Encodes and modulates whole frames of information into exactly `count` symbols.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_transmit(
    link: *const LanefecLink,
    info: *const u8,
    info_bits: usize,
    symbols: *mut f32,
    count: usize,
) -> LanefecStatus {
    // SAFETY: the header's contract; a `Complex32` is two floats.
    guard(|| unsafe {
        fill(
            &one(link, "link")?.0.transmit(slice(info, info_bits, "info")?)?,
            slice_mut(symbols.cast::<Complex32>(), count, "symbols")?,
        )
    })
}

fn fill<T: Copy>(values: &[T], out: &mut [T]) -> Outcome {
    if values.len() != out.len() {
        return Err(Failure::data(format!(
            "the frames need an output of {} values, not {}",
            values.len(),
            out.len()
        )));
    }
    out.copy_from_slice(values);
    Ok(())
}
