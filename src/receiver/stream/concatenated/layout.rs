//! Where a frame's code bits lie among a stream's soft bits.

use crate::code::trellis::Convolutional;
use crate::receiver::stream::reading::Reading;
use crate::receiver::stream::symbols::SymbolBuffer;

/// Larger soft bits count as this large, so that no sum of them overflows.
const LARGEST: f32 = 1e16;

/// The inner code as tables. With no code, a step sends its own bit.
pub(super) struct Layout {
    memory: usize,
    /// The outputs of a step before puncturing.
    pub outputs: usize,
    /// For each step of the period, the outputs that are sent.
    pattern: Vec<Vec<usize>>,
    /// The bits that are sent before each step of the period, and in all of it.
    before: Vec<i64>,
    /// For each content of the register, each output as +1 or -1.
    signs: Vec<[f32; 2]>,
}

impl Layout {
    pub fn new(code: Option<&Convolutional>) -> Self {
        let sign = |bit: usize| 1. - 2. * (bit & 1) as f32;
        let Some(code @ Convolutional { register, pattern }) = code else {
            let signs = vec![[1., 0.], [-1., 0.]];
            return Self {
                memory: 0,
                outputs: 1,
                pattern: vec![vec![0]],
                before: vec![0, 1],
                signs,
            };
        };
        let labels = (0..2 << register.memory).map(|bits| register.label(bits));
        Self {
            memory: register.memory,
            outputs: 2,
            pattern: pattern.iter().map(|sent| (0..2).filter(|&i| sent[i]).collect()).collect(),
            before: (0..=pattern.len()).map(|steps| code.sent_in(steps) as i64).collect(),
            signs: labels.map(|label| [sign(label >> 1), sign(label)]).collect(),
        }
    }

    pub fn memory(&self) -> usize {
        self.memory
    }

    pub fn period(&self) -> usize {
        self.pattern.len()
    }

    /// The bits sent in so many steps from a phase of the pattern. Steps before it count negatively.
    pub fn sent(&self, phase: usize, steps: i64) -> i64 {
        let (period, end) = (self.period() as i64, phase as i64 + steps);
        let whole = end.div_euclid(period) * self.before[self.period()];
        whole + self.before[end.rem_euclid(period) as usize] - self.before[phase]
    }

    /// The outputs that each step sends, from a phase that may be negative.
    pub fn steps(&self, phase: i64) -> impl Iterator<Item = &[usize]> {
        let first = phase.rem_euclid(self.period() as i64) as usize;
        self.pattern.iter().map(Vec::as_slice).cycle().skip(first)
    }

    /// The code bits as +1 and -1 of the steps that `bits` decide: all but the first `memory`. The first bit is at
    /// `phase`.
    pub fn encode(&self, bits: impl Iterator<Item = u8>, phase: i64, mut send: impl FnMut(f32)) {
        let mut register = 0;
        for (step, (bit, sent)) in bits.zip(self.steps(phase)).enumerate() {
            register = (register << 1 | usize::from(bit)) & (self.signs.len() - 1);
            if step >= self.memory {
                sent.iter().for_each(|&output| send(self.signs[register][output]));
            }
        }
    }

    pub fn known_signs(&self, bits: &[u8], phase: usize) -> Vec<f32> {
        let mut signs = Vec::new();
        self.encode(bits.iter().copied(), phase as i64, |sign| signs.push(sign));
        signs
    }
}

/// Copies soft bits from `first` on. Those before the stream's start or after the buffer's end are 0, as is NaN.
pub(super) fn read<'a>(
    buffer: &SymbolBuffer,
    Reading { swapped, mirrored }: Reading,
    first: i64,
    out: impl Iterator<Item = &'a mut f32>,
) {
    let start = (first.max(0) as u64 & !1).min(buffer.end());
    let held = buffer.get(start, (buffer.end() - start) as usize);
    let signs = [1., if mirrored { -1. } else { 1. }];
    for (out, index) in out.zip(first - start as i64..) {
        let value = held.get((index ^ i64::from(swapped)) as usize).map_or(0., |value| value.re);
        let value = if value.is_nan() { 0. } else { value.clamp(-LARGEST, LARGEST) };
        *out = value * signs[index as usize % 2];
    }
}
