//! The intra-frame receivers that need no circulants, against the inter-frame ones.

use crate::common::*;
use lanefec::{
    Code, Complex32, Emit, Input, Isa, Lanes, Link, Output, Receiver, ReceiverBuilder, Report,
    Schedule,
};

const EVERY_OUTPUT: [Emit; 5] =
    [Emit::Info, Emit::Codeword, Emit::Llr, Emit::Extrinsic, Emit::InfoLlr];

fn layouts(builder: &ReceiverBuilder) -> [ReceiverBuilder; 2] {
    [Lanes::IntraFrame, Lanes::InterFrame].map(|lanes| builder.clone().lanes(lanes))
}

fn joint(link: &Link, channel: &str) -> ReceiverBuilder {
    Receiver::builder(link).channel(channel.parse().unwrap())
}

/// The bits or the LLRs, and the reports. Decoding must allocate nothing.
fn decode(
    receiver: &mut Receiver,
    input: Input,
    wanted: Emit,
    frames: usize,
) -> (Vec<u8>, Vec<f32>, Vec<Report>) {
    let len = frames * wanted.frame_len(receiver.link());
    let (mut bits, mut llrs) = (vec![0; len], vec![0.; len]);
    let mut reports = vec![Report::default(); frames];
    let output = match wanted {
        Emit::Info => Output::Info(&mut bits),
        Emit::Codeword => Output::Codeword(&mut bits),
        Emit::Extrinsic => Output::Extrinsic(&mut llrs),
        Emit::InfoLlr => Output::InfoLlrs(&mut llrs),
        _ => Output::Llrs(&mut llrs),
    };
    let run = || receiver.decode_into(input, output, &mut reports).unwrap();
    assert_eq!(allocation_counter::measure(run).count_total, 0);
    (bits, llrs, reports)
}

/// Both layouts give the same from samples and from LLRs, at an Eb/N0 where only some frames decode.
fn assert_identical(builder: ReceiverBuilder, link: &Link, ebn0_db: f64) {
    const FRAMES: usize = 12;
    let (_, samples) = received(link, "awgn", ebn0_db, FRAMES);
    let llrs: Vec<f32> = samples.iter().map(|sample| 3. * sample.re).collect();
    let mut receivers = layouts(&builder.iterations(6)).map(|builder| builder.build().unwrap());
    assert_eq!(receivers[0].frames_per_call(), 1);
    let from_llrs = EVERY_OUTPUT.map(|wanted| (Input::from(&llrs), wanted));
    for (input, wanted) in [(Input::from(&samples), Emit::Llr)].into_iter().chain(from_llrs) {
        let [got, want] =
            receivers.each_mut().map(|receiver| decode(receiver, input, wanted, FRAMES));
        assert!(got == want, "{wanted} of {}", link.code());
        assert!(got.2.iter().any(|report| report.ok), "none of {} is ok", link.code());
    }
}

#[test]
fn along_the_field_the_results_are_those_of_a_batch() {
    for (code, decoder, schedule, ebn0_db) in [
        ("beidou:msg=bcnav1-sf3", "ems", Schedule::Layered, 1.5),
        ("regular:n=120,dv=3,dc=6,q=4", "t-ems", Schedule::Flooding, 3.),
        ("field-qc:q=16,rows=4", "w-ems", Schedule::Layered, 3.),
        ("peg:n=24,dv=2,dc=4,q=256", "m-ems", Schedule::Layered, 2.),
        ("peg:n=60,dv=2,dc=4,q=8,punctured=170-179,randomiser=short", "ems", Schedule::Layered, 3.),
    ] {
        let link = link(code);
        let builder = Receiver::builder(&link).decoder(decoder.parse().unwrap());
        assert_identical(builder.schedule(schedule), &link, ebn0_db);
    }
}

#[test]
fn along_the_checks_the_results_are_those_of_a_batch() {
    for (code, decoder, ebn0_db) in [
        (MAIN_CODE, "min-sum", 2.),
        (SHORT_CODE, "box-plus", 2.),
        ("regular:n=2000,dv=4,dc=40", "min-sum", 4.2),
        (
            "regular:n=600,dv=3,dc=6,punctured=590-599,shortened=0-9,interleave=2/1/0/3",
            "min-sum",
            2.5,
        ),
    ] {
        let link = link(code);
        let builder = Receiver::builder(&link).decoder(decoder.parse().unwrap());
        assert_identical(builder, &link, ebn0_db);
    }
}

