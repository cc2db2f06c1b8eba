//! The equations of the Tikhonov kernel without its rounding, and how far rounding can move them.

use num_complex::Complex64;

const Q15: f64 = 32768.;

/// One lane's constants, in the kernel's units.
pub(crate) struct Constants {
    pub soft_symbol_limit: f64,
    pub weight: f64,
    pub pilot_weight: f64,
    pub regulariser: f64,
    pub normaliser: f64,
    pub gain: f64,
}

/// A sample, and the feedback of each of its bits; none for a pilot.
pub(crate) struct Symbol {
    pub sample: Complex64,
    pub feedback: Option<Vec<f64>>,
}

/// The intrinsic LLR of each data bit, with the most by which the kernel may differ from it.
pub(crate) fn detect(constants: &Constants, bits: usize, symbols: &[Symbol]) -> Vec<(f64, f64)> {
    let evidence: Vec<_> = symbols.iter().map(|symbol| evidence(constants, bits, symbol)).collect();
    let forward = recursion(evidence.iter());
    let backward = recursion(evidence.iter().rev());
    // Each step rounds this many halves into |re| + |im|, and forgetting never enlarges an error.
    let drift = ((4 * bits + 2) * symbols.len()) as f64 / 2.;
    let phases =
        forward.iter().zip(backward.iter().rev()).map(|(forward, backward)| forward + backward);
    let data = symbols.iter().zip(phases).filter(|(symbol, _)| symbol.feedback.is_some());
    data.flat_map(|(symbol, phase)| {
        demap(constants, symbol.sample, phase, drift).into_iter().take(bits)
    })
    .collect()
}

fn evidence(constants: &Constants, bits: usize, symbol: &Symbol) -> Complex64 {
    let part = |bit: usize| match &symbol.feedback {
        _ if bit >= bits => 0.,
        Some(feedback) => {
            feedback[bit].clamp(-constants.soft_symbol_limit, constants.soft_symbol_limit)
                * constants.weight
                / 128.
        }
        None => constants.pilot_weight,
    };
    symbol.sample * Complex64::new(part(0), -part(1)) / 128.
}

/// The state before each symbol.
fn recursion<'a>(evidence: impl Iterator<Item = &'a Complex64>) -> Vec<Complex64> {
    let step = |state: &mut Complex64, evidence: &Complex64| {
        let sum = *state + evidence;
        Some(std::mem::replace(state, sum * (1. - (sum.l1_norm() / Q15).min(0.5))))
    };
    evidence.scan(Complex64::ZERO, step).collect()
}

fn demap(
    constants: &Constants,
    sample: Complex64,
    phase: Complex64,
    drift: f64,
) -> [(f64, f64); 2] {
    let (re, im) = (phase.re.abs(), phase.im.abs());
    let size = re.max(im) + 0.4142 * re.min(im) + constants.regulariser;
    let scale = |size: f64| {
        let index = (size.min(Q15) * constants.normaliser / 65536.).clamp(4.5, 62.);
        4. / index * constants.gain / Q15
    };
    let (exact, largest) = (scale(size), 1.13 * scale(size - drift - 1.));
    let turned = sample * phase.conj() / 128.;
    [turned.re, turned.im].map(|part| {
        let part = part.clamp(-Q15, Q15);
        let bound = part.abs() * (largest - exact) + (drift + 1.) * largest + 1.;
        ((part * exact).clamp(-128., 127.), bound)
    })
}
