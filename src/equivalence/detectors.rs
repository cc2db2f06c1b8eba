//! The case for a family of detectors, as the planner builds and tunes them.
//!
//! A fixed-point detector makes two passes over a frame in each lane, the second with priors. One that
//! takes no priors makes one pass, and one that is its own decoder makes two iterations.
//!
//! Most frames are simulated, and the LLRs of both passes are compared with the `f64` reference's. No bound
//! holds for a single LLR, since a near tie between hypotheses can go either way; so the bounds are on
//! the errors' mean and 99th percentile. The other frames are whatever the fuzzer's bytes say, and are
//! held to what is true of any input.

use super::frames::{Frames, Group};
use super::{Answer, Bounds, Draw, Measurement, Outcome, expect_equal, meets_reference, planned};
use crate::channel::{ChannelSimulator, noise_variance};
use crate::detect::Coupling;
use crate::exchange::{Conditions, LaneSlot, Observation, OperatingPoint};
use crate::modem::{Link, Modulation};
use crate::receiver::ReceiverBuilder;
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_LLR, MAX_WIDTH, first_lanes};
use num_complex::Complex32;

/// The frames of arbitrary samples. They come first, and the last frames repeat them.
const ARBITRARY: usize = 3;
const SIMULATED: std::ops::Range<usize> = ARBITRARY..MAX_WIDTH - ARBITRARY;

/// Errors are given in percent of the mean size of the reference's LLRs plus this many LSBs, which stand
/// for the rounding that small LLRs suffer too.
const ROUNDING_FLOOR: f64 = 12.;

/// What a case chooses from, and how far its LLRs may be from the reference's.
pub(super) struct Family {
    pub detectors: &'static [&'static str],
    pub codes: &'static [&'static str],
    pub pilots: &'static [&'static str],
    pub modulations: &'static [Modulation],
    pub channels: &'static [&'static str],

    pub scale: Scale,
    /// The weakest signal, in dB above the code's threshold.
    pub weakest_db: i32,
    /// From the weakest signal to 3 dB above the threshold.
    pub working: Bounds,
    /// From there to 12 dB above it, where most LLRs are at their limit. None if the two
    /// algorithms then agree only on the signs.
    pub strong: Option<Bounds>,
    /// On the share of large LLRs that have the wrong sign, in percent.
    pub wrong_signs: f64,
}

/// What a detector does about the range of its LLRs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    /// It scales its output as at the code's threshold.
    Threshold,
    /// It computes true nats, but takes a very strong signal for a weaker one. The reference is told of
    /// that weaker one too.
    TrueNats,
    /// It does so only in its LLRs, as its reference does unbidden.
    WeakenedLlrs,
}

#[derive(Clone)]
struct Frame {
    samples: Vec<Complex32>,
    /// The fading's gains, if the channel fades.
    gains: Vec<Complex32>,
    conditions: Conditions,
    priors: Vec<i8>,
}

struct Problem {
    builder: ReceiverBuilder,
    coupling: Coupling,
    scale: Scale,
    frames: Vec<Frame>,
}

/// What the fixed-point detector gave.
struct Detected {
    /// For each frame, the LLRs of one pass after another.
    llrs: Frames,
    /// For each frame, the value in nats of an LSB.
    units: Vec<f64>,
}

impl Family {
    pub fn check(&self, backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
        let builder = self.draw_builder(backend, draw)?;
        let is_strong = draw.byte() % 4 == 3;
        let above_threshold_db =
            if is_strong { draw.int(4..=12) } else { draw.int(self.weakest_db..=3) };
        let frames = draw_frames(&builder, above_threshold_db.into(), draw)?;
        let coupling = planned::coupling(&builder)?;
        let problem = Problem { builder, coupling, scale: self.scale, frames };
        let got = problem.run_fixed(backend)?;
        expect_equal(
            "a frame in another lane",
            &got.llrs[SIMULATED.end..],
            &got.llrs[..ARBITRARY],
        )?;
        let answer = Answer::of(&got.llrs);
        if !meets_reference(backend) {
            return Ok(answer);
        }
        let pairs = problem.beside_reference(&got)?;
        let size = pairs.iter().map(|(_, want)| want.abs()).sum::<f64>() / pairs.len() as f64;
        let percent = |(got, want): &(f64, f64)| 100. * (got - want) / (size + ROUNDING_FLOOR);
        let errors = pairs.iter().map(percent).collect();
        let (range, bounds) = match is_strong {
            true => ("strong signal, in %", self.strong),
            false => ("working range, in %", Some(self.working)),
        };
        let measured = bounds.map(|bounds| bounds.measure(range, errors));
        Ok(answer
            .with(measured.into_iter().flatten())
            .with([contradictions(&pairs, self.wrong_signs)]))
    }

