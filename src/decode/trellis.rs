//! The Viterbi, BCJR and turbo decoders of trellis codes, in fixed point and inter-frame.

use super::TrellisSearch;
use crate::code::trellis::{Constituent, Register};
use crate::exchange::{ConstituentTrellis, Decode, FitTest, LaneBeliefs, Plane};
use crate::modem::Link;
use lanefec_kernels::formats::Q15;
use lanefec_kernels::metric::Constants;
use lanefec_kernels::trellis::{
    self, Bcjr, BranchMetricInput, ConstituentLlrs, ConstituentPass, RegisterPass, Role,
};
use lanefec_kernels::{Backend, MAX_LLR, plane};
use std::mem::take;
use std::sync::Arc;

/// A branch metric and the samples that it reads.
#[derive(Clone, Copy)]
pub(crate) struct Samples<'a> {
    pub metric: &'a Constants,
    pub bits: usize,
    pub planes: [&'a [i8]; 2],
}

/// Calls `run` with the kernels' view of one pass over a constituent.
pub(crate) fn with_pass<T>(
    tables: &ConstituentTrellis,
    beliefs: ConstituentLlrs,
    samples: Option<Samples>,
    run: impl FnOnce(ConstituentPass) -> T,
) -> T {
    let mut levels = [&[][..]; 16];
    let window =
        tables.reach.as_ref().zip(samples).map(|(reach, Samples { metric, bits, planes })| {
            levels.iter_mut().zip(&reach.levels).for_each(|(level, outputs)| *level = outputs);
            let origins = &reach.origins;
            let starts = &reach.starts;
            let levels = &levels[..reach.levels.len()];
            BranchMetricInput {
                metric,
                memory: reach.memory,
                bits,
                samples: planes,
                origins,
                starts,
                levels,
            }
        });
    run(ConstituentPass {
        trellis: tables.for_kernels(),
        bit_refs: &tables.constituent.bit_refs,
        beliefs,
        window,
    })
}

/// The kernel for one constituent, with its buffers.
enum Method {
    ForwardBackward(Bcjr),
    Turbo { labels: Vec<u8> },
    Viterbi { history: Vec<u64> },
    RegisterViterbi { register: Register, labels: Vec<u8>, history: Vec<u64>, path: Vec<u64> },
}

impl Method {
    fn new(tables: &ConstituentTrellis, search: TrellisSearch, iterates: bool) -> Self {
        let constituent = &tables.constituent;
        let states = tables.ends.len();
        let register = constituent.register.as_ref().filter(|_| tables.reach.is_none());
        let reversed = |bits: usize| bits.reverse_bits() >> states.leading_zeros();
        match (search, register) {
            (TrellisSearch::Viterbi, Some(register)) => Self::RegisterViterbi {
                register: register.clone(),
                labels: (0..2 * states).map(|bits| register.label(reversed(bits)) as u8).collect(),
                history: vec![0; states * (constituent.steps() + 1)],
                path: vec![0; register.memory + constituent.steps()],
            },
            (TrellisSearch::Viterbi, None) => Self::Viterbi {
                history: vec![
                    0;
                    trellis::viterbi_history_len(
                        tables.for_kernels(),
                        constituent.steps()
                    )
                ],
            },
            (TrellisSearch::MaxLog, Some(register)) if iterates && suits_turbo(register) => {
                Self::Turbo {
                    labels: (0..states / 2).map(|state| register.label(2 * state) as u8).collect(),
                }
            }
            (TrellisSearch::MaxLog, _) => Self::ForwardBackward(Bcjr::MaxLogMap),
            _ => Self::ForwardBackward(Bcjr::LogMap),
        }
    }
}

/// Whether the 8-bit turbo kernel can decode this encoder.
fn suits_turbo(register: &Register) -> bool {
    let ends = 1 | 1 << register.memory;
    register.memory <= 4
        && register.systematic() == Some(0)
        && register.outputs.len() == 2
        && register.outputs.iter().all(|output| output.0 & ends == ends)
}

pub(crate) struct TrellisDecoder {
    test: FitTest,
    constituents: Arc<[ConstituentTrellis]>,
    methods: Vec<Method>,
    scale: Q15,
    /// Whether a detector reads the posteriors of all the code bits.
    feeds_back: bool,
    messages: Plane,
    scratch: Plane,
    /// The lanes in which the last two constituents to run decided alike.
    agreeing: u64,
}

