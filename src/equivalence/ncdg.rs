//! The case for the kernel of non-coherent decoding on graphs (NCDG), list entry by list entry.
//!
//! The twin here works on one frame with lists that grow, and forms every message from scratch. The
//! kernel has lists of fixed length with marks for empty entries, and shares work between messages.

use super::frames::{Frames, Group, draw_frames, draw_set};
use super::tikhonov::saturate;
use super::{Answer, Draw, Outcome, expect_equal, expect_near, meets_reference};
use crate::code::Code;
use crate::math::ln_i0;
use bytemuck::cast_slice_mut;
use lanefec_kernels::formats::{Lsb, Q15};
use lanefec_kernels::ncdg::{self, BitEdges, EMPTY, Iteration, MAX_LIST, Settings, Tuning};
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_WIDTH, NAT};
use num_complex::Complex;

type Sum = Complex<i32>;
/// The partial sums that go with a zero bit, and those that go with a one.
type Message = [Vec<Sum>; 2];

struct Problem {
    code: Code,
    settings: Settings,
    /// The symbol that carries each bit; none if a pilot took its position.
    symbols: Vec<Option<u32>>,
    re: Frames,
    im: Frames,
    fresh: u64,
    lanes: Vec<Lane>,
}

struct Lane {
    pilots: Sum,
    gain: i32,
    /// The bit-to-check message on each edge, before the iteration.
    messages: Vec<Message>,
}

/// After an iteration from any state, every list of every lane equals the twin's, in order. The LLRs are
/// the paper's (8) or (9) of the twin's lists, in `f64`.
pub(super) fn lists(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    // The graphs are so small that many have no cycle and drop no sum, so there are several.
    const GRAPHS: usize = 4;
    let mut bytes = Vec::new();
    for _ in 0..GRAPHS {
        let problem = Problem::draw(draw);
        let (stored, llrs) = problem.run(backend);
        for frame in (0..MAX_WIDTH).filter(|_| meets_reference(backend)) {
            let twin = Twin { problem: &problem, frame, lane: &problem.lanes[frame] };
            twin.compare(&stored[frame], &llrs[frame])?;
        }
        bytes.extend(Answer::of(&stored).bytes);
        bytes.extend(Answer::of(&llrs).bytes);
    }
    Ok(bytes.into())
}

/// Any lists, of sums that are small, or of any size, or at the limits.
fn draw_messages(draw: &mut Draw, edges: usize, list_len: usize) -> Vec<Message> {
    let largest = draw.pick(&[3, 200, 200, 32767]);
    let mut list = || {
        let len = draw.size(1..=2 * list_len).min(list_len);
        let mut part =
            || draw.int(-largest - largest / 2..=largest + largest / 2).clamp(-32767, 32767);
        (0..len).map(|_| Sum::new(part(), part())).collect()
    };
    (0..edges).map(|_| [list(), list()]).collect()
}

/// A message as the kernel stores it: both lists, entry by entry.
fn serialise(message: &Message, list_len: usize) -> impl Iterator<Item = i32> {
    let entry = |sum: Option<&Sum>| sum.map_or(EMPTY, |sum| sum.re & 0xffff | sum.im << 16);
    message.iter().flat_map(move |list| (0..list_len).map(move |index| entry(list.get(index))))
}

/// The inverse of [`serialise`].
fn parse(stored: &[i32]) -> Message {
    let (zero, one) = stored.split_at(stored.len() / 2);
    [zero, one].map(|list| {
        let filled = list.iter().filter(|&&entry| entry != EMPTY);
        filled.map(|entry| Sum::new(entry << 16 >> 16, entry >> 16)).collect()
    })
}

/// Lays frames side by side, 16 at a time.
fn interleave(frames: &[Vec<i32>]) -> Vec<i32> {
    let rows = frames.chunks(16).flat_map(|group| (0..group[0].len()).map(move |row| (group, row)));
    rows.flat_map(|(group, row)| group.iter().map(move |frame| frame[row])).collect()
}

/// The inverse of [`interleave`].
fn deinterleave(values: &[i32], frames: &mut [Vec<i32>]) {
    for (lane, frame) in frames.iter_mut().enumerate() {
        let first = lane / 16 * 16 * frame.len() + lane % 16;
        frame.iter_mut().enumerate().for_each(|(row, value)| *value = values[first + 16 * row]);
    }
}

