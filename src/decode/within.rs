//! The 8-bit layered decoder of a quasi-cyclic code, within a frame.

use crate::exchange::{Decode, Plane, RingBeliefs, RingStore};
use lanefec_kernels::Backend;
use lanefec_kernels::ldpc::Rule;
use lanefec_kernels::ldpc::within::{self, Edge, Layers};

pub(crate) struct WithinFrame {
    backend: Backend,
    rule: Rule,
    degrees: Vec<u8>,
    edges: Vec<Edge>,
    /// The bytes of one edge's messages.
    edge_len: usize,
    check_to_bit: Plane,
    /// The last column of a staircase. The first layer meets it, but not with its first check; a bit
    /// that is surely zero stands in for the missing one.
    gap: Option<usize>,
}

impl WithinFrame {
    pub fn new(backend: Backend, rule: Rule, store: &RingStore) -> Self {
        let (code, mut standing, mut edges) = (&store.code, store.rest.clone(), Vec::new());
        let turn =
            |shift: usize, from: usize| ((shift + code.z - from) % code.z * store.frames) as u32;
        for layer in &code.layers {
            for (index, block) in layer.iter().enumerate() {
                let twin = layer[..index].last().filter(|before| before.column == block.column);
                edges.push(Edge {
                    column: block.column as u32,
                    turn: turn(block.shift, standing[block.column]),
                    turn_at_rest: turn(block.shift, store.rest[block.column]),
                    turn_after_twin: twin.map(|twin| turn(block.shift, twin.shift)),
                });
            }
            layer.iter().for_each(|block| standing[block.column] = block.shift);
        }
        let vectors = (code.z * store.frames).div_ceil(backend.width());
        Self {
            backend,
            rule,
            degrees: code
                .layers
                .iter()
                .map(|layer| layer.len() as u8)
                .filter(|&degree| degree > 0)
                .collect(),
            edge_len: vectors * backend.width(),
            check_to_bit: Plane::new(backend, vectors * edges.len()),
            edges,
            gap: code.staircase.then(|| code.columns - 1),
        }
    }

    pub fn sweep(&mut self, fresh: u64, store: &mut RingStore) {
        let [first, others] = split(&self.degrees, &self.edges, self.gap.is_some());
        let (early, late) = self.check_to_bit.split_at_mut(first.edges.len() * self.edge_len);
        if let Some(column) = self.gap {
            let kept = store.replace(column, store.code.z - 1, i8::MAX);
            within::layered(self.backend, first, self.rule, fresh, store.rings(), early);
            // The layer has turned that place to the front.
            store.replace(column, 0, kept);
        }
        within::layered(self.backend, others, self.rule, fresh, store.rings(), late);
    }

    /// Those of the frames whose hard decisions are a codeword, with no bit left undecided.
    pub fn codewords(&self, mut alive: u64, store: &mut RingStore) -> u64 {
        let [first, others] = split(&self.degrees, &self.edges, self.gap.is_some());
        if let Some(column) = self.gap {
            let kept = store.replace(column, store.code.z - 1, i8::MAX);
            alive = within::survivors(self.backend, first, store.rings(), alive);
            store.replace(column, store.code.z - 1, kept);
        }
        match within::survivors(self.backend, others, store.rings(), alive) {
            0 => 0,
            alive => within::decided(self.backend, store.rings(), alive),
        }
    }
}

/// The first layer if it is `apart`, and the others.
fn split<'a>(degrees: &'a [u8], edges: &'a [Edge], apart: bool) -> [Layers<'a>; 2] {
    let degrees = degrees.split_at(apart.into());
    let edges = edges.split_at(degrees.0.first().map_or(0, |&degree| degree.into()));
    [Layers { degrees: degrees.0, edges: edges.0 }, Layers { degrees: degrees.1, edges: edges.1 }]
}

impl Decode<RingBeliefs> for WithinFrame {
    fn iterate(&mut self, fresh: u64, beliefs: &mut RingBeliefs) {
        self.sweep(fresh, &mut beliefs.store);
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut RingBeliefs) -> u64 {
        let codewords = self.codewords(candidates, &mut beliefs.store);
        beliefs.consistent(codewords)
    }
}
