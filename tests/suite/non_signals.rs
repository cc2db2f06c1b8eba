//! Input that is no frame is not ok, with any receiver; a true frame of zeros is.

use crate::common::{
    bits_of_ok_frames, bpsk_llrs, gaussian, link, piloted, random_bits, uniform, verdicts,
};
use lanefec::{ChannelSimulator, Complex32, Input, Link, Receiver, ReceiverBuilder};

const CONV: &str = "conv:polys=171/133,k=256";
const WIFI: &str = "wifi:n=648,rate=1/2";
const TURBO: &str = "pccc:k=128,feedback=13,forward=15";
const GF16: &str = "regular:n=64,dv=2,dc=4,q=16";

/// The shortest codes that the promise covers, with each decoder.
const DECODERS: [(&str, &str); 14] = [
    ("ccsds-tc:n=256", "box-plus"),
    ("regular:n=256,dv=3,dc=6", "min-sum"),
    ("nr:bg=1,z=12,e=288", "box-plus"),
    ("nr:bg=2,z=8", "box-plus"),
    ("wifi:n=648,rate=5/6", "box-plus"),
    (GF16, "ems"),
    ("regular:n=64,dv=2,dc=8,q=16", "w-ems"),
    ("regular:n=64,dv=3,dc=6,q=16", "gmlgd"),
    ("conv:polys=171/133,k=128", "viterbi"),
    ("conv:polys=7/5,k=128", "log-map"),
    ("conv:polys=171/133,k=256,puncture=1000101/1111010", "viterbi"),
    ("pccc:k=88,feedback=13,forward=15", "max-log-map"),
    ("pccc:k=88,feedback=13,forward=15", "log-map"),
    ("sccc:k=64,outer=7/5,feedback=7,forward=5", "max-log-map"),
];

/// A code, its pilots, a channel and a detector; empty for none or the default.
const RECEIVERS: [[&str; 4]; 28] = [
    [CONV, "", "awgn", ""],
    [CONV, "", "phase", ""],
    [CONV, "", "wiener", ""],
    [CONV, "", "rayleigh:doppler=0.01", ""],
    [CONV, "", "epr4", ""],
    [CONV, "", "isi:taps=1/0.2", ""],
    [CONV, "", "proakis-b", "max-log-map"],
    [CONV, "1:9", "wiener", "tikhonov"],
    [CONV, "1:9", "wiener", "pll"],
    [CONV, "1:9", "rayleigh", "pairwise"],
    [TURBO, "", "awgn", ""],
    [TURBO, "", "wiener", "wiener-window:c=1,form=trellis"],
    [TURBO, "", "dicode", ""],
    [TURBO, "1:9", "wiener", ""],
    [WIFI, "", "awgn", ""],
    [WIFI, "", "dicode", ""],
    [WIFI, "", "phase", "ncdg"],
    [WIFI, "1:19", "wiener", "tikhonov"],
    [WIFI, "1:19", "wiener", "grid"],
    [WIFI, "16:700", "wiener", "block-grid"],
    [WIFI, "", "wiener", "block-grid"],
    [TURBO, "16:700", "wiener", "block-grid"],
    [CONV, "16:700", "wiener", "block-grid"],
    [WIFI, "1:19", "wiener", "fourier"],
    [WIFI, "1:19", "wiener", "bessel:c=3"],
    [WIFI, "1:9", "rayleigh", "predictive:c=3"],
    [GF16, "", "epr4", ""],
    [GF16, "1:9", "wiener", ""],
];

