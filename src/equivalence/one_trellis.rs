//! Cases for the decoders that spread one frame of a trellis code over the lanes.

use super::long_trellis::{Level, noisy_codewords};
use super::trellis::draw_register_code;
use super::{Answer, Bounds, Draw, Outcome, expect_equal, expect_near, meets_reference, planned};
use crate::code::Code;
use crate::code::trellis::{Assembly, Termination};
use crate::exchange::{Beliefs, Emit, FrameStats, LaneSlot, Llrs};
use crate::modem::Link;
use crate::receiver::{Lanes, Parts, ReceiverBuilder};
use lanefec_kernels::Backend;

/// All that a decoder says of a frame.
#[derive(Debug, PartialEq)]
struct Verdict {
    /// The posteriors of the code bits and then of the information, in LSB.
    llrs: Vec<f32>,
    is_satisfied: bool,
    stats: FrameStats,
}

impl Verdict {
    fn values(&self) -> Vec<f32> {
        self.llrs.iter().copied().chain([self.is_satisfied.into()]).collect()
    }
}

fn decode<B: Beliefs>(
    (process, beliefs): &mut Parts<B>,
    code: &Code,
    llrs: &[i8],
    iterations: u32,
) -> Verdict {
    let first = LaneSlot::default();
    beliefs.set_output(Emit::Llr);
    let lsb = beliefs.stage(first, Llrs::Quantised(llrs), None);
    beliefs.commit(1);
    (0..iterations).for_each(|done| process.iterate(u64::from(done == 0), beliefs));
    let is_satisfied = process.satisfied(1, beliefs) == 1;
    process.write_back(beliefs);
    let mut llrs = Vec::new();
    let code_rows: Vec<u32> = (0..code.code_bits() as u32).collect();
    for (wanted, rows) in [(Emit::Llr, &code_rows[..]), (Emit::InfoLlr, code.info_table())] {
        beliefs.set_output(wanted);
        beliefs.collect(1, rows);
        let mut part = vec![0.; rows.len()];
        beliefs.write_llrs(first, lsb, &mut part);
        llrs.extend(part);
    }
    Verdict { llrs, is_satisfied, stats: beliefs.take_stats(0) }
}

fn settings(backend: Backend, code: &Code, decoder: &str) -> Outcome<ReceiverBuilder> {
    let builder = planned::builder(&Link::new(code.clone()), backend)?;
    Ok(builder.decoder(decoder.parse()?).lanes(Lanes::IntraFrame))
}

/// A terminated frame, or a window of a stream, which starts and ends anywhere.
fn draw_convolutional(draw: &mut Draw) -> Outcome<Code> {
    if draw.flag() {
        return draw_register_code(draw, 1..=300);
    }
    let polys = draw.pick(&[
        "171/133",
        "133/171,puncture=101/110",
        "7/5",
        "25/33/37",
        "561/753",
        "247/371",
    ]);
    let endless: Code = format!("conv:polys={polys}").parse()?;
    let code = endless.as_endless().ok_or("the code has frames")?;
    let window = Assembly::convolutional(code, draw.size(12..=200), Termination::Open)?;
    Ok(Code::concatenated("window".into(), window)?)
}

/// On any LLRs, Viterbi along the states gives the path, the fit and the verdict of the inter-frame decoder.
pub(super) fn viterbi(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let code = draw_convolutional(draw)?;
    let builder = settings(backend, &code, "viterbi")?;
    let (mut across, mut within) =
        (planned::inter_frame(&builder)?, planned::intra_frame(&builder)?);
    let level = draw.pick(&[Level::Mean(2.), Level::Mean(30.), Level::FullScale]);
    let mut frames = noisy_codewords(&code, draw.int(0..=6), level, draw)?;
    frames.truncate(3);
    frames[1].iter_mut().skip(draw.size(0..=40)).take(draw.size(0..=20)).for_each(|llr| *llr = 0);
    frames[2] = draw.bytes(code.code_bits());
    let mut answers = Vec::new();
    for llrs in &frames {
        let got = decode(&mut within, &code, llrs, 1);
        expect_equal(&code.to_string(), &got, &decode(&mut across, &code, llrs, 1))?;
        answers.push(got.llrs);
    }
    Ok(Answer::of(&answers))
}

