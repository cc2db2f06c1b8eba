//! What a receiver promises, whatever its input.

use crate::common::{
    MAIN_CODE, SHORT_CODE, equal_frames, piloted, random_bytes, received, refusal,
};
use lanefec::{
    Code, Complex32, Input, Isa, Link, Output, Receiver, ReceiverBuilder, Report, Schedule,
};

fn joint(link: &Link) -> ReceiverBuilder {
    Receiver::builder(link).channel("wiener".parse().unwrap())
}

/// A link without pilots, random information, and its true LLRs.
fn llrs(ebn0_db: f64, frames: usize) -> (Link, Vec<u8>, Vec<f32>) {
    let link = Link::new(SHORT_CODE.parse().unwrap());
    let (info, samples) = received(&link, "awgn", ebn0_db, frames);
    let slope = 4. * 10f32.powf(link.esn0_db(ebn0_db) as f32 / 10.);
    (link, info, samples.iter().map(|sample| slope * sample.re).collect())
}

fn soft<'a>(
    builder: ReceiverBuilder,
    input: impl Into<Input<'a>>,
    frames: usize,
) -> (Vec<f32>, Vec<Report>) {
    let (mut llrs, mut reports) = (vec![0.; frames * 600], vec![Report::default(); frames]);
    builder.build().unwrap().decode_into(input, Output::Llrs(&mut llrs), &mut reports).unwrap();
    (llrs, reports)
}

#[test]
fn a_frame_decodes_alike_in_any_company_on_any_back_end() {
    for (channel, modulation, schedule) in [
        ("wiener", "bpsk", Schedule::Layered),
        ("wiener", "qpsk", Schedule::Flooding),
        ("awgn", "qpsk", Schedule::Layered),
    ] {
        let link = piloted(SHORT_CODE, modulation);
        let builder = Receiver::builder(&link)
            .channel(channel.parse().unwrap())
            .schedule(schedule)
            .iterations(25);
        let (_, samples) = received(&link, channel, 1.9, 200);
        let together = soft(builder.clone(), &samples, 200);
        assert!((20..190).contains(&together.1.iter().filter(|report| report.ok).count()));
        for isa in Isa::available() {
            assert!(soft(builder.clone().isa(isa).threads(3), &samples, 200) == together, "{isa}");
        }
        for (index, frame) in samples.chunks(link.symbols_per_frame()).enumerate().step_by(7) {
            let alone = soft(builder.clone(), frame, 1);
            assert_eq!(
                (&alone.0[..], alone.1[0]),
                (&together.0[index * 600..][..600], together.1[index])
            );
        }
    }
}

#[test]
fn llrs_decode_alike_at_any_scale() {
    let (link, info, llrs) = llrs(2., 300);
    let mut receiver = Receiver::builder(&link).build().unwrap();
    let plain = receiver.decode(&llrs).unwrap();
    assert!((240..295).contains(&equal_frames(plain.bits(), &info, 300)));
    for scale in [1e-20, 0.1, 10., 1e3, 1e30] {
        let scaled =
            receiver.decode(&llrs.iter().map(|llr| llr * scale).collect::<Vec<_>>()).unwrap();
        assert!(equal_frames(scaled.bits(), plain.bits(), 300) >= 299, "times {scale}");
    }
    let bytes = receiver
        .decode(&llrs.iter().map(|llr| (llr * 8.).round() as i8).collect::<Vec<_>>())
        .unwrap();
    assert!(equal_frames(bytes.bits(), &info, 300) + 6 >= equal_frames(plain.bits(), &info, 300));
}

#[test]
fn samples_decode_alike_at_any_gain_and_through_impulses() {
    for channel in ["awgn", "wiener"] {
        let link = piloted(MAIN_CODE, "bpsk");
        let (info, samples) = received(&link, channel, 2.8, 20);
        let mut receiver =
            Receiver::builder(&link).channel(channel.parse().unwrap()).build().unwrap();
        for gain in [1e-25, 1., 3e4, 1e25] {
            let mut samples: Vec<_> = samples.iter().map(|sample| sample * gain).collect();
            let impulses = [f32::NAN, f32::INFINITY, -1e3 * gain].into_iter().cycle();
            samples
                .iter_mut()
                .step_by(1009)
                .zip(impulses)
                .for_each(|(sample, bad)| *sample = Complex32::new(bad, bad));
            let decoded = receiver.decode(&samples).unwrap();
            assert_eq!(equal_frames(decoded.bits(), &info, 2000), 20, "{channel} at {gain}");
            let esn0_db =
                decoded.reports().iter().map(|report| report.esn0_db.unwrap()).sum::<f32>() / 20.;
            assert!((f64::from(esn0_db) - link.esn0_db(2.8)).abs() < 0.3, "{esn0_db}");
        }
    }
}

