//! The complexity ratio, (16) of Zhao, Lu, Ma and Bai, "Joint Detection/Decoding Algorithms for
//! Nonbinary LDPC Codes over ISI Channels".

use super::{ErrorRates, Simulation};
use crate::decode::{Decoder, Rule};
use crate::detect::IsiSearch;
use crate::error::{Error, Result};

/// The arithmetic that a receiver needs, beside that of iterated BCJR with QSPA on the same frames.
///
/// Both are counted in their `f64` references, over all iterations. An addition, a multiplication, a
/// comparison and a field operation each count as one, so this says little about speed in SIMD.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Complexity {
    /// The error rates of the receiver's reference.
    pub rates: ErrorRates,
    /// Its mean operations a frame.
    pub operations: f64,
    /// Those of BCJR with QSPA.
    pub benchmark_operations: f64,
}

impl Complexity {
    /// The receiver's operations over those of BCJR with QSPA.
    pub fn ratio(&self) -> f64 {
        self.operations / self.benchmark_operations
    }
}

impl Simulation {
    /// Counts the operations of a receiver for intersymbol interference, at an Eb/N0 in dB.
    pub fn complexity(&self, ebn0_db: f64) -> Result<Complexity> {
        if self.set_up(ebn0_db)?.0.detector().isi_search().is_none() {
            return Err(Error::setting(
                "operations are counted only for max-log-map, viterbi and bcjr",
            ));
        }
        let receiver = self.receiver.clone().reference(true);
        let rates = Self { receiver: receiver.clone(), ..self.clone() }.run(ebn0_db)?;
        let bcjr = IsiSearch::Bcjr.detector();
        let receiver = receiver.detector(bcjr).decoder(Decoder(Rule::Qspa));
        let benchmark = Self { receiver, frames: Some(rates.frames), errors: None, ..self.clone() }
            .run(ebn0_db)?;
        let operations = rates.mean_operations();
        let benchmark_operations = benchmark.mean_operations();
        Ok(Complexity { rates, operations, benchmark_operations })
    }
}
