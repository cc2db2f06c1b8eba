//! Corrects the estimates of a frame that is slow to decode, with what the decoder has found so far.

use super::likelihood::{Evidence, Strengths, lane_of, offset, peaks};
use crate::detect::Context;
use crate::exchange::{Carrier, Conditions};

/// By the right frequency the decoder's feedback soon gives a lead of more nats than this. A frequency that
/// has none gives way to the next, since blocks of pilots fit several alike.
const LEAD: f64 = 5.;
/// A dip of so many nats parts two peaks.
const VALLEY: f64 = 4.;
/// The most that the phase's variance is raised by at a time. Slips that the decoder has confirmed look like
/// phase noise too strong to decode in.
const MOST_RISE: f64 = 2.;

/// What the receiver was not told of the carrier.
#[derive(Clone, Copy)]
pub(super) struct Refiner {
    frequency: bool,
    /// What is believed before any evidence, unless the strength is told.
    strengths: Option<Strengths>,
}

/// One frame's carrier, as it is being corrected.
#[derive(Clone, Copy, Default)]
pub(super) struct Estimate {
    pub carrier: Carrier,
    /// The frequency that was taken out of the samples.
    first: f64,
    /// The nats by which earlier frames speak for that one.
    confidence: f64,
}

impl Estimate {
    pub fn new(conditions: &Conditions) -> Self {
        let Conditions { frequency: first, confidence, .. } = *conditions;
        Self { carrier: conditions.carrier(), first, confidence }
    }

    /// The frequency that is left in the samples.
    pub fn residual(&self) -> f64 {
        self.carrier.frequency - self.first
    }

    /// Also returns whether that is on another peak of the likelihood. The `evidence` has the residual taken out.
    fn likeliest_residual(&self, evidence: Evidence) -> (f64, bool) {
        let mut scores = evidence.frequencies(-self.residual(), self.carrier.phase_variance, false);
        for (lane, score) in scores.iter_mut().enumerate() {
            *score -= self.confidence * ((lane as f64 - 7.5) / 4.).powi(2).min(1.);
        }
        let (first, current) = (lane_of(0.), lane_of(self.residual()));
        let merit = |&(lane, height): &(f64, f64)| {
            let is_new = are_apart(&scores, lane, first) && are_apart(&scores, lane, current);
            if is_new { height } else { height - LEAD }
        };
        let best = peaks(&scores).max_by(|a, b| merit(a).total_cmp(&merit(b)));
        let lane = best.map_or(current, |peak| peak.0);
        (offset(lane), are_apart(&scores, lane, current))
    }
}

/// Whether a valley lies between two positions.
fn are_apart(scores: &[f64], a: f64, b: f64) -> bool {
    let between = &scores[a.min(b) as usize..=(a.max(b).ceil() as usize).min(scores.len() - 1)];
    let highest = |scores: &[f64]| scores.iter().copied().fold(f64::MIN, f64::max);
    let depth = |at: usize| highest(&between[..at]).min(highest(&between[at..])) - between[at];
    (1..between.len()).any(|at| depth(at) > VALLEY)
}

impl Refiner {
    pub fn new(Context { link, channel, .. }: &Context) -> Self {
        Self {
            frequency: channel.frequency().is_none(),
            strengths: channel.phase_variance().is_none().then(|| Strengths::new(link)),
        }
    }

    /// Whether it works in this pass. Those are passes that fold, since a lock half a turn off would look
    /// like phase noise. They thin out, as each costs several ordinary ones.
    pub fn is_due(&self, pass: u32) -> bool {
        let is_open = self.frequency || self.strengths.is_some();
        is_open && pass.is_multiple_of(3) && (pass / 3).is_power_of_two()
    }

    /// The `evidence` has the estimate's frequency taken out. Also returns whether the frequency has jumped, which
    /// makes what the decoder has found worthless.
    pub fn refined(&self, evidence: Evidence, estimate: Estimate) -> (Estimate, bool) {
        let mut carrier = estimate.carrier;
        let (residual, has_jumped) =
            if self.frequency { estimate.likeliest_residual(evidence) } else { (0., false) };
        carrier.frequency = estimate.first + residual;
        if let Some(mut strengths) = self.strengths.filter(|_| !has_jumped) {
            evidence.add_strengths(residual - estimate.residual(), &mut strengths);
            let most = MOST_RISE * carrier.phase_variance;
            carrier.phase_variance = strengths.phase_variance().min(most);
        }
        (Estimate { carrier, ..estimate }, has_jumped)
    }
}
