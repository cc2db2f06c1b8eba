//! What a plan would take, and the limits on that.

use crate::channel::Taps;
use crate::code::Code;
use crate::decode::{Decoder, Rule};
use crate::detect::{ISI_AMPLITUDE, Kind, NcdgOptions, PairOptions, WindowOptions};
use crate::error::{Error, Result};
use crate::modem::Link;
use crate::receiver::ReceiverBuilder;
use lanefec_kernels::{MAX_WIDTH, Messages};

/// The most hypotheses that a window factor may score; the full kernel's range allows no more.
const MAX_HYPOTHESES: f64 = 8192.;
/// The most memory that a detector or a decoder may take on one thread.
const MAX_BYTES: usize = 1 << 30;

pub(super) fn too_costly(kind: Kind, settings: &ReceiverBuilder) -> Option<String> {
    let link = &settings.link;
    let (symbols, order) = (link.symbols_per_frame(), link.constellation().order());
    let rows = match kind {
        Kind::Window(WindowOptions {
            memory: Some(memory), summed, trellis: Some(false), ..
        }) => {
            let each = link.constellation().bits_per_symbol();
            let count = match summed {
                None => 2f64.powi(((memory + 1) * each) as i32),
                Some(summed) => ((memory + 1) << ((summed.min(memory) + 1) * each)) as f64,
            };
            if count > MAX_HYPOTHESES {
                let cure = if summed.is_some() { "lower c or q" } else { "lower c, or add q=1" };
                return Some(format!(
                    "would sum over {count:.1e} hypotheses a symbol, and {MAX_HYPOTHESES} is the most; {cure}"
                ));
            }
            Messages::rows(symbols, order, memory + 1)
        }
        Kind::Pairwise(PairOptions { memory: Some(memory), exact: true, .. }) => {
            Messages::rows(symbols, order, 2 * memory)
        }
        Kind::Grid { levels: Some(size) } | Kind::Fourier { terms: Some(size) } => symbols * size,
        Kind::Ncdg(NcdgOptions { list_len: Some(list_len), .. }) => {
            8 * list_len * link.code().edges()
        }
        Kind::Isi(options) => {
            let finest = ISI_AMPLITUDE * ISI_AMPLITUDE / 2.;
            if let Some(quantiser) =
                options.quantiser().filter(|quantiser| quantiser.lsb_per_unit() > finest)
            {
                let least = quantiser.largest() / finest;
                return Some(format!(
                    "would be finer than its samples; dmax must be at least {least:.2}"
                ));
            }
            // The references keep an `f64` for each branch.
            let (bits, sections) = link.code().sections();
            let states = sections << settings.channel.taps().map_or(0, Taps::memory);
            states.max((states << bits) / (MAX_WIDTH / 8))
        }
        _ => 0,
    };
    too_many(rows)
}

/// The messages that a decoder keeps of one frame.
fn decoder_rows(decoder: Rule, code: &Code) -> usize {
    match decoder {
        Rule::Ems(_) | Rule::Qspa => code.q() * (code.edges() + 3 * code.n()),
        Rule::Gmlgd => code.q() * 2 * code.n() + code.edges(),
        Rule::MinSum { .. } | Rule::BoxPlus | Rule::SumProduct => code.edges(),
        Rule::Trellis { .. } => 0,
    }
}

/// Refuses a decoder whose messages would not fit.
pub(super) fn check_decoder(decoder: Rule, code: &Code) -> Result<()> {
    // One frame in `f64` takes an eighth of a row.
    let rows = decoder_rows(decoder, code) / if decoder.has_kernel() { 1 } else { MAX_WIDTH / 8 };
    let refusal = |reason| Error::setting(format!("the {} decoder {reason}", Decoder(decoder)));
    too_many(rows).map(refusal).map_or(Ok(()), Err)
}

/// Refuses workers whose planes, roughly reckoned, the system will not give. A failed allocation would end
/// the process. A value takes `width` bytes, and a sample `planes` values.
pub(super) fn check_room(
    link: &Link,
    decoder: Rule,
    [width, planes]: [usize; 2],
    workers: usize,
) -> Result<()> {
    let (code, samples) = (link.code(), link.symbols_per_frame() * planes);
    let bytes = (decoder_rows(decoder, code) + 3 * code.code_bits() + samples)
        .saturating_mul(width * workers);
    let short = |_| {
        Error::io(format!(
            "not enough memory: {workers} threads would take about {} MiB",
            bytes >> 20
        ))
    };
    let mut room = Vec::<u8>::new();
    std::hint::black_box(&mut room).try_reserve_exact(bytes).map_err(short)
}

pub(super) fn too_many(rows: usize) -> Option<String> {
    (rows > MAX_BYTES / MAX_WIDTH).then(|| {
        format!(
            "would take {} MiB a thread, and {} is the most",
            rows / ((1 << 20) / MAX_WIDTH),
            MAX_BYTES >> 20
        )
    })
}
