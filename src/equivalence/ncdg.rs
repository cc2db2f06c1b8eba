//! The case for the kernel of non-coherent decoding on graphs (NCDG), list entry by list entry.
//!
//! The twin here works on one frame with lists that grow, and forms every message from scratch. The
//! kernel has lists of fixed length with marks for empty entries, and shares work between messages.

use super::frames::{Frames, Group, draw_frames, draw_set, from_plane, to_plane};
use super::tikhonov::{mul_q15, saturate};
use super::{Answer, Draw, Outcome, expect_equal, expect_near, meets_reference};
use crate::code::Code;
use crate::math::ln_i0;
use lanefec_kernels::formats::{Lsb, Q15};
use lanefec_kernels::ncdg::{self, BitEdges, Iteration, MAX_LIST, Settings, Tuning};
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_WIDTH, NAT};
use num_complex::Complex;

type Sum = Complex<i32>;
/// The partial sums that go with a zero bit, and those that go with a one.
type Message = [Vec<Sum>; 2];

/// As a real part, marks an empty entry of a stored list.
const EMPTY: i16 = i16::MIN;
/// Where the decision's metrics saturate.
const LARGEST_SIZE: i32 = 4095;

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
    /// The check-to-bit message on each edge, before the iteration.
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

/// A message as the kernel stores it: both lists, entry by entry, the real part first.
fn serialise(message: &Message, list_len: usize) -> impl Iterator<Item = i16> {
    let entry = |sum: Option<&Sum>| sum.map_or([EMPTY, 0], |sum| [sum.re as i16, sum.im as i16]);
    message.iter().flat_map(move |list| (0..list_len).flat_map(move |index| entry(list.get(index))))
}

/// The inverse of [`serialise`].
fn parse(stored: &[i16]) -> Message {
    let (zero, one) = stored.split_at(stored.len() / 2);
    [zero, one].map(|list| {
        let filled = list.chunks(2).filter(|entry| entry[0] != EMPTY);
        filled.map(|entry| Sum::new(entry[0].into(), entry[1].into())).collect()
    })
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

    /// In LSBs. The largest term is only rounded. A sum also has the errors of the Bessel table, and of
    /// one max* for each further entry.
    fn tolerance(&self) -> f64 {
        match self.settings.sum {
            true => 1.4 + 0.3 * (self.settings.list_len - 1) as f64,
            false => 0.6,
        }
    }

    /// Each frame's stored messages and LLRs after an iteration.
    fn run(&self, backend: Backend) -> (Vec<Vec<i16>>, Frames) {
        let graph = self.code.graph();
        let (starts, edges) = graph.edges_by_bit();
        let list_len = self.settings.list_len;
        let store =
            |lane: &Lane| lane.messages.iter().flat_map(|m| serialise(m, list_len)).collect();
        let mut stored: Vec<Vec<i16>> = self.lanes.iter().map(store).collect();
        let mut llrs = self.re.clone();
        for group in Group::all(backend) {
            let mut tuning = Tuning::default();
            for (index, frame) in group.lanes_and_frames() {
                let Lane { pilots, gain, .. } = self.lanes[frame];
                tuning.pilots[0].set(index, Lsb::from_num(pilots.re));
                tuning.pilots[1].set(index, Lsb::from_num(pilots.im));
                tuning.gain.set(index, Q15::from_bits(gain as i16));
            }
            let mut messages = to_plane(backend, &group.pack(&stored));
            let mut posterior = group.pack(&llrs);
            let iteration = Iteration {
                checks: graph.for_kernels(),
                bits: BitEdges { starts: &starts, edges: &edges, symbols: &self.symbols },
                settings: self.settings,
                tuning: &tuning,
                fresh: group.lanes(self.fresh),
                samples: [&group.pack(&self.re), &group.pack(&self.im)],
                messages: &mut messages,
                scratch: &mut vec![85; self.settings.rows(self.code.n()) * group.width],
                posterior: &mut posterior,
            };
            ncdg::iterate(backend, iteration);
            group.unpack(&from_plane(backend, messages), &mut stored);
            group.unpack(&posterior, &mut llrs);
        }
        (stored, llrs)
    }
}

fn add(a: Sum, b: Sum) -> Sum {
    Sum::new(saturate(a.re + b.re), saturate(a.im + b.im))
}

/// Rounded, by way of `f32` as in the kernel.
fn modulus(z: Sum) -> i32 {
    let square = i64::from(z.re).pow(2) + i64::from(z.im).pow(2);
    saturate((square as f32).sqrt().round_ties_even() as i32)
}

