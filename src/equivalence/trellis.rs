//! Cases for the decoders of trellis codes.

use super::frames::{Frames, Group};
use super::{Answer, Draw, expect_equal, expect_near, to_bytes};
use crate::code::{Code, StateMachine};
use crate::error::Result;
use crate::exchange::{Beliefs, Llrs};
use crate::modem::Link;
use crate::receiver::{Plan, Receiver, ReceiverBuilder};
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_WIDTH, first_lanes};

/// A decoder and its input.
struct Problem {
    code: Code,
    builder: ReceiverBuilder,
    llrs: Frames,
}

impl Problem {
    /// With LLRs of up to `size` steps.
    fn new(
        backend: Backend,
        code: Code,
        decoder: &str,
        size: i32,
        draw: &mut Draw,
    ) -> Result<Self> {
        let builder = Receiver::builder(&Link::new(code.clone()))
            .isa(backend.name().parse()?)
            .decoder(decoder.parse()?);
        let llrs = (0..MAX_WIDTH)
            .map(|_| (0..code.n()).map(|_| draw.int(-size..=size.min(127)) as i8).collect())
            .collect();
        Ok(Self { code, builder, llrs })
    }

    /// Every variable's posterior after one iteration.
    fn fixed(&self, backend: Backend) -> Result<Frames> {
        let ((mut process, mut beliefs), mut posteriors) =
            (Plan::new(&self.builder)?.inter_frame_parts().expect("a kernel"), self.llrs.clone());
        for group in Group::all(backend) {
            beliefs.intrinsic.copy_from_slice(&group.pack(&self.llrs));
            process.iterate(first_lanes(group.width), &mut beliefs);
            group.unpack(&beliefs.posterior, &mut posteriors);
        }
        Ok(posteriors)
    }

    /// The same in steps, for one frame.
    fn reference(&self, frame: usize) -> Result<Vec<f64>> {
        let (mut process, mut beliefs) = Plan::new(&self.builder)?.reference_parts();
        beliefs.stage(0, Llrs::Steps(&self.llrs[frame]));
        beliefs.commit(1);
        process.iterate(1, &mut beliefs);
        Ok(beliefs.posterior.iter().map(|llr| llr * f64::from(LSB_PER_NAT)).collect())
    }

    /// Shows `compare` a few frames with the reference's posteriors; the other back ends must give the
    /// same bits.
    fn check(
        &self,
        backend: Backend,
        compare: impl Fn(&[i8], &[i8], &[f64]) -> Result<(), String>,
    ) -> Answer {
        let got = self.fixed(backend).map_err(|error| error.to_string())?;
        for frame in [5, 58, MAX_WIDTH - 1].into_iter().filter(|_| backend == Backend::PORTABLE) {
            compare(
                &self.llrs[frame],
                &got[frame],
                &self.reference(frame).map_err(|error| error.to_string())?,
            )?;
        }
        Ok(to_bytes(&got))
    }
}

/// Any shift register, often the usual one; or any small machine.
fn draw_code(draw: &mut Draw) -> Option<Code> {
    let k = draw.size(1..=24);
    let (top, outputs) = (1 << draw.pick(&[2, 2, 3, 3, 4, 5, 6, 8]), draw.size(2..=4));
    let list = |draw: &mut Draw, range: std::ops::RangeInclusive<usize>| {
        (0..outputs)
            .map(|_| format!("{:o}", draw.size(range.clone())))
            .collect::<Vec<_>>()
            .join("/")
    };
    let (polys, invert) = (list(draw, top..=2 * top - 1), list(draw, 0..=1));
    let spec = match draw.byte() % 8 {
        0 | 1 => {
            return draw_machine(draw)
                .and_then(|machine| Code::from_machine(&machine, k * machine.input_bits()))
                .ok();
        }
        2 => format!("conv:polys={},invert={}", draw.pick(&["171/133", "133/171"]), &invert[..3]),
        3 => "conv:polys=171/133,puncture=101/110".into(),
        4 | 5 => format!("conv:feedback={:o},polys={polys}", draw.size(top..=2 * top - 1)),
        _ => format!("conv:polys={polys},invert={invert}"),
    };
    format!("{spec},k={k}").parse().ok()
}

