//! The references for GF(q) and for ISI against enumeration.

use super::*;
use crate::channel::Taps;
use crate::code::Code;
use crate::exchange::{
    Conditions, Decode, Detect, DistanceQuantiser, ExactBeliefs, LaneSlot, Observation,
    UNKNOWN_START_COST,
};
use crate::modem::Link;
use crate::random::Random;
use crate::reference::isi::{Isi, Search};
use crate::reference::semiring::{MinSum, Semiring, SumProduct};
use lanefec_kernels::ems::{self, Cut, Cuts, EmsRule};
use lanefec_kernels::formats::Q15;
use num_complex::Complex32;

fn random_costs(random: &mut Random, len: usize) -> Vec<f64> {
    (0..len).map(|_| random.below(500) as f64 / 100.).collect()
}

/// Every word of `n` symbols.
fn words(q: usize, n: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..q.pow(n as u32))
        .map(move |word| (0..n as u32).map(|place| word / q.pow(place) % q).collect())
}

/// Asserts that `got` is each symbol's marginal of the words' costs, less its own entry of `own`.
fn assert_marginals<S: Semiring>(
    got: &[f64],
    own: &[f64],
    q: usize,
    costs: &[(Vec<usize>, f64)],
    within: f64,
) {
    let mut sums = vec![S::ZERO; got.len()];
    for (word, cost) in costs {
        for (symbol, value) in word.iter().enumerate() {
            sums[symbol * q + value] = S::add(sums[symbol * q + value], S::from_cost(*cost));
        }
    }
    let gaps: Vec<f64> =
        (0..got.len()).map(|at| S::to_cost(sums[at]) - own[at] - got[at]).collect();
    assert!(
        gaps.chunks(q).all(|gaps| gaps.iter().all(|gap| (gap - gaps[0]).abs() < within)),
        "{gaps:?}"
    );
}

fn cost_of(word: &[usize], costs: &[f64]) -> f64 {
    word.iter()
        .zip(costs.chunks(costs.len() / word.len()))
        .map(|(&value, costs)| costs[value])
        .sum()
}

fn decodes_trees_exactly<C: CheckNode>(node: impl Fn(usize) -> C, within: f64) {
    let mut random = Random::new(1);
    let shapes: [(usize, &[&[usize]]); 4] = [
        (2, &[&[0, 1, 2, 3, 4], &[4, 5], &[3, 6, 7]]),
        (4, &[&[0, 1, 2, 3], &[3, 4, 5], &[3, 6]]),
        (8, &[&[0, 1, 2], &[2, 3, 4]]),
        (32, &[&[0, 1, 2]]),
    ];
    for ((q, shape), flooding) in
        shapes.into_iter().flat_map(|shape| [(shape, false), (shape, true)])
    {
        let mut label = |check: &&[usize]| {
            check.iter().map(|&at| (at, 1 + random.below(q - 1) as u8)).collect()
        };
        let checks: Vec<Vec<(usize, u8)>> = shape.iter().map(&mut label).collect();
        let n = shape.concat().into_iter().max().unwrap() + 1;
        let code = Code::from_field_checks(q, None, n, &checks).unwrap();
        let intrinsic = random_costs(&mut random, n * q);
        let mut beliefs = ExactBeliefs::with_symbols(&Link::new(code.clone()));
        beliefs.clear_for_trellis();
        beliefs.replace_intrinsic(&intrinsic);
        let mut decoder = SymbolPropagation::new(&code, node(q), flooding);
        (0..4).for_each(|done| decoder.iterate(u64::from(done == 0), &mut beliefs));
        let sum = |check: &[(usize, u8)], word: &[usize]| {
            check.iter().fold(0, |sum, &(at, h)| sum ^ code.field().multiply(h, word[at] as u8))
        };
        let codewords = words(q, n).filter(|word| checks.iter().all(|check| sum(check, word) == 0));
        let costs: Vec<_> =
            codewords.map(|word| (word.clone(), cost_of(&word, &intrinsic))).collect();
        assert_marginals::<C::Weights>(
            &beliefs.symbols.unwrap().feedback,
            &intrinsic,
            q,
            &costs,
            within,
        );
    }
}

