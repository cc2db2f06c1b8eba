//! Numbered random frames.

use crate::channel::ChannelSimulator;
use crate::code::{Sliced, unslice};
use crate::modem::Link;
use crate::random::Random;
use num_complex::Complex32;

/// Frames that are encoded together, and so best asked for in a row.
pub(super) const GROUP: u64 = Sliced::BITS as u64;

pub(super) struct Source {
    link: Link,
    channel: ChannelSimulator,
    seed: u64,
    /// The number of the frame that is asked for as 0.
    pub first: u64,
    /// The group whose words are at hand.
    group: Option<u64>,
    info: Vec<Sliced>,
    codewords: Vec<Sliced>,
    codeword: Vec<u8>,
    symbols: usize,
    samples: Vec<Complex32>,
}

impl Source {
    /// A frame of `len` values has the fading's gains after its samples, if there is room.
    pub fn new(link: &Link, len: usize, channel: ChannelSimulator, seed: u64) -> Self {
        let code = link.code();
        Self {
            link: link.clone(),
            channel,
            seed,
            first: 0,
            group: None,
            info: vec![0; code.info_bits()],
            codewords: vec![0; code.code_bits()],
            codeword: vec![0; code.code_bits()],
            symbols: link.symbols_per_frame(),
            samples: vec![Complex32::ZERO; len],
        }
    }

    pub fn info_len(&self) -> usize {
        self.link.info_bits()
    }

    /// Writes the information bits of a frame, and returns what the channel makes of it.
    pub fn frame(&mut self, number: u64, info: &mut [u8]) -> &[Complex32] {
        let number = self.first.wrapping_add(number);
        let group = number / GROUP;
        let member = (number % GROUP) as usize;
        if self.group.replace(group) != Some(group) {
            let mut random = Random::for_part(self.seed, !group);
            self.info.fill_with(|| random.bits() as Sliced);
            if let Some(outer) = self.link.outer() {
                outer.encode_sliced(&mut self.info);
            }
            self.link.code().encode_sliced(&self.info, &mut self.codewords);
        }
        unslice(&self.info, member, info);
        unslice(&self.codewords, member, &mut self.codeword);
        let (symbols, state) = self.samples.split_at_mut(self.symbols);
        self.link.modulate(&self.codeword, symbols);
        self.channel.restart(&mut Random::for_part(self.seed, number));
        self.channel.apply_and_tell(symbols, state);
        &self.samples
    }
}
