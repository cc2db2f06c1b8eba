//! The options of links, receivers and simulations, by name.
//!
//! One table, [`OPTIONS`], says of each option how it is spelled, what it sets and how saved results
//! record it. The command makes its flags from the table, and the C and Python bindings their
//! settings. Both turn text into [`Choices`], and those build the link and the receiver.

mod choices;
mod row;
mod saved;
mod table;
mod text;

pub use choices::{Choice, Choices, channel_of, detector_of};
pub use row::{Group, Row, Syntax};
pub use saved::identity;
#[cfg(feature = "results")]
pub use saved::settings_of;
pub use table::OPTIONS;
pub use text::Settings;
