//! The families of detectors that are held to their `f64` references, with their bounds in percent.
//!
//! `lanefec selftest --margins` prints the measured errors beside the bounds.

use super::Bounds;
use super::detectors::{Family, Scale};
use crate::modem::Modulation::{self, Apsk16, Apsk32, Bpsk, Psk8, Qam16, Qpsk};

pub(super) const ANY: &[Modulation] = &[Bpsk, Qpsk, Psk8, Qam16, Apsk16, Apsk32];
const BPSK: &[Modulation] = &[Bpsk];
const BPSK_AND_QPSK: &[Modulation] = &[Bpsk, Qpsk];
const PSK: &[Modulation] = &[Bpsk, Qpsk, Psk8];
const DENSE: &[Modulation] = &[Psk8, Qam16, Apsk16, Apsk32];

const CARRIERS_AND_FADING: &[&str] = &[
    "phase",
    "wiener:deg=2",
    "wiener:deg=5,freq=0.01",
    "wiener:deg=12",
    "rayleigh:doppler=0.003",
    "rayleigh:doppler=0.02",
];
const CARRIERS: &[&str] = CARRIERS_AND_FADING.split_at(4).0;

/// Of rates 2/5, 5/7 and 1/3.
const SHORT_CODES: &[&str] =
    &["gallager:n=50,dv=3,dc=5", "regular:n=49,dv=2,dc=7", "regular:n=48,dv=2,dc=3"];
/// Long enough for a narrow loop to settle. Of rates 1/2 and 3/4.
const LONG_CODES: &[&str] = &["gallager:n=360,dv=3,dc=6", "gallager:n=360,dv=3,dc=12"];

const ANY_PILOTS: &[&str] = &["1:7", "2:9", "replace:count=3", "insert:at=1/6/12"];
const PERIODIC_PILOTS: &[&str] = &["1:7", "2:9", "1:19"];

/// The simplified form for BPSK and QPSK with the receiver's own constants, against the paper's recursions
/// and Bessel terms. It is another algorithm, so its bounds are the widest.
pub(super) const TUNED_TIKHONOV: Family = Family {
    detectors: &["tikhonov"],
    codes: LONG_CODES,
    pilots: PERIODIC_PILOTS,
    modulations: BPSK_AND_QPSK,
    channels: &["wiener:deg=3", "wiener:deg=6,freq=0.01"],
    scale: Scale::Threshold,
    weakest_db: -6,
    working: Bounds { mean: 25., p99: 130. },
    strong: None,
    wrong_signs: 0.05,
};

/// Where the simplified form is furthest from the paper's. It forgets at least 1/64 of its estimate each
/// symbol, even of a constant phase; and strong phase noise does not limit the size of its LLRs.
pub(super) const TUNED_TIKHONOV_AT_EXTREMES: Family = Family {
    detectors: &["tikhonov"],
    codes: LONG_CODES,
    pilots: PERIODIC_PILOTS,
    modulations: BPSK_AND_QPSK,
    channels: &["phase", "wiener:deg=12"],
    scale: Scale::Threshold,
    weakest_db: -6,
    working: Bounds { mean: 55., p99: 200. },
    strong: None,
    wrong_signs: 0.05,
};

/// The kernel is max-log and the reference is not, which shows on dense constellations.
pub(super) const COHERENT: Family = Family {
    detectors: &["coherent"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: ANY,
    channels: &["awgn", "rayleigh:doppler=0.02"],
    scale: Scale::Threshold,
    weakest_db: -6,
    working: Bounds { mean: 12., p99: 40. },
    strong: Some(Bounds { mean: 4., p99: 22. }),
    wrong_signs: 0.05,
};

pub(super) const GENERAL_TIKHONOV: Family = Family {
    detectors: &["tikhonov"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: DENSE,
    channels: CARRIERS,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 3.1, p99: 22. },
    strong: Some(Bounds { mean: 4., p99: 36. }),
    wrong_signs: 0.05,
};

/// Where two turns of the phase nearly tie, a stretch of one frame may take the other.
pub(super) const BLOCK_GRID: Family = Family {
    detectors: &["block-grid", "block-grid:block=4,levels=64", "block-grid:block=16,levels=32"],
    codes: LONG_CODES,
    pilots: &["1:19", "16:150", "24:1000", "insert:at=1/6/12/60"],
    modulations: BPSK_AND_QPSK,
    channels: &["phase", "wiener:deg=1", "wiener:deg=4,freq=0.01"],
    scale: Scale::WeakenedLlrs,
    weakest_db: -3,
    working: Bounds { mean: 5., p99: 80. },
    strong: Some(Bounds { mean: 3., p99: 110. }),
    wrong_signs: 0.8,
};

/// The kernel is max-log and the reference is not.
pub(super) const DENSE_BLOCK_GRID: Family = Family {
    detectors: &["block-grid", "block-grid:block=4,levels=128"],
    modulations: DENSE,
    channels: &["phase", "wiener:deg=1", "wiener:deg=2,freq=0.01"],
    working: Bounds { mean: 11., p99: 90. },
    strong: Some(Bounds { mean: 4., p99: 76. }),
    wrong_signs: 0.05,
    ..BLOCK_GRID
};

pub(super) const GRID: Family = Family {
    detectors: &["grid:levels=12", "grid:levels=16", "grid:levels=40"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: ANY,
    channels: CARRIERS,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 2.2, p99: 12. },
    strong: Some(Bounds { mean: 2.1, p99: 43. }),
    wrong_signs: 0.05,
};

pub(super) const FOURIER: Family = Family {
    detectors: &["fourier:n=13", "fourier:n=15", "fourier:n=17", "fourier:n=21"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: ANY,
    channels: CARRIERS,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 2.4, p99: 9. },
    strong: Some(Bounds { mean: 1.9, p99: 11. }),
    wrong_signs: 0.05,
};

/// In all three pairwise families, a Q15 gain or tap saturates on the strongest signals. The LLRs are
/// then too small, and the bounds for that range are wide.
pub(super) const PAIRWISE_MEANS: Family = Family {
    detectors: &["pairwise:c=3", "pairwise:c=60"],
    // The long one spans several of the kernel's blocks.
    codes: &[SHORT_CODES[0], SHORT_CODES[1], SHORT_CODES[2], LONG_CODES[0]],
    pilots: ANY_PILOTS,
    modulations: PSK,
    channels: CARRIERS_AND_FADING,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 3., p99: 16. },
    strong: Some(Bounds { mean: 48., p99: 250. }),
    wrong_signs: 0.05,
};

