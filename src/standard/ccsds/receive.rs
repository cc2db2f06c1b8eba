//! Fills the stages of a stream for a link.

use super::{Ccsds, Coding};
use crate::error::{Error, Result};
use crate::exchange::Emit;
use crate::front_end::{FrontEnd, Signal, Waveform};
use crate::modem::byte_block::{pack, unpack};
use crate::modem::{Crc, Keying, Link, Modulation};
use crate::receiver::{Ambiguity, Frame, Receiver, ReceiverBuilder, StreamReceiver, Tracking};

/// What a receiver is given.
#[derive(Debug)]
pub enum Reception {
    /// One real value for each code bit.
    SoftBits,
    /// One complex sample a symbol. OQPSK is then plain QPSK.
    Symbols,
    /// The values of a front end, as its monitor sees them.
    Probed,
    /// Samples, for a front end from [`Ccsds::front_end`].
    Samples(Box<FrontEnd>),
}

impl Ccsds {
    /// The settings that [`receiver`](Self::receiver) takes. Threads, the instruction set and `reference` may be changed.
    pub fn builder(&self) -> Result<ReceiverBuilder> {
        Ok(match &self.coding {
            Coding::Block(link) => Receiver::builder(link),
            Coding::Concatenated(_) => {
                let link = Link::new("conv:polys=171/133,k=1024".parse()?);
                Receiver::builder(&link.with_modulation(self.modulation()))
            }
        })
    }

    /// A front end for this link's symbols.
    pub fn front_end(&self, settings: &ReceiverBuilder, waveform: Waveform) -> Result<FrontEnd> {
        if self.keying == Keying::Nrz && !waveform.is_baseband() {
            return Err(Error::setting(
                "modulation=nrz is an FM receiver's audio: real samples with no carrier",
            ));
        }
        let mut signal =
            Signal { is_staggered: self.keying == Keying::Oqpsk, ..Signal::of(&settings.link) };
        signal.needs_phase = signal.is_staggered && matches!(self.coding, Coding::Block(_));
        if let Coding::Concatenated(link) = &self.coding {
            signal.weakest = link.weakest() * self.modulation().bits_per_symbol() as f64;
            signal.is_balanced = link.block.is_randomised();
        }
        FrontEnd::new(settings.arithmetic()?, waveform, signal)
    }

    /// A stream whose frames go to [`bytes_of`](Self::bytes_of).
    pub fn receiver(
        &self,
        settings: &ReceiverBuilder,
        reception: Reception,
    ) -> Result<StreamReceiver> {
        let is_shaped = matches!(reception, Reception::Probed | Reception::Samples(_));
        let is_staggered = self.keying == Keying::Oqpsk && is_shaped;
        let has_carrier = match &reception {
            Reception::SoftBits => false,
            Reception::Samples(front_end) => !front_end.is_baseband(),
            Reception::Symbols | Reception::Probed => self.keying != Keying::Nrz,
        };
        let ambiguity = match self.keying {
            Keying::Bpsk | Keying::Nrz => None,
            _ if is_staggered => Some(Ambiguity::Stagger),
            _ => Some(Ambiguity::Pairs),
        };
        let is_joint = matches!(self.coding, Coding::Block(_)) && has_carrier && !is_staggered;
        let mut stream = self.stage(settings, ambiguity, is_joint)?;
        if let Reception::Samples(front_end) = reception {
            stream = stream.with_front_end(*front_end);
        }
        if is_joint || !has_carrier {
            return Ok(stream);
        }
        // The tracker needs a stronger signal than a turbo code does.
        let tracking = match (&self.coding, is_shaped) {
            (Coding::Block(_), _) => Tracking::Nothing,
            (_, true) => Tracking::PhaseNoise,
            (_, false) => Tracking::Carrier,
        };
        let modulation = if is_staggered { Modulation::Bpsk } else { self.modulation() };
        let link = settings.link.clone().with_modulation(modulation);
        stream.demodulating(&ReceiverBuilder { link, ..settings.clone() }, tracking)
    }

    /// Whether a frame can be shown to be wrong.
    pub fn has_check(&self) -> bool {
        match &self.coding {
            Coding::Concatenated(link) => link.block.has_check(),
            Coding::Block(_) => true,
        }
    }

    /// A frame's bytes, with any CRC.
    pub fn bytes_of(&self, frame: &Frame) -> Vec<u8> {
        let mut bytes: Vec<u8> = pack(frame.bits).collect();
        if bytes.len() < self.frame_len {
            // A link checks its CRC and takes it off.
            bytes.extend((Crc::Crc16.remainder(unpack(&bytes)) as u16).to_be_bytes());
        }
        bytes
    }

    /// The code bits in each value that a receiver is given, unless those are samples.
    pub(super) fn bits_per_value(&self, reception: &Reception) -> usize {
        match (reception, self.keying) {
            (Reception::SoftBits, _) | (Reception::Probed, Keying::Oqpsk) => 1,
            _ => self.modulation().bits_per_symbol(),
        }
    }

    fn modulation(&self) -> Modulation {
        if matches!(self.keying, Keying::Bpsk | Keying::Nrz) {
            Modulation::Bpsk
        } else {
            Modulation::Qpsk
        }
    }

    fn stage(
        &self,
        settings: &ReceiverBuilder,
        ambiguity: Option<Ambiguity>,
        is_joint: bool,
    ) -> Result<StreamReceiver> {
        let joint = || Ok::<_, Error>(settings.clone().channel("wiener".parse()?));
        match (&self.coding, ambiguity, is_joint) {
            (Coding::Concatenated(link), ..) => settings.build_concatenated_stream(link, ambiguity),
            (_, None, true) => joint()?.build_stream(Emit::Info),
            (_, Some(_), true) => joint()?.build_ambiguous_stream(Emit::Info, Ambiguity::Mirror),
            (_, None, false) => settings.build_llr_stream(Emit::Info),
            (_, Some(ambiguity), false) => settings.build_ambiguous_stream(Emit::Info, ambiguity),
        }
    }
}
