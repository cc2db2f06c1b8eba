//! One long stream of an endless code, counted in blocks as if they were frames.

use super::rates::{ErrorRates, Outcome};
use super::trial::Limits;
use crate::channel::ChannelSimulator;
use crate::error::Result;
use crate::modem::{EndlessEncoder, Link};
use crate::random::Random;
use crate::receiver::{EndlessReceiver, Report};
use num_complex::Complex32;

/// The bits that count as one frame.
pub(super) const BLOCK: usize = 1024;

pub(super) struct Stream {
    encoder: EndlessEncoder,
    channel: ChannelSimulator,
    random: Random,
    /// Whether the receiver cannot tell the bits from their complements.
    ambiguous: bool,
    /// The bits that are not yet counted.
    sent: Vec<u8>,
    pub decoded: Vec<u8>,
}

impl Stream {
    pub fn new(
        link: &Link,
        channel: ChannelSimulator,
        seed: u64,
        unknown_phase: bool,
    ) -> Result<Self> {
        Ok(Self {
            encoder: EndlessEncoder::new(link)?,
            channel,
            random: Random::for_part(seed, 0),
            ambiguous: unknown_phase && link.endless_code()?.register.is_transparent(),
            sent: Vec::new(),
            decoded: Vec::new(),
        })
    }

    /// What the channel makes of the next blocks.
    pub fn samples(&mut self, blocks: usize) -> Result<Vec<Complex32>> {
        let start = self.sent.len();
        for word in (0..blocks * BLOCK / 64).map(|_| self.random.bits()) {
            self.sent.extend((0..64).map(|bit| (word >> bit & 1) as u8));
        }
        let mut samples = self.encoder.transmit(&self.sent[start..])?;
        self.channel.apply(&mut samples);
        Ok(samples)
    }

    /// Counts the blocks that are decoded, up to the limits.
    pub fn count(&mut self, rates: &mut ErrorRates, limits: Limits) {
        let whole = self.decoded.len() / BLOCK * BLOCK;
        for (sent, decoded) in self.sent.chunks(BLOCK).zip(self.decoded[..whole].chunks(BLOCK)) {
            let mut outcome =
                Outcome::new(sent, decoded, Report { iterations: 1, ..Report::default() });
            if self.ambiguous {
                outcome.bit_errors = outcome.bit_errors.min(BLOCK as u32 - outcome.bit_errors);
            }
            if !limits.reached(rates) {
                rates.count(outcome);
            }
        }
        self.sent.drain(..whole);
        self.decoded.drain(..whole);
    }

    pub fn run(
        mut self,
        mut receiver: EndlessReceiver,
        mut rates: ErrorRates,
        limits: Limits,
        progress: impl Fn(&ErrorRates) -> bool,
    ) -> Result<ErrorRates> {
        while !limits.reached(&rates) {
            let samples = self.samples(128)?;
            self.decoded.extend(receiver.push(&samples).bits());
            self.count(&mut rates, limits);
            if !progress(&rates) {
                break;
            }
        }
        Ok(rates)
    }
}