/// The shortest frame whose first window has no padding, which would hold it in state 0.
const UNPADDED: usize = 128;

const ENCODERS: &[&str] = &[
    "feedback=13,forward=15",
    "feedback=13,forward=15,invert=0/1",
    "feedback=7,forward=5",
    "feedback=15,forward=17/13",
    "feedback=37,forward=21",
    "feedback=23,forward=33/25/37",
];

/// A frame that fits within the warm-up is decoded exactly, while no limit is reached. Any other
/// LLRs must give the same on every back end.
pub(super) fn short_turbo(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let code: Code = match draw.byte() % 4 {
        0 => format!("pccc:k={},feedback=13,forward=15,puncture=10/11/11", draw.size(6..=10)),
        1 => format!("pccc:k={UNPADDED},feedback=13,forward=15,seed={}", draw.byte()),
        _ => format!("pccc:k={},{},seed={}", draw.size(6..=8), draw.pick(ENCODERS), draw.byte()),
    }
    .parse()?;
    let builder = settings(backend, &code, "max-log-map:scale=1")?;
    let mut within = planned::intra_frame(&builder)?;
    let hostile = decode(&mut within, &code, &draw.bytes(code.code_bits()), 3);
    let mut llrs: Vec<i8> = (0..code.code_bits()).map(|_| draw.int(-3..=3) as i8).collect();
    if code.k() == UNPADDED {
        // With so few parity bits, the warm-up is longer than this frame too.
        llrs[..3 * UNPADDED].chunks_mut(3).skip(5).for_each(|step| step[1..].fill(0));
    }
    let got = decode(&mut within, &code, &llrs, 1);
    let want = decode(&mut planned::reference(&builder)?, &code, &llrs, 1);
    for (&got, &want) in got.llrs.iter().zip(&want.llrs).filter(|(_, want)| want.abs() < 40.) {
        expect_near(&code.to_string(), got.into(), want.into(), 1e-3)?;
    }
    Ok(Answer::of(&[got.values(), hostile.values()]))
}

/// Two iterations on a noisy codeword, against `f64` recursions with no windows and no limits.
pub(super) fn long_turbo(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    const BOUNDS: Bounds = Bounds { mean: 13., p99: 45. };
    let code: Code = match draw.byte() % 5 {
        0 => format!(
            "pccc:feedback=13,forward=15,{}",
            draw.pick(&["k=512,qpp=31/64", "k=1024,qpp=31/64"])
        ),
        1 => format!("ccsds-turbo:k=1784,rate={}", draw.pick(&["1/2", "1/3", "1/4", "1/6"])),
        2 => format!("pccc:k={},feedback=13,forward=15,puncture=111/101/011", draw.size(100..=900)),
        _ => {
            format!("pccc:k={},{},seed={}", draw.size(100..=900), draw.pick(ENCODERS), draw.byte())
        }
    }
    .parse()?;
    let builder = settings(backend, &code, "max-log-map")?;
    let llrs = &noisy_codewords(&code, 1, Level::Mean(12. * code.rate()), draw)?[0];
    let mut within = planned::intra_frame(&builder)?;
    let got = decode(&mut within, &code, llrs, 2);
    // Nothing of that frame may stay behind.
    let soon = decode(&mut within, &code, llrs, 2);
    expect_equal("the same frame again", &soon, &got)?;
    let answer = Answer::of(&[got.values()]);
    if !meets_reference(backend) {
        return Ok(answer);
    }
    let want = decode(&mut planned::reference(&builder)?, &code, llrs, 2);
    let errors = got
        .llrs
        .iter()
        .zip(&want.llrs)
        .map(|(&got, &want)| f64::from(got - want.clamp(-128., 127.)));
    Ok(answer.with(BOUNDS.measure("posteriors", errors.collect())))
}
