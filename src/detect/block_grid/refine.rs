//! Corrects the estimates of a frame that is slow to decode, with what the decoder has found so far.

use super::likelihood::{Evidence, Strengths, offset, peak};
use crate::detect::Context;
use crate::exchange::Carrier;
use crate::reference::block_grid::model::knob;

/// What the receiver was not told of the carrier.
#[derive(Clone, Copy)]
pub(super) struct Refiner {
    frequency: bool,
    /// What is believed before any evidence, unless the strength is told.
    strengths: Option<Strengths>,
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
        is_open && pass.is_multiple_of(3) && (pass / 3).is_power_of_two() && pass >= knob("REFINE", 3.) as u32
    }

    /// The `evidence` has the frequency of `carrier` taken out. Earlier frames speak for that one by so many
    /// nats of `confidence`.
    pub fn refined(&self, evidence: Evidence, carrier: Carrier, confidence: f64) -> Carrier {
        let mut change = 0.;
        if self.frequency {
            let mut scores = evidence.frequencies(carrier.phase_variance, false);
            for (lane, score) in scores.iter_mut().enumerate() {
                *score -= confidence * ((lane as f64 - 7.5) / 4.).powi(2).min(1.);
            }
            change = offset(peak(&scores).0);
        }
        let phase_variance = self.strengths.filter(|_| knob("RESTR", 1.) > 0.).map_or(carrier.phase_variance, |mut strengths| {
            evidence.add_strengths(change, &mut strengths);
            strengths.phase_variance()
        });
        Carrier { frequency: carrier.frequency + change, phase_variance }
    }
}
