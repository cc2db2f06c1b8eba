//! What the test programs share.
#![allow(dead_code, reason = "each test program uses its own part")]

use lanefec::{ChannelSimulator, Complex32, Link, Receiver, ReceiverBuilder, Simulation};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub const MAIN_CODE: &str = "regular:n=4000,dv=3,dc=6";
pub const SHORT_CODE: &str = "regular:n=600,dv=3,dc=6";

pub fn random_bytes(count: usize, seed: u64) -> Vec<u8> {
    let mut random = SplitMix64::seed_from_u64(seed);
    (0..count).map(|_| random.next_u64() as u8).collect()
}

pub fn random_bits(count: usize, seed: u64) -> Vec<u8> {
    random_bytes(count, seed).iter().map(|byte| byte & 1).collect()
}

/// Values between 0 and 1.
pub fn uniform(count: usize, seed: u64) -> Vec<f32> {
    let mut random = SplitMix64::seed_from_u64(seed);
    (0..count).map(|_| ((random.next_u64() >> 41) as f32 + 0.5) / (1 << 23) as f32).collect()
}

/// Values of unit variance, by Box and Muller's method and so not the library's own.
pub fn gaussian(count: usize, seed: u64) -> Vec<f32> {
    let pairs = uniform(2 * count, seed);
    pairs
        .chunks(2)
        .map(|pair| (-2. * pair[0].ln()).sqrt() * (std::f32::consts::TAU * pair[1]).cos())
        .collect()
}

/// True LLRs of BPSK, at an Es/N0 that may differ from bit to bit.
pub fn bpsk_llrs(bits: &[u8], esn0_db: impl Fn(usize) -> f32) -> Vec<f32> {
    let llr = |(index, (&bit, noise)): (usize, (&u8, f32))| {
        let mean = 4. * 10f32.powf(esn0_db(index) / 10.);
        (1. - 2. * f32::from(bit)) * mean + (2. * mean).sqrt() * noise
    };
    bits.iter().zip(gaussian(bits.len(), 11)).enumerate().map(llr).collect()
}

pub fn link(code: &str) -> Link {
    Link::new(code.parse().unwrap())
}

/// The frames that are ok and right, and those that are ok and wrong.
pub fn verdicts(decoded: &lanefec::Decoded, sent: &[u8]) -> [usize; 2] {
    let len = sent.len() / decoded.reports().len();
    let frames = decoded.bits().chunks(len).zip(sent.chunks(len)).zip(decoded.reports());
    let ok = frames.filter(|(_, report)| report.ok);
    [true, false].map(|right| ok.clone().filter(|((got, sent), _)| (got == sent) == right).count())
}

/// Those that a whole stream gives.
pub fn bits_of_ok_frames(link: &Link, channel: &str, mut samples: &[Complex32]) -> Vec<u8> {
    let receiver = Receiver::builder(link).channel(channel.parse().unwrap());
    let mut stream = receiver.build_stream(lanefec::Emit::Info).unwrap();
    let (mut bits, mut done) = (Vec::new(), false);
    while !done {
        samples = &samples[stream.push(samples)..];
        done = samples.is_empty() && stream.finish();
        while let Some(frame) = stream.pull() {
            bits.extend(frame.bits.iter().filter(|_| frame.report.ok));
        }
    }
    bits
}

/// A link with pilots 1:19.
pub fn piloted(code: &str, modulation: &str) -> Link {
    let link = Link::new(code.parse().unwrap()).with_modulation(modulation.parse().unwrap());
    link.with_pilots("1:19".parse().unwrap()).unwrap()
}

/// A receiver on all cores, for a link with pilots 1:19.
pub fn receiver(code: &str, modulation: &str, channel: &str) -> ReceiverBuilder {
    Receiver::builder(&piloted(code, modulation)).channel(channel.parse().unwrap()).threads(0)
}

pub fn fer(receiver: &ReceiverBuilder, ebn0_db: f64, frames: u64) -> f64 {
    Simulation::new(receiver.clone()).frames(frames).run(ebn0_db).unwrap().fer()
}

/// Holds a receiver against its reference. Both see the same frames and the same noise, so few frames
/// are enough.
pub fn assert_within_a_tenth_db(fixed: &ReceiverBuilder, ebn0_db: f64, frames: u64) {
    let (ours, theirs) =
        (fer(fixed, ebn0_db + 0.1, frames), fer(&fixed.clone().reference(true), ebn0_db, frames));
    assert!(
        ours <= theirs && (0.03..0.7).contains(&theirs),
        "{ours} against {theirs} at {ebn0_db} dB: {fixed:?}"
    );
}

/// Random information bits, and their samples after a channel.
pub fn received(
    link: &Link,
    channel: &str,
    ebn0_db: f64,
    frames: usize,
) -> (Vec<u8>, Vec<Complex32>) {
    let info = random_bits(frames * link.info_bits(), 7);
    let mut samples = link.transmit(&info).unwrap();
    ChannelSimulator::new(&channel.parse().unwrap(), link.esn0_db(ebn0_db), 8)
        .unwrap()
        .apply(&mut samples);
    (info, samples)
}

/// The number of frames of `len` values that are the same in both.
pub fn equal_frames(a: &[u8], b: &[u8], len: usize) -> usize {
    assert_eq!(a.len(), b.len());
    a.chunks(len).zip(b.chunks(len)).filter(|(a, b)| a == b).count()
}

/// A checksum of a matrix that does not depend on the order of its edges.
pub fn edge_checksum(code: &lanefec::Code) -> u64 {
    let places = code
        .checks()
        .enumerate()
        .flat_map(|(row, bits)| bits.into_iter().map(move |bit| (row, bit)));
    places.map(|(row, bit)| ((row * code.n() + bit + 1) as u64).pow(2) % 1_000_000_007).sum::<u64>()
        % 1_000_000_007
}

/// The message of an error.
pub fn refusal<T: std::fmt::Debug>(result: lanefec::Result<T>) -> String {
    result.unwrap_err().to_string()
}
