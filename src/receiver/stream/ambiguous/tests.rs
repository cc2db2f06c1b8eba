use super::*;
use crate::random::Random;
use crate::{ChannelSimulator, Link, Modulation, Receiver, Report};
use num_complex::Complex32;

const FRAMES: usize = 3;

/// The links of CCSDS, each with an Eb/N0 about 2 dB above its threshold.
fn links() -> [(Link, f64); 4] {
    let link = |code: &str, marker: &str| {
        let link = Link::new(code.parse().unwrap()).with_modulation(Modulation::Qpsk);
        link.with_sync(format!("{marker}:modulation=link").parse().unwrap()).unwrap()
    };
    let turbo = link("ccsds-turbo:k=1784,rate=1/2", "034776C7272895B0");
    [
        (turbo.with_crc("crc16".parse().unwrap()).unwrap(), 3.),
        (link("ccsds-turbo:k=1784,rate=1/4", "034776C7272895B0FCB88938D8D76A4F"), 2.5),
        (link("ar4ja:k=1024,rate=1/2,randomiser=long", "034776C7272895B0"), 3.5),
        (link("ccsds-c2:n=8160,randomiser=short", "1ACFFC1D"), 5.5),
    ]
}

/// Information, and the samples of a few frames after some noise.
fn sent(link: &Link, channel: &str, ebn0_db: f64) -> (Vec<u8>, Vec<Complex32>) {
    let mut random = Random::new(1);
    let info: Vec<u8> = (0..FRAMES * link.info_bits()).map(|_| random.bits() as u8 & 1).collect();
    let mut samples = [vec![Complex32::ZERO; 333], link.transmit(&info).unwrap()].concat();
    let channel = ChannelSimulator::new(&channel.parse().unwrap(), link.esn0_db(ebn0_db), 2);
    channel.unwrap().apply(&mut samples);
    (info, samples)
}

/// The bits of the frames that are ok, and the last one's report. Nothing may be allocated for them.
fn receive(stream: &mut StreamReceiver, mut samples: &[Complex32]) -> (Vec<u8>, Report) {
    let (mut bits, mut report) = (Vec::with_capacity(2 * samples.len()), Report::default());
    let allocations = allocation_counter::measure(|| {
        let mut done = false;
        while !done {
            samples = &samples[stream.push(&samples[..samples.len().min(1001)])..];
            done = samples.is_empty() && stream.finish();
            while let Some(frame) = stream.pull() {
                bits.extend(frame.bits.iter().filter(|_| frame.report.ok));
                report = frame.report;
            }
        }
    });
    assert_eq!(allocations.count_total, 0);
    (bits, report)
}

fn soft_bits(samples: impl Iterator<Item = Complex32>) -> Vec<Complex32> {
    samples.flat_map(|sample| [sample.re.into(), sample.im.into()]).collect()
}

#[test]
fn a_spectrum_may_be_inverted() {
    for (link, ebn0_db) in links() {
        let settings = Receiver::builder(&link).channel("wiener".parse().unwrap());
        let mut stream = settings.build_ambiguous_stream(Emit::Info, Ambiguity::Mirror).unwrap();
        let (info, samples) = sent(&link, "wiener:deg=0.5,freq=0.0015", ebn0_db);
        let mirrored = samples.iter().map(Complex32::conj).collect();
        for (samples, frequency) in [(samples, 0.0015), (mirrored, -0.0015)] {
            let (bits, report) = receive(&mut stream, &samples);
            assert!(bits == info, "{link:?} {frequency}");
            assert!((report.frequency.unwrap() - frequency).abs() < 3e-4, "{report:?}");
        }
    }
}

#[test]
fn a_qpsk_demodulator_may_lock_in_any_of_eight_ways_and_slip_between_frames() {
    for (link, ebn0_db) in links() {
        let settings = Receiver::builder(&link);
        let mut stream = settings.build_ambiguous_stream(Emit::Info, Ambiguity::Pairs).unwrap();
        let (info, samples) = sent(&link, "awgn", ebn0_db);
        let slip = samples.len() - link.symbols_per_frame();
        for way in 0..8 {
            let locked = |(at, sample): (usize, &Complex32)| {
                let turned = sample * Complex32::I.powi(way + i32::from(at >= slip));
                if way < 4 { turned } else { turned.conj() }
            };
            let soft_bits = soft_bits(samples.iter().enumerate().map(locked));
            assert!(receive(&mut stream, &soft_bits).0 == info, "{link:?} {way}");
        }
    }
}

#[test]
fn staggered_bits_may_start_anywhere_with_either_axis_negated() {
    for (link, ebn0_db) in links() {
        let settings = Receiver::builder(&link);
        let mut stream = settings.build_ambiguous_stream(Emit::Info, Ambiguity::Stagger).unwrap();
        let (info, samples) = sent(&link, "awgn", ebn0_db);
        for (way, [i, q]) in [[1., 1.], [1., -1.], [-1., 1.], [-1., -1.]].into_iter().enumerate() {
            let signed = samples.iter().map(|sample| Complex32::new(i * sample.re, q * sample.im));
            let soft_bits = soft_bits(signed);
            for first in 0..2 {
                assert!(receive(&mut stream, &soft_bits[first..]).0 == info, "{link:?} {way}");
            }
        }
    }
}

#[test]
fn what_leaves_the_reading_open_is_refused() {
    let [(link, _), ..] = links();
    let refusal = |settings: ReceiverBuilder, ambiguity| {
        settings.build_ambiguous_stream(Emit::Info, ambiguity).unwrap_err().to_string()
    };
    let real_word = link.clone().with_sync("1ACFFC1D".parse().unwrap()).unwrap();
    assert!(refusal(Receiver::builder(&real_word), Ambiguity::Mirror).contains("both axes"));
    let told = Receiver::builder(&link).channel("wiener:freq=0.001".parse().unwrap());
    assert!(refusal(told, Ambiguity::Mirror).contains("frequency"));
    let odd = Link::new(link.code().punctured(&[1]).unwrap()).with_modulation(Modulation::Qpsk);
    let odd = odd.with_sync(link.sync().unwrap().clone()).unwrap();
    assert!(refusal(Receiver::builder(&odd), Ambiguity::Pairs).contains("whole pairs"));
}
