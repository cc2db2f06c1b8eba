//! Spares a frame the copy that would bring its sync word to point 0.
//!
//! The coherent detector skips the word, so only the survey and the first looks at a frame need it turned. They get a
//! turned copy of the frame's start alone. A frame that they find any fault with goes the long way, and so does one
//! that must be turned as a whole; the result is the same either way.

use super::level::{Level, LevelMeter};
use super::prepare::{Preparer, ambiguity_angle, turns_word_alone};
use crate::channel::Model;
use crate::detect::Context;
use crate::modem::Link;
use crate::receiver::screen::{is_plainly_ordinary, part};
use crate::receiver::tone::is_plainly_no_tone;
use lanefec_kernels::Backend;
use num_complex::Complex32;

/// The samples after the sync word that are copied too: as many as the first looks take.
const LOOKED_AT: usize = 256;

pub(super) struct Shortcut {
    backend: Backend,
    link: Link,
    start: Vec<Complex32>,
    /// 0, 1, 2 and so on, for each sample of a frame.
    indices: Vec<u32>,
}

impl Shortcut {
    /// Absent unless only the sync word is turned, in frames that are long enough to gain by it.
    pub fn new(
        &Context { backend, ref link, ref channel, is_steered, .. }: &Context,
    ) -> Option<Self> {
        let len = (link.symbol_map().sync_len + LOOKED_AT).next_multiple_of(64);
        let is_plain =
            channel.0 == Model::Awgn && link.constellation().is_antipodal() && !is_steered;
        (turns_word_alone(link) && is_plain && link.symbols_per_frame() >= 2 * len).then(|| Self {
            backend,
            link: link.clone(),
            start: vec![Complex32::ZERO; len],
            indices: (0..link.symbols_per_frame() as u32).collect(),
        })
    }

    /// The level of a frame that plainly is ordinary, and can be detected as it lies.
    pub fn level(
        &mut self,
        received: &[Complex32],
        preparer: &Preparer,
        meter: &mut LevelMeter,
        minds_tones: bool,
    ) -> Option<Level> {
        let (repair, start) = (preparer.repair.as_ref()?, &mut self.start[..]);
        self.link.symbol_map().derotate(self.backend, &received[..start.len()], start);
        let angle = ambiguity_angle(&self.link, self.link.constellation().symmetry(), start);
        if angle != 0. || !is_plainly_ordinary(start, part) {
            return None;
        }
        let found = meter.survey_spliced(start, received, &self.indices)?;
        if repair.is_needed(&found.survey, meter.view) {
            return None;
        }
        let level = meter.measure(received, Some(found));
        let may_be_tone = minds_tones && !is_plainly_no_tone(start, level.gain);
        (level.esn0_db.is_some() && !may_be_tone).then_some(level)
    }
}

#[cfg(test)]
mod tests;
