//! Cases for the detectors that work on any constellation, and for NCDG.
//!
//! A fixed-point detector and its reference make two passes over the same simulated frames, the second
//! with priors of any strength. Their LLRs may differ on average by [`SLACK`] plus a share of the
//! reference's mean size, which each case states. No bound holds for each single LLR, because rankings and
//! restarts are steps.

use super::frames::{Frames, Group};
use super::{Answer, Draw, expect_near, to_bytes};
use crate::channel::{ChannelSimulator, noise_variance};
use crate::detect::Coupling;
use crate::error::Result;
use crate::exchange::{
    Conditions, ExactBeliefs, LaneBeliefs, LaneSlot, Observation, OperatingPoint,
};
use crate::modem::{Link, Modulation};
use crate::receiver::{Parts, Plan, Receiver, ReceiverBuilder};
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_LLR, MAX_WIDTH};
use num_complex::Complex32;

/// In nats: a little more than the rounding of an 8-bit LLR.
const SLACK: f64 = 0.06;

pub(super) const ANY: &[Modulation] =
    &[Modulation::Bpsk, Modulation::Qpsk, Modulation::Psk8, Modulation::Qam16, Modulation::Apsk16];
pub(super) const BPSK: &[Modulation] = ANY.split_at(1).0;
pub(super) const FEW: &[Modulation] = ANY.split_at(2).0;
pub(super) const PSK: &[Modulation] = ANY.split_at(3).0;
pub(super) const DENSE: &[Modulation] = ANY.split_at(2).1;

pub(super) const EITHER: &[&str] = &[
    "phase",
    "wiener:deg=2",
    "wiener:deg=5,freq=0.01",
    "wiener:deg=12",
    "rayleigh:doppler=0.003",
    "rayleigh:doppler=0.02",
];
pub(super) const CARRIERS: &[&str] = EITHER.split_at(4).0;

/// What a case chooses from, and the share by which it may miss.
pub(super) struct Family {
    pub detectors: &'static [&'static str],
    pub modulations: &'static [Modulation],
    pub channels: &'static [&'static str],
    pub share: f64,
}

struct Problem {
    builder: ReceiverBuilder,
    conditions: Conditions,
    /// The samples and the channel's state.
    frames: Vec<[Vec<Complex32>; 2]>,
    priors: Frames,
}

impl Family {
    pub fn check(&self, backend: Backend, draw: &mut Draw) -> Answer {
        let problem = self.draw(backend, draw).map_err(|error| error.to_string())?;
        // Some pairs of detector and modulation are refused as too costly.
        let Ok(plan) = Plan::new(&problem.builder) else { return Ok(Vec::new()) };
        let got = problem.run_fixed(
            backend,
            plan.coupling(),
            plan.inter_frame_parts().ok_or("no kernel")?,
        );
        // The other back ends must give these same bits, so one comparison is enough.
        if backend == Backend::PORTABLE {
            let want = problem.run_reference(plan.coupling(), plan.reference_parts());
            let limit = f64::from(MAX_LLR) / f64::from(LSB_PER_NAT);
            let pairs = got
                .iter()
                .flatten()
                .zip(want)
                .map(|(got, want)| [*got, want].map(|llr| llr.clamp(-limit, limit)));
            let (error, size, count) =
                pairs.fold((0., 0., 0.), |(error, size, count), [got, want]| {
                    (error + (got - want).abs(), size + want.abs(), count + 1.)
                });
            let what = format!(
                "the mean error of {:?} with {:?}",
                plan.detector(),
                (&problem.builder.link, problem.conditions)
            );
            expect_near(&what, error / count, 0., SLACK + self.share * size / count)?;
        }
        Ok(to_bytes(&got))
    }

