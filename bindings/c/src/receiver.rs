//! Receivers of aligned frames.

use crate::LanefecLink;
use crate::boundary::{
    Failure, LanefecStatus, create, destroy, guard, one, one_mut, slice, slice_mut,
};
use lanefec::{Complex32, Input, Output, Receiver, Report};
use std::ffi::{c_char, c_int, c_void};

/// Input of one sample for each symbol.
pub const LANEFEC_INPUT_SAMPLES: c_int = 0;
/// Input of one float LLR for each code bit; positive for bit 0.
pub const LANEFEC_INPUT_LLRS: c_int = 1;
/// Input of one int8_t LLR for each code bit; positive for bit 0.
pub const LANEFEC_INPUT_LLRS_I8: c_int = 2;
/// Output of the information bits.
pub const LANEFEC_OUTPUT_INFO: c_int = 0;
/// Output of the code bits.
pub const LANEFEC_OUTPUT_CODEWORD: c_int = 1;
/// Output of one float LLR for each code bit.
pub const LANEFEC_OUTPUT_LLRS: c_int = 2;
/// Output of one float extrinsic LLR for each code bit, from an input of LLRs.
pub const LANEFEC_OUTPUT_EXTRINSIC: c_int = 3;
/// Output of one float LLR for each information bit.
pub const LANEFEC_OUTPUT_INFO_LLRS: c_int = 4;

/// Turns aligned frames into bits.
pub struct LanefecReceiver {
    receiver: Receiver,
    reports: Vec<Report>,
}

/// How one frame went. What is unknown, or does not apply to the channel, is NaN.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct LanefecReport {
    /// Whether the output meets every check and any CRC.
    pub ok: bool,
    /// The decoder iterations spent.
    pub iterations: u32,
    /// Es/N0 in dB.
    pub esn0_db: f32,
    /// The signal's rms amplitude in the samples.
    pub gain: f32,
    /// The frequency offset in cycles a symbol.
    pub frequency: f32,
    /// The rms phase step in degrees.
    pub phase_noise_deg: f32,
    /// The Doppler rate in cycles a symbol.
    pub doppler: f32,
}

impl From<&Report> for LanefecReport {
    fn from(report: &Report) -> Self {
        Self {
            ok: report.ok,
            iterations: report.iterations,
            esn0_db: report.esn0_db.unwrap_or(f32::NAN),
            gain: report.gain.unwrap_or(f32::NAN),
            frequency: report.frequency.unwrap_or(f32::NAN),
            phase_noise_deg: report.phase_noise_deg.unwrap_or(f32::NAN),
            doppler: report.doppler.unwrap_or(f32::NAN),
        }
    }
}

/// Makes a receiver. Its settings, all optional, are listed at the top of the header.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_receiver_new(
    link: *const LanefecLink,
    settings: *const *const c_char,
    receiver: *mut *mut LanefecReceiver,
) -> LanefecStatus {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let LanefecLink(link) = one(link, "link")?;
        create(settings, receiver, |settings| {
            Ok(LanefecReceiver { receiver: settings.receiver(link)?.build()?, reports: Vec::new() })
        })
    })
}

/// Frees a receiver, or does nothing with NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_receiver_free(receiver: *mut LanefecReceiver) {
    // SAFETY: the header's contract.
    unsafe { destroy(receiver) }
}

/// Decodes frames of another link from now on. Going back to one of the last 64 costs nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_receiver_set_link(
    receiver: *mut LanefecReceiver,
    link: *const LanefecLink,
) -> LanefecStatus {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(one_mut(receiver, "receiver")?.receiver.set_link(&one(link, "link")?.0)?)
    })
}

/// Decodes whole frames. The counts are in samples, LLRs or bits, and must fit `frames` exactly.
/// A frame that fails is written too, and marked in its report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_decode(
    receiver: *mut LanefecReceiver,
    input_kind: c_int,
    input: *const c_void,
    input_count: usize,
    output_kind: c_int,
    output: *mut c_void,
    output_count: usize,
    reports: *mut LanefecReport,
    frames: usize,
) -> LanefecStatus {
    // SAFETY: the header's contract; each kind says what its buffer holds.
    guard(|| unsafe {
        let input = match input_kind {
            LANEFEC_INPUT_SAMPLES => {
                Input::Samples(slice(input.cast::<Complex32>(), input_count, "input")?)
            }
            LANEFEC_INPUT_LLRS => Input::Llrs(slice(input.cast(), input_count, "input")?),
            LANEFEC_INPUT_LLRS_I8 => Input::LlrsI8(slice(input.cast(), input_count, "input")?),
            other => return Err(Failure::data(format!("{other} is no kind of input"))),
        };
        let output = match output_kind {
            LANEFEC_OUTPUT_INFO => Output::Info(slice_mut(output.cast(), output_count, "output")?),
            LANEFEC_OUTPUT_CODEWORD => {
                Output::Codeword(slice_mut(output.cast(), output_count, "output")?)
            }
            LANEFEC_OUTPUT_LLRS => Output::Llrs(slice_mut(output.cast(), output_count, "output")?),
            LANEFEC_OUTPUT_EXTRINSIC => {
                Output::Extrinsic(slice_mut(output.cast(), output_count, "output")?)
            }
            LANEFEC_OUTPUT_INFO_LLRS => {
                Output::InfoLlrs(slice_mut(output.cast(), output_count, "output")?)
            }
            other => return Err(Failure::data(format!("{other} is no kind of output"))),
        };
        let own = one_mut(receiver, "receiver")?;
        let reports = slice_mut(reports, frames, "reports")?;
        own.reports.resize(frames, Report::default());
        own.receiver.decode_into(input, output, &mut own.reports)?;
        reports.iter_mut().zip(&own.reports).for_each(|(out, report)| *out = report.into());
        Ok(())
    })
}
