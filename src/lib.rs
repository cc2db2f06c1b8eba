//! LDPC and trellis decoding in integer SIMD, jointly with the carrier phase, the fading or
//! intersymbol interference.
//!
//! Name a code and a channel, build a [`Receiver`], and give it one sample per symbol:
//!
//! ```
//! use lanefec::{ChannelSimulator, Link, Receiver};
//!
//! let link = Link::new("regular:n=4000,dv=3,dc=6".parse()?).with_pilots("1:19".parse()?)?;
//! let mut receiver = Receiver::builder(&link).channel("wiener".parse()?).build()?;
//!
//! // In place of a radio: 6 degrees of phase noise a symbol, at an Es/N0 of 0 dB.
//! let message: Vec<u8> = (0..2000).map(|i| (i * i % 7 % 2) as u8).collect();
//! let mut samples = link.transmit(&message)?;
//! ChannelSimulator::new(&"wiener:deg=6".parse()?, 0.0, 1)?.apply(&mut samples);
//!
//! let decoded = receiver.decode(&samples)?;
//! assert!(decoded.reports()[0].ok);
//! assert_eq!(decoded.bits(), message);
//! # Ok::<(), lanefec::Error>(())
//! ```
//!
//! For most codes each vector lane holds another frame, so pass [`Receiver::frames_per_call`] frames a
//! call where speed matters. Long quasi-cyclic codes can fill the [`Lanes`] from one frame. The
//! instruction set is chosen at run time, and needs no build flags.
//!
//! # Conventions
//!
//! Bits are one to a byte, but in a [packed](Output::PackedInfo) output. Bit 0 is sent as +1, and an LLR is `ln P(0)/P(1)`. [`Code`], [`Channel`],
//! [`Detector`], [`Decoder`] and the other settings parse from the same specs as on the command
//! line: `name` or `name:key=value,...`, in any letter case.

mod channel;
mod code;
mod decode;
mod detect;
#[cfg(feature = "selftest")]
mod equivalence;
mod error;
mod exchange;
mod front_end;
mod io;
mod math;
mod modem;
mod random;
mod receiver;
mod reference;
mod settings;
mod sim;
mod spec;
mod standard;
mod text;

pub use channel::{Channel, ChannelSimulator};
pub use code::{Code, Randomiser, StateMachine};
pub use decode::{Decoder, Schedule};
pub use detect::Detector;
pub use error::{Error, ErrorKind, Result};
pub use exchange::Emit;
pub use front_end::{FrontEnd, Waveform};
pub use modem::{Constellation, Crc, EndlessEncoder, Link, Marker, Modulation, Pilots};
pub use num_complex::Complex32;
pub use receiver::{
    Decoded, EndlessReceiver, Frame, Input, Isa, Lanes, Output, Receiver, ReceiverBuilder, Report,
    StreamReceiver,
};
pub use sim::{Complexity, ErrorRates, Simulation};

/// What the project's own command, bindings, tests and fuzz targets share. Not part of the stable interface.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "selftest")]
    pub use crate::equivalence::{CASES, Case, Measurement, damaged};
    pub use crate::front_end::Probe;
    pub use crate::front_end::symbol_rate::estimate_symbol_rate;
    pub use crate::io::npy::{NpyHeader, NpyKind};
    pub use crate::io::{CODE_FAMILIES, MatrixFormat, split_matrix_spec};
    pub use crate::math::Fourier;
    pub use crate::modem::Keying;
    pub use crate::modem::pulse::Shaper;
    pub use crate::receiver::{Room, Supply, decode_supplied};
    pub use crate::settings::Settings;
    pub use crate::sim::{Benchmark, BenchmarkInput, DetectorPass, Timing};
    pub use crate::standard::{
        Baseband, Ccsds, CcsdsTransmitter, Delivery, Dvbs2, Dvbs2Transmitter, Finding, InputStream,
        Mode, PACKET_LEN, PacketCounts, PlHeader, Reception, SYNC_BYTE, Signalling, Standard,
        StreamKind,
    };
    pub use crate::text::kind::FileKind;
    pub use crate::text::lists::path_in;
    pub use crate::text::{printable, read as read_text};

    /// The table of options.
    pub mod settings {
        pub use crate::settings::*;
    }

    /// Saved simulation results.
    #[cfg(feature = "results")]
    pub mod results {
        pub use crate::settings::settings_of;
        pub use crate::sim::results::*;
    }

    /// Shows `monitor` every symbol that a front end makes.
    pub fn watch_front_end(
        front_end: &mut crate::FrontEnd,
        monitor: impl FnMut(Probe) + Send + Sync + 'static,
    ) {
        front_end.watch(monitor);
    }

    /// Some of an input's values.
    pub fn part(input: crate::Input<'_>, range: std::ops::Range<usize>) -> crate::Input<'_> {
        input.part(range)
    }

    /// Writes the symbols that a stream would make of an input's values.
    pub fn write_symbols(input: crate::Input, out: &mut [crate::Complex32]) {
        input.write_symbols(lanefec_kernels::Backend::best(), out);
    }

    /// Packs bits as [`Output::PackedInfo`](crate::Output::PackedInfo) has them.
    pub fn pack_bits(bits: &[u8], bytes: &mut [u8]) {
        lanefec_kernels::convert::pack(lanefec_kernels::Backend::best(), bits, bytes);
    }

    /// Whether real samples can hold a link's symbols.
    pub fn is_real(link: &crate::Link) -> bool {
        link.is_real()
    }

    /// Whether a code is rate matched, interleaved or scrambled.
    pub fn is_mapped(code: &crate::Code) -> bool {
        code.bit_map().is_some()
    }
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Embedding;
