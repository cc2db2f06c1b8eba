//! Reduced-complexity marginalisation of a window's factor.
//!
//! The message to a target sums over the few least reliable other symbols, and replaces the rest by
//! their means. For a reliable symbol that is its hard decision, as in the paper. It is also the
//! start-up rule: at first every mean but a pilot's is zero, where a decision would be arbitrary.
//! Means and reliabilities come from a symbol's whole belief, this factor's message included.
//!
//! The state is taken as linear in each symbol. For the Wiener metric that means keeping the losses
//! found along the means.

use crate::complex::Complex;
use crate::formats::Q15;
use crate::lanes::{I16s, Lanes, StoredI16s, first_lanes, members};
use crate::log_domain::{IMPOSSIBLE, exp_q11, max_star};
use crate::metric::{Branch, MAX_MEMORY, Metric};
use crate::symbol_graph::SymbolGraph;
use crate::symbols::MAX_POINTS;

/// The most symbols that a message sums over.
pub const MAX_SUMMED: usize = 4;

/// A complex number and a metric, in memory.
type Entry<L> = [StoredI16s<L>; 3];

#[inline(always)]
fn load<L: Lanes>(lanes: L, [re, im, metric]: &Entry<L>) -> (Complex<L::I16>, L::I16) {
    (Complex { re: lanes.load_i16s(re), im: lanes.load_i16s(im) }, lanes.load_i16s(metric))
}

#[inline(always)]
fn store<L: Lanes>((value, metric): (Complex<L::I16>, L::I16), out: &mut Entry<L>) {
    value.re.store(&mut out[0]);
    value.im.store(&mut out[1]);
    metric.store(&mut out[2]);
}

/// The symbols whose records are kept: those of a window, rounded up to a power of two.
fn ring_len(memory: usize) -> usize {
    (memory + 1).next_power_of_two()
}

/// The entries of scratch space.
pub(super) fn scratch_len(order: usize, memory: usize) -> usize {
    (MAX_SUMMED + 1 + memory + 1) * order + ring_len(memory) * (order + 1)
}

/// A *table* has an entry for each label of a symbol: what it changes in the state, and its input.
/// With `BINARY` the compiler knows that there are two.
struct ReducedFactor<'a, L: Lanes, const BINARY: bool> {
    lanes: L,
    metric: &'a Metric<'a, L>,
    order: usize,
    /// A ring with what all of a symbol's windows share: its sample times the conjugate of its mean
    /// factor, with `64 * margin`; and then times that of each label's factor.
    records: &'a mut [Entry<L>],
    ring_mask: usize,
    /// The table of each symbol of the window, by lag.
    by_lag: &'a mut [Entry<L>],
    /// The tables of the least reliable symbols, by rank.
    weakest: &'a mut [Entry<L>],
    /// By lag: a symbol's mean term, and the share of it that reaches the newest, in Q15.
    means: [(Complex<L::I16>, L::I16); MAX_MEMORY + 1],
    /// The lags of the least reliable symbols. One more are kept than are summed, since one may be
    /// the target.
    lags: [L::I16; MAX_SUMMED + 1],
    /// For each symbol that the present message sums over: the lanes in which it is that of the
    /// next rank, as the target has this one or an earlier; and those in which it is the newest.
    others: [(L::I16, L::I16); MAX_SUMMED],
    /// The newest symbol with each label, and at its mean.
    branches: [Branch<L::I16>; MAX_POINTS],
    mean_branch: Branch<L::I16>,
    /// The state along the means.
    state: Complex<L::I16>,
}

#[inline(always)]
pub(super) fn run<L: Lanes, const BINARY: bool>(
    graph: &mut SymbolGraph<'_, L>,
    metric: &Metric<'_, L>,
    memory: usize,
    summed: usize,
    scratch: &mut [Entry<L>],
) {
    let lanes = graph.symbols.lanes;
    let data_indices = graph.symbols.data_indices;
    let order = if BINARY { 2 } else { graph.symbols.order() };
    let mut window = ReducedFactor::<L, BINARY>::new(lanes, metric, order, memory, scratch);
    let mut buffer = [lanes.splat_i16(0); MAX_POINTS];
    // The lags of the window's data symbols.
    let mut targets = 0u64;
    for (newest, data_index) in data_indices.iter().enumerate() {
        targets = (targets << 1 | u64::from(data_index.is_some())) & first_lanes(memory + 1);
        let summed = summed.min((targets.count_ones() as usize).saturating_sub(1));
        graph.prefetch(newest + 2);
        window.admit(newest, graph.symbols.sample(newest), graph.belief(newest, &mut buffer));
        window.accumulate(newest, memory.min(newest));
        for lag in members(targets) {
            window.tabulate(newest, lag, graph.input(newest - lag, lag, &mut buffer));
        }
        let place = (newest, targets);
        match metric.as_bessel() {
            // The usual case is worth a copy in which every loop unrolls.
            Some(bessel) if BINARY && summed == 1 => {
                window.send(graph, &bessel, place, 1, &mut buffer)
            }
            Some(bessel) => window.send(graph, &bessel, place, summed, &mut buffer),
            None => window.send(graph, metric, place, summed, &mut buffer),
        }
    }
}