    fn draw_builder(&self, backend: Backend, draw: &mut Draw) -> Outcome<ReceiverBuilder> {
        let code = draw.pick(self.codes).parse()?;
        let pilots = draw.pick(self.pilots).parse()?;
        let link =
            Link::new(code).with_modulation(draw.pick(self.modulations)).with_pilots(pilots)?;
        let mut builder = planned::builder(&link, backend)?
            .channel(draw.pick(self.channels).parse()?)
            .detector(draw.pick(self.detectors).parse()?);
        builder.told_state = true;
        Ok(builder)
    }
}

/// The share of LLRs that are large in both the detector and its reference, but of opposite signs.
///
/// Detectors that prune hypotheses have a few. NCDG keeps the best few sums of each list: where the
/// last to be kept and the first to be dropped nearly tie, the rounding of the samples decides between
/// them, and what is dropped cannot come back.
fn contradictions(pairs: &[(f64, f64)], bound: f64) -> Measurement {
    const LARGE: f64 = 48.;
    let opposed = |(got, want): &&(f64, f64)| got * want < 0. && got.abs().min(want.abs()) >= LARGE;
    let error = 100. * pairs.iter().filter(opposed).count() as f64 / pairs.len() as f64;
    Measurement { what: "large LLRs of the wrong sign, in %".into(), error, bound }
}

fn draw_frames(
    builder: &ReceiverBuilder,
    above_threshold_db: f64,
    draw: &mut Draw,
) -> Outcome<Vec<Frame>> {
    let link = &builder.link;
    let threshold = OperatingPoint::of(link).noise;
    let esn0_db = above_threshold_db - 10. * (2. * threshold).log10();
    let mut bulk = draw.random_rest();
    let arbitrary: Vec<Frame> =
        (0..ARBITRARY).map(|_| Frame::arbitrary(builder, draw)).collect::<Outcome<_>>()?;
    let simulated: Vec<Frame> =
        SIMULATED.map(|_| Frame::simulated(builder, esn0_db, &mut bulk)).collect::<Outcome<_>>()?;
    Ok([arbitrary.clone(), simulated, arbitrary].concat())
}

/// LLRs that lean towards a codeword by `strength` LSBs, give or take 12.
pub(super) fn draw_priors(draw: &mut Draw, codeword: &[u8], strength: i32, len: usize) -> Vec<i8> {
    let sign = |bit: usize| 1 - 2 * i32::from(*codeword.get(bit).unwrap_or(&0));
    (0..len).map(|bit| (sign(bit) * (strength + draw.int(-12..=12))) as i8).collect()
}

impl Frame {
    /// A random codeword through the channel.
    fn simulated(builder: &ReceiverBuilder, esn0_db: f64, draw: &mut Draw) -> Outcome<Self> {
        let ReceiverBuilder { link, channel, .. } = builder;
        let info = draw.bits(link.info_bits());
        let mut samples = link.transmit(&info)?;
        let mut gains = if channel.fades() { samples.clone() } else { Vec::new() };
        ChannelSimulator::new(channel, esn0_db, draw.u32().into())?
            .apply_and_tell(&mut samples, &mut gains);
        let conditions = Conditions { noise: noise_variance(esn0_db)?, ..Conditions::of(channel) };
        let strength = draw.int(0..=20);
        let priors = draw_priors(draw, &link.code().encode(&info)?, strength, link.padded_bits());
        Ok(Self { samples, gains, conditions, priors })
    }

    /// Any samples and any priors, at a claimed Es/N0 from -20 to 60 dB.
    fn arbitrary(builder: &ReceiverBuilder, draw: &mut Draw) -> Outcome<Self> {
        let ReceiverBuilder { link, channel, .. } = builder;
        let noise = noise_variance(draw.int(-20..=60).into())?;
        let len = link.symbols_per_frame();
        let samples = draw.hostile_samples(len);
        let gains = draw.floats(if channel.fades() { 2 * len } else { 0 });
        Ok(Self {
            samples,
            gains: gains.chunks(2).map(|parts| Complex32::new(parts[0], parts[1])).collect(),
            conditions: Conditions { noise, ..Conditions::of(channel) },
            priors: draw.bytes(link.padded_bits()),
        })
    }

