//! Decodes the convolutional code along one frame. The frame is cut into overlapping windows, which fill the lanes of
//! an ordinary [`Receiver`].

use crate::channel::Channel;
use crate::code::Code;
use crate::code::trellis::{Assembly, Convolutional, Termination};
use crate::error::Result;
use crate::modem::Link;
use crate::receiver::{Input, Output, Receiver, ReceiverBuilder, Report};

/// The windows that a frame is cut into, unless their bodies would leave this range of steps.
const WINDOWS: usize = 32;
const BODIES: [usize; 2] = [96, 1024];

pub(super) struct InnerDecoder {
    viterbi: Receiver,
    /// Its code has the data bit as a third output. So it takes what is known of each, and gives its posterior.
    soft: Option<Receiver>,
    /// The steps that a window decides, and those on either side in which its paths merge.
    body: usize,
    pub margin: usize,
    windows: Vec<f32>,
    bits: Vec<u8>,
    posteriors: Vec<f32>,
    reports: Vec<Report>,
}

impl InnerDecoder {
    /// For frames of so many steps. `data_taps` are those of the register that give a data bit, if its posterior will
    /// be wanted.
    pub fn new(
        settings: &ReceiverBuilder,
        code: &Convolutional,
        steps: usize,
        data_taps: Option<u64>,
    ) -> Result<Self> {
        let period = code.pattern.len();
        let redundancy = 1. - period as f64 / code.sent_in(period) as f64;
        let margin = (4. * (code.register.memory + 1) as f64 / redundancy) as usize;
        let body = steps.div_ceil(WINDOWS).clamp(BODIES[0], BODIES[1]);
        let (count, len) = (steps.div_ceil(body), body + 2 * margin);
        let build = |third: Option<u64>, decoder: &str| {
            let mut register = code.register.clone();
            register.outputs.extend(third.map(|taps| (taps, false)));
            let whole =
                Convolutional { pattern: vec![vec![true; register.outputs.len()]], register };
            let window = Assembly::convolutional(&whole, len, Termination::Open)?;
            let link = Link::new(Code::concatenated("window".into(), window)?);
            let settings =
                ReceiverBuilder { link, channel: Channel::default(), ..settings.clone() };
            settings.decoder(decoder.parse()?).llr_unit(1.).threads(1).build()
        };
        let soft_len = if data_taps.is_some() { 3 * count * len } else { 0 };
        Ok(Self {
            viterbi: build(None, "viterbi")?,
            soft: data_taps.map(|taps| build(Some(taps), "max-log-map:scale=1")).transpose()?,
            body,
            margin,
            windows: Vec::with_capacity(soft_len.max(2 * count * len)),
            bits: vec![0; count * len],
            posteriors: vec![0.; soft_len],
            reports: vec![Report::default(); count],
        })
    }

    pub fn link(&self) -> &Link {
        self.viterbi.link()
    }

    /// The steps of the LLRs that it takes: a margin, the frame, and some more.
    pub fn steps(&self) -> usize {
        self.reports.len() * self.body + 2 * self.margin
    }

    /// Decides the bit of each of the frame's steps, from two LLRs a step.
    pub fn decide(&mut self, llrs: &[f32], bits: &mut [u8]) {
        let len = self.body + 2 * self.margin;
        self.windows.clear();
        for window in llrs.windows(2 * len).step_by(2 * self.body) {
            self.windows.extend_from_slice(window);
        }
        let output = Output::Info(&mut self.bits);
        let outcome =
            self.viterbi.decode_into(Input::Llrs(&self.windows), output, &mut self.reports);
        debug_assert!(outcome.is_ok(), "the buffers were made to fit: {outcome:?}");
        for (bits, window) in bits.chunks_mut(self.body).zip(self.bits.chunks(len)) {
            bits.copy_from_slice(&window[self.margin..][..bits.len()]);
        }
    }

    /// Replaces the prior LLR of each data bit of the frame by its posterior.
    pub fn weigh(&mut self, llrs: &[f32], data: &mut [f32]) {
        let Some(soft) = &mut self.soft else { return };
        let (len, llrs) = (self.body + 2 * self.margin, llrs.as_chunks::<2>().0);
        self.windows.clear();
        for step in (0..self.reports.len()).flat_map(|window| (window * self.body..).take(len)) {
            let prior = data.get(step.wrapping_sub(self.margin)).copied().unwrap_or(0.);
            self.windows.extend([llrs[step][0], llrs[step][1], prior]);
        }
        let output = Output::Llrs(&mut self.posteriors);
        let outcome = soft.decode_into(Input::Llrs(&self.windows), output, &mut self.reports);
        debug_assert!(outcome.is_ok(), "the buffers were made to fit: {outcome:?}");
        let windows = self.posteriors.as_chunks::<3>().0.chunks(len);
        for (data, window) in data.chunks_mut(self.body).zip(windows) {
            data.iter_mut().zip(&window[self.margin..]).for_each(|(llr, step)| *llr = step[2]);
        }
    }
}
