//! Trellis codes with the lanes within one frame.

use crate::common::{bpsk_llrs, fer, link, random_bits, received, refusal, verdicts};
use lanefec::{
    ChannelSimulator, Code, Emit, Lanes, Link, Output, Receiver, ReceiverBuilder, Report,
};
use std::time::Duration;

const LTE_512: &str = "pccc:k=512,feedback=13,forward=15,qpp=31/64";
const LTE_6144: &str = "pccc:k=6144,feedback=13,forward=15,qpp=263/480";
const K7: &str = "conv:polys=171/133,k=300";

fn both(builder: &ReceiverBuilder) -> [ReceiverBuilder; 2] {
    [Lanes::InterFrame, Lanes::IntraFrame].map(|lanes| builder.clone().lanes(lanes))
}

#[test]
fn windows_lose_less_than_a_twentieth_of_a_db() {
    let high_rate = "pccc:k=1000,feedback=13,forward=15,puncture=11111111/10000000/00001000";
    for (code, ebn0_db, frames) in [
        (LTE_6144, 0.45, 192),
        (LTE_512, 0.6, 1024),
        ("pccc:k=40,feedback=13,forward=15,qpp=3/10", 1., 4096),
        (high_rate, 2.8, 512),
        ("ccsds-turbo:k=1784,rate=1/2", 1., 256),
        ("ccsds-turbo:k=1784,rate=1/4", 0.2, 128),
        ("ccsds-turbo:k=1784,rate=1/6", -0.1, 128),
    ] {
        let [across, within] = both(&Receiver::builder(&link(code)).threads(0));
        let (ours, theirs) = (fer(&within, ebn0_db + 0.05, frames), fer(&across, ebn0_db, frames));
        assert!(ours <= theirs && (0.05..0.7).contains(&theirs), "{code}: {ours} against {theirs}");
    }
}

/// The caller's own rate matching leaves zeros, and the recursions then need a longer warm-up than the code's rate says.
#[test]
fn erasures_that_the_code_does_not_know_of_cost_no_more() {
    let link = link(LTE_512);
    let info = random_bits(600 * 512, 3);
    let mut llrs = bpsk_llrs(&link.code().encode(&info).unwrap(), |_| 3.2);
    for frame in llrs.chunks_mut(link.code().code_bits()) {
        for (step, outputs) in frame[..3 * 512].chunks_mut(3).enumerate() {
            outputs[1] *= f32::from(step % 16 == 0);
            outputs[2] *= f32::from(step % 16 == 8);
        }
    }
    let [across, within] = both(&Receiver::builder(&link))
        .map(|builder| verdicts(&builder.build().unwrap().decode(&llrs).unwrap(), &info)[0]);
    assert!((150..500).contains(&across) && within + 12 >= across, "{within} against {across}");
}

/// Windows let a path jump at their boundaries, so two constituents could agree on a few wrong bits inside a burst.
#[test]
fn a_burst_of_wrong_symbols_costs_little_more_than_in_a_batch() {
    let lte = "pccc:k=1024,feedback=13,forward=15,qpp=31/64";
    for (code, frames, burst) in [(lte, 1500, 100), ("ccsds-turbo:k=1784,rate=1/6", 150, 350)] {
        let link = link(code);
        let (info, mut samples) = received(&link, "awgn", 7., frames);
        let (n, flips) = (link.symbols_per_frame(), random_bits(frames * burst, 9));
        for (number, (frame, flips)) in samples.chunks_mut(n).zip(flips.chunks(burst)).enumerate() {
            for (sample, &flip) in frame[number * 997 % (n - burst)..].iter_mut().zip(flips) {
                *sample *= 1. - 2. * f32::from(flip);
            }
        }
        let [across, within] = both(&Receiver::builder(&link).threads(0))
            .map(|builder| verdicts(&builder.build().unwrap().decode(&samples).unwrap(), &info));
        let holds = within[0] + frames / 25 >= across[0] && within[1] <= across[1] + 3;
        assert!(holds && across[0] < frames, "{code}: {within:?} against {across:?}");
    }
}

#[test]
fn strong_and_constant_frames_are_not_lost() {
    for code in [LTE_512, "pccc:k=333,feedback=7,forward=5", "ccsds-turbo:k=1784,rate=1/6", K7] {
        let link = link(code);
        let k = link.info_bits();
        let info = [vec![0; k], vec![1; k], random_bits(6 * k, 5)].concat();
        let mut receiver = Receiver::builder(&link).lanes(Lanes::IntraFrame).build().unwrap();
        for ebn0_db in [6., 12., 25.] {
            let mut samples = link.transmit(&info).unwrap();
            let awgn = "awgn".parse().unwrap();
            ChannelSimulator::new(&awgn, link.esn0_db(ebn0_db), 2).unwrap().apply(&mut samples);
            let decoded = receiver.decode(&samples).unwrap();
            assert_eq!(verdicts(&decoded, &info), [8, 0], "{code} at {ebn0_db} dB");
        }
    }
}

#[test]
fn noise_and_silence_are_not_ok() {
    for code in [LTE_512, "ccsds-turbo:k=1784,rate=1/3", K7] {
        let link = link(code);
        let mut receiver = Receiver::builder(&link).lanes(Lanes::IntraFrame).build().unwrap();
        let mut llrs = crate::common::gaussian(40 * link.code().code_bits(), 4);
        llrs[..link.code().code_bits()].fill(0.);
        assert!(
            receiver.decode(&llrs).unwrap().reports().iter().all(|report| !report.ok),
            "{code}"
        );
    }
}

