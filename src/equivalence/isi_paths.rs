//! Cases for the kernels that detect through intersymbol interference, on any table of outputs.

use super::frames::{Frames, Group, draw_frames, draw_set};
use super::{Answer, Draw, Outcome, expect_equal, meets_reference};
use lanefec_kernels::formats::Q15;
use lanefec_kernels::isi::{self, DecoderMessages, IsiPass, Response};
use lanefec_kernels::{Backend, MAX_WIDTH};

#[derive(Clone, Copy)]
enum Search {
    MaxLogMap,
    Viterbi,
}

/// The largest values that a problem may have.
struct Limits {
    sections: fn(usize) -> usize,
    gain: i32,
    cost: u8,
}

/// Few enough bits to enumerate, and costs whose sums stay below 255.
const SMALL: Limits = Limits { sections: |bits| 7 / bits, gain: 2000, cost: 7 };
const ANY: Limits = Limits { sections: |_| 9, gain: 32767, cost: 255 };

/// Short frames through one channel.
struct Problem {
    search: Search,
    /// Of a code symbol, which is one section of the trellis.
    bits: usize,
    sections: usize,
    levels: Vec<i8>,
    level_of: Vec<u8>,
    gain: Q15,
    clip: u8,
    unknown_start_cost: u8,
    active: u64,
    samples: Frames,
    /// An unsigned cost for each value of each symbol.
    priors: Frames,
}

/// Where nothing saturates, both detectors equal enumeration, for any memory and any symbol size.
pub(super) fn against_enumeration(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    Problem::draw(draw, SMALL).check(backend, draw, Problem::compare_with_enumeration)
}

/// On any input, both detectors equal the textbook recursions with sums that saturate at 255.
pub(super) fn saturated(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    Problem::draw(draw, ANY).check(backend, draw, Problem::compare_with_recursions)
}

impl Problem {
    fn draw(draw: &mut Draw, limits: Limits) -> Self {
        let search = draw.pick(&[Search::MaxLogMap, Search::Viterbi]);
        let bits = draw.size(1..=5);
        let states = 1 << draw.size(0..=4);
        let levels = draw.size(1..=9);
        let sections = draw.size(1..=(limits.sections)(bits));
        let mut problem = Self {
            search,
            bits,
            sections,
            levels: (0..levels).map(|_| draw.byte() as i8).collect(),
            level_of: (0..2 * states).map(|_| draw.size(0..=levels - 1) as u8).collect(),
            gain: Q15::from_bits(draw.int(1..=limits.gain) as i16),
            clip: draw.byte() & limits.cost,
            unknown_start_cost: draw.byte() & limits.cost,
            active: draw_set(draw) | draw_set(draw),
            samples: draw_frames(draw, bits * sections),
            priors: draw_frames(draw, sections << bits),
        };
        problem.priors.iter_mut().flatten().for_each(|prior| *prior &= limits.cost as i8);
        problem
    }

    fn states(&self) -> usize {
        self.level_of.len() / 2
    }

    /// Idle lanes must be left alone. `compare` is shown a few of the others, with their output.
    fn check(
        &self,
        backend: Backend,
        draw: &mut Draw,
        compare: fn(&Self, usize, &[u8]) -> Outcome,
    ) -> Outcome<Answer> {
        let got = self.solve(backend);
        let first = draw.size(0..=15);
        for (frame, output) in got.iter().enumerate() {
            if self.active >> frame & 1 == 0 {
                expect_equal("an idle lane", output, &self.priors[frame])?;
            } else if frame % 16 == first && meets_reference(backend) {
                compare(self, frame, bytemuck::cast_slice(output))?;
            }
        }
        Ok(Answer::of(&got))
    }

    fn solve(&self, backend: Backend) -> Frames {
        let Self { bits, sections, gain, clip, unknown_start_cost, .. } = *self;
        let response = Response {
            levels: &self.levels,
            level_of: &self.level_of,
            gain,
            clip,
            unknown_start_cost,
        };
        let mut out = vec![Vec::new(); MAX_WIDTH];
        let mut scratch = vec![1; isi::scratch_rows(self.states(), bits) * backend.width()];
        for group in Group::all(backend) {
            let priors = group.pack(&self.priors);
            let mut intrinsic = priors.clone();
            let pass = IsiPass {
                response,
                bits,
                samples: &group.pack(&self.samples),
                active: group.lanes(self.active),
                intrinsic: &mut intrinsic,
                decoder: DecoderMessages::Feedback(&priors),
            };
            match self.search {
                Search::Viterbi => {
                    let mut history =
                        vec![1; isi::viterbi_history_len(self.states(), bits, sections)];
                    isi::viterbi(backend, pass, 1, &mut history, &mut scratch);
                }
                Search::MaxLogMap => {
                    let mut history = vec![1; self.states() * sections * backend.width()];
                    isi::max_log_map(backend, pass, &mut history, &mut scratch);
                }
            }
            group.unpack(&intrinsic, &mut out);
        }
        out
    }

    /// The branch metric of some samples. `path` is the bits of a state, and then one for each sample.
    fn metric(&self, samples: &[i8], path: usize) -> u32 {
        let term = |(age, sample): (usize, &i8)| {
            let level =
                self.levels[usize::from(self.level_of[(path >> age) % self.level_of.len()])];
            let root =
                (f64::from(sample.abs_diff(level)) * 128. * self.gain.to_num::<f64>()).round();
            ((root * root / 32768.).round() as u32).min(self.clip.into())
        };
        samples.iter().rev().enumerate().map(term).sum()
    }

    fn start_cost(&self, state: usize) -> u32 {
        if state == 0 { 0 } else { self.unknown_start_cost.into() }
    }

