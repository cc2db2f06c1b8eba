//! The turbo and LDPC codes of CCSDS telemetry behind the standard's markers, with nothing told of the carrier.

use crate::common::{bits_of_ok_frames, fer, link, random_bits};
use lanefec::{ChannelSimulator, Complex32, Link, Receiver};

/// Each code, its marker, and an Eb/N0 at which it loses about a tenth of its frames on a known carrier.
const CODES: [(&str, &str, f64); 6] = [
    ("ccsds-turbo:k=1784,rate=1/2", "034776C7272895B0", 1.2),
    ("ccsds-turbo:k=1784,rate=1/3", "25D5C0CE8990F6C9461BF79C", 0.6),
    ("ccsds-turbo:k=1784,rate=1/4", "034776C7272895B0FCB88938D8D76A4F", 0.3),
    ("ccsds-turbo:k=1784,rate=1/6", "25D5C0CE8990F6C9461BF79CDA2A3F31766F0936B9E40863", 0.1),
    ("ar4ja:k=1024,rate=1/2", "034776C7272895B0", 1.2),
    ("ccsds-c2:n=8160", "1ACFFC1D", 3.6),
];
const SIXTH: usize = 3;
const C2: usize = 5;

fn framed(code: usize, modulation: &str) -> Link {
    let (code, marker, _) = CODES[code];
    let link =
        link(&format!("{code},randomiser=short")).with_modulation(modulation.parse().unwrap());
    link.with_sync(format!("{marker}:modulation=link").parse().unwrap()).unwrap()
}

fn through_channel(
    link: &Link,
    ebn0_db: f64,
    frequency: f64,
    seed: u64,
    samples: &mut [Complex32],
) {
    let channel = format!("wiener:deg=0.5,freq={frequency}").parse().unwrap();
    ChannelSimulator::new(&channel, link.esn0_db(ebn0_db), seed).unwrap().apply(samples);
}

/// The frames that a stream loses. Any that is ok must be right.
fn lost(link: &Link, info: &[u8], samples: &[Complex32]) -> usize {
    let (bits, len) = (bits_of_ok_frames(link, "wiener", samples), link.info_bits());
    assert!(bits.chunks(len).all(|frame| info.chunks(len).any(|sent| sent == frame)), "{link:?}");
    (info.len() - bits.len()) / len
}

fn lost_back_to_back(link: &Link, info: &[u8], ebn0_db: f64) -> usize {
    let mut samples = link.transmit(info).unwrap();
    through_channel(link, ebn0_db, 0.002, 1, &mut samples);
    lost(link, info, &samples)
}

/// Each frame comes after noise, on a carrier of its own.
fn lost_in_bursts(link: &Link, frames: usize, ebn0_db: f64) -> usize {
    let info = random_bits(frames * link.info_bits(), 1);
    let mut samples = Vec::new();
    for (index, frame) in (0..).zip(info.chunks(link.info_bits())) {
        let mut burst = [vec![Complex32::ZERO; 999], link.transmit(frame).unwrap()].concat();
        through_channel(link, ebn0_db, 0.002 * (index as f64).sin(), index, &mut burst);
        samples.extend(burst);
    }
    lost(link, &info, &samples)
}

#[test]
fn the_turbo_codes_meet_their_thresholds_and_have_no_floor() {
    for (code, _, ebn0_db) in &CODES[..4] {
        let receiver = Receiver::builder(&link(code));
        assert!((0.01..0.3).contains(&fer(&receiver, *ebn0_db, 128)), "{code}");
        assert_eq!([1., 5., 20.].map(|more| fer(&receiver, ebn0_db + more, 32)), [0.; 3], "{code}");
    }
}

#[test]
fn constant_payloads_decode_near_the_threshold_and_far_above() {
    for (code, &(.., ebn0_db)) in CODES.iter().enumerate() {
        for (modulation, bit, more) in [("bpsk", 0, 1.), ("qpsk", 1, 2.5), ("qpsk", 0, 20.)] {
            let link = framed(code, modulation);
            let info = vec![bit; 3 * link.info_bits()];
            assert_eq!(lost_back_to_back(&link, &info, ebn0_db + more), 0, "{link:?} {more}");
        }
    }
}

#[test]
fn a_marker_before_noise_or_a_bare_carrier_gives_no_frame() {
    for (code, &(.., ebn0_db)) in CODES.iter().enumerate() {
        let link = framed(code, "qpsk");
        let mut samples = link.transmit(&vec![0; 4 * link.info_bits()]).unwrap();
        let marker = 2 * CODES[code].1.len();
        for (index, frame) in samples.chunks_mut(link.symbols_per_frame()).enumerate() {
            frame[marker..].fill(Complex32::from((index % 2) as f32));
        }
        through_channel(&link, ebn0_db + 3., 0.002, 1, &mut samples);
        assert!(bits_of_ok_frames(&link, "wiener", &samples).is_empty(), "{link:?}");
    }
}

#[test]
fn a_faint_carrier_is_followed_from_frame_to_frame() {
    let link = framed(SIXTH, "qpsk");
    let lost = lost_back_to_back(&link, &random_bits(32 * link.info_bits(), 1), 1.);
    assert!(lost <= 3, "{lost}");
}

#[test]
fn a_faint_carrier_is_pulled_in_within_a_burst() {
    // On average one in twenty is lost.
    let link = framed(SIXTH, "qpsk").with_crc("crc16".parse().unwrap()).unwrap();
    let lost = lost_in_bursts(&link, 32, 1.8);
    assert!(lost <= 6, "{lost}");
}

/// They make one symbol of QPSK, too few to show the carrier.
#[test]
fn the_zeros_that_end_c2_are_not_taken_for_a_slip() {
    let link = framed(C2, "qpsk");
    let info = random_bits(link.info_bits(), 1);
    let mut samples = link.transmit(&info).unwrap();
    through_channel(&link, 6., 0., 1, &mut samples);
    *samples.last_mut().unwrap() *= Complex32::I;
    assert_eq!(lost(&link, &info, &samples), 0);
}