fn draw_machine(draw: &mut Draw) -> Result<StateMachine> {
    let (states, inputs, bits) = (draw.size(1..=7), draw.pick(&[2, 4]), draw.size(2..=4));
    let mut table = |bound: usize| -> Vec<Vec<usize>> {
        (0..states).map(|_| (0..inputs).map(|_| draw.size(0..=bound - 1)).collect()).collect()
    };
    let (mut next, outputs) = (table(states), table(1 << bits));
    next[0][0] = 0;
    StateMachine::new(&next, &outputs, bits)
}

/// The path is a codeword, and exactly as good as the reference's unless 8 bits saturate.
pub(super) fn viterbi(backend: Backend, draw: &mut Draw) -> Answer {
    let (Some(code), size) = (draw_code(draw), draw.pick(&[1, 7, 7, 128])) else {
        return Ok(Vec::new());
    };
    let problem =
        Problem::new(backend, code, "viterbi", size, draw).map_err(|error| error.to_string())?;
    problem.check(backend, |llrs, got, want| {
        let cost = |ones: &[u8]| {
            ones.iter().zip(llrs).map(|(&one, &llr)| i32::from(one) * i32::from(llr)).sum::<i32>()
        };
        let got: Vec<u8> = got[..llrs.len()].iter().map(|&llr| u8::from(llr < 0)).collect();
        let want: Vec<u8> = want.iter().map(|&llr| u8::from(llr < 0.)).collect();
        if size == 128 {
            return Ok(());
        }
        expect_equal("whether the path is a codeword", problem.code.is_codeword(&got), true)?;
        expect_equal("the path's cost", cost(&got), cost(&want))
    })
}

/// On any input max-log is exact, and max* within half a nat.
pub(super) fn forward_backward(backend: Backend, draw: &mut Draw) -> Answer {
    let (decoder, size, bound) =
        draw.pick(&[("max-log-map", 128, 1e-6), ("max-log-map", 9, 1e-6), ("log-map", 20, 3.)]);
    let Some(code) = draw_code(draw) else { return Ok(Vec::new()) };
    let problem =
        Problem::new(backend, code, decoder, size, draw).map_err(|error| error.to_string())?;
    problem.check(backend, |_, got, want| {
        got.iter().zip(want).try_for_each(|(&got, want)| {
            expect_near(decoder, got.into(), want.clamp(-128., 127.), bound)
        })
    })
}

/// An iteration of two stages is exact while no limit is reached, for the 8-bit kernel too.
pub(super) fn concatenated(backend: Backend, draw: &mut Draw) -> Answer {
    let (feedback, forward) =
        draw.pick(&[(13, 15), (13, 15), (15, 17), (7, 5), (37, 21), (23, 33), (13, 16), (45, 67)]);
    let family = draw.pick(&[
        "pccc:puncture=1/1/1",
        "pccc:puncture=11/10/01",
        "pccc:puncture=10/11/11",
        "sccc:outer=7/5",
    ]);
    let spec = format!(
        "{family},k={},feedback={feedback},forward={forward},seed={}",
        draw.size(6..=40),
        draw.byte()
    );
    let size = draw.pick(&[3, 3, 128]);
    let problem = spec
        .parse()
        .and_then(|code| Problem::new(backend, code, "max-log-map:scale=1", size, draw));
    problem.map_err(|error| error.to_string())?.check(backend, |_, got, want| {
        let mut pairs = got.iter().zip(want).filter(|pair| size < 128 && pair.1.abs() < 40.);
        pairs.try_for_each(|(&got, &want)| expect_near(&spec, got.into(), want, 1e-6))
    })
}
