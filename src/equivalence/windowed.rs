//! The cases for the intra-frame detectors, which cut one frame into a window a lane.

use super::detectors::draw_priors;
use super::{Answer, Bounds, Draw, Outcome, expect_equal, meets_reference, planned};
use crate::channel::{ChannelSimulator, noise_variance};
use crate::exchange::{Conditions, LaneSlot, Observation, OperatingPoint};
use crate::modem::{Link, Modulation};
use crate::receiver::{Lanes, ReceiverBuilder};
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_LLR};
use num_complex::Complex32;

/// The passes with priors. A window's recursions start where its neighbours' ended in the pass before,
/// so it takes a few until they have caught up with an unbroken pass.
const PASSES: usize = 3;
const FIRST_LANE: LaneSlot = LaneSlot { lane: 0, slot: 0 };

/// The detector's LLRs are near those of the inter-frame detector, which runs through the frame unbroken.
///
/// For BPSK and QPSK they differ by design too: windows give a pilot the full weight of a known symbol.
pub(super) fn against_one_pass(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    const SIMPLIFIED: Bounds = Bounds { mean: 0.47, p99: 8. };
    const GENERAL: Bounds = Bounds { mean: 0.35, p99: 6. };
    let (code, modulation) = draw.pick(&[
        ("dvbs2:n=16200,rate=1/2", Modulation::Qpsk),
        ("dvbs2:n=16200,rate=2/3", Modulation::Psk8),
        ("nr:bg=2,z=128", Modulation::Bpsk),
        ("regular:n=8000,dv=3,dc=6", Modulation::Bpsk),
    ]);
    let pilots = draw.pick(&["1:19", "2:45", "4:100"]);
    let link = Link::new(code.parse()?).with_modulation(modulation).with_pilots(pilots.parse()?)?;
    let problem = Problem::draw(&link, "tikhonov", backend, draw)?;
    let (got, unit) = in_windows(&problem.builder, problem.frame(), &problem.priors)?;
    if !meets_reference(backend) {
        return Ok(Answer::of(&[got]));
    }
    let errors = problem.errors_against_unbroken(backend, &got, unit)?;
    Ok(Answer::of(&[got]).with(match modulation.bits_per_symbol() {
        ..=2 => SIMPLIFIED.measure("BPSK and QPSK", errors),
        _ => GENERAL.measure("8PSK", errors),
    }))
}

/// The same detector in the other layout differs only in the order of its sums. The last pass folds, so this
/// also holds the fold to the reference's.
pub(super) fn block_grid(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    const LAYOUTS: Bounds = Bounds { mean: 0.01, p99: 1. };
    const REFERENCE: Bounds = Bounds { mean: 1.1, p99: 8. };
    let (code, modulation) = draw.pick(&[
        ("dvbs2:n=16200,rate=1/2", Modulation::Qpsk),
        ("dvbs2:n=16200,rate=2/3", Modulation::Psk8),
        ("nr:bg=2,z=128", Modulation::Bpsk),
    ]);
    let pilots = draw.pick(&["1:19", "36:1440", "90:9000"]);
    let link = Link::new(code.parse()?).with_modulation(modulation).with_pilots(pilots.parse()?)?;
    let problem = Problem::draw(&link, "block-grid", backend, draw)?;
    let (got, unit) = in_windows(&problem.builder, problem.frame(), &problem.priors)?;
    if !meets_reference(backend) {
        return Ok(Answer::of(&[got]));
    }
    let layouts = problem.errors_against_unbroken(backend, &got, unit)?;
    let reference = problem.errors_against_reference(&got, unit)?;
    Ok(Answer::of(&[got])
        .with(LAYOUTS.measure("across frames", layouts))
        .with(REFERENCE.measure("f64", reference)))
}

/// One frame near its threshold, and priors that lean towards its codeword.
struct Problem {
    builder: ReceiverBuilder,
    samples: Vec<Complex32>,
    conditions: Conditions,
    priors: Vec<i8>,
}

