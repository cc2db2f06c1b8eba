//! The CCSDS link from soft bits and symbols: its conventions, its checks, and what must not pass them.

use crate::air::{AIR, Air, Received, ccsds, code_bits, frames, receive, right, symbols};
use crate::common::{bpsk_llrs, gaussian, random_bits, refusal};
use lanefec::internal::{Ccsds, Finding, Reception};
use lanefec::{Complex32, EndlessEncoder, Link};

const MARKER: [u8; 4] = [0x1A, 0xCF, 0xFC, 0x1D];

fn unpack(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |shift| byte >> shift & 1)).collect()
}

fn from_soft_bits(link: &Ccsds, llrs: &[f32]) -> Vec<Received> {
    let mut stream = link.receiver(&link.builder().unwrap(), Reception::SoftBits).unwrap();
    receive(link, &mut stream, &llrs.iter().map(|&llr| llr.into()).collect::<Vec<Complex32>>())
}

fn from_bits(link: &Ccsds, bits: &[u8], esn0_db: f32) -> Vec<Received> {
    from_soft_bits(link, &bpsk_llrs(bits, |_| esn0_db))
}

fn convolved(keys: &str, bits: &[u8]) -> Vec<u8> {
    let link = Link::new(format!("conv:{keys}").parse().unwrap());
    EndlessEncoder::new(&link).unwrap().encode(bits).unwrap()
}

#[test]
fn the_sync_word_is_sent_as_the_standard_has_it() {
    let start = |keys: &str, bytes: usize| {
        let link = ccsds(keys);
        let bits = code_bits(&link, &[vec![0; link.frame_len()]]);
        let digit = |bits: &[u8]| format!("{:X}", bits.iter().fold(0, |sum, bit| 2 * sum + bit));
        bits[..8 * bytes].chunks(4).map(digit).collect::<String>()
    };
    assert_eq!(start("frame=223", 8), "56081C971AA73D3E");
    assert_eq!(start("frame=223,conv=ccsds-uninverted", 8), "035D49C24FF2686B");
    assert_eq!(start("frame=223,conv=nasa-dsn", 8), "A9042C6B255B3E3D");
    assert_eq!(start("frame=223,conv=off", 9), "1ACFFC1DFF480EC09A");
    assert_eq!(start("frame=223,conv=off,randomiser=long", 9), "1ACFFC1D1C71B91BA9");
    assert_eq!(start("frame=223,conv=off,differential=on", 4), "137557E9");
    assert_eq!(start("frame=223,turbo=1/3,randomiser=off", 13), "25D5C0CE8990F6C9461BF79C00");
    assert_eq!(start("frame=892,ldpc=7/8", 6), "1ACFFC1DFF48");
}

#[test]
fn blocks_are_found_any_number_of_bits_apart_under_every_inner_code() {
    for (keys, code, esn0_db) in [
        ("conv=ccsds", "polys=171/133,invert=0/1", 0.),
        ("conv=nasa-dsn", "polys=133/171,invert=1/0", 0.),
        ("conv=nasa-dsn-uninverted", "polys=133/171", 0.),
        ("rate=2/3", "polys=171/133,puncture=10/11", 2.),
        ("rate=3/4", "polys=171/133,puncture=101/110", 3.),
        ("rate=5/6", "polys=171/133,puncture=10101/11010", 4.),
        ("rate=7/8", "polys=171/133,puncture=1000101/1111010", 5.),
    ] {
        let (link, plain) = (ccsds(&format!("frame=60,{keys}")), ccsds("frame=60,conv=off"));
        let sent = frames(&link, 9, 1);
        let idle = |gap: usize| random_bits([0, 1, 2, 3, 0, 700, 5, 64, 11][gap], gap as u64);
        let blocks = (0..9).flat_map(|i| [idle(i), code_bits(&plain, &sent[i..=i])].concat());
        let llrs = bpsk_llrs(&convolved(code, &blocks.collect::<Vec<_>>()), |_| esn0_db);
        let inverted: Vec<f32> = [0.3].iter().chain(&llrs).map(|llr| -llr).collect();
        assert_eq!(
            [llrs, inverted].map(|llrs| right(&from_soft_bits(&link, &llrs), &sent)),
            [9; 2],
            "{keys}"
        );
    }
}

