//! Progressive edge growth, after Hu, Eleftheriou and Arnold, "Regular and Irregular Progressive
//! Edge-Growth Tanner Graphs".
//!
//! Each new edge goes to a check as far as possible from its bit. With the check degree fixed, the
//! last edges have little choice, so swaps then raise the girth for as long as they can. Short
//! codes are grown many times, and the best is kept.

use super::edge_swap::{PATIENCE, Shape, Wiring};
use crate::random::Random;

/// The checks that one search may reach; in a long code, any other is far enough.
const HORIZON: usize = 1024;
/// The checks that all searches together may reach before no new attempt is started.
const BUDGET: u64 = 10_000_000;
/// Swaps tried for one edge before a larger girth is given up.
const TRIES: usize = 1000;

pub(super) fn search(shape: Shape, random: &mut Random) -> Option<Wiring> {
    let mut best = None;
    let mut girth = 4;
    let mut work = 0;
    while work < BUDGET {
        let mut wiring = grow(shape, random);
        if wiring.raise_girth_freely(6, PATIENCE, random).is_none() {
            break;
        }
        let mut reached = 6;
        // With one check a bit there are no cycles, and every girth would be reached.
        while shape.bit_degree > 1
            && wiring.work < BUDGET
            && wiring.raise_girth_freely(reached + 2, TRIES, random).is_some()
        {
            reached += 2;
        }
        work += wiring.work + (shape.edges() * shape.checks().min(HORIZON)) as u64;
        if reached > girth {
            best = Some(wiring);
            girth = reached;
        }
    }
    best
}

fn grow(shape: Shape, random: &mut Random) -> Wiring {
    let mut growth = Growth {
        shape,
        bits_of: vec![Vec::new(); shape.checks()],
        sockets: Vec::new(),
        by_degree: vec![Vec::new(); shape.check_degree + 1],
        reached: vec![(usize::MAX, 0); shape.checks()],
    };
    growth.by_degree[0] = (0..shape.checks()).collect();
    for edge in 0..shape.edges() {
        growth.explore(edge);
        growth.connect(edge, random);
    }
    // Neighbouring bits were grown together, but should share no more than chance has it.
    let mut bits: Vec<&[usize]> = growth.sockets.chunks(shape.bit_degree).collect();
    random.shuffle(&mut bits);
    Wiring::new(shape, bits.concat())
}

struct Growth {
    shape: Shape,
    bits_of: Vec<Vec<usize>>,
    /// The socket of each edge so far.
    sockets: Vec<usize>,
    /// The checks that have each degree so far.
    by_degree: Vec<Vec<usize>>,
    /// For each check, the last edge whose search reached it, and at what distance.
    reached: Vec<(usize, usize)>,
}

impl Growth {
    /// Finds the distance from the edge's bit to the checks near it.
    fn explore(&mut self, edge: usize) {
        let Shape { bit_degree, check_degree, .. } = self.shape;
        let mut queue = Vec::new();
        let mut next = 0;
        let (mut bits, mut distance): (&[usize], _) = (&[edge / bit_degree], 0);
        loop {
            for &bit in bits {
                for socket in &self.sockets[bit * bit_degree..edge.min((bit + 1) * bit_degree)] {
                    let check = socket / check_degree;
                    if self.reached[check].0 != edge {
                        self.reached[check] = (edge, distance);
                        queue.push(check);
                    }
                }
            }
            let Some(&check) = queue.get(next).filter(|_| queue.len() < HORIZON) else { return };
            bits = &self.bits_of[check];
            distance = self.reached[check].1 + 1;
            next += 1;
        }
    }

    /// Plugs the edge into the farthest check with room, and of those one of least degree.
    fn connect(&mut self, edge: usize, random: &mut Random) {
        let mut best = (0, 0);
        let mut farthest = None;
        'search: for (degree, checks) in
            self.by_degree[..self.shape.check_degree].iter().enumerate()
        {
            let start = random.below(checks.len());
            for index in (start..checks.len()).chain(0..start) {
                let (seen, distance) = self.reached[checks[index]];
                if seen != edge {
                    best = (degree, index);
                    break 'search;
                }
                if Some(distance) > farthest {
                    best = (degree, index);
                    farthest = Some(distance);
                }
            }
        }
        let (degree, index) = best;
        let check = self.by_degree[degree].swap_remove(index);
        self.by_degree[degree + 1].push(check);
        self.bits_of[check].push(edge / self.shape.bit_degree);
        self.sockets.push(check * self.shape.check_degree + degree);
    }
}
