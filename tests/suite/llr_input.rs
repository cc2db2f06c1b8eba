//! LLRs from somebody else's demapper, and soft outputs for somebody else's loop.

use crate::common::{bpsk_llrs, gaussian, link, random_bits, refusal, uniform, verdicts};
use lanefec::{Complex32, Input, Link, Output, Receiver, ReceiverBuilder, Report};

/// Makes a frame's LLRs from the code bits of many, so many dB above a threshold.
type Demapper = fn(&[u8], usize, f32) -> Vec<f32>;

/// A code, how its LLRs come about, and the leading information bits that are zero.
struct Source(&'static str, Demapper, usize);

/// Each is where `sum-product` loses about one frame in ten.
const SOURCES: [Source; 10] = [
    Source("nr:bg=1,z=96", |bits, _, db| bpsk_llrs(bits, |_| db - 4.52), 0),
    Source("nr:bg=1,z=96,e=2272,qm=8", |bits, _, db| qam256(bits, db + 25.1), 0),
    Source("wifi:n=1944,rate=1/2", |bits, _, db| faded(bits, db), 0),
    Source("wifi:n=1944,rate=1/2", |bits, _, db| erased(bpsk_llrs(bits, |_| db + 0.4), 0.25), 0),
    Source(
        "wifi:n=1944,rate=3/4",
        |bits, n, db| padded(bpsk_llrs(bits, |_| db - 2.15), n),
        PADDING,
    ),
    Source("nr:bg=2,z=64,k=568,e=2400,rv=1,qm=2", |bits, _, db| bpsk_llrs(bits, |_| db - 1.4), 0),
    Source("nr:bg=1,z=48,e=1300,qm=2,rv=0/0/0/0", |bits, _, db| bpsk_llrs(bits, |_| db - 4.), 0),
    Source(
        "nr:bg=1,z=48,e=1300,qm=2,rv=0/2/3/1",
        |bits, n, db| bpsk_llrs(bits, |bit| if bit % n < 1300 { db + 1.9 } else { -30. }),
        0,
    ),
    Source(
        "nr:bg=2,z=64,k=568,e=2400,qm=2,rv=0/1",
        |bits, n, db| bpsk_llrs(bits, |bit| if bit % n < 2400 { -40. } else { db - 1. }),
        0,
    ),
    Source("dvbs2:n=16200,rate=1/4", |bits, _, db| bpsk_llrs(bits, |_| db - 7.), 0),
];
const PADDING: usize = 1100;

/// Exact LLRs of 3GPP's 256QAM, whose two axes take a symbol's bits in turn.
fn qam256(bits: &[u8], esn0_db: f32) -> Vec<f32> {
    let level = |label: usize| {
        let sign = |bit: usize| 1. - 2. * (label >> bit & 1) as f64;
        sign(0) * (8. - sign(1) * (4. - sign(2) * (2. - sign(3)))) / 170f64.sqrt()
    };
    let variance = 10f64.powf(f64::from(-esn0_db) / 10.) / 2.;
    let mut llrs = vec![0.; bits.len()];
    for (axis, noise) in gaussian(bits.len() / 4, 5).into_iter().enumerate() {
        let position = |bit: usize| axis / 2 * 8 + axis % 2 + 2 * bit;
        let sent = (0..4).map(|bit| usize::from(bits[position(bit)]) << bit).sum();
        let sample = level(sent) + variance.sqrt() * f64::from(noise);
        let odds: [f64; 16] =
            std::array::from_fn(|label| (-(sample - level(label)).powi(2) / (2. * variance)).exp());
        for bit in 0..4 {
            let of = |value: usize| {
                (0..16)
                    .filter(|label| label >> bit & 1 == value)
                    .map(|label| odds[label])
                    .sum::<f64>()
            };
            llrs[position(bit)] = (of(0) / of(1)).ln() as f32;
        }
    }
    llrs
}

fn faded(bits: &[u8], esn0_db: f32) -> Vec<f32> {
    let draws = uniform(bits.len(), 3);
    bpsk_llrs(bits, |bit| esn0_db + 10. * (-draws[bit].ln()).log10())
}

fn erased(llrs: Vec<f32>, share: f32) -> Vec<f32> {
    llrs.iter()
        .zip(uniform(llrs.len(), 4))
        .map(|(&llr, draw)| if draw < share { 0. } else { llr })
        .collect()
}

fn padded(mut llrs: Vec<f32>, frame_len: usize) -> Vec<f32> {
    llrs.chunks_mut(frame_len).for_each(|frame| frame[..PADDING].fill(1e4));
    llrs
}

impl Source {
    /// The information of so many frames, and their LLRs.
    fn draw(&self, link: &Link, frames: usize, above_db: f32) -> (Vec<u8>, Vec<f32>) {
        let mut info = random_bits(frames * link.info_bits(), 2);
        info.chunks_mut(link.info_bits()).for_each(|frame| frame[..self.2].fill(0));
        let llrs = self.1(&link.encode(&info).unwrap(), link.code().code_bits(), above_db);
        (info, llrs)
    }
}

fn right<'a>(receiver: &ReceiverBuilder, input: impl Into<Input<'a>>, info: &[u8]) -> usize {
    let [right, wrong] =
        verdicts(&receiver.clone().threads(0).build().unwrap().decode(input).unwrap(), info);
    assert!(wrong <= right / 200, "{wrong} frames are ok and wrong: {receiver:?}");
    right
}

