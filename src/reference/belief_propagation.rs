//! Sum-product, min* and min-sum decoding.

use crate::code::Code;
use crate::exchange::{Decode, ExactBeliefs};

/// Beyond any input, yet far from overflow however long min-sum messages grow.
const LARGEST_MESSAGE: f64 = 1e100;

#[derive(Clone, Copy)]
pub(crate) enum CheckRule {
    /// `2 atanh(prod tanh(input / 2))`.
    SumProduct,
    /// Approximate min*: sum-product for the least reliable edges. The others get the box-plus of
    /// the least input and that output's magnitude plus `boost` nats.
    MinStar { boost: f64 },
    /// `prod sign(input) * max(0, scale * min |input| - offset)`.
    MinSum { scale: f64, offset: f64 },
}

impl CheckRule {
    /// The arithmetic operations for one edge: two at the bit, three to combine the others, and the
    /// rule's own functions.
    fn operations(self) -> u64 {
        match self {
            Self::SumProduct | Self::MinStar { .. } => 7,
            Self::MinSum { .. } => 8,
        }
    }

    /// The check-node update: the message to each bit, from the inputs of all the others.
    fn update(self, inputs: &[f64], outputs: &mut [f64], scratch: &mut Vec<f64>) {
        match self {
            Self::MinStar { boost } => {
                Self::SumProduct.update(inputs, outputs, scratch);
                approximate(inputs, outputs, boost);
            }
            Self::SumProduct => {
                scratch.clear();
                scratch.extend(inputs.iter().map(|input| (input / 2.).tanh()));
                combine_others(scratch, outputs, 1., |a, b| a * b);
                for output in outputs {
                    *output = 2. * output.clamp(f64::EPSILON - 1., 1. - f64::EPSILON).atanh();
                }
            }
            Self::MinSum { scale, offset } => {
                let weaker = |a: f64, b: f64| a.abs().min(b.abs()) * a.signum() * b.signum();
                combine_others(inputs, outputs, LARGEST_MESSAGE, weaker);
                for output in outputs {
                    *output = (scale * output.abs() - offset).max(0.).copysign(*output);
                }
            }
        }
    }
}

/// Turns the outputs of sum-product into those of approximate min*.
fn approximate(inputs: &[f64], outputs: &mut [f64], boost: f64) {
    let edges = inputs.iter().zip(&*outputs).map(|(input, output)| (input.abs(), output.abs()));
    let Some((least, rest)) = edges.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
    let product = (least / 2.).tanh() * ((rest + boost) / 2.).tanh();
    let size = 2. * product.min(1. - f64::EPSILON).atanh();
    for (output, _) in outputs.iter_mut().zip(inputs).filter(|(_, input)| input.abs() > least) {
        *output = size.copysign(*output);
    }
}

/// `out[i]` combines every input but the `i`th: those before it with those after it.
fn combine_others(
    inputs: &[f64],
    out: &mut [f64],
    neutral: f64,
    combine: impl Fn(f64, f64) -> f64,
) {
    let mut before = neutral;
    for (out, &input) in out.iter_mut().zip(inputs) {
        *out = before;
        before = combine(before, input);
    }
    let mut after = neutral;
    for (out, &input) in out.iter_mut().zip(inputs).rev() {
        *out = combine(*out, after);
        after = combine(after, input);
    }
}

pub(crate) struct BeliefPropagation {
    code: Code,
    rule: CheckRule,
    flooding: bool,
    check_to_bit: Vec<f64>,
    bit_to_check: Vec<f64>,
    scratch: Vec<f64>,
}

impl BeliefPropagation {
    pub fn new(code: &Code, rule: CheckRule, flooding: bool) -> Self {
        let degree = code.graph().largest_degrees().check;
        Self {
            code: code.clone(),
            rule,
            flooding,
            check_to_bit: vec![0.; code.edges()],
            bit_to_check: Vec::with_capacity(degree),
            scratch: Vec::with_capacity(degree),
        }
    }

