//! A regular graph under construction, and the edge swaps that rid it of short cycles.

use super::Graph;
use crate::error::Result;
use crate::random::Random;

/// Swaps tried for one edge on a 4-cycle before the parameters are judged too tight.
pub(super) const PATIENCE: usize = 20_000;

/// The sizes of a code whose bits all have one degree and whose checks all have another.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub n: usize,
    pub bit_degree: usize,
    pub check_degree: usize,
}

impl Shape {
    pub fn edges(self) -> usize {
        self.n * self.bit_degree
    }

    pub fn checks(self) -> usize {
        self.edges() / self.check_degree
    }
}

/// A regular Tanner graph as a permutation of edges into sockets. Bit `b` owns the edges from
/// `b * bit_degree` on, and check `c` the sockets from `c * check_degree` on. Each edge is plugged
/// into one socket.
#[derive(Clone)]
pub(super) struct Wiring {
    shape: Shape,
    socket_of: Vec<usize>,
    edge_in: Vec<usize>,
    /// For each check, the number of the last search that reached it.
    reached: Vec<u64>,
    searches: u64,
    /// The checks that all searches have reached, as a measure of the work done.
    pub work: u64,
}

impl Wiring {
    pub fn new(shape: Shape, socket_of: Vec<usize>) -> Self {
        let mut edge_in = vec![0; socket_of.len()];
        for (edge, &socket) in socket_of.iter().enumerate() {
            edge_in[socket] = edge;
        }
        Self { shape, socket_of, edge_in, reached: vec![0; shape.checks()], searches: 0, work: 0 }
    }

    /// Swaps each edge that lies on a cycle shorter than `girth` with a `partner`, giving up after
    /// `patience` tries on one edge. One pass is enough, because a swap is kept only if it leaves
    /// both its edges clean.
    pub fn raise_girth(
        &mut self,
        girth: usize,
        edges: impl Iterator<Item = usize>,
        patience: usize,
        mut partner: impl FnMut(usize) -> usize,
    ) -> Option<()> {
        for edge in edges {
            if self.on_cycle_below(edge, girth) {
                (0..patience).find(|_| self.try_swap(edge, partner(edge), girth))?;
            }
        }
        Some(())
    }

    /// Raises the girth by swaps of every edge, with any other as its partner.
    pub fn raise_girth_freely(
        &mut self,
        girth: usize,
        patience: usize,
        random: &mut Random,
    ) -> Option<()> {
        let edges = self.shape.edges();
        self.raise_girth(girth, 0..edges, patience, |_| random.below(edges))
    }

    fn try_swap(&mut self, a: usize, b: usize, girth: usize) -> bool {
        self.swap(a, b);
        let clean = !self.on_cycle_below(a, girth) && !self.on_cycle_below(b, girth);
        if !clean {
            self.swap(a, b);
        }
        clean
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.edge_in.swap(self.socket_of[a], self.socket_of[b]);
        self.socket_of.swap(a, b);
    }

    /// Searches outward from the edge's check for the other checks of its bit.
    fn on_cycle_below(&mut self, edge: usize, girth: usize) -> bool {
        let Shape { bit_degree, check_degree, .. } = self.shape;
        let mut level = vec![self.socket_of[edge]];
        self.searches += 1;
        self.reached[level[0] / check_degree] = self.searches;
        for _ in (4..girth).step_by(2) {
            let mut next = Vec::new();
            let onward = level.iter().flat_map(|&socket| siblings(socket, check_degree));
            for out in onward.flat_map(|socket| siblings(self.edge_in[socket], bit_degree)) {
                let socket = self.socket_of[out];
                if std::mem::replace(&mut self.reached[socket / check_degree], self.searches)
                    != self.searches
                {
                    next.push(socket);
                }
            }
            self.work += next.len() as u64;
            level = next;
        }
        siblings(edge, bit_degree)
            .any(|other| self.reached[self.socket_of[other] / check_degree] == self.searches)
    }

    pub fn graph(&self) -> Result<Graph> {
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
