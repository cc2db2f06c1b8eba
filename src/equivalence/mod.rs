//! The equivalence harness, which property tests and fuzz targets share.
//!
//! A case turns arbitrary bytes into a problem, solves it with a kernel, and compares the answer
//! with a reference. The harness runs it on every back end, and their answers must be the same bits.
//! Back ends differ in width, so a frame also meets other lanes and other neighbours on each.

mod along_frame;
mod decoders;
mod detectors;
mod draw;
mod frames;
mod inputs;
mod intra_frame;
mod isi;
mod nonbinary;
mod receivers;
mod tikhonov;
mod trellis;

use detectors::{ANY, BPSK, CARRIERS, DENSE, EITHER, FEW, Family, PSK};
use draw::Draw;
use lanefec_kernels::Backend;

/// A kernel's answer as bytes, or how it differs from its reference.
type Answer = Result<Vec<u8>, String>;

/// One kernel, or one whole receiver, against its reference.
pub struct Case {
    /// What is tested.
    pub name: &'static str,
    run: fn(Backend, &mut Draw) -> Answer,
}

/// A case for some forms of a detector: their specs, modulations and channels, and their bound.
macro_rules! detector {
    ($name:literal, $detectors:expr, $modulations:expr, $channels:expr, $share:literal) => {
        Case {
            name: $name,
            run: |backend, draw| {
                Family {
                    detectors: &$detectors,
                    modulations: $modulations,
                    channels: $channels,
                    share: $share,
                }
                .check(backend, draw)
            },
        }
    };
}

/// Every case.
pub const CASES: &[Case] = &[
    Case { name: "min-sum against f64", run: decoders::min_sum_unsaturated },
    Case { name: "both rules in saturation", run: decoders::saturated },
    Case { name: "box-plus against f64", run: decoders::box_plus },
    Case { name: "within a frame", run: intra_frame::layered },
    Case { name: "syndrome", run: decoders::syndrome },
    Case { name: "extended min-sum", run: nonbinary::ems },
    Case { name: "extended min-sum on the weakest edges", run: nonbinary::w_ems },
    Case { name: "majority logic", run: nonbinary::gmlgd },
    Case { name: "isi against enumeration", run: isi::against_enumeration },
    Case { name: "isi against f64", run: isi::against_reference },
    Case { name: "viterbi", run: trellis::viterbi },
    Case { name: "forward-backward", run: trellis::forward_backward },
    Case { name: "concatenated codes", run: trellis::concatenated },
    Case { name: "tikhonov", run: tikhonov::pass },
    detector!("coherent", ["coherent"], ANY, &["awgn", "rayleigh:doppler=0.02"], 0.2),
    detector!("general tikhonov", ["tikhonov"], DENSE, CARRIERS, 0.04),
    detector!("grid", ["grid:levels=12", "grid:levels=16", "grid:levels=40"], ANY, CARRIERS, 0.02),
    detector!("fourier", ["fourier:n=13", "fourier:n=17", "fourier:n=21"], ANY, CARRIERS, 0.04),
    detector!("pairwise means", ["pairwise:c=3", "pairwise:c=60"], PSK, EITHER, 0.03),
    detector!(
        "pairwise messages",
        ["pairwise:c=1,rule=exact", "pairwise:c=7,rule=exact"],
        PSK,
        EITHER,
        0.04
    ),
    detector!(
        "full windows",
        ["bessel:c=1", "bessel:c=2", "wiener-window:c=2"],
        PSK,
        CARRIERS,
        0.04
    ),
    detector!(
        "reduced windows",
        ["bessel:c=9,q=0", "wiener-window:c=4,q=1", "bessel:c=3,q=2"],
        FEW,
        CARRIERS,
        0.15
    ),
    detector!(
        "predictive",
        ["predictive:c=1", "predictive:c=6,q=0", "predictive:c=2,q=1"],
        ANY,
        EITHER,
        0.08
    ),
    detector!(
        "trellis windows",
        [
            "bessel:c=1,form=trellis",
            "wiener-window:c=2,form=trellis",
            "predictive:c=2,form=trellis"
        ],
        FEW,
        CARRIERS,
        0.08
    ),
    detector!(
        "euclidean",
        ["euclidean", "euclidean:form=graph"],
        BPSK,
        &["awgn", "dicode", "isi:taps=1/0.5/-0.2"],
        0.08
    ),
    detector!("ncdg", ["ncdg:j=1", "ncdg:j=2,output=sum", "ncdg:j=3"], BPSK, &["phase"], 0.15),
    detector!(
        "pairwise p weights",
        ["pairwise:weights=p", "pairwise:c=4,weights=p,rule=exact"],
        PSK,
        CARRIERS,
        0.04
    ),
    Case { name: "planes", run: frames::planes },
    Case { name: "rows", run: frames::rows },
    Case { name: "quantisers", run: along_frame::quantisers },
    Case { name: "statistics", run: along_frame::statistics },
    Case { name: "marker", run: along_frame::marker },
    Case { name: "demapper", run: along_frame::demapper },
    Case { name: "noise", run: along_frame::noise },
    Case { name: "rays", run: along_frame::rays },
    Case { name: "receivers", run: receivers::arbitrary_input },
    Case { name: "streams", run: inputs::streams },
    Case { name: "matrix files", run: inputs::matrices },
    Case { name: "specs", run: inputs::specs },
];

/// A text with a few faults that `bytes` choose.
pub fn damaged(text: &str, bytes: &[u8]) -> String {
    inputs::damage(text, &mut Draw::new(bytes))
}

impl Case {
    /// Runs one of the problems that a seed stands for.
    pub fn check_seeded(&self, seed: u64, round: u64) -> Result<(), String> {
        self.check(&crate::random::Random::for_part(seed, round).bits().to_le_bytes())
    }

    /// Runs the problem that `bytes` stand for, on every back end of this CPU.
    pub fn check(&self, bytes: &[u8]) -> Result<(), String> {
        let mut first = None;
        for backend in Backend::available() {
            let failure = |cause: &str| format!("{} on {}: {cause}", self.name, backend.name());
            let answer =
                (self.run)(backend, &mut Draw::new(bytes)).map_err(|cause| failure(&cause))?;
            if *first.get_or_insert_with(|| answer.clone()) != answer {
                return Err(failure("the bits differ from those of the portable back end"));
            }
        }
        Ok(())
    }
}

fn expect_near(what: &str, got: f64, want: f64, bound: f64) -> Result<(), String> {
    if (got - want).abs() <= bound {
        return Ok(());
    }
    Err(format!("{what} is {got}, not within {bound} of {want}"))
}

fn expect_equal<T: PartialEq + std::fmt::Debug>(what: &str, got: T, want: T) -> Result<(), String> {
    if got == want { Ok(()) } else { Err(format!("{what} is {got:?}, not {want:?}")) }
}

fn to_bytes<T: bytemuck::Pod>(rows: &[Vec<T>]) -> Vec<u8> {
    bytemuck::cast_slice(&rows.concat()).to_vec()
}