impl Problem {
    fn draw(draw: &mut Draw) -> Self {
        let sum = draw.flag();
        let list_len = draw.pick(&[1, 2, 2, 3, 3, 4, 5, MAX_LIST]);
        // The twin's work grows with the cube of the lists' length.
        let code = draw.code_up_to(if list_len == MAX_LIST { 3 } else { 8 });
        let settings = Settings {
            list_len,
            limit: Lsb::from_bits(draw.pick(&[128, 512, 32767])),
            slope: draw.pick(&[Q15::MAX, Q15::from_num(13. / 16.), Q15::from_num(0.3)]),
            sum,
        };
        let symbols = (0..code.n() as u32).map(|bit| (draw.byte() < 224).then_some(bit)).collect();
        let mut samples = [(); 2].map(|()| draw_frames(draw, code.n()));
        samples.iter_mut().flatten().flatten().for_each(|part| *part = (*part).max(-127));
        let [re, im] = samples;
        let fresh = draw_set(draw) & draw_set(draw);
        let lane = |_| {
            let pilots = draw.pick(&[0, 100, 2100]);
            Lane {
                pilots: Sum::new(draw.int(-pilots..=pilots), draw.int(-pilots..=pilots)),
                gain: draw.int(2048..=32767) >> draw.int(0..=3),
                messages: draw_messages(draw, code.edges(), list_len),
            }
        };
        let lanes = (0..MAX_WIDTH).map(lane).collect();
        Self { code, settings, symbols, re, im, fresh, lanes }
    }

    /// In LSBs. The largest term is only rounded. A sum also has the error of the Bessel terms.
    fn tolerance(&self) -> f64 {
        match self.settings.sum {
            true => 0.8,
            false => 0.6,
        }
    }

    /// Each frame's stored messages and LLRs after an iteration.
    fn run(&self, backend: Backend) -> (Vec<Vec<i32>>, Frames) {
        let graph = self.code.graph();
        let (starts, edges) = graph.edges_by_bit();
        let list_len = self.settings.list_len;
        let store =
            |lane: &Lane| lane.messages.iter().flat_map(|m| serialise(m, list_len)).collect();
        let mut stored: Vec<Vec<i32>> = self.lanes.iter().map(store).collect();
        let mut llrs = self.re.clone();
        for group in Group::all(backend) {
            let mut tuning = Tuning::default();
            for (index, frame) in group.lanes_and_frames() {
                let Lane { pilots, gain, .. } = self.lanes[frame];
                tuning.pilots[0].set(index, Lsb::from_num(pilots.re));
                tuning.pilots[1].set(index, Lsb::from_num(pilots.im));
                tuning.gain.set(index, Q15::from_bits(gain as i16));
            }
            let frames = &mut stored[group.first..][..group.width];
            let mut messages = interleave(frames);
            let mut scratch =
                vec![85i32; self.settings.scratch_rows(self.code.n()) * group.width / 4];
            let mut posterior = group.pack(&llrs);
            let iteration = Iteration {
                checks: graph.for_kernels(),
                bits: BitEdges { starts: &starts, edges: &edges, symbols: &self.symbols },
                settings: self.settings,
                tuning: &tuning,
                fresh: group.lanes(self.fresh),
                samples: [&group.pack(&self.re), &group.pack(&self.im)],
                messages: cast_slice_mut(&mut messages),
                scratch: cast_slice_mut(&mut scratch),
                posterior: &mut posterior,
            };
            ncdg::iterate(backend, iteration);
            deinterleave(&messages, frames);
            group.unpack(&posterior, &mut llrs);
        }
        (stored, llrs)
    }
}

fn add(a: Sum, b: Sum) -> Sum {
    Sum::new(saturate(a.re + b.re), saturate(a.im + b.im))
}

/// By way of `f32`, as in the kernel.
fn modulus(z: Sum) -> f32 {
    Complex::new(z.re as f32, z.im as f32).norm_sqr().sqrt()
}

/// A sum that has saturated gives way to the mark of an empty entry.
fn as_stored(mut message: Message) -> Message {
    let marks = message.iter_mut().flatten().filter(|sum| **sum == Sum::new(i16::MIN.into(), 0));
    marks.for_each(|sum| sum.re += 1);
    message
}

struct Twin<'a> {
    problem: &'a Problem,
    frame: usize,
    lane: &'a Lane,
}

