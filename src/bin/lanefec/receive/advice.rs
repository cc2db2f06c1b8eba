//! What to tell a user for whom no frame verifies.

use super::watch::{Kind, Watch};
use crate::files::Recording;
use lanefec::internal::{Ccsds, Finding};

/// The excerpts that are tried before the input's end. Each takes a second or so.
const ATTEMPTS: usize = 3;

pub struct Adviser<'a> {
    link: &'a Ccsds,
    watch: Watch,
    attempts: usize,
    has_spoken: bool,
}

impl<'a> Adviser<'a> {
    pub fn new(link: &'a Ccsds, watch: Watch) -> Self {
        Self { link, watch, attempts: 0, has_spoken: false }
    }

    /// Speaks once, as soon as enough signal has passed without a frame to show a better link.
    pub fn meanwhile(&mut self) -> Option<String> {
        if self.attempts == ATTEMPTS || !self.watch.seen().has_full_excerpt() {
            return None;
        }
        self.attempts += 1;
        let advice = self.better_link(&self.diagnose());
        self.has_spoken = advice.is_some();
        let mut seen = self.watch.seen();
        if self.has_spoken {
            seen.excerpt = None;
        } else if self.attempts < ATTEMPTS {
            seen.excerpt = Some(Vec::new());
        }
        advice
    }

    pub fn at_end(&mut self, recording: &Recording) -> Option<String> {
        let finding = (!self.has_spoken).then(|| self.diagnose())?;
        self.better_link(&finding).or_else(|| match finding {
            Finding::SyncWords(link, count) if link.has_inner_code_of(self.link) => Some(format!(
                "the sync word was found {count} times, but no frame verifies under any convention; the \
                 signal may be too weak, or the frame's length wrong"
            )),
            Finding::SyncWords(link, count) => Some(format!(
                "no frame verifies, but the sync word is found {count} times as {link}; check the frame's length too"
            )),
            _ => Some(self.what_is_missing(recording)),
        })
    }

    fn diagnose(&self) -> Finding {
        let kind = self.watch.kind;
        match &self.watch.seen().excerpt {
            Some(values) if !values.is_empty() => self.link.diagnose(values, &|| kind.reception()),
            _ => Finding::Nothing,
        }
    }

    fn better_link(&self, finding: &Finding) -> Option<String> {
        let Finding::Verifies(link) = finding else { return None };
        let text = link.to_string();
        (text != self.link.to_string())
            .then(|| format!("no frame verifies, but they would as {text}"))
    }

    fn what_is_missing(&self, recording: &Recording) -> String {
        let seen = self.watch.seen();
        let Some(tuning) = self.watch.tuning else {
            return match (recording.sample_rate(), self.watch.kind) {
                (None, Kind::SoftBits) => {
                    "no sync word was found under any convention; check --format, \
                    the modulation and sync, and give --symbol-rate if these are samples"
                }
                _ => {
                    "no sync word was found; the input was taken for one sample a symbol, so give \
                    --symbol-rate if it has more"
                }
            }
            .into();
        };
        if seen.has_clock {
            return "a signal with this symbol rate is there, but no sync word under any convention; check \
                the modulation, sync and --carrier, or look at --plot"
                .into();
        }
        let cause = match seen.has_carrier && !tuning.is_baseband() {
            true => "a carrier is there, but no symbols at this rate; check the modulation, or try",
            false if tuning.is_baseband() => {
                "no symbols at this rate were seen; give --carrier unless this is an \
                FM receiver's audio, or try"
            }
            false => {
                "no signal was seen; check --carrier, which must be within a quarter of the symbol rate, or try"
            }
        };
        format!("{cause} --symbol-rate auto or --plot")
    }
}
