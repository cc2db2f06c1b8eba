//! Writes the packets or BBFRAMEs and the report, and tells how the reception went.

use super::advice::Adviser;
use super::report::{self, Content};
use super::status::Status;
use super::tally::Tally;
use crate::note;
use crate::pass_plot::{Alphabet, PassPlot};
use crate::pump::Consumer;
use crate::receive::Args;
use crate::receive::job::{Files, Job};
use crate::tuning::Tuning;
use anyhow::Result;
use indicatif::ProgressBar;
use lanefec::internal::{Baseband, Delivery, Dvbs2, PlHeader, Signalling};
use lanefec::{Frame, Input};
use std::time::{Duration, Instant};

/// Output gathers up to so many bytes or for so long, since a write for each frame would cost speed.
const MOST_GATHERED: usize = 1 << 16;
const LONGEST_GATHERING: Duration = Duration::from_millis(20);
/// An input that may never end gets its advice after so many frames.
const FRAMES_FOR_ADVICE: u64 = 100;

pub struct Outputs {
    baseband: Baseband,
    gathered: Vec<u8>,
    passed_on: Instant,
    files: Files,
    tuning: Option<Tuning>,
    plot: Option<PassPlot>,
    tally: Tally,
    status: Status,
    adviser: Adviser,
    owes_early_advice: bool,
}

impl Outputs {
    pub fn new(
        args: &Args,
        carrier: &Dvbs2,
        delivery: Delivery,
        job: &Job,
        files: Files,
        bar: ProgressBar,
    ) -> Self {
        Self {
            baseband: Baseband::new(delivery, carrier.stream),
            gathered: Vec::new(),
            passed_on: Instant::now(),
            files,
            tuning: job.tuning,
            plot: job.plot(args, Alphabet::Coherent),
            tally: Tally::new(delivery),
            status: Status::new(bar, job.tuning),
            adviser: Adviser {
                carrier: carrier.clone(),
                delivery,
                has_rates: job.tuning.is_some(),
            },
            owes_early_advice: job.reader.len().is_none(),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        self.baseband.finish(&mut self.gathered);
        self.pass_on()?;
        self.files.finish(self.plot)?;
        note(self.tally.summary(&self.baseband));
        self.adviser.advice(&self.tally, &self.baseband).inspect(|advice| note(advice));
        Ok(())
    }

    /// Hands a frame to the baseband layer, or tells that of its loss.
    fn unpack(&mut self, frame: &Frame, signalling: &Signalling) -> Content {
        let (baseband, out) = (&mut self.baseband, &mut self.gathered);
        let (packets, errors) = (baseband.complete_packets(), baseband.packets().errors());
        if !signalling.follows {
            baseband.interrupt(out);
        }
        let stream = match signalling.header {
            PlHeader::Data(mode) if frame.report.ok => baseband.push(mode, frame.bits, out),
            header => {
                baseband.pass_over(header, out);
                None
            }
        };
        let packets = baseband.complete_packets().saturating_sub(packets);
        let counts = (packets, baseband.packets().errors() - errors);
        Content { stream, packets: (self.adviser.delivery == Delivery::Packets).then_some(counts) }
    }

    fn pass_on(&mut self) -> Result<()> {
        self.files.output.write(&self.gathered)?;
        self.gathered.clear();
        self.passed_on = Instant::now();
        self.files.flush()
    }
}

impl Consumer for Outputs {
    fn frame(&mut self, frame: &Frame, offset: u64) -> Result<()> {
        let (report, signalling) = (&frame.report, Dvbs2::signalling(frame));
        let content = self.unpack(frame, &signalling);
        let (number, tuning) = (self.tally.all(), self.tuning);
        self.files.report(|| report::line(number, offset, report, &signalling, content, tuning))?;
        if let (Some(plot), PlHeader::Data(_)) = (&mut self.plot, signalling.header) {
            plot.add_coherent(offset, report::carrier_hz(report, tuning), signalling.symbols);
            plot.add_frame(offset, report.ok, report.esn0_db, report.corrected);
        }
        self.tally.count(frame, &signalling);
        self.status.see(report, signalling.header);
        if self.gathered.len() >= MOST_GATHERED { self.pass_on() } else { Ok(()) }
    }

    fn advance(&mut self, piece: Input) -> Result<()> {
        if let (Some(plot), Input::Samples(samples)) = (&mut self.plot, piece) {
            plot.add_samples(samples);
        }
        if self.owes_early_advice && self.tally.all() - self.tally.dummy >= FRAMES_FOR_ADVICE {
            self.owes_early_advice = false;
            let advice = self.adviser.advice(&self.tally, &self.baseband);
            advice.inspect(|advice| self.status.bar.suspend(|| note(advice)));
        }
        self.status.advance(piece.len(), &self.tally, &self.baseband);
        if self.passed_on.elapsed() >= LONGEST_GATHERING { self.pass_on() } else { Ok(()) }
    }
}
