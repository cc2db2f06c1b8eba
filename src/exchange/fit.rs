//! Whether a decoder's decisions fit the LLRs better than noise could.
//!
//! Take LLRs of any sizes, with signs at random. One word contradicts at most `D` of their magnitude with a
//! probability of at most `exp(D - S)`, where `S` sums `ln(2 / (1 + exp(-size)))`; that is Chernoff's bound, and
//! it holds at any scale. Some word among `2^k` does so at most `2^k` times as often.

use crate::code::Code;
use lanefec_kernels::{LSB_PER_NAT, syndrome};
use std::f64::consts::LN_2;

/// Noise passes at most `exp(-MARGIN)` of the time by the bound, and in fact about ten times less often.
const MARGIN: f32 = 6.;

/// The scales at which LLRs for a block code's threshold are tried.
const SCALES: [f64; 4] = [0.9, 0.6, 1.5, 5.];
/// One nat in the tables.
const TABLE_NAT: f64 = 65536.;

/// A frame of fewer bits cannot hold that much evidence, and is asked for less.
const FULL_MARGIN_BITS: usize = 256;

/// The share of a margin that a frame of so many code bits must meet.
pub(crate) fn margin_share(code_bits: usize) -> f32 {
    (code_bits as f32 / FULL_MARGIN_BITS as f32).min(1.).powi(2)
}

/// What the test needs to know of a convolutional code.
#[derive(Clone, Copy)]
pub(crate) struct FitTest {
    pub code_bits: usize,
    pub info_bits: usize,
    /// So many erased code bits in a row can hide a whole error event, whatever the rest says.
    pub least_gap: usize,
}

impl FitTest {
    pub fn of(code: &Code) -> Self {
        let mother = code.mother();
        let machine = mother.concatenation().map(|code| &code.constituents()[0].machine);
        let steps =
            machine.map_or(1, |machine| machine.states().ilog2() as usize + machine.input_bits());
        let least_gap = (steps as f64 / mother.rate()).round() as usize;
        Self { code_bits: code.code_bits(), info_bits: code.info_bits(), least_gap }
    }

    /// The fit of a word, from the kernels' sums of what it contradicts and of its support.
    pub fn fit(self, [contradicted, support]: [u32; 2]) -> WordFit {
        let contradicted = f64::from(contradicted) / f64::from(syndrome::BOUND_LSB_PER_NAT);
        let support = f64::from(support) / f64::from(syndrome::SUPPORT_NAT);
        WordFit::new(contradicted, support, self.code_bits, self.info_bits)
    }
}

/// In nats.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct WordFit {
    /// `D`, the re-encoding distance.
    pub contradicted: f32,
    /// The most that `D` may be.
    pub allowed: f32,
}

impl WordFit {
    /// From `D` and `S`, for a code of so many bits.
    pub fn new(contradicted: f64, support: f64, code_bits: usize, info_bits: usize) -> Self {
        let allowed = (support - info_bits as f64 * LN_2) as f32 - MARGIN * margin_share(code_bits);
        Self { contradicted: contradicted as f32, allowed }
    }

    /// Of exact LLRs in any unit, and whether each bit is decided as a one.
    pub fn exact(llrs: &[f64], ones: impl Iterator<Item = bool>, info_bits: usize) -> Self {
        let scale = scale_at_capacity(llrs, info_bits as f64 + f64::from(MARGIN) / LN_2);
        let against = llrs.iter().zip(ones).filter(|(llr, one)| (**llr < 0.) != *one);
        let support = llrs.iter().map(|llr| support(scale * llr.abs()));
        Self::new(
            against.map(|(llr, _)| scale * llr.abs()).sum(),
            support.sum(),
            llrs.len(),
            info_bits,
        )
    }

    /// The same where so many information bits lay outside the input, and were not chosen to fit it.
    pub fn without(self, info_bits: f64) -> Self {
        Self { allowed: self.allowed + (info_bits * LN_2) as f32, ..self }
    }

