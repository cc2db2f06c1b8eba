//! The ways in which one number is stored.

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Number {
    pub kind: Kind,
    /// From 1 to 8; for a float 2, 4 or 8.
    pub bytes: usize,
    pub big_endian: bool,
}

impl Number {
    pub const F32: Self = Self::new(Kind::Float, 4, false);
    pub const F64: Self = Self::new(Kind::Float, 8, false);
    pub const I16: Self = Self::new(Kind::Signed, 2, false);
    pub const I8: Self = Self::new(Kind::Signed, 1, false);
    pub const U8: Self = Self::new(Kind::Unsigned, 1, false);

    pub const fn new(kind: Kind, bytes: usize, big_endian: bool) -> Self {
        Self { kind, bytes, big_endian: big_endian && bytes > 1 }
    }

    /// The stored value of unit amplitude, which leaves room for noise: a quarter of full scale in 8
    /// bits, and an eighth in more.
    pub fn unit(self) -> f64 {
        match (self.kind, self.bytes) {
            (Kind::Float, _) => 1.,
            (_, 1) => 32.,
            _ => self.half_range() / 8.,
        }
    }

    /// The stored value of zero amplitude.
    pub fn middle(self) -> f64 {
        if self.kind == Kind::Unsigned { self.half_range() - 0.5 } else { 0. }
    }

    fn half_range(self) -> f64 {
        (1u64 << (8 * self.bytes - 1)) as f64
    }

    /// The value of one number's bytes.
    pub fn value(self, bytes: &[u8]) -> f64 {
        let join = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        let word = match self.big_endian {
            true => bytes.iter().fold(0, join),
            false => bytes.iter().rev().fold(0, join),
        };
        let spare = 64 - 8 * self.bytes;
        match (self.kind, self.bytes) {
            (Kind::Float, 2) => half_float(word as u16),
            (Kind::Float, 4) => f32::from_bits(word as u32).into(),
            (Kind::Float, _) => f64::from_bits(word),
            (Kind::Signed, _) => ((word << spare) as i64 >> spare) as f64,
            (Kind::Unsigned, _) => word as f64,
        }
    }

    /// Writes `(value - middle) / unit` of each number, followed by zeros up to `STEP` floats.
    pub fn widen<const STEP: usize>(self, bytes: &[u8], middle: f64, unit: f64, out: &mut [f32]) {
        let out = out.as_chunks_mut::<STEP>().0;
        let (offset, scale) = (middle as f32, unit.recip() as f32);
        // The common types get loops that vectorise.
        match self {
            Self::F32 => convert(bytes, out, f32::from_le_bytes),
            Self::F64 => convert(bytes, out, |bytes| f64::from_le_bytes(bytes) as f32),
            Self::I16 => convert(bytes, out, |bytes| f32::from(i16::from_le_bytes(bytes)) * scale),
            Self::I8 => convert(bytes, out, |[byte]| f32::from(byte as i8) * scale),
            Self::U8 => convert(bytes, out, |[byte]| (f32::from(byte) - offset) * scale),
            _ => {
                for (out, bytes) in out.iter_mut().zip(bytes.chunks_exact(self.bytes)) {
                    *out = padded(((self.value(bytes) - middle) / unit) as f32);
                }
            }
        }
    }
}

fn convert<const IN: usize, const STEP: usize>(
    bytes: &[u8],
    out: &mut [[f32; STEP]],
    value: impl Fn([u8; IN]) -> f32,
) {
    out.iter_mut().zip(bytes.as_chunks().0).for_each(|(out, &bytes)| *out = padded(value(bytes)));
}

#[inline]
fn padded<const STEP: usize>(value: f32) -> [f32; STEP] {
    let mut floats = [0.; STEP];
    floats[0] = value;
    floats
}

/// IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
fn half_float(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.;
    let magnitude = match i32::from(bits >> 10 & 31) {
        0 => fraction / 16384.,
        31 if fraction == 0. => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1. + fraction) * f64::from(1 << exponent) / 32768.,
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
