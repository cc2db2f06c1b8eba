//! Parity-check matrices that release 1 exported.

use crate::checksum::{Checksum, information};
use crate::stored;
use lanefec::Code;

/// Loads a file, and holds it to the spec that it was exported from.
fn load_as(name: &str, spec: &str) -> Code {
    let loaded = Code::load(stored(name)).unwrap();
    let built: Code = spec.parse().unwrap();
    let matrix_checksum = |code: &Code| {
        let mut checksum = Checksum::new();
        checksum.add_matrix(code);
        checksum.value()
    };
    assert_eq!(matrix_checksum(&loaded), matrix_checksum(&built), "the matrix of {name}");
    let info = information(built.info_bits());
    assert_eq!(
        loaded.encode(&info).unwrap(),
        built.encode(&info).unwrap(),
        "the encoder of {name}"
    );
    loaded
}

#[test]
fn an_alist_keeps_its_redundant_checks() {
    let code = load_as("binary.alist", "gallager:n=100,dv=3,dc=5");
    assert_eq!((code.n(), code.m(), code.k(), code.edges()), (100, 60, 42, 300));
}

#[test]
fn a_quasi_cyclic_file_keeps_its_punctured_columns() {
    let code = load_as("punctured.qc", "ar4ja:k=1024,rate=1/2");
    assert_eq!((code.n(), code.code_bits(), code.info_bits()), (2560, 2048, 1024));
}

#[test]
fn a_quasi_cyclic_file_keeps_its_sums_of_circulants() {
    let code = load_as("sums.qc", "ccsds-tc:n=128");
    assert_eq!((code.n(), code.k(), code.edges()), (128, 64, 512));
}

#[test]
fn non_binary_files_keep_their_field() {
    let code = load_as("gf16.alist", "regular:n=24,dv=2,dc=4,q=16");
    assert_eq!((code.q(), code.field_polynomial(), code.code_bits()), (16, 19, 96));
    let code = load_as("gf64.alist", "regular:n=24,dv=2,dc=4,q=64,poly=91");
    assert_eq!((code.q(), code.field_polynomial(), code.code_bits()), (64, 91, 144));
}
