//! The receivers that the papers compare with. They have no kernels.

mod em;
mod glrt;
mod kalman;
mod pilot_only;
mod pll;

pub(crate) use em::Em;
pub(crate) use glrt::Glrt;
pub(crate) use kalman::Kalman;
pub(crate) use pilot_only::{Interpolation, LeastSquares};
pub(crate) use pll::Pll;