/// The frames that floats and bytes give, each with the unit stated and with an odd one left unsaid.
fn right_in_each_form(link: &Link, llrs: &[f32], info: &[u8]) -> [usize; 4] {
    let bytes: Vec<i8> =
        llrs.iter().map(|llr| (8. * llr).round().clamp(-127., 127.) as i8).collect();
    let scaled: Vec<f32> = llrs.iter().map(|llr| llr * 3e-4).collect();
    let receiver = Receiver::builder(link);
    [
        right(&receiver.clone().llr_unit(1.), llrs, info),
        right(&receiver.clone().llr_unit(0.125), &bytes, info),
        right(&receiver, &scaled, info),
        right(&receiver, &bytes, info),
    ]
}

#[test]
fn any_distribution_decodes_above_its_threshold_with_no_floor() {
    const FRAMES: usize = 24;
    for source in &SOURCES {
        let link = link(source.0);
        for above_db in [2., 6., 20.] {
            let (info, llrs) = source.draw(&link, FRAMES, above_db);
            assert_eq!(
                right_in_each_form(&link, &llrs, &info),
                [FRAMES; 4],
                "{} at +{above_db} dB",
                source.0
            );
        }
    }
}

#[test]
#[ignore = "long"]
fn any_distribution_is_within_a_twentieth_db_of_sum_product() {
    for source in &SOURCES {
        let link = link(source.0);
        let frames = (4_000_000 / link.code().code_bits()).min(1500);
        let (info, llrs) = source.draw(&link, frames, 0.);
        let exact = Receiver::builder(&link).decoder("sum-product".parse().unwrap());
        let lost = frames - right(&exact, &llrs, &info);
        assert!((frames / 50..frames / 2).contains(&lost), "{}: {lost} of {frames}", source.0);
        // The same noise, a twentieth of a dB weaker. The frames that the two lose still differ by chance.
        let (info, llrs) = source.draw(&link, frames, 0.05);
        for ours in right_in_each_form(&link, &llrs, &info) {
            assert!(
                frames - ours <= lost + lost.isqrt(),
                "{}: {} against {lost}",
                source.0,
                frames - ours
            );
        }
    }
}

#[test]
fn llrs_do_as_well_as_the_samples_that_they_came_from() {
    let link = link("nr:bg=1,z=384");
    let info = random_bits(96 * link.info_bits(), 2);
    let llrs = bpsk_llrs(&link.encode(&info).unwrap(), |_| link.esn0_db(0.85) as f32);
    let samples: Vec<Complex32> = llrs.iter().map(|&llr| llr.into()).collect();
    let receiver = Receiver::builder(&link).iterations(9);
    let from_samples = right(&receiver, &samples, &info);
    for ours in right_in_each_form(&link, &llrs, &info) {
        assert!(from_samples > 85 && ours + 2 >= from_samples, "{ours} against {from_samples}");
    }
}

#[test]
fn erasures_among_certain_bits_are_filled_in() {
    let link = link("ar4ja:k=1024,rate=1/2");
    let info = random_bits(32 * 1024, 2);
    let certain =
        link.encode(&info).unwrap().iter().map(|&bit| 127. - 254. * f32::from(bit)).collect();
    assert_eq!(right_in_each_form(&link, &erased(certain, 0.375), &info), [32; 4]);
}

