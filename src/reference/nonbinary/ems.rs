//! The check-node update of extended min-sum: a search for the cheapest configurations, and a scale
//! on its result.

use super::CheckNode;
use super::search::{CheckSearch, LARGEST_COST};
use super::truncated::Truncated;
use super::weakest::Weakest;
use crate::reference::semiring::MinSum;
use lanefec_kernels::ems::{ConfigurationSet, EmsRule};

pub(crate) struct EmsCheck {
    search: Box<dyn CheckSearch>,
    scale: f64,
    /// The LSB of the rule's parameters in one unit of the costs.
    lsb_per_nat: f64,
}

impl EmsCheck {
    pub fn new(q: usize, degree: usize, rule: EmsRule, lsb_per_nat: f64) -> Self {
        let search: Box<dyn CheckSearch> = match rule.search {
            ConfigurationSet::Truncated(cuts) => Box::new(Truncated::new(q, degree, cuts)),
            ConfigurationSet::Weakest(weak) => Box::new(Weakest::new(q, degree, weak)),
        };
        Self { search, scale: rule.scale.to_num::<f64>() / lsb_per_nat, lsb_per_nat }
    }
}

impl CheckNode for EmsCheck {
    type Weights = MinSum;

    fn update(&mut self, costs: &mut [f64], outputs: &mut [f64]) -> u64 {
        costs.iter_mut().for_each(|cost| *cost = (*cost * self.lsb_per_nat).min(LARGEST_COST));
        let operations = self.search.search(costs, outputs);
        outputs.iter_mut().for_each(|cost| *cost *= self.scale);
        operations + costs.len() as u64
    }
}
