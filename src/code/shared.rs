//! What the clones of a code, and the codes that are mapped from it, share.

use super::encoder::Encoder;
use super::graph::Sizes;
use super::trellis::{Concatenation, Convolutional};
use super::{Code, Field, Graph, QcEncoder, QcMatrix};
use crate::error::{Error, Result};
use std::sync::{Arc, OnceLock};

pub(super) struct Shared {
    pub field: Field,
    pub sizes: Sizes,
    /// A trellis code has no checks in it, and a quasi-cyclic code builds it only on demand.
    pub graph: OnceLock<Graph>,
    pub qc_matrix: Option<QcMatrix>,
    pub structure: Structure,
    /// Where each information bit stands among the variables, which start with the code bits.
    pub info_table: Vec<u32>,
}

pub(super) enum Structure {
    Ldpc(Encoder),
    QuasiCyclic(QcEncoder),
    Trellis(Concatenation),
    Endless(Convolutional),
}

impl PartialEq for Shared {
    /// An encoder follows from its matrix and the positions of the information.
    fn eq(&self, other: &Self) -> bool {
        let same_structure = match (&self.structure, &other.structure) {
            (Structure::Ldpc(_), Structure::Ldpc(_)) => self.graph == other.graph,
            (Structure::QuasiCyclic(_), Structure::QuasiCyclic(_)) => true,
            (Structure::Trellis(own), Structure::Trellis(other)) => own == other,
            (Structure::Endless(own), Structure::Endless(other)) => own == other,
            _ => false,
        };
        same_structure && self.qc_matrix == other.qc_matrix && self.info_table == other.info_table
    }
}

impl Shared {
    pub fn new(graph: Graph, structure: Structure, info_table: Vec<u32>) -> Self {
        let edges = match &structure {
            Structure::Ldpc(_) | Structure::QuasiCyclic(_) => graph.edge_count(),
            Structure::Trellis(code) => code.branches(),
            Structure::Endless(code) => code.pattern.len() << (code.register.memory + 1),
        };
        let field = graph.field().clone();
        let sizes = Sizes { columns: graph.bit_count(), checks: graph.check_count(), edges };
        Self { field, sizes, graph: graph.into(), qc_matrix: None, structure, info_table }
    }

    pub fn of_matrix(graph: Graph) -> Result<Self> {
        let encoder = Encoder::new(&graph)?;
        if encoder.info_positions().is_empty() {
            return Err(Error::data(
                "the checks fix every bit, so the code carries no information",
            ));
        }
        let bits = graph.field().bits() as u32;
        let bits_of = |&symbol: &u32| symbol * bits..(symbol + 1) * bits;
        let info_table = encoder.info_positions().iter().flat_map(bits_of).collect();
        Ok(Self::new(graph, Structure::Ldpc(encoder), info_table))
    }

    pub fn named(self, name: String) -> Code {
        let rate = (self.info_table.len() / self.field.bits()) as f64 / self.sizes.columns as f64;
        Code { name: name.into(), shared: Arc::new(self), bit_map: None, rate }
    }
}
