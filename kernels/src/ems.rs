//! One iteration of extended min-sum over GF(q), dense and in 8 bits, across frames.
//!
//! For each edge of each check, with coefficient `h` and `(u # v)(z) = min u(x) + v(x ^ z)`:
//!
//! ```text
//! input(h x)  = cut_branch(normalise(intrinsic(x) + feedback(x) - message(x)))
//! output      = the # of the other inputs, with cut_state on each prefix and suffix
//! message(x)  = min(limit, round(scale * output(h x)))
//! feedback(x) = the sum of the symbol's messages
//! ```
//!
//! All values are [costs](crate::costs). Inputs are lowered to 127. Each has a zero, so `#` gives no
//! more than that, and its sums need no saturation; that leaves them a second port on AVX-512. A
//! symbol's limit times its degree is at most 255, so the feedback is exact.

use crate::Checks;
use crate::costs::normalise;
use crate::lanes::{Bytes, Lanes, Words};
use crate::truncation::Cut;
use core::mem::swap;
use fixed::types::I1F15;

/// The largest cost inside a check.
pub const CEILING: u8 = 127;

/// A parity-check matrix over GF(q).
#[derive(Clone, Copy, Debug)]
pub struct FieldChecks<'a> {
    /// Where its entries are; the "bits" are symbols.
    pub checks: Checks<'a>,
    /// One for each edge; none is zero.
    pub coefficients: &'a [u8],
    /// The size of the field.
    pub order: usize,
    /// The field's multiplication table.
    pub products: &'a [u8],
}

/// What a check does besides `#`.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    /// Positive.
    pub scale: I1F15,
    /// For the inputs.
    pub branch: Cut,
    /// For the prefixes and suffixes.
    pub state: Cut,
}

/// The planes and settings of one iteration.
#[derive(Debug)]
pub struct Sweep<'a> {
    /// The code.
    pub code: FieldChecks<'a>,
    /// The check rule.
    pub rule: Rule,
    /// For each symbol, the largest cost in a message to it.
    pub limits: &'a [u8],
    /// Lanes that hold a new frame: their stored messages count as zero.
    pub fresh: u64,
    /// The detector's costs.
    pub intrinsic: &'a [i8],
    /// The sum of the messages to each symbol; zero in the fresh lanes.
    pub feedback: &'a mut [i8],
    /// `q` rows for each edge.
    pub messages: &'a mut [i8],
}

/// The rows of scratch space for checks up to some degree.
pub fn scratch_rows(order: usize, degree: usize) -> usize {
    (2 * degree + 2) * order
}

kernel! {
    /// Updates the feedback check by check. For flooding, `next` is a copy of it, and is updated
    /// in its place.
    pub fn iterate<L>(lanes, sweep: Sweep<'_>, next: Option<&mut [i8]>, scratch: &mut [i8]) {
        let (code, order, scratch) = (sweep.code, sweep.code.order, L::rows_mut(scratch));
        let mut nodes = Nodes {
            lanes,
            code,
            rule: sweep.rule,
            limits: sweep.limits,
            seasoned: lanes.mask(!sweep.fresh),
            intrinsic: L::rows(sweep.intrinsic),
            feedback: L::rows_mut(sweep.feedback),
            next: next.map(L::rows_mut),
            messages: L::rows_mut(sweep.messages),
        };
        let mut first = 0;
        for run in code.checks.runs {
            let degree = run.degree as usize;
            for _ in 0..run.edges / run.degree {
                nodes.update(first, degree, &mut scratch[..scratch_rows(order, degree)]);
                first += degree;
            }
        }
    }
}

struct Nodes<'a, L: Lanes> {
    lanes: L,
    code: FieldChecks<'a>,
    rule: Rule,
    limits: &'a [u8],
    seasoned: L::Mask,
    intrinsic: &'a [L::Row],
    feedback: &'a mut [L::Row],
    next: Option<&'a mut [L::Row]>,
    messages: &'a mut [L::Row],
}

impl<'a, L: Lanes> Nodes<'a, L> {
    /// Updates the check whose edges start at `first`, with `3 (degree - 2)` convolutions.
    #[inline(always)]
    fn update(&mut self, first: usize, degree: usize, scratch: &mut [L::Row]) {
        let (lanes, order, last) = (self.lanes, self.code.order, degree - 1);
        let (inputs, rest) = scratch.split_at_mut(degree * order);
        let (prefixes, rest) = rest.split_at_mut(degree * order);
        let (mut suffix, mut spare) = rest.split_at_mut(order);
        for (edge, input) in (first..).zip(inputs.chunks_exact_mut(order)) {
            self.receive(edge, input);
        }
        let input = |place: usize| &inputs[place * order..][..order];
        if degree == 1 {
            spare.iter_mut().for_each(|row| *row = bytemuck::cast_slice(&[CEILING; 64])[0]);
            spare[0] = bytemuck::Zeroable::zeroed();
            return self.send(first, spare);
        }
        prefixes[..order].copy_from_slice(input(0));
        for place in 1..last {
            let (done, prefix) = prefixes[(place - 1) * order..].split_at_mut(order);
            self.convolve(done, input(place), &mut prefix[..order], first + degree + place - 1);
            self.rule.state.apply(lanes, &mut prefix[..order]);
        }
        self.send(first + last, &prefixes[(last - 1) * order..][..order]);
        suffix.copy_from_slice(input(last));
        for place in (1..last).rev() {
            self.convolve(
                &prefixes[(place - 1) * order..][..order],
                suffix,
                spare,
                first + degree + place + 1,
            );
            self.send(first + place, spare);
            self.convolve(suffix, input(place), spare, usize::MAX);
            self.rule.state.apply(lanes, spare);
            swap(&mut suffix, &mut spare);
        }
        self.send(first, suffix);
    }

