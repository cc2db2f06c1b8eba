//! Sync words that are sent in the link's own modulation.

use crate::common::{SHORT_CODE, bits_of_ok_frames, link, random_bits, received, refusal};
use lanefec::{Complex32, Emit, Link, Marker, Modulation, Receiver, Simulation};

const ASM: &str = "1ACFFC1D:modulation=link";
/// 60 bits fill the symbols of every modulation, and on QPSK and 16QAM no multiple of 4 of them.
const SIXTY_BITS: &str = "34776C7272895B0:modulation=link";

fn synced(modulation: &str, word: &str) -> Link {
    let link = link(SHORT_CODE).with_modulation(modulation.parse().unwrap());
    link.with_sync(word.parse().unwrap()).unwrap()
}

fn bits_of_asm() -> impl Iterator<Item = u8> {
    (0..32).rev().map(|shift| (0x1ACF_FC1D_u32 >> shift & 1) as u8)
}

#[test]
fn its_bits_are_mapped_as_code_bits_are() {
    let link = synced("qpsk", ASM);
    let info = random_bits(link.info_bits(), 1);
    let bits: Vec<u8> = bits_of_asm().chain(link.encode(&info).unwrap()).collect();
    let sent = link.transmit(&info).unwrap();
    assert_eq!(sent.len(), 16 + 300);
    for (symbol, bits) in sent.iter().zip(bits.chunks(2)) {
        let [re, im] = [bits[0], bits[1]].map(|bit| (1. - 2. * f32::from(bit)) / 2f32.sqrt());
        assert!((symbol - Complex32::new(re, im)).norm() < 1e-6, "{symbol} for {bits:?}");
    }
    assert_eq!(synced("qpsk", "1ACFFC1D:modulation=bpsk"), synced("qpsk", "1ACFFC1D"));
    assert_eq!(link.sync().unwrap().to_string(), ASM);
}

#[test]
fn its_own_energy_counts_in_eb() {
    // Each digit is a corner of 16QAM or an inner point, whose energies are 1.8 and 0.2.
    for (word, energy) in [("048C048C", 1.8), ("37BF37BF", 0.2)] {
        let link = synced("16qam", &format!("{word}:modulation=link"));
        let wanted = 10. * f64::log10(link.info_bits() as f64 / (150. + 8. * energy));
        assert!((link.esn0_db(0.) - wanted).abs() < 1e-5, "{word}");
    }
}

#[test]
fn a_stream_finds_it_and_resolves_the_ambiguity() {
    for (modulation, word, ebn0_db) in [
        ("bpsk", ASM, 5.),
        ("qpsk", ASM, 5.),
        ("qpsk", SIXTY_BITS, 4.),
        ("8psk", SIXTY_BITS, 7.),
        ("16qam", ASM, 10.),
        ("16apsk", SIXTY_BITS, 9.),
        ("32apsk", SIXTY_BITS, 11.),
    ] {
        let link = synced(modulation, word);
        let (info, samples) = received(&link, "awgn", ebn0_db, 6);
        let quarters = if modulation == "bpsk" { 2 } else { 1 };
        for rotation in (0..4).step_by(quarters).map(|turns| Complex32::I.powi(turns)) {
            // It starts within a frame.
            let rotated: Vec<_> = samples[37..].iter().map(|sample| sample * rotation).collect();
            let bits = bits_of_ok_frames(&link, "awgn", &rotated);
            assert!(bits == info[link.info_bits()..], "{modulation} by {rotation}");
        }
    }
}

#[test]
fn a_stream_finds_it_off_frequency_and_with_a_dc_offset() {
    let link = synced("qpsk", "034776C7272895B0:modulation=link");
    let link = link.with_pilots("1:9".parse().unwrap()).unwrap();
    let (info, mut samples) = received(&link, "wiener:deg=2,freq=0.008", 7., 6);
    samples.iter_mut().for_each(|sample| *sample += Complex32::new(2., -1.));
    assert!(bits_of_ok_frames(&link, "wiener", &samples) == info);
}

#[test]
fn it_serves_as_the_only_pilots() {
    for (modulation, ebn0_db) in [("qpsk", 4.), ("16qam", 9.)] {
        let link = synced(modulation, ASM);
        let receiver = Receiver::builder(&link).channel("phase".parse().unwrap());
        let rates = Simulation::new(receiver).frames(32).run(ebn0_db).unwrap();
        assert_eq!(rates.frame_errors, 0, "{modulation}");
    }
}

#[test]
fn soft_bits_have_one_value_for_each_of_its_bits() {
    let link = synced("qpsk", ASM);
    let info = random_bits(link.info_bits(), 2);
    let frame = bits_of_asm().chain(link.encode(&info).unwrap());
    let inverted: Vec<f32> = frame.map(|bit| 8. * f32::from(bit) - 4.).collect();
    let mut stream = Receiver::builder(&link).build_llr_stream(Emit::Info).unwrap();
    assert_eq!(stream.push_llrs(&inverted), inverted.len());
    assert!(stream.finish());
    assert_eq!(stream.pull().unwrap().bits, info);
}

#[test]
fn a_word_that_does_not_fit_is_refused() {
    let psk8 = link(SHORT_CODE).with_modulation(Modulation::Psk8);
    let changed = synced("qpsk", ASM).with_modulation(Modulation::Psk8);
    let unfilled = "32 bits do not fill whole symbols of 8psk";
    let short = Receiver::builder(&synced("16qam", "1ACF:modulation=link"));
    for (message, cause) in [
        (refusal(psk8.with_sync(ASM.parse().unwrap())), unfilled),
        (refusal(changed.transmit(&vec![0; changed.info_bits()])), unfilled),
        (refusal(Receiver::builder(&changed).build()), unfilled),
        (refusal(short.build_stream(Emit::Info)), "has 4 symbols"),
        (refusal("1ACF:modulation=qpsk".parse::<Marker>()), "must be bpsk or link"),
        (refusal("1ACF:link".parse::<Marker>()), "expected key=value"),
    ] {
        assert!(message.contains(cause), "{message}");
    }
}
