//! Cuts a stream of soft bits into windows, and finds how they line up with the code.
//!
//! A window is read as the last one was, if that clearly fits. Otherwise it is read in every way, and
//! the best fit wins. So lock is found and regained within one window, and costs nothing while it holds.

use crate::code::trellis::{Assembly, Convolutional};
use crate::detect::Kind;
use crate::exchange::noise_misfit;
use crate::receiver::{Decoded, Receiver, ReceiverBuilder, Report};
use crate::{Channel, Code, Error, Link, Result};
use lanefec_kernels::MAX_WIDTH;

/// The steps whose bits a window gives, at least.
const BODY: usize = 1024;
/// A clear fit contradicts less than this share of what noise would.
const CLEAR: f32 = 0.75;
/// Another reading must contradict less than this share of what the present one does.
const BETTER: f32 = 0.95;

/// One way to read the stream.
#[derive(Clone, Copy)]
struct Reading {
    /// The soft bits before the first of a period.
    offset: usize,
    /// The quarter turns to take out; two invert every bit.
    turn: usize,
}

pub(super) struct Windows {
    pub receiver: Receiver,
    code: Convolutional,
    /// The steps of a window's body, and of the margin on either side.
    body: usize,
    margin: usize,
    /// From the next window's margin on.
    pub soft: Vec<i8>,
    readings: Vec<Reading>,
    current: usize,
    clear_fit: f32,
    /// For each window of a batch and each reading: the result if it was decoded, and the body's bits.
    reports: Vec<Option<Report>>,
    bodies: Vec<u8>,
    call: Call,
}

/// The buffers of one call to the receiver.
#[derive(Default)]
struct Call {
    /// Places in the table of results.
    jobs: Vec<usize>,
    llrs: Vec<i8>,
    bits: Vec<u8>,
    reports: Vec<Report>,
}

impl Windows {
    /// `ambiguity` is present if the phase is unknown, and true if it is so by quarter turns.
    pub fn new(
        settings: &ReceiverBuilder,
        code: &Convolutional,
        ambiguity: Option<bool>,
    ) -> Result<Self> {
        let (period, rate) = (code.pattern.len(), settings.link.code().rate());
        // An even number of periods keeps the pairs of QPSK whole.
        let merging = (5. * (code.register.memory + 1) as f64 / (1. - rate)).min(BODY as f64 / 2.);
        let [body, margin] =
            [BODY, merging as usize].map(|steps| steps.next_multiple_of(2 * period));
        let window = Code::concatenated(
            settings.link.code().to_string(),
            Assembly::convolutional(code, body + 2 * margin, false)?,
        )?;
        if settings
            .detector
            .as_ref()
            .is_some_and(|detector| !matches!(detector.0, Kind::Coherent | Kind::Isi(_)))
        {
            return Err(Error::setting(
                "an endless code tracks the carrier by itself, and takes no detector; give it k",
            ));
        }
        let receiver = ReceiverBuilder {
            link: Link::new(window),
            channel: Channel::default(),
            ..settings.clone()
        }
        .build()?;
        let turns = ambiguity.map_or(1, |_| if code.register.is_transparent() { 2 } else { 4 });
        let turns = (0..turns).step_by(if ambiguity == Some(true) { 1 } else { 2 });
        let readings: Vec<Reading> = turns
            .flat_map(|turn| (0..code.sent_in(period)).map(move |offset| Reading { offset, turn }))
            .collect();
        let results = MAX_WIDTH * receiver.threads() * readings.len();
        Ok(Self {
            receiver,
            code: code.clone(),
            body,
            margin,
            soft: vec![0; code.sent_in(margin)],
            readings,
            current: 0,
            clear_fit: CLEAR * noise_misfit(rate) as f32,
            reports: vec![None; results],
            bodies: vec![0; results * body],
            call: Call::default(),
        })
    }

    fn batch(&self) -> usize {
        self.reports.len() / self.readings.len()
    }

    /// The soft bits that a window needs besides its body's: the margins, and room for any reading.
    fn surround(&self) -> usize {
        self.code.sent_in(2 * self.margin + self.code.pattern.len()) + 1
    }

