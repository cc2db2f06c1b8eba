//! Cases for the kernels whose lanes run along one frame.

use super::{Answer, Draw, Outcome, expect_equal, expect_near};
use crate::modem::Constellation;
use lanefec_kernels::formats::Cycles;
use lanefec_kernels::marker::{self, MAX_OFFSETS, Pattern, SEGMENT, Word};
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Backend, coherent, noise};
use num_complex::Complex64;
use rand_xoshiro::Xoshiro128PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use std::f64::consts::TAU;

pub(super) fn widen(&[re, im]: &[f32; 2]) -> Complex64 {
    Complex64::new(re.into(), im.into())
}

fn phasor(phase: i32) -> Complex64 {
    Complex64::cis(TAU * f64::from(phase) / 2f64.powi(32))
}

/// Quantisers are exact. Where they also remove a frequency offset, they are within 0.501 LSB.
pub(super) fn quantisers(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let quantiser =
        Quantiser { scale: draw.int(1..=4000) as f32 / 64., limit: draw.int(1..=127) as i8 };
    let limit = f32::from(quantiser.limit);
    let len = draw.size(0..=220);
    let spin = draw.u32() as i32;
    let hostile = draw.hostile_floats(2 * len);
    let tame = draw.floats(2 * len);
    let bytes = draw.bytes(len);
    let mut out = [(); 7].map(|()| vec![0; len.next_multiple_of(16)]);
    let [floats, rescaled, real_parts, re, im, rotated_re, rotated_im] = &mut out;
    quantise::floats(backend, quantiser, &hostile[..len], floats);
    quantise::bytes(backend, quantiser, &bytes, rescaled);
    quantise::real_parts(backend, quantiser, hostile.as_chunks().0, real_parts);
    quantise::samples(backend, quantiser, Cycles::ZERO, hostile.as_chunks().0, re, im);
    quantise::samples(
        backend,
        quantiser,
        Cycles::from_bits(spin),
        tame.as_chunks().0,
        rotated_re,
        rotated_im,
    );
    let exact = |value: f32| (value * quantiser.scale).clamp(-limit, limit).round_ties_even() as i8;
    for k in 0..len {
        let want =
            [hostile[k], bytes[k].into(), hostile[2 * k], hostile[2 * k], hostile[2 * k + 1]]
                .map(exact);
        expect_equal(
            "a quantised value",
            [floats[k], rescaled[k], real_parts[k], re[k], im[k]],
            want,
        )?;
        let rotated = widen(&tame.as_chunks().0[k])
            * phasor(spin.wrapping_mul(k as i32))
            * f64::from(quantiser.scale);
        for (got, want) in [(rotated_re[k], rotated.re), (rotated_im[k], rotated.im)] {
            expect_near(
                "a rotated sample",
                got.into(),
                want.clamp((-limit).into(), limit.into()),
                0.501,
            )?;
        }
    }
    rescale_long_frame(backend, draw, quantiser)?;
    Ok(Answer::of(&out))
}

/// Long frames of bytes are rescaled in integers, if the scale allows.
fn rescale_long_frame(backend: Backend, draw: &mut Draw, coarse: Quantiser) -> Outcome<()> {
    let fine = Quantiser { scale: draw.int(1..=30_000) as f32 / 9973., ..coarse };
    let bytes: Vec<i8> = (0..draw.size(2048..=2200)).map(|index| (37 * index) as i8).collect();
    let mut got = vec![0; bytes.len().next_multiple_of(16)];
    for quantiser in [coarse, fine] {
        quantise::bytes(backend, quantiser, &bytes, &mut got);
        let limit = f32::from(quantiser.limit);
        for (&got, &byte) in got.iter().zip(&bytes) {
            let want = (f32::from(byte) * quantiser.scale).clamp(-limit, limit).round_ties_even();
            expect_equal("a rescaled byte", got, want as i8)?;
        }
    }
    Ok(())
}

/// The noise is that of scalar generators and Box-Muller in `f64`, within 1e-5 of its deviation.
pub(super) fn noise(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let len = draw.size(0..=70);
    let start: noise::State = [(); 4].map(|()| [(); 16].map(|()| draw.u32() as i32 | 1));
    let mut generators: Vec<_> = (0..16)
        .map(|lane| {
            Xoshiro128PlusPlus::from_seed(bytemuck::cast(
                start.map(|words| words[lane].to_le_bytes()),
            ))
        })
        .collect();
    let mut normal = |lane: usize| {
        let uniform = f64::from((generators[lane].next_u32() >> 1 | 1) as f32) / 2f64.powi(31);
        phasor(generators[lane].next_u32() as i32) * (-2. * uniform.ln()).sqrt()
    };
    let phases: Vec<i32> = (0..len).map(|_| draw.u32() as i32).collect();
    let sent = draw.floats(2 * len).as_chunks().0.to_vec();
    let mut state = start;
    let mut integers = vec![0; 32];
    let mut received = sent.clone();
    noise::gaussian_integers(backend, &mut state, 1000., &mut integers);
    noise::rotate(backend, &phases, &mut received);
    noise::add_gaussian(backend, &mut state, 2., &mut received);
    for lane in 0..16 {
        let want = 1000. * normal(lane);
        expect_near("a Gaussian integer", integers[lane].into(), want.re, 0.51)?;
        expect_near("a Gaussian integer", integers[16 + lane].into(), want.im, 0.51)?;
    }
    for k in 0..len {
        let want = widen(&sent[k]) * phasor(phases[k]) + 2. * normal(k % 16);
        expect_near("a sample's error", (widen(&received[k]) - want).norm(), 0., 2e-5)?;
    }
    Ok(Answer::of(&[received, bytemuck::cast_slice(&integers).to_vec()]))
}

