//! The modified Bessel function of order zero.

use std::f64::consts::TAU;

/// `ln I0(z)` for `z >= 0`, within 1e-9. `I0` itself overflows near 700.
pub(crate) fn ln_i0(z: f64) -> f64 {
    let (mut sum, mut term, mut k) = (1., 1., 1.);
    if z < 12. {
        while term > 1e-11 * sum {
            term *= (z / (2. * k)).powi(2);
            (sum, k) = (sum + term, k + 1.);
        }
        return sum.ln();
    }
    // The asymptotic series, cut before its terms grow again.
    while term > 1e-11 && k < 24. {
        term *= (2. * k - 1.).powi(2) / (8. * k * z);
        (sum, k) = (sum + term, k + 1.);
    }
    z + (sum / (TAU * z).sqrt()).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equals_its_defining_integral() {
        for z in [0., 0.01, 1., 3.7, 11.99, 12., 30., 800., 1e4] {
            let mean =
                (0..4096).map(|i| (z * ((TAU * i as f64 / 4096.).cos() - 1.)).exp()).sum::<f64>()
                    / 4096.;
            assert!((ln_i0(z) - z - mean.ln()).abs() < 1e-9, "z = {z}");
        }
    }
}