    fn draw(&self, backend: Backend, draw: &mut Draw) -> Result<Problem> {
        let code = draw.pick(&[
            "gallager:n=50,dv=3,dc=5",
            "regular:n=49,dv=2,dc=7",
            "regular:n=48,dv=2,dc=3",
        ]);
        let pilots = draw.pick(&["1:7", "2:9", "replace:count=3", "insert:at=1/6/12"]);
        let link = Link::new(code.parse()?)
            .with_modulation(draw.pick(self.modulations))
            .with_pilots(pilots.parse()?)?;
        let mut builder = Receiver::builder(&link)
            .isa(backend.name().parse()?)
            .channel(draw.pick(self.channels).parse()?);
        builder = builder.detector(draw.pick(self.detectors).parse()?);
        builder.told_state = true;
        let threshold =
            OperatingPoint::of(link.code()).noise(link.constellation().bits_per_symbol());
        let esn0_db = f64::from(draw.int(-2..=3)) - 10. * (2. * threshold).log10();
        let conditions =
            Conditions { noise: noise_variance(esn0_db)?, ..Conditions::of(&builder.channel) };

        let mut bulk = draw.random_rest();
        let info: Vec<u8> = (0..MAX_WIDTH * link.code().k()).map(|_| bulk.byte() & 1).collect();
        let mut frames = Vec::new();
        for symbols in link.transmit(&info)?.chunks(link.symbols_per_frame()) {
            let [mut samples, mut state] =
                [symbols.len(), symbols.len() * usize::from(builder.channel.fades())]
                    .map(|len| symbols[..len].to_vec());
            ChannelSimulator::new(&builder.channel, esn0_db, bulk.word().into())?
                .apply_and_tell(&mut samples, &mut state);
            frames.push([samples, state]);
        }
        let priors = link
            .code()
            .encode(&info)?
            .chunks(link.code().n())
            .map(|word| draw_priors(&mut bulk, word, link.padded_bits()))
            .collect();
        Ok(Problem { builder, conditions, frames, priors })
    }
}

/// LLRs in steps that lean towards a codeword, but are wrong here and there.
fn draw_priors(draw: &mut Draw, codeword: &[u8], len: usize) -> Vec<i8> {
    let strength = draw.int(0..=20);
    let prior = |bit: usize| {
        (1 - 2 * i32::from(*codeword.get(bit).unwrap_or(&0))) * (strength + draw.int(-12..=12))
    };
    (0..len).map(prior).map(|llr| llr as i8).collect()
}

impl Problem {
    fn observation(&self, frame: usize) -> Observation<'_> {
        Observation {
            samples: &self.frames[frame][0],
            state: &self.frames[frame][1],
            conditions: &self.conditions,
        }
    }

    /// Each frame's LLRs in nats.
    fn run_fixed(
        &self,
        backend: Backend,
        kind: Coupling,
        (mut process, mut beliefs): Parts<LaneBeliefs>,
    ) -> Vec<Vec<f64>> {
        let (mut steps, mut units) = (self.priors.clone(), Vec::new());
        for group in Group::all(backend) {
            for lane in 0..group.width {
                units.push(process.admit(
                    LaneSlot { lane, slot: lane },
                    self.observation(group.first + lane),
                    &mut beliefs,
                ));
            }
            let all = group.lanes(u64::MAX);
            process.detect(all, &mut beliefs);
            match kind {
                Coupling::Once => {}
                Coupling::Combined { .. } => {
                    [all, 0].into_iter().for_each(|fresh| process.iterate(fresh, &mut beliefs))
                }
                _ => {
                    beliefs
                        .posterior
                        .iter_mut()
                        .zip(group.pack(&self.priors))
                        .for_each(|(llr, prior)| *llr += prior);
                    process.detect(0, &mut beliefs);
                    beliefs.posterior.copy_from_slice(&beliefs.intrinsic);
                }
            }
            group.unpack(&beliefs.posterior, &mut steps);
        }
        steps
            .iter()
            .zip(units)
            .map(|(llrs, unit)| llrs.iter().map(|&llr| f64::from(f32::from(llr) * unit)).collect())
            .collect()
    }

    /// The same, one frame after another.
    fn run_reference(
        &self,
        kind: Coupling,
        (mut process, mut beliefs): Parts<ExactBeliefs>,
    ) -> Vec<f64> {
        let mut llrs = Vec::new();
        for (frame, priors) in self.priors.iter().enumerate() {
            process.admit(LaneSlot { lane: 0, slot: 0 }, self.observation(frame), &mut beliefs);
            process.detect(1, &mut beliefs);
            match kind {
                Coupling::Once => {}
                Coupling::Combined { .. } => {
                    [1, 0].into_iter().for_each(|fresh| process.iterate(fresh, &mut beliefs))
                }
                _ => {
                    beliefs.posterior.iter_mut().zip(priors).for_each(|(llr, &prior)| {
                        *llr += f64::from(prior) / f64::from(LSB_PER_NAT)
                    });
                    process.detect(0, &mut beliefs);
                    beliefs.posterior.copy_from_slice(&beliefs.intrinsic);
                }
            }
            llrs.extend(&beliefs.posterior);
        }
        llrs
    }
}
