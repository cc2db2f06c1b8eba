//! The normalisation that keeps the sums of noncoherent decoding (J-NCDG) bounded. It depends on
//! the code's degrees.

use crate::code::Graph;

/// How a check's message is shrunk: the largest modulus to at most `limit`, and the gaps to the
/// others times `slope`. Phases are kept.
#[derive(Clone, Copy)]
pub(crate) struct NcdgNormalisation {
    /// The largest modulus, as a multiple of the signal's amplitude.
    pub limit: f64,
    /// The factor on the gaps. It plays the part of min-sum's scale, and so is 1 where bits have
    /// degree 2.
    pub slope: f64,
}

impl NcdgNormalisation {
    /// The limit below which decoding suffers.
    pub const LEAST_LIMIT: f64 = 4.;
    /// The largest sum inside a check that 16 bits hold, with room for the pilots.
    const RANGE: f64 = 900.;
    /// The largest sample.
    const PEAK: f64 = 5.7;

    pub fn for_graph(graph: &Graph) -> Self {
        let degrees = graph.largest_degrees();
        let other_edges = |degree: usize| degree.max(2) as f64 - 1.;
        let bit_degree = other_edges(degrees.bit);
        let check_degree = other_edges(degrees.check);
        let limit = ((Self::RANGE / check_degree - Self::PEAK) / bit_degree).min(16.);
        Self { limit, slope: if bit_degree > 1. { 13. / 16. } else { 1. } }
    }
}
