//! The stages of a link: interleavers, tables of points, known symbols and rotations.

#[path = "../../examples/dvbs2/frame.rs"]
mod dvbs2;

use crate::common::{SHORT_CODE, equal_frames, random_bits, random_bytes, received, refusal};
use lanefec::{
    ChannelSimulator, Code, Complex32, Constellation, Emit, EndlessEncoder, Lanes, Link,
    Modulation, Output, Pilots, Receiver, ReceiverBuilder, Report, StreamReceiver,
};
use std::f32::consts::TAU;

fn code(spec: &str) -> Code {
    spec.parse().unwrap()
}

fn shuffled(len: usize) -> Vec<usize> {
    let keys = random_bytes(2 * len, 3);
    let mut order: Vec<usize> = (0..len).collect();
    order.sort_by_key(|&index| (keys[2 * index], keys[2 * index + 1]));
    order
}

/// Asserts that every one of a few frames is ok and right.
fn assert_decodes(receiver: &ReceiverBuilder, link: &Link, channel: &str, ebn0_db: f64) {
    const FRAMES: usize = 4;
    let (info, samples) = received(link, channel, ebn0_db, FRAMES);
    let mut receiver = receiver.clone().channel(channel.parse().unwrap()).build().unwrap();
    let decoded = receiver.decode(&samples).unwrap();
    let right = equal_frames(decoded.bits(), &info, link.info_bits());
    let ok = decoded.reports().iter().filter(|report| report.ok).count();
    assert_eq!((right, ok), (FRAMES, FRAMES), "{receiver:?} on {channel} at {ebn0_db} dB");
}

/// One code of each kind of store: inter-frame, intra-frame, rate matched already, trellis, GF(q).
const CODES: [&str; 6] = [
    SHORT_CODE,
    "wifi:n=648,rate=1/2",
    "nr:bg=2,z=16,k=150,e=900",
    "pccc:k=200,feedback=13,forward=15",
    "conv:polys=7/5,k=100",
    "regular:n=96,dv=2,dc=4,q=16",
];

#[test]
fn randomisers_are_the_standard_ones_and_their_names_parse_back() {
    use lanefec::Randomiser::{Long, Short, Telecommand};
    let plain = code("conv:polys=7/5,k=66000");
    for (randomiser, key, start, period) in [
        (Short, "scrambler=ccsds", 0xFF48_0EC0_9A0D_70BC, 255),
        (Long, "randomiser=long", 0x1C71_B91B_A9BA_8457, 131071),
        (Telecommand, "randomiser=telecommand", 0xFF39_9E5A_68E9_06F5, 255),
    ] {
        let randomised = plain.randomised(randomiser).unwrap();
        let bits = randomised.encode(&vec![0; plain.k()]).unwrap();
        assert_eq!(bits[..64].iter().fold(0, |word, &bit| word << 1 | u64::from(bit)), start);
        assert_eq!(bits.windows(64).skip(1).position(|next| next == &bits[..64]), Some(period - 1));
        assert_eq!(randomised.to_string(), format!("{plain},{key}"));
        assert_eq!(code(&randomised.to_string()), randomised);
        assert_eq!(code(&format!("{plain},randomiser={randomiser}")), randomised);
    }
    assert_eq!(plain.scrambled().unwrap(), plain.randomised(Short).unwrap());
    for both in [
        plain.scrambled().unwrap().randomised(Long),
        format!("{plain},randomiser=long,scrambler=ccsds").parse(),
    ] {
        assert!(refusal(both).contains("one randomiser"));
    }
}

#[test]
fn an_interleaver_permutes_code_bits_and_their_llrs_alone() {
    for spec in CODES {
        let plain = code(spec);
        let order = shuffled(plain.code_bits());
        let interleaved = plain.interleaved(&order).unwrap();
        let info = random_bits(plain.info_bits(), 1);
        let codeword = plain.encode(&info).unwrap();
        let sent: Vec<u8> = order.iter().map(|&bit| codeword[bit]).collect();
        assert_eq!(interleaved.encode(&info).unwrap(), sent, "{spec}");
        assert!(interleaved.is_codeword(&sent) && !interleaved.is_codeword(&codeword), "{spec}");

        // Every 25th LLR is weak and wrong.
        let size = |index: usize| if index % 25 == 3 { -1. } else { 4. };
        let llrs: Vec<f32> = sent
            .iter()
            .enumerate()
            .map(|(index, &bit)| size(index) * (1. - 2. * f32::from(bit)))
            .collect();
        for reference in [false, true] {
            let link = Link::new(interleaved.clone());
            let mut receiver = Receiver::builder(&link).reference(reference).build().unwrap();
            assert_eq!(receiver.decode(&llrs).unwrap().bits(), info, "{spec}");
            let mut bits = vec![0; sent.len()];
            receiver
                .decode_into(&llrs, Output::Codeword(&mut bits), &mut [Report::default()])
                .unwrap();
            assert_eq!(bits, sent, "{spec}");
        }
    }
}

