//! Decoding and detection on trellises, after Ferrari, Colavolpe and Raheli, "A Unified Framework
//! for Finite-Memory Detection".

mod constituent;
#[cfg(test)]
mod tests;

use super::BranchMetric;
use crate::decode::TrellisSearch;
use crate::exchange::{
    ConstituentTrellis, Decode, Demodulate, Detect, ExactBeliefs, FitTest, LaneSlot, Normalised,
    Observation,
};
use crate::modem::Link;
use constituent::{ChannelInput, ConstituentDecoder};

/// The forward-backward algorithm on the channel's trellis, in front of any decoder.
pub(crate) struct ChannelTrellis {
    metric: BranchMetric,
    pass: ConstituentDecoder,
}

impl ChannelTrellis {
    pub fn new(link: &Link, metric: BranchMetric, tables: ConstituentTrellis) -> Self {
        Self { metric, pass: ConstituentDecoder::new(link, tables) }
    }
}

impl Demodulate for ChannelTrellis {
    fn start(&mut self, frame: &Normalised) {
        self.metric.tune(&frame.conditions);
        self.pass.compute_channel_metrics(ChannelInput {
            metric: &self.metric,
            samples: &frame.samples,
            posterior: &[],
        });
    }

    fn demodulate(&mut self, _frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let prior =
            |bit_ref: lanefec_kernels::trellis::BitRef| bit_ref.row().map_or(0., |row| prior[row]);
        self.pass.run(TrellisSearch::Bcjr, prior);
        self.pass.results().for_each(|(row, _, extrinsic)| intrinsic[row] = extrinsic);
    }
}

/// The iterative decoder of a trellis code, which passes extrinsic LLRs between its constituents.
/// With a metric it is also its own detector.
pub(crate) struct TrellisDecoder {
    constituents: Vec<ConstituentDecoder>,
    search: TrellisSearch,
    scale: f64,
    channel: Option<(BranchMetric, Normalised)>,
    messages: Vec<f64>,
    agreeing: bool,
    test: FitTest,
}

impl TrellisDecoder {
    pub fn new(
        link: &Link,
        constituents: Vec<ConstituentTrellis>,
        search: TrellisSearch,
        scale: f64,
        metric: Option<BranchMetric>,
    ) -> Self {
        Self {
            constituents: constituents
                .into_iter()
                .map(|tables| ConstituentDecoder::new(link, tables))
                .collect(),
            search,
            scale,
            channel: metric.map(|metric| (metric, Normalised::new(link))),
            messages: vec![0.; link.code().variables()],
            agreeing: false,
            test: FitTest::of(link.code()),
        }
    }
}

impl Detect<ExactBeliefs> for TrellisDecoder {
    fn admit(&mut self, _: LaneSlot, frame: Observation, beliefs: &mut ExactBeliefs) -> f32 {
        if let Some((metric, normalised)) = &mut self.channel {
            normalised.load(frame);
            metric.tune(&normalised.conditions);
        }
        beliefs.clear_for_trellis();
        1.
    }

    fn detect(&mut self, _fresh: u64, _beliefs: &mut ExactBeliefs) {}
}

impl Decode<ExactBeliefs> for TrellisDecoder {
    fn iterate(&mut self, fresh: u64, beliefs: &mut ExactBeliefs) {
        if fresh != 0 {
            self.messages.fill(0.);
        }
        for constituent in &mut self.constituents {
            if let Some((metric, frame)) =
                self.channel.as_ref().filter(|_| fresh != 0 || constituent.uses_means())
            {
                constituent.compute_channel_metrics(ChannelInput {
                    metric,
                    samples: &frame.samples,
                    posterior: &beliefs.posterior,
                });
            }
            let known = |row: usize| beliefs.intrinsic.get(row).unwrap_or(&0.) + self.messages[row];
            constituent.run(self.search, |bit_ref| bit_ref.row().map_or(0., known));
            self.agreeing = true;
            for (row, shared, extrinsic) in constituent.results() {
                let mut posterior = extrinsic;
                if self.search != TrellisSearch::Viterbi {
                    posterior += beliefs.intrinsic.get(row).unwrap_or(&0.) + self.messages[row];
                }
                if shared {
                    self.messages[row] = self.scale * extrinsic;
                    self.agreeing &=
                        posterior != 0. && (posterior < 0.) == (beliefs.posterior[row] < 0.);
                }
                beliefs.posterior[row] = posterior;
            }
        }
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut ExactBeliefs) -> u64 {
        let alone = self.constituents.len() == 1;
        let ok =
            if alone { self.channel.is_some() || beliefs.fits(self.test) } else { self.agreeing };
        candidates & u64::from(ok)
    }
}