    fn observation(&self) -> Observation<'_> {
        Observation { samples: &self.samples, state: &self.gains, conditions: &self.conditions }
    }
}

impl Problem {
    fn run_fixed(&self, backend: Backend) -> Outcome<Detected> {
        let (mut process, mut beliefs) = planned::inter_frame(&self.builder)?;
        let priors: Frames = self.frames.iter().map(|frame| frame.priors.clone()).collect();
        let mut detected = Detected { llrs: vec![Vec::new(); MAX_WIDTH], units: Vec::new() };
        let all = first_lanes(backend.width());
        for group in Group::all(backend) {
            for (lane, frame) in group.lanes_and_frames() {
                let frame = self.frames[frame].observation();
                let unit = process.admit(LaneSlot { lane, slot: lane }, frame, &mut beliefs);
                detected.units.push(unit.into());
            }
            process.detect(all, &mut beliefs);
            if let Coupling::Combined { .. } = self.coupling {
                process.iterate(all, &mut beliefs);
            }
            let mut passes = beliefs.posterior.to_vec();
            match self.coupling {
                Coupling::Once => {}
                Coupling::Iterated { .. } => {
                    let seen = add_priors(&mut beliefs.posterior, &group.pack(&priors));
                    process.detect(0, &mut beliefs);
                    let sums =
                        seen.iter().zip(&*beliefs.intrinsic).map(|(a, &b)| a.saturating_add(b));
                    expect_equal("the posteriors", beliefs.posterior.to_vec(), sums.collect())?;
                    passes.extend_from_slice(&beliefs.intrinsic);
                }
                Coupling::Combined { .. } => {
                    process.iterate(0, &mut beliefs);
                    passes.extend_from_slice(&beliefs.posterior);
                }
            }
            group.unpack(&passes, &mut detected.llrs);
        }
        Ok(detected)
    }

    /// Every LLR of the simulated frames, and the reference's; both in LSBs.
    fn beside_reference(&self, got: &Detected) -> Outcome<Vec<(f64, f64)>> {
        let (mut process, mut beliefs) = planned::reference(&self.builder)?;
        let limited = |lsbs: f64| lsbs.clamp(-f64::from(MAX_LLR), f64::from(MAX_LLR));
        let mut pairs = Vec::new();
        for index in SIMULATED {
            let mut frame = self.frames[index].clone();
            let mut unit = got.units[index];
            let true_unit = f64::from(LSB_PER_NAT).recip();
            if self.scale == Scale::TrueNats {
                frame.conditions.noise *= (unit / true_unit).max(1.);
            }
            if self.scale != Scale::Threshold {
                unit = unit.min(true_unit);
            }
            process.admit(LaneSlot { lane: 0, slot: 0 }, frame.observation(), &mut beliefs);
            process.detect(1, &mut beliefs);
            if let Coupling::Combined { .. } = self.coupling {
                process.iterate(1, &mut beliefs);
            }
            let mut want = beliefs.posterior.clone();
            match self.coupling {
                Coupling::Once => {}
                Coupling::Iterated { .. } => {
                    for (llr, &prior) in beliefs.posterior.iter_mut().zip(&frame.priors) {
                        *llr += f64::from(prior) * unit;
                    }
                    process.detect(0, &mut beliefs);
                    want.extend(&beliefs.intrinsic);
                }
                Coupling::Combined { .. } => {
                    process.iterate(0, &mut beliefs);
                    want.extend(&beliefs.posterior);
                }
            }
            expect_equal("the number of LLRs", got.llrs[index].len(), want.len())?;
            let both = got.llrs[index].iter().zip(want);
            pairs.extend(both.map(|(&got, want)| (limited(got.into()), limited(want / unit))));
        }
        Ok(pairs)
    }
}

/// Adds priors to posteriors that hold only the intrinsic LLRs. Returns the priors as a detector will
/// read them back, which is less where a sum saturated.
fn add_priors(posteriors: &mut [i8], priors: &[i8]) -> Vec<i8> {
    let add = |(posterior, &prior): (&mut i8, &i8)| {
        let intrinsic = *posterior;
        *posterior = intrinsic.saturating_add(prior);
        *posterior - intrinsic
    };
    posteriors.iter_mut().zip(priors).map(add).collect()
}
