//! Decodes one candidate through the inner and the outer code, and judges it.

use super::evidence::{Evidence, fades_around};
use super::impostors::{Suspect, differences};
use super::inner::InnerDecoder;
use super::layout::{Layout, read};
use super::outer::OuterDecoder;
use super::search::Candidate;
use crate::code::Code;
use crate::error::Result;
use crate::modem::byte_block::unpack;
use crate::modem::{ConcatenatedLink, Link};
use crate::receiver::stream::symbols::SymbolBuffer;
use crate::receiver::{ReceiverBuilder, Report};

/// Soft bits are scaled to this mean size, which LLRs have near the threshold, and clipped at the second number.
const MEAN_SIZE: f32 = 3.5;
const CLIP: f32 = 11.;
/// The LLR of a bit that is known.
const PINNED: f32 = 21.;
/// The bits on either side of a block's start in which a slip of the carrier is looked for.
const EDGE: usize = 32;
/// The surplus that vouches for a frame whose sync word does not.
const SURPLUS_ALONE: f32 = 40.;

/// What came of a candidate that is a frame.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    pub ok: bool,
    pub passes: u32,
    pub corrected: Option<u32>,
    /// Of a code bit.
    pub snr: f32,
}

impl Verdict {
    pub fn report(self, bits_per_symbol: usize) -> Report {
        let esn0_db = Some(10. * libm::log10f(self.snr * bits_per_symbol as f32));
        let Self { ok, passes: iterations, corrected, .. } = self;
        Report { ok, iterations, corrected, esn0_db, ..Report::default() }
    }
}

pub(super) struct FrameDecoder {
    link: ConcatenatedLink,
    pub layout: Layout,
    sync: Vec<u8>,
    inner: Option<InnerDecoder>,
    outer: OuterDecoder,
    /// The steps before the sync word that are read, and all that are.
    lead: usize,
    steps: usize,
    /// The soft bits of those steps, and the same with the punctured ones as 0.
    values: Vec<f32>,
    llrs: Vec<f32>,
    /// From a register's length before the sync word to the end of the next one: the decided bits, and LLRs for them.
    bits: Vec<u8>,
    soft: Vec<f32>,
    /// The frame's decided code bits.
    signs: Vec<f32>,
}

impl FrameDecoder {
    pub fn new(settings: &ReceiverBuilder, link: &ConcatenatedLink) -> Result<Self> {
        let (code, sync) = (link.inner.as_ref().and_then(Code::as_endless), link.sync.bits());
        let layout = Layout::new(code);
        let decided = layout.memory() + link.steps() + sync.len();
        let data_taps =
            link.block.code.as_ref().map(|_| if link.differential { 0b11 } else { 0b1 });
        let inner =
            code.map(|code| InnerDecoder::new(settings, code, decided, data_taps)).transpose()?;
        let steps = inner.as_ref().map_or(decided, InnerDecoder::steps);
        Ok(Self {
            link: link.clone(),
            lead: layout.memory() + inner.as_ref().map_or(0, |inner| inner.margin),
            steps,
            values: Vec::with_capacity(steps * layout.outputs),
            llrs: vec![0.; steps * layout.outputs],
            bits: vec![0; decided],
            soft: vec![0.; decided],
            signs: Vec::with_capacity(steps * layout.outputs),
            outer: OuterDecoder::new(&link.block),
            layout,
            sync,
            inner,
        })
    }

    /// The link of the inner code's windows, if there is such a code.
    pub fn inner_link(&self) -> Option<&Link> {
        self.inner.as_ref().map(InnerDecoder::link)
    }

    /// The most soft bits that it reads before a frame's start, and from there on.
    pub fn reach(&self) -> [usize; 2] {
        [self.lead, self.steps - self.lead]
            .map(|steps| self.layout.sent(0, steps as i64) as usize + 4)
    }

    /// The soft bits of a frame.
    pub fn len(&self, candidate: &Candidate) -> usize {
        self.layout.sent(candidate.phase, self.link.steps() as i64) as usize
    }

    /// The last frame.
    pub fn frame(&self) -> &[u8] {
        &self.outer.block[..self.link.block.frame_len]
    }

    /// `known` has the signs of some of the sync word's code bits, and where they start. Absent if no frame is there.
    pub fn decode(
        &mut self,
        buffer: &SymbolBuffer,
        candidate: &Candidate,
        (known, at): (&[f32], usize),
    ) -> Option<Verdict> {
        let first = self.load(buffer, candidate, known, at);
        let evidence = self.decide(candidate, first);
        let errors = differences(&self.sync, &self.bits[self.layout.memory()..]);
        if errors > self.sync.len() / 3 {
            return None;
        }
        let is_signal = evidence.is_signal();
        let has_good_sync = is_signal
            && errors <= self.sync.len() / if candidate.follows { 4 } else { 6 }
            && evidence.shows_word(&self.values[first + at..], known, candidate.follows);
        self.outer.decode(&self.bits[self.layout.memory() + self.sync.len()..]);
        let is_likely = has_good_sync || is_signal && errors <= (self.sync.len() - 16) / 2;
        let passes = if is_likely { 1 + self.retry(&evidence) } else { 1 };
        let ok = self.is_frame(has_good_sync, candidate.phase, first + at)
            && (self.link.block.has_check() || evidence.is_unbroken);
        let corrected = (ok && self.link.block.code.is_some())
            .then(|| self.outer.corrections().filter(|&changed| changed).count() as u32);
        (ok || has_good_sync).then(|| Verdict { ok, passes, corrected, snr: evidence.snr() })
    }