impl<'a, L: Lanes, const BINARY: bool> ReducedFactor<'a, L, BINARY> {
    #[inline(always)]
    fn new(
        lanes: L,
        metric: &'a Metric<'a, L>,
        order: usize,
        memory: usize,
        scratch: &'a mut [Entry<L>],
    ) -> Self {
        let (weakest, rest) = scratch.split_at_mut((MAX_SUMMED + 1) * order);
        let (by_lag, records) = rest.split_at_mut((memory + 1) * order);
        let zero = lanes.splat_i16(0);
        let branch = Branch::zero(lanes);
        Self {
            lanes,
            metric,
            order,
            records,
            ring_mask: ring_len(memory) - 1,
            by_lag,
            weakest,
            means: [(metric.start(), zero); MAX_MEMORY + 1],
            lags: [zero; MAX_SUMMED + 1],
            others: [(zero, zero); MAX_SUMMED],
            branches: [branch; MAX_POINTS],
            mean_branch: branch,
            state: metric.start(),
        }
    }

    #[inline(always)]
    fn order(&self) -> usize {
        if BINARY { 2 } else { self.order }
    }

    /// Where a symbol's record starts.
    #[inline(always)]
    fn record(&self, symbol: usize) -> usize {
        (symbol & self.ring_mask) * (self.order() + 1)
    }

    /// `exp(metric)`, in a unit in which those of all labels add up within 16 bits.
    #[inline(always)]
    fn weight(&self, metric: L::I16) -> L::I16 {
        let weight = exp_q11(self.lanes, metric);
        if self.order() > 16 { weight.shift_right(1) } else { weight }
    }

    /// Finds the newest symbol's branches, and its record. Its margin is the lead of its best label.
    #[inline(always)]
    fn admit(&mut self, symbol: usize, sample: Complex<L::I16>, belief: &[L::I16]) {
        let lanes = self.lanes;
        let metric = self.metric;
        let zero = lanes.splat_i16(0);
        let mut total = zero;
        let mut best = lanes.splat_fixed(IMPOSSIBLE);
        let mut second = lanes.splat_fixed(IMPOSSIBLE);
        for &own in belief {
            total = total.saturating_add(self.weight(own));
            second = second.max(best.min(own));
            best = best.max(own);
        }
        let record = self.record(symbol);
        let mut factor = metric.start();
        let mut branch = Branch::zero(lanes);
        for (label, &own) in belief.iter().enumerate() {
            let probability = self.weight(own).fraction(total);
            self.branches[label] = metric.branch(sample, label);
            branch = branch.plus_share(self.branches[label], probability);
            factor = factor + metric.factor(label).mul_q15(probability);
            let product = sample.times_conjugate(metric.factor(label));
            store::<L>((product, zero), &mut self.records[record + 1 + label]);
        }
        self.mean_branch = branch;
        let margin = (best - second).min(lanes.splat_i16(511)).shift_left(6);
        store::<L>((sample.times_conjugate(factor), margin), &mut self.records[record]);
    }

    /// Finds the state along the means, and how much of each symbol it retains.
    #[inline(always)]
    fn accumulate(&mut self, newest: usize, earlier: usize) {
        let whole = self.lanes.splat_fixed(Q15::MAX);
        let mut state = self.metric.start();
        let mut forgets = false;
        self.means[0] = (state, whole);
        for lag in (1..=earlier).rev() {
            let mean = load(self.lanes, &self.records[self.record(newest - lag)]).0;
            self.means[lag] = (self.metric.weigh(lag, mean), whole);
            state = state.saturating_add(self.means[lag].0);
            if let Some(loss) = self.metric.loss(state) {
                self.means[lag].1 = whole - loss;
                state = state.mul_q15(whole - loss);
                forgets = true;
            }
        }
        self.state = state;
        if forgets {
            let mut so_far = whole;
            for (_, retained) in &mut self.means[..=earlier] {
                so_far = so_far - so_far.mul_q15(whole - *retained);
                *retained = so_far;
            }
        }
    }

    /// Fills a data symbol's table.
    #[inline(always)]
    fn tabulate(&mut self, newest: usize, lag: usize, input: &[L::I16]) {
        let order = self.order();
        let (mean, retained) = self.means[lag];
        let products = &self.records[self.record(newest - lag) + 1..][..order];
        let table = &mut self.by_lag[lag * order..][..order];
        for ((entry, product), &own) in table.iter_mut().zip(products).zip(&input[..order]) {
            let product = load(self.lanes, product).0;
            let term = if lag == 0 { mean } else { self.metric.weigh(lag, product) };
            store::<L>((term.saturating_sub(mean).mul_q15(retained), own), entry);
        }
    }

