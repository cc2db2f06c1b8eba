//! The versions of the receivers' arithmetic, which keep saved counts apart.

use super::{Lanes, Plan};
use crate::detect::{Coupling, may_be_faint};
use crate::exchange::has_hard_selection;
use crate::receiver::estimate::searches_carrier;

impl Plan {
    /// The version of this receiver's arithmetic, from 1. Saved counts are added up only within one, so
    /// raise it for every plan whose results a change can alter.
    pub fn revision(&self) -> u32 {
        if self.is_retuned() {
            return 6;
        }
        let windowed = self.lanes() == Some(Lanes::IntraFrame) && self.coupling().is_iterated();
        let channel = &self.context.channel;
        let estimates = self.known.leaves_level_open() || *channel != channel.completed();
        let scales_llrs = self.lanes().is_some()
            && self.coupling() == Coupling::Once
            && !self.detector().is_coherent();
        if searches_carrier(&self.context.link, channel) {
            return if may_be_faint(&self.context.link) { 5 } else { 4 };
        }
        if estimates || scales_llrs || has_hard_selection(self.context.link.code()) {
            return 3;
        }
        if windowed { 2 } else { 1 }
    }

    /// Whether its results differ from those of revisions 1 to 5.
    fn is_retuned(&self) -> bool {
        let is_trellis = !self.context.link.code().is_ldpc();
        let is_windowed = self.coupling().is_iterated() && !self.detector().is_block_grid();
        (is_trellis || is_windowed) && self.lanes() == Some(Lanes::IntraFrame)
            || self.has_retuned_detector()
    }

    /// Whether its detector's kernel rounds otherwise than in revisions 1 to 5.
    fn has_retuned_detector(&self) -> bool {
        let constellation = self.context.link.constellation();
        self.lanes().is_some()
            && match self.detector().name().as_str() {
                "bessel" | "wiener-window" | "predictive" | "euclidean" | "fourier" | "ncdg" => {
                    true
                }
                "tikhonov" => !constellation.is_antipodal(),
                _ => false,
            }
    }
}
