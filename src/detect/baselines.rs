//! The receivers that the papers compare with. They are in `f64`; those that run once can stand in front of a
//! fixed-point decoder.

use super::context::Follows;
use super::spec::{Entry, Options};
use super::{Constructor, Context, Coupling, Design, Detector, Phase, tikhonov};
use crate::error::Result;
use crate::exchange::Demodulate;
use crate::reference;
use crate::spec::Spec;
use std::fmt;

pub(super) const PILOTS: Entry =
    Entry { usage: "pilots", parse: |_| Ok(Detector::new(Conventional::Pilots)) };

pub(super) const LEAST_SQUARES: Entry =
    Entry { usage: "least-squares", parse: |_| Ok(Detector::new(Conventional::LeastSquares)) };

pub(super) const PLL: Entry =
    Entry { usage: "pll", parse: |_| Ok(Detector::new(Conventional::Pll)) };

pub(super) const EM: Entry = Entry {
    usage: "em[:window=60]",
    parse: |spec| Ok(Detector::new(Iterating::Em { window: window(spec, 60)? })),
};

pub(super) const GLRT: Entry = Entry {
    usage: "glrt[:window=40]",
    parse: |spec| Ok(Detector::new(Iterating::Glrt { window: window(spec, 40)? })),
};

pub(super) const KALMAN: Entry =
    Entry { usage: "kalman", parse: |_| Ok(Detector::new(Iterating::Kalman)) };

fn window(spec: &mut Spec, usual: usize) -> Result<usize> {
    Ok(spec.number("window", 2..=4096)?.unwrap_or(usual))
}

#[derive(Clone, Copy)]
enum Conventional {
    Pilots,
    LeastSquares,
    Pll,
}

impl Conventional {
    fn demodulator(self, context: &Context) -> Box<dyn Demodulate> {
        let link = &context.link;
        match self {
            Self::Pilots if context.channel.fades() => {
                Box::new(reference::Interpolation::new(link))
            }
            // With no priors from the decoder, the Tikhonov recursions smooth the pilots alone.
            Self::Pilots => Box::new(tikhonov::reference(context)),
            Self::LeastSquares => Box::new(reference::LeastSquares::new(link)),
            Self::Pll => Box::new(reference::Pll::new(link)),
        }
    }
}

impl Options for Conventional {
    fn design(&self, context: &Context) -> Result<Design> {
        let detector = Detector::new(*self);
        detector.require(context.check_pilot_aided(match self {
            Self::Pilots => Follows::Fading,
            Self::LeastSquares => Follows::ConstantPhase,
            Self::Pll => Follows::PhaseNoise,
        }))?;
        let kind = *self;
        let make = move |context: &Context| kind.demodulator(context);
        Ok(Design {
            detector,
            coupling: Coupling::Once,
            phase: Phase::Unknown,
            least_noise: 0.,
            rows: 0,
            reference: Constructor::one_shot(make),
            inter_frame: Some(Constructor::one_shot(make)),
            intra_frame: Some(Constructor::one_shot(make)),
        })
    }
}

impl fmt::Display for Conventional {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Pilots => PILOTS.name(),
            Self::LeastSquares => LEAST_SQUARES.name(),
            Self::Pll => PLL.name(),
        })
    }
}

#[derive(Clone, Copy)]
enum Iterating {
    Em { window: usize },
    Glrt { window: usize },
    Kalman,
}

impl Options for Iterating {
    fn design(&self, context: &Context) -> Result<Design> {
        let (follows, reference) = match *self {
            Self::Em { window } => (
                Follows::PhaseNoise,
                Constructor::iterated(move |context| reference::Em::new(&context.link, window)),
            ),
            Self::Glrt { window } => (
                Follows::PhaseNoise,
                Constructor::iterated(move |context| reference::Glrt::new(&context.link, window)),
            ),
            Self::Kalman => (
                Follows::Fading,
                Constructor::iterated(|context| reference::Kalman::new(&context.link)),
            ),
        };
        let detector = Detector::new(*self);
        detector.require(context.check_pilot_aided(follows))?;
        Ok(Design {
            detector,
            coupling: Coupling::ITERATED,
            phase: Phase::Unknown,
            least_noise: 0.,
            rows: 0,
            reference,
            inter_frame: None,
            intra_frame: None,
        })
    }
}

impl fmt::Display for Iterating {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Em { window } => write!(f, "{}:window={window}", EM.name()),
            Self::Glrt { window } => write!(f, "{}:window={window}", GLRT.name()),
            Self::Kalman => f.write_str(KALMAN.name()),
        }
    }
}
