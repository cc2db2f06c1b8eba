//! What radios do to a signal, with a receiver that is told nothing of it.

use crate::common::{bits_of_ok_frames, gaussian, link, piloted, random_bits, uniform, verdicts};
use lanefec::{ChannelSimulator, Complex32, EndlessEncoder, Link, Receiver};

const WIFI: &str = "wifi:n=1944,rate=1/2";
const CONV: &str = "conv:polys=171/133,k=1002";
const FRAMES: usize = 8;

/// Spoils one frame, with a seed.
type Impairment = fn(&mut [Complex32], u64);

const MENDED: [(&str, Impairment); 6] = [
    ("a DC offset as large as the signal", |frame, _| add(frame, Complex32::from_polar(1., 0.6))),
    ("a DC offset 20 dB above it", |frame, _| add(frame, Complex32::new(-10., 0.))),
    ("impulses", |frame, seed| add_noise(frame, seed, |draw, _| draw < 0.02)),
    ("a step of 20 dB", |frame, seed| step(frame, seed, 10.)),
    ("a step of -20 dB", |frame, seed| step(frame, seed, 0.1)),
    ("a step of 6 dB", |frame, seed| step(frame, seed, 2.)),
];

fn all_at_once(frame: &mut [Complex32], seed: u64) {
    add_noise(frame, seed, |draw, _| draw < 0.01);
    step(frame, seed, 5.);
    add(frame, Complex32::new(0., 1.));
}

fn add(frame: &mut [Complex32], offset: Complex32) {
    frame.iter_mut().for_each(|sample| *sample += offset);
}

/// Noise 20 dB above the signal, on the samples that are picked by a draw and by their share of the frame.
fn add_noise(frame: &mut [Complex32], seed: u64, picks: fn(f32, f32) -> bool) {
    let len = frame.len();
    let (draws, noise) = (uniform(len, seed), gaussian(2 * len, seed + 100));
    for index in (0..len).filter(|&index| picks(draws[index], index as f32 / len as f32)) {
        frame[index] += 7. * Complex32::new(noise[2 * index], noise[2 * index + 1]);
    }
}

fn step(frame: &mut [Complex32], seed: u64, gain: f32) {
    let start = frame.len() * (2 + seed as usize % 7) / 10 + 5;
    frame[start..].iter_mut().for_each(|sample| *sample *= gain);
}

fn drop_one_in(count: usize, frame: &mut [Complex32]) {
    let len = frame.len();
    frame[len / 4..][..len / count].fill(Complex32::ZERO);
}

/// The frames that are ok and right, and ok and wrong.
fn outcome(link: &Link, info: &[u8], esn0_db: f64, impairment: Impairment) -> [usize; 2] {
    let (sent, assumed) =
        if link.pilots().is_some() { ("wiener:deg=1.5", "wiener") } else { ("awgn", "awgn") };
    let mut samples = link.transmit(info).unwrap();
    ChannelSimulator::new(&sent.parse().unwrap(), esn0_db, 3).unwrap().apply(&mut samples);
    for (seed, frame) in (0..).zip(samples.chunks_mut(link.symbols_per_frame())) {
        impairment(frame, seed);
        frame.iter_mut().for_each(|sample| *sample *= 370.);
    }
    let mut receiver = Receiver::builder(link).channel(assumed.parse().unwrap()).build().unwrap();
    verdicts(&receiver.decode(&samples).unwrap(), info)
}

fn plain(code: &str, modulation: &str) -> Link {
    link(code).with_modulation(modulation.parse().unwrap())
}

/// Links, each with an Es/N0 about 2 dB above its threshold. The last is cut into windows; its parity bits form a
/// chain, which impulses can leave with a wrong link.
fn links() -> [(Link, f64); 8] {
    [
        (plain(WIFI, "bpsk"), 0.5),
        (piloted(WIFI, "bpsk"), 1.),
        (plain(WIFI, "qpsk"), 3.5),
        (piloted(WIFI, "qpsk"), 4.),
        (plain(WIFI, "8psk"), 7.5),
        (plain(WIFI, "16qam"), 9.5),
        (piloted(WIFI, "16apsk"), 10.),
        (piloted("dvbs2:n=16200,rate=1/2", "16qam"), 10.),
    ]
}

