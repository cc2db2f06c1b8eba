//! From code bits to symbols: constellations, pilots and the frame's layout.

mod endless;
mod layout;
mod link;
mod modulation;
mod pilots;

pub use endless::EndlessEncoder;
pub use link::Link;
pub use modulation::Modulation;
pub use pilots::Pilots;

pub(crate) use link::Mapper;
