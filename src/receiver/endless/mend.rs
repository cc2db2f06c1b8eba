//! Mends an endless stream stretch by stretch, as a frame would be.

use crate::channel::Channel;
use crate::exchange::typical_magnitude;
use crate::modem::Link;
use crate::receiver::repair::Repair;
use crate::receiver::tone::is_tone;
use lanefec_kernels::Backend;
use lanefec_kernels::survey::{self, View};
use num_complex::Complex32;

/// While all is well, one block of samples in so many is surveyed. The decoder is too fast for more, and an impulse
/// that is missed is still clipped.
const STRIDE: usize = 8;
/// The stretches that are surveyed whole at a stream's start, and after one that needed mending.
const WATCHED: usize = 8;

pub(super) struct Mender {
    backend: Backend,
    view: View,
    /// The constellation's symmetry, if the carrier should have no offset.
    tone_symmetry: Option<usize>,
    repair: Option<Repair>,
    /// Those that are left.
    watched: usize,
}

/// A stretch of samples that is fit to be decoded.
pub(super) struct Mended<'a> {
    pub samples: &'a [Complex32],
    /// Of the values in use, unless the stretch had to be looked into.
    pub rms: Option<f32>,
    /// Whether it is only a carrier off frequency.
    pub is_tone: bool,
}

impl Mender {
    /// For stretches of up to `len` samples.
    pub fn new(backend: Backend, link: &Link, view: View, len: usize) -> Self {
        let coherent = view != View::Complex;
        let tone_symmetry = coherent.then(|| link.constellation().symmetry());
        Self {
            backend,
            view,
            tone_symmetry,
            watched: WATCHED,
            repair: Repair::new(link, &Channel::default(), coherent, len),
        }
    }

    pub fn restart(&mut self) {
        self.watched = WATCHED;
    }

    pub fn mend<'a>(&'a mut self, samples: &'a [Complex32]) -> Mended<'a> {
        let size = |sample: &Complex32| sample.re.abs().max(sample.im.abs());
        let (Some(unit), Some(repair)) =
            (typical_magnitude::<_, 3>(samples, size), &mut self.repair)
        else {
            return Mended { samples, rms: None, is_tone: false };
        };
        let stride = if self.watched > 0 { 1 } else { STRIDE };
        self.watched = self.watched.saturating_sub(1);
        let found = survey::survey(
            self.backend,
            self.view,
            unit.recip(),
            stride,
            bytemuck::cast_slice(samples),
        );
        let rms = unit * (found.moments.second / found.moments.count).sqrt();
        let (samples, rms) = if repair.is_needed(&found, self.view) {
            self.watched = WATCHED;
            (repair.apply(samples).0, None)
        } else {
            (samples, Some(rms).filter(|rms| rms.is_normal()))
        };
        let is_tone =
            self.tone_symmetry.is_some_and(|symmetry| is_tone(samples, unit.into(), symmetry));
        Mended { samples, rms, is_tone }
    }
}