#[test]
fn qpsk_is_read_at_any_turn_and_mirrored_from_symbols_and_from_soft_bits() {
    for keys in ["frame=100", "frame=100,rate=7/8,differential=on", "frame=128,ldpc=1/2,crc=on"] {
        let link = ccsds(&format!("{keys},modulation=qpsk"));
        let sent = frames(&link, 3, 1);
        let clean = symbols(&link, &code_bits(&link, &sent));
        for reading in 0..8 {
            let air = Air { rate: 1., esn0_db: 11., seed: reading, ..AIR };
            let turn = |y: &Complex32| {
                Complex32::I.powu(reading as u32) * if reading < 4 { *y } else { y.conj() }
            };
            let turned = air.impair(&clean.iter().map(turn).collect::<Vec<_>>());
            assert_eq!(
                right(&from_soft_bits(&link, bytemuck::cast_slice(&turned)), &sent),
                3,
                "{keys} {reading}"
            );
            let spin = |(y, n): (&Complex32, u16)| y * Complex32::cis(0.5 + 0.01 * f32::from(n));
            let spun: Vec<_> = turned.iter().zip(0..).map(spin).collect();
            let mut stream = link.receiver(&link.builder().unwrap(), Reception::Symbols).unwrap();
            assert_eq!(right(&receive(&link, &mut stream, &spun), &sent), 3, "{keys} {reading}");
        }
    }
}

#[test]
fn turbo_and_ldpc_codes_come_through_the_front_end_in_every_modulation() {
    for (keys, esn0_db) in [
        ("frame=223,turbo=1/6,crc=on", -7.),
        ("frame=446,turbo=1/2,modulation=qpsk,randomiser=long", 2.),
        ("frame=223,turbo=1/3,modulation=oqpsk,crc=on", 1.),
        ("frame=128,ldpc=2/3,modulation=nrz", 2.5),
        ("frame=892,ldpc=7/8,modulation=qpsk,crc=on", 7.),
    ] {
        let (link, real) = (ccsds(keys), keys.contains("nrz"));
        for above in [0., 20.] {
            let air = Air { esn0_db: esn0_db + above, real, mirrored: above > 0., ..AIR };
            assert_eq!(air.delivers(&link, 4), 4, "{keys} {above}");
        }
    }
}

#[test]
fn reed_solomon_corrects_its_share_of_each_word_and_says_so() {
    for (keys, depth, most) in
        [("frame=1115,depth=5", 5, 16), ("frame=200,depth=2,rs=8,basis=conventional", 2, 8)]
    {
        let link = ccsds(&format!("{keys},conv=off"));
        let sent = frames(&link, 1, 1);
        for (errors, corrected) in
            [(depth * most, Some((depth * most) as u32)), (depth * most + 1, None)]
        {
            let mut bits = code_bits(&link, &sent);
            bits[32 + 1200..][..8 * errors].iter_mut().step_by(3).for_each(|bit| *bit ^= 1);
            let hard: Vec<f32> = bits.iter().map(|&bit| 1. - 2. * f32::from(bit)).collect();
            let received = from_soft_bits(&link, &hard);
            assert_eq!((received.len(), received[0].report.corrected), (1, corrected), "{keys}");
            assert_eq!(right(&received, &sent), usize::from(corrected.is_some()));
        }
    }
}

#[test]
fn soft_decisions_add_frames_that_hard_ones_lose() {
    for (keys, esn0_db, count) in [
        ("frame=223", -1.8, 60),
        ("frame=1115,depth=5", -1.85, 12),
        ("frame=223,conv=off", 4.4, 60),
    ] {
        let link = ccsds(keys);
        let sent = frames(&link, count, 1);
        let received = from_bits(&link, &code_bits(&link, &sent), esn0_db);
        let at_once =
            received.iter().filter(|frame| frame.report.ok && frame.report.iterations == 1).count();
        let all = right(&received, &sent);
        assert!(2 * all > count && 3 * all > 4 * at_once, "{keys}: {at_once} and {all} of {count}");
    }
}

