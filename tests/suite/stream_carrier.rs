//! Streams whose frames have a sync word and few pilots or none, so that the carrier is followed along them.

use crate::common::{random_bits, verdicts};
use crate::sparse_pilots::{AR4JA, MARKER, laid_out, receiver};
use lanefec::{ChannelSimulator, Complex32, Emit, Link, ReceiverBuilder, Report};
use std::f64::consts::TAU;

type Frames = Vec<(u64, Report, Vec<u8>)>;

/// Random information, and its samples with a frequency that starts as given and gains `drift` in each frame.
fn sent(
    link: &Link,
    frames: usize,
    degrees: f64,
    ebn0_db: f64,
    [start, drift]: [f64; 2],
) -> (Vec<u8>, Vec<Complex32>) {
    let info = random_bits(frames * link.info_bits(), 3);
    let mut samples = link.transmit(&info).unwrap();
    let channel = format!("wiener:deg={degrees}").parse().unwrap();
    ChannelSimulator::new(&channel, link.esn0_db(ebn0_db), 4).unwrap().apply(&mut samples);
    for (time, sample) in (0..).map(f64::from).zip(&mut samples) {
        let cycles = time * (start + drift * time / (2 * link.symbols_per_frame()) as f64);
        *sample *= Complex32::cis((TAU * cycles.fract()) as f32);
    }
    (info, samples)
}

/// It flushes after each piece.
fn pulled(builder: &ReceiverBuilder, samples: &[Complex32], piece: usize) -> Frames {
    let mut stream = builder.build_stream(Emit::Info).unwrap();
    let (mut frames, mut taken, mut done) = (Vec::new(), 0, false);
    while !done {
        let end = samples.len().min((taken / piece + 1) * piece);
        taken += stream.push(&samples[taken..end]);
        stream.flush();
        done = taken == samples.len() && stream.finish();
        while let Some(frame) = stream.pull() {
            frames.push((frame.offset, frame.report, frame.bits.to_vec()));
        }
    }
    frames
}

/// Every frame that is ok must be one of those sent.
fn received(link: &Link, channel: &str, info: &[u8], samples: &[Complex32]) -> usize {
    let frames = pulled(&receiver(link, channel), samples, samples.len());
    let ok = frames.iter().filter(|(_, report, _)| report.ok);
    ok.inspect(|(.., bits)| assert!(info.chunks(bits.len()).any(|sent| sent == bits))).count()
}

#[test]
fn a_hundredth_of_a_cycle_is_covered_from_the_first_frame() {
    let dvbs2 =
        laid_out("dvbs2:n=16200,rate=2/3", "8psk", "36:1440").with_sync(MARKER.parse().unwrap());
    for (link, ebn0_db, frames) in [
        (laid_out(AR4JA, "bpsk", MARKER), 2.5, 12),
        (laid_out(AR4JA, "qpsk", &format!("{MARKER}:modulation=link")), 20., 12),
        (dvbs2.unwrap(), 5., 4),
    ] {
        for frequency in [-0.01, -0.0043, 0., 0.0021, 0.01] {
            let (info, samples) = sent(&link, frames, 1., ebn0_db, [frequency, 0.]);
            assert_eq!(
                received(&link, "wiener", &info, &samples),
                frames,
                "{link:?} at {frequency}"
            );
        }
    }
}

#[test]
fn a_drift_is_followed() {
    let link = laid_out(AR4JA, "bpsk", MARKER);
    for (drift, frames) in [(-1e-4, 180), (-4e-4, 45)] {
        let (info, samples) = sent(&link, frames, 1., 2., [0.009, drift]);
        assert!(received(&link, "wiener", &info, &samples) >= frames - 1, "{drift}");
    }
}

#[test]
fn each_burst_may_have_another_carrier() {
    let link = laid_out(AR4JA, "bpsk", MARKER);
    let (mut info, mut samples) = (Vec::new(), Vec::new());
    for (frequency, gap) in [(0.008, 0), (-0.003, 777), (0.0005, 5000), (0.006, 0)] {
        let burst = sent(&link, 6, 1., 4., [frequency, 0.]);
        samples.extend(vec![Complex32::ZERO; gap].into_iter().chain(burst.1));
        info = burst.0;
    }
    assert_eq!(received(&link, "wiener", &info, &samples), 24);
}

/// How many of the same frames a stream loses, and how many are lost one by one.
fn losses(link: &Link, channel: &str, degrees: f64, ebn0_db: f64, frequency: f64) -> [usize; 2] {
    const FRAMES: usize = 200;
    let (info, samples) = sent(link, FRAMES, degrees, ebn0_db, [frequency, 0.]);
    let aligned = receiver(link, channel).build().unwrap().decode(&samples).unwrap();
    [received(link, channel, &info, &samples), verdicts(&aligned, &info)[0]].map(|ok| FRAMES - ok)
}