#[test]
fn a_block_interleaver_writes_columns_and_reads_rows() {
    let plain = code("wifi:n=648,rate=1/2,punctured=0-47");
    let info = random_bits(plain.info_bits(), 1);
    let codeword = plain.encode(&info).unwrap();
    let wanted: Vec<u8> =
        (0..200).flat_map(|row| [400 + row, row, 200 + row]).map(|bit| codeword[bit]).collect();
    let interleaved = code("wifi:n=648,rate=1/2,interleave=2/0/1,punctured=0-47");
    assert_eq!(interleaved.encode(&info).unwrap(), wanted);
    assert_eq!(code(&interleaved.to_string()), interleaved);

    // The scrambler comes last.
    let mask = code("wifi:n=648,rate=1/2,scrambler=ccsds").encode(&vec![0; 324]).unwrap();
    let scrambled: Vec<u8> = wanted.iter().zip(mask).map(|(bit, flip)| bit ^ flip).collect();
    assert_eq!(interleaved.scrambled().unwrap().encode(&info).unwrap(), scrambled);
}

#[test]
fn an_interleaver_works_inside_the_joint_loop() {
    for spec in ["dvbs2:n=16200,rate=1/2", SHORT_CODE, "pccc:k=200,feedback=13,forward=15"] {
        let plain = code(spec);
        let interleaved = plain.interleaved(&shuffled(plain.code_bits())).unwrap();
        let link = Link::new(interleaved).with_modulation(Modulation::Qpsk);
        let link = link.with_pilots("1:19".parse().unwrap()).unwrap();
        assert_decodes(&Receiver::builder(&link), &link, "wiener:deg=3", 4.);
    }
}

#[test]
fn a_bit_map_that_changes_nothing_leaves_the_joint_receiver_as_it_is() {
    let plain = code("dvbs2:n=16200,rate=3/5");
    let unchanged = plain.interleaved(&(0..16200).collect::<Vec<_>>()).unwrap();
    for info in [vec![0; 3 * 9720], random_bits(3 * 9720, 1)] {
        let [plain, mapped] = [&plain, &unchanged].map(|code| {
            let link = Link::new(code.clone()).with_modulation(Modulation::Psk8);
            let link = link.with_pilots("36:1440".parse().unwrap()).unwrap();
            let mut samples = link.transmit(&info).unwrap();
            let channel = "phase".parse().unwrap();
            ChannelSimulator::new(&channel, 20., 1).unwrap().apply(&mut samples);
            Receiver::builder(&link).channel(channel).build().unwrap().decode(&samples).unwrap()
        });
        assert!(plain.bits() == info);
        assert!(mapped == plain);
    }
}

fn table(points: impl IntoIterator<Item = Complex32>) -> Constellation {
    Constellation::new(&points.into_iter().collect::<Vec<_>>()).unwrap()
}

fn ring(count: usize, radius: f32, offset: f32) -> impl Iterator<Item = Complex32> {
    (0..count)
        .map(move |index| Complex32::from_polar(radius, offset + TAU * index as f32 / count as f32))
}

/// None of them is labelled as a named modulation is, so none may take its short cuts.
fn tables() -> [(Constellation, f64); 5] {
    [
        (table(ring(2, 3., 1.)), 5.),
        (table(ring(4, 1., 0.)), 6.),
        (table([3., 1., -3., -1.].map(Complex32::from)), 9.),
        (table(ring(4, 2., 0.8).chain(ring(4, 1., 0.))), 9.),
        (table(ring(12, 3.15, 0.).chain(ring(4, 1., 0.8))), 11.),
    ]
}

