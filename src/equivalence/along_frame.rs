//! Cases for the kernels whose lanes run along one frame.

use super::{Answer, Draw, expect_equal, expect_near, to_bytes};
use lanefec_kernels::formats::Cycles;
use lanefec_kernels::marker::{self, MAX_OFFSETS, Pattern, SEGMENT};
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::statistics::{self, MomentGate, Part};
use lanefec_kernels::{Backend, coherent, noise};
use num_complex::Complex64;
use rand_xoshiro::Xoshiro128PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use std::f64::consts::TAU;

fn widen(&[re, im]: &[f32; 2]) -> Complex64 {
    Complex64::new(re.into(), im.into())
}

fn phasor(phase: i32) -> Complex64 {
    Complex64::cis(TAU * f64::from(phase) / 2f64.powi(32))
}

/// Quantisers are exact, and within half a step and a little where they turn the samples.
pub(super) fn quantisers(backend: Backend, draw: &mut Draw) -> Answer {
    let quantiser =
        Quantiser { scale: draw.int(1..=4000) as f32 / 64., limit: draw.int(1..=127) as i8 };
    let (len, spin, limit) = (draw.size(0..=220), draw.word() as i32, f32::from(quantiser.limit));
    let (hostile, tame, bytes) =
        (draw.hostile_floats(2 * len), draw.floats(2 * len), draw.bytes(len));
    let mut out = [(); 7].map(|()| vec![0; len.next_multiple_of(16)]);
    let [floats, rescaled, real_parts, re, im, turned_re, turned_im] = &mut out;
    quantise::floats(backend, quantiser, &hostile[..len], floats);
    quantise::bytes(backend, quantiser, &bytes, rescaled);
    quantise::real_parts(backend, quantiser, hostile.as_chunks().0, real_parts);
    quantise::samples(backend, quantiser, Cycles::ZERO, hostile.as_chunks().0, re, im);
    quantise::samples(
        backend,
        quantiser,
        Cycles::from_bits(spin),
        tame.as_chunks().0,
        turned_re,
        turned_im,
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
        let turned = widen(&tame.as_chunks().0[k])
            * phasor(spin.wrapping_mul(k as i32))
            * f64::from(quantiser.scale);
        for (got, want) in [(turned_re[k], turned.re), (turned_im[k], turned.im)] {
            expect_near(
                "a turned sample",
                got.into(),
                want.clamp((-limit).into(), limit.into()),
                0.501,
            )?;
        }
    }
    Ok(to_bytes(&out))
}

/// Sums are within 1e-5 of their size.
pub(super) fn statistics(backend: Backend, draw: &mut Draw) -> Answer {
    let (len, window) =
        (draw.size(0..=70), MomentGate { scale: 0.5, ceiling: draw.int(1..=8) as f32 });
    let values = draw.hostile_floats(2 * len);
    let samples = values.as_chunks().0;
    let square = |value: f32| (value * window.scale).powi(2);
    let filtered = |inputs: &[[f32; 2]]| {
        (inputs[0][0] * 0.25 - inputs[2][0] * 0.5 + 0. * inputs[1][0]).powi(2)
    };
    let views: [(_, Vec<f32>); 4] = [
        (
            statistics::filtered_moments(backend, window, samples, &[0.5, 0., -1.]),
            samples.windows(3).take(len.saturating_sub(2) / 16 * 16).map(filtered).collect(),
        ),
        (
            statistics::real_moments(backend, window, &values),
            values.iter().map(|&x| square(x)).collect(),
        ),
        (
            statistics::complex_moments(backend, window, samples, Part::Real),
            samples.iter().map(|s| square(s[0])).collect(),
        ),
        (
            statistics::complex_moments(backend, window, samples, Part::Both),
            samples.iter().map(|s| square(s[0]) + square(s[1])).collect(),
        ),
    ];
    let mut answer = Vec::new();
    for (moments, powers) in views {
        let taken = powers.iter().filter(|&&power| power.is_normal() && power <= window.ceiling);
        for (order, got) in (0..).zip([moments.count, moments.second, moments.fourth]) {
            let want: f64 = taken.clone().map(|&power| f64::from(power).powi(order)).sum();
            expect_near("a moment", got.into(), want, 1e-5 * want + 1e-30)?;
            answer.push(got);
        }
    }
    let kept = samples
        .iter()
        .filter(|s| square(s[0]) <= window.ceiling)
        .map(|s| f64::from(s[0] * window.scale));
    let [first, second] =
        [1, 2].map(|order| kept.clone().map(|x| x.powi(order)).sum::<f64>() / len as f64);
    if len > 0 {
        answer.push(statistics::real_spread(backend, window, samples));
        expect_near("the spread", answer[answer.len() - 1].into(), second - first * first, 1e-4)?;
    }
    let powers: Vec<f32> = samples.iter().map(|s| square(s[0]) + square(s[1])).collect();
    let taken = powers.windows(2).filter(|pair| pair.iter().all(|&power| power <= window.ceiling));
    let (got, want) = (
        statistics::neighbour_moment(backend, window, samples).0,
        taken.map(|pair| f64::from(pair[0] * pair[1])).sum::<f64>(),
    );
    expect_near("the neighbours' moment", got.into(), want, 1e-5 * want + 1e-30)?;
    answer.push(got);
    let [later, earlier] = [(); 2].map(|()| draw.floats(2 * len).as_chunks().0.to_vec());
    let got = statistics::correlation(backend, &later, &earlier);
    let want: Complex64 = later.iter().zip(&earlier).map(|(a, b)| widen(a) * widen(b).conj()).sum();
    expect_near(
        "the correlation's error",
        (widen(&got) - want).norm(),
        0.,
        1e-5 * 32. * len as f64,
    )?;
    Ok(to_bytes(&[answer, got.into()]))
}