#[test]
fn a_wrong_crc_fails_a_frame_that_the_code_accepts() {
    for keys in ["frame=100", "frame=100,rs=off", "frame=223,turbo=1/2"] {
        let (without, with) = (ccsds(keys), ccsds(&format!("{keys},crc=on")));
        let mut sent = frames(&with, 3, 1);
        sent[1][7] ^= 4;
        let received = from_bits(&with, &code_bits(&without, &sent), 8.);
        assert_eq!(
            received.iter().map(|frame| frame.report.ok).collect::<Vec<_>>(),
            [true, false, true],
            "{keys}"
        );
        assert!(refusal(with.transmitter().unwrap().encode(&sent[1])).contains("its CRC is"));
    }
}

#[test]
fn a_turbo_frame_whose_signal_breaks_off_is_not_ok_without_a_crc() {
    for (keys, esn0_db) in
        [("frame=223,turbo=1/2", 9.), ("frame=223,turbo=1/3", 0.), ("frame=223,turbo=1/6", -4.)]
    {
        let (link, air) = (ccsds(keys), Air { rate: 1., esn0_db, ..AIR });
        let sent = frames(&link, 40, 1);
        let mut signal = symbols(&link, &code_bits(&link, &sent));
        let len = signal.len() / sent.len();
        for (index, frame) in signal.chunks_mut(len).enumerate().skip(8) {
            frame[len - len * index / 400..].fill(Complex32::ZERO);
        }
        let samples = air.impair(&signal);
        for reception in [Reception::Symbols, Reception::SoftBits] {
            let mut stream = link.receiver(&link.builder().unwrap(), reception).unwrap();
            assert!(
                (8..12).contains(&right(&receive(&link, &mut stream, &samples), &sent)),
                "{keys}"
            );
        }
    }
}

/// Each of these is a Reed-Solomon codeword, or within a few bytes of one.
#[test]
fn idle_shifted_and_inverted_blocks_are_no_frames() {
    let plain = ccsds("frame=223,conv=off");
    let sent = frames(&plain, 2, 1);
    let [first, second] = [0, 1].map(|i| code_bits(&plain, &sent[i..=i]));
    let flipped =
        |from: usize| (0..first.len()).map(|i| first[i] ^ u8::from(i >= from)).collect::<Vec<_>>();
    let marker = unpack(&MARKER);
    for (what, bits, frames) in [
        ("zeros", [marker.clone(), vec![0; 3000], second.clone()].concat(), 1),
        ("flags", [marker.clone(), unpack(&[0x7E; 400])].concat(), 0),
        ("a doubled sync word", [marker.clone(), first.clone(), second.clone()].concat(), 2),
        ("an aborted frame", [&second[..32 + 56], &first[..]].concat(), 1),
        ("lost bytes", [&first[..32], &first[32 + 40..], &second[..]].concat(), 1),
        (
            "lost bytes at a burst's start",
            [&first[..48], &first[48 + 24..], &random_bits(99, 1)].concat(),
            0,
        ),
        (
            "a slip behind the sync word",
            [flipped(32), second.iter().map(|bit| bit ^ 1).collect()].concat(),
            1,
        ),
        ("repeated bytes", [&first[..48], &first[48 - 24..], &second[..]].concat(), 1),
        ("a slip just inside a lone block", flipped(32 + 3), 0),
        ("a slip in a lone block", flipped(32 + 40), 0),
    ] {
        assert_eq!(right(&from_bits(&plain, &bits, 12.), &sent), frames, "{what}");
        let coded = convolved("polys=171/133,invert=0/1", &bits);
        assert_eq!(
            right(&from_bits(&ccsds("frame=223"), &coded, 4.), &sent),
            frames,
            "{what}, coded"
        );
    }
}

#[test]
fn a_frame_length_that_is_too_long_gives_no_frame() {
    let link = ccsds("frame=114");
    let sent = frames(&link, 4, 1);
    for len in [115, 120, 128] {
        let received = from_bits(&ccsds(&format!("frame={len}")), &code_bits(&link, &sent), 6.);
        assert!(received.len() >= 3 && right(&received, &sent) == 0, "{len}");
    }
}