#[test]
fn a_table_of_points_is_sent_at_unit_energy() {
    let pam = table([3., 1., -3., -1.].map(Complex32::from));
    let link = Link::new(Code::from_checks(4, &[[0, 3]]).unwrap()).with_constellation(pam);
    let bits = link.encode(&[1, 0, 0]).unwrap();
    assert_eq!(bits, [1, 0, 0, 1]);
    let wanted = [-3., 1.].map(|level: f32| Complex32::from(level / 5f32.sqrt()));
    let sent = link.transmit(&[1, 0, 0]).unwrap();
    assert!(sent.iter().zip(wanted).all(|(a, b)| (a - b).norm() < 1e-6), "{sent:?}");
    assert_eq!(link.constellation().modulation(), None);
    assert_eq!(link.modulation().bits_per_symbol(), 2);

    let gray =
        table([(7., 7.), (7., -7.), (-7., 7.), (-7., -7.)].map(|(re, im)| Complex32::new(re, im)));
    assert_eq!(gray, Modulation::Qpsk.into());
}

#[test]
fn every_detector_takes_a_table_of_points() {
    let detectors = [
        ("coherent", "awgn"),
        ("euclidean", "awgn"),
        ("tikhonov", "wiener:deg=2"),
        ("grid", "wiener:deg=2"),
        ("fourier", "wiener:deg=2"),
        ("wiener-window", "wiener:deg=2"),
        ("predictive:c=20,q=0", "phase"),
        ("pll", "wiener:deg=1"),
    ];
    for (constellation, ebn0_db) in tables() {
        let link = Link::new(code(SHORT_CODE)).with_constellation(constellation);
        let link = link.with_pilots("1:9".parse().unwrap()).unwrap();
        for (detector, channel) in detectors {
            let receiver = Receiver::builder(&link).detector(detector.parse().unwrap());
            assert_decodes(&receiver, &link, channel, ebn0_db);
        }
        assert_decodes(&Receiver::builder(&link), &link, "wiener:deg=2", ebn0_db + 15.);
        assert_decodes(&Receiver::builder(&link), &link, "rayleigh:doppler=0.01", ebn0_db + 6.);
    }
}

/// Their LLRs are small unless they are scaled for far less noise than the code bears on BPSK.
#[test]
fn close_points_decode_at_a_low_rate() {
    for (levels, ebn0_db) in [([1.3, 0.55], 12.), ([1., 0.7], 19.)] {
        let constellation = table(levels.map(Complex32::from));
        let link = Link::new(code("nr:bg=2,z=128")).with_constellation(constellation);
        for margin_db in [0., 10., 20.] {
            assert_decodes(&Receiver::builder(&link).gain(1.), &link, "awgn", ebn0_db + margin_db);
        }
    }
    assert!(refusal(Constellation::new(&[1., 0.9].map(Complex32::from))).contains("too close"));
}

#[test]
fn a_known_symbol_may_have_the_extreme_amplitudes_at_any_angle() {
    for amplitude in [0.5, 2.] {
        assert!(Pilots::known(ring(360, amplitude, 0.).enumerate()).is_ok(), "{amplitude}");
    }
}

#[test]
fn a_sync_word_resolves_the_ambiguity_of_a_table() {
    // These have 8, 2 and no symmetries, and each is received rotated by one of its own.
    let triangles = table(ring(3, 1., 0.).chain(ring(3, 2., 1.)).chain(ring(2, 1.5, 0.5)));
    for (constellation, cycles) in
        [(table(ring(8, 1., 0.2)), 3. / 8.), (tables()[2].0.clone(), 0.5), (triangles, 0.)]
    {
        let link = Link::new(code(SHORT_CODE)).with_constellation(constellation);
        let link = link.with_sync("1ACFFC1D".parse().unwrap()).unwrap();
        let (info, mut samples) = received(&link, "awgn", 16., 2);
        samples.iter_mut().for_each(|sample| *sample *= Complex32::cis(TAU * cycles));
        let decoded = Receiver::builder(&link).build().unwrap().decode(&samples).unwrap();
        assert_eq!(decoded.bits(), info, "{cycles}");
    }
}

/// A Zadoff-Chu preamble, and boosted pilots that are no point of any constellation here.
fn known_symbols() -> Vec<(usize, Complex32)> {
    let preamble = (0..31).map(|k| (k, Complex32::cis(TAU * (k * (k + 1)) as f32 / 62.)));
    let pilots = (1..14).map(|k| (31 + 10 * k, Complex32::from_polar(4. / 3., k as f32)));
    preamble.chain(pilots).collect()
}