    fn prior(&self, frame: usize, section: usize, value: usize) -> u32 {
        (self.priors[frame][(section << self.bits) + value] as u8).into()
    }

    /// The value that the Viterbi detector gave a cost of zero, for each symbol.
    fn decisions(&self, got: &[u8]) -> Outcome<Vec<usize>> {
        let decision = |costs: &[u8]| {
            let values: Vec<_> = (0..costs.len()).filter(|&value| costs[value] == 0).collect();
            expect_equal("the number of values decided for a symbol", values.len(), 1)?;
            Ok(values[0])
        };
        got.chunks(1 << self.bits).map(decision).collect()
    }

    fn compare_with_enumeration(&self, frame: usize, got: &[u8]) -> Outcome {
        let len = self.bits * self.sections;
        let order = 1 << self.bits;
        let value =
            |path: usize, section: usize| (path >> (len - (section + 1) * self.bits)) % order;
        let cost = |path: usize| {
            let priors = (0..self.sections).map(|j| self.prior(frame, j, value(path, j)));
            self.start_cost(path >> len)
                + self.metric(&self.samples[frame], path)
                + priors.sum::<u32>()
        };
        let costs: Vec<u32> = (0..self.states() << len).map(cost).collect();
        let least_where = |holds: &dyn Fn(usize) -> bool| {
            (0..costs.len())
                .filter(|&path| holds(path))
                .map(|path| costs[path])
                .fold(u32::MAX, u32::min)
        };
        if let Search::Viterbi = self.search {
            // Among paths of equal cost, any will do.
            let decided = self.decisions(got)?;
            let found =
                least_where(&|path| (0..self.sections).all(|j| value(path, j) == decided[j]));
            return expect_equal("the path's cost", found, least_where(&|_| true));
        }
        for (j, got) in got.chunks(order).enumerate() {
            let extrinsic = |x| least_where(&|path| value(path, j) == x) - self.prior(frame, j, x);
            expect_equal(
                "a symbol's costs",
                got,
                &normalised((0..order).map(extrinsic).collect()),
            )?;
        }
        Ok(())
    }

    /// Every branch of a section.
    fn branches(&self, frame: usize, section: usize) -> Vec<Branch> {
        let samples = &self.samples[frame][section * self.bits..][..self.bits];
        let branch = |path: usize| {
            let value = path % (1 << self.bits);
            Branch {
                from: path >> self.bits,
                to: path % self.states(),
                value,
                metric: self.metric(samples, path),
                prior: self.prior(frame, section, value),
            }
        };
        (0..self.states() << self.bits).map(branch).collect()
    }

    fn compare_with_recursions(&self, frame: usize, got: &[u8]) -> Outcome {
        let states = self.states();
        let trellis: Vec<_> = (0..self.sections).map(|j| self.branches(frame, j)).collect();
        let mut alphas =
            vec![(0..states).map(|state| self.start_cost(state) as u8).collect::<Vec<_>>()];
        for (j, branches) in trellis.iter().enumerate() {
            let arrivals = branches.iter().map(|b| (b.to, b.cost_after(&alphas[j])));
            alphas.push(normalised(minima(states, arrivals)));
        }
        if let Search::Viterbi = self.search {
            return expect_survivor(&trellis, &alphas, &self.decisions(got)?);
        }
        let mut beta = vec![0; states];
        for (j, got) in got.chunks(1 << self.bits).enumerate().rev() {
            let onward = |b: &Branch| b.metric + u32::from(beta[b.to]);
            let through =
                trellis[j].iter().map(|b| (b.value, u32::from(alphas[j][b.from]) + onward(b)));
            expect_equal("a symbol's costs", got, &normalised(minima(got.len(), through)))?;
            beta = normalised(minima(
                states,
                trellis[j].iter().map(|b| (b.from, b.prior + onward(b))),
            ));
        }
        Ok(())
    }
}

struct Branch {
    from: usize,
    to: usize,
    value: usize,
    metric: u32,
    prior: u32,
}

impl Branch {
    /// The saturated cost of the best path that ends with this branch.
    fn cost_after(&self, alpha: &[u8]) -> u32 {
        (u32::from(alpha[self.from]) + self.metric + self.prior).min(255)
    }
}

/// The decided values must follow a path whose every branch is a best way into its state, and which
/// ends in a best state. That leaves ties open, of which saturation makes many.
fn expect_survivor(trellis: &[Vec<Branch>], alphas: &[Vec<u8>], decided: &[usize]) -> Outcome {
    let mut reached = vec![true; alphas[0].len()];
    for ((branches, alpha), &value) in trellis.iter().zip(alphas).zip(decided) {
        let best = minima(alpha.len(), branches.iter().map(|b| (b.to, b.cost_after(alpha))));
        let mut next = vec![false; alpha.len()];
        for branch in branches.iter().filter(|b| b.value == value && reached[b.from]) {
            next[branch.to] |= branch.cost_after(alpha) == best[branch.to];
        }
        reached = next;
    }
    let ends_best =
        reached.iter().zip(&alphas[trellis.len()]).any(|(&end, &cost)| end && cost == 0);
    expect_equal("whether the path is a best survivor", ends_best, true)
}

/// For each of `count` indices the least of its costs, saturated at 255.
fn minima(count: usize, costs: impl Iterator<Item = (usize, u32)>) -> Vec<u32> {
    let mut least = vec![255; count];
    costs.for_each(|(index, cost)| least[index] = cost.min(least[index]));
    least
}

/// With the least cost made zero.
fn normalised(costs: Vec<u32>) -> Vec<u8> {
    let least = costs.iter().copied().fold(u32::MAX, u32::min);
    costs.iter().map(|cost| (cost - least) as u8).collect()
}
