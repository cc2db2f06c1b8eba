//! UTF-8 and UTF-16, with or without a byte order mark.

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Encoding {
    #[default]
    Utf8,
    Utf16 {
        big_endian: bool,
    },
}

impl Encoding {
    /// The encoding that a text with this start has, and the bytes of its mark.
    pub fn of(head: &[u8]) -> (Self, usize) {
        let utf16 = |big_endian| Self::Utf16 { big_endian };
        match head {
            [0xef, 0xbb, 0xbf, ..] => (Self::Utf8, 3),
            [0xff, 0xfe, ..] => (utf16(false), 2),
            [0xfe, 0xff, ..] => (utf16(true), 2),
            [1..=127, 0, ..] => (utf16(false), 0),
            [0, 1..=127, ..] => (utf16(true), 0),
            _ => (Self::Utf8, 0),
        }
    }

    /// The bytes of a code unit.
    pub fn unit(self) -> usize {
        if self == Self::Utf8 { 1 } else { 2 }
    }

    /// The UTF-8 of whole code units. Surrogates can only be in titles, and are replaced.
    pub fn narrow(self, bytes: &[u8]) -> Vec<u8> {
        let Self::Utf16 { big_endian } = self else { return bytes.to_vec() };
        let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let character = |&pair| char::from_u32(unit(pair).into()).unwrap_or('\u{fffd}');
        bytes.as_chunks().0.iter().map(character).collect::<String>().into_bytes()
    }
}