fn framed(modulation: Modulation) -> Link {
    let rotations: Vec<_> =
        random_bytes(97, 5).iter().map(|&byte| Complex32::cis(byte.into())).collect();
    let link = Link::new(code(SHORT_CODE)).with_modulation(modulation);
    link.with_pilots(Pilots::known(known_symbols()).unwrap())
        .unwrap()
        .with_rotations(&rotations)
        .unwrap()
}

#[test]
fn known_symbols_and_rotations_are_sent_as_given() {
    let link = framed(Modulation::Qam16).with_sync("1ACFFC1D".parse().unwrap()).unwrap();
    let info = random_bits(link.info_bits(), 1);
    let data = Link::new(code(SHORT_CODE)).with_modulation(Modulation::Qam16);
    let mut wanted = data.transmit(&info).unwrap();
    known_symbols().into_iter().for_each(|(at, symbol)| wanted.insert(at, symbol));
    wanted
        .iter_mut()
        .zip(link.rotations().iter().cycle())
        .for_each(|(symbol, rotation)| *symbol *= rotation);
    let sync =
        (0..32).rev().map(|shift| Complex32::from(1. - 2. * (0x1ACF_FC1D >> shift & 1) as f32));
    let wanted: Vec<_> = sync.chain(wanted).collect();
    let sent = link.transmit(&info).unwrap();
    assert_eq!(sent.len(), wanted.len());
    assert!(sent.iter().zip(&wanted).all(|(a, b)| (a - b).norm() < 1e-5));

    let energy = 32. + 31. + 13. * 16. / 9. + 150.;
    assert!((link.esn0_db(0.) - 10. * (link.info_bits() as f64 / energy).log10()).abs() < 1e-6);
    let pilots = link.pilots().unwrap();
    assert_eq!(&pilots.to_string().parse::<Pilots>().unwrap(), pilots);
}

#[test]
fn known_symbols_and_rotations_are_undone() {
    for (modulation, ebn0_db) in
        [(Modulation::Qpsk, 6.), (Modulation::Psk8, 8.), (Modulation::Apsk16, 10.)]
    {
        let link = framed(modulation);
        for reference in [false, true] {
            let receiver = Receiver::builder(&link).reference(reference);
            for channel in ["awgn", "phase", "wiener:deg=1"] {
                assert_decodes(&receiver, &link, channel, ebn0_db);
                assert_decodes(&receiver, &link, channel, ebn0_db + 18.);
            }
        }
    }
}

#[test]
fn a_stream_finds_rotated_frames() {
    let link = Link::new(code(SHORT_CODE)).with_rotations(&[Complex32::ONE, Complex32::I]).unwrap();
    let link = link.with_sync("034776C7272895B0".parse().unwrap()).unwrap();
    let (info, samples) = received(&link, "awgn", 5., 3);
    let mut stream = Receiver::builder(&link).build_stream(Emit::Info).unwrap();
    assert_eq!(stream.push(&samples), samples.len());
    assert!(stream.finish());
    for (index, info) in info.chunks(link.info_bits()).enumerate() {
        let frame = stream.pull().unwrap();
        assert_eq!((frame.offset, frame.link, frame.bits), (664 * index as u64, &link, info));
    }
}

#[test]
fn an_endless_receiver_gives_the_same_bits_as_a_stream() {
    let link =
        Link::new(code("conv:polys=171/133,puncture=101/110")).with_modulation(Modulation::Qpsk);
    let mut samples =
        EndlessEncoder::new(&link).unwrap().transmit(&random_bits(100_003, 1)).unwrap();
    ChannelSimulator::new(&"wiener:deg=1".parse().unwrap(), 5., 1).unwrap().apply(&mut samples);
    let build =
        || Receiver::builder(&link).channel("wiener".parse().unwrap()).build_endless().unwrap();
    let mut direct = build();
    let wanted = [direct.push(&samples).bits().to_vec(), direct.finish().bits().to_vec()].concat();

    let mut stream = StreamReceiver::from(build());
    let (mut rest, mut bits) = (&samples[..], Vec::<u8>::new());
    loop {
        rest = &rest[stream.push(&rest[..rest.len().min(777)])..];
        let done = rest.is_empty() && stream.finish();
        while let Some(frame) = stream.pull() {
            // Three bits take two symbols.
            assert_eq!(3 * frame.offset, 2 * bits.len() as u64);
            bits.extend(frame.bits);
        }
        if done {
            break;
        }
    }
    assert!(bits.len() >= 100_002 && bits == wanted);
}