#[test]
fn a_link_with_no_check_gives_every_frame_behind_a_good_sync_word() {
    let link = ccsds("frame=116,rs=off,differential=on");
    let sent = frames(&link, 5, 1);
    let mut llrs = bpsk_llrs(&code_bits(&link, &sent), |_| 4.);
    let cut = llrs.len() - 1000;
    llrs.splice(cut.., gaussian(3000, 2).iter().map(|noise| 4. * noise));
    let received = from_soft_bits(&link, &llrs);
    assert_eq!((received.len(), right(&received, &sent)), (5, 4));
    assert!(!link.has_check() && received[4].bytes[..40] == sent[4][..40]);
}

fn assert_no_frames(symbols_each: usize) {
    let idle =
        |bytes: &[u8]| unpack(bytes).into_iter().cycle().take(symbols_each).collect::<Vec<_>>();
    let patterns = [idle(&[0]), idle(&[0x55]), idle(&[0x7E]), idle(&[0x33, 0x0F, 0xA7])];
    for keys in
        ["frame=223", "frame=30,rs=8,conv=off", "frame=116,rs=off", "frame=40,rs=off,conv=off"]
    {
        let link = ccsds(keys);
        let silence = vec![Complex32::ZERO; symbols_each * 2];
        let signals = patterns.iter().map(|bits| Air { rate: 2., ..AIR }.send(&link, bits));
        for (seed, samples) in (0..).zip(signals.chain([silence])) {
            let air = Air { rate: 2., esn0_db: [0., 6.][seed as usize % 2], seed, ..AIR };
            let received = receive(&link, &mut air.receiver(&link), &air.impair(&samples));
            assert!(received.is_empty(), "{keys}, signal {seed}: {received:?}");
        }
    }
}

#[test]
fn noise_a_carrier_and_idle_patterns_give_no_frame() {
    assert_no_frames(30_000);
}

#[test]
#[ignore = "slow"]
fn nor_does_an_hour_of_them_at_9600_baud() {
    assert_no_frames(3600 * 9600 / 20);
}

#[test]
fn the_conventions_that_would_work_are_named() {
    for (sent, given) in [
        ("frame=223,conv=nasa-dsn,differential=on", "frame=223"),
        ("frame=114,basis=conventional", "frame=114"),
        ("frame=100,crc=on,randomiser=long", "frame=100,crc=on"),
        ("frame=446,rate=3/4,depth=2", "frame=223"),
        ("frame=100", "frame=132"),
        ("frame=223,conv=nasa-dsn,crc=on,randomiser=off", "frame=223"),
        ("frame=223,turbo=1/2", "frame=223"),
    ] {
        let link = ccsds(sent);
        let llrs = bpsk_llrs(&code_bits(&link, &frames(&link, 3, 1)), |_| 6.);
        let values: Vec<Complex32> = llrs.iter().map(|&llr| llr.into()).collect();
        let Finding::Verifies(found) = ccsds(given).diagnose(&values, &|| Reception::SoftBits)
        else {
            panic!("nothing is found for {sent}");
        };
        assert_eq!(found.to_string(), link.to_string());
    }
    let noise: Vec<Complex32> = gaussian(9000, 1).into_iter().map(Complex32::from).collect();
    assert!(matches!(
        ccsds("frame=100").diagnose(&noise, &|| Reception::SoftBits),
        Finding::Nothing
    ));
}

#[test]
fn a_bad_spec_names_its_fault() {
    for (text, cause) in [
        ("dvb", "unknown standard"),
        ("ccsds", "frame is missing"),
        ("ccsds:frame=1115", "depth=5 would fit"),
        ("ccsds:frame=223,depth=2", "a multiple of 2"),
        ("ccsds:frame=223,rs=off,depth=2", "rs is off"),
        ("ccsds:frame=223,conv=off,rate=3/4", "conv is off"),
        ("ccsds:frame=200,turbo=1/2", "223 or 446 or 892 or 1115"),
        ("ccsds:frame=223,turbo=1/2,ldpc=1/2", "not both"),
        ("ccsds:frame=128,ldpc=1/2,differential=on", "differential does not go"),
        ("ccsds:frame=2,crc=on", "no room"),
        ("ccsds:frame=223,sync=xyz", "hex digits"),
        ("ccsds:frame=223,scrambler=off", "unknown key 'scrambler'"),
    ] {
        let message = text.parse::<Ccsds>().err().unwrap().to_string();
        assert!(message.contains(cause), "{text}: {message}");
    }
}