#[test]
fn the_next_sync_word_saves_frames() {
    let link = laid_out("dvbs2:n=16200,rate=1/2", "qpsk", MARKER);
    let [stream, aligned] = losses(&link, "wiener:deg=2,freq=0.002", 2., 3., 0.002);
    assert!(aligned >= 8 && 2 * stream <= aligned, "{stream} against {aligned}");
}

#[test]
fn estimates_that_are_carried_on_save_frames() {
    let link = laid_out("nr:bg=2,z=64", "qpsk", MARKER);
    let [stream, aligned] = losses(&link, "wiener", 0.5, 1., 0.0008);
    assert!(aligned >= 8 && 2 * stream <= aligned, "{stream} against {aligned}");
}

#[test]
fn frames_do_not_depend_on_when_the_next_sync_word_comes() {
    let link = laid_out(AR4JA, "qpsk", MARKER);
    let (_, samples) = sent(&link, 24, 2., 1.7, [0.003, 0.]);
    let builder = receiver(&link, "wiener");
    let whole = pulled(&builder, &samples, samples.len());
    let slow = whole.iter().filter(|(_, report, _)| report.iterations > 26).count();
    assert!(whole.len() == 24 && (4..20).contains(&slow), "{slow} of {}", whole.len());
    for piece in [link.symbols_per_frame(), 37] {
        assert!(pulled(&builder.clone().threads(1), &samples, piece) == whole, "{piece}");
    }
}

#[test]
fn a_clear_frame_does_not_wait_for_the_next_sync_word() {
    let link = laid_out(AR4JA, "bpsk", MARKER);
    let (info, samples) = sent(&link, 1, 1., 5., [0.003, 0.]);
    let mut stream = receiver(&link, "wiener").build_stream(Emit::Info).unwrap();
    assert_eq!(stream.push(&samples), samples.len());
    stream.flush();
    assert_eq!(stream.pull().unwrap().bits, info);
}

#[test]
fn following_allocates_nothing() {
    let link = laid_out(AR4JA, "16qam", MARKER);
    let (_, samples) = sent(&link, 8, 1., 8., [0.004, 0.]);
    let mut stream = receiver(&link, "wiener").threads(1).build_stream(Emit::Info).unwrap();
    let mut ok = 0;
    let run = || {
        assert!(stream.push(&samples) == samples.len() && stream.finish());
        while let Some(frame) = stream.pull() {
            ok += usize::from(frame.report.ok);
        }
    };
    assert_eq!((allocation_counter::measure(run).count_total, ok), (0, 8));
}

#[test]
fn a_short_sync_word_does_not_lock_a_strong_stream_to_an_alias() {
    for (code, modulation, word, frequency) in [
        (AR4JA, "qpsk", "1ACFFC1D", 0.005),
        ("wifi:n=648,rate=2/3", "8psk", "1ACFFC1D55AA33C", 0.0006),
        ("wifi:n=1944,rate=2/3", "16apsk", "1ACFFC1D", 0.0006),
    ] {
        let link = laid_out(code, modulation, "");
        let link = link.with_sync(format!("{word}:modulation=link").parse().unwrap()).unwrap();
        for ebn0_db in [12., 25.] {
            let (info, samples) = sent(&link, 16, 0.5, ebn0_db, [frequency, 0.]);
            assert_eq!(received(&link, "wiener", &info, &samples), 16, "{modulation} {ebn0_db} dB");
        }
    }
}

#[test]
fn the_flywheel_gives_no_convolutional_frame_from_the_middle_of_the_next_burst() {
    let link = laid_out("conv:polys=171/133,k=1024", "qpsk", "");
    let link = link.with_sync("1ACFFC1D:modulation=link".parse().unwrap()).unwrap();
    let info = random_bits(48 * link.info_bits(), 3);
    let frames = link.transmit(&info).unwrap();
    let bursts = frames.chunks(2 * link.symbols_per_frame());
    let mut samples: Vec<_> =
        bursts.flat_map(|burst| [burst, &[Complex32::ZERO; 500]].concat()).collect();
    ChannelSimulator::new(&"awgn".parse().unwrap(), 10., 4).unwrap().apply(&mut samples);
    for channel in ["awgn", "wiener"] {
        assert!(received(&link, channel, &info, &samples) >= 46, "{channel}");
    }
}
