//! Convolutional and concatenated codes in frames, with and without a metric on their trellis.

use crate::common::{
    SHORT_CODE, assert_within_a_tenth_db, equal_frames, fer, piloted, random_bits, received,
    refusal,
};
use lanefec::{
    Code, Complex32, Link, Output, Receiver, ReceiverBuilder, Report, Simulation, StateMachine,
};

const K7_LABELS: &str = "conv:polys=171/133,k=300";
const TURBO: &str = "pccc:k=600,feedback=13,forward=15";
const SERIAL: &str = "sccc:k=126,outer=7/5,feedback=7,forward=5";

fn code(spec: &str) -> Code {
    spec.parse().unwrap()
}

fn receiver(spec: &str, modulation: &str, channel: &str) -> ReceiverBuilder {
    let link = Link::new(code(spec)).with_modulation(modulation.parse().unwrap());
    Receiver::builder(&link).channel(channel.parse().unwrap()).threads(0)
}

/// The outputs of each step and of the tail, from polynomials with their top tap on the newest bit.
fn convolve(bits: &[u8], length: u32, feedback: u32, polynomials: &[u32]) -> Vec<Vec<u8>> {
    let (mut register, parity) = (0, |word: u32| (word.count_ones() % 2) as u8);
    let step = |bit: Option<&u8>| {
        register >>= 1;
        register |=
            u32::from(bit.map_or(0, |bit| bit ^ parity(register & feedback))) << (length - 1);
        polynomials.iter().map(|polynomial| parity(register & polynomial)).collect()
    };
    bits.iter().map(Some).chain((1..length).map(|_| None)).map(step).collect()
}

#[test]
fn encoders_follow_their_polynomials() {
    let info = random_bits(40, 1);
    let encoded = |spec: &str| code(spec).encode(&info).unwrap();
    let usual = convolve(&info, 7, 0, &[0o171, 0o133]);
    assert_eq!(
        encoded("conv:polys=171/133,invert=0/1,k=40"),
        usual.iter().flat_map(|step| [step[0], 1 - step[1]]).collect::<Vec<_>>()
    );
    let kept = usual
        .concat()
        .into_iter()
        .zip([1, 1, 0, 1, 1, 0].into_iter().cycle())
        .filter(|pair| pair.1 == 1);
    assert_eq!(
        encoded("conv:polys=171/133,puncture=101/110,k=40"),
        kept.map(|pair| pair.0).collect::<Vec<_>>()
    );
    assert_eq!(
        encoded("conv:polys=557/663/711/1,k=40"),
        convolve(&info, 9, 0, &[0o557, 0o663, 0o711, 1]).concat()
    );
    assert_eq!(
        encoded("conv:feedback=23,forward=33,k=40"),
        convolve(&info, 5, 0o23, &[0o23, 0o33]).concat()
    );

    // LTE's shortest block, and a block interleaver that is written by rows.
    for (keys, place) in [
        ("qpp=3/10", (|i| (3 * i + 10 * i * i) % 40) as fn(usize) -> usize),
        ("block=5/8", |i| i % 5 * 8 + i / 5),
    ] {
        let shuffled: Vec<u8> = (0..40).map(|i| info[place(i)]).collect();
        let [first, second] = [&info, &shuffled].map(|bits| convolve(bits, 4, 0o13, &[0o13, 0o15]));
        let body = (0..40).flat_map(|i| [first[i][0], first[i][1], second[i][1]]);
        let word: Vec<u8> = body.chain([&first[40..], &second[40..]].concat().concat()).collect();
        assert_eq!(encoded(&format!("pccc:k=40,feedback=13,forward=15,{keys}")), word);
    }
    let middle = convolve(&info, 3, 0, &[7, 5]).concat();
    let shuffled: Vec<u8> = (0..84).map(|i| middle[i % 4 * 21 + i / 4]).collect();
    assert_eq!(
        encoded("sccc:k=40,outer=7/5,feedback=7,forward=5,block=4"),
        convolve(&shuffled, 3, 7, &[7, 5]).concat()
    );
}