    /// Decodes the windows that are complete, or only as many as make whole batches.
    pub fn decode(&mut self, whole_batches: bool, out: &mut Decoded) {
        let stride = self.code.sent_in(self.body);
        loop {
            let count =
                (self.soft.len().saturating_sub(self.surround()) / stride).min(self.batch());
            if count < if whole_batches { self.batch() } else { 1 } {
                return;
            }
            self.reports.fill(None);
            for window in 0..count {
                let place = self.choose(window, count);
                out.bits.extend_from_slice(&self.bodies[place * self.body..][..self.body]);
                out.reports.extend(self.reports[place]);
            }
            self.soft.drain(..count * stride);
        }
    }

    /// Decodes what is left, up to the last step whose code bits are all there.
    pub fn finish(&mut self, out: &mut Decoded) {
        let (before, lead) = (out.bits.len(), self.code.sent_in(self.margin));
        let left = self.soft.len() - lead;
        self.soft.resize(left.next_multiple_of(self.code.sent_in(self.body)) + self.surround(), 0);
        self.decode(false, out);
        let steps = (1..).take_while(|&steps| self.code.sent_in(steps) <= left).count();
        out.bits.truncate(before + steps);
        self.soft.clear();
        self.soft.resize(lead, 0);
        self.current = 0;
    }

    /// Settles how one of `count` windows is read, and returns the place of its result. What has to be
    /// decoded for it is decoded for the later ones too, which will most likely need the same.
    fn choose(&mut self, window: usize, count: usize) -> usize {
        let (ways, current) = (self.readings.len(), self.current);
        let misfit = |reports: &[Option<Report>], place: usize| {
            reports[place].map(|report| report.notes.misfit)
        };
        if self.reports[window * ways + current].is_none() {
            self.call.jobs.extend((window..count).map(|later| later * ways + current));
            self.run_jobs();
        }
        if misfit(&self.reports, window * ways + current) < Some(self.clear_fit) {
            return window * ways + current;
        }
        let unclear = (window..count)
            .filter(|later| misfit(&self.reports, later * ways + current) >= Some(self.clear_fit));
        self.call.jobs.extend(unclear.flat_map(|later| later * ways..(later + 1) * ways));
        self.run_jobs();
        let score = |way: usize| {
            misfit(&self.reports, window * ways + way).unwrap_or(1.)
                * if way == current { BETTER } else { 1. }
        };
        self.current =
            (0..ways).fold(current, |best, way| if score(way) < score(best) { way } else { best });
        window * ways + self.current
    }

    fn run_jobs(&mut self) {
        let (batch, ways, steps) = (self.batch(), self.readings.len(), self.body + 2 * self.margin);
        let Call { jobs, llrs, bits, reports } = &mut self.call;
        jobs.retain(|&place| self.reports[place].is_none());
        for jobs in jobs.chunks(batch) {
            llrs.clear();
            for place in jobs {
                let start = place / ways * self.code.sent_in(self.body);
                self.readings[place % ways].read(
                    &self.soft[start..],
                    self.code.sent_in(steps),
                    llrs,
                );
            }
            bits.resize(jobs.len() * steps, 0);
            reports.resize(jobs.len(), Report::default());
            self.receiver.decode_steps(llrs, bits, reports);
            for ((&place, bits), report) in jobs.iter().zip(bits.chunks(steps)).zip(&*reports) {
                self.bodies[place * self.body..][..self.body]
                    .copy_from_slice(&bits[self.margin..][..self.body]);
                self.reports[place] = Some(*report);
            }
        }
        jobs.clear();
    }
}

impl Reading {
    /// Appends `len` LLRs, from soft bits that start with a symbol.
    fn read(self, soft: &[i8], len: usize, llrs: &mut Vec<i8>) {
        let (places, sign) = (self.offset..self.offset + len, if self.turn < 2 { 1 } else { -1 });
        if self.turn == 0 {
            return llrs.extend_from_slice(&soft[places]);
        }
        if self.turn == 2 {
            return llrs.extend(soft[places].iter().map(|value| -value));
        }
        llrs.extend(
            places.map(|place| if place % 2 == 0 { sign } else { -sign } * soft[place ^ 1]),
        );
    }
}
