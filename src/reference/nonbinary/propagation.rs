//! Belief propagation over GF(q), with any check rule: (5), (6) and (8) to (11).

use crate::code::Code;
use crate::exchange::{Decode, ExactBeliefs};
use crate::reference::semiring::Semiring;

/// A check whose coefficients are all one.
pub(crate) trait CheckNode: Send {
    type Weights: Semiring;

    /// The message to each edge, from the normalised inputs of all the others. It may change the
    /// inputs, and returns the operations that it took.
    fn update(&mut self, inputs: &mut [f64], outputs: &mut [f64]) -> u64;
}

pub(crate) struct SymbolPropagation<C> {
    code: Code,
    check: C,
    flooding: bool,
    messages: Vec<f64>,
    /// For each symbol, the detector's weights times all the messages to it.
    posterior: Vec<f64>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

impl<S: Semiring, C: CheckNode<Weights = S>> SymbolPropagation<C> {
    pub fn new(code: &Code, check: C, flooding: bool) -> Self {
        let room = vec![0.; code.q() * code.graph().largest_degrees().check];
        Self {
            code: code.clone(),
            check,
            flooding,
            messages: vec![0.; code.q() * code.edges()],
            posterior: vec![0.; code.q() * code.n()],
            inputs: room.clone(),
            outputs: room,
        }
    }

    /// Updates the check whose edges start at `first`, and returns the operations that it took.
    fn update(&mut self, check: usize, first: usize) -> u64 {
        let q = self.code.q();
        let field = self.code.field();
        let row = self.code.graph().row(check);
        let len = row.len() * q;
        let messages = &mut self.messages[first * q..][..len];
        let inputs = &mut self.inputs[..len];
        for ((symbol, h), (input, message)) in
            row.clone().zip(inputs.chunks_mut(q).zip(messages.chunks(q)))
        {
            for (x, (&all, &own)) in self.posterior[symbol * q..].iter().zip(message).enumerate() {
                input[usize::from(field.multiply(h, x as u8))] = S::divide(all, own);
            }
            S::normalise(input);
        }
        let operations = self.check.update(inputs, &mut self.outputs[..len]);
        for ((symbol, h), (output, message)) in
            row.zip(self.outputs.chunks(q).zip(messages.chunks_mut(q)))
        {
            let posterior = &mut self.posterior[symbol * q..][..q];
            for (x, (all, own)) in posterior.iter_mut().zip(message).enumerate() {
                let new = output[usize::from(field.multiply(h, x as u8))];
                if !self.flooding {
                    *all = S::multiply(S::divide(*all, *own), new);
                }
                *own = new;
            }
        }
        // For each entry: a quotient, two operations to normalise, two field products, and its part
        // in the symbol's product.
        operations + 6 * len as u64
    }

    /// The product of the messages to each symbol.
    fn gather(&self, feedback: &mut [f64]) {
        let q = self.code.q();
        feedback.fill(S::ONE);
        for (&symbol, message) in self.code.graph().checks().flatten().zip(self.messages.chunks(q))
        {
            let product = &mut feedback[symbol as usize * q..][..q];
            product.iter_mut().zip(message).for_each(|(all, &own)| *all = S::multiply(*all, own));
        }
        feedback.chunks_mut(q).for_each(S::normalise);
    }
}

impl<S: Semiring, C: CheckNode<Weights = S>> Decode<ExactBeliefs> for SymbolPropagation<C> {
    fn iterate(&mut self, fresh: u64, beliefs: &mut ExactBeliefs) {
        debug_assert!(beliefs.symbols.is_some(), "decoding over GF(q) needs symbol costs");
        let Some(symbols) = beliefs.open_symbols(fresh) else { return };
        if fresh != 0 {
            self.messages.fill(S::ONE);
        }
        let costs = symbols.intrinsic.iter().zip(&symbols.feedback).map(|(a, b)| a + b);
        self.posterior
            .iter_mut()
            .zip(costs)
            .for_each(|(weight, cost)| *weight = S::from_cost(cost));
        // For each value of a symbol: the detector's share, normalising, and the decision.
        let mut first = 0;
        let mut operations = 4 * self.posterior.len() as u64;
        for check in 0..self.code.m() {
            let degree = self.code.graph().bits_of(check).len();
            if degree > 0 {
                operations += self.update(check, first) + 2 * degree as u64;
            }
            first += degree;
        }
        self.gather(&mut symbols.feedback);
        symbols.feedback.iter_mut().for_each(|weight| *weight = S::to_cost(*weight));
        beliefs.operations += operations;
        beliefs.symbols_to_bits();
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut ExactBeliefs) -> u64 {
        beliefs.codewords(&self.code, candidates)
    }
}