#[test]
fn qspa_equals_enumeration_on_trees_with_random_coefficients() {
    decodes_trees_exactly(QspaCheck::new, 1e-9);
}

#[test]
fn untruncated_ems_equals_enumeration_on_trees_with_random_coefficients() {
    decodes_trees_exactly(|q| EmsCheck::new(q, 5, cutting(Cut::Nothing), 6.), 1e-3);
}

/// The largest scale is 1 - 2^-15.
fn cutting(branch: Cut) -> EmsRule {
    EmsRule {
        scale: Q15::MAX,
        search: ems::ConfigurationSet::Truncated(Cuts { branch, state: Cut::Nothing }),
    }
}

/// A strong edge hears of every word that leaves the best value on at most one strong edge, as if
/// it were one more edge itself. A weak edge hears of those in which it keeps its own best value.
#[test]
fn w_ems_equals_enumeration_of_the_words_that_it_looks_at() {
    let mut random = Random::new(3);
    for (q, degree, weak) in [(2, 7, 1), (4, 6, 3), (4, 6, 2), (8, 5, 2)].repeat(4) {
        let bests: Vec<usize> = (0..degree).map(|_| random.below(q)).collect();
        let mut costs: Vec<f64> =
            (0..q * degree).map(|_| 1. + random.below(1 << 12) as f64).collect();
        bests.iter().enumerate().for_each(|(edge, best)| costs[edge * q + best] = 0.);
        let margin = |edge: usize| {
            (
                costs[edge * q..][..q]
                    .iter()
                    .copied()
                    .filter(|&cost| cost > 0.)
                    .fold(f64::MAX, f64::min),
                edge,
            )
        };
        let strong =
            |edge: usize| (0..degree).filter(|&other| margin(other) < margin(edge)).count() >= weak;
        let mut got = costs.clone();
        let mut want = vec![f64::MAX; costs.len()];
        let rule = EmsRule { scale: Q15::MAX, search: ems::ConfigurationSet::Weakest(weak) };
        EmsCheck::new(q, degree, rule, 1.).update(&mut costs.clone(), &mut got);
        let strays = |word: &[usize]| {
            (0..degree).filter(|&edge| strong(edge) && word[edge] != bests[edge]).count()
        };
        for word in words(q, degree).filter(|word| strays(word) <= 1) {
            for edge in (0..degree).filter(|&edge| strong(edge) || word[edge] == bests[edge]) {
                let least =
                    &mut want[edge * q + word.iter().fold(bests[edge], |sum, value| sum ^ value)];
                *least = least.min(cost_of(&word, &costs));
            }
        }
        assert_eq!(got.into_iter().map(f64::round).collect::<Vec<_>>(), want);
    }
}

#[test]
fn each_truncation_keeps_what_its_rule_says() {
    let costs = [9., 0., 30., 4., 12., 28., 2., 19.];
    for (branch, want) in [
        (Cut::AfterBest(3), [9., 0., 9., 4., 9., 9., 2., 9.]),
        (Cut::NearWorst(12), [9., 0., 30., 4., 12., 30., 2., 30.]),
        (Cut::FarFromBest(9), [9., 0., 12., 4., 12., 12., 2., 12.]),
        (Cut::NearMean(0), [9., 0., 19., 4., 12., 19., 2., 19.]),
        (Cut::NearMean(100), [2., 0., 2., 2., 2., 2., 2., 2.]),
    ] {
        let rule = cutting(branch);
        let mut replies = [0.; 16];
        EmsCheck::new(8, 2, rule, 1.).update(&mut [costs, costs].concat(), &mut replies);
        assert_eq!(replies.map(f64::round)[..8], want, "{branch:?}");
    }
}