impl TrellisDecoder {
    pub fn new(
        backend: Backend,
        link: &Link,
        constituents: Arc<[ConstituentTrellis]>,
        search: TrellisSearch,
        scale: f64,
        feeds_back: bool,
    ) -> Self {
        let iterates = constituents.len() > 1;
        let methods: Vec<_> =
            constituents.iter().map(|tables| Method::new(tables, search, iterates)).collect();
        let rows = |(tables, method): (&ConstituentTrellis, &Method)| match method {
            Method::Turbo { .. } => trellis::TURBO_ROWS,
            Method::RegisterViterbi { .. } => 0,
            _ => trellis::scratch_rows(tables.for_kernels()),
        };
        Self {
            test: FitTest::of(link.code()),
            scale: Q15::saturating_from_num(scale),
            feeds_back,
            messages: Plane::new(backend, if iterates { link.code().variables() } else { 0 }),
            scratch: Plane::new(
                backend,
                constituents.iter().zip(&methods).map(rows).max().unwrap_or(0),
            ),
            constituents,
            methods,
            agreeing: 0,
        }
    }

    /// Runs one iteration: a pass over each constituent.
    pub fn run(&mut self, mut fresh: u64, store: &mut LaneBeliefs, samples: Option<Samples>) {
        let backend = store.backend;
        let scratch = &mut *self.scratch;
        let soft = store.whole || self.feeds_back || samples.is_some();
        for (tables, method) in self.constituents.iter().zip(&mut self.methods) {
            let messages = &mut *self.messages;
            let ones = &mut store.signs;
            let fresh = take(&mut fresh);
            let role = Role::Decoder { messages, ones, soft, fresh, scale: self.scale };
            let beliefs = ConstituentLlrs {
                intrinsic: &mut store.intrinsic,
                posterior: &mut store.posterior,
                role,
            };
            let Constituent { bit_refs, terminated, .. } = &tables.constituent;
            match method {
                Method::ForwardBackward(algorithm) => {
                    self.agreeing = with_pass(tables, beliefs, samples, |pass| {
                        trellis::forward_backward(backend, pass, *algorithm, scratch)
                    });
                    continue;
                }
                Method::Turbo { labels } => {
                    self.agreeing = trellis::turbo(backend, labels, bit_refs, beliefs, scratch);
                    continue;
                }
                Method::Viterbi { history } => with_pass(tables, beliefs, samples, |pass| {
                    trellis::viterbi(backend, pass, history, scratch)
                }),
                Method::RegisterViterbi { register, labels, history, path } => {
                    let pass = RegisterPass {
                        labels,
                        outputs: register.outputs.len(),
                        bit_refs,
                        terminated: *terminated,
                        llrs: &store.intrinsic,
                    };
                    trellis::register_viterbi(
                        backend,
                        pass,
                        history,
                        path,
                        take(&mut store.prefetch).input,
                    );
                    reencode(&tables.constituent, register, path, &mut store.signs);
                }
            }
            if soft {
                plane::from_signs(backend, &store.signs, MAX_LLR, &mut store.posterior);
            }
        }
    }
}

/// Re-encodes the Viterbi path: sets every variable from the bits that entered the register.
fn reencode(constituent: &Constituent, register: &Register, path: &[u64], signs: &mut [u64]) {
    const BLOCK: usize = 64;
    let width = constituent.width();
    let input = (register.feedback, false);
    for (bit_refs, history) in constituent
        .bit_refs
        .chunks(BLOCK * width)
        .zip((0..).step_by(BLOCK).map(|first| &path[first..]))
    {
        for (position, &(taps, inverted)) in
            [&input].into_iter().chain(&register.outputs).enumerate()
        {
            let mut sums = [u64::MAX * u64::from(inverted); BLOCK];
            for age in lanefec_kernels::members(taps) {
                sums.iter_mut()
                    .zip(&history[register.memory - age..])
                    .for_each(|(sum, bits)| *sum ^= bits);
            }
            for (bit_refs, sum) in bit_refs.chunks_exact(width).zip(sums) {
                if let Some(row) = bit_refs[position].row() {
                    signs[row] = sum;
                }
            }
        }
    }
}

impl Decode<LaneBeliefs> for TrellisDecoder {
    fn iterate(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        self.run(fresh, beliefs, None);
    }

    /// The stopping test. Any information makes a codeword, so there is no syndrome. Two
    /// constituents must agree; one alone must have a smaller re-encoding distance than noise could
    /// give. On an augmented trellis there are no LLRs to tell that by, and the receiver's witness does.
    fn satisfied(&mut self, candidates: u64, beliefs: &mut LaneBeliefs) -> u64 {
        match &self.constituents[..] {
            [tables] if tables.reach.is_some() => candidates,
            [_] => candidates & beliefs.fitting(self.test),
            _ => candidates & self.agreeing,
        }
    }
}
