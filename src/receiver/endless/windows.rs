//! Sliding-block Viterbi decoding with node synchronisation: it cuts a stream of soft bits into overlapping
//! windows, and finds how they line up with the code.
//!
//! A window is decoded under the last one's hypothesis. Unless its re-encoded decisions clearly fit the soft
//! bits, it is decoded under every hypothesis, and the best fit wins. So lock is found and regained within one
//! window, and costs nothing while it holds.

use super::jobs::{Jobs, Outcome, SyncHypothesis};
use crate::channel::Channel;
use crate::code::Code;
use crate::code::trellis::{Assembly, Convolutional, Termination};
use crate::error::{Error, Result};
use crate::exchange::{FitTest, WordFit};
use crate::modem::Link;
use crate::receiver::screen::{Look, look_at};
use crate::receiver::{Decoded, Receiver, ReceiverBuilder, Report};
use lanefec_kernels::MAX_WIDTH;
use std::mem::take;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The trellis steps whose bits a window gives, at least.
const BODY: usize = 1024;
/// A clear fit contradicts less than this share of what noise would.
const CLEAR: f32 = 0.75;
/// Another hypothesis must contradict less than this share of what the present one does.
const BETTER: f32 = 0.95;

pub(super) struct BlockViterbi {
    pub receiver: Receiver,
    code: Convolutional,
    /// The steps of a window's body, and of the margin on either side.
    pub body: usize,
    margin: usize,
    /// From the next window's margin on.
    pub soft: Vec<i8>,
    /// The addresses of the input that is still to come, which the decoder can fetch meanwhile.
    pub unread: Range<usize>,
    hypotheses: Vec<SyncHypothesis>,
    current: usize,
    /// The part of `soft` that is input. Zeros stand before a stream's start and after its end.
    input: Range<usize>,
    /// For each window of a batch and each hypothesis.
    outcomes: Vec<Mutex<Outcome>>,
    /// The indices of the outcomes that are to be decoded next.
    jobs: Vec<usize>,
    /// For each worker, room for a window that is rotated.
    rotated: Vec<Vec<i8>>,
}

impl BlockViterbi {
    /// `ambiguity` is the number of carrier phases that the soft bits may have: 1, 2 or 4.
    pub fn new(settings: &ReceiverBuilder, code: &Convolutional, ambiguity: usize) -> Result<Self> {
        let period = code.pattern.len();
        let rate = settings.link.code().rate();
        // An even number of periods keeps the pairs of QPSK whole.
        let merging = (5. * (code.register.memory + 1) as f64 / (1. - rate)).min(BODY as f64 / 2.);
        let [body, margin] =
            [BODY, merging as usize].map(|steps| steps.next_multiple_of(2 * period));
        let window = Code::concatenated(
            settings.link.code().to_string(),
            Assembly::convolutional(code, body + 2 * margin, Termination::Open)?,
        )?;
        if settings
            .detector
            .as_ref()
            .is_some_and(|detector| !detector.is_coherent() && detector.isi_search().is_none())
        {
            return Err(Error::setting(
                "an endless code tracks the carrier by itself, and takes no detector; give it k",
            ));
        }
        let receiver = ReceiverBuilder {
            link: Link::new(window),
            channel: Channel::default(),
            soft_output: false,
            ..settings.clone()
        }
        .build()?;
        // A transparent code decodes an inverted stream as well as a true one.
        let distinct = if code.register.is_transparent() { 2 } else { 4 };
        let phases = (0..distinct).step_by(4 / ambiguity);
        let hypotheses: Vec<SyncHypothesis> = phases
            .flat_map(|quarter_cycles| {
                (0..code.sent_in(period))
                    .map(move |offset| SyncHypothesis { offset, quarter_cycles })
            })
            .collect();
        let results = MAX_WIDTH * receiver.threads() * hypotheses.len();
        let outcome = |_| Mutex::new(Outcome { report: None, bits: vec![0; body + 2 * margin] });
        Ok(Self {
            rotated: vec![Vec::new(); receiver.threads()],
            receiver,
            code: code.clone(),
            body,
            margin,
            soft: vec![0; code.sent_in(margin)],
            unread: 0..0,
            hypotheses,
            current: 0,
            input: code.sent_in(margin)..usize::MAX,
            outcomes: (0..results).map(outcome).collect(),
            jobs: Vec::new(),
        })
    }

    /// The soft bits from one window to the next.
    pub fn stride(&self) -> usize {
        self.code.sent_in(self.body)
    }

    fn batch(&self) -> usize {
        self.outcomes.len() / self.hypotheses.len()
    }

    /// The soft bits that a window needs besides its body's: the margins, and room for any hypothesis.
    fn surround(&self) -> usize {
        self.code.sent_in(2 * self.margin + self.code.pattern.len()) + 1
    }

