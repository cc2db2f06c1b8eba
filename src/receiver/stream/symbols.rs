//! The head of the pipeline: a source of symbols, and those that it has made and that are still needed.

use crate::front_end::FrontEnd;
use crate::receiver::Input;
use crate::receiver::widen::{LINE, Widener, lead};
use lanefec_kernels::Backend;
use num_complex::Complex32;
use std::ops::Range;

/// The values that are widened at a time on their way into a front end.
const PIECE: usize = 1 << 13;

/// Turns a stream's samples into one value a symbol. It knows rates and the pulse, and nothing of frames.
///
/// What it gives must not depend on how the samples are cut into pieces.
pub(super) trait SymbolSource: Send + Sync {
    /// Takes samples, and appends up to `room` symbols. Returns how many it took: fewer than all only if it
    /// filled the room.
    fn convert(&mut self, samples: &[Complex32], room: usize, symbols: &mut Vec<[f32; 2]>)
    -> usize;
    /// Ends the stream: appends up to `room` of the symbols that its filters still hold. Returns whether
    /// none is left.
    fn drain(&mut self, room: usize, symbols: &mut Vec<[f32; 2]>) -> bool;
    /// The index of the sample at which a symbol lies. It is asked only of symbols that are still buffered.
    fn sample_at(&self, symbol: u64) -> u64;
    /// Roughly the offset that is left in a buffered symbol, in cycles a symbol.
    fn carrier_at(&self, _symbol: u64) -> f64 {
        0.
    }
    /// Tells it how many symbols are buffered.
    fn remember(&mut self, _symbols: usize) {}
    /// Starts a new stream.
    fn restart(&mut self);
    /// Whether each sample is a symbol as it is, so that it need not be asked to convert them.
    fn is_transparent(&self) -> bool {
        false
    }
}

impl SymbolSource for FrontEnd {
    fn convert(&mut self, samples: &[Complex32], room: usize, out: &mut Vec<[f32; 2]>) -> usize {
        self.convert(samples, room, out)
    }

    fn drain(&mut self, room: usize, symbols: &mut Vec<[f32; 2]>) -> bool {
        self.drain(room, symbols)
    }

    fn sample_at(&self, symbol: u64) -> u64 {
        self.sample_at(symbol)
    }

    fn carrier_at(&self, symbol: u64) -> f64 {
        self.carrier_at(symbol)
    }

    fn remember(&mut self, symbols: usize) {
        self.remember(symbols);
    }

    fn restart(&mut self) {
        self.restart();
    }
}

/// For samples that are symbols already.
pub(super) struct SymbolSpaced;

impl SymbolSource for SymbolSpaced {
    fn convert(
        &mut self,
        samples: &[Complex32],
        room: usize,
        symbols: &mut Vec<[f32; 2]>,
    ) -> usize {
        let taken = samples.len().min(room);
        symbols.extend_from_slice(bytemuck::cast_slice(&samples[..taken]));
        taken
    }

    fn drain(&mut self, _room: usize, _symbols: &mut Vec<[f32; 2]>) -> bool {
        true
    }

    fn sample_at(&self, symbol: u64) -> u64 {
        symbol
    }

    fn restart(&mut self) {}

    fn is_transparent(&self) -> bool {
        true
    }
}

/// A part of the stream. Offsets count symbols from the stream's start.
///
/// A symbol's place in its cache line follows from its offset, as it does in a file. The system copies several times
/// faster between places that agree so.
pub(crate) struct SymbolBuffer {
    source: Box<dyn SymbolSource>,
    /// Widening is exact, so any will do.
    backend: Backend,
    widener: Widener,
    start: u64,
    /// As arrays they are copied by `memcpy`, which a `Complex32` is not. Spare ones lie before those that are held,
    /// and may lie after them.
    symbols: Vec<[f32; 2]>,
    held: Range<usize>,
    capacity: usize,
}

impl SymbolBuffer {
    pub(super) fn new(source: Box<dyn SymbolSource>, capacity: usize) -> Self {
        let (backend, symbols) = (Backend::best(), vec![[0.; 2]; capacity + 2 * LINE]);
        let (widener, first) = (Widener::new(backend, PIECE), lead(&symbols));
        Self { source, backend, widener, start: 0, symbols, held: first..first, capacity }
    }