#[test]
fn known_bits_help_and_do_not_crush_the_rest() {
    let (link, info, llrs) = llrs(1., 200);
    for reference in [false, true] {
        let mut receiver = Receiver::builder(&link).reference(reference).build().unwrap();
        assert!(equal_frames(receiver.decode(&llrs).unwrap().bits(), &info, 300) < 100);
        for size in [1e3, 1e30, f32::INFINITY] {
            let mut llrs = llrs.clone();
            for (frame, info) in llrs.chunks_mut(600).zip(info.chunks(300)) {
                for (&position, &bit) in link.code().info_positions().iter().zip(info).take(150) {
                    frame[position] = if bit == 0 { size } else { -size };
                }
            }
            assert!(
                equal_frames(receiver.decode(&llrs).unwrap().bits(), &info, 300) >= 198,
                "size {size}"
            );
        }
    }
}

#[test]
fn nan_is_an_erasure() {
    let (link, info, llrs) = llrs(6., 50);
    let erased = |with: f32| {
        llrs.iter()
            .zip(random_bytes(llrs.len(), 1))
            .map(|(&llr, dice)| if dice < 50 { with } else { llr })
            .collect::<Vec<_>>()
    };
    for reference in [false, true] {
        let mut receiver = Receiver::builder(&link).reference(reference).build().unwrap();
        let decoded = receiver.decode(&erased(f32::NAN)).unwrap();
        assert_eq!(decoded.bits(), info);
        assert_eq!(decoded, receiver.decode(&erased(0.)).unwrap());
    }
}

#[test]
fn silence_and_noise_are_never_ok() {
    let link = piloted(SHORT_CODE, "bpsk");
    let mut noise = vec![Complex32::ZERO; 20 * link.symbols_per_frame()];
    let silences = [0., f32::NAN]
        .map(|value| (vec![Complex32::from(value); link.symbols_per_frame()], vec![value; 600]));
    lanefec::ChannelSimulator::new(&Default::default(), 0., 1).unwrap().apply(&mut noise);
    for builder in [Receiver::builder(&link), joint(&link), joint(&link).reference(true)] {
        let mut receiver = builder.build().unwrap();
        for input in silences
            .iter()
            .flat_map(|(samples, llrs)| [samples.into(), llrs.into()])
            .chain([Input::from(&noise)])
        {
            assert!(
                receiver
                    .decode(input)
                    .unwrap()
                    .reports()
                    .iter()
                    .all(|report| !report.ok && report.iterations == 50)
            );
        }
    }
}

#[test]
fn only_the_last_check_failing_is_seen() {
    for checks in [31, 32, 33, 63, 64, 65] {
        let pairs: Vec<_> = (0..checks).map(|check| [2 * check, 2 * check + 1]).collect();
        let mut receiver =
            Receiver::builder(&Link::new(Code::from_checks(2 * checks, &pairs).unwrap()))
                .build()
                .unwrap();
        let mut llrs = vec![-1f32; 2 * checks];
        assert!(receiver.decode(&llrs).unwrap().reports()[0].ok);
        llrs[2 * checks - 2..].copy_from_slice(&[f32::INFINITY, f32::NEG_INFINITY]);
        assert!(!receiver.decode(&llrs).unwrap().reports()[0].ok);
    }
}

