//! Streams whose I and Q may be mirrored or exchanged, which no rotation of the carrier undoes.
//!
//! The framer looks for the sync word under each [`Reading`], and a frame is read as its own word was. All
//! readings then share one link and its lanes, and a demodulator that slips costs only the frame it slips in.

use super::correlator::Correlator;
use super::framed::Framed;
use super::reading::Reading;
use super::symbols::SymbolSpaced;
use super::sync_word::SyncWordFramer;
use super::{StreamReceiver, soft_bits};
use crate::error::{Error, Result};
use crate::exchange::Emit;
use crate::receiver::ReceiverBuilder;

/// What is unknown of a QPSK stream, besides the carrier's phase or the soft bits' polarity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ambiguity {
    /// Samples, whose spectrum may be inverted.
    Mirror,
    /// Soft bits from a QPSK demodulator, which may lock at any quarter turn, and on an inverted spectrum.
    Pairs,
    /// Soft bits from an OQPSK demodulator. A quarter turn there shifts them by one, and negates every second.
    Stagger,
}

impl Ambiguity {
    pub(super) fn readings(self) -> &'static [Reading] {
        const ALL: [Reading; 4] = [
            Reading::PLAIN,
            Reading { swapped: false, mirrored: true },
            Reading { swapped: true, mirrored: false },
            Reading { swapped: true, mirrored: true },
        ];
        if self == Self::Pairs { &ALL } else { &ALL[..2] }
    }
}

impl ReceiverBuilder {
    /// [`build_stream`](Self::build_stream) for [`Ambiguity::Mirror`], and for the others
    /// [`build_llr_stream`](Self::build_llr_stream). Outputs are those of the frame as it was sent.
    pub(crate) fn build_ambiguous_stream(
        &self,
        emit: Emit,
        ambiguity: Ambiguity,
    ) -> Result<StreamReceiver> {
        self.check_ambiguous(ambiguity)?;
        let soft_bits = ambiguity != Ambiguity::Mirror;
        let link = if soft_bits { soft_bits::demodulated(&self.link)? } else { self.link.clone() };
        let as_received =
            |&reading: &Reading| (reading, reading.as_received(&link.symbol_map().sync, soft_bits));
        let words = ambiguity.readings().iter().map(as_received).collect();
        let framer =
            SyncWordFramer::new(&link, Correlator::of_readings(self.backend()?, words, 0.)?);
        let stage = Framed::new(self, Box::new(framer), emit, soft_bits)?;
        Ok(StreamReceiver::new(SymbolSpaced, stage))
    }

    fn check_ambiguous(&self, ambiguity: Ambiguity) -> Result<()> {
        let fault = if self.link.symbol_map().sync.iter().all(|symbol| symbol.im == 0.) {
            "needs a sync word on both axes"
        } else if self.channel.frequency().is_some_and(|frequency| frequency != 0.) {
            "cannot be told a frequency, whose sign would be open"
        } else if ambiguity != Ambiguity::Mirror && !self.link.code().code_bits().is_multiple_of(2)
        {
            "needs code bits that fill whole pairs"
        } else {
            return Ok(());
        };
        Err(Error::setting(format!("a stream whose I and Q may be mirrored {fault}")))
    }
}

#[cfg(test)]
mod tests;
