//! Checksums and test data that depend on no other crate, and so cannot change with one.

use lanefec::{Code, Complex32};

/// The FNV-1a hash of a sequence of integers, taken a whole integer at a time.
pub struct Checksum(u64);

impl Checksum {
    pub fn new() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }

    pub fn value(&self) -> u64 {
        self.0
    }

    fn add(&mut self, value: u64) {
        self.0 = (self.0 ^ value).wrapping_mul(0x100_0000_01b3);
    }

    /// Adds a list and its length, so that it matters where one list ends and the next begins.
    fn add_list(&mut self, values: impl ExactSizeIterator<Item = u64>) {
        self.add(values.len() as u64);
        values.for_each(|value| self.add(value));
    }

    /// Adds the parity-check matrix, whatever the order of the entries within a check.
    pub fn add_matrix(&mut self, code: &Code) {
        self.add_list([code.n(), code.q(), code.field_polynomial()].map(|n| n as u64).into_iter());
        for (columns, coefficients) in code.checks().zip(code.coefficients()) {
            let mut entries: Vec<(usize, u8)> = columns.into_iter().zip(coefficients).collect();
            entries.sort_unstable();
            let packed = |&(column, factor): &(usize, u8)| (column as u64) << 8 | u64::from(factor);
            self.add_list(entries.iter().map(packed));
        }
    }

    /// Adds the information positions, and the bits sent for one frame.
    pub fn add_encoder(&mut self, code: &Code) {
        self.add_list(code.info_positions().into_iter().map(|position| position as u64));
        let sent = code.encode(&information(code.info_bits())).unwrap();
        self.add_list(sent.into_iter().map(u64::from));
    }

    /// Adds symbols, rounded to 1/4096 so that the last bit of a sine does not matter.
    pub fn add_symbols(&mut self, symbols: &[Complex32]) {
        let rounded = |part: f32| u64::from((part * 4096.).round() as i16 as u16);
        self.add_list(symbols.iter().map(|symbol| rounded(symbol.re) << 16 | rounded(symbol.im)));
    }
}

/// Pseudo-random bits, one a byte: the top bit of Knuth's 64-bit linear congruential generator.
pub fn information(bits: usize) -> Vec<u8> {
    let mut state = 1u64;
    let next_bit = || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 63) as u8
    };
    std::iter::repeat_with(next_bit).take(bits).collect()
}

/// Fails with every spec whose checksum is not the pinned one.
pub fn assert_pinned(pinned: &[(&str, u64)], checksum_of: impl Fn(&str) -> u64) {
    let mut changed = Vec::new();
    for &(spec, expected) in pinned {
        let found = checksum_of(spec);
        if found != expected {
            changed.push(format!("{spec} has {found:#018x}, not {expected:#018x}"));
        }
    }
    assert!(changed.is_empty(), "changed since release 1:\n{}", changed.join("\n"));
}