/// The checksum is of symbols that agree with those of GNU Radio's gr-dtv.
#[test]
fn the_dvbs2_example_sends_its_frame_and_decodes_it() {
    let link = dvbs2::link(0).unwrap();
    assert_eq!((link.symbols_per_frame(), link.info_bits()), (5598, 9720));
    let symbols = link.transmit(&random_bits(9720, 1)).unwrap();
    let octant = |symbol: &Complex32| (symbol.arg() / TAU * 8.).round().rem_euclid(8.) as u64;
    assert_eq!(
        symbols.iter().map(octant).fold(0, |sum, octant| (31 * sum + octant) % 1_000_000_007),
        531_289_879
    );
    assert_decodes(&Receiver::builder(&link), &link, "wiener:deg=0.3", 4.);

    for payload in [0, 1] {
        // A constant BBFRAME, as the baseband scrambler sends it.
        let bytes = dvbs2::bbframe(&vec![payload; link.info_bits()]);
        let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |shift| byte >> shift & 1));
        let info: Vec<u8> = bits.chain(std::iter::repeat(payload)).take(link.info_bits()).collect();
        let mut samples = link.transmit(&info).unwrap();
        ChannelSimulator::new(&"phase".parse().unwrap(), 7., 1).unwrap().apply(&mut samples);
        let mut receiver =
            Receiver::builder(&link).channel("phase".parse().unwrap()).build().unwrap();
        let decoded = receiver.decode(&samples).unwrap();
        assert!(decoded.reports()[0].ok && decoded.bits() == info, "all {payload}");
        assert_eq!((receiver.lanes(), receiver.frames_per_call()), (Some(Lanes::IntraFrame), 1));
    }
}

#[test]
fn links_are_equal_by_value() {
    let links = || {
        let plain = || Link::new(code(SHORT_CODE));
        let matrix = |checks: &[[usize; 2]]| Link::new(Code::from_checks(4, checks).unwrap());
        let interleaved =
            |order: &[usize]| Link::new(matrix(&[[0, 1]]).code().interleaved(order).unwrap());
        let mut links = vec![
            plain().with_crc("crc16".parse().unwrap()).unwrap(),
            plain().with_modulation(Modulation::Qpsk),
            plain().with_constellation(tables()[1].0.clone()),
            plain().with_pilots("1:19".parse().unwrap()).unwrap(),
            plain().with_sync("1ACF".parse().unwrap()).unwrap(),
            plain().with_rotations(&[Complex32::I]).unwrap(),
            plain().with_rotations(&[-Complex32::I]).unwrap(),
            // These have their names in common.
            matrix(&[[0, 1]]),
            matrix(&[[0, 2]]),
            interleaved(&[0, 1, 3, 2]),
            interleaved(&[3, 1, 0, 2]),
        ];
        links.extend(CODES.map(|spec| Link::new(code(spec))));
        links
    };
    let others = links();
    for (i, link) in links().iter().enumerate() {
        for (j, other) in others.iter().enumerate() {
            assert_eq!(link == other, i == j, "{link:?} and {other:?}");
        }
    }
    let plain = Link::new(code(SHORT_CODE));
    assert_ne!(plain.clone().with_crc("crc16".parse().unwrap()).unwrap(), plain);

    let mut receiver = Receiver::builder(&others[0]).build().unwrap();
    others.iter().for_each(|link| receiver.set_link(link).unwrap());
    let again = links();
    let switch = || again.iter().for_each(|link| receiver.set_link(link).unwrap());
    assert_eq!(allocation_counter::measure(switch).count_total, 0);
}

