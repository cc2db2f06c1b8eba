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
    self, Priors, WINDOWS, WindowEdges, WindowOutput, WindowPass, WindowRow,
};
use layout::WindowConstituent;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// The rows that the stopping test looks at together. Most frames that fail it do so in the first.
const TESTED_ROWS: usize = 8;
/// The steps of each window in which erasures are counted.
const PROBED_STEPS: usize = 32;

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
    warm_ups: [usize; 2],
    /// The channel's LLRs in the order sent, behind the layout's lead; and a like line for what goes out.
    intrinsic: Vec<i8>,
    line: Vec<i8>,
    /// The same two, in all the layout's rows.
    channel: Rows,
    posterior: Rows,
    /// The systematic LLRs in the second constituent's order.
    interleaved: Rows,
    /// Of the systematic bits for each constituent, in its own order.
    priors: [Rows; 2],
    extrinsic: [Rows; 2],
    /// One constituent's posteriors of them.
    decisions: Rows,
    edges: [WindowEdges; 2],
    betas: Rows,
    /// Whether a detector reads the posteriors after each iteration.
    feeds_back: bool,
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
            warm_ups: [0; 2],
            intrinsic: line.clone(),
            line,
            channel: Rows::new(layout.rows()),
            posterior: Rows::new(layout.rows()),
            interleaved: Rows::new(steps),
            priors: [steps; 2].map(Rows::new),
            extrinsic: [steps; 2].map(Rows::new),
            decisions: Rows::new(steps),
            edges: Default::default(),
            betas: Rows::new(steps * states.unwrap_or(0)),
            feeds_back,
            soft: false,
            layout,
        }
    }

    /// Lays the channel's LLRs out in the windows.
    fn take_channel(&mut self, llrs: &[i8]) {
        self.intrinsic[self.layout.body.lead()..][..llrs.len()].copy_from_slice(llrs);
        let (backend, layout) = (self.backend, &*self.layout);
        layout.body.to_rows(backend, &self.intrinsic, &mut self.channel);
        let channel = self.channel.as_flattened_mut();
        layout.known.iter().for_each(|&(offset, llr)| channel[offset as usize] = llr);
        let systematic = &self.channel[..layout.steps];
        layout.interleavers[0].apply(backend, systematic, 0, &mut self.interleaved);
        for (index, constituent) in layout.constituents.iter().enumerate() {
            self.edges[index].end = constituent.tail.beta(&self.intrinsic[layout.body.lead()..]);
            let parity = &mut self.channel[constituent.rows.clone()];
            trellis::limit_rows(backend, trellis::parity_limit(constituent.parities), parity);
            self.warm_ups[index] = warm_up(constituent, parity);
        }
    }

    /// Runs one constituent, on what the other last said.
    fn pass(&mut self, index: usize) {
        let layout = &*self.layout;
        let constituent = &layout.constituents[index];
        let systematic = if index == 0 { &self.channel[..layout.steps] } else { &self.interleaved };
        let (priors, other) = (Priors { scale: self.scale, systematic }, 1 - index);
        layout.interleavers[other].pass_on(
            self.backend,
            &self.extrinsic[other],
            priors,
            &mut self.priors[index],
        );
        let pass = WindowPass {
            labels: &constituent.labels,
            parities: constituent.parities,
            warm_up: self.warm_ups[index],
            priors: &self.priors[index],
            parity: &self.channel[constituent.rows.clone()],
        };
        let output = WindowOutput {
            extrinsic: &mut self.extrinsic[index],
            parity: &mut self.posterior[if self.soft { constituent.rows.clone() } else { 0..0 }],
        };
        trellis::turbo_windows(self.backend, pass, &mut self.edges[index], output, &mut self.betas);
    }

    /// Puts the second constituent's posteriors of the systematic bits in their rows.
    fn deinterleave(&mut self) {
        add(&self.priors[1], &self.extrinsic[1], &mut self.decisions);
        let rows = &mut self.posterior[..self.layout.steps];
        self.layout.interleavers[1].apply(self.backend, &self.decisions, 0, rows);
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

/// The steps that a recursion needs to find its states. They grow with the register, and as fewer of the `parity` bits
/// are received, be they punctured by the code or erased by the caller. Where boundaries are far apart, half as many cost 0.015 dB.
fn warm_up(constituent: &WindowConstituent, parity: &[WindowRow]) -> usize {
    let probed = &parity[..parity.len().min(PROBED_STEPS * constituent.parities)];
    let received: u16 = probed.as_flattened().iter().map(|&llr| u16::from(llr != 0)).sum();
    let bits_per_step =
        f32::from(received) * constituent.parities as f32 / (probed.len() * WINDOWS) as f32;
    let memory = (2 * constituent.labels.len()).ilog2() as f32;
    let steps = (memory * (3.5 + 1.75 / bits_per_step).min(64.)).round() as usize;
    if parity.len() >= 10 * steps * constituent.parities { steps / 2 } else { steps }
}

fn add(first: &[WindowRow], second: &[WindowRow], sums: &mut [WindowRow]) {
    let terms = first.as_flattened().iter().zip(second.as_flattened());
    sums.as_flattened_mut()
        .iter_mut()
        .zip(terms)
        .for_each(|(sum, (a, &b))| *sum = a.saturating_add(b));
}

impl Decode<QcLlrs> for TurboWindows {
    fn iterate(&mut self, fresh: u64, beliefs: &mut QcLlrs) {
        self.soft = self.feeds_back || beliefs.wants_llrs_of_code_bits();
        if fresh != 0 {
            for edges in &mut self.edges {
                (edges.alpha, edges.beta) = Default::default();
            }
            self.extrinsic[1].fill([0; WINDOWS]);
        }
        if std::mem::take(&mut beliefs.is_intrinsic) {
            self.take_channel(beliefs.store.in_order(self.code_bits));
        }
        (0..2).for_each(|index| self.pass(index));
        if self.feeds_back {
            self.deinterleave();
            self.write_posteriors(beliefs.store.in_order(self.code_bits));
        }
    }

    /// The two constituents must decide alike, each along one path.
    fn satisfied(&mut self, candidates: u64, _beliefs: &mut QcLlrs) -> u64 {
        let (earlier, mut rows) = (&mut self.decisions, [[[0; WINDOWS]; TESTED_ROWS]; 2]);
        add(&self.priors[0], &self.extrinsic[0], earlier);
        let agree = (0..earlier.len()).step_by(TESTED_ROWS).all(|first| {
            let len = TESTED_ROWS.min(earlier.len() - first);
            let [interleaved, later] = rows.each_mut().map(|rows| &mut rows[..len]);
            self.layout.interleavers[0].apply(self.backend, earlier, first, interleaved);
            add(&self.priors[1][first..], &self.extrinsic[1][first..], later);
            trellis::rows_agree(self.backend, interleaved, later)
        });
        let mut parts = self.edges.iter().zip(&self.layout.constituents);
        let is_unbroken =
            agree && parts.all(|(edges, own)| edges.is_unbroken(2 * own.labels.len()));
        candidates & u64::from(is_unbroken)
    }

    fn write_back(&mut self, beliefs: &mut QcLlrs) {
        self.deinterleave();
        let (info, information) = (&self.layout.info, &mut beliefs.information);
        info.to_line(self.backend, &self.posterior, &mut self.line);
        let len = information.len();
        information.copy_from_slice(&self.line[info.lead()..][..len]);
        if self.soft && !self.feeds_back {
            self.write_posteriors(beliefs.store.in_order(self.code_bits));
        }
    }
}
