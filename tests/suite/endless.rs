//! Convolutional codes without frames.

use crate::common::{random_bits, refusal};
use lanefec::{
    ChannelSimulator, Code, Complex32, EndlessEncoder, EndlessReceiver, Isa, Link, Receiver,
    ReceiverBuilder, Simulation,
};

const K7_LABELS: &str = "conv:polys=171/133,invert=0/1";

fn link(spec: &str, modulation: &str) -> Link {
    Link::new(spec.parse().unwrap()).with_modulation(modulation.parse().unwrap())
}

fn builder(link: &Link, channel: &str) -> ReceiverBuilder {
    Receiver::builder(link).channel(channel.parse().unwrap())
}

fn sent(
    link: &Link,
    info: &[u8],
    channel: &str,
    ebn0_db: f64,
    differential: bool,
) -> Vec<Complex32> {
    let mut samples =
        EndlessEncoder::new(link).unwrap().differential(differential).transmit(info).unwrap();
    ChannelSimulator::new(&channel.parse().unwrap(), link.esn0_db(ebn0_db), 5)
        .unwrap()
        .apply(&mut samples);
    samples
}

fn decode(receiver: &mut EndlessReceiver, samples: &[Complex32], piece: usize) -> Vec<u8> {
    let mut bits = Vec::new();
    samples.chunks(piece).for_each(|piece| bits.extend(receiver.push(piece).bits()));
    [&bits, receiver.finish().bits()].concat()
}

fn errors(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).filter(|(a, b)| a != b).count()
}

#[test]
fn a_stream_is_a_frame_without_its_tail() {
    let (spec, info) = ("conv:feedback=23,forward=33,puncture=111/100", random_bits(100, 1));
    let mut encoder = EndlessEncoder::new(&link(spec, "bpsk")).unwrap();
    let stream: Vec<u8> = info.chunks(7).flat_map(|piece| encoder.encode(piece).unwrap()).collect();
    assert!(
        stream.len() == 134
            && format!("{spec},k=100")
                .parse::<Code>()
                .unwrap()
                .encode(&info)
                .unwrap()
                .starts_with(&stream)
    );
    assert!(refusal(encoder.encode(&[2])).contains("0 or 1"));
}

#[test]
fn the_result_depends_on_neither_the_pieces_nor_the_machine() {
    let (link, info) = (link(K7_LABELS, "bpsk"), random_bits(70_001, 2));
    let samples = &sent(&link, &info, "wiener:deg=3,freq=0.02", 1.5, false)[1..];
    let builder = builder(&link, "wiener");
    let mut receiver = builder.build_endless().unwrap();
    let first = decode(&mut receiver, samples, samples.len());
    assert_eq!(first.len(), 70_000);
    assert_eq!(decode(&mut receiver, samples, 999), first);
    for (threads, isa) in [2, 3, 1].into_iter().zip(Isa::available()) {
        assert_eq!(
            decode(
                &mut builder.clone().threads(threads).isa(isa).build_endless().unwrap(),
                samples,
                30_011
            ),
            first
        );
    }
}

#[test]
fn any_start_and_any_turn_of_the_carrier_are_found() {
    let info = random_bits(6000, 3);
    for (spec, modulation) in [
        (K7_LABELS, "bpsk"),
        (K7_LABELS, "qpsk"),
        ("conv:polys=15/17/13", "qpsk"),
        ("conv:polys=171/133,puncture=101/110", "bpsk"),
    ] {
        let link = link(spec, modulation);
        let samples = sent(&link, &info, "wiener:deg=1,freq=-0.003", 8., true);
        for (dropped, turn) in [(0, 0.), (1, 1.6), (2, 3.1), (3, 4.7)] {
            let turned: Vec<Complex32> = samples[dropped..]
                .iter()
                .map(|sample| sample * Complex32::cis(turn) * 1e3)
                .collect();
            let bits = decode(
                &mut builder(&link, "wiener").build_endless().unwrap().differential(true),
                &turned,
                5000,
            );
            // The bits keep their place in time, within one period of the code.
            let shifts = 0..=dropped + link.code().k();
            assert!(
                shifts.map(|shift| errors(&bits[20..5950], &info[20 + shift..])).min() == Some(0),
                "{spec} {modulation} {dropped}"
            );
        }
    }
}

