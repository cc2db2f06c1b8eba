//! J-NCDG of Scherb and Kammeyer, "Non-Coherent LDPC Decoding on Graphs", on the flooding schedule.
//!
//! A message is two lists, for bit 0 and bit 1, of partial sums of `+-r`. Against the paper: bit 0
//! goes with `+r`, check messages start as `{0}`, a check forms both new lists from the old pair,
//! and clipped messages are shrunk, without which they grow for ever on a graph with cycles.

use super::labels::log_sum;
use crate::exchange::{
    Decode, Detect, ExactBeliefs, LaneSlot, NcdgNormalisation, Normalised, Observation,
};
use crate::math::ln_i0;
use crate::modem::Link;
use num_complex::Complex64;

type Lists = [Vec<Complex64>; 2];

pub(crate) struct Ncdg {
    link: Link,
    /// Whether an LLR is (8), and not (9).
    sum: bool,
    frame: Normalised,
    /// The sample of each bit; zero if it is punctured.
    samples: Vec<Complex64>,
    /// Where each bit's part of `bit_edges` starts.
    bit_starts: Vec<u32>,
    bit_edges: Vec<u32>,
    to_check: Vec<Lists>,
    to_bit: Vec<Lists>,
    combiner: Combiner,
}

/// A pair of lists that messages are combined into.
struct Combiner {
    /// Absent if lists are neither clipped nor shrunk.
    list_len: Option<usize>,
    /// The sum of the pilots. It enters rankings and decisions, but never a message.
    pilots: Complex64,
    lists: Lists,
    next: Lists,
}

impl Combiner {
    fn start(&mut self, zero: Complex64, one: Option<Complex64>) {
        self.lists.iter_mut().for_each(Vec::clear);
        self.lists[0].push(zero);
        self.lists[1].extend(one);
    }

    /// Combines the lists with one more message. `join` gives the value that a list's value and the
    /// message's lead to, if they go together.
    fn absorb(&mut self, message: &Lists, join: fn(usize, usize) -> Option<usize>) {
        self.next.iter_mut().for_each(Vec::clear);
        for (own, other) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            if let Some(value) = join(own, other) {
                self.next[value].extend(
                    self.lists[own].iter().flat_map(|a| message[other].iter().map(move |b| a + b)),
                );
            }
        }
        for list in &mut self.next {
            if let Some(len) = self.list_len.filter(|&len| len < list.len()) {
                let rank = |z: &Complex64| (z + self.pilots).norm_sqr();
                list.select_nth_unstable_by(len, |a, b| rank(b).total_cmp(&rank(a)));
                list.truncate(len);
            }
        }
        std::mem::swap(&mut self.lists, &mut self.next);
    }

    /// The update of a bit node with this sample.
    fn bit<'a>(&mut self, sample: Complex64, messages: impl Iterator<Item = &'a Lists>) -> &Lists {
        self.start(sample, Some(-sample));
        messages
            .for_each(|message| self.absorb(message, |own, other| (own == other).then_some(own)));
        &self.lists
    }

    fn check<'a>(
        &mut self,
        messages: impl Iterator<Item = &'a Lists>,
        normalisation: NcdgNormalisation,
    ) -> &Lists {
        self.start(Complex64::ZERO, None);
        messages.for_each(|message| self.absorb(message, |own, other| Some(own ^ other)));
        if self.list_len.is_some() {
            let top = self.lists.iter().flatten().map(|z| z.norm()).fold(0., f64::max);
            for z in self.lists.iter_mut().flatten().filter(|z| **z != Complex64::ZERO) {
                let size = z.norm();
                *z *= (top.min(normalisation.limit) - normalisation.slope * (top - size)).max(0.)
                    / size;
            }
        }
        &self.lists
    }
}

impl Ncdg {
    pub fn new(link: &Link, list_len: Option<usize>, sum: bool) -> Self {
        let graph = link.code().graph();
        let len = list_len.unwrap_or(1);
        let lists = |capacity: usize| [(); 2].map(|()| Vec::with_capacity(capacity));
        let messages = || (0..graph.edge_count()).map(|_| lists(len)).collect();
        let (bit_starts, bit_edges) = graph.edges_by_bit();
        Self {
            link: link.clone(),
            sum,
            frame: Normalised::new(link),
            samples: vec![Complex64::ZERO; graph.bit_count()],
            bit_starts,
            bit_edges,
            to_check: messages(),
            to_bit: messages(),
            combiner: Combiner {
                list_len,
                pilots: Complex64::ZERO,
                lists: lists(2 * len * len),
                next: lists(2 * len * len),
            },
        }
    }

    fn edges_of(starts: &[u32], edges: &[u32], bit: usize) -> impl Iterator<Item = usize> + Clone {
        edges[starts[bit] as usize..starts[bit + 1] as usize].iter().map(|&edge| edge as usize)
    }

    fn llr(&self, lists: &Lists) -> f64 {
        let [zero, one] = lists.each_ref().map(|list| {
            let sizes = list
                .iter()
                .map(|z| (z + self.combiner.pilots).norm() / self.frame.conditions.noise);
            if self.sum {
                sizes.map(ln_i0).fold(f64::MIN, log_sum)
            } else {
                sizes.fold(f64::MIN, f64::max)
            }
        });
        zero - one
    }
}

fn copy(from: &Lists, to: &mut Lists) {
    to.iter_mut().zip(from).for_each(|(to, from)| to.clone_from(from));
}

impl Detect<ExactBeliefs> for Ncdg {
    fn admit(&mut self, _: LaneSlot, frame: Observation, _: &mut ExactBeliefs) -> f32 {
        self.frame.load(frame);
        self.combiner.pilots = Complex64::ZERO;
        for (place, &sample) in self.link.symbol_map().data_indices.iter().zip(&self.frame.samples)
        {
            match place {
                Some(bit) => self.samples[*bit as usize] = sample,
                None => self.combiner.pilots += sample,
            }
        }
        self.combiner.start(Complex64::ZERO, Some(Complex64::ZERO));
        self.to_bit.iter_mut().for_each(|message| copy(&self.combiner.lists, message));
        1.
    }

    fn detect(&mut self, _fresh: u64, _: &mut ExactBeliefs) {}
}

impl Decode<ExactBeliefs> for Ncdg {
    fn iterate(&mut self, _fresh: u64, beliefs: &mut ExactBeliefs) {
        for (bit, &sample) in self.samples.iter().enumerate() {
            let edges = Self::edges_of(&self.bit_starts, &self.bit_edges, bit);
            for target in edges.clone() {
                let others =
                    edges.clone().filter(|&edge| edge != target).map(|edge| &self.to_bit[edge]);
                copy(self.combiner.bit(sample, others), &mut self.to_check[target]);
            }
        }
        let graph = self.link.code().graph();
        let mut edges = 0..0;
        let normalisation = NcdgNormalisation::for_graph(graph);
        for check in graph.checks() {
            edges = edges.end..edges.end + check.len();
            for target in edges.clone() {
                let others =
                    edges.clone().filter(|&edge| edge != target).map(|edge| &self.to_check[edge]);
                copy(self.combiner.check(others, normalisation), &mut self.to_bit[target]);
            }
        }
        for (bit, &sample) in self.samples.iter().enumerate() {
            self.combiner.bit(
                sample,
                Self::edges_of(&self.bit_starts, &self.bit_edges, bit)
                    .map(|edge| &self.to_bit[edge]),
            );
            beliefs.posterior[bit] = self.llr(&self.combiner.lists);
        }
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut ExactBeliefs) -> u64 {
        beliefs.codewords(self.link.code(), candidates)
    }
}
