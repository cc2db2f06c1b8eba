//! Decoding and detection on trellises, after Ferrari, Colavolpe and Raheli, "A Unified Framework for
//! Finite-Memory Detection".

mod stage;
#[cfg(test)]
mod tests;

use super::BranchMetric;
use crate::decode::TrellisSearch;
use crate::exchange::{
    Decode, Demodulate, Detect, ExactBeliefs, LaneSlot, Normalised, Observation, StageTrellis,
    noise_misfit,
};
use crate::modem::Link;
use stage::{Heard, StagePass};

/// The forward-backward algorithm on the channel's trellis, in front of any decoder.
pub(crate) struct ChannelTrellis {
    metric: BranchMetric,
    pass: StagePass,
}

impl ChannelTrellis {
    pub fn new(link: &Link, metric: BranchMetric, tables: StageTrellis) -> Self {
        Self { metric, pass: StagePass::new(link, tables) }
    }
}

impl Demodulate for ChannelTrellis {
    fn start(&mut self, frame: &Normalised) {
        self.metric.tune(&frame.conditions);
        self.pass.listen(Heard { metric: &self.metric, samples: &frame.samples, posterior: &[] });
    }

    fn demodulate(&mut self, _frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let prior = |wire: lanefec_kernels::trellis::Wire| wire.row().map_or(0., |row| prior[row]);
        self.pass.run(TrellisSearch::Bcjr, prior);
        self.pass.results().for_each(|(row, _, extrinsic)| intrinsic[row] = extrinsic);
    }
}

/// Passes messages between a code's stages. With a metric it is also its own detector.
pub(crate) struct TrellisDecoder {
    stages: Vec<StagePass>,
    search: TrellisSearch,
    scale: f64,
    channel: Option<(BranchMetric, Normalised)>,
    messages: Vec<f64>,
    agreeing: bool,
    code_bits: usize,
    noise_misfit: f64,
}

impl TrellisDecoder {
    pub fn new(
        link: &Link,
        stages: Vec<StageTrellis>,
        search: TrellisSearch,
        scale: f64,
        metric: Option<BranchMetric>,
    ) -> Self {
        Self {
            stages: stages.into_iter().map(|tables| StagePass::new(link, tables)).collect(),
            search,
            scale,
            channel: metric.map(|metric| (metric, Normalised::new(link))),
            messages: vec![0.; link.code().variables()],
            agreeing: false,
            code_bits: link.code().code_bits(),
            noise_misfit: noise_misfit(link.code().rate()),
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
        for stage in &mut self.stages {
            if let Some((metric, frame)) =
                self.channel.as_ref().filter(|_| fresh != 0 || stage.uses_means())
            {
                stage.listen(Heard {
                    metric,
                    samples: &frame.samples,
                    posterior: &beliefs.posterior,
                });
            }
            let known = |row: usize| beliefs.intrinsic.get(row).unwrap_or(&0.) + self.messages[row];
            stage.run(self.search, |wire| wire.row().map_or(0., known));
            self.agreeing = true;
            for (row, shared, extrinsic) in stage.results() {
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
        let alone = self.stages.len() == 1;
        let ok = if alone {
            self.channel.is_some() || beliefs.misfit(self.code_bits) < self.noise_misfit
        } else {
            self.agreeing
        };
        candidates & u64::from(ok)
    }
}
