//! The trellis references against enumeration of every information word.

use crate::code::{Code, StateMachine};
use crate::exchange::{Beliefs, Conditions, LaneSlot, Llrs, Observation};
use crate::math::ln_i0;
use crate::modem::Link;
use crate::random::Random;
use crate::receiver::{Plan, Receiver, ReceiverBuilder};
use crate::reference::labels::log_sum;
use num_complex::{Complex32, Complex64};

const NOISE: f64 = 0.7;
/// A decoder, and how it joins the weights of words.
type Search = (&'static str, fn(f64, f64) -> f64);
const SEARCHES: [Search; 3] = [("bcjr", log_sum), ("max-log-map", f64::max), ("viterbi", f64::max)];

fn random_value(random: &mut Random) -> f32 {
    random.below(4001) as f32 / 1000. - 2.
}

fn info_words(k: usize) -> impl Iterator<Item = Vec<u8>> {
    (0..1 << k).map(move |word: u32| (0..k).map(|bit| (word >> bit & 1) as u8).collect())
}

/// Holds the LLRs of some bits against those of every word's weight; for `viterbi`, only their
/// signs.
fn assert_marginals(got: &[f64], words: &[(Vec<u8>, f64)], (search, join): Search, what: &str) {
    for (bit, got) in got.iter().enumerate() {
        let total = |value| {
            words
                .iter()
                .filter(|word| word.0[bit] == value)
                .map(|word| word.1)
                .fold(f64::NEG_INFINITY, join)
        };
        let want = total(0) - total(1);
        let close = if search == "viterbi" || want.is_infinite() {
            got * want > 0.
        } else {
            (got - want).abs() < 1e-5
        };
        assert!(close, "{what} {search}, bit {bit}: {got} against {want}");
    }
}

/// An encoder with two inputs a step, five states, and one to seven branches into a state.
fn irregular() -> Code {
    let next = [[0, 1, 2, 3], [0, 4, 4, 2], [3, 0, 1, 1], [4, 4, 2, 0], [0, 3, 1, 2]];
    let outputs = [[0, 7, 3, 4], [5, 2, 6, 1], [1, 6, 2, 5], [3, 4, 7, 0], [6, 0, 5, 3]];
    Code::from_machine(&StateMachine::new(&next, &outputs, 3).unwrap(), 6).unwrap()
}

#[test]
fn every_search_equals_enumeration() {
    let specs = [
        "conv:polys=171/133,invert=0/1,k=6",
        "conv:feedback=13,forward=15/17,k=7,puncture=11/10/01",
        "conv:feedback=7,polys=5/3,k=5",
    ];
    let mut random = Random::new(1);
    for (code, search) in specs
        .map(|spec| spec.parse().unwrap())
        .into_iter()
        .chain([irregular()])
        .flat_map(|code: Code| SEARCHES.map(|search| (code.clone(), search)))
    {
        let llrs: Vec<f32> = (0..code.n()).map(|_| random_value(&mut random)).collect();
        let weigh = |info: Vec<u8>| {
            let word = code.encode(&info).unwrap();
            let weight =
                word.iter().zip(&llrs).map(|(&bit, &llr)| -f64::from(bit) * f64::from(llr)).sum();
            ([info, word].concat(), weight)
        };
        let words: Vec<_> = info_words(code.k()).map(weigh).collect();
        let builder =
            Receiver::builder(&Link::new(code.clone())).decoder(search.0.parse().unwrap());
        let (mut process, mut beliefs) = Plan::new(&builder).unwrap().reference_parts();
        beliefs.stage(Default::default(), Llrs::Floats(&llrs), None);
        beliefs.commit(1);
        process.iterate(1, &mut beliefs);
        let rows = code.info_table().iter().map(|&row| row as usize).chain(0..code.n());
        assert_marginals(
            &rows.map(|row| beliefs.posterior[row]).collect::<Vec<_>>(),
            &words,
            search,
            &code.to_string(),
        );
    }
}

/// `ln p(samples | symbols)` by the equations, with each sample given the `memory` before it.
fn likelihood(detector: &str, memory: usize, samples: &[Complex32], symbols: &[Complex32]) -> f64 {
    let wide = |value: &Complex32| Complex64::new(value.re.into(), value.im.into());
    let sum = |range: std::ops::Range<usize>| {
        range.map(|i| wide(&samples[i]) * wide(&symbols[i]).conj()).sum::<Complex64>()
    };
    let term = |k: usize| match detector {
        "euclidean" => {
            let earlier =
                |lag: usize| k.checked_sub(lag).map_or(Complex64::ONE, |i| wide(&symbols[i]));
            -(wide(&samples[k]) - (earlier(0) * 2. - earlier(1) + earlier(2) * 2.) / 3.).norm_sqr()
                / (2. * NOISE)
        }
        _ => [k + 1, k]
            .map(|end| ln_i0(sum(k.saturating_sub(memory)..end).norm() / NOISE))
            .into_iter()
            .reduce(|with, without| with - without)
            .unwrap(),
    };
    (0..samples.len()).map(term).sum()
}

/// The posteriors after a detector's pass, with the decoder's if the two are one.
fn posteriors(builder: &ReceiverBuilder, samples: &[Complex32], priors: &[f64]) -> Vec<f64> {
    let (mut process, mut beliefs) = Plan::new(builder).unwrap().reference_parts();
    let conditions = Conditions { noise: NOISE, ..Conditions::CLEAN };
    process.admit(
        LaneSlot { lane: 0, slot: 0 },
        Observation { samples, state: &[], conditions: &conditions },
        &mut beliefs,
    );
    beliefs.posterior[..priors.len()].copy_from_slice(priors);
    process.detect(1, &mut beliefs);
    if priors.is_empty() {
        process.iterate(1, &mut beliefs);
    }
    beliefs.posterior
}

fn random_samples(link: &Link, random: &mut Random) -> Vec<Complex32> {
    (0..link.symbols_per_frame())
        .map(|_| Complex32::new(random_value(random), random_value(random)))
        .collect()
}

#[test]
fn the_augmented_trellis_equals_enumeration_with_any_metric() {
    let mut random = Random::new(2);
    let code = "conv:feedback=7,forward=5,k=7";
    for (modulation, channel, detector, memory) in [
        ("qpsk", "phase", "bessel:c=3", 3),
        ("bpsk", "phase", "bessel:c=2", 4),
        ("bpsk", "isi:taps=2/-1/2", "euclidean", 2),
    ] {
        let link = Link::new(code.parse().unwrap()).with_modulation(modulation.parse().unwrap());
        let samples = random_samples(&link, &mut random);
        let weigh = |info: Vec<u8>| {
            (info.clone(), likelihood(detector, memory, &samples, &link.transmit(&info).unwrap()))
        };
        let words: Vec<_> = info_words(7).map(weigh).collect();
        for search in SEARCHES {
            let builder = Receiver::builder(&link)
                .channel(channel.parse().unwrap())
                .detector(detector.parse().unwrap());
            let all = posteriors(&builder.decoder(search.0.parse().unwrap()), &samples, &[]);
            assert_marginals(
                &link.code().info_table().iter().map(|&row| all[row as usize]).collect::<Vec<_>>(),
                &words,
                search,
                detector,
            );
        }
    }
}

#[test]
fn the_channels_trellis_equals_enumeration_among_pilots_and_priors() {
    let mut random = Random::new(3);
    for (modulation, channel, detector, memory) in [
        ("qpsk", "phase", "bessel:c=2,form=trellis", 2),
        ("bpsk", "phase", "bessel:c=4,form=trellis", 4),
        ("bpsk", "isi:taps=2/-1/2", "euclidean", 2),
    ] {
        let link = Link::new(Code::from_checks(8, &[[0, 1]]).unwrap())
            .with_modulation(modulation.parse().unwrap());
        let link = link.with_pilots("1:3".parse().unwrap()).unwrap();
        let samples = random_samples(&link, &mut random);
        let priors: Vec<f64> = (0..8).map(|_| random_value(&mut random).into()).collect();
        let weigh = |bits: Vec<u8>| {
            let mut symbols = samples.clone();
            link.modulate(&bits, &mut symbols);
            let prior: f64 =
                bits.iter().zip(&priors).map(|(&bit, llr)| -f64::from(bit) * llr).sum();
            (bits, prior + likelihood(detector, memory, &samples, &symbols))
        };
        let builder = Receiver::builder(&link)
            .channel(channel.parse().unwrap())
            .detector(detector.parse().unwrap());
        assert_marginals(
            &posteriors(&builder, &samples, &priors),
            &info_words(8).map(weigh).collect::<Vec<_>>(),
            SEARCHES[0],
            detector,
        );
    }
}
