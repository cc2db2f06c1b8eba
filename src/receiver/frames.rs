//! What goes into a receiver, and what comes out.

use crate::exchange::{Carrier, Emit, FrameStats};
use crate::modem::Link;
use num_complex::{Complex, Complex32};
use std::mem::take;
use std::ops::Range;

/// Whole frames, one after another, or a piece of a stream. References to slices and vectors convert into it.
///
/// Integer samples are pairs of I and Q, or [`Complex`] numbers; [`as_chunks`](slice::as_chunks) makes pairs of a
/// radio's interleaved buffer. They give exactly the results of the floats that they stand for. Their unit is that of
/// the command's files, and matters only to a [told](crate::ReceiverBuilder::gain) or [reported](Report::gain) gain.
///
/// ```
/// use lanefec::{Link, Output, Receiver, Report};
///
/// let link = Link::new("wifi:n=648,rate=1/2".parse()?);
/// let sent = link.transmit(&[1, 0, 0, 0].repeat(81))?;
/// let from_radio: Vec<i8> = sent.iter().flat_map(|symbol| [(40. * symbol.re) as i8, 0]).collect();
///
/// let (mut bytes, mut reports) = ([0; 41], [Report::default()]);
/// let (samples, _) = from_radio.as_chunks::<2>();
/// Receiver::builder(&link).build()?.decode_into(samples, Output::PackedInfo(&mut bytes), &mut reports)?;
/// assert_eq!(bytes[39..], [0x88, 0x80]);
/// # Ok::<(), lanefec::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Input<'a> {
    /// One sample for each symbol, pilots included, at any gain.
    Samples(&'a [Complex32]),
    /// One LLR for each code bit; they go to the decoder, past the detector.
    ///
    /// In fixed point their unit is estimated from each frame, and the `f64` decoders take them as nats,
    /// unless it is [stated](crate::ReceiverBuilder::llr_unit). NaN is an erasure, and a huge or infinite
    /// value is a known bit.
    Llrs(&'a [f32]),
    /// As [`Input::Llrs`], in bytes.
    LlrsI8(&'a [i8]),
    /// As [`Input::Samples`], in `ci16`: `x` stands for `x / 4096`.
    SamplesI16(&'a [[i16; 2]]),
    /// As [`Input::Samples`], in `ci8`: `x` stands for `x / 32`.
    SamplesI8(&'a [[i8; 2]]),
    /// As [`Input::Samples`], in `cu8`, as an RTL-SDR gives them: `x` stands for `(x - 127.5) / 32`.
    SamplesU8(&'a [[u8; 2]]),
}

macro_rules! input_from {
    ($($variant:ident($item:ty)),*) => {$(
        impl<'a> From<&'a [$item]> for Input<'a> {
            fn from(values: &'a [$item]) -> Self {
                Self::$variant(bytemuck::cast_slice(values))
            }
        }

        impl<'a> From<&'a Vec<$item>> for Input<'a> {
            fn from(values: &'a Vec<$item>) -> Self {
                values.as_slice().into()
            }
        }
    )*};
}
input_from!(Samples(Complex32), Llrs(f32), LlrsI8(i8));
input_from!(SamplesI16([i16; 2]), SamplesI8([i8; 2]), SamplesU8([u8; 2]));
input_from!(SamplesI16(Complex<i16>), SamplesI8(Complex<i8>), SamplesU8(Complex<u8>));

/// Evaluates an expression on the values of an input, whatever their type.
macro_rules! with_values {
    ($input:expr, |$values:ident| $result:expr) => {
        match $input {
            Input::Samples($values) => $result,
            Input::SamplesI16($values) => $result,
            Input::SamplesI8($values) => $result,
            Input::SamplesU8($values) => $result,
            Input::Llrs($values) => $result,
            Input::LlrsI8($values) => $result,
        }
    };
}

impl Input<'_> {
    /// The number of its samples or LLRs.
    pub fn len(self) -> usize {
        with_values!(self, |values| values.len())
    }

    /// Whether it has none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    pub(crate) fn is_samples(self) -> bool {
        !matches!(self, Self::Llrs(_) | Self::LlrsI8(_))
    }

    pub(crate) fn addresses(self) -> Range<usize> {
        with_values!(self, |values| addresses(values))
    }

    pub(crate) fn part(self, range: Range<usize>) -> Self {
        with_values!(self, |values| values[range].into())
    }
}

/// What to write, and where.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output<'a> {
    /// The information bits of each frame, one bit a byte.
    Info(&'a mut [u8]),
    /// The code bits of each frame, one bit a byte.
    Codeword(&'a mut [u8]),
    /// The posterior LLRs of each frame's code bits: in nats from samples, and in the input's own unit from
    /// LLRs. In fixed point they saturate.
    Llrs(&'a mut [f32]),
    /// The extrinsic LLRs of each frame's code bits, for a loop with the caller's own detector. The input must
    /// be LLRs, and they are in its unit. In fixed point an input then counts for at most 10.5 nats.
    ///
    /// They are calibrated if the receiver has [`soft_output`](crate::ReceiverBuilder::soft_output) and an
    /// [`llr_unit`](crate::ReceiverBuilder::llr_unit).
    Extrinsic(&'a mut [f32]),
    /// The posterior LLRs of each frame's information bits, in the unit of [`Output::Llrs`].
    InfoLlrs(&'a mut [f32]),
    /// The information bits of each frame, eight a byte with the first on top. Each frame starts a new byte, and
    /// zeros fill its last: it takes `link.info_bits().div_ceil(8)` of them.
    PackedInfo(&'a mut [u8]),
    /// The code bits of each frame, packed as [`Output::PackedInfo`] is.
    PackedCodeword(&'a mut [u8]),
}

impl<'a> Output<'a> {
    /// The output that `emit` names, in `llrs` if it [is soft](Emit::is_soft) and otherwise in `bits`.
    pub(crate) fn of(emit: Emit, bits: &'a mut [u8], llrs: &'a mut [f32]) -> Self {
        match emit {
            Emit::Info => Self::Info(bits),
            Emit::Codeword => Self::Codeword(bits),
            Emit::Llr => Self::Llrs(llrs),
            Emit::Extrinsic => Self::Extrinsic(llrs),
            Emit::InfoLlr => Self::InfoLlrs(llrs),
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Info(bits) | Self::Codeword(bits) => bits.len(),
            Self::PackedInfo(bytes) | Self::PackedCodeword(bytes) => bytes.len(),
            Self::Llrs(llrs) | Self::Extrinsic(llrs) | Self::InfoLlrs(llrs) => llrs.len(),
        }
    }

    pub(crate) fn addresses(&self) -> Range<usize> {
        match self {
            Self::Info(bits) | Self::Codeword(bits) => addresses(bits),
            Self::PackedInfo(bytes) | Self::PackedCodeword(bytes) => addresses(bytes),
            Self::Llrs(llrs) | Self::Extrinsic(llrs) | Self::InfoLlrs(llrs) => addresses(llrs),
        }
    }

    pub(crate) fn wanted(&self) -> Emit {
        match self {
            Self::Info(_) | Self::PackedInfo(_) => Emit::Info,
            Self::Codeword(_) | Self::PackedCodeword(_) => Emit::Codeword,
            Self::Llrs(_) => Emit::Llr,
            Self::Extrinsic(_) => Emit::Extrinsic,
            Self::InfoLlrs(_) => Emit::InfoLlr,
        }
    }

    /// The values that one frame of a link takes.
    pub(crate) fn frame_len(&self, link: &Link) -> usize {
        let is_packed = matches!(self, Self::PackedInfo(_) | Self::PackedCodeword(_));
        self.wanted().frame_len(link).div_ceil(if is_packed { 8 } else { 1 })
    }

    /// Takes the first `len` values away.
    pub(crate) fn split_off(&mut self, len: usize) -> Self {
        fn front<'a, T>(slice: &mut &'a mut [T], len: usize) -> &'a mut [T] {
            let front;
            (front, *slice) = take(slice).split_at_mut(len);
            front
        }
        match self {
            Self::Info(bits) => Self::Info(front(bits, len)),
            Self::Codeword(bits) => Self::Codeword(front(bits, len)),
            Self::Llrs(llrs) => Self::Llrs(front(llrs, len)),
            Self::Extrinsic(llrs) => Self::Extrinsic(front(llrs, len)),
            Self::InfoLlrs(llrs) => Self::InfoLlrs(front(llrs, len)),
            Self::PackedInfo(bytes) => Self::PackedInfo(front(bytes, len)),
            Self::PackedCodeword(bytes) => Self::PackedCodeword(front(bytes, len)),
        }
    }
}

fn addresses<T>(values: &[T]) -> Range<usize> {
    values.as_ptr().addr()..values.as_ptr().addr() + size_of_val(values)
}

/// How one frame went.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Whether the output meets every check and any CRC, with no bit left undecided.
    ///
    /// A trellis code has no checks. Two constituents must decide alike, and one convolutional code must
    /// fit the input better than it could fit noise; neither rules out a few wrong bits. A short code must
    /// fit so too. Silence is never ok, nor is input of one sign that varies as data would.
    pub ok: bool,
    /// The decoder iterations spent.
    pub iterations: u32,
    /// Es/N0 in dB, as told or as estimated. Unknown for LLR input and for silence.
    pub esn0_db: Option<f32>,
    /// The signal's rms amplitude in the samples; likewise.
    pub gain: Option<f32>,
    /// On a `wiener` channel, the frequency offset in cycles a symbol.
    pub frequency: Option<f32>,
    /// On a `wiener` channel, the rms phase step in degrees. An estimate errs towards too much.
    pub phase_noise_deg: Option<f32>,
    /// On a `rayleigh` channel, the Doppler rate in cycles a symbol.
    pub doppler: Option<f32>,
    /// The bytes that a Reed-Solomon code corrected, or the bits that a BCH code did, if the frame is ok.
    pub corrected: Option<u32>,
    pub(crate) stats: FrameStats,
}

impl Report {
    /// Replaces the estimates of the carrier, where there are any.
    pub(super) fn correct(&mut self, Carrier { frequency, phase_variance }: Carrier) {
        self.frequency = self.frequency.and(Some(frequency as f32));
        self.phase_noise_deg =
            self.phase_noise_deg.and(Some(phase_variance.sqrt().to_degrees() as f32));
    }
}

/// The result of [`Receiver::decode`](crate::Receiver::decode).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Decoded {
    pub(super) bits: Vec<u8>,
    pub(super) reports: Vec<Report>,
}

impl Decoded {
    pub(super) fn clear(&mut self) {
        self.bits.clear();
        self.reports.clear();
    }

    /// The information bits of each frame, one bit a byte, failed frames included.
    pub fn bits(&self) -> &[u8] {
        &self.bits
    }

    /// One report for each frame.
    pub fn reports(&self) -> &[Report] {
        &self.reports
    }
}