/// The frames that either layout loses. Both see the same ones, so the counts are closer than chance has them.
fn assert_as_sensitive(builder: &ReceiverBuilder, ebn0_db: f64, frames: u64) {
    let [within, across] = layouts(builder);
    let (got, want) = (fer(&within, ebn0_db + 0.05, frames), fer(&across, ebn0_db, frames));
    assert!(got <= want && (0.02..0.7).contains(&want), "{got} against {want}: {builder:?}");
}

#[test]
fn an_accumulator_in_another_order_loses_no_more_frames() {
    let standard: Code = "dvbs2:n=16200,rate=1/2".parse().unwrap();
    let checks: Vec<Vec<usize>> = standard.checks().collect();
    let link = Link::new(Code::from_checks(standard.n(), &checks).unwrap());
    assert_as_sensitive(&Receiver::builder(&link), 0.75, 100);
}

#[test]
fn joint_receivers_lose_no_more_frames() {
    for (code, detector, ebn0_db, frames) in [
        (MAIN_CODE, "tikhonov", 1.8, 300),
        ("wifi:n=648,rate=1/2", "tikhonov", 1.5, 1000),
        ("wifi:n=1944,rate=1/2", "block-grid:levels=32", 1.4, 300),
        ("peg:n=96,dv=2,dc=4,q=16", "tikhonov", 1.5, 600),
        ("peg:n=96,dv=2,dc=4,q=16", "block-grid:levels=32", 1.5, 600),
    ] {
        let builder = joint(&piloted(code, "bpsk"), "wiener:deg=6");
        assert_as_sensitive(&builder.detector(detector.parse().unwrap()), ebn0_db, frames);
    }
}

#[test]
fn a_joint_receiver_gives_the_same_on_every_instruction_set() {
    let link = piloted(SHORT_CODE, "qpsk");
    let (_, samples) = received(&link, "wiener:deg=4", 2.5, 8);
    let decode_on = |isa: Isa| {
        let builder = joint(&link, "wiener").lanes(Lanes::IntraFrame).isa(isa);
        decode(&mut builder.build().unwrap(), Input::from(&samples), Emit::Llr, 8)
    };
    let results: Vec<_> = Isa::available().into_iter().map(decode_on).collect();
    assert!(results.iter().all(|result| *result == results[0]));
}

/// Noise meets the few checks of this code, and must then be refuted by the detector's own LLRs.
#[test]
fn a_short_code_does_not_take_noise_for_frames() {
    const FRAMES: usize = 1500;
    let link = piloted("peg:n=256,dv=2,dc=8", "bpsk");
    let parts = gaussian(2 * FRAMES * link.symbols_per_frame(), 3);
    let noise: Vec<_> = parts.chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect();
    let builder = joint(&link, "wiener:deg=6").esn0_db(3.).lanes(Lanes::IntraFrame);
    let decoded = builder.build().unwrap().decode(&noise).unwrap();
    let settled = decoded.reports().iter().filter(|report| report.iterations < 50).count();
    assert!(settled > FRAMES / 10, "only {settled} frames met the checks");
    assert!(decoded.reports().iter().all(|report| !report.ok));
}

/// Batches keep their speed. A few frames go through the intra-frame decoder, and nothing may show it.
#[test]
fn by_default_the_size_of_a_call_changes_nothing() {
    for (code, ebn0_db) in [("beidou:msg=bcnav1-sf3", 1.), (MAIN_CODE, 1.4)] {
        let link = link(code);
        let (_, samples) = received(&link, "awgn", ebn0_db, 20);
        let mut receiver = Receiver::builder(&link).iterations(12).build().unwrap();
        assert_eq!(receiver.lanes(), Some(Lanes::InterFrame));
        let (_, llrs, reports) = decode(&mut receiver, Input::from(&samples), Emit::Llr, 20);
        let wanted = llrs.chunks(link.code().code_bits()).zip(reports);
        for (frame, (llrs, report)) in samples.chunks(link.symbols_per_frame()).zip(wanted) {
            let alone = decode(&mut receiver, frame.into(), Emit::Llr, 1);
            assert!(alone.1 == llrs && alone.2 == [report], "{code}");
        }
    }
}

#[test]
fn a_refusal_names_its_cause() {
    let cause = |builder: ReceiverBuilder| refusal(builder.lanes(Lanes::IntraFrame).build());
    let (binary, field) = (piloted(SHORT_CODE, "bpsk"), link("field-qc:q=8,rows=3"));
    assert!(cause(Receiver::builder(&binary).schedule(Schedule::Flooding)).contains("flooding"));
    assert!(cause(joint(&binary, "rayleigh")).contains("pairwise"));
    assert!(cause(joint(&field, "awgn").decoder("gmlgd".parse().unwrap())).contains("gmlgd"));
}
