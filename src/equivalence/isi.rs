//! Cases for the ISI detectors.

use super::frames::{Frames, Group, draw_frames, draw_set};
use super::nonbinary::costs;
use super::{Answer, Draw, expect_equal, to_bytes};
use crate::channel::Taps;
use crate::detect;
use crate::exchange::{
    Conditions, Detect, DistanceQuantiser, ExactBeliefs, LaneBeliefs, LaneSlot, Observation,
};
use crate::modem::Link;
use crate::reference::isi::{self as exact, Search};
use lanefec_kernels::formats::Q15;
use lanefec_kernels::isi::{self, DecoderMessages, IsiPass, Response};
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_WIDTH, first_lanes};
use num_complex::Complex32;

/// A short frame through any table of outputs.
struct Problem {
    bits: usize,
    sections: usize,
    levels: Vec<i8>,
    level_of: Vec<u8>,
    gain: Q15,
    clip: u8,
    unknown_start_cost: u8,
    viterbi: bool,
}

impl Problem {
    fn draw(draw: &mut Draw, small: bool) -> Self {
        let (bits, states, levels) = (draw.size(1..=5), 1 << draw.size(0..=4), draw.size(1..=9));
        let most = if small { 7 } else { 255 };
        Self {
            bits,
            sections: draw.size(1..=if small { 7 / bits } else { 9 }),
            levels: (0..levels).map(|_| draw.byte() as i8).collect(),
            level_of: (0..2 * states).map(|_| draw.size(0..=levels - 1) as u8).collect(),
            gain: Q15::from_bits(draw.int(1..=if small { 2000 } else { 32767 }) as i16),
            clip: draw.int(0..=most) as u8,
            unknown_start_cost: draw.int(0..=most) as u8,
            viterbi: draw.flag(),
        }
    }

    fn solve(&self, backend: Backend, active: u64, samples: &Frames, priors: &Frames) -> Frames {
        let Self { bits, sections, gain, clip, unknown_start_cost, .. } = *self;
        let response = Response {
            levels: &self.levels,
            level_of: &self.level_of,
            gain,
            clip,
            unknown_start_cost,
        };
        let (states, mut out) = (response.states(), priors.clone());
        let mut scratch = vec![1; isi::scratch_rows(states, bits) * backend.width()];
        for group in Group::all(backend) {
            let (samples, priors) = (group.pack(samples), group.pack(priors));
            let mut intrinsic = priors.clone();
            let (active, decoder) = (group.lanes(active), DecoderMessages::Feedback(&priors));
            let pass = IsiPass {
                response,
                bits,
                samples: &samples,
                active,
                intrinsic: &mut intrinsic,
                decoder,
            };
            if self.viterbi {
                isi::viterbi(
                    backend,
                    pass,
                    1,
                    &mut vec![1; isi::viterbi_history_len(states, bits, sections)],
                    &mut scratch,
                );
            } else {
                isi::max_log_map(
                    backend,
                    pass,
                    &mut vec![1; states * sections * backend.width()],
                    &mut scratch,
                );
            }
            group.unpack(&intrinsic, &mut out);
        }
        out
    }

    /// For each value of each symbol, the least cost of any start and any bits that have it.
    fn enumerate(&self, samples: &[i8], priors: &[i8]) -> Vec<i32> {
        let (len, words, order) = (samples.len(), self.level_of.len(), 1 << self.bits);
        let misfit = |sample: i8, level: i8| {
            let root =
                (f64::from(sample.abs_diff(level)) * 128. * self.gain.to_num::<f64>()).round();
            ((root * root / 32768.).round() as i32).min(self.clip.into())
        };
        let mut least = vec![i32::MAX; priors.len()];
        for path in 0..(words / 2) << len {
            let level = |time: usize| {
                self.levels[usize::from(self.level_of[(path >> (len - 1 - time)) % words])]
            };
            let places = (0..self.sections)
                .map(|j| j * order + (path >> (len - (j + 1) * self.bits)) % order);
            let cost = (0..len).map(|time| misfit(samples[time], level(time))).sum::<i32>()
                + places.clone().map(|place| i32::from(priors[place])).sum::<i32>()
                + if path >> len == 0 { 0 } else { self.unknown_start_cost.into() };
            places.for_each(|place| least[place] = least[place].min(cost));
        }
        least
    }