    /// Decodes the windows that are complete, or only as many as make whole batches.
    pub fn decode(&mut self, whole_batches: bool, out: &mut Decoded) {
        let stride = self.stride();
        loop {
            let count =
                (self.soft.len().saturating_sub(self.surround()) / stride).min(self.batch());
            if count < if whole_batches { self.batch() } else { 1 } {
                return;
            }
            (0..self.outcomes.len()).for_each(|index| self.outcome(index).report = None);
            for window in 0..count {
                let index = self.choose(window, count);
                let body = self.margin..self.margin + self.body;
                out.bits.extend_from_slice(&self.outcome(index).bits[body]);
                out.reports.extend(self.report(index));
            }
            self.soft.drain(..count * stride);
            let [start, end] =
                [self.input.start, self.input.end].map(|edge| edge.saturating_sub(count * stride));
            self.input = start..end;
        }
    }

    /// Decodes what is left, up to the last step whose code bits are all there.
    pub fn finish(&mut self, out: &mut Decoded) {
        let before = out.bits.len();
        let lead = self.code.sent_in(self.margin);
        let left = self.soft.len() - lead;
        self.input.end = self.soft.len();
        self.soft.resize(left.next_multiple_of(self.stride()) + self.surround(), 0);
        self.decode(false, out);
        let steps = (1..).take_while(|&steps| self.code.sent_in(steps) <= left).count();
        out.bits.truncate(before + steps);
        self.soft.clear();
        self.soft.resize(lead, 0);
        self.input = lead..usize::MAX;
        self.current = 0;
    }

    /// Settles the hypothesis of one of `count` windows, and returns the index of its outcome. What has to be
    /// decoded for it is decoded for the later ones too, which will most likely need the same.
    fn choose(&mut self, window: usize, count: usize) -> usize {
        let hypotheses = self.hypotheses.len();
        let current = self.current;
        if self.fit(window * hypotheses + current).is_none() {
            (window..count).for_each(|later| self.request(later * hypotheses + current));
            self.run_jobs();
        }
        if self.fit(window * hypotheses + current).is_some_and(|fit| fit.is_within(CLEAR)) {
            return window * hypotheses + current;
        }
        for first in (window..count).map(|later| later * hypotheses) {
            if self.fit(first + current).is_some_and(|fit| !fit.is_within(CLEAR)) {
                (first..first + hypotheses).for_each(|index| self.request(index));
            }
        }
        self.run_jobs();
        let mut score = |hypothesis: usize| {
            self.fit(window * hypotheses + hypothesis).map_or(f32::MAX, |fit| fit.contradicted)
                * if hypothesis == current { BETTER } else { 1. }
        };
        self.current = (0..hypotheses).fold(current, |best, hypothesis| {
            if score(hypothesis) < score(best) { hypothesis } else { best }
        });
        window * hypotheses + self.current
    }

    fn outcome(&mut self, index: usize) -> &mut Outcome {
        self.outcomes[index].get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// The soft bits of an outcome's window that are input, and how many are not.
    fn covered(&self, index: usize) -> (Range<usize>, usize) {
        let start = index / self.hypotheses.len() * self.stride();
        let end = start + self.code.sent_in(self.body + 2 * self.margin);
        let covered = self.input.start.clamp(start, end)..self.input.end.clamp(start, end);
        (covered.clone(), end - start - covered.len())
    }

    fn fit(&mut self, index: usize) -> Option<WordFit> {
        let outside = self.covered(index).1 as f64 * self.receiver.link().code().rate();
        self.outcome(index).report.map(|report| report.stats.fit.without(outside))
    }

    /// A window at either end of the stream is judged by the input that it has.
    fn report(&mut self, index: usize) -> Option<Report> {
        let report = self.outcome(index).report?;
        let (covered, outside) = self.covered(index);
        if outside == 0 {
            return Some(report);
        }
        let least_gap = FitTest::of(self.receiver.link().code()).least_gap;
        let fits = self.fit(index)?.is_within(1.);
        let soft = &self.soft[covered];
        let is_whole = soft.split(|&llr| llr != 0).all(|gap| gap.len() < least_gap);
        let ok = fits && is_whole && look_at(soft, |&llr| llr.into()) == Look::Ordinary;
        Some(Report { ok, ..report })
    }

    fn request(&mut self, index: usize) {
        if self.outcome(index).report.is_none() {
            self.jobs.push(index);
        }
    }

    fn run_jobs(&mut self) {
        if self.jobs.is_empty() {
            return;
        }
        let jobs = Jobs {
            soft: &self.soft,
            stride: self.stride(),
            len: self.code.sent_in(self.body + 2 * self.margin),
            hypotheses: &self.hypotheses,
            outcomes: &self.outcomes,
            indices: &self.jobs,
            taken: 0.into(),
        };
        // With several workers, the next input would land in the wrong core's cache.
        let unread = if self.rotated.len() == 1 { take(&mut self.unread) } else { 0..0 };
        self.receiver.run_each(&mut self.rotated, |worker, rotated| {
            worker.run(&mut jobs.feed(rotated, unread.clone()))
        });
        self.jobs.clear();
    }
}
