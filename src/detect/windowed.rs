//! Intra-frame detection: one frame is cut into a window for each lane. It serves a kernel whose
//! recursions can start from given states.
//!
//! A window's recursions start where its neighbours' ended in the pass before. Pilots fall at other
//! positions in each window, so they are given as data that is known. The windows are the same on every back
//! end, and so are the results.

use super::Context;
use super::erasures::Erasures;
use super::joint::{Kernel, PassStart};
use super::samples::quantise_samples;
use super::windowed_llrs::WindowedLlrs;
use crate::exchange::{Beliefs, ByteBeliefs, Detect, LaneSlot, Observation, Plane, QcLlrs};
use crate::modem::Link;
use lanefec_kernels::formats::Lsb;
use lanefec_kernels::tikhonov::Boundaries;
use lanefec_kernels::{
    Backend, Constellation, DataIndex, FramePlanes, MAX_WIDTH, first_lanes, plane,
};

const MOST_WINDOWS: usize = MAX_WIDTH;
/// The fewest symbols of a window. A shorter one would lean too much on its neighbours' stale states.
const LEAST_WINDOW: usize = 64;

/// The windows of one vector.
struct Group {
    samples: [Plane; 2],
    intrinsic: Plane,
    posterior: Plane,
    boundaries: Boundaries,
    erasures: Erasures,
}

pub(crate) struct Windowed {
    backend: Backend,
    link: Link,
    constellation: Constellation,
    kernel: Box<dyn Kernel>,
    data_indices: Vec<DataIndex>,
    groups: Vec<Group>,
    llrs: WindowedLlrs,
    /// The passes that carry the pilots' evidence to every window. One that it has not reached when the
    /// decoder starts would lock to any phase.
    first_passes: usize,
}

impl Windowed {
    /// `kernel` makes one for so many symbols in each lane.
    pub fn new(context: &Context, kernel: impl FnOnce(usize) -> Box<dyn Kernel>) -> Self {
        let (backend, link) = (context.backend, &context.link);
        let symbols = link.symbols_per_frame();
        let len = symbols.div_ceil(MOST_WINDOWS).next_multiple_of(16).max(LEAST_WINDOW);
        let groups = symbols.div_ceil(len * backend.width());
        let rows = len * link.constellation().bits_per_symbol();
        let group = |_| Group {
            samples: [len; 2].map(|rows| Plane::new(backend, rows)),
            intrinsic: Plane::new(backend, rows),
            posterior: Plane::new(backend, rows),
            boundaries: Boundaries::default(),
            erasures: Erasures::new(link, len, backend.width()),
        };
        Self {
            backend,
            link: link.clone(),
            constellation: link.constellation().for_kernels(),
            kernel: kernel(len),
            data_indices: (0..len as u32).map(Some).collect(),
            groups: (0..groups).map(group).collect(),
            llrs: WindowedLlrs::new(context, groups * backend.width(), rows),
            first_passes: 1 + link.symbol_map().farthest_from_pilots().div_ceil(len),
        }
    }

    /// Gives the code bits their first LLRs. The passes before the last only carry the pilots' evidence from
    /// window to window: fed back, their LLRs would hold a window to the phase that it found alone.
    fn start(&mut self, llrs: &mut [i8]) {
        llrs.fill(0);
        self.llrs.lines[0].fill(i8::MAX);
        for _ in 0..self.first_passes {
            self.groups.iter_mut().for_each(|group| group.intrinsic.fill(0));
            self.pass(llrs);
        }
        self.llrs.extract(self.groups.iter().map(|group| &group.posterior), llrs);
    }

    /// Runs a pass on the posteriors of the code bits, and leaves the new ones in the planes.
    fn pass(&mut self, llrs: &[i8]) {
        self.llrs.insert(llrs, self.groups.iter_mut().map(|group| &mut group.posterior));
        for Group { samples: [re, im], intrinsic, posterior, boundaries, erasures } in
            &mut self.groups
        {
            erasures.before_pass(posterior);
            let frames = FramePlanes {
                constellation: &self.constellation,
                data_indices: &self.data_indices,
                samples: [re, im],
                intrinsic,
                posterior,
            };
            self.kernel.run(self.backend, frames, PassStart { fresh: 0, boundaries });
            erasures.after_pass(intrinsic, posterior);
        }
        let width = self.backend.width();
        let windows = self.groups.len() * width;
        for part in 0..2 {
            let mut forward = Lsb::ZERO;
            let mut backward = Lsb::ZERO;
            for (ahead, behind) in (0..windows).zip((0..windows).rev()) {
                forward = self.groups[ahead / width].boundaries.forward[part]
                    .replace(ahead % width, forward);
                backward = self.groups[behind / width].boundaries.backward[part]
                    .replace(behind % width, backward);
            }
        }
    }
}

impl Detect<QcLlrs> for Windowed {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut QcLlrs) -> f32 {
        let backend = self.backend;
        let point = beliefs.llr_input().point;
        let scaling = self.kernel.scaling(frame.conditions, point);
        (0..backend.width()).for_each(|lane| self.kernel.tune(lane, &scaling));
        let len = self.data_indices.len();
        self.llrs.lines.iter_mut().for_each(|line| line[frame.samples.len()..].fill(0));
        quantise_samples(
            backend,
            frame,
            scaling.amplitude,
            self.llrs.lines.each_mut().map(|line| &mut line[..]),
        );
        for (index, group) in self.groups.iter_mut().enumerate() {
            for (line, samples) in self.llrs.lines.iter().zip(&mut group.samples) {
                let windows = &line[index * backend.width() * len..];
                plane::insert(backend, windows, len, first_lanes(backend.width()), samples);
            }
            group.boundaries = Boundaries::default();
            group.erasures.start(u64::MAX, frame.conditions);
            group.erasures.note(&self.link, frame, |position, _| {
                let (window, width) = (position / len, backend.width());
                (window / width == index).then_some((window % width, position % len))
            });
        }
        let llrs = &mut beliefs.llr_input().staging.slot_mut(lane_slot.slot)
            [..self.link.code().code_bits()];
        self.start(llrs);
        scaling.unit
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut QcLlrs) {
        if fresh != 0 {
            return beliefs.commit(fresh);
        }
        beliefs.revise(|llrs| {
            self.pass(llrs);
            self.llrs.extract(self.groups.iter().map(|group| &group.posterior), llrs);
        });
        self.llrs.hand_over(self.groups.iter().map(|group| &group.intrinsic), beliefs);
    }

    fn period(&self) -> u32 {
        self.kernel.period()
    }
}
