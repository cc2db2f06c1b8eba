//! Writes the frames and their report, and tells how the reception went.

use super::advice::Adviser;
use super::watch::Watch;
use crate::files::Recording;
use crate::framing::Framing;
use crate::log::fields;
use crate::note;
use crate::pump::Consumer;
use crate::receive::job::{Files, time_and_carrier};
use anyhow::Result;
use indicatif::ProgressBar;
use lanefec::internal::Ccsds;
use lanefec::{Frame, Input, Report};
use serde_json::{Map, Value};
use std::fmt;

pub struct Outputs<'a> {
    link: &'a Ccsds,
    framing: Framing,
    files: Files,
    watch: Watch,
    adviser: Adviser<'a>,
    tally: Tally,
    bar: ProgressBar,
}

impl<'a> Outputs<'a> {
    pub fn new(
        link: &'a Ccsds,
        framing: Framing,
        files: Files,
        watch: Watch,
        bar: ProgressBar,
    ) -> Self {
        let tally = Tally { has_check: link.has_check(), ..Tally::default() };
        let adviser = Adviser::new(link, watch.clone());
        Self { link, framing, files, watch, adviser, tally, bar }
    }

    pub fn finish(mut self, recording: &Recording) -> Result<()> {
        self.files.finish(self.watch.seen().plot.take())?;
        note(&self.tally);
        if self.tally.ok == 0 {
            self.adviser
                .at_end(recording, self.tally.frames > 0)
                .iter()
                .for_each(|advice| note(format_args!("warning: {advice}")));
        }
        Ok(())
    }
}

/// A frame's line in the report.
fn line(
    number: u64,
    report: &Report,
    offset: u64,
    bytes: &[u8],
    watch: &Watch,
) -> Map<String, Value> {
    let mut fields = fields(number, report, Some(offset));
    if let Some(tuning) = watch.tuning {
        let carrier = watch.seen().carrier_at(offset).filter(|_| !tuning.is_baseband());
        fields.extend(time_and_carrier(tuning, offset, carrier));
    }
    fields
        .insert("hex".into(), String::from_utf8_lossy(&Framing::Hex.wrap(bytes)).trim_end().into());
    fields
}

impl Consumer for Outputs<'_> {
    fn frame(&mut self, frame: &Frame, offset: u64) -> Result<()> {
        let (report, bytes) = (&frame.report, self.link.bytes_of(frame));
        if report.ok || !self.tally.has_check {
            self.files.output.write(&self.framing.wrap(&bytes))?;
        }
        self.files.report(|| line(self.tally.frames, report, offset, &bytes, &self.watch))?;
        if report.ok {
            self.watch.seen().excerpt = None;
        }
        if let Some(plot) = &mut self.watch.seen().plot {
            plot.add_frame(offset, report.ok, report.esn0_db, report.corrected);
        }
        self.tally.count(report);
        Ok(())
    }

    fn advance(&mut self, piece: Input) -> Result<()> {
        self.watch.add_input(piece);
        if let Some(advice) = self.adviser.meanwhile() {
            self.bar.suspend(|| note(format_args!("warning: {advice}")));
        }
        self.bar.inc(piece.len() as u64);
        self.bar.set_message(self.tally.to_string());
        self.files.flush()
    }
}

#[derive(Default)]
struct Tally {
    has_check: bool,
    frames: u64,
    ok: u64,
    corrected: Option<u64>,
    /// The least and the most, in dB.
    esn0: Option<[f32; 2]>,
}

impl Tally {
    fn count(&mut self, report: &Report) {
        self.frames += 1;
        self.ok += u64::from(report.ok);
        if let Some(bytes) = report.corrected {
            *self.corrected.get_or_insert(0) += u64::from(bytes);
        }
        if let Some(db) = report.esn0_db.filter(|_| report.ok || self.ok == 0) {
            let [least, most] = self.esn0.filter(|_| !report.ok || self.ok > 1).unwrap_or([db; 2]);
            self.esn0 = Some([least.min(db), most.max(db)]);
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { frames, ok, .. } = *self;
        match self.has_check {
            true => write!(f, "{frames} frames: {ok} ok, {} failed", frames - ok)?,
            false => write!(
                f,
                "{frames} frames, with no check: {} with a break in the signal",
                frames - ok
            )?,
        }
        self.corrected.iter().try_for_each(|bytes| write!(f, "; {bytes} bytes corrected"))?;
        self.esn0
            .iter()
            .try_for_each(|[least, most]| write!(f, "; Es/N0 {least:.1} to {most:.1} dB"))
    }
}