    /// Puts another source in the place of its own, or around it.
    pub(super) fn fed_by(
        self,
        source: impl FnOnce(Box<dyn SymbolSource>) -> Box<dyn SymbolSource>,
    ) -> Self {
        let mut source = source(self.source);
        source.remember(self.capacity);
        Self { source, ..self }
    }

    /// Passes values through the source while there is room. Returns how many it took.
    pub fn fill(&mut self, input: Input) -> usize {
        if self.takes_symbols() {
            let len = input.len().min(self.free());
            input.part(0..len).write_symbols(self.backend, self.room(len));
            self.commit(len);
            return len;
        }
        let most = if matches!(input, Input::Samples(_)) { usize::MAX } else { PIECE };
        let piece = input.part(0..input.len().min(most));
        let free = self.free();
        self.symbols.truncate(self.held.end);
        let taken = self.source.convert(self.widener.symbols(piece), free, &mut self.symbols);
        self.held.end = self.symbols.len();
        taken
    }

    /// Takes what the source still holds at the stream's end. Returns whether that was all.
    pub fn drain(&mut self) -> bool {
        self.symbols.truncate(self.held.end);
        let is_all = self.source.drain(self.free(), &mut self.symbols);
        self.held.end = self.symbols.len();
        is_all
    }

    /// Whether symbols may be written straight into its [`room`](Self::room).
    pub(super) fn takes_symbols(&self) -> bool {
        self.source.is_transparent()
    }

    /// The place of the next `len` symbols, which must be [`free`](Self::free).
    pub(super) fn room(&mut self, len: usize) -> &mut [Complex32] {
        let end = self.held.end + len;
        self.symbols.resize(self.symbols.len().max(end), [0.; 2]);
        bytemuck::cast_slice_mut(&mut self.symbols[self.held.end..end])
    }

    /// Takes in so many symbols of its room.
    pub(super) fn commit(&mut self, len: usize) {
        self.held.end += len;
    }

    /// The symbols that still fit.
    pub(super) fn free(&self) -> usize {
        self.capacity - self.held.len()
    }

    pub fn is_full(&self) -> bool {
        self.free() == 0
    }

    /// The offset of the next symbol to come.
    pub fn end(&self) -> u64 {
        self.start + self.held.len() as u64
    }

    pub fn get(&self, offset: u64, len: usize) -> &[Complex32] {
        let held = &self.symbols[self.held.clone()];
        bytemuck::cast_slice(&held[(offset - self.start) as usize..][..len])
    }

    /// So many symbols, with zeros for those before the stream's start and after the buffer's end.
    pub fn copy<const LEN: usize>(&self, offset: i64) -> [Complex32; LEN] {
        let mut symbols = [Complex32::ZERO; LEN];
        self.copy_into(offset, &mut symbols);
        symbols
    }

    /// [`get`](Self::get), or a copy with zeros in `room` if some are not there.
    pub fn padded<'a>(
        &'a self,
        offset: i64,
        len: usize,
        room: &'a mut Vec<Complex32>,
    ) -> &'a [Complex32] {
        if offset >= 0 && offset as u64 + len as u64 <= self.end() {
            return self.get(offset as u64, len);
        }
        *room = vec![Complex32::ZERO; len];
        self.copy_into(offset, room);
        room
    }

    fn copy_into(&self, offset: i64, out: &mut [Complex32]) {
        let [first, end] =
            [offset, offset + out.len() as i64].map(|at| at.clamp(0, self.end() as i64));
        if first < end {
            let symbols = self.get(first as u64, (end - first) as usize);
            out[(first - offset) as usize..][..symbols.len()].copy_from_slice(symbols);
        }
    }

    /// See [`SymbolSource::carrier_at`].
    pub fn carrier_at(&self, offset: u64) -> f64 {
        self.source.carrier_at(offset)
    }

    /// The offset in the input's own samples of a symbol that is in the buffer.
    pub fn sample_at(&self, offset: u64) -> u64 {
        self.source.sample_at(offset)
    }

    pub fn forget(&mut self, before: u64) {
        let start = before.clamp(self.start, self.end());
        let kept = self.held.start + (start - self.start) as usize..self.held.end;
        let first = lead(&self.symbols) + (start % LINE as u64) as usize;
        (self.start, self.held) = (start, first..first + kept.len());
        self.symbols.copy_within(kept, first);
    }

    pub fn restart(&mut self) {
        self.source.restart();
        let first = lead(&self.symbols);
        (self.start, self.held) = (0, first..first);
    }
}
