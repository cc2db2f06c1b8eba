//! The receiver of a convolutional code that has no frames.
//!
//! Samples become soft bits, and those are cut into overlapping windows, which an ordinary
//! [`Receiver`] decodes as frames. Each window starts afresh, so no metric can grow.

pub(super) mod carrier;
mod jobs;
mod mend;
mod soft;
mod windows;

pub(super) use carrier::Carrier;

use super::{Decoded, Input, Receiver, ReceiverBuilder};
use crate::channel::Model;
use crate::error::{Error, Result};
use crate::exchange::OperatingPoint;
use crate::modem::{Link, Modulation};
use lanefec_kernels::survey::View;
use mend::Mender;
use num_complex::Complex32;
use soft::{SoftBits, Values};
use windows::BlockViterbi;

/// The input that is taken in at a time, which bounds the buffers.
const PIECE: usize = 1 << 13;

/// A continuous Viterbi decoder: it decodes an endless stream, from pieces of any size. The result does not
/// depend on the pieces.
///
/// It finds by itself which code bit starts a step, and on a `phase` or `wiener` channel it tracks the
/// carrier with no pilots. Output bit `i` always belongs to the same position in the input, whatever was
/// found. A report covers a block of about 1024 bits.
///
/// ```
/// use lanefec::{ChannelSimulator, EndlessEncoder, Link, Receiver};
///
/// let link = Link::new("conv:polys=171/133".parse()?);
/// let message: Vec<u8> = (0..5000).map(|i| (i * i % 11 % 2) as u8).collect();
/// let mut samples = EndlessEncoder::new(&link)?.differential(true).transmit(&message)?;
/// ChannelSimulator::new(&"wiener:deg=2,freq=0.01".parse()?, 3.0, 1)?.apply(&mut samples);
///
/// let mut receiver = Receiver::builder(&link).channel("wiener".parse()?).build_endless()?.differential(true);
/// let mut bits = receiver.push(&samples).bits().to_vec();
/// bits.extend(receiver.finish().bits());
/// assert_eq!(bits[1..], message[1..]);
/// # Ok::<(), lanefec::Error>(())
/// ```
#[doc(alias = "continuous Viterbi decoder", alias = "streaming Viterbi")]
pub struct EndlessReceiver {
    link: Link,
    quadrature: bool,
    carrier: Option<Carrier>,
    soft: SoftBits,
    windows: BlockViterbi,
    /// The last bit before differential decoding, if that is done.
    precoded: Option<u8>,
    decoded: Decoded,
}

impl ReceiverBuilder {
    /// Plans the receiver of a link whose code is `conv` without `k`.
    pub fn build_endless(&self) -> Result<EndlessReceiver> {
        let code = self.link.endless_code()?;
        let quadrature = self.link.modulation() == Modulation::Qpsk;
        let unknown_phase = match self.channel.0 {
            Model::Awgn => false,
            Model::Phase | Model::Wiener { .. } => true,
            _ => {
                return Err(Error::setting(format!(
                    "an endless code cannot be received through '{}'; give it k",
                    self.channel
                )));
            }
        };
        let ambiguity = if unknown_phase { self.link.constellation().symmetry() } else { 1 };
        let windows = BlockViterbi::new(self, code, ambiguity)?;
        let backend = self.backend()?;
        let framed = windows.receiver.link().clone().with_modulation(self.link.modulation());
        let carrier =
            unknown_phase.then(|| Carrier::new(backend, &framed, self.channel.frequency()));
        let view = if quadrature { View::Components } else { View::RealParts };
        let mender =
            (!unknown_phase).then(|| Mender::new(backend, &framed, view, soft::STRETCH / 2));
        let point = OperatingPoint::of(windows.receiver.link());
        let soft = SoftBits::new(backend, point, self.llr_unit, mender);
        Ok(EndlessReceiver {
            link: self.link.clone(),
            soft,
            quadrature,
            carrier,
            windows,
            precoded: None,
            decoded: Decoded::default(),
        })
    }
}

impl EndlessReceiver {
    /// Whether to undo differential precoding: each bit is then the sum of two decoded ones.
    #[must_use]
    pub fn differential(self, differential: bool) -> Self {
        Self { precoded: differential.then_some(0), ..self }
    }

    /// Takes the next samples or LLRs, and gives every block that they complete. Long pieces decode
    /// faster: 64 blocks fill the lanes.
    pub fn push<'a>(&mut self, input: impl Into<Input<'a>>) -> &Decoded {
        let input = input.into();
        self.decoded.clear();
        for start in (0..input.len()).step_by(PIECE) {
            let end = input.len().min(start + PIECE);
            self.windows.unread = input.part(end..input.len()).addresses();
            match input.part(start..end) {
                Input::Samples(samples) => self.demodulate(samples, false),
                Input::Llrs(llrs) => self.soft.push(llrs, Values::Llrs, &mut self.windows.soft),
                Input::LlrsI8(llrs) => {
                    let mut widened = [0.; PIECE];
                    widened.iter_mut().zip(llrs).for_each(|(wide, &llr)| *wide = llr.into());
                    self.soft.push(&widened[..llrs.len()], Values::Llrs, &mut self.windows.soft)
                }
                integers => {
                    let widened = &mut [Complex32::ZERO; PIECE][..integers.len()];
                    integers.write_symbols(lanefec_kernels::Backend::best(), widened);
                    self.demodulate(widened, false)
                }
            }
            self.windows.decode(true, &mut self.decoded);
        }
        self.windows.decode(false, &mut self.decoded);
        self.deliver()
    }

    /// Ends the stream, and gives the bits that are left. What is pushed next is a new stream.
    pub fn finish(&mut self) -> &Decoded {
        self.decoded.clear();
        self.demodulate(&[], true);
        self.soft.finish(&mut self.windows.soft);
        self.windows.finish(&mut self.decoded);
        self.deliver();
        self.precoded = self.precoded.and(Some(0));
        &self.decoded
    }

    /// The number of threads that decode.
    pub fn threads(&self) -> usize {
        self.inner().threads()
    }

    /// The receiver that decodes the windows.
    pub(crate) fn inner(&self) -> &Receiver {
        &self.windows.receiver
    }

    pub(super) fn link(&self) -> &Link {
        &self.link
    }

    /// The information bits that a report covers.
    pub(super) fn block_bits(&self) -> usize {
        self.windows.body
    }

    /// The symbols that carry those bits.
    pub(super) fn block_symbols(&self) -> usize {
        self.windows.stride() / self.link.constellation().bits_per_symbol()
    }

    fn demodulate(&mut self, samples: &[Complex32], last: bool) {
        let values = if self.quadrature { Values::Components } else { Values::RealParts };
        let mut take = |samples: &[Complex32]| {
            self.soft.push(bytemuck::cast_slice(samples), values, &mut self.windows.soft)
        };
        match &mut self.carrier {
            Some(carrier) => carrier.track(samples, last, take),
            None => take(samples),
        }
    }

    fn deliver(&mut self) -> &Decoded {
        if let Some(last) = &mut self.precoded {
            self.decoded.bits.iter_mut().for_each(|bit| (*bit, *last) = (*bit ^ *last, *bit));
        }
        &self.decoded
    }
}

impl std::fmt::Debug for EndlessReceiver {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("EndlessReceiver").field("inner", self.inner()).finish_non_exhaustive()
    }
}
