//! The turbo decoder for one frame: max-log-MAP, with a window of the trellis in each lane.

mod interleaver;
mod layout;
mod tail;

pub(crate) use layout::WindowLayout;

use crate::code::Code;
use crate::exchange::{Decode, Plane, QcLlrs};
use lanefec_kernels::Backend;
use lanefec_kernels::formats::Q15;
use lanefec_kernels::trellis::{
    self, WINDOW_LIMITS, WINDOWS, WindowEdges, WindowOutput, WindowPass, WindowRow,
};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// The rows that the stopping test looks at together. Most frames that fail it do so in the first.
const TESTED_ROWS: usize = 8;

/// Aligned rows.
struct Rows(Plane);

impl Rows {
    fn new(rows: usize) -> Self {
        Self(Plane::new(Backend::PORTABLE, rows * WINDOWS / Backend::PORTABLE.width()))
    }
}

impl Deref for Rows {
    type Target = [WindowRow];

    fn deref(&self) -> &[WindowRow] {
        self.0.as_chunks().0
    }
}

impl DerefMut for Rows {
    fn deref_mut(&mut self) -> &mut [WindowRow] {
        self.0.as_chunks_mut().0
    }
}

pub(crate) struct TurboWindows {
    backend: Backend,
    layout: Arc<WindowLayout>,
    code_bits: usize,
    scale: Q15,
    warm_up: usize,
    /// The channel's LLRs in the order sent, behind the layout's lead; and a like line for what goes out.
    intrinsic: Vec<i8>,
    line: Vec<i8>,
    /// The same two, in all the layout's rows.
    channel: Rows,
    posterior: Rows,
    /// The systematic LLRs in the second constituent's order.
    interleaved: Rows,
    /// Of the constituent that runs next.
    priors: Rows,
    messages: Rows,
    /// Each constituent's posteriors of the systematic bits, in its own order.
    decisions: [Rows; 2],
    edges: [WindowEdges; 2],
    betas: Rows,
    /// The posteriors that the store was last given, if a detector revises them.
    given: Option<Vec<i8>>,
    /// Whether the last iteration worked out the posteriors of all the code bits.
    soft: bool,
}

impl TurboWindows {
    /// For a mother `code`. With `feeds_back`, a detector runs between the iterations.
    pub fn new(
        backend: Backend,
        code: &Code,
        layout: Arc<WindowLayout>,
        scale: f64,
        feeds_back: bool,
    ) -> Self {
        let steps = layout.steps;
        let line = vec![0; layout.body.lead().max(layout.padding) + code.code_bits() + WINDOWS];
        let states = layout.constituents.iter().map(|own| 2 * own.labels.len()).max();
        Self {
            backend,
            code_bits: code.code_bits(),
            scale: Q15::saturating_from_num(scale),
            warm_up: std::env::var("WARM").map_or(16, |text| text.parse().unwrap()),
            intrinsic: line.clone(),
            line,
            channel: Rows::new(layout.rows()),
            posterior: Rows::new(layout.rows()),
            interleaved: Rows::new(steps),
            priors: Rows::new(steps),
            messages: Rows::new(steps),
            decisions: [steps; 2].map(Rows::new),
            edges: Default::default(),
            betas: Rows::new(steps * states.unwrap_or(0)),
            given: feeds_back.then(|| vec![0; code.code_bits()]),
            soft: false,
            layout,
        }
    }

    /// Starts on a frame's LLRs.
    fn start(&mut self, llrs: &[i8]) {
        self.intrinsic[self.layout.body.lead()..][..llrs.len()].copy_from_slice(llrs);
        self.edges = Default::default();
        self.priors.fill([0; WINDOWS]);
        self.take_channel();
    }

    /// Goes on from posteriors that a detector has changed. The change is one of its own LLRs.
    fn resume(&mut self, revised: &[i8]) {
        let Some(given) = &self.given else { return };
        let intrinsic = &mut self.intrinsic[self.layout.body.lead()..];
        for (llr, (&new, &old)) in intrinsic.iter_mut().zip(revised.iter().zip(given)) {
            *llr = llr.saturating_add(new.saturating_sub(old));
        }
        combine(&mut self.priors, &self.channel, i8::saturating_sub);
        self.take_channel();
    }