#[test]
fn a_turbo_code_is_decoded_jointly_within_a_frame() {
    let link = link("ccsds-turbo:k=1784,rate=1/2").with_sync("034776C7272895B0".parse().unwrap());
    let builder = Receiver::builder(&link.unwrap()).channel("wiener:deg=1".parse().unwrap());
    let [across, within] = both(&builder.threads(0));
    let (ours, theirs) = (fer(&within, 1.25, 192), fer(&across, 1.2, 192));
    assert!(ours <= theirs && (0.05..0.7).contains(&theirs), "{ours} against {theirs}");
}

fn outputs(receiver: &mut Receiver, llrs: &[f32], frames_a_call: usize) -> (Vec<f32>, Vec<Report>) {
    let n = receiver.link().code().code_bits();
    let mut all = (Vec::new(), Vec::new());
    for call in llrs.chunks(frames_a_call * n) {
        let mut reports = vec![Report::default(); call.len() / n];
        let (mut word, mut soft) = (vec![0; call.len()], vec![0.; call.len()]);
        receiver.decode_into(call, Output::Codeword(&mut word), &mut reports).unwrap();
        receiver.decode_into(call, Output::Llrs(&mut soft), &mut reports).unwrap();
        all.0.extend(word.iter().zip(soft).flat_map(|(&bit, llr)| [bit.into(), llr]));
        all.1.extend(reports);
    }
    all
}

/// By default a few frames go through the intra-frame decoder, and nothing may show it.
#[test]
fn viterbi_gives_the_same_for_any_size_of_call() {
    let code = |spec: &str| spec.parse::<Code>().unwrap();
    let order: Vec<usize> = (0..612).map(|bit| bit * 5 % 612).collect();
    for link in [
        link(K7),
        link("conv:feedback=23,forward=33/25,puncture=10/11/01,k=200"),
        Link::new(code(K7).scrambled().unwrap()).with_crc("crc16".parse().unwrap()).unwrap(),
        Link::new(code(K7).interleaved(&order).unwrap().punctured(&[3, 77, 500]).unwrap()),
        Link::new(code("conv:feedback=23,forward=33,k=200").shortened(&[0, 9]).unwrap()),
    ] {
        let samples = received(&link, "awgn", 1.5, 70).1;
        let llrs: Vec<f32> = samples.iter().map(|sample| sample.re).collect();
        let mut receiver = Receiver::builder(&link).build().unwrap();
        let batch = outputs(&mut receiver, &llrs, 70);
        assert!(batch.1.iter().any(|report| report.ok), "{link:?}");
        assert!(outputs(&mut receiver, &llrs, 1) == batch, "{link:?}");
        let bits: Vec<u8> = (samples.chunks(link.symbols_per_frame()))
            .flat_map(|frame| receiver.decode(frame).unwrap().bits().to_vec())
            .collect();
        assert!(bits == receiver.decode(&samples).unwrap().bits(), "{link:?}");
    }
}

#[test]
fn one_frame_allocates_nothing() {
    for code in [LTE_512, "ccsds-turbo:k=1784,rate=1/2", K7] {
        let link = link(code);
        let (info, samples) = received(&link, "awgn", 5., 1);
        let mut receiver = Receiver::builder(&link).lanes(Lanes::IntraFrame).build().unwrap();
        let (mut bits, mut reports) = (vec![0; info.len()], [Report::default()]);
        let decode =
            || receiver.decode_into(&samples, Output::Info(&mut bits), &mut reports).unwrap();
        assert_eq!((allocation_counter::measure(decode).count_total, bits), (0, info), "{code}");
    }
}

#[test]
fn a_thin_stream_does_not_wait_for_more_frames() {
    for code in [K7, LTE_512] {
        let link = link(code).with_sync("034776C7272895B0".parse().unwrap()).unwrap();
        let (info, samples) = received(&link, "awgn", 7., 3);
        let stream = Receiver::builder(&link).build_stream(Emit::Info).unwrap();
        let mut stream = stream.latency(Duration::from_secs(3600));
        assert_eq!(stream.push(&samples), samples.len());
        assert_eq!(stream.pull().expect(code).bits, &info[..link.info_bits()]);
    }
}

#[test]
fn the_layout_is_intra_frame_where_that_is_as_fast_as_a_batch() {
    let lanes = |code| Receiver::builder(&link(code)).build().unwrap().lanes().unwrap();
    assert_eq!([LTE_6144, "ccsds-turbo:k=1784,rate=1/6"].map(lanes), [Lanes::IntraFrame; 2]);
    assert_eq!([LTE_512, K7, "ferrari:code=sccc"].map(lanes), [Lanes::InterFrame; 3]);
}

#[test]
fn a_receiver_without_an_intra_frame_form_says_why() {
    let within = |code| Receiver::builder(&link(code)).lanes(Lanes::IntraFrame);
    for (builder, cause) in [
        (within("ferrari:code=sccc"), "parallel"),
        (within(LTE_512).decoder("log-map".parse().unwrap()), "max-log-map for a turbo code"),
        (within(K7).channel("phase".parse().unwrap()), "bessel"),
    ] {
        let message = refusal(builder.build());
        assert!(message.contains("intra-frame") && message.contains(cause), "{message}");
    }
}
