//! From code bits to symbols: constellations, pilots and the frame's layout.

mod layout;
mod link;
mod modulation;
mod pilots;

pub use link::Link;
pub use modulation::Modulation;
pub use pilots::Pilots;

pub(crate) use link::Mapper;
