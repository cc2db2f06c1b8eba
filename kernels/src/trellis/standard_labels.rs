//! The butterflies' labels of the standards' turbo encoders, which the kernels have as constants.

/// The labels of the encoder of UMTS and LTE, and of those of CCSDS by their number of parity bits.
pub(super) const LTE: [u8; 4] = labels_of(&[0o13, 0o15]);
pub(super) const CCSDS_1: [u8; 8] = labels_of(&[0o23, 0o33]);
pub(super) const CCSDS_2: [[u8; 8]; 2] =
    [labels_of(&[0o23, 0o25, 0o37]), labels_of(&[0o23, 0o33, 0o37])];
pub(super) const CCSDS_3: [u8; 8] = labels_of(&[0o23, 0o33, 0o25, 0o37]);

/// The labels of an encoder's butterflies. Its polynomials have their top tap on the newest bit.
const fn labels_of<const BUTTERFLIES: usize>(polynomials: &[u8]) -> [u8; BUTTERFLIES] {
    let mut labels = [0; BUTTERFLIES];
    let mut index = 0;
    while index < BUTTERFLIES * polynomials.len() {
        let (j, taps) = (index / polynomials.len(), polynomials[index % polynomials.len()]);
        let bits = (2 * j as u8).reverse_bits() >> (6 - BUTTERFLIES.ilog2());
        labels[j] = labels[j] << 1 | (bits & taps).count_ones() as u8 & 1;
        index += 1;
    }
    labels
}
