//! What a detector is designed for, and the requirements that several detectors share.

use super::spec::Fit;
use crate::channel::{Channel, Model, Taps};
use crate::decode::Rule;
use crate::error::{Error, Result};
use crate::exchange::ConstituentTrellis;
use crate::modem::Link;
use lanefec_kernels::{Backend, MAX_WIDTH, trellis};

/// The most memory that a detector or a decoder may take on one thread.
const MAX_BYTES: usize = 1 << 30;
/// The fewest symbols of a long frame, and the least size of its circulants.
const LONG_FRAME: usize = 4096;
const LARGE_BLOCK: usize = 128;

pub(crate) struct Context {
    pub link: Link,
    pub channel: Channel,
    pub backend: Backend,
    /// While a detector is designed, the decoder that was given or that suits the code. By the time that it
    /// is built, that decoder's options are filled in.
    pub decoder: Rule,
    /// Whether a decoder was given, other than [`Decoder::default`](crate::Decoder::default).
    pub names_decoder: bool,
    /// Whether a simulation follows each frame's samples with the fading's gains.
    pub told_state: bool,
    /// Whether `f64` was asked for.
    pub reference: bool,
    /// Whether a stream hands the frames over one at a time, gives each its carrier, and wants that measured.
    pub is_steered: bool,
    /// Whether one frame is to be decoded as soon as can be, whatever a batch would gain.
    pub minds_latency: bool,
}

/// The fastest-changing channel that a detector can follow.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Follows {
    ConstantPhase,
    PhaseNoise,
    Fading,
}

impl Context {
    /// Whether an iterating detector is to work on one frame at a time. By default it does where one frame
    /// fills its lanes, and the decoder's along circulants.
    pub fn detects_within_frame(&self) -> bool {
        let is_large = self.link.code().qc_matrix().is_some_and(|matrix| matrix.z >= LARGE_BLOCK);
        let is_long = self.is_steered || self.link.symbols_per_frame() >= LONG_FRAME;
        self.minds_latency || is_large && is_long
    }

    /// Those of the channel; a single one if it has no intersymbol interference.
    pub(super) fn taps(&self) -> &Taps {
        self.channel.taps().unwrap_or(&Taps::NONE)
    }

    /// For a detector that finds the channel from pilots.
    pub(super) fn check_pilot_aided(&self, follows: Follows) -> Fit {
        self.check_channel(follows)?;
        let symbol_map = self.link.symbol_map();
        let channel = &self.channel;
        if !symbol_map.has_pilots() {
            return Err("needs pilots to find the phase, such as 1:19".into());
        }
        if symbol_map.period.is_none() && channel.fades() && !channel.dynamics_known() {
            return Err(format!(
                "can estimate how fast '{channel}' changes only from P:D pilots; give doppler"
            ));
        }
        Ok(())
    }

    /// For a detector of a flat channel.
    pub(super) fn check_channel(&self, follows: Follows) -> Fit {
        let reason = match self.channel.0 {
            Model::Isi(_) => {
                "cannot undo intersymbol interference; use max-log-map, viterbi or bcjr"
            }
            Model::Rayleigh { .. } if follows != Follows::Fading => {
                "takes the amplitude as constant; for fading use pairwise, predictive, kalman or pilots"
            }
            Model::Wiener { .. } if follows == Follows::ConstantPhase => {
                "needs a constant phase: channel 'phase'"
            }
            Model::Awgn | Model::Phase | Model::Wiener { .. } | Model::Rayleigh { .. } => {
                return Ok(());
            }
        };
        Err(reason.into())
    }

    pub(super) fn check_bpsk(&self) -> Fit {
        if self.link.constellation().is_bpsk() { Ok(()) } else { Err("works on BPSK only".into()) }
    }

    /// Refuses a trellis whose survivors would not fit in memory.
    pub fn check_trellis(&self, tables: &ConstituentTrellis) -> Result<()> {
        // The Viterbi algorithm keeps 8 bytes for each branch, and a reference 16. On a plain shift register
        // it keeps 8 for each state, which the limits of a code hold to 1 GiB.
        let by_state = tables.constituent.register.is_some() && tables.reach.is_none();
        let step_bytes = match (self.reference, by_state) {
            (true, _) => 16 * tables.next.len(),
            (false, true) => 0,
            (false, false) => 8 * tables.next.len(),
        };
        let history_bytes = step_bytes * tables.constituent.steps();
        let rows = trellis::scratch_rows(tables.for_kernels()) + history_bytes / MAX_WIDTH;
        check_memory(rows).map_err(|reason| Error::setting(format!("the trellis {reason}")))
    }
}

/// Refuses more rows of a plane than a thread may have, at the widest vectors.
pub(crate) fn check_memory(rows: usize) -> Fit {
    if rows <= MAX_BYTES / MAX_WIDTH {
        return Ok(());
    }
    let mebibytes = rows / ((1 << 20) / MAX_WIDTH);
    Err(format!("would take {mebibytes} MiB a thread, and {} is the most", MAX_BYTES >> 20))
}