    fn compare(&self, samples: &[i8], priors: &[i8], got: &[i8]) -> Result<(), String> {
        let mut totals = self.enumerate(samples, priors);
        if self.viterbi {
            // Among equal paths any will do. Priors that leave only the one found give its cost.
            let only: Vec<i8> = priors
                .iter()
                .zip(got)
                .map(|(&prior, &other)| if other == 0 { prior } else { 127 })
                .collect();
            let [found, best] =
                [self.enumerate(samples, &only), totals].map(|costs| costs.into_iter().min());
            expect_equal(
                "the values decided",
                got.iter().filter(|&&cost| cost == 0).count(),
                self.sections,
            )?;
            return expect_equal("the path's cost", found, best);
        }
        totals.iter_mut().zip(priors).for_each(|(total, &prior)| *total -= i32::from(prior));
        let normalised = |symbol: &[i32]| {
            let least = symbol.iter().min().copied().unwrap_or(0);
            symbol.iter().map(|cost| (cost - least) as i8).collect::<Vec<_>>()
        };
        expect_equal(
            "the costs",
            got,
            &totals.chunks(1 << self.bits).flat_map(normalised).collect::<Vec<_>>(),
        )
    }
}

/// Where nothing saturates, both detectors equal enumeration, for any memory and any symbol size.
/// Anywhere, they leave the other lanes alone.
pub(super) fn against_enumeration(backend: Backend, draw: &mut Draw) -> Answer {
    let (small, active) = (draw.byte() < 192, draw_set(draw) | draw_set(draw));
    let problem = Problem::draw(draw, small);
    let samples = draw_frames(draw, problem.bits * problem.sections);
    let mut priors = draw_frames(draw, problem.sections << problem.bits);
    priors.iter_mut().flatten().filter(|_| small).for_each(|prior| *prior &= 7);
    let (got, first) = (problem.solve(backend, active, &samples, &priors), draw.size(0..=31));
    for frame in 0..MAX_WIDTH {
        if active >> frame & 1 == 0 {
            expect_equal("an idle lane", &got[frame], &priors[frame])?;
        } else if small && frame % 32 == first && backend == Backend::PORTABLE {
            problem.compare(&samples[frame], &priors[frame], &got[frame])?;
        }
    }
    Ok(to_bytes(&got))
}

/// On samples whose distances are whole steps, max-log-MAP equals its reference up to the limit of an
/// LLR, for a decoder of bits or of symbols.
pub(super) fn against_reference(backend: Backend, draw: &mut Draw) -> Answer {
    let failed = |error: crate::error::Error| error.to_string();
    let symbols = draw.flag();
    let link = Link::new(if symbols { draw.field_code() } else { draw.code() });
    let taps = draw.pick(&[&[1., 1., -1., -1.][..], &[0., -1.], &[1., 0., 1., 1., 0., -1.]]);
    let (taps, quantiser) =
        (Taps::new(taps).map_err(failed)?, DistanceQuantiser { bits: 8, max_distance: 255. / 16. });
    let mut word = 0;
    let mut sample = |_| {
        word = (2 * word + usize::from(draw.flag())) % 64;
        Complex32::from(taps.output(word) as f32 + draw.int(-2..=2) as f32 / 4.)
    };
    let samples: Vec<Complex32> = (0..link.symbols_per_frame()).map(&mut sample).collect();
    let frame = Observation { samples: &samples, state: &[], conditions: &Conditions::CLEAN };
    let (mut beliefs, mut want) = match symbols {
        true => (LaneBeliefs::with_symbols(backend, &link), ExactBeliefs::with_symbols(&link)),
        false => (LaneBeliefs::new(backend, &link, true), ExactBeliefs::new(link.padded_bits())),
    };
    let mut detector = detect::Isi::new(backend, &link, &taps, quantiser, None, true);
    let lane = draw.size(0..=63) % backend.width();
    detector.admit(LaneSlot { lane, slot: 0 }, frame, &mut beliefs);
    detector.detect(first_lanes(1) << lane, &mut beliefs);
    let mut twin = exact::Isi::new(&link, &taps, Search::MaxLogMap(quantiser), true);
    twin.admit(LaneSlot { lane: 0, slot: 0 }, frame, &mut want);
    twin.detect(1, &mut want);
    let (plane, want) = match (&beliefs.symbols, &want.symbols) {
        (Some(got), Some(want)) => (&got.intrinsic, &want.intrinsic),
        _ => (&beliefs.posterior, &want.posterior),
    };
    let bytes: Vec<i8> = plane.iter().skip(lane).step_by(backend.width()).copied().collect();
    let got = if symbols { costs(&bytes) } else { bytes.iter().map(|&llr| llr.into()).collect() };
    let limited = |values: &[f64], unit: i16| -> Vec<f64> {
        values.iter().map(|value| (value * f64::from(unit)).round().clamp(-95., 95.)).collect()
    };
    expect_equal("the detector's output", limited(&got, 1), limited(want, LSB_PER_NAT))?;
    Ok(to_bytes(&[bytes]))
}