impl Problem {
    fn draw(link: &Link, detector: &str, backend: Backend, draw: &mut Draw) -> Outcome<Self> {
        let channel = draw.pick(&["wiener:deg=1", "wiener:deg=3,freq=0.01"]).parse()?;
        let builder = planned::builder(link, backend)?.channel(channel).detector(detector.parse()?);
        let builder = builder.lanes(Lanes::IntraFrame);
        let threshold = OperatingPoint::of(link).noise;
        let esn0_db = f64::from(draw.int(0..=3)) - 10. * (2. * threshold).log10();
        let conditions =
            Conditions { noise: noise_variance(esn0_db)?, ..Conditions::of(&builder.channel) };
        let mut bulk = draw.random_rest();
        let info = bulk.bits(link.info_bits());
        let mut samples = link.transmit(&info)?;
        ChannelSimulator::new(&builder.channel, esn0_db, bulk.u32().into())?.apply(&mut samples);
        let word = link.code().encode(&info)?;
        let priors = draw_priors(&mut bulk, &word, 18, word.len());
        Ok(Self { builder, samples, conditions, priors })
    }

    fn frame(&self) -> Observation<'_> {
        Observation { samples: &self.samples, state: &[], conditions: &self.conditions }
    }

    fn errors_against_unbroken(
        &self,
        backend: Backend,
        got: &[i8],
        unit: f32,
    ) -> Outcome<Vec<f64>> {
        let (want, wanted_unit) = unbroken(&self.builder, backend, self.frame(), &self.priors)?;
        expect_equal("the value of an LSB", unit, wanted_unit)?;
        Ok(got.iter().zip(want).map(|(&got, want)| f64::from(got) - f64::from(want)).collect())
    }

    fn errors_against_reference(&self, got: &[i8], unit: f32) -> Outcome<Vec<f64>> {
        let unit = unit.min(f32::from(LSB_PER_NAT).recip());
        let (mut process, mut beliefs) = planned::reference(&self.builder)?;
        process.admit(FIRST_LANE, self.frame(), &mut beliefs);
        process.detect(1, &mut beliefs);
        for (llr, &prior) in beliefs.posterior.iter_mut().zip(&self.priors) {
            *llr += f64::from(f32::from(prior) * unit);
        }
        (0..PASSES).for_each(|_| process.detect(0, &mut beliefs));
        let error = |((&got, want), &prior): ((&i8, &f64), &i8)| {
            let want = (want / f64::from(unit)).clamp(-f64::from(MAX_LLR), MAX_LLR.into());
            f64::from(got) - f64::from(prior) - want
        };
        Ok(got.iter().zip(&beliefs.intrinsic).zip(&self.priors).map(error).collect())
    }
}

/// The posteriors of the code bits, and the value in nats of their LSB.
fn in_windows(
    builder: &ReceiverBuilder,
    frame: Observation,
    priors: &[i8],
) -> Outcome<(Vec<i8>, f32)> {
    let (mut process, mut beliefs) = planned::intra_frame(builder)?;
    let unit = process.admit(FIRST_LANE, frame, &mut beliefs);
    process.detect(1, &mut beliefs);
    beliefs.revise(|llrs| add_priors(llrs.iter_mut(), priors));
    (0..PASSES).for_each(|_| process.detect(0, &mut beliefs));
    let mut posteriors = Vec::new();
    beliefs.revise(|llrs| posteriors.extend_from_slice(&llrs[..priors.len()]));
    Ok((posteriors, unit))
}

/// What [`in_windows`] gives, from the frame in one lane of the inter-frame detector.
fn unbroken(
    builder: &ReceiverBuilder,
    backend: Backend,
    frame: Observation,
    priors: &[i8],
) -> Outcome<(Vec<i8>, f32)> {
    let (mut process, mut beliefs) = planned::inter_frame(builder)?;
    let unit = process.admit(FIRST_LANE, frame, &mut beliefs);
    process.detect(1, &mut beliefs);
    add_priors(beliefs.posterior.iter_mut().step_by(backend.width()), priors);
    (0..PASSES).for_each(|_| process.detect(0, &mut beliefs));
    let first_lane = beliefs.posterior.iter().step_by(backend.width());
    Ok((first_lane.take(priors.len()).copied().collect(), unit))
}

fn add_priors<'a>(posteriors: impl Iterator<Item = &'a mut i8>, priors: &[i8]) {
    posteriors.zip(priors).for_each(|(llr, &prior)| *llr = llr.saturating_add(prior));
}