#[test]
fn an_offset_impulses_and_steps_in_the_gain_are_survived() {
    for (link, esn0_db) in links().into_iter().take(7).chain([(plain(CONV, "qpsk"), 8.)]) {
        let info = random_bits(FRAMES * link.info_bits(), 1);
        for (name, impairment) in MENDED {
            for esn0_db in [esn0_db, esn0_db + 18.] {
                assert_eq!(
                    outcome(&link, &info, esn0_db, impairment),
                    [FRAMES, 0],
                    "{link:?}, {name}, {esn0_db} dB"
                );
            }
        }
    }
}

#[test]
fn all_three_at_once_lose_few_frames() {
    for (link, esn0_db) in &links()[..5] {
        let info = random_bits(FRAMES * link.info_bits(), 1);
        let [right, wrong] = outcome(link, &info, esn0_db + 3., all_at_once);
        assert!(right + 1 >= FRAMES && wrong == 0, "{link:?}: {right}, {wrong}");
    }
}

#[test]
fn lost_samples_are_erasures() {
    for (index, (link, esn0_db)) in links().iter().enumerate() {
        // DVB-S2's code, sent in order, can spare fewer.
        let drop: Impairment = if index < 7 {
            |frame, _| drop_one_in(5, frame)
        } else {
            |frame, _| drop_one_in(20, frame)
        };
        let info = random_bits(FRAMES * link.info_bits(), 1);
        for esn0_db in [esn0_db + 2.5, esn0_db + 18.] {
            assert_eq!(outcome(link, &info, esn0_db, drop), [FRAMES, 0], "{link:?}, {esn0_db} dB");
        }
    }
}

#[test]
fn a_burst_of_noise_is_not_taken_for_a_step_in_the_gain() {
    let burst: Impairment =
        |frame, seed| add_noise(frame, seed, |_, share| (0.4..0.5).contains(&share));
    for (link, esn0_db) in &links()[..5] {
        let info = random_bits(FRAMES * link.info_bits(), 1);
        assert_eq!(outcome(link, &info, esn0_db + 2., burst), [FRAMES, 0], "{link:?}");
    }
}

#[test]
fn bits_that_a_convolutional_code_must_guess_are_not_ok() {
    let drop_forty: Impairment = |frame, _| frame[700..740].fill(Complex32::ZERO);
    for link in [plain(CONV, "bpsk"), plain(CONV, "qpsk"), piloted(CONV, "bpsk")] {
        let info = random_bits(FRAMES * link.info_bits(), 1);
        assert_eq!(outcome(&link, &info, 15., drop_forty), [0, 0], "{link:?}");
    }
}

#[test]
fn constant_payloads_decode_on_any_constellation() {
    let own = lanefec::Constellation::new(&[3., -1., -3., 1.].map(Complex32::from)).unwrap();
    let others = [
        (plain(CONV, "16qam"), 13.5),
        (plain(CONV, "16apsk"), 14.),
        (link(CONV).with_constellation(own), 12.),
    ];
    for (link, esn0_db) in links().into_iter().chain(others) {
        let bits = link.info_bits();
        let repeated =
            |byte: u8| (0..FRAMES * bits).map(|bit| byte >> (7 - bit % bits % 8) & 1).collect();
        let mut padded = random_bits(FRAMES * bits, 1);
        padded.chunks_mut(bits).for_each(|frame| frame[bits / 5..].fill(0));
        for (index, info) in
            [repeated(0), repeated(0xFF), repeated(0x55), repeated(0x0F), padded].iter().enumerate()
        {
            for esn0_db in [esn0_db, esn0_db + 18.] {
                assert_eq!(
                    outcome(&link, info, esn0_db, |_, _| {}),
                    [FRAMES, 0],
                    "{link:?}, payload {index}, {esn0_db} dB"
                );
            }
        }
    }
}

