//! Writes the frames and their report, and tells how the reception went.

use super::Args;
use super::advice::Adviser;
use super::watch::Watch;
use crate::files::{Recording, Sink};
use crate::framing::Framing;
use crate::log::fields;
use crate::note;
use crate::pump::{Consumer, len_of};
use anyhow::Result;
use indicatif::ProgressBar;
use lanefec::internal::Ccsds;
use lanefec::{Frame, Input, Report};
use serde_json::Value;
use std::fmt;

pub struct Outputs<'a> {
    link: &'a Ccsds,
    framing: Framing,
    output: Sink,
    report: Option<Sink>,
    watch: Watch,
    adviser: Adviser<'a>,
    tally: Tally,
    bar: ProgressBar,
}

impl<'a> Outputs<'a> {
    pub fn new(
        args: &'a Args,
        output: Sink,
        report: Option<Sink>,
        watch: Watch,
        bar: ProgressBar,
    ) -> Self {
        let link = &args.standard;
        let tally = Tally { has_check: link.has_check(), ..Tally::default() };
        let adviser = Adviser::new(link, watch.clone());
        Self { link, framing: args.emit, output, report, watch, adviser, tally, bar }
    }

    /// Whether the input had no value.
    pub fn is_empty(&self) -> bool {
        self.bar.position() == 0
    }

    /// Puts its files in place together.
    pub fn finish(mut self, mut plot: Option<Sink>, recording: &Recording) -> Result<()> {
        self.bar.finish_and_clear();
        if let Some((sink, plot)) = plot.as_mut().zip(self.watch.seen().plot.take()) {
            sink.write(plot.svg()?.as_bytes())?;
        }
        Sink::finish_all(self.report.into_iter().chain(plot).chain([self.output]))?;
        note(&self.tally);
        if self.tally.ok == 0 {
            self.adviser
                .at_end(recording, self.tally.frames > 0)
                .iter()
                .for_each(|advice| note(format_args!("warning: {advice}")));
        }
        Ok(())
    }

    fn line(&self, report: &Report, offset: u64, bytes: &[u8]) -> String {
        let mut fields = fields(self.tally.frames, report, Some(offset));
        if let Some(tuning) = self.watch.tuning {
            let rounded = |value: f64, steps: f64| Value::from((value * steps).round() / steps);
            fields.insert("time".into(), rounded(offset as f64 / tuning.sample_rate, 1e6));
            let carrier = self.watch.seen().carrier_at(offset).filter(|_| !tuning.is_baseband());
            fields.extend(carrier.map(|hz| ("carrier_hz".into(), rounded(hz, 1e1))));
        }
        fields.insert(
            "hex".into(),
            String::from_utf8_lossy(&Framing::Hex.wrap(bytes)).trim_end().into(),
        );
        format!("{}\n", Value::Object(fields))
    }
}

impl Consumer for Outputs<'_> {
    fn frame(&mut self, frame: &Frame, offset: u64) -> Result<()> {
        let (report, bytes) = (&frame.report, self.link.bytes_of(frame));
        if report.ok || !self.tally.has_check {
            self.output.write(&self.framing.wrap(&bytes))?;
        }
        let line = self.report.is_some().then(|| self.line(report, offset, &bytes));
        self.report
            .iter_mut()
            .zip(line)
            .try_for_each(|(sink, line)| sink.write(line.as_bytes()))?;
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
        self.bar.inc(len_of(piece) as u64);
        self.bar.set_message(self.tally.to_string());
        self.report.iter_mut().chain([&mut self.output]).try_for_each(Sink::flush)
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