/// After one iteration few values saturate, so the two should agree in size as well as in sign.
#[test]
fn soft_output_is_in_nats() {
    let slope = |builder: ReceiverBuilder, input: Input| {
        let [fixed, float] = [false, true]
            .map(|reference| soft(builder.clone().iterations(1).reference(reference), input, 20).0);
        fixed.iter().zip(&float).map(|(a, b)| a * b).sum::<f32>()
            / float.iter().map(|b| b * b).sum::<f32>()
    };
    let (link, _, llrs) = llrs(2., 20);
    assert!((slope(Receiver::builder(&link), Input::from(&llrs)) - 1.).abs() < 0.05);
    for (channel, modulation) in
        [("awgn", "bpsk"), ("awgn", "qpsk"), ("wiener:deg=2", "bpsk"), ("wiener:deg=2", "qpsk")]
    {
        let link = piloted(SHORT_CODE, modulation);
        let found = slope(
            Receiver::builder(&link).channel(channel.parse().unwrap()),
            Input::from(&received(&link, channel, 3., 20).1),
        );
        assert!(
            (found - 1.).abs() < if channel == "awgn" { 0.05 } else { 0.2 },
            "{channel} {modulation}: {found}"
        );
    }
}

#[test]
fn without_early_stop_every_iteration_runs_and_the_word_holds() {
    let link = piloted("regular:n=1200,dv=8,dc=12", "bpsk");
    let (info, samples) = received(&link, "wiener", 9., 70);
    let decoded =
        joint(&link).early_stop(false).iterations(101).build().unwrap().decode(&samples).unwrap();
    assert!(decoded.reports().iter().all(|report| report.ok && report.iterations == 101));
    assert_eq!(decoded.bits(), info);
}

#[test]
fn the_joint_receiver_takes_under_10_mb_and_then_allocates_nothing() {
    let link = piloted(MAIN_CODE, "bpsk");
    let (info, samples) = received(&link, "wiener:freq=0.005", 3., 100);
    let mut built = None;
    assert!(
        allocation_counter::measure(|| built = joint(&link).build().ok()).bytes_max < 4_000_000
    );
    let (mut receiver, mut bits, mut reports) =
        (built.unwrap(), vec![0; info.len()], [Report::default(); 100]);
    let decode = || receiver.decode_into(&samples, Output::Info(&mut bits), &mut reports).unwrap();
    assert_eq!(allocation_counter::measure(decode).count_total, 0);
    assert_eq!(bits, info);
}

#[test]
fn decoding_over_any_field_and_through_isi_allocates_nothing() {
    let link = Link::new("field-qc:q=8,rows=3".parse().unwrap());
    let (info, samples) = received(&link, "epr4", 12., 70);
    for decoder in ["ems", "m-ems", "w-ems:w=1", "gmlgd", "qspa"] {
        for reference in [false, true] {
            let builder =
                Receiver::builder(&link).channel("epr4".parse().unwrap()).reference(reference);
            let mut receiver = builder.decoder(decoder.parse().unwrap()).build().unwrap();
            let (mut bits, mut reports) = (vec![0; info.len()], [Report::default(); 70]);
            let decode =
                || receiver.decode_into(&samples, Output::Info(&mut bits), &mut reports).unwrap();
            assert_eq!(allocation_counter::measure(decode).count_total, 0, "{decoder}");
            assert_eq!(bits, info, "{decoder}");
        }
    }
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let (bare, link) = (Link::new(SHORT_CODE.parse().unwrap()), piloted(SHORT_CODE, "bpsk"));
    assert!(refusal(joint(&bare).build()).contains("needs pilots"));
    assert!(
        refusal(joint(&link).detector("coherent".parse().unwrap()).build())
            .contains("must be told the phase")
    );
    assert!(refusal(joint(&link).iterations(0).build()).contains("iterations"));
    assert!(refusal(joint(&link).esn0_db(f64::NAN).build()).contains("Es/N0"));
    assert!(refusal(joint(&link).gain(0.).build()).contains("gain"));
    assert!(refusal(joint(&link).threads(1 << 20).build()).contains("threads"));
    let mut receiver = joint(&link).build().unwrap();
    assert!(
        refusal(receiver.decode(&vec![Complex32::ONE; 600])).contains("not whole frames of 632")
    );
    assert!(
        refusal(receiver.decode_into(
            &vec![1f32; 600],
            Output::Info(&mut [0; 600]),
            &mut [Report::default()]
        ))
        .contains("300 values")
    );
    assert!(receiver.decode(&Vec::<f32>::new()).unwrap().bits().is_empty());
}