    /// Reads the soft bits, at their scale and polarity. Returns the index of the frame's first.
    fn load(
        &mut self,
        buffer: &SymbolBuffer,
        candidate: &Candidate,
        known: &[f32],
        at: usize,
    ) -> usize {
        let [before, after] = [0, self.steps]
            .map(|step| self.layout.sent(candidate.phase, step as i64 - self.lead as i64));
        self.values.resize((after - before) as usize, 0.);
        read(buffer, candidate.reading, candidate.start + before, self.values.iter_mut());
        let (first, len) = (-before as usize, self.len(candidate));
        let agreement: f32 = self.values[first + at..].iter().zip(known).map(|(a, b)| a * b).sum();
        // A second round keeps impulses and the known bits of other decoders from setting the scale.
        let frame = &self.values[first..][..len];
        let mean =
            |most: f32| frame.iter().map(|value| value.abs().min(most)).sum::<f32>() / len as f32;
        let size = mean(4. * mean(4. * mean(f32::MAX))).max(1e-30);
        let scale = (MEAN_SIZE / size).copysign(agreement);
        self.values.iter_mut().for_each(|value| *value = (*value * scale).clamp(-CLIP, CLIP));
        first
    }

    /// Makes hard decisions on the data bits.
    fn decide(&mut self, candidate: &Candidate, first: usize) -> Evidence {
        let (phase, memory) = (candidate.phase as i64, self.layout.memory());
        match &mut self.inner {
            None => self
                .bits
                .iter_mut()
                .zip(&self.values)
                .for_each(|(bit, &value)| *bit = (value < 0.).into()),
            Some(inner) => {
                let mut values = self.values.iter().copied();
                for (llrs, sent) in
                    self.llrs.chunks_mut(2).zip(self.layout.steps(phase - self.lead as i64))
                {
                    llrs.fill(0.);
                    sent.iter().zip(&mut values).for_each(|(&output, value)| llrs[output] = value);
                }
                inner.decide(&self.llrs, &mut self.bits);
            }
        }
        self.signs.clear();
        let frame = &self.bits[..memory + self.link.steps()];
        self.layout
            .encode(frame.iter().copied(), phase - memory as i64, |sign| self.signs.push(sign));
        if self.link.differential {
            // The polarity is that in which a 0 came before the sync word.
            let mut last = 0;
            self.bits[memory..].iter_mut().for_each(|bit| (*bit, last) = (*bit ^ last, *bit));
        }
        Evidence::new(
            &self.values[first..][..self.signs.len()],
            &self.signs,
            self.link.inner_rate() as f32,
        )
    }

    /// Tries soft decisions on the words that failed. Each word that decodes pins its bits in the inner decoder, which
    /// breaks up the error bursts of the others. Returns the passes.
    fn retry(&mut self, evidence: &Evidence) -> u32 {
        let block =
            self.layout.memory() + self.sync.len()..self.layout.memory() + self.link.steps();
        let mut passes = 0;
        while !self.outer.is_decoded() {
            passes += 1;
            match &mut self.inner {
                Some(inner) => {
                    self.soft.fill(0.);
                    let word = self.soft[self.layout.memory()..].iter_mut().zip(&self.sync);
                    // Behind a differential code, the first bit depends on what came before.
                    word.skip(1)
                        .for_each(|(llr, &bit)| *llr = if bit == 0 { PINNED } else { -PINNED });
                    self.outer.pin(PINNED, &mut self.soft[block.clone()]);
                    inner.weigh(&self.llrs, &mut self.soft);
                }
                None => self.weigh_uncoded(evidence.llr_unit()),
            }
            if !self.outer.retry(&self.soft[block.clone()]) || self.inner.is_none() {
                break;
            }
        }
        passes
    }

    fn weigh_uncoded(&mut self, unit: f32) {
        let mut last = f32::MAX;
        for (llr, &value) in self.soft.iter_mut().zip(&self.values) {
            *llr = unit * value.abs().min(last.abs()).copysign(value * last.signum());
            last = if self.link.differential { value } else { last };
        }
    }

    /// `known` indexes the first code bit that the sync word decides.
    fn is_frame(&mut self, has_good_sync: bool, phase: usize, known: usize) -> bool {
        let (link, layout, sync) = (&self.link, &self.layout, &self.sync);
        let bits = &self.bits[layout.memory()..];
        let fades_at_start = &|block: &[u8]| {
            let (mut agreements, mut count) = ([0.; 4 * EDGE], 0);
            let skipped = sync.len().saturating_sub(EDGE);
            let edge = sync[skipped..].iter().copied().chain(unpack(&block[..EDGE / 8]));
            let sent = |steps: usize| layout.sent(phase, steps as i64) as usize;
            let start = sent(skipped + layout.memory());
            let values = &self.values[known + start - sent(layout.memory())..];
            layout.encode(edge, (phase + skipped) as i64, |sign| {
                agreements[count] = sign * values[count] / MEAN_SIZE;
                count += 1;
            });
            fades_around(&agreements[..count], sent(sync.len()) - start)
        };
        let suspect = Suspect { link, sync, bits, has_good_sync, fades_at_start };
        self.outer.surplus().is_some_and(|surplus| has_good_sync || surplus >= SURPLUS_ALONE)
            && !suspect.is_impostor(&mut self.outer)
    }
}
