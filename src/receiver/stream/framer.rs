//! What the pipeline asks of frame synchronisation.

use super::reading::Reading;
use super::symbols::SymbolBuffer;
use crate::modem::Link;

/// A position at which a frame may start.
#[derive(Clone, Copy, Default)]
pub(super) struct Candidate {
    /// In symbols.
    pub offset: u64,
    /// The index of its link among the framer's.
    pub link: usize,
    pub reading: Reading,
    /// Frames that follow each other with no new search share this number, which no later ones have.
    pub chain: u64,
    /// Whether a frame is there even if it does not decode.
    pub sure: bool,
    /// Whether it is there if it decodes. One convolutional code also decodes from the middle of a frame.
    pub proves_itself: bool,
    /// Whether its header is missing, or a bare carrier fits there as well. Such a carrier decodes as a constant word.
    pub may_be_carrier: bool,
}

/// Finds where each frame starts, and names its link.
///
/// Every choice must rest on the symbols alone, and wait until all that it needs are there, so that
/// the result does not depend on how the stream is cut into pieces.
pub(super) trait Framer: Send {
    /// Every link that it may name.
    fn links(&self) -> &[Link];
    /// The most symbols that it needs in the buffer at once.
    fn span(&self) -> usize;
    /// The next frame that lies whole in the buffer. If the stream has `ended`, nothing is waited for.
    fn next(&mut self, buffer: &SymbolBuffer, ended: bool) -> Option<Candidate>;
    /// The first symbol that it may yet look at.
    fn earliest(&self) -> u64;
    /// Starts a new stream.
    fn restart(&mut self);
}