#[test]
fn specs_name_the_same_codes_for_good() {
    let found = ["ferrari:code=pccc", "ferrari:code=sccc"].map(|spec| {
        let (code, info) = (code(spec), random_bits(code(spec).k(), 1));
        let word = code.encode(&info).unwrap();
        assert_eq!(self::code(&code.to_string()).encode(&info).unwrap(), word);
        (
            code.n(),
            code.k(),
            word.iter().zip(1..).map(|(&bit, place)| u32::from(bit) * place).sum::<u32>(),
        )
    });
    assert_eq!(found, [(2064, 1024, 1038263), (2052, 510, 1055256)]);
}

#[test]
fn every_code_and_decoder_gives_bits_codewords_and_llrs() {
    let next = [[0, 1, 2, 3], [0, 1, 2, 3], [0, 1, 2, 3], [0, 1, 2, 3]];
    let outputs = [[0, 15, 22, 25], [7, 8, 17, 30], [28, 19, 10, 5], [27, 20, 13, 2]];
    let own = Code::from_machine(&StateMachine::new(&next, &outputs, 5).unwrap(), 90).unwrap();
    let others = [
        "conv:polys=7/5,k=99",
        "conv:polys=557/663/711,k=50",
        "conv:polys=171/133,puncture=101/110,k=601",
        "conv:feedback=13,forward=15/17/11,k=70",
    ];
    for code in others.into_iter().chain([TURBO, SERIAL]).map(code).chain([own]) {
        let link = Link::new(code.clone()).with_modulation(lanefec::Modulation::Qpsk);
        let (info, samples) = received(&link, "awgn", 8., 3);
        let words = code.encode(&info).unwrap();
        for (decoder, reference) in ["viterbi", "max-log-map", "log-map"]
            .into_iter()
            .flat_map(|decoder| [(decoder, false), (decoder, true)])
        {
            let built = Receiver::builder(&link)
                .decoder(decoder.parse().unwrap())
                .reference(reference)
                .build();
            if decoder == "viterbi" && code.to_string().contains("ccc") {
                assert!(refusal(built).contains("no soft output"));
                continue;
            }
            let (mut receiver, mut reports) = (built.unwrap(), [Report::default(); 3]);
            let (mut bits, mut llrs) = (vec![9; words.len()], vec![0.; words.len()]);
            assert_eq!(receiver.decode(&samples).unwrap().bits(), info, "{code} {decoder}");
            receiver.decode_into(&samples, Output::Llrs(&mut llrs), &mut reports).unwrap();
            let decode = || {
                receiver.decode_into(&samples, Output::Codeword(&mut bits), &mut reports).unwrap()
            };
            assert_eq!(allocation_counter::measure(decode).count_total, 0, "{code} {decoder}");
            assert!(bits == words && reports.iter().all(|report| report.ok), "{code} {decoder}");
            assert!(
                llrs.iter().zip(&words).all(|(&llr, &bit)| (llr < 0.) == (bit == 1)),
                "{code} {decoder}"
            );
        }
        let mut word = words[..code.n()].to_vec();
        assert!(code.is_codeword(&word));
        word[17] ^= 1;
        assert!(!code.is_codeword(&word), "{code}");
    }
}

#[test]
fn noise_and_silence_are_not_ok() {
    for spec in [K7_LABELS, TURBO, "ferrari:code=sccc"] {
        let link = Link::new(code(spec));
        let mut samples = received(&link, "awgn", -80., 60).1;
        samples[..link.symbols_per_frame()].fill(Complex32::ZERO);
        let decoded = Receiver::builder(&link).build().unwrap().decode(&samples).unwrap();
        assert!(decoded.reports().iter().all(|report| !report.ok), "{spec}");
    }
}