    /// Lays the channel's LLRs out, and adds the systematic ones to the priors.
    fn take_channel(&mut self) {
        let (backend, layout) = (self.backend, &*self.layout);
        layout.body.to_rows(backend, &self.intrinsic, &mut self.channel);
        let channel = self.channel.as_flattened_mut();
        layout.known.iter().for_each(|&(offset, llr)| channel[offset as usize] = llr);
        let (systematic, parity) = self.channel.split_at_mut(layout.steps);
        trellis::limit_rows(backend, WINDOW_LIMITS[1], parity);
        layout.interleavers[0].apply(backend, systematic, 0, &mut self.interleaved);
        combine(&mut self.priors, systematic, i8::saturating_add);
        trellis::limit_rows(backend, WINDOW_LIMITS[0], &mut self.priors);
        for (edges, constituent) in self.edges.iter_mut().zip(&layout.constituents) {
            edges.end = constituent.tail.beta(&self.intrinsic[layout.body.lead()..]);
        }
    }

    /// Runs one constituent, and leaves the priors of the other.
    fn pass(&mut self, index: usize) {
        let layout = &*self.layout;
        let constituent = &layout.constituents[index];
        let pass = WindowPass {
            labels: &constituent.labels,
            parities: constituent.parities,
            warm_up: self.warm_up,
            scale: self.scale,
            systematic: if index == 0 { &self.channel[..layout.steps] } else { &self.interleaved },
            priors: &self.priors,
            parity: &self.channel[constituent.rows.clone()],
        };
        let output = WindowOutput {
            messages: &mut self.messages,
            posteriors: &mut self.decisions[index],
            parity: &mut self.posterior[if self.soft { constituent.rows.clone() } else { 0..0 }],
        };
        trellis::turbo_windows(self.backend, pass, &mut self.edges[index], output, &mut self.betas);
        layout.interleavers[index].apply(self.backend, &self.messages, 0, &mut self.priors);
    }

    /// Puts the second constituent's posteriors of the systematic bits in their rows.
    fn deinterleave(&mut self) {
        let rows = &mut self.posterior[..self.layout.steps];
        self.layout.interleavers[1].apply(self.backend, &self.decisions[1], 0, rows);
    }

    /// Writes the posteriors of the code bits, once they are deinterleaved.
    fn write_posteriors(&mut self, posteriors: &mut [i8]) {
        let lead = self.layout.body.lead();
        self.layout.body.to_line(self.backend, &self.posterior, &mut self.line);
        posteriors.copy_from_slice(&self.line[lead..][..self.code_bits]);
        for (edges, constituent) in self.edges.iter().zip(&self.layout.constituents) {
            constituent.tail.write_posteriors(
                &self.intrinsic[lead..],
                &edges.last_alpha,
                posteriors,
            );
        }
    }
}

fn combine(sums: &mut [WindowRow], terms: &[WindowRow], operation: impl Fn(i8, i8) -> i8) {
    let pairs = sums.as_flattened_mut().iter_mut().zip(terms.as_flattened());
    pairs.for_each(|(sum, &term)| *sum = operation(*sum, term));
}

impl Decode<QcLlrs> for TurboWindows {
    fn iterate(&mut self, fresh: u64, beliefs: &mut QcLlrs) {
        self.soft = self.given.is_some() || beliefs.wants_llrs_of_code_bits();
        let llrs = beliefs.store.in_order(self.code_bits);
        if fresh == 0 {
            self.resume(llrs)
        } else {
            self.start(llrs)
        }
        (0..2).for_each(|index| self.pass(index));
        if let Some(mut given) = self.given.take() {
            self.deinterleave();
            self.write_posteriors(&mut given);
            llrs.copy_from_slice(&given);
            self.given = Some(given);
        }
    }

    /// The two constituents must decide alike.
    fn satisfied(&mut self, candidates: u64, _beliefs: &mut QcLlrs) -> u64 {
        let [earlier, later] = &self.decisions;
        let mut pieces = (0..).step_by(TESTED_ROWS).zip(later.chunks(TESTED_ROWS));
        let agree = pieces.all(|(first, later)| {
            let rows = &mut self.messages[..later.len()];
            self.layout.interleavers[0].apply(self.backend, earlier, first, rows);
            trellis::rows_agree(self.backend, rows, later)
        });
        candidates & u64::from(agree)
    }

    fn write_back(&mut self, beliefs: &mut QcLlrs) {
        self.deinterleave();
        let (info, information) = (&self.layout.info, &mut beliefs.information);
        info.to_line(self.backend, &self.posterior, &mut self.line);
        let len = information.len();
        information.copy_from_slice(&self.line[info.lead()..][..len]);
        if self.soft && self.given.is_none() {
            self.write_posteriors(beliefs.store.in_order(self.code_bits));
        }
    }
}