    /// Sends the messages of the window that ends at `newest` to the symbols at a set of lags.
    #[inline(always)]
    fn send(
        &mut self,
        graph: &mut SymbolGraph<'_, L>,
        metric: &Metric<'_, L>,
        (newest, targets): (usize, u64),
        summed: usize,
        buffer: &mut [L::I16; MAX_POINTS],
    ) {
        if summed > 0 {
            self.rank(newest, targets, summed);
            for rank in 0..=summed {
                self.gather(rank, targets);
            }
        }
        for lag in members(targets) {
            let mut pair = [buffer[0]; 2];
            let message = if BINARY { &mut pair } else { &mut buffer[..self.order] };
            self.message(metric, lag, summed, message);
            graph.send(newest - lag, lag, message);
        }
    }

    /// Finds the least reliable of the symbols at some lags, by the key `64 * margin + lag`.
    #[inline(always)]
    fn rank(&mut self, newest: usize, lags: u64, summed: usize) {
        let lanes = self.lanes;
        let mut keys = [lanes.splat_i16(i16::MAX); MAX_SUMMED + 1];
        for lag in members(lags) {
            let margin = load(lanes, &self.records[self.record(newest - lag)]).1;
            let mut key = margin + lanes.splat_i16(lag as i16);
            for held in &mut keys[..=summed] {
                (*held, key) = (held.min(key), held.max(key));
            }
        }
        for (lag, key) in self.lags.iter_mut().zip(&keys[..=summed]) {
            *lag = *key & lanes.splat_i16(63);
        }
    }

    /// Copies into each lane the table of its symbol of some rank, two labels at a time.
    #[inline(always)]
    fn gather(&mut self, rank: usize, lags: u64) {
        let lanes = self.lanes;
        let pairs = self.order() / 2;
        let tables = self.by_lag.as_flattened().as_chunks::<6>().0;
        let weakest = self.weakest.as_flattened_mut().as_chunks_mut::<6>().0;
        for (pair, out) in weakest[rank * pairs..][..pairs].iter_mut().enumerate() {
            let mut picked = [lanes.splat_i16(0); 6];
            for lag in members(lags) {
                let chosen = self.lags[rank].equals(lanes.splat_i16(lag as i16));
                for (picked, value) in picked.iter_mut().zip(&tables[lag * pairs + pair]) {
                    *picked = lanes.load_i16s(value).select(chosen, *picked);
                }
            }
            for (picked, out) in picked.into_iter().zip(out) {
                picked.store(out);
            }
        }
    }

    /// Picks the symbols that the message to the one at `lag` sums over.
    #[inline(always)]
    fn choose_others(&mut self, lag: usize, summed: usize) {
        let zero = self.lanes.splat_i16(0);
        let mut passed = zero;
        for (rank, other) in self.others[..summed].iter_mut().enumerate() {
            passed = passed | self.lags[rank].equals(self.lanes.splat_i16(lag as i16));
            *other = (passed, self.lags[rank + 1].select(passed, self.lags[rank]).equals(zero));
        }
    }

    /// The state, the path metric and the branch with the others at some labels, a digit for each.
    #[inline(always)]
    fn assume(&self, summed: usize, labels: usize) -> (Complex<L::I16>, L::I16, Branch<L::I16>) {
        let lanes = self.lanes;
        let order = self.order();
        let (mut state, mut path_metric) = (self.state, lanes.splat_i16(0));
        let mut branch = self.mean_branch;
        for (rank, &(passed, is_newest)) in self.others[..summed].iter().enumerate() {
            let label = labels >> (order.ilog2() as usize * rank) & (order - 1);
            let own = load(lanes, &self.weakest[rank * order + label]);
            let next = load(lanes, &self.weakest[(rank + 1) * order + label]);
            state = state.saturating_add(next.0.select(passed, own.0));
            path_metric = path_metric + next.1.select(passed, own.1);
            branch = self.branches[label].select(is_newest, branch);
        }
        (state, path_metric, branch)
    }

    #[inline(always)]
    fn message(
        &mut self,
        metric: &Metric<'_, L>,
        lag: usize,
        summed: usize,
        message: &mut [L::I16],
    ) {
        let lanes = self.lanes;
        let order = self.order();
        self.choose_others(lag, summed);
        let table = &self.by_lag[lag * order..][..order];
        for labels in 0..1 << (order.ilog2() as usize * summed) {
            let (state, path_metric, mut branch) = self.assume(summed, labels);
            for (label, (total, entry)) in message.iter_mut().zip(table).enumerate() {
                if lag == 0 {
                    branch = self.branches[label];
                }
                let prediction = metric.predict(state.saturating_add(load(lanes, entry).0));
                let leaf = metric.score(&prediction, &branch).saturating_add(path_metric);
                *total = if labels == 0 { leaf } else { max_star(lanes, *total, leaf) };
            }
        }
    }
}
