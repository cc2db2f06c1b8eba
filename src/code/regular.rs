//! Random regular codes without 4-cycles.
//!
//! A spec names one matrix for good, so neither the algorithm nor its use of the generator may change.

use super::{Code, Graph, MAX_EDGES, MAX_NODES};
use crate::Result;
use crate::random::Random;
use crate::spec::Spec;

/// Swaps tried for one offending edge before the parameters are judged too tight.
const PATIENCE: usize = 20_000;

/// The sizes of a code whose bits all have one degree and whose checks all have another.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub n: usize,
    pub bit_degree: usize,
    pub check_degree: usize,
    pub seed: u64,
}

impl Shape {
    pub fn parse(spec: &mut Spec) -> Result<Self> {
        let n = spec.required("n", 2..=MAX_NODES)?;
        let bit_degree = spec.required("dv", 1..=32)?;
        let check_degree = spec.required("dc", 2..=256)?;
        let seed = spec.number("seed", 0..=u64::MAX)?.unwrap_or(1);
        if check_degree <= bit_degree {
            return Err(spec.error("dc must exceed dv, or there are as many checks as bits"));
        }
        if n * bit_degree > MAX_EDGES {
            return Err(spec.error(format!("n * dv may be at most {MAX_EDGES}")));
        }
        if n * bit_degree % check_degree != 0 {
            return Err(spec.error("n * dv must be a multiple of dc"));
        }
        Ok(Self { n, bit_degree, check_degree, seed })
    }

    pub fn name(self, family: &str) -> String {
        let Self { n, bit_degree, check_degree, seed } = self;
        format!("{family}:n={n},dv={bit_degree},dc={check_degree},seed={seed}")
    }
}

pub(crate) fn build(mut spec: Spec) -> Result<Code> {
    let shape = Shape::parse(&mut spec)?;
    let too_tight = spec.error("found no such code without 4-cycles; raise n or lower the degrees");
    spec.finish(())?;
    let mut random = Random::new(shape.seed);
    let mut wiring = Wiring::random(shape, &mut random);
    wiring.remove_short_cycles(&mut random).ok_or(too_tight)?;
    Code::new(shape.name("regular"), wiring.graph()?)
}

/// Bit `b` owns the edges from `b * bit_degree` on, and check `c` the sockets from
/// `c * check_degree` on. Each edge is plugged into one socket.
struct Wiring {
    shape: Shape,
    socket_of: Vec<usize>,
    edge_in: Vec<usize>,
}

impl Wiring {
    fn random(shape: Shape, random: &mut Random) -> Self {
        let mut socket_of: Vec<usize> = (0..shape.n * shape.bit_degree).collect();
        random.shuffle(&mut socket_of);
        let mut edge_in = vec![0; socket_of.len()];
        for (edge, &socket) in socket_of.iter().enumerate() {
            edge_in[socket] = edge;
        }
        Self { shape, socket_of, edge_in }
    }

    /// One pass is enough, because a swap is kept only if it leaves both its edges clean.
    fn remove_short_cycles(&mut self, random: &mut Random) -> Option<()> {
        for edge in 0..self.socket_of.len() {
            if self.on_short_cycle(edge) {
                (0..PATIENCE).find(|_| self.try_swap(edge, random.below(self.socket_of.len())))?;
            }
        }
        Some(())
    }

    fn try_swap(&mut self, a: usize, b: usize) -> bool {
        self.swap(a, b);
        let clean = !self.on_short_cycle(a) && !self.on_short_cycle(b);
        if !clean {
            self.swap(a, b);
        }
        clean
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.edge_in.swap(self.socket_of[a], self.socket_of[b]);
        self.socket_of.swap(a, b);
    }

    /// Whether the edge is doubled, or its bit shares a second check with a bit of its check.
    fn on_short_cycle(&self, edge: usize) -> bool {
        let check = |edge: usize| self.socket_of[edge] / self.shape.check_degree;
        let own: Vec<usize> = siblings(edge, self.shape.bit_degree).map(check).collect();
        own.contains(&check(edge))
            || siblings(self.socket_of[edge], self.shape.check_degree)
                .flat_map(|socket| siblings(self.edge_in[socket], self.shape.bit_degree))
                .any(|other| own.contains(&check(other)))
    }

    fn graph(&self) -> Result<Graph> {
        let bits: Vec<usize> =
            self.edge_in.iter().map(|edge| edge / self.shape.bit_degree).collect();
        Graph::new(self.shape.n, &bits.chunks(self.shape.check_degree).collect::<Vec<_>>())
    }
}

/// The other members of the group of `size` consecutive numbers that holds `member`.
fn siblings(member: usize, size: usize) -> impl Iterator<Item = usize> {
    let first = member / size * size;
    (first..first + size).filter(move |&other| other != member)
}