#[test]
fn known_bits_of_any_size_leave_the_others_their_range() {
    for code in
        ["sccc:k=200,outer=7/5,feedback=7,forward=5", "conv:polys=171/133,k=500", "nr:bg=2,z=32"]
    {
        let link = link(code);
        let info = random_bits(16 * link.info_bits(), 2);
        let bits = link.encode(&info).unwrap();
        for (share, size) in [(0.3, 1e4), (0.6, 1e9), (0.6, f32::INFINITY)] {
            let mut llrs = bpsk_llrs(&bits, |_| 2.);
            let known = llrs
                .iter_mut()
                .zip(&bits)
                .zip(uniform(bits.len(), 9))
                .filter(|(_, draw)| *draw < share);
            known.for_each(|((llr, &bit), _)| *llr = if bit == 0 { size } else { -size });
            assert_eq!(
                right(&Receiver::builder(&link), &llrs, &info),
                16,
                "{code}, {share} at {size}"
            );
        }
    }
}

#[test]
fn a_retransmission_decodes_alone_from_samples() {
    let link = link(SOURCES[5].0);
    let (info, llrs) = SOURCES[5].draw(&link, 32, 2.);
    let samples: Vec<Complex32> = llrs.iter().map(|&llr| llr.into()).collect();
    assert_eq!(right(&Receiver::builder(&link), &samples, &info), 32);
}

#[test]
fn copies_are_added_before_they_are_clipped() {
    // Clipped, the two copies of each bit would cancel.
    let link = link("nr:bg=2,z=16,e=400,rv=0/0");
    let info = random_bits(link.info_bits(), 2);
    let size = |bit: usize| if bit < 400 { 500. } else { -490. };
    let signs = link.encode(&info).unwrap().into_iter().map(|bit| 1. - 2. * f32::from(bit));
    let llrs: Vec<f32> = signs.enumerate().map(|(bit, sign)| sign * size(bit)).collect();
    assert_eq!(right(&Receiver::builder(&link).llr_unit(1.), &llrs, &info), 1);
}

fn soft(link: &Link) -> ReceiverBuilder {
    Receiver::builder(link).llr_unit(1.).soft_output(true)
}

fn extrinsic(receiver: &mut Receiver, llrs: &[f32]) -> Vec<f32> {
    let mut reports = vec![Report::default(); llrs.len() / receiver.link().code().code_bits()];
    let mut out = vec![0.; llrs.len()];
    receiver.decode_into(llrs, Output::Extrinsic(&mut out), &mut reports).unwrap();
    out
}

/// The bits of information that LLRs give when taken at face value, and those that they claim.
fn given_and_claimed(llrs: &[f32], bits: &[u8]) -> [f32; 2] {
    let surprise = |llr: f32| (-llr).exp().ln_1p() / std::f32::consts::LN_2;
    let given =
        llrs.iter().zip(bits).map(|(&llr, &bit)| surprise(if bit == 0 { llr } else { -llr }));
    let claimed = llrs.iter().map(|llr| {
        let wrong = 1. / (1. + llr.abs().exp());
        (1. - wrong) * surprise(llr.abs()) + wrong * surprise(-llr.abs())
    });
    [given.sum::<f32>(), claimed.sum()].map(|entropy| 1. - entropy / llrs.len() as f32)
}

#[test]
fn soft_outputs_are_calibrated_and_as_good_as_exact_ones() {
    for (code, exact, threshold_db) in [
        ("regular:n=2000,dv=3,dc=6", "sum-product", -1.6),
        ("wifi:n=1944,rate=1/2", "sum-product", -1.8),
        ("nr:bg=2,z=64,e=2000,rv=0/0,qm=2", "sum-product", -7.8),
        ("conv:polys=7/5,k=1000", "bcjr", -1.),
        ("pccc:k=640,feedback=13,forward=15", "bcjr", -4.5),
    ] {
        let link = link(code);
        let info = random_bits(8 * link.info_bits(), 2);
        let bits = link.encode(&info).unwrap();
        for below_db in [0., 1.5, 7.] {
            let llrs = bpsk_llrs(&bits, |_| threshold_db - below_db);
            let few = soft(&link).iterations(3);
            let [mut ours, mut exact] =
                [few.clone(), few.decoder(exact.parse().unwrap())].map(|it| it.build().unwrap());
            let [ours, exact] = [&mut ours, &mut exact].map(|receiver| {
                let (mut posteriors, mut reports) = (vec![0.; info.len()], [Report::default(); 8]);
                receiver
                    .decode_into(&llrs, Output::InfoLlrs(&mut posteriors), &mut reports)
                    .unwrap();
                [
                    given_and_claimed(&extrinsic(receiver, &llrs), &bits),
                    given_and_claimed(&posteriors, &info),
                ]
            });
            for ([given, claimed], [best, best_claimed]) in ours.into_iter().zip(exact) {
                // The graph's cycles make even an exact decoder a little too sure.
                let excess = (claimed - given) - (best_claimed - best).max(0.);
                let is_sound = excess.abs() < 0.03 && (given - best).abs() < 0.02;
                assert!(
                    is_sound,
                    "{code}, {below_db} dB down: {given} bit, {claimed} claimed, {best} possible"
                );
            }
        }
    }
}