    /// The largest sum of the sizes of one bit's messages.
    #[cfg(feature = "selftest")]
    pub fn largest_load(&self) -> f64 {
        let mut loads = vec![0.; self.code.n()];
        for (&bit, message) in self.code.graph().checks().flatten().zip(&self.check_to_bit) {
            loads[bit as usize] += message.abs();
        }
        loads.into_iter().fold(0., f64::max)
    }
}

impl Decode<ExactBeliefs> for BeliefPropagation {
    fn iterate(&mut self, fresh: u64, beliefs: &mut ExactBeliefs) {
        if fresh != 0 {
            self.check_to_bit.fill(0.);
        }
        beliefs.operations += self.rule.operations() * self.code.edges() as u64;
        let posterior = &mut beliefs.posterior;
        let mut edge = 0;
        for check in self.code.graph().checks() {
            let messages = &mut self.check_to_bit[edge..edge + check.len()];
            edge += check.len();
            self.bit_to_check.clear();
            self.bit_to_check.extend(
                check.iter().zip(&*messages).map(|(&bit, old)| posterior[bit as usize] - old),
            );
            self.rule.update(&self.bit_to_check, messages, &mut self.scratch);
            if !self.flooding {
                for ((&bit, input), new) in check.iter().zip(&self.bit_to_check).zip(&*messages) {
                    posterior[bit as usize] = input + new;
                }
            }
        }
        if self.flooding {
            posterior.copy_from_slice(&beliefs.intrinsic);
            for (&bit, message) in self.code.graph().checks().flatten().zip(&self.check_to_bit) {
                posterior[bit as usize] += message;
            }
        }
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut ExactBeliefs) -> u64 {
        beliefs.codewords(&self.code, candidates)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exchange::{Beliefs, Llrs};
    use crate::random::Random;
    use crate::reference::labels::log_sum;

    /// Each bit's LLR over all codewords, with `join` adding their log-probabilities.
    fn enumerate(code: &Code, llrs: &[f32], join: fn(f64, f64) -> f64) -> Vec<f64> {
        let mut totals = vec![[f64::NEG_INFINITY; 2]; code.n()];
        for candidate in 0..1u32 << code.n() {
            let bits: Vec<u8> = (0..code.n()).map(|i| (candidate >> i & 1) as u8).collect();
            if code.is_codeword(&bits) {
                let weight = bits
                    .iter()
                    .zip(llrs)
                    .map(|(&bit, &llr)| -f64::from(bit) * f64::from(llr))
                    .sum();
                for (total, &bit) in totals.iter_mut().zip(&bits) {
                    total[bit as usize] = join(total[bit as usize], weight);
                }
            }
        }
        totals.iter().map(|[zero, one]| zero - one).collect()
    }

    #[test]
    fn both_rules_equal_enumeration_on_a_tree() {
        let checks =
            [vec![0, 1, 2], vec![2, 3, 4, 5, 6], vec![4, 7, 8], vec![6, 9], vec![9, 10, 11]];
        let code = Code::from_checks(12, &checks).unwrap();
        let plain = CheckRule::MinSum { scale: 1., offset: 0. };
        let mut random = Random::new(1);
        for (rule, join) in
            [(CheckRule::SumProduct, log_sum as fn(f64, f64) -> f64), (plain, f64::max)]
        {
            for flooding in [false, true] {
                let mut decoder = BeliefPropagation::new(&code, rule, flooding);
                for _ in 0..10 {
                    let llrs: Vec<f32> =
                        (0..12).map(|_| random.below(1000) as f32 / 100. - 5.).collect();
                    let mut beliefs = ExactBeliefs::new(12);
                    beliefs.stage(Default::default(), Llrs::Floats(&llrs), None);
                    beliefs.commit(1);
                    (0..6).for_each(|i| decoder.iterate(u64::from(i == 0), &mut beliefs));
                    for (got, want) in beliefs.posterior.iter().zip(enumerate(&code, &llrs, join)) {
                        assert!((got - want).abs() < 1e-9, "{got} against {want}");
                    }
                }
            }
        }
    }
}