#[test]
fn fixed_point_is_within_a_tenth_db_of_its_reference() {
    for (spec, modulation, channel, ebn0_db) in [
        (K7_LABELS, "bpsk", "awgn", 2.),
        (TURBO, "bpsk", "awgn", 0.7),
        (SERIAL, "qpsk", "awgn", 1.),
        ("conv:feedback=7,forward=5,k=100", "bpsk", "epr4", 5.),
    ] {
        assert_within_a_tenth_db(&receiver(spec, modulation, channel), ebn0_db, 192);
    }
    let short = "pccc:k=120,feedback=7,forward=5,puncture=11/10/01";
    for (spec, modulation, channel, detector, ebn0_db) in [
        (SERIAL, "qpsk", "rayleigh:doppler=0.01", "predictive:c=2", 6.),
        (short, "bpsk", "wiener:deg=5", "bessel:c=2", 3.),
        ("conv:polys=15/17,k=100", "qpsk", "wiener:deg=5", "wiener-window:c=2", 4.),
    ] {
        let builder = receiver(spec, modulation, channel).detector(detector.parse().unwrap());
        assert_within_a_tenth_db(&builder, ebn0_db, 192);
    }
}

#[test]
fn a_longer_memory_nears_the_coherent_receiver() {
    let with = |detector: &str| {
        let builder = receiver(SERIAL, "qpsk", "rayleigh:doppler=0.01").iterations(5);
        fer(&builder.detector(detector.parse().unwrap()), 6., 512)
    };
    let rates = ["predictive:c=1", "predictive:c=2", "predictive:c=4", "coherent"].map(with);
    assert!(rates.is_sorted_by(|worse, better| worse > better), "{rates:?}");
}

#[test]
#[ignore = "long"]
fn under_strong_phase_noise_there_is_a_best_memory() {
    let ber = |degrees: u32, memory: u32, ebn0_db: f64| {
        let builder =
            receiver("ferrari:code=pccc", "bpsk", &format!("wiener:deg={degrees}")).iterations(5);
        let detector = format!("bessel:c={memory}").parse().unwrap();
        Simulation::new(builder.detector(detector)).frames(128).run(ebn0_db).unwrap().ber()
    };
    let [still, walking] = [(0, 2.5), (15, 4.)]
        .map(|(degrees, ebn0_db)| [1, 3, 6].map(|memory| ber(degrees, memory, ebn0_db)));
    assert!(still.is_sorted_by(|worse, better| worse > better), "{still:?}");
    assert!(walking[1] < walking[0] && walking[1] < walking[2], "{walking:?}");
}

#[test]
fn every_metric_serves_the_graph_and_both_trellis_algorithms() {
    for (channel, metric) in [
        ("awgn", "euclidean:"),
        ("isi:taps=1/0.4", "euclidean:"),
        ("phase", "bessel:c=3,"),
        ("wiener:deg=4", "wiener-window:c=3,"),
        ("rayleigh", "predictive:c=3,"),
    ] {
        let trellis = "conv:polys=15/17,k=100";
        for (spec, form, decoder) in [
            (SHORT_CODE, "graph", "min-sum"),
            (SHORT_CODE, "trellis", "min-sum"),
            (trellis, "trellis", "viterbi"),
            (trellis, "trellis", "log-map"),
            (TURBO, "graph", "max-log-map"),
        ] {
            let link = piloted(spec, "bpsk");
            let (info, samples) =
                received(&link, channel, if channel == "rayleigh" { 25. } else { 7. }, 8);
            let builder = Receiver::builder(&link)
                .channel(channel.parse().unwrap())
                .decoder(decoder.parse().unwrap());
            let mut receiver =
                builder.detector(format!("{metric}form={form}").parse().unwrap()).build().unwrap();
            let right =
                equal_frames(receiver.decode(&samples).unwrap().bits(), &info, link.code().k());
            assert!(right >= 7, "{channel} {spec} {form} {decoder}: {right}");
        }
    }
}

#[test]
fn detectors_apart_from_the_trellis_serve_its_codes_too() {
    for (link, channel, ebn0_db) in [
        (piloted(TURBO, "bpsk"), "wiener:deg=4", 2.8),
        (piloted(K7_LABELS, "qpsk"), "wiener:deg=4", 5.),
        (Link::new(code(TURBO)), "epr4", 5.),
    ] {
        let builder = Receiver::builder(&link).channel(channel.parse().unwrap());
        assert!(fer(&builder, ebn0_db, 128) < 0.05, "{link:?}");
    }
}

