//! What to try when most frames fail.
//!
//! First other readings of the input's start are really decoded. If none works, the advice is from
//! what the input looks like, and failing that it is general.

use crate::files::{
    Adjustment, Format, Meaning, Reader, Recording, Values, alternates, neighbour_correlation,
};
use crate::job::Job;
use crate::log::Tally;
use lanefec::Link;
use std::time::{Duration, Instant};

/// No further trial starts after this long.
const TRIAL_TIME: Duration = Duration::from_secs(2);
/// At two samples a symbol, neighbours correlate by 0.6 times the signal's share of the power.
const OVERSAMPLED: f32 = 0.25;

const NONE: Adjustment = Adjustment { swap_iq: false, conjugate: false, negate: false };
/// The flags that a trial may have, the likeliest first.
const ADJUSTMENTS: [Adjustment; 4] = [
    NONE,
    Adjustment { negate: true, ..NONE },
    Adjustment { swap_iq: true, ..NONE },
    Adjustment { conjugate: true, ..NONE },
];

pub struct Diagnosis<'a> {
    pub link: &'a Link,
    pub recording: &'a Recording,
    pub reader: &'a Reader,
    /// Whether the channel makes neighbouring samples alike.
    pub has_isi: bool,
    /// Whether the run could decode values of a kind.
    pub admits: &'a dyn Fn(Meaning) -> bool,
}

