//! The ways to make a code from its structure.

use super::shared::{Shared, Structure};
use super::trellis::{Assembly, Concatenation, Convolutional, Termination};
use super::{Code, Field, Graph, MAX_NODES, QcEncoder, QcMatrix, StateMachine};
use crate::error::{Error, Result};
use std::sync::OnceLock;

impl Code {
    /// The code of `n` bits in which each of `checks` lists the bits, from 0, that sum to zero.
    ///
    /// Checks may be redundant. The layered schedule visits them in the order given.
    pub fn from_checks<C: AsRef<[usize]>>(n: usize, checks: &[C]) -> Result<Self> {
        Self::unnamed(Graph::new(n, checks)?)
    }

    /// The code of `n` symbols over GF(`q`) in which each of `checks` lists the symbols, from 0,
    /// and the coefficients whose products sum to zero.
    ///
    /// Elements and the field's `polynomial` are the integers of their coefficients: 19 is x⁴ + x +
    /// 1. `None` takes 7, 11, 19, 37, 67, 137 or 285 for `q` from 4 to 256.
    pub fn from_field_checks<C: AsRef<[(usize, u8)]>>(
        q: usize,
        polynomial: Option<usize>,
        n: usize,
        checks: &[C],
    ) -> Result<Self> {
        Self::unnamed(Graph::over(Field::new(q, polynomial)?, n, checks)?)
    }

    pub(crate) fn unnamed(graph: Graph) -> Result<Self> {
        Self::new(format!("{} x {} matrix", graph.check_count(), graph.bit_count()), graph)
    }

    pub(crate) fn new(name: String, graph: Graph) -> Result<Self> {
        Ok(Shared::of_matrix(graph)?.named(name))
    }

    /// A quasi-cyclic code. With no `qc_encoder` one is sought, or else it is encoded as any matrix
    /// is.
    pub(crate) fn from_qc_matrix(
        name: String,
        qc_matrix: QcMatrix,
        qc_encoder: Option<QcEncoder>,
    ) -> Result<Self> {
        let shared = match qc_encoder.or_else(|| QcEncoder::new(&qc_matrix)) {
            Some(qc_encoder) => Shared {
                field: Field::binary(),
                sizes: qc_matrix.sizes(),
                graph: OnceLock::new(),
                qc_matrix: None,
                info_table: (0..(qc_encoder.info * qc_matrix.z) as u32).collect(),
                structure: Structure::QuasiCyclic(qc_encoder),
            },
            None => Shared::of_matrix(qc_matrix.graph())?,
        };
        Ok(Shared { qc_matrix: Some(qc_matrix), ..shared }.named(name))
    }

    /// The trellis code that an encoder makes of `k` information bits, and of a tail back to state
    /// 0.
    pub fn from_machine(machine: &StateMachine, k: usize) -> Result<Self> {
        let bits = machine.input_bits();
        if !(1..=MAX_NODES).contains(&k) || !k.is_multiple_of(bits) {
            return Err(Error::setting(format!(
                "k must be a multiple of {bits}, up to {MAX_NODES}, not {k}"
            )));
        }
        let mut assembly = Assembly::new(k);
        let steps = assembly.add(machine.clone(), None, (0..k).collect(), Termination::Tail)?;
        (0..steps).for_each(|step| assembly.send(0, step, std::iter::repeat(true)));
        Self::concatenated(format!("machine of {} states", machine.states()), assembly.finish()?)
    }

    pub(crate) fn concatenated(name: String, code: Concatenation) -> Result<Self> {
        let graph = Graph::unchecked(code.sent);
        let info_table = code.info.clone();
        Ok(Shared::new(graph, Structure::Trellis(code), info_table).named(name))
    }

    pub(super) fn endless(name: String, code: Convolutional) -> Result<Self> {
        let period = code.pattern.len();
        let graph = Graph::unchecked(code.sent_in(period));
        let info_table = vec![u32::MAX; period];
        Ok(Shared::new(graph, Structure::Endless(code), info_table).named(name))
    }
}