#[test]
fn an_augmented_machine_encodes_alike() {
    let machine =
        StateMachine::new(&[[0, 2], [2, 0], [3, 1], [1, 3]], &[[0, 3], [0, 3], [1, 2], [1, 2]], 2)
            .unwrap();
    let (longer, mut states) = (machine.augmented(3).unwrap(), [0, 0]);
    let inputs = random_bits(200, 3);
    for (time, &input) in inputs.iter().enumerate() {
        let [plain, augmented] = [(&machine, states[0]), (&longer, states[1])]
            .map(|(machine, state)| machine.step(state, input.into()).unwrap());
        let remembered = inputs[time.saturating_sub(2)..=time]
            .iter()
            .fold(0, |bits, &bit| 2 * bits + usize::from(bit));
        assert_eq!((plain.1, augmented.0 % 8), (augmented.1, remembered));
        states = [plain.0, augmented.0];
    }
    assert_eq!((longer.states(), longer.step(32, 0), longer.step(0, 2)), (32, None, None));
}

#[test]
fn faults_are_named() {
    for (spec, cause) in [
        ("conv:k=10", "give polys"),
        ("conv:polys=171/139", "octal"),
        ("conv:polys=1171/133", "from 1 to 777"),
        ("conv:polys=3/1", "constraint length is 3 to 9"),
        ("conv:polys=171", "2 to 4 outputs"),
        ("conv:polys=171/133,invert=1", "for each of the 2"),
        ("conv:feedback=7,forward=15", "as many bits"),
        ("conv:polys=7/5,puncture=11/1", "2 rows"),
        ("conv:polys=7/5,puncture=100/010", "fewer code bits"),
        ("pccc:k=40,polys=7/5", "systematic"),
        ("pccc:k=40,feedback=7,forward=5,qpp=2/10", "no permutation"),
        ("pccc:k=40,feedback=7,forward=5,block=7", "must be 40"),
        ("pccc:k=40,feedback=7,forward=5,block=5,seed=2", "is one of"),
        ("pccc:k=500000,feedback=7,forward=5", "code bits"),
        ("sccc:k=40,feedback=7,forward=5", "outputs"),
    ] {
        let message = refusal(spec.parse::<Code>());
        assert!(message.contains(cause), "{spec}: {message}");
    }
    let machine = |next: [[usize; 2]; 2], bits| StateMachine::new(&next, &[[0, 3], [1, 2]], bits);
    assert!(
        refusal(machine([[0, 2], [0, 1]], 2)).contains("state 2")
            && refusal(machine([[0, 1], [0, 1]], 1)).contains("output 3")
    );
    assert!(
        refusal(Code::from_machine(&machine([[0, 1], [1, 1]], 2).unwrap(), 9))
            .contains("cannot be terminated")
    );
    for (builder, cause) in [
        (
            receiver(K7_LABELS, "bpsk", "awgn").decoder("min-sum".parse().unwrap()),
            "parity-check matrix",
        ),
        (
            receiver(SHORT_CODE, "bpsk", "awgn").decoder("viterbi".parse().unwrap()),
            "for trellis codes",
        ),
        (
            receiver(K7_LABELS, "bpsk", "phase").detector("bessel:c=9".parse().unwrap()),
            "16384 branches",
        ),
        (receiver(TURBO, "qpsk", "phase"), "outputs of one step"),
        (
            receiver(TURBO, "bpsk", "epr4").detector("euclidean".parse().unwrap()),
            "only some of the symbols",
        ),
        (receiver(SERIAL, "qpsk", "rayleigh"), "doppler"),
        (receiver("conv:polys=7/5", "bpsk", "awgn"), "is endless"),
    ] {
        let message = refusal(builder.build());
        assert!(message.contains(cause), "{message}");
    }
    assert!(
        refusal(receiver(K7_LABELS, "bpsk", "phase").build().unwrap().decode(&vec![1f32; 612]))
            .contains("not LLRs")
    );
    assert!(refusal(code(K7_LABELS).to_alist()).contains("no parity-check matrix"));
}