    /// The first row of an edge's symbol, and what its coefficient makes of each value.
    #[inline(always)]
    fn edge(&self, edge: usize) -> (usize, &'a [u8]) {
        let FieldChecks { checks, coefficients, order, products } = self.code;
        let multiples = &products[usize::from(coefficients[edge]) * order..][..order];
        (checks.bits[edge] as usize * order, multiples)
    }

    #[inline(always)]
    fn receive(&self, edge: usize, input: &mut [L::Row]) {
        let (lanes, (start, multiples)) = (self.lanes, self.edge(edge));
        let beliefs = self.intrinsic[start..].iter().zip(&self.feedback[start..]);
        let messages = multiples.iter().zip(&self.messages[edge * multiples.len()..]);
        for ((&multiple, message), (intrinsic, feedback)) in messages.zip(beliefs) {
            let others = lanes.load(feedback) - lanes.load(message).keep(self.seasoned);
            others
                .saturating_add_unsigned(lanes.load(intrinsic))
                .store(&mut input[usize::from(multiple)]);
        }
        normalise(lanes, input, CEILING);
        self.rule.branch.apply(lanes, input);
    }

    #[inline(always)]
    fn send(&mut self, edge: usize, output: &[L::Row]) {
        let (lanes, (start, multiples)) = (self.lanes, self.edge(edge));
        let limit = lanes.splat(self.limits[self.code.checks.bits[edge] as usize] as i8);
        let scale = lanes.splat_word(self.rule.scale.to_bits());
        let sums = &mut self.next.as_deref_mut().unwrap_or(self.feedback)[start..];
        let messages = multiples.iter().zip(&mut self.messages[edge * multiples.len()..]);
        for ((&multiple, message), sum) in messages.zip(sums) {
            let cost = lanes.splat(0).join(lanes.load(&output[usize::from(multiple)]));
            let new = cost.mul_q15(scale).narrow().min_unsigned(limit);
            (lanes.load(sum) - lanes.load(message).keep(self.seasoned) + new).store(sum);
            new.store(message);
        }
    }

    /// `out = u # v`. Meanwhile the rows of edge `upcoming`, if there is one, are fetched: the planes
    /// outgrow the second-level cache, and this loop leaves the memory idle.
    #[inline(always)]
    fn convolve(&self, u: &[L::Row], v: &[L::Row], out: &mut [L::Row], upcoming: usize) {
        match self.code.order {
            2 => self.convolve_by::<2>(u, v, out, upcoming),
            4 => self.convolve_by::<4>(u, v, out, upcoming),
            _ => self.convolve_by::<8>(u, v, out, upcoming),
        }
    }

    /// XOR maps aligned blocks onto aligned blocks, so a block of results stays in registers.
    #[inline(always)]
    fn convolve_by<const BLOCK: usize>(
        &self,
        u: &[L::Row],
        v: &[L::Row],
        out: &mut [L::Row],
        upcoming: usize,
    ) {
        let (lanes, order) = (self.lanes, self.code.order);
        let (u, v) = (u.as_chunks::<BLOCK>().0, v.as_chunks::<BLOCK>().0);
        let symbol = self.code.checks.bits.get(upcoming).map(|&symbol| symbol as usize);
        for (z, out) in out.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
            if let Some(symbol) = symbol {
                for row in z * BLOCK..(z + 1) * BLOCK {
                    lanes.prefetch_far(self.intrinsic, symbol * order + row);
                    lanes.prefetch_far(self.feedback, symbol * order + row);
                    lanes.prefetch_far(self.messages, upcoming * order + row);
                }
            }
            let mut least = [lanes.splat(-1); BLOCK];
            for (x, u) in u.iter().enumerate() {
                let v = &v[x ^ z];
                for i in 0..BLOCK {
                    let term = lanes.load(&u[i]);
                    for j in 0..BLOCK {
                        least[j] = least[j].min_unsigned(term + lanes.load(&v[i ^ j]));
                    }
                }
            }
            for (least, out) in least.into_iter().zip(out) {
                least.store(out);
            }
        }
    }
}
