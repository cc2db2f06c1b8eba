//! The peaks of a log-likelihood that is known on a grid.

/// A dip of so many nats parts two peaks.
const VALLEY: f64 = 4.;
/// The positions to either side of a peak, and the nats below it, that count for its [`spread`].
const REACH: f64 = 32.;
const DEPTH: f64 = 6.;

/// The position and the height of each peak. One that is not at an end is taken for a parabola through three scores.
pub(crate) fn peaks(scores: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    let score = |at: usize| scores.get(at).copied().unwrap_or(f64::NEG_INFINITY);
    (0..scores.len()).filter_map(move |at| {
        let [before, own, after] = [at.wrapping_sub(1), at, at + 1].map(score);
        let (slope, bend) = ((after - before) / 2., 2. * own - before - after);
        let shift = if bend.is_finite() { slope / bend } else { 0. };
        // Beside a cliff the parabola would rise without bound.
        let rise = if shift == 0. { 0. } else { (slope * shift / 2.).min(2.) };
        (own > before && own >= after).then_some((at as f64 + shift, own + rise))
    })
}

/// The highest of the [`peaks`].
pub(crate) fn peak(scores: &[f64]) -> (f64, f64) {
    peaks(scores).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((scores.len() as f64 / 2., 0.))
}

/// Whether a valley lies between two positions.
pub(crate) fn are_apart(scores: &[f64], a: f64, b: f64) -> bool {
    let between = &scores[a.min(b) as usize..=(a.max(b).ceil() as usize).min(scores.len() - 1)];
    let highest = |scores: &[f64]| scores.iter().copied().fold(f64::MIN, f64::max);
    let depth = |at: usize| highest(&between[..at]).min(highest(&between[at..])) - between[at];
    (1..between.len()).any(|at| depth(at) > VALLEY)
}

/// The root mean square of the distance from the highest peak, with the scores as weights. What is far from
/// it or far below it is left out, so that a floor does not count.
pub(crate) fn spread(scores: &[f64]) -> f64 {
    let (best, top) = peak(scores);
    let terms = (0..).zip(scores).map(|(at, score)| (f64::from(at) - best, score - top));
    let near = terms.filter(|&(distance, score)| distance.abs() < REACH && score > -DEPTH);
    let weighted = near.map(|(distance, score)| (distance * distance, libm::exp(score)));
    let (moment, total) = weighted
        .fold((0., 0.), |sums, (square, weight)| (sums.0 + square * weight, sums.1 + weight));
    if total > 0. { (moment / total).sqrt() } else { 0. }
}
