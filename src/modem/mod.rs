//! From code bits to symbols: constellations, pilots and the frame's layout.

mod crc;
mod endless;
mod layout;
mod link;
mod marker;
mod modulation;
mod pilots;

pub use endless::EndlessEncoder;
pub use link::Link;
pub use modulation::Modulation;
pub use pilots::Pilots;

pub use crc::Crc;
pub(crate) use layout::Period;
pub(crate) use link::Mapper;
pub use marker::Marker;
