//! Decoders over GF(q), after Zhao, Lu, Ma and Bai, "Joint Detection/Decoding Algorithms for
//! Nonbinary LDPC Codes over ISI Channels". Its formulas are rebuilt from its text.
//!
//! They count their operations for the paper's complexity ratio: additions, multiplications,
//! divisions, comparisons and field operations alike. Passing between costs and probabilities is
//! not counted, since a receiver of one kind would not need it.

mod ems;
mod gmlgd;
mod propagation;
mod qspa;
mod search;
#[cfg(test)]
mod tests;
mod truncated;
mod weakest;

pub(crate) use ems::EmsCheck;
pub(crate) use gmlgd::Gmlgd;
pub(crate) use propagation::{CheckNode, SymbolPropagation};
pub(crate) use qspa::QspaCheck;