    /// Whether `D` is less than a share of what is allowed.
    pub fn is_within(self, share: f32) -> bool {
        self.contradicted < share * self.allowed
    }
}

/// The test on one frame of bytes. It tries a few scales, since a frame far above the threshold needs a larger one.
pub(super) struct ByteFit {
    /// For each scale, the terms of `S` by the magnitude.
    supports: [[u16; 256]; SCALES.len()],
}

impl ByteFit {
    pub fn new() -> Self {
        let table = |scale: f64| {
            std::array::from_fn(|byte| {
                let size = scale * f64::from((byte as i8).unsigned_abs()) / f64::from(LSB_PER_NAT);
                (support(size) * TABLE_NAT).round() as u16
            })
        };
        Self { supports: SCALES.map(table) }
    }

    pub fn passes(&self, llrs: &[i8], bits: &[u8], info_bits: usize) -> bool {
        let against =
            |(&llr, &bit): (&i8, &u8)| u32::from(llr.unsigned_abs() * (u8::from(llr < 0) ^ bit));
        let contradicted =
            f64::from(llrs.iter().zip(bits).map(against).sum::<u32>()) / f64::from(LSB_PER_NAT);
        SCALES.iter().zip(&self.supports).any(|(scale, table)| {
            let support: u64 =
                llrs.iter().map(|&llr| u64::from(table[usize::from(llr as u8)])).sum();
            WordFit::new(scale * contradicted, support as f64 / TABLE_NAT, llrs.len(), info_bits)
                .is_within(1.)
        })
    }
}

fn support(size: f64) -> f64 {
    LN_2 - libm::log1p(libm::exp(-size))
}

/// The scale at which the LLRs claim just so many bits, which makes the bound tightest. It is 1e40 if none does.
fn scale_at_capacity(llrs: &[f64], info_bits: f64) -> f64 {
    let claimed = |size: f64| {
        let odds = libm::exp(-size);
        1. - (libm::log1p(odds) + size * odds / (1. + odds)) / LN_2
    };
    let bisect = |(low, high): (f64, f64), _| {
        let middle = (low * high).sqrt();
        let bits: f64 = llrs.iter().map(|llr| claimed(middle * llr.abs())).sum();
        if bits < info_bits { (middle, high) } else { (low, middle) }
    };
    (0..11).fold((1e-40, 1e40), bisect).1
}

/// What a codeword must show against its frame's LLRs.
#[derive(Clone, Copy)]
pub(crate) struct Trial {
    /// If given, it must fit better than any word of a code with so many information bits would fit noise.
    pub info_bits: Option<usize>,
    /// Whether it must [fit all along](is_unbroken).
    pub unbroken: bool,
}

/// Whether no stretch of LLRs has lost the signal, as in a fade or at a burst's end.
///
/// The stretch is the shortest in which noise alone takes two thirds of the agreement away with a chance of 1e-6.
pub(super) fn is_unbroken<T: Copy + Into<f64>>(llrs: &[T], bits: &[u8]) -> bool {
    const LEAST_HALF: usize = 12;
    let sums = |llrs: &[T], bits: &[u8]| {
        let signed =
            llrs.iter().zip(bits).map(|(&llr, &bit)| llr.into() * (1. - 2. * f64::from(bit)));
        signed.fold([0.; 2], |[sum, squares], llr| [sum + llr, squares + llr * llr])
    };
    let [mean, power] = sums(llrs, bits).map(|sum| sum / bits.len() as f64);
    let half = ((26. * (power / (mean * mean) - 1.)) as usize)
        .clamp(LEAST_HALF, bits.len().max(LEAST_HALF));
    let len = bits.len().min(2 * half);
    let starts = (0..bits.len() - len).step_by(half).chain([bits.len() - len]);
    starts
        .map(|start| sums(&llrs[start..][..len], &bits[start..]))
        .all(|[sum, _]| 3. * sum > mean * len as f64)
}
