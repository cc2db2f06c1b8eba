//! The link: a chain of outer code, code, constellation and symbol map. Each stage has its forward and its
//! inverse in one file. The bit map, which comes after the code, is in [`crate::code`].

mod ambiguity;
pub(crate) mod byte_block;
mod concatenated;
mod constellation;
mod endless;
mod link;
mod marker;
mod modulation;
mod outer;
mod pilot_layout;
mod pilots;
pub(crate) mod pulse;
mod rings;
mod symbol_map;

pub use concatenated::Keying;
pub use constellation::Constellation;
pub use endless::EndlessEncoder;
pub use link::Link;
pub use marker::Marker;
pub use modulation::Modulation;
pub use outer::Crc;
pub use pilots::Pilots;

pub(crate) use concatenated::{ConcatenatedEncoder, ConcatenatedLink};
pub(crate) use outer::OuterCode;
pub(crate) use symbol_map::Period;