/// The fading simulator's sum of sinusoids is within 1e-4 a sinusoid.
pub(super) fn rays(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let [phases, spins] =
        [(); 2].map(|()| [[(); 16]; 2].map(|rays| rays.map(|()| draw.u32() as i32)));
    let mut sums = vec![[0.; 2]; draw.size(0..=200)];
    noise::sum_rays(backend, &phases, &spins, &mut sums);
    for (time, sum) in (0..).zip(&sums) {
        let rays = phases.as_flattened().iter().zip(spins.as_flattened());
        let want: Complex64 =
            rays.map(|(phase, spin)| phasor(phase.wrapping_add(spin.wrapping_mul(time)))).sum();
        expect_near("a sum's error", (widen(sum) - want).norm(), 0., 32e-4)?;
    }
    Ok(Answer::of(&[sums]))
}

/// The sync word's normalised correlation equals its formula in `f64`, at every offset.
pub(super) fn marker(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let is_real = draw.flag();
    let len = if is_real { 4 * draw.size(4..=20) } else { draw.size(8..=80) };
    let imaginary: &[f32] = if is_real { &[0.] } else { &[-0.75, 0., 0.75] };
    let symbols: Vec<[f32; 2]> =
        (0..len).map(|_| [draw.pick(&[-1., 1.]), draw.pick(imaginary)]).collect();
    let signs: Vec<f32> = symbols.iter().map(|[re, _]| *re).collect();
    let word = if is_real { Word::Real(&signs) } else { Word::Complex(&symbols) };
    let segments = len.div_ceil(SEGMENT);
    let offsets = draw.size(1..=40);
    let samples = draw.floats(2 * (offsets + len - 1));
    let samples = samples.as_chunks().0;
    // For each of two frequency hypotheses, a rotation of each segment.
    let rotations = draw.floats(4 * segments);
    let rotations = rotations.as_chunks().0;
    let spin = draw.u32() as i32 * i32::from(draw.flag());
    let centred = draw.flag();
    let pattern = Pattern { word, rotations, frequency: Cycles::from_bits(spin), centred };
    let mut got = [0.; MAX_OFFSETS];
    marker::scores(backend, pattern, samples, draw.u32(), &mut [[f32::NAN; _]; _], &mut got);
    for (&got, window) in got.iter().zip(samples.windows(len)) {
        let mixed = |k: usize| widen(&window[k]) * phasor(spin.wrapping_mul(k as i32));
        let mean = (0..len).map(mixed).sum::<Complex64>() * f64::from(centred) / len as f64;
        let energy_of = |k: usize| {
            (mixed(k) - mean).norm_sqr() + 1e-4 * f64::from(centred) * mixed(k).norm_sqr()
        };
        let energy: f64 = (0..len).map(energy_of).sum();
        let score = |rotations: &[[f32; 2]]| {
            let term = |k: usize| {
                (mixed(k) - mean) * widen(&symbols[k]).conj() * widen(&rotations[k / SEGMENT])
            };
            (0..len).map(term).sum::<Complex64>().norm_sqr() / energy.max(1e-30)
        };
        let want = rotations.chunks(segments).map(score).fold(0., f64::max);
        expect_near("a score", got.into(), want, 0.05)?;
    }
    Ok(Answer::of(&[got[..offsets].to_vec()]))
}

/// Every LLR of the coherent detector is its max-log formula, rounded.
pub(super) fn demapper(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let modulation = draw.pick(super::detector_families::ANY);
    let bits = modulation.bits_per_symbol();
    let count = draw.size(1..=50);
    let samples = draw.floats(2 * count).as_chunks().0.to_vec();
    let gains = draw.floats(2 * count).as_chunks().0.to_vec();
    let constellation = Constellation::from(modulation);
    let frame = coherent::Frame {
        constellation: &constellation.for_kernels(),
        samples: &samples,
        gains: &gains,
        scale: 0.5,
    };
    let mut got = vec![0; 64 * bits];
    coherent::demap(backend, frame, Quantiser { scale: 9., limit: 95 }, &mut got);
    for (index, &got) in got[..count * bits].iter().enumerate() {
        let sample = widen(&samples[index / bits]) / 2.;
        let gain = widen(&gains[index / bits]);
        let mut best = [f64::MIN; 2];
        for label in 0..constellation.order() {
            let best = &mut best[label >> (bits - 1 - index % bits) & 1];
            *best =
                best.max(-(sample - gain * constellation.exact_points()[label]).norm_sqr() / 2.);
        }
        expect_near("an LLR", got.into(), (9. * (best[0] - best[1])).clamp(-95., 95.), 0.51)?;
    }
    Ok(Answer::of(&[got]))
}
