//! The intra-frame layered decoder of any binary LDPC code, in 8 bits, with a check in each lane.
//!
//! Each edge has a *copy* of its bit's posterior, and the copies of a [layer](super::check_layers) form
//! a plane. They are gathered from the copies that last met the same bits, and the inter-frame kernel
//! updates them in place. So an edge costs one move of a byte, and nothing is scattered.
//!
//! ```text
//! copies   [ the frame's bits | layer 0 | layer 1 | ... ]
//!            bit 7 ------------> edge ---> edge --> ... --.
//!              ^-------------------------------------------'
//! ```

use super::check_layers::{check_order, layers};
use crate::code::{Code, Graph};
use crate::exchange::{Decode, Plane, QcLlrs};
use lanefec_kernels::gather::{self, PIECE, Piece, Single};
use lanefec_kernels::ldpc::CheckNodeRule;
use lanefec_kernels::ldpc::inter_frame::{self, LdpcIteration};
use lanefec_kernels::{Backend, Checks, MAX_WIDTH, Run};
use std::ops::Range;
use std::sync::Arc;

/// The schedule of an iteration, which the threads' decoders share.
pub(crate) struct LayerTables {
    backend: Backend,
    code: Code,
    layers: Vec<Layer>,
    /// The moves of every layer, and then those that bring the posteriors back to the frame's order.
    pieces: Vec<Piece>,
    singles: Vec<Single>,
    /// The bytes of the copies that hold the frame's bits, and of all.
    frame_len: usize,
    len: usize,
    /// 0, 1, 2 and so on: the row of each edge in its layer's plane.
    rows: Vec<u32>,
}

struct Layer {
    /// Its vectors of checks, as the inter-frame kernel counts them.
    run: Run,
    pieces: Range<usize>,
    singles: Range<usize>,
    /// Where its copies are, and its messages.
    bytes: Range<usize>,
}

impl LayerTables {
    /// For a binary code with no bit map.
    pub fn new(backend: Backend, code: &Code) -> Self {
        let graph = code.graph();
        let frame_len = code.n().next_multiple_of(MAX_WIDTH);
        let mut tables = Self {
            backend,
            code: code.clone(),
            layers: Vec::new(),
            pieces: Vec::new(),
            singles: Vec::new(),
            frame_len,
            len: frame_len,
            rows: Vec::new(),
        };
        let mut latest: Vec<u32> = (0..frame_len as u32).collect();
        for checks in layers(graph, &check_order(graph), backend.width()) {
            tables.add_layer(graph, &checks, &mut latest);
        }
        let homes = (0..).step_by(PIECE).zip(latest.as_chunks().0);
        tables.pieces.extend(homes.map(|(to, &from)| Piece { to, from }));
        tables.rows.extend(0..tables.layers.iter().map(|layer| layer.run.edges).max().unwrap_or(0));
        tables
    }

    /// `latest` has the offset of each bit's newest copy. Lanes that have no check work on any bytes,
    /// and nothing reads their results.
    fn add_layer(&mut self, graph: &Graph, checks: &[usize], latest: &mut [u32]) {
        let width = self.backend.width();
        let degree = graph.bits_of(checks[0]).len();
        let (first_piece, first_single, start) = (self.pieces.len(), self.singles.len(), self.len);
        for vector in checks.chunks(width) {
            for edge in 0..degree {
                for (to, checks) in (self.len as u32..).step_by(PIECE).zip(vector.chunks(PIECE)) {
                    let mut from = [0; PIECE];
                    for ((copy, from), &check) in (to..).zip(&mut from).zip(checks) {
                        let bit = graph.bits_of(check)[edge] as usize;
                        *from = std::mem::replace(&mut latest[bit], copy);
                    }
                    self.add_moves(Piece { to, from }, checks.len());
                }
                self.len += width;
            }
        }
        self.layers.push(Layer {
            run: Run { degree: degree as u32, edges: ((self.len - start) / width) as u32 },
            pieces: first_piece..self.pieces.len(),
            singles: first_single..self.singles.len(),
            bytes: start..self.len,
        });
    }

    /// Moves the first `count` bytes of a piece. One by one, each takes half as long again.
    fn add_moves(&mut self, piece: Piece, count: usize) {
        if 3 * count >= 2 * PIECE {
            return self.pieces.push(piece);
        }
        let moves = (piece.to..).zip(piece.from).take(count);
        self.singles.extend(moves.map(|(to, from)| Single { to, from }));
    }
}

pub(crate) struct AlongChecks {
    tables: Arc<LayerTables>,
    rule: CheckNodeRule,
    copies: Plane,
    check_to_bit: Plane,
    scratch: Plane,
}

impl AlongChecks {
    pub fn new(tables: Arc<LayerTables>, rule: CheckNodeRule) -> Self {
        let backend = tables.backend;
        Self {
            rule,
            copies: Plane::new(backend, tables.len.next_power_of_two() / backend.width()),
            check_to_bit: Plane::new(backend, tables.len / backend.width()),
            scratch: Plane::new(backend, tables.code.graph().largest_degrees().check),
            tables,
        }
    }

    /// Runs one iteration on a frame's posteriors. A `fresh` one starts with no messages.
    pub fn sweep(&mut self, fresh: bool, posterior: &mut [i8]) {
        let LayerTables { backend, layers, pieces, singles, frame_len, rows, .. } = &*self.tables;
        self.copies[..posterior.len()].copy_from_slice(posterior);
        for layer @ Layer { run, bytes, .. } in layers {
            let (singles, pieces) =
                (&singles[layer.singles.clone()], &pieces[layer.pieces.clone()]);
            gather::fill(*backend, singles, pieces, &mut self.copies);
            let iteration = LdpcIteration {
                checks: Checks { runs: &[*run], bits: &rows[..run.edges as usize] },
                overlaps: &[],
                rule: self.rule,
                fresh: if fresh { u64::MAX } else { 0 },
                check_to_bit: &mut self.check_to_bit[bytes.clone()],
                posterior: &mut self.copies[bytes.clone()],
                scratch: &mut self.scratch,
            };
            inter_frame::layered(*backend, iteration);
        }
        gather::fill(*backend, &[], &pieces[pieces.len() - frame_len / PIECE..], &mut self.copies);
        posterior.copy_from_slice(&self.copies[..posterior.len()]);
    }

    /// Whether the hard decisions are a codeword, with no bit left undecided.
    pub fn is_codeword(&self, posterior: &[i8]) -> bool {
        let Checks { runs, mut bits } = self.tables.code.graph().for_kernels();
        let parity = |bits: &[u32]| bits.iter().fold(0, |sum, &bit| sum ^ posterior[bit as usize]);
        let is_met = |run: &Run| {
            let own;
            (own, bits) = bits.split_at(run.edges as usize);
            own.chunks_exact(run.degree as usize).all(|check| parity(check) >= 0)
        };
        runs.iter().all(is_met) && !posterior.contains(&0)
    }
}

impl Decode<QcLlrs> for AlongChecks {
    fn iterate(&mut self, fresh: u64, beliefs: &mut QcLlrs) {
        self.sweep(fresh != 0, beliefs.store.in_order(self.tables.code.n()));
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut QcLlrs) -> u64 {
        let is_codeword = self.is_codeword(beliefs.store.in_order(self.tables.code.n()));
        beliefs.consistent(candidates & u64::from(is_codeword))
    }
}