pub(super) const PAIRWISE_MESSAGES: Family = Family {
    detectors: &["pairwise:c=1,rule=exact", "pairwise:c=7,rule=exact"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: PSK,
    channels: CARRIERS_AND_FADING,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 3.3, p99: 22. },
    strong: Some(Bounds { mean: 31., p99: 240. }),
    wrong_signs: 0.05,
};

pub(super) const PAIRWISE_P_WEIGHTS: Family = Family {
    detectors: &["pairwise:weights=p", "pairwise:c=4,weights=p,rule=exact"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: PSK,
    channels: CARRIERS,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 3.3, p99: 20. },
    strong: Some(Bounds { mean: 31., p99: 170. }),
    wrong_signs: 0.05,
};

pub(super) const FULL_WINDOWS: Family = Family {
    detectors: &["bessel:c=1", "bessel:c=2", "wiener-window:c=2"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: PSK,
    channels: CARRIERS,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 3.4, p99: 18. },
    strong: Some(Bounds { mean: 3., p99: 20. }),
    wrong_signs: 0.05,
};

pub(super) const REDUCED_WINDOWS: Family = Family {
    detectors: &["bessel:c=9,q=0", "wiener-window:c=4,q=1", "bessel:c=3,q=2"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: BPSK_AND_QPSK,
    channels: CARRIERS,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 9., p99: 170. },
    strong: Some(Bounds { mean: 7., p99: 140. }),
    wrong_signs: 0.4,
};

pub(super) const PREDICTIVE: Family = Family {
    detectors: &["predictive:c=1", "predictive:c=6,q=0", "predictive:c=2,q=1"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: ANY,
    channels: CARRIERS_AND_FADING,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 5., p99: 70. },
    strong: Some(Bounds { mean: 5.3, p99: 100. }),
    wrong_signs: 0.15,
};

pub(super) const TRELLIS_WINDOWS: Family = Family {
    detectors: &[
        "bessel:c=1,form=trellis",
        "wiener-window:c=2,form=trellis",
        "predictive:c=2,form=trellis",
    ],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: BPSK_AND_QPSK,
    channels: CARRIERS,
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 5., p99: 28. },
    strong: Some(Bounds { mean: 2.7, p99: 12. }),
    wrong_signs: 0.05,
};

pub(super) const EUCLIDEAN: Family = Family {
    detectors: &["euclidean", "euclidean:form=graph"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: BPSK,
    channels: &["awgn", "dicode", "isi:taps=1/0.5/-0.2"],
    scale: Scale::TrueNats,
    weakest_db: -6,
    working: Bounds { mean: 3., p99: 38. },
    strong: Some(Bounds { mean: 1.6, p99: 18. }),
    wrong_signs: 0.05,
};

/// Its quantiser clips at four times the signal's amplitude, which weaker signals than these would feel.
pub(super) const NCDG: Family = Family {
    detectors: &["ncdg:j=1", "ncdg:j=2", "ncdg:j=3"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: BPSK,
    channels: &["phase"],
    scale: Scale::TrueNats,
    weakest_db: -2,
    working: Bounds { mean: 6., p99: 130. },
    strong: Some(Bounds { mean: 1., p99: 10. }),
    wrong_signs: 0.2,
};

pub(super) const NCDG_SUMS: Family = Family {
    detectors: &["ncdg:j=2,output=sum", "ncdg:j=3,output=sum"],
    codes: SHORT_CODES,
    pilots: ANY_PILOTS,
    modulations: BPSK,
    channels: &["phase"],
    scale: Scale::TrueNats,
    weakest_db: -2,
    working: Bounds { mean: 5.5, p99: 110. },
    strong: Some(Bounds { mean: 1., p99: 10. }),
    wrong_signs: 0.2,
};
