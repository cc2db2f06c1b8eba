//! What `lanefec decode` tells of its frames: the report, the annotations and the summary.

use crate::files::{Annotations, Sink};
use anyhow::Result;
use indicatif::ProgressBar;
use lanefec::Report;
use serde_json::{Map, Value};
use std::fmt;

pub struct Log {
    pub report: Option<Sink>,
    pub annotations: Option<Annotations>,
    /// The samples of a frame.
    pub frame_len: usize,
    pub tally: Tally,
    pub bar: ProgressBar,
}

impl Log {
    /// `offset` is given for a frame of a stream, and `bits` unless they were not asked for.
    pub fn frame(&mut self, report: &Report, offset: Option<u64>, bits: &[u8]) -> Result<()> {
        let frame = self.tally.frames;
        self.tally.count(report);
        if let Some(sink) = &mut self.report {
            sink.write(format!("{}\n", Value::Object(fields(frame, report, offset))).as_bytes())?;
        }
        let Some(annotations) = &mut self.annotations else { return Ok(()) };
        let digit = |bits: &[u8]| {
            char::from_digit(
                bits.iter().zip([8, 4, 2, 1]).map(|(&bit, value)| u32::from(bit) * value).sum(),
                16,
            )
        };
        let mut fields = fields(frame, report, offset);
        fields.extend(
            (!bits.is_empty()).then(|| {
                ("bits".into(), bits.chunks(4).flat_map(digit).collect::<String>().into())
            }),
        );
        annotations.add(offset.unwrap_or(frame * self.frame_len as u64), self.frame_len, &fields)
    }

    /// Puts its files and the output in place together.
    pub fn finish(self, output: Sink) -> Result<Tally> {
        let annotations = self.annotations.map(Annotations::close).transpose()?.unwrap_or_default();
        Sink::finish_all(self.report.into_iter().chain(annotations).chain([output]))?;
        Ok(self.tally)
    }

    /// Shows that so many more values are read, and passes the reports on.
    pub fn advance(&mut self, values: usize) -> Result<()> {
        self.bar.inc(values as u64);
        self.bar.set_message(self.tally.to_string());
        self.report.as_mut().map_or(Ok(()), Sink::flush)
    }
}

/// The JSON fields of a frame's report.
pub fn fields(frame: u64, report: &Report, offset: Option<u64>) -> Map<String, Value> {
    let rounded = |value: f32, steps: f64| Value::from((f64::from(value) * steps).round() / steps);
    let always = [
        ("frame", frame.into()),
        ("ok", report.ok.into()),
        ("iterations", report.iterations.into()),
        ("esn0_db", report.esn0_db.map_or(Value::Null, |db| rounded(db, 1e2))),
    ];
    let known = [
        ("offset", offset.map(Value::from)),
        (
            "gain",
            report.gain.and_then(|gain| format!("{gain:.3e}").parse::<f64>().ok()).map(Value::from),
        ),
        ("freq", report.frequency.map(|cycles| rounded(cycles, 1e6))),
        ("phase_noise_deg", report.phase_noise_deg.map(|degrees| rounded(degrees, 1e2))),
        ("doppler", report.doppler.map(|rate| rounded(rate, 1e6))),
        ("corrected", report.corrected.map(Value::from)),
    ];
    let known = known.into_iter().filter_map(|(name, value)| Some((name, value?)));
    always.into_iter().chain(known).map(|(name, value)| (name.into(), value)).collect()
}

#[derive(Default)]
pub struct Tally {
    pub frames: u64,
    pub ok: u64,
    iterations: u64,
    /// The sum and the number of the frames' Es/N0 figures.
    esn0_db: (f64, u64),
}

impl Tally {
    fn count(&mut self, report: &Report) {
        self.frames += 1;
        self.ok += u64::from(report.ok);
        self.iterations += u64::from(report.iterations);
        if let Some(db) = report.esn0_db {
            self.esn0_db = (self.esn0_db.0 + f64::from(db), self.esn0_db.1 + 1);
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { frames, ok, iterations, esn0_db: (sum, count) } = *self;
        let mean = iterations as f64 / frames.max(1) as f64;
        write!(
            f,
            "{frames} frames: {ok} ok, {} failed; {mean:.1} iterations a frame",
            frames - ok
        )?;
        if count > 0 {
            write!(f, "; Es/N0 {:.1} dB", sum / count as f64)?;
        }
        Ok(())
    }
}