/// Noise with random signs.
fn noises(len: usize, seed: u64) -> [(&'static str, Vec<f32>); 5] {
    let (normal, even) = (gaussian(len, seed), uniform(len, seed + 10));
    let both =
        |shape: fn(f32, f32) -> f32| normal.iter().zip(&even).map(|(&g, &u)| shape(g, u)).collect();
    [
        ("Gaussian noise", both(|g, _| g)),
        ("Laplace noise", both(|g, u| u.ln() * g.signum())),
        ("random bytes", both(|_, u| (256. * u).floor() - 128.)),
        ("random signs", both(|g, _| g.signum())),
        ("noise that is half erased", both(|g, u| if u < 0.5 { g } else { 0. })),
    ]
}

fn one_sided(len: usize) -> [(&'static str, Vec<f32>); 7] {
    let (normal, even) = (gaussian(len, 1), uniform(len, 2));
    let both =
        |shape: fn(f32, f32) -> f32| normal.iter().zip(&even).map(|(&g, &u)| shape(g, u)).collect();
    [
        ("hard bits", both(|_, u| u.round())),
        ("hard bits of 0 and 255, read as signed", both(|_, u| -u.round())),
        ("unsigned bytes", both(|g, u| 28. + 200. * u.round() + 10. * g)),
        ("weak unsigned bytes", both(|g, u| 96. + 64. * u.round() + 8. * g)),
        ("noisy levels of 0 and 100", both(|g, u| 100. * u.round() + 8. * g)),
        ("probabilities", both(|_, u| u)),
        ("magnitudes", both(|g, _| g.abs())),
    ]
}

fn complex_noises(len: usize) -> Vec<(&'static str, Vec<Complex32>)> {
    let pairs = noises(len, 1).into_iter().zip(noises(len, 2)).take(4);
    let join = |re: &[f32], im: &[f32]| {
        re.iter().zip(im).map(|(&re, &im)| Complex32::new(re, im)).collect()
    };
    let mut all: Vec<(_, Vec<Complex32>)> =
        pairs.map(|((name, re), (_, im))| (name, join(&re, &im))).collect();
    all.push(("real noise", join(&gaussian(len, 3), &vec![0.; len])));
    let gated =
        all[0].1.iter().zip(0..).map(|(sample, k)| sample * if k % 512 < 170 { 1. } else { 0. });
    all.push(("bursts of noise", gated.collect()));
    all.push(("hard bits", join(&one_sided(len)[0].1, &vec![0.; len])));
    all
}

fn builder([code, pilots, channel, detector]: [&str; 4]) -> ReceiverBuilder {
    let link = if pilots.is_empty() {
        link(code)
    } else {
        link(code).with_pilots(pilots.parse().unwrap()).unwrap()
    };
    let receiver = Receiver::builder(&link).channel(channel.parse().unwrap()).threads(0);
    if detector.is_empty() { receiver } else { receiver.detector(detector.parse().unwrap()) }
}

fn ok<'a>(receiver: &mut Receiver, input: impl Into<Input<'a>>) -> usize {
    receiver.decode(input).unwrap().reports().iter().filter(|report| report.ok).count()
}

/// The most frames, out of so many of each kind, that a decoder calls ok.
fn most_ok_among_llrs(
    (code, decoder): (&str, &str),
    frames: usize,
    reference: bool,
) -> (usize, &'static str) {
    let receiver =
        Receiver::builder(&link(code)).decoder(decoder.parse().unwrap()).reference(reference);
    let mut receiver = receiver.threads(0).build().unwrap();
    let len = frames * receiver.link().code().code_bits();
    let kinds = noises(len, 1).into_iter().chain(one_sided(len));
    kinds.map(|(name, llrs)| (ok(&mut receiver, &llrs), name)).max().unwrap()
}

fn most_ok_among_samples(receiver: ReceiverBuilder, frames: usize) -> (usize, &'static str) {
    let mut receiver = receiver.build().unwrap();
    let kinds = complex_noises(frames * receiver.link().symbols_per_frame());
    kinds.iter().map(|(name, samples)| (ok(&mut receiver, samples), *name)).max().unwrap()
}

#[test]
fn no_decoder_takes_noise_or_one_sided_llrs_for_frames() {
    for pair in DECODERS {
        let (most, kind) = most_ok_among_llrs(pair, 128, false);
        assert!(most <= 1, "{pair:?} takes {most} frames of {kind}");
    }
    for pair in [DECODERS[2], DECODERS[8]] {
        assert_eq!(most_ok_among_llrs(pair, 16, true).0, 0, "{pair:?} in f64");
    }
}

#[test]
fn no_detector_takes_noise_for_frames() {
    for row in RECEIVERS {
        let (most, kind) = most_ok_among_samples(builder(row).iterations(4), 16);
        assert_eq!(most, 0, "{row:?} takes {kind}");
    }
    for channel in ["wiener", "dicode"] {
        let receiver = builder(["conv:polys=7/5,k=128", "", channel, ""]).reference(true);
        assert_eq!(most_ok_among_samples(receiver, 4).0, 0, "{channel} in f64");
    }
}

/// Prints the rates that the manual gives.
#[test]
#[ignore = "long"]
fn fewer_than_one_frame_of_noise_in_a_thousand_is_ok() {
    for pair in DECODERS {
        let (most, kind) = most_ok_among_llrs(pair, 20_000, false);
        println!("{pair:?}: {most} of 20000, of {kind}");
        assert!(most < 20);
    }
    for row in RECEIVERS.into_iter().filter(|row| row[0] != WIFI) {
        let (most, kind) = most_ok_among_samples(builder(row), 2000);
        println!("{row:?}: {most} of 2000, of {kind}");
        assert!(most < 2);
    }
}

#[test]
fn a_carrier_off_frequency_is_no_frame_where_the_phase_should_be_known() {
    for row in [[CONV, "", "awgn", ""], [TURBO, "", "awgn", ""], [CONV, "", "isi:taps=1/0.2", ""]] {
        let mut receiver = builder(row).build().unwrap();
        let len = 16 * receiver.link().symbols_per_frame();
        for step in [0.02, 0.07] {
            let mut tone: Vec<_> = (0..len).map(|k| Complex32::cis(step * k as f32)).collect();
            ChannelSimulator::new(&Default::default(), 10., 1).unwrap().apply(&mut tone);
            assert_eq!(ok(&mut receiver, &tone), 0, "{row:?} at {step} radians a symbol");
        }
    }
}

#[test]
fn an_endless_stream_of_noise_or_one_sided_values_is_not_ok() {
    const LEN: usize = 40_000;
    for code in ["conv:polys=171/133", "conv:polys=171/133,puncture=101/110"] {
        for channel in ["awgn", "wiener"] {
            let receiver = Receiver::builder(&link(code)).channel(channel.parse().unwrap());
            let mut receiver = receiver.build_endless().unwrap();
            let mut assert_none = |name: &str, input: Input| {
                let mut reports = receiver.push(input).reports().to_vec();
                reports.extend(receiver.finish().reports());
                assert!(
                    reports.len() > 10 && reports.iter().all(|report| !report.ok),
                    "{code} on {channel}: {name}"
                );
            };
            noises(LEN, 1)
                .iter()
                .chain(&one_sided(LEN))
                .for_each(|(name, llrs)| assert_none(name, llrs.into()));
            complex_noises(LEN)
                .iter()
                .take(5)
                .for_each(|(name, samples)| assert_none(name, samples.into()));
        }
    }
}

#[test]
fn a_carrier_or_dc_after_a_burst_gives_no_frames() {
    for (code, channel, step) in [
        (WIFI, "wiener", 0.),
        (WIFI, "wiener", 0.02),
        (WIFI, "awgn", 0.),
        (CONV, "wiener", 0.),
        (CONV, "awgn", 0.),
    ] {
        let link = if channel == "awgn" { link(code) } else { piloted(code, "bpsk") };
        let link = link.with_sync("1ACFFC1D".parse().unwrap()).unwrap();
        // The last true frame is itself a bare carrier, but for its sync word.
        let info = [random_bits(3 * link.info_bits(), 1), vec![0; link.info_bits()]].concat();
        let mut samples = link.transmit(&info).unwrap();
        samples.extend((0..40 * link.symbols_per_frame()).map(|k| Complex32::cis(step * k as f32)));
        ChannelSimulator::new(&Default::default(), 4., 1).unwrap().apply(&mut samples);
        let bits = bits_of_ok_frames(&link, channel, &samples);
        assert!(bits == info, "{code} on {channel}: {} frames", bits.len() / link.info_bits());
    }
}

#[test]
fn the_end_of_a_burst_is_not_taken_for_another_frame() {
    let link = link(CONV).with_sync("EB90".parse().unwrap()).unwrap();
    for seed in 0..12 {
        let info = random_bits(4 * link.info_bits(), seed);
        let mut samples = link.transmit(&info).unwrap();
        samples.extend(vec![Complex32::ONE; 6 * link.symbols_per_frame()]);
        ChannelSimulator::new(&Default::default(), 10., seed).unwrap().apply(&mut samples);
        assert!(bits_of_ok_frames(&link, "awgn", &samples) == info, "seed {seed}");
    }
}

#[test]
fn tiny_frames_and_faded_constant_ones_stay_ok() {
    for (code, info) in
        [("conv:polys=171/133,k=8", random_bits(32 * 8, 1)), (WIFI, vec![0; 32 * 324])]
    {
        let bits = link(code).encode(&info).unwrap();
        let draws = uniform(bits.len(), 3);
        let llrs = bpsk_llrs(&bits, |bit| 35. + 10. * (-draws[bit].ln()).log10());
        let mut receiver = Receiver::builder(&link(code)).build().unwrap();
        assert_eq!(verdicts(&receiver.decode(&llrs).unwrap(), &info), [32, 0], "{code}");
    }
}

#[test]
fn true_frames_of_zeros_stay_ok_as_llrs() {
    const FRAMES: usize = 16;
    for (code, decoder) in DECODERS {
        let link = link(code);
        let mut receiver =
            Receiver::builder(&link).decoder(decoder.parse().unwrap()).build().unwrap();
        let (zeros, info) =
            (vec![0; FRAMES * link.code().code_bits()], vec![0; FRAMES * link.info_bits()]);
        let mut inputs = [8., 12., 30.].map(|esn0_db| bpsk_llrs(&zeros, |_| esn0_db)).to_vec();
        // No noise at all, and the unequal bits of QAM.
        inputs.push(vec![1.; zeros.len()]);
        inputs.push(bpsk_llrs(&zeros, |bit| [26., 26., 20., 20., 14., 14.][bit % 6]));
        for (index, llrs) in inputs.iter().enumerate() {
            assert_eq!(
                verdicts(&receiver.decode(llrs).unwrap(), &info),
                [FRAMES, 0],
                "{code}, input {index}"
            );
        }
    }
    let erased: Vec<i8> =
        uniform(FRAMES * 2048, 1).iter().map(|&draw| if draw < 0.35 { 0 } else { 127 }).collect();
    assert_eq!(
        ok(&mut Receiver::builder(&link("ar4ja:k=1024,rate=1/2")).build().unwrap(), &erased),
        FRAMES
    );
}

#[test]
fn true_frames_of_zeros_stay_ok_as_samples() {
    const FRAMES: usize = 8;
    // A channel that passes no DC is silent during zeros.
    for row in RECEIVERS.into_iter().filter(|row| !["epr4", "dicode"].contains(&row[2])) {
        let mut receiver = builder(row).build().unwrap();
        let link: Link = receiver.link().clone();
        let info = vec![0; FRAMES * link.info_bits()];
        for esn0_db in [15., 30.] {
            let mut samples = link.transmit(&info).unwrap();
            let channel = if row[2] == "wiener" { "wiener:deg=2" } else { row[2] };
            for (seed, frame) in (0..).zip(samples.chunks_mut(link.symbols_per_frame())) {
                ChannelSimulator::new(&channel.parse().unwrap(), esn0_db, seed)
                    .unwrap()
                    .apply(frame);
            }
            assert_eq!(
                verdicts(&receiver.decode(&samples).unwrap(), &info),
                [FRAMES, 0],
                "{row:?} at {esn0_db} dB"
            );
        }
    }
}