#[test]
fn a_strong_input_does_not_hide_what_the_code_says() {
    let link = link("wifi:n=648,rate=1/2");
    for first in [60., f32::INFINITY, -3.] {
        let mut llrs = vec![4.; 648];
        llrs[0] = first;
        for reference in [false, true] {
            let found = extrinsic(&mut soft(&link).reference(reference).build().unwrap(), &llrs)[0];
            assert!((10.0..200.).contains(&found), "{found} beside {first}");
        }
    }
}

/// Iterative demapping of 4-PAM with natural labels, which gains only from sound feedback.
#[test]
fn a_callers_own_turbo_loop_gains_as_with_an_exact_decoder() {
    const VARIANCE: f32 = 1.1;
    let code: lanefec::Code = "conv:polys=7/5,k=2046".parse().unwrap();
    let order: Vec<usize> = (0..4096).map(|bit| (bit * 31 + bit * bit * 64) % 4096).collect();
    let link = Link::new(code.interleaved(&order).unwrap());
    let info = random_bits(4 * 2046, 2);
    let level = |label: usize| 3. - 2. * label as f32;
    let bits = link.encode(&info).unwrap();
    let symbols = bits.chunks(2).map(|pair| level(usize::from(2 * pair[0] + pair[1])));
    let samples: Vec<f32> = symbols
        .zip(gaussian(bits.len(), 6))
        .map(|(x, noise)| x + VARIANCE.sqrt() * noise)
        .collect();
    let demap = |(sample, priors): (&f32, &[f32])| {
        let odds = |label: usize, other: usize| {
            let prior =
                if label >> (1 - other) & 1 == 0 { priors[other].clamp(-30., 30.) } else { 0. };
            (prior - (sample - level(label)).powi(2) / (2. * VARIANCE)).exp()
        };
        [
            ((odds(0, 1) + odds(1, 1)) / (odds(2, 1) + odds(3, 1))).ln(),
            ((odds(0, 0) + odds(2, 0)) / (odds(1, 0) + odds(3, 0))).ln(),
        ]
    };
    let errors = |receiver: ReceiverBuilder, rounds: usize| {
        let mut receiver = receiver.build().unwrap();
        let (mut priors, mut llrs) = (vec![0.; bits.len()], Vec::new());
        for _ in 0..rounds {
            llrs = samples.iter().zip(priors.chunks(2)).flat_map(demap).collect();
            priors = extrinsic(&mut receiver, &llrs);
        }
        receiver.decode(&llrs).unwrap().bits().iter().zip(&info).filter(|(a, b)| a != b).count()
    };
    let [once, ours, exact] =
        [errors(soft(&link), 1), errors(soft(&link), 5), errors(soft(&link).reference(true), 5)];
    assert!(4 * ours < once && ours <= exact + exact / 4 + 3, "{once}, {ours}, {exact}");
}

#[test]
fn outputs_that_would_mean_nothing_are_refused() {
    let link = link("conv:polys=7/5,k=30");
    let (mut out, mut report) = ([0.; 64], [Report::default()]);
    let mut viterbi = Receiver::builder(&link).build().unwrap();
    let hard = viterbi.decode_into(&[1f32; 64][..], Output::Extrinsic(&mut out), &mut report);
    assert!(refusal(hard).contains("viterbi decoder gives no soft output"));
    let samples = &[Complex32::ONE; 64][..];
    let from_samples =
        soft(&link).build().unwrap().decode_into(samples, Output::Extrinsic(&mut out), &mut report);
    assert!(refusal(from_samples).contains("these are samples"));
    for unit in [0., -1., f64::NAN, f64::INFINITY] {
        assert!(refusal(Receiver::builder(&link).llr_unit(unit).build()).contains("LLR unit"));
    }
}