#[test]
fn an_offset_is_told_from_the_mean_of_a_padded_payload() {
    for (link, esn0_db) in &links()[..5] {
        let mut info = random_bits(FRAMES * 972, 1);
        info.chunks_mut(972).for_each(|frame| frame[200..].fill(0));
        assert_eq!(outcome(link, &info, esn0_db + 3., MENDED[0].1), [FRAMES, 0], "{link:?}");
    }
}

#[test]
fn a_sync_word_is_found_under_an_offset() {
    for (link, channel) in [(link(WIFI), "awgn"), (piloted(WIFI, "qpsk"), "wiener")] {
        let link = link.with_sync("1ACFFC1D".parse().unwrap()).unwrap();
        let info = random_bits(FRAMES * 972, 1);
        let mut samples = [vec![Complex32::ZERO; 3000], link.transmit(&info).unwrap()].concat();
        ChannelSimulator::new(&Default::default(), 6., 3).unwrap().apply(&mut samples);
        add(&mut samples, Complex32::new(4., -3.));
        assert!(bits_of_ok_frames(&link, channel, &samples) == info, "{link:?}");
    }
}

#[test]
fn pilots_above_a_weak_payload_are_not_taken_for_impulses() {
    let link = piloted("regular:n=2400,dv=3,dc=6", "16apsk");
    let few: Impairment = |frame, seed| add_noise(frame, seed, |draw, _| draw < 0.005);
    assert_eq!(outcome(&link, &vec![1; FRAMES * link.info_bits()], 28., few), [FRAMES, 0]);
}

#[test]
fn padding_that_fixes_the_signs_of_qam_is_a_frame() {
    let link = plain("nr:bg=2,z=64,e=1600,qm=4", "16qam");
    let mut info = random_bits(FRAMES * 640, 1);
    info.chunks_mut(640).for_each(|frame| frame[64..].fill(0));
    assert_eq!(outcome(&link, &info, 20., |_, _| {}), [FRAMES, 0]);
}

#[test]
fn an_endless_stream_is_mended_too() {
    let link = link("conv:polys=171/133");
    let message = random_bits(20_000, 1);
    for (sent, assumed) in [("awgn", "awgn"), ("wiener:deg=1", "wiener")] {
        for (name, impairment) in &MENDED[..5] {
            let mut samples =
                EndlessEncoder::new(&link).unwrap().differential(true).transmit(&message).unwrap();
            ChannelSimulator::new(&sent.parse().unwrap(), 5., 3).unwrap().apply(&mut samples);
            impairment(&mut samples, 1);
            let receiver = Receiver::builder(&link).channel(assumed.parse().unwrap());
            let mut receiver = receiver.build_endless().unwrap().differential(true);
            let mut bits = receiver.push(&samples).bits().to_vec();
            bits.extend(receiver.finish().bits());
            let errors =
                bits.iter().zip(&message).take(19_950).skip(1).filter(|(a, b)| a != b).count();
            assert_eq!(errors, 0, "{name} on {assumed}");
        }
    }
}

#[test]
fn mending_allocates_nothing() {
    let link = piloted(WIFI, "16qam");
    let mut samples = link.transmit(&[random_bits(972, 1), vec![1; 972]].concat()).unwrap();
    all_at_once(&mut samples[..link.symbols_per_frame()], 1);
    let mut receiver = Receiver::builder(&link).channel("wiener".parse().unwrap()).build().unwrap();
    let (mut bits, mut reports) = (vec![0; 2 * 972], [lanefec::Report::default(); 2]);
    let decode =
        || receiver.decode_into(&samples, lanefec::Output::Info(&mut bits), &mut reports).unwrap();
    assert_eq!(allocation_counter::measure(decode).count_total, 0);
}
