//! Makes a frame ready to be measured and detected: mended if need be, and through the symbol map's inverse.

use super::KnownChannel;
use super::level::{LevelMeter, Surveyed};
use crate::channel::{Channel, Model};
use crate::math::widen;
use crate::modem::Link;
use crate::receiver::repair::{Damage, LEAST_SAMPLES, Repair};
use bytemuck::{cast_slice, cast_slice_mut};
use lanefec_kernels::survey::View;
use lanefec_kernels::{Backend, rotation};
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

pub(super) struct Prepared<'a> {
    /// With every pilot at point 0.
    pub samples: &'a [Complex32],
    /// Their survey, if it showed nothing amiss.
    pub clean: Option<Surveyed>,
    /// Absent unless they were mended.
    pub damage: Option<Damage>,
}

pub(super) struct Preparer {
    /// Absent if the level is told, or the link allows none.
    pub repair: Option<Repair>,
    derotator: Derotator,
}

impl Preparer {
    pub fn new(backend: Backend, link: &Link, channel: &Channel, told: KnownChannel) -> Self {
        let symbols = link.symbols_per_frame();
        let resolves = link.sync().is_some() && channel.0 == Model::Awgn;
        Self {
            repair: Repair::new(link, channel, told.coherent, symbols)
                .filter(|_| told.leaves_level_open()),
            derotator: Derotator {
                backend,
                link: link.clone(),
                derotated: vec![
                    Complex32::ZERO;
                    if link.symbol_map().rotates() { symbols } else { 0 }
                ],
                ambiguity: resolves.then(|| link.constellation().symmetry()),
            },
        }
    }

    pub fn prepare<'a>(
        &'a mut self,
        received: &'a [Complex32],
        meter: &LevelMeter,
    ) -> Prepared<'a> {
        self.derotator.load(received);
        let Some(repair) = &mut self.repair else {
            return Prepared {
                samples: self.derotator.result(received),
                clean: None,
                damage: None,
            };
        };
        // Undoing a rotation of every symbol would spread a DC offset out of sight.
        let scrambled = !self.derotator.link.rotations().is_empty();
        let (surveyed, view) = if scrambled {
            (received, View::Complex)
        } else {
            (self.derotator.result(received), meter.view)
        };
        let found = meter.survey(surveyed, view);
        if found.is_none_or(|found| !repair.is_needed(&found.survey, view)) {
            let clean = found.filter(|_| !scrambled && received.len() >= LEAST_SAMPLES);
            return Prepared { samples: self.derotator.result(received), clean, damage: None };
        }
        let (mended, damage) = repair.apply(received);
        self.derotator.load(mended);
        Prepared { samples: self.derotator.result(mended), clean: None, damage: Some(damage) }
    }
}

struct Derotator {
    backend: Backend,
    link: Link,
    /// Empty if the symbol map's inverse changes nothing.
    derotated: Vec<Complex32>,
    /// The constellation's symmetry, if the carrier is taken as tracked but for an ambiguity that the sync
    /// word resolves.
    ambiguity: Option<usize>,
}

impl Derotator {
    fn load(&mut self, frame: &[Complex32]) {
        if self.derotated.is_empty() {
            return;
        }
        let map = self.link.symbol_map();
        let Some(symmetry) = self.ambiguity else {
            return map.derotate(self.backend, frame, &mut self.derotated);
        };
        // What the symbol map leaves as it is gets copied and turned in one pass.
        let len = if turns_word_alone(&self.link) { map.sync_len } else { frame.len() };
        let (start, rest) = self.derotated.split_at_mut(len);
        map.derotate(self.backend, &frame[..len], start);
        let angle = ambiguity_angle(&self.link, symmetry, start);
        let (from, to) = (cast_slice(&frame[len..]), cast_slice_mut(rest));
        if angle == 0. {
            return to.copy_from_slice(from);
        }
        let turn = Complex32::new(libm::cos(angle) as f32, libm::sin(angle) as f32);
        start.iter_mut().for_each(|sample| *sample *= turn.conj());
        let turns = [[turn.re, turn.im]; 256];
        for (from, to) in from.chunks(turns.len()).zip(to.chunks_mut(turns.len())) {
            rotation::undo(self.backend, from, &turns[..from.len()], to);
        }
    }

    /// What became of the frame that was loaded.
    fn result<'a>(&'a self, frame: &'a [Complex32]) -> &'a [Complex32] {
        if self.derotated.is_empty() { frame } else { &self.derotated }
    }
}

/// Whether the symbol map's inverse changes a sync word, and nothing else.
pub(super) fn turns_word_alone(link: &Link) -> bool {
    link.sync().is_some() && link.pilots().is_none() && link.rotations().is_empty()
}

/// The multiple of a `symmetry`th of a cycle by which a frame's sync word, already derotated, lies off point 0.
pub(super) fn ambiguity_angle(link: &Link, symmetry: usize, frame: &[Complex32]) -> f64 {
    let sync_word =
        frame.iter().zip(&link.symbol_map().sync).filter(|(sample, _)| sample.is_finite());
    // Bringing a weak symbol to point 0 has raised its noise.
    let sum: Complex64 =
        sync_word.map(|(sample, sent)| widen(*sample) * f64::from(sent.norm_sqr())).sum();
    let sector = TAU / symmetry as f64;
    ((sum / link.constellation().exact_points()[0]).arg() / sector).round() * sector
}