impl Twin<'_> {
    fn compare(&self, stored: &[i32], llrs: &[i8]) -> Outcome {
        let to_bits = self.update_checks();
        let messages = stored.chunks(2 * self.problem.settings.list_len);
        let bits = self.problem.code.graph().checks().flatten();
        for (edge, (got, &bit)) in messages.zip(bits).enumerate() {
            let want = as_stored(self.at_bit(bit as usize, &to_bits, Some(edge)));
            expect_equal("a bit's message", &parse(got), &want)?;
        }
        for (bit, &got) in llrs.iter().enumerate() {
            expect_near("an LLR", got.into(), self.llr(bit, &to_bits), self.problem.tolerance())?;
        }
        Ok(())
    }

    /// The check-to-bit messages. In a new frame the bits have heard only `{0}` from the checks.
    fn update_checks(&self) -> Vec<Message> {
        let graph = self.problem.code.graph();
        let mut to_checks = self.lane.messages.clone();
        if self.problem.fresh >> self.frame & 1 == 1 {
            let silence = vec![[vec![Sum::new(0, 0)], vec![Sum::new(0, 0)]]; to_checks.len()];
            for (edge, &bit) in graph.checks().flatten().enumerate() {
                to_checks[edge] = self.at_bit(bit as usize, &silence, Some(edge));
            }
        }
        let mut to_bits = Vec::new();
        for check in graph.checks() {
            let inputs = &to_checks[to_bits.len()..][..check.len()];
            to_bits.extend((0..check.len()).map(|target| self.at_check(inputs, target)));
        }
        to_bits
    }

    /// Combines a bit's sample with the messages on its edges, but for one edge if that is given.
    fn at_bit(&self, bit: usize, messages: &[Message], except: Option<usize>) -> Message {
        let Problem { symbols, re, im, code, .. } = self.problem;
        let sample = symbols[bit].map_or(Sum::new(0, 0), |symbol| {
            Sum::new(re[self.frame][symbol as usize].into(), im[self.frame][symbol as usize].into())
        });
        let mut lists = [vec![sample], vec![-sample]];
        for (edge, &other) in code.graph().checks().flatten().enumerate() {
            if other as usize == bit && Some(edge) != except {
                lists =
                    [0, 1].map(|value| self.best_sums(&[(&lists[value], &messages[edge][value])]));
            }
        }
        lists
    }

    fn at_check(&self, inputs: &[Message], target: usize) -> Message {
        let mut lists = [vec![Sum::new(0, 0)], Vec::new()];
        for [zero, one] in inputs[..target].iter().chain(&inputs[target + 1..]) {
            let [even, odd] = &lists;
            lists = [
                self.best_sums(&[(even, zero), (odd, one)]),
                self.best_sums(&[(even, one), (odd, zero)]),
            ];
        }
        as_stored(self.normalised(lists))
    }

    /// `|a + b + pilots|^2`, without the bits in which the kernel notes where the two came from.
    fn rank(&self, a: Sum, b: Sum) -> i64 {
        let z = add(add(a, self.lane.pilots), b);
        (i64::from(z.re).pow(2) + i64::from(z.im).pow(2))
            / (4 * self.problem.settings.room().pow(2) as i64)
    }

    /// The best sums of an entry from each list of a pair, by falling rank; of equals, the last first.
    fn best_sums(&self, pairs: &[(&Vec<Sum>, &Vec<Sum>)]) -> Vec<Sum> {
        let mut sums = Vec::new();
        for (own, other) in pairs {
            for &a in *own {
                sums.extend(other.iter().map(|&b| (self.rank(a, b), add(a, b))));
            }
        }
        sums.sort_by_key(|&(rank, _)| rank);
        sums.iter().rev().take(self.problem.settings.list_len).map(|&(_, sum)| sum).collect()
    }

    /// Scales the largest sum down to the limit, and the others' gaps to it by the slope.
    fn normalised(&self, mut lists: Message) -> Message {
        let Settings { limit, slope, .. } = self.problem.settings;
        let top = lists.iter().flatten().map(|&sum| modulus(sum)).fold(0., f32::max);
        for sum in lists.iter_mut().flatten() {
            let size = modulus(*sum);
            let length = (top.min(limit.into()) - (top - size) * f32::from(slope)).max(0.);
            let scaled =
                |part: i32| (part as f32 * (length / size.max(1.))).round_ties_even() as i32;
            *sum = Sum::new(scaled(sum.re), scaled(sum.im));
        }
        lists
    }

    /// In LSBs.
    fn llr(&self, bit: usize, messages: &[Message]) -> f64 {
        let nats = |&sum: &Sum| {
            let size = f64::from(modulus(add(sum, self.lane.pilots)));
            8. * size * f64::from(self.lane.gain) / 32768. / f64::from(NAT)
        };
        let log_likelihood = |list: Vec<Sum>| {
            let top = list.iter().map(nats).fold(-1000., f64::max);
            if !self.problem.settings.sum || list.is_empty() {
                return top;
            }
            top + list.iter().map(|sum| (ln_i0(nats(sum)) - top).exp()).sum::<f64>().ln()
        };
        let [zero, one] = self.at_bit(bit, messages, None).map(log_likelihood);
        ((zero - one) * f64::from(LSB_PER_NAT)).clamp(-127., 127.)
    }
}