#[test]
fn bad_stages_are_refused_with_their_cause() {
    let one = Complex32::ONE;
    let points = |levels: &[f32]| {
        refusal(Constellation::new(&levels.iter().map(|&level| level.into()).collect::<Vec<_>>()))
    };
    let link = || Link::new(code(SHORT_CODE));
    let small = Code::from_checks(3, &[[0, 1]]).unwrap();
    let spec = |text: &str| refusal(text.parse::<Code>());
    let build = |link: &Link, channel: &str, detector: &str| {
        let receiver = Receiver::builder(link).channel(channel.parse().unwrap());
        refusal(receiver.detector(detector.parse().unwrap()).build())
    };
    let spiral = table((0..8).map(|k| Complex32::from_polar(1. + k as f32 / 20., k as f32)));
    let spiral = link().with_constellation(spiral).with_pilots("1:9".parse().unwrap()).unwrap();
    let unipolar = table([1., 0.3].map(Complex32::from));
    let unipolar = Link::new(code(CODES[3])).with_constellation(unipolar);
    let cases = [
        (points(&[]), "not 0"),
        (points(&[1., -1., 2.]), "power of two"),
        (points(&[1.; 64]), "not 64"),
        (points(&[1., f32::NAN]), "point 1 of the constellation is not finite"),
        (points(&[1., -1., 1., 2.]), "points 0 and 2"),
        (points(&[1., 0.]), "times the rms amplitude"),
        (points(&[0., 0.]), "times the rms amplitude"),
        (points(&[7., 5., 3., 1., -1., -3., -5., -7.]), "point 0 of the constellation is 1.528"),
        (refusal(small.interleaved(&[0, 1])), "lists 2"),
        (refusal(small.interleaved(&[0, 1, 3])), "no code bit 3"),
        (refusal(small.interleaved(&[0, 1, 1])), "code bit 1 is listed twice"),
        (refusal(code("conv:polys=7/5").interleaved(&[0, 1])), "endless"),
        (spec("wifi:n=648,rate=1/2,interleave=3"), "two or more columns"),
        (spec("wifi:n=648,rate=1/2,interleave=0/2"), "no column 2"),
        (spec("wifi:n=648,rate=1/2,interleave=0/1/2/3/4"), "do not divide the 648"),
        (refusal(Pilots::known([])), "at least one"),
        (refusal(Pilots::known([(3, one), (3, one)])), "must rise"),
        (refusal(Pilots::known([(usize::MAX, one)])), "below"),
        (refusal(Pilots::known([(3, one * f32::NAN)])), "at 3 must have an amplitude"),
        (refusal("known:at=0/1,re=1/0,im=0/0".parse::<Pilots>()), "at 1 must have an amplitude"),
        (refusal("known:at=0/1,re=1/0".parse::<Pilots>()), "one re and one im"),
        (refusal(link().with_pilots(Pilots::known([(601, one)]).unwrap())), "do not fit"),
        (refusal(link().with_rotations(&[])), "not 0"),
        (refusal(link().with_rotations(&[one, one * 2.])), "rotation 1 must have a magnitude of 1"),
        (refusal(Link::new(code("conv:polys=7/5")).with_rotations(&[one])), "endless"),
        (
            build(&link().with_rotations(&[Complex32::I]).unwrap(), "epr4", "viterbi"),
            "no rotations",
        ),
        (build(&link().with_constellation(tables()[0].0.clone()), "phase", "ncdg"), "BPSK only"),
        (build(&unipolar, "rayleigh:doppler=0.01", "predictive"), "too near zero"),
        (build(&spiral, "phase", "fourier"), "at most 3 amplitudes"),
        (build(&spiral, "rayleigh", "pairwise"), "for a table of 8 points use predictive"),
    ];
    for (message, cause) in cases {
        assert!(message.contains(cause), "'{message}' lacks '{cause}'");
    }
}

/// The symbols after the last pilot get their phase from one side only, across many windows.
#[test]
fn the_phase_reaches_the_open_end_of_a_long_frame() {
    for (spec, modulation, pilots, threshold_db) in [
        ("dvbs2:n=16200,rate=2/3,interleave=0/1/2/3", Modulation::Apsk16, "36:1440", 6.),
        ("dvbs2:n=16200,rate=1/2", Modulation::Qpsk, "90:8100", 1.5),
    ] {
        let link = Link::new(code(spec)).with_modulation(modulation);
        let link = link.with_pilots(pilots.parse().unwrap()).unwrap();
        let builder = Receiver::builder(&link).channel("phase".parse().unwrap());
        let mut receiver = builder.build().unwrap();
        assert_eq!(receiver.lanes(), Some(Lanes::IntraFrame));
        for ebn0_db in [threshold_db, threshold_db + 3., threshold_db + 20.] {
            let (info, samples) = received(&link, "phase", ebn0_db, 24);
            let decoded = receiver.decode(&samples).unwrap();
            let ok = decoded.reports().iter().filter(|report| report.ok).count();
            assert!(ok == 24 && decoded.bits() == info, "{ok} frames of {spec} at {ebn0_db} dB");
        }
    }
}
