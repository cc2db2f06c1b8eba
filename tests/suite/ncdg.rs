//! Non-coherent decoding on graphs.

use crate::common::{assert_within_a_tenth_db, fer, received, refusal};
use lanefec::{Code, Complex32, Link, Output, Receiver, ReceiverBuilder, Report, Simulation};

fn ncdg(link: &Link, detector: &str) -> ReceiverBuilder {
    Receiver::builder(link)
        .channel("phase".parse().unwrap())
        .detector(detector.parse().unwrap())
        .threads(0)
}

fn link(code: &str, pilots: Option<&str>) -> Link {
    let link = Link::new(code.parse().unwrap());
    pilots.map_or(link.clone(), |pilots| link.with_pilots(pilots.parse().unwrap()).unwrap())
}

/// `ln I0(z)` from its defining integral.
fn ln_i0(z: f64) -> f64 {
    ((0..256).map(|i| (z * (f64::from(i) / 256. * std::f64::consts::TAU).cos()).exp()).sum::<f64>()
        / 256.)
        .ln()
}

/// Each bit's LLR over every codeword, as (8) if `sum` and otherwise as (9), at an Es/N0 of 0 dB.
fn enumerate(link: &Link, samples: &[Complex32], sum: bool) -> Vec<f64> {
    let mut totals = vec![[0f64; 2]; link.code().n()];
    for word in 0..1 << link.code().k() {
        let info: Vec<u8> = (0..link.code().k()).map(|bit| (word >> bit & 1) as u8).collect();
        let correlation: Complex32 =
            link.transmit(&info).unwrap().iter().zip(samples).map(|(c, r)| c * r).sum();
        let z = 2. * f64::from(correlation.norm());
        let weight = if sum { ln_i0(z) } else { z }.exp();
        for (total, bit) in totals.iter_mut().zip(link.code().encode(&info).unwrap()) {
            let total = &mut total[usize::from(bit)];
            *total = if sum { *total + weight } else { total.max(weight) };
        }
    }
    totals.iter().map(|[zero, one]| (zero / one).ln()).collect()
}

#[test]
fn unclipped_it_equals_enumeration_on_a_tree() {
    let tree = Link::new(
        Code::from_checks(11, &[vec![0, 1, 2], vec![2, 3, 4, 5, 6], vec![4, 7, 8], vec![6, 9, 10]])
            .unwrap(),
    );
    for pilots in [None, Some("replace:at=1/8"), Some("2:11")] {
        let link = pilots.map_or(tree.clone(), |pilots| {
            tree.clone().with_pilots(pilots.parse().unwrap()).unwrap()
        });
        let (_, samples) = received(&link, "phase", 2., 8);
        for (detector, sum) in [("ncdg:j=all", false), ("ncdg:j=all,output=sum", true)] {
            let mut receiver = ncdg(&link, detector)
                .gain(1.)
                .esn0_db(0.)
                .iterations(5)
                .early_stop(false)
                .build()
                .unwrap();
            let mut llrs = vec![0.; 8 * 11];
            receiver
                .decode_into(&samples, Output::Llrs(&mut llrs), &mut [Report::default(); 8])
                .unwrap();
            let exact = samples
                .chunks(link.symbols_per_frame())
                .flat_map(|frame| enumerate(&link, frame, sum));
            assert!(
                llrs.iter().zip(exact).all(|(&got, want)| (f64::from(got) - want).abs() < 1e-4),
                "{pilots:?} {detector}"
            );
        }
    }
}

#[test]
fn without_pilots_it_is_within_a_fifth_db_of_a_known_phase() {
    let link = link("peg:n=96,dv=2,dc=3", None);
    let ber = |receiver: ReceiverBuilder, ebn0_db| {
        Simulation::new(receiver).frames(30_000).run(ebn0_db).unwrap().ber()
    };
    let blind = Receiver::builder(&link).channel("phase".parse().unwrap()).threads(0);
    let known =
        ber(Receiver::builder(&link).decoder("sum-product".parse().unwrap()).threads(0), 3.6);
    let ncdg = blind.clone().detector("ncdg".parse().unwrap());
    assert!(ber(ncdg, 3.8) <= known && ber(blind, 3.8) <= known && known > 5e-4);
}

#[test]
#[ignore = "the reference is slow"]
fn sixteen_bits_are_within_a_tenth_db_of_the_reference() {
    for (pilots, detector) in [(None, "ncdg:j=2"), (Some("replace:count=4"), "ncdg:j=3,output=sum")]
    {
        assert_within_a_tenth_db(
            &ncdg(&link("gallager:n=100,dv=3,dc=5", pilots), detector).iterations(15),
            2.5,
            6000,
        );
    }
}

#[test]
fn it_beats_a_phase_from_the_same_pilots_and_has_no_floor() {
    let link = link("gallager:n=100,dv=3,dc=5", Some("replace:count=4"));
    assert_eq!(link.symbols_per_frame(), 100);
    assert!(fer(&ncdg(&link, "ncdg"), 4., 2000) < fer(&ncdg(&link, "least-squares"), 5., 2000));
    assert_eq!([10., 40.].map(|ebn0_db| fer(&ncdg(&link, "ncdg"), ebn0_db, 1000)), [0.; 2]);
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let (even, odd) =
        (link("regular:n=96,dv=3,dc=6", None), link("gallager:n=100,dv=3,dc=5", None));
    assert!(refusal(ncdg(&even, "ncdg").build()).contains("all-ones word"));
    assert!(ncdg(&link("regular:n=96,dv=3,dc=6", Some("replace:count=4")), "ncdg").build().is_ok());
    assert!(refusal(ncdg(&odd, "ncdg:j=1").build()).contains("j of 2 or more"));
    assert!(refusal(ncdg(&odd, "ncdg:j=all").build()).contains("explode"));
    assert!(
        refusal(ncdg(&odd.clone().with_modulation("qpsk".parse().unwrap()), "ncdg").build())
            .contains("BPSK")
    );
    assert!(
        refusal(ncdg(&odd, "ncdg").build().unwrap().decode(&vec![1f32; 100])).contains("not LLRs")
    );
}