#[test]
fn the_isi_detectors_equal_enumeration_whether_memory_or_symbol_is_longer() {
    let mut random = Random::new(2);
    let noise = 0.4;
    let quantiser = DistanceQuantiser { bits: 5, max_distance: 7. };
    let taps: [&[f64]; 4] =
        [&[2.], &[1., -1.], &[1., 1., -1., -1.], &[1., 0.5, -0.2, 0.3, 0.7, -0.1]];
    for (taps, (q, n)) in
        taps.into_iter().flat_map(|taps| [(2, 7), (4, 4), (16, 2)].map(|size| (taps, size)))
    {
        let link = Link::new(Code::from_field_checks(q, None, n, &[[(0, 1)]]).unwrap());
        let samples: Vec<f64> = random_costs(&mut random, link.symbols_per_frame())
            .iter()
            .map(|y| (y * 4.).round() / 4. - 2.5)
            .collect();
        let priors = random_costs(&mut random, n * q);
        let all = |measure: &dyn Fn(f64) -> f64| -> Vec<_> {
            let starts =
                |word: Vec<usize>| words(2, taps.len() - 1).map(move |start| (start, word.clone()));
            let cost = |(start, word): (Vec<usize>, Vec<usize>)| {
                let branches: f64 =
                    distances(taps, &start, &word, &samples).into_iter().map(measure).sum();
                let cost = branches
                    + cost_of(&word, &priors)
                    + if start.contains(&1) { UNKNOWN_START_COST } else { 0. };
                (word, cost)
            };
            words(q, n).flat_map(starts).map(cost).collect()
        };
        let detect = |search| detected(&link, taps, search, &samples, noise, &priors);
        assert_marginals::<SumProduct>(
            &detect(Search::Bcjr),
            &priors,
            q,
            &all(&|d| d / (2. * noise)),
            1e-9,
        );
        let costs = all(&|distance| (distance.min(7.) * 31. / 7.).round() / 6.);
        assert_marginals::<MinSum>(&detect(Search::MaxLogMap(quantiser)), &priors, q, &costs, 1e-9);
        let hard_decision_llr = detect(Search::Viterbi(quantiser, 1.));
        let least = |found: bool| {
            let chosen =
                costs.iter().filter(|(word, _)| !found || cost_of(word, &hard_decision_llr) == 0.);
            chosen.map(|entry| entry.1).fold(f64::MAX, f64::min)
        };
        assert!(
            least(true) < least(false) + 1e-9
                && hard_decision_llr.iter().sum::<f64>() == (n * (q - 1)) as f64
        );
    }
}

/// The squared distance of each symbol's samples from the channel's output, at unit rms.
fn distances(taps: &[f64], start: &[usize], word: &[usize], samples: &[f64]) -> Vec<f64> {
    let bits = samples.len() / word.len();
    let sent = word.iter().flat_map(|value| (0..bits).rev().map(move |bit| value >> bit & 1));
    let inputs: Vec<f64> =
        start.iter().copied().chain(sent).map(|bit| 1. - 2. * bit as f64).collect();
    let norm = taps.iter().map(|tap| tap * tap).sum::<f64>().sqrt();
    let output =
        |inputs: &[f64]| inputs.iter().rev().zip(taps).map(|(x, h)| x * h / norm).sum::<f64>();
    let errors: Vec<f64> =
        inputs.windows(taps.len()).zip(samples).map(|(x, y)| (y - output(x)).powi(2)).collect();
    errors.chunks(bits).map(|errors| errors.iter().sum()).collect()
}

fn detected(
    link: &Link,
    taps: &[f64],
    search: Search,
    samples: &[f64],
    noise: f64,
    priors: &[f64],
) -> Vec<f64> {
    let samples: Vec<Complex32> = samples.iter().map(|&y| Complex32::new(y as f32, 9.)).collect();
    let frame = Observation {
        samples: &samples,
        state: &[],
        conditions: &Conditions { noise, ..Conditions::CLEAN },
    };
    let mut beliefs = ExactBeliefs::with_symbols(link);
    let mut detector = Isi::new(link, &Taps::new(taps).unwrap(), search, true);
    detector.admit(LaneSlot { lane: 0, slot: 0 }, frame, &mut beliefs);
    beliefs.symbols.as_mut().unwrap().feedback.copy_from_slice(priors);
    detector.detect(1, &mut beliefs);
    beliefs.symbols.unwrap().intrinsic
}