#[test]
fn lock_returns_after_noise_gaps_and_slips() {
    let (link, info) = (link(K7_LABELS, "bpsk"), random_bits(30_000, 4));
    let mut samples = sent(&link, &info, "wiener:deg=2", 6., true);
    samples[..9000].copy_from_slice(
        &sent(&link, &info[..4500], "awgn", -60., false)
            .iter()
            .map(|noise| noise * 1e-3)
            .collect::<Vec<_>>(),
    );
    samples[24_000..27_000].fill(f32::NAN.into());
    samples[35_000] = Complex32::new(1e20, f32::INFINITY);
    samples.remove(44_000);
    let mut receiver = builder(&link, "wiener").build_endless().unwrap().differential(true);
    let (early, late) = (receiver.push(&samples).clone(), receiver.finish().clone());
    let bits = [early.bits(), late.bits()].concat();
    assert_eq!(
        errors(&bits[4600..11_950], &info[4600..]) + errors(&bits[13_600..21_000], &info[13_600..]),
        0
    );
    assert_eq!(errors(&bits[22_600..29_950], &info[22_601..]), 0);
    assert!(
        early.reports()[..4].iter().all(|report| !report.ok)
            && early.reports()[5..11].iter().all(|report| report.ok)
    );
    assert!(late.bits().len() < 4000, "the delay is {} bits", late.bits().len());
}

#[test]
fn llrs_and_every_decoder_serve() {
    let (link, info) = (link(K7_LABELS, "bpsk"), random_bits(2500, 5));
    let llrs: Vec<f32> =
        sent(&link, &info, "awgn", 6., false).iter().map(|sample| 20. * sample.re).collect();
    let bytes: Vec<i8> = llrs.iter().map(|&llr| llr as i8).collect();
    for decoder in ["viterbi", "max-log-map", "bcjr"] {
        let mut receiver =
            builder(&link, "awgn").decoder(decoder.parse().unwrap()).build_endless().unwrap();
        let early = [receiver.push(&llrs[..999]).clone(), receiver.push(&bytes[999..]).clone()];
        assert_eq!(
            [early[0].bits(), early[1].bits(), receiver.finish().bits()].concat(),
            info,
            "{decoder}"
        );
    }
}

#[test]
fn windows_and_tracking_cost_little_against_frames_with_a_known_phase() {
    let ber = |spec: &str, channel: &str, ebn0_db: f64| {
        Simulation::new(builder(&link(spec, "bpsk"), channel))
            .blind(true)
            .frames(1500)
            .run(ebn0_db)
            .unwrap()
            .ber()
    };
    let framed = ber(&format!("{K7_LABELS},k=1024"), "awgn", 2.);
    assert!(ber(K7_LABELS, "awgn", 2.1) < framed && ber(K7_LABELS, "wiener:deg=1", 2.2) < framed);
}

#[test]
fn what_cannot_work_is_refused() {
    assert!(
        refusal(builder(&link(K7_LABELS, "8psk"), "awgn").build_endless())
            .contains("only BPSK or QPSK")
    );
    assert!(
        refusal(builder(&link(K7_LABELS, "bpsk"), "epr4").build_endless()).contains("give it k")
    );
    assert!(
        refusal(
            builder(&link(K7_LABELS, "bpsk"), "wiener")
                .detector("pll".parse().unwrap())
                .build_endless()
        )
        .contains("no detector")
    );
    assert!(
        refusal(EndlessEncoder::new(&link("conv:polys=7/5,k=9", "bpsk"))).contains("has frames")
    );
    assert!(refusal(link(K7_LABELS, "bpsk").transmit(&[1])).contains("is endless"));
}

#[test]
#[ignore = "long"]
fn a_hundred_million_bits_keep_their_error_rate_and_their_memory() {
    let link = link(K7_LABELS, "bpsk");
    let mut encoder = EndlessEncoder::new(&link).unwrap().differential(true);
    let mut channel =
        ChannelSimulator::new(&"wiener:deg=1,freq=0.004".parse().unwrap(), link.esn0_db(3.), 1)
            .unwrap();
    let mut receiver = builder(&link, "wiener").build_endless().unwrap().differential(true);
    let (mut pending, mut tenths, mut held) = (Vec::new(), [0; 10], [0; 10]);
    for piece in 0..1000 {
        let info = random_bits(100_000, piece as u64);
        let mut samples = encoder.transmit(&info).unwrap();
        channel.apply(&mut samples);
        pending.extend(info);
        let mut done = 0;
        let usage = allocation_counter::measure(|| {
            let bits = receiver.push(&samples).bits();
            tenths[piece / 100] += errors(bits, &pending);
            done = bits.len();
        });
        held[piece / 100] += usage.bytes_current;
        pending.drain(..done);
        assert!(pending.len() < 4000);
    }
    println!("errors in each tenth: {tenths:?}; growth of memory: {held:?}");
    let mean = tenths.iter().sum::<usize>() / 10;
    assert!(
        mean < 6000 && tenths.iter().all(|count| count.abs_diff(mean) < mean / 5),
        "{tenths:?}"
    );
    assert!(held[1..] == [0; 9], "{held:?}");
}