impl Diagnosis<'_> {
    pub fn advice(&self, job: &mut Job, tally: &Tally) -> String {
        let verdict = if tally.ok == 0 { "no frame decoded" } else { "most frames failed" };
        let advice = match self.try_readings(job) {
            Finding::Remedy(remedy) => remedy,
            Finding::StartDecodes => {
                "the first frames decode, so check the later input for lost samples or a weaker signal".into()
            }
            Finding::Nothing => match self.appearance() {
                Some(hint) => format!("{hint}; otherwise {}", self.likely_causes(tally)),
                None => self.likely_causes(tally),
            },
        };
        format!("{verdict}; {advice}")
    }

    fn try_readings(&self, job: &mut Job) -> Finding {
        let (excerpt, start) = (&self.reader.excerpt, Instant::now());
        let mut decodes = |&(format, adjustment): &Reading| {
            start.elapsed() < TRIAL_TIME
                && self.values(format, adjustment).is_some_and(|values| {
                    job.decodes(format.map_or(excerpt.meaning(), Format::meaning), &values)
                })
        };
        if decodes(&(None, self.reader.adjustment)) {
            return Finding::StartDecodes;
        }
        match self.other_readings().into_iter().find(decodes) {
            Some((format, adjustment)) => Finding::Remedy(self.remedy(format, adjustment)),
            None => Finding::Nothing,
        }
    }

    /// The readings to try, the likeliest first.
    fn other_readings(&self) -> Vec<Reading> {
        let excerpt = &self.reader.excerpt;
        let adjusted = ADJUSTMENTS.into_iter().filter(|&other| other != self.reader.adjustment);
        let mut readings: Vec<Reading> = adjusted.map(|adjustment| (None, adjustment)).collect();
        for format in
            excerpt.other_formats().into_iter().filter(|&format| self.is_worth_trying(format))
        {
            let signs = &ADJUSTMENTS[..if format.meaning().is_soft_bits() { 2 } else { 1 }];
            readings.extend(signs.iter().map(|&sign| (Some(format), sign)));
        }
        // Bytes with the wrong sign bit may decode when negated, but far worse than as what they are.
        let likely = excerpt.likely_format();
        readings.sort_by_key(|reading| likely.is_none() || reading.0 != likely);
        readings
    }

    fn is_worth_trying(&self, format: Format) -> bool {
        let excerpt = &self.reader.excerpt;
        let is_plain = |meaning| matches!(meaning, Meaning::Real | Meaning::Llr);
        // Without pilots, the real samples of BPSK are its soft bits.
        let is_same = is_plain(excerpt.meaning())
            && is_plain(format.meaning())
            && excerpt.has_numbers_of(format)
            && self.link.symbols_per_frame() == self.link.code().code_bits();
        !is_same && (self.admits)(format.meaning())
    }

    /// The input's start in one reading, unless that makes no sense.
    fn values(&self, format: Option<Format>, adjustment: Adjustment) -> Option<Values> {
        let excerpt = &self.reader.excerpt;
        let meaning = format.map_or(excerpt.meaning(), Format::meaning);
        let mut floats = format.map_or_else(|| Some(excerpt.floats()), |f| excerpt.floats_as(f))?;
        // With every other value as good as erased, a code of rate 1/2 fits anything.
        let is_hollow =
            format.is_some() && meaning != Meaning::Complex && are_pairs(&floats, meaning);
        (adjustment.suits(meaning) && !is_hollow).then(|| {
            adjustment.apply(&mut floats);
            Values::new(meaning, floats)
        })
    }

    /// The flags to add and to drop, and why.
    fn remedy(&self, format: Option<Format>, adjustment: Adjustment) -> String {
        let own = self.reader.adjustment;
        let mut changes: Vec<_> =
            format.iter().map(|format| format!("with --format {format}")).collect();
        for (flag, was, is) in [
            ("--swap-iq", own.swap_iq, adjustment.swap_iq),
            ("--conjugate", own.conjugate, adjustment.conjugate),
            ("--negate", own.negate, adjustment.negate),
        ] {
            changes.extend(
                (was != is).then(|| format!("{} {flag}", if is { "with" } else { "without" })),
            );
        }
        let excerpt = &self.reader.excerpt;
        let cause = match format {
            Some(_) => format!("the input is not {excerpt}"),
            None if (own.swap_iq, own.conjugate) != (adjustment.swap_iq, adjustment.conjugate) => {
                "I and Q are swapped, or the spectrum is inverted".into()
            }
            None if excerpt.meaning().is_soft_bits() => "the soft bits have the other sign".into(),
            None => "the samples have the other sign".into(),
        };
        format!("{cause}: the first frames decode {}", changes.join(" and "))
    }

    /// What the input looks like, where that could be the cause.
    fn appearance(&self) -> Option<String> {
        let excerpt = &self.reader.excerpt;
        let (meaning, floats) = (excerpt.meaning(), excerpt.signal_floats());
        if let Some(format) = excerpt.likely_format() {
            return Some(format!("the bytes look like {format}, so try --format {format}"));
        }
        if excerpt.looks_big_endian() {
            return Some("the bytes look like big-endian floats, and must be little-endian".into());
        }
        if meaning == Meaning::Real && are_pairs(&floats, meaning) {
            return Some("the values look like pairs of I and Q, so try a complex --format".into());
        }
        let correlation =
            neighbour_correlation(&floats, meaning.floats()).filter(|_| !self.has_isi);
        let correlation = correlation.filter(|&size| size > OVERSAMPLED)?;
        let rate = self.recording.sample_rate().map(|rate| format!(" at {rate} samples a second"));
        Some(format!(
            "the input looks oversampled{}, as neighbouring values correlate by {correlation:.2}, and there must be one sample a symbol",
            rate.unwrap_or_default()
        ))
    }

    fn likely_causes(&self, tally: &Tally) -> String {
        let excerpt = &self.reader.excerpt;
        let cause = match excerpt.meaning() {
            Meaning::Llr => "that a positive LLR means bit 0",
            Meaning::OffsetBinary => "that 255 means bit 1",
            Meaning::Hard => "the number of wrong bits",
            _ => "the modulation, the pilots, the channel, the noise level",
        };
        let rows = if excerpt.is_array() { ", that the values run along the rows" } else { "" };
        match (self.link.sync(), tally.frames) {
            (Some(marker), 0) => format!(
                "the sync word {marker} was not found; check it, the format (read as {excerpt}), that there is one sample a symbol, and that the frequency is within 0.01 cycles a symbol"
            ),
            (Some(_), _) => {
                format!(
                    "the sync word was found; check the code, any scrambler or CRC, and {cause}"
                )
            }
            (None, _) => format!(
                "check the code, the format (read as {excerpt}), {cause}{rows}, and that the input starts on a frame"
            ),
        }
    }
}

/// Another `--format`, if any, and the flags.
type Reading = (Option<Format>, Adjustment);

enum Finding {
    Remedy(String),
    StartDecodes,
    Nothing,
}

/// Whether real values look like I and Q in turn.
fn are_pairs(floats: &[f32], meaning: Meaning) -> bool {
    alternates(floats.iter().copied().step_by(meaning.floats()).take(1 << 14))
}
