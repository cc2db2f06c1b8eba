//! Numbered random frames.

use crate::code::{Sliced, unslice};
use crate::modem::Mapper;
use crate::random::Random;
use crate::{ChannelSimulator, Code, Link};
use num_complex::Complex32;

/// Frames that are encoded together, and so best asked for in a row.
pub(super) const GROUP: u64 = Sliced::BITS as u64;

pub(super) struct Source {
    code: Code,
    mapper: Mapper,
    channel: ChannelSimulator,
    seed: u64,
    /// The group whose words are at hand.
    group: Option<u64>,
    info: Vec<Sliced>,
    codewords: Vec<Sliced>,
    codeword: Vec<u8>,
    samples: Vec<Complex32>,
}

impl Source {
    pub fn new(link: &Link, channel: ChannelSimulator, seed: u64) -> Self {
        let code = link.code();
        Self {
            code: code.clone(),
            mapper: link.mapper(),
            channel,
            seed,
            group: None,
            info: vec![0; code.k()],
            codewords: vec![0; code.n()],
            codeword: vec![0; code.n()],
            samples: vec![Complex32::ZERO; link.symbols_per_frame()],
        }
    }

    pub fn info_len(&self) -> usize {
        self.info.len()
    }

    /// Writes the information bits of a frame, and returns what the channel makes of it.
    pub fn frame(&mut self, number: u64, info: &mut [u8]) -> &[Complex32] {
        let (group, member) = (number / GROUP, (number % GROUP) as usize);
        if self.group.replace(group) != Some(group) {
            let mut random = Random::for_part(self.seed, !group);
            self.info.fill_with(|| random.bits() as Sliced);
            self.code.encode_sliced(&self.info, &mut self.codewords);
        }
        unslice(&self.info, member, info);
        unslice(&self.codewords, member, &mut self.codeword);
        self.mapper.map(&self.codeword, &mut self.samples);
        self.channel.restart(&mut Random::for_part(self.seed, number));
        self.channel.apply(&mut self.samples);
        &self.samples
    }
}