/// The noise is that of scalar generators and Box-Muller in `f64`, within 1e-5 of its deviation.
pub(super) fn noise(backend: Backend, draw: &mut Draw) -> Answer {
    let len = draw.size(0..=70);
    let start: noise::State = [(); 4].map(|()| [(); 16].map(|()| draw.word() as i32 | 1));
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
    let phases: Vec<i32> = (0..len).map(|_| draw.word() as i32).collect();
    let sent = draw.floats(2 * len).as_chunks().0.to_vec();
    let (mut state, mut integers, mut received) = (start, vec![0; 32], sent.clone());
    noise::gaussian_integers(backend, &mut state, 1000., &mut integers);
    noise::rotate(backend, &phases, &mut received);
    noise::add_gaussian(backend, &mut state, 2., &mut received);
    for lane in 0..16 {
        let want = 1000. * normal(lane);
        expect_near("a step", integers[lane].into(), want.re, 0.51)?;
        expect_near("a step", integers[16 + lane].into(), want.im, 0.51)?;
    }
    for k in 0..len {
        let want = widen(&sent[k]) * phasor(phases[k]) + 2. * normal(k % 16);
        expect_near("a sample's error", (widen(&received[k]) - want).norm(), 0., 2e-5)?;
    }
    Ok(to_bytes(&[received, bytemuck::cast_slice(&integers).to_vec()]))
}

/// A sum of rays is within 1e-4 a ray.
pub(super) fn rays(backend: Backend, draw: &mut Draw) -> Answer {
    let [phases, spins] =
        [(); 2].map(|()| [[(); 16]; 2].map(|rays| rays.map(|()| draw.word() as i32)));
    let mut sums = vec![[0.; 2]; draw.size(0..=200)];
    noise::sum_rays(backend, &phases, &spins, &mut sums);
    for (time, sum) in (0..).zip(&sums) {
        let rays = phases.as_flattened().iter().zip(spins.as_flattened());
        let want: Complex64 =
            rays.map(|(phase, spin)| phasor(phase.wrapping_add(spin.wrapping_mul(time)))).sum();
        expect_near("a sum's error", (widen(sum) - want).norm(), 0., 32e-4)?;
    }
    Ok(to_bytes(&[sums]))
}

/// The marker's score is its formula, in `f64`.
pub(super) fn marker(backend: Backend, draw: &mut Draw) -> Answer {
    let signs: Vec<f32> = (0..4 * draw.size(4..=20)).map(|_| draw.pick(&[-1., 1.])).collect();
    let (places, segments) = (draw.size(1..=40), signs.len().div_ceil(SEGMENT));
    let (parts, turns) = (draw.floats(2 * (places + signs.len() - 1)), draw.floats(4 * segments));
    let (spin, first, mut got) =
        (draw.word() as i32 * i32::from(draw.flag()), draw.word(), [0.; MAX_OFFSETS]);
    let pattern = Pattern {
        signs: &signs,
        rotations: turns.as_chunks().0,
        frequency: Cycles::from_bits(spin),
    };
    marker::scores(backend, pattern, parts.as_chunks().0, first, &mut [[f32::NAN; _]; 3], &mut got);
    let complex = |parts: &[f32], index: usize| {
        Complex64::new(parts[2 * index].into(), parts[2 * index + 1].into())
    };
    for (place, &got) in got[..places].iter().enumerate() {
        let energy: f64 = (0..signs.len()).map(|k| complex(&parts, place + k).norm_sqr()).sum();
        let term = |guess: usize, k: usize| {
            let turned = Complex64::cis(f64::from(spin) * k as f64 * TAU / 2f64.powi(32));
            complex(&parts, place + k)
                * turned
                * f64::from(signs[k])
                * complex(&turns, guess * segments + k / SEGMENT)
        };
        let score = |guess| {
            (0..signs.len()).map(|k| term(guess, k)).sum::<Complex64>().norm_sqr()
                / energy.max(1e-30)
        };
        expect_near("a score", got.into(), score(0).max(score(1)), 0.05)?;
    }
    Ok(bytemuck::cast_slice(&got[..places]).to_vec())
}

/// Every LLR of the coherent detector is its max-log formula, to a step.
pub(super) fn demapper(backend: Backend, draw: &mut Draw) -> Answer {
    let (modulation, count) = (draw.pick(super::detectors::ANY), draw.size(1..=50));
    let (samples, gains, bits) =
        (draw.floats(2 * count), draw.floats(2 * count), modulation.bits_per_symbol());
    let (samples, gains, mut got) =
        (samples.as_chunks().0, gains.as_chunks().0, vec![0; 64 * bits]);
    let constellation = crate::modem::Constellation::from(modulation);
    let frame =
        coherent::Frame { constellation: &constellation.for_kernels(), samples, gains, scale: 0.5 };
    coherent::demap(backend, frame, Quantiser { scale: 9., limit: 95 }, &mut got);
    for (index, &got) in got[..count * bits].iter().enumerate() {
        let (sample, gain, mut best) =
            (widen(&samples[index / bits]) / 2., widen(&gains[index / bits]), [f64::MIN; 2]);
        for label in 0..constellation.order() {
            let best = &mut best[label >> (bits - 1 - index % bits) & 1];
            *best =
                best.max(-(sample - gain * constellation.exact_points()[label]).norm_sqr() / 2.);
        }
        expect_near("an LLR", got.into(), (9. * (best[0] - best[1])).clamp(-95., 95.), 0.51)?;
    }
    Ok(to_bytes(&[got]))
}
