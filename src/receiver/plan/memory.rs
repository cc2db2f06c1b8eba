//! What a plan would take, and the limits on that.

use super::Plan;
use super::arrangement::Arrangement;
use crate::code::Code;
use crate::decode::{Decoder, Rule};
use crate::detect::{Design, check_memory};
use crate::error::{Error, Result};
use lanefec_kernels::MAX_WIDTH;

pub(super) fn check_detector(design: &Design) -> Result<()> {
    design.detector.require(check_memory(design.rows))
}

/// The messages that a decoder keeps of one frame.
fn decoder_rows(decoder: Rule, code: &Code) -> usize {
    match decoder {
        Rule::Ems(_) | Rule::Qspa => code.q() * (code.edges() + 3 * code.n()),
        Rule::Gmlgd => code.q() * 2 * code.n() + code.edges(),
        Rule::MinSum { .. } | Rule::MinStar | Rule::BoxPlus | Rule::SumProduct => code.edges(),
        Rule::Trellis { .. } => 0,
    }
}

/// Refuses a decoder whose messages would not fit.
pub(super) fn check_decoder(decoder: Rule, code: &Code) -> Result<()> {
    // One frame in `f64` takes an eighth of a row.
    let rows = decoder_rows(decoder, code) / if decoder.has_kernel() { 1 } else { MAX_WIDTH / 8 };
    let refusal = |reason| Error::setting(format!("the {} decoder {reason}", Decoder(decoder)));
    check_memory(rows).map_err(refusal)
}

impl Plan {
    /// Refuses workers whose buffers, roughly reckoned, the system will not give. A failed allocation would
    /// end the process.
    pub(in crate::receiver) fn check_room(&self, workers: usize) -> Result<()> {
        let row_bytes = match &self.arrangement {
            Arrangement::Reference => size_of::<f64>(),
            Arrangement::InterFrame(_) | Arrangement::IntraFrameLdpc(_) => {
                self.context.backend.width()
            }
            // Beta takes a byte for each state.
            Arrangement::IntraFrameTrellis(_) => 8,
            Arrangement::IntraFrameQc(plan) => plan.tables.frames(),
        };
        let link = &self.context.link;
        let sample_rows =
            link.symbols_per_frame() * if self.coupling().is_iterated() { 5 } else { 1 };
        let rows = decoder_rows(self.context.decoder, link.code())
            + 3 * link.code().code_bits()
            + sample_rows;
        let bytes = rows.saturating_mul(row_bytes * workers);
        let short = |_| {
            Error::io(format!(
                "not enough memory: {workers} threads would take about {} MiB",
                bytes >> 20
            ))
        };
        let mut room = Vec::<u8>::new();
        std::hint::black_box(&mut room).try_reserve_exact(bytes).map_err(short)
    }
}
