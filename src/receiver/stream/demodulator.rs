//! Turns the symbols of BPSK, QPSK or OQPSK into soft bits, for a code that takes no part in finding the carrier.

use super::symbols::SymbolSource;
use crate::receiver::endless::{Carrier, carrier::SPAN};
use num_complex::Complex32;

/// The symbols that are taken from the source at a time.
const PIECE: usize = 512;

/// What is left for a demodulator to find.
pub(crate) enum Tracking {
    Nothing,
    /// What a front end leaves.
    PhaseNoise,
    /// The frequency too.
    Carrier,
}

pub(super) struct Demodulator {
    source: Box<dyn SymbolSource>,
    /// Absent if the source's phase is to be trusted.
    carrier: Option<Carrier>,
    /// 2 if the imaginary parts hold bits too, and else 1.
    bits_per_symbol: usize,
    symbols: Vec<[f32; 2]>,
    /// The soft bits that wait, and how many of them are given.
    soft: Vec<[f32; 2]>,
    given: usize,
    has_ended: bool,
}

impl Demodulator {
    pub fn new(
        source: Box<dyn SymbolSource>,
        carrier: Option<Carrier>,
        bits_per_symbol: usize,
    ) -> Self {
        let (symbols, soft) = (Vec::with_capacity(PIECE), Vec::with_capacity(4 * SPAN));
        Self { source, carrier, bits_per_symbol, symbols, soft, given: 0, has_ended: false }
    }

    /// Appends soft bits until `out` has `full` of them. Returns whether it ran out of them first.
    fn give(&mut self, full: usize, out: &mut Vec<[f32; 2]>) -> bool {
        let count = (self.soft.len() - self.given).min(full - out.len());
        out.extend_from_slice(&self.soft[self.given..][..count]);
        self.given += count;
        self.given == self.soft.len()
    }

    fn demodulate(&mut self) {
        self.soft.clear();
        self.given = 0;
        let mut take = |symbols: &[Complex32]| match self.bits_per_symbol {
            1 => self.soft.extend(symbols.iter().map(|symbol| [symbol.re, 0.])),
            _ => self
                .soft
                .extend(symbols.iter().flat_map(|symbol| [[symbol.re, 0.], [symbol.im, 0.]])),
        };
        let symbols = bytemuck::cast_slice(&self.symbols);
        match &mut self.carrier {
            Some(carrier) => carrier.track(symbols, self.has_ended, take),
            None => take(symbols),
        }
        self.symbols.clear();
    }
}

impl SymbolSource for Demodulator {
    fn convert(&mut self, samples: &[Complex32], room: usize, out: &mut Vec<[f32; 2]>) -> usize {
        let (full, mut taken, mut has_more) = (out.len() + room, 0, true);
        while self.give(full, out) && has_more {
            taken += self.source.convert(&samples[taken..], PIECE, &mut self.symbols);
            has_more = self.symbols.len() == PIECE;
            self.demodulate();
        }
        taken
    }

    fn drain(&mut self, room: usize, out: &mut Vec<[f32; 2]>) -> bool {
        let full = out.len() + room;
        while self.give(full, out) {
            if self.has_ended {
                return true;
            }
            self.has_ended = self.source.drain(PIECE, &mut self.symbols);
            self.demodulate();
        }
        false
    }

    fn sample_at(&self, bit: u64) -> u64 {
        self.source.sample_at(bit / self.bits_per_symbol as u64)
    }

    fn remember(&mut self, bits: usize) {
        self.source.remember(bits / self.bits_per_symbol + 2 * SPAN);
    }

    fn restart(&mut self) {
        self.source.restart();
        if let Some(carrier) = &mut self.carrier {
            carrier.track(&[], true, |_| {});
        }
        self.soft.clear();
        (self.given, self.has_ended) = (0, false);
    }
}