/// A real part that has saturated gives way to the mark of an empty entry.
fn as_stored(mut message: Message) -> Message {
    message.iter_mut().flatten().for_each(|sum| sum.re = sum.re.max(i32::from(EMPTY) + 1));
    message
}

struct Twin<'a> {
    problem: &'a Problem,
    frame: usize,
    lane: &'a Lane,
}

impl Twin<'_> {
    fn compare(&self, stored: &[i16], llrs: &[i8]) -> Outcome {
        let want = self.iterate();
        for (got, want) in stored.chunks(4 * self.problem.settings.list_len).zip(&want) {
            expect_equal("a check's message", &parse(got), want)?;
        }
        for (bit, &got) in llrs.iter().enumerate() {
            expect_near("an LLR", got.into(), self.llr(bit, &want), self.problem.tolerance())?;
        }
        Ok(())
    }

    /// The new check-to-bit messages.
    fn iterate(&self) -> Vec<Message> {
        let graph = self.problem.code.graph();
        let mut old = self.lane.messages.clone();
        if self.problem.fresh >> self.frame & 1 == 1 {
            old.fill([vec![Sum::new(0, 0)], vec![Sum::new(0, 0)]]);
        }
        let bits = graph.checks().flatten().enumerate();
        let to_checks: Vec<Message> = bits
            .map(|(edge, &bit)| as_stored(self.at_bit(bit as usize, &old, Some(edge))))
            .collect();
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

    fn rank(&self, sum: Sum) -> i32 {
        modulus(add(sum, self.lane.pilots))
    }

    /// The best sums of an entry from each list of a pair, by falling rank.
    fn best_sums(&self, pairs: &[(&Vec<Sum>, &Vec<Sum>)]) -> Vec<Sum> {
        let mut best: Vec<(i32, Sum)> = Vec::new();
        for (own, other) in pairs {
            for sum in own.iter().flat_map(|&a| other.iter().map(move |&b| add(a, b))) {
                // This decides ties: what is offered, or was pushed out, passes entries of equal rank.
                let mut offer = (self.rank(sum), sum);
                for held in &mut best {
                    if offer.0 > held.0 {
                        std::mem::swap(held, &mut offer);
                    }
                }
                if best.len() < self.problem.settings.list_len {
                    best.push(offer);
                }
            }
        }
        best.into_iter().map(|(_, sum)| sum).collect()
    }

    /// Scales the largest sum down to the limit, and the others' gaps to it by the slope.
    fn normalised(&self, mut lists: Message) -> Message {
        let Settings { limit, slope, .. } = self.problem.settings;
        let top = lists.iter().flatten().map(|&sum| modulus(sum)).fold(0, i32::max);
        for sum in lists.iter_mut().flatten() {
            let size = modulus(*sum);
            let length =
                (top.min(limit.to_num()) - mul_q15(top - size, slope.to_bits().into())).max(0);
            let scaled = |part: i32| {
                let cosine = (part as f32 / size.max(1) as f32 * 32768.).round_ties_even() as i32;
                mul_q15(saturate(cosine), length)
            };
            *sum = Sum::new(scaled(sum.re), scaled(sum.im));
        }
        lists
    }

    /// In LSBs.
    fn llr(&self, bit: usize, messages: &[Message]) -> f64 {
        let lists = self.at_bit(bit, messages, None);
        let top = lists.iter().flatten().map(|&sum| self.rank(sum)).fold(0, i32::max);
        let nats = |size: i32| {
            f64::from(size.min(LARGEST_SIZE) * 8) * f64::from(self.lane.gain)
                / 32768.
                / f64::from(NAT)
        };
        let log_likelihood = |list: Vec<Sum>| {
            let ranks = list.iter().map(|&sum| self.rank(sum));
            if !self.problem.settings.sum {
                return ranks.map(|rank| -nats(top - rank)).fold(-1000., f64::max);
            }
            // The Bessel table ends at 150 nats.
            let shortfall = |z: f64| z.min(150.) - ln_i0(z.min(150.));
            ranks.map(|rank| (-nats(top - rank) - shortfall(nats(rank))).exp()).sum::<f64>().ln()
        };
        let [zero, one] = lists.map(log_likelihood);
        ((zero - one) * f64::from(LSB_PER_NAT)).clamp(-127., 127.)
    }
}
