//! Plans as values, with no receiver built.

use super::*;
use crate::{Modulation, Receiver};

const REGULAR: &str = "regular:n=1000,dv=3,dc=6";
const DVBS2: &str = "dvbs2:n=16200,rate=1/2";
const WIFI: &str = "wifi:n=648,rate=1/2";
const CONV: &str = "conv:polys=7/5,k=100";
const TURBO: &str = "pccc:k=100,feedback=13,forward=15";
const GF16: &str = "regular:n=96,dv=2,dc=4,q=16";

fn settings(code: &str, pilots: &str, channel: &str) -> ReceiverBuilder {
    let mut link = Link::new(code.parse().unwrap());
    if !pilots.is_empty() {
        link = link.with_pilots(pilots.parse().unwrap()).unwrap();
    }
    Receiver::builder(&link).channel(channel.parse().unwrap())
}

/// The detector, the decoder's name, the iterations and the lanes.
fn summary(settings: &ReceiverBuilder) -> String {
    let plan = Plan::new(settings).unwrap();
    let decoder = plan.decoder().to_string();
    let decoder = decoder.split(':').next().unwrap();
    let lanes = plan.lanes().map_or("f64".into(), |lanes| lanes.to_string());
    format!("{} {decoder} {} {lanes}", plan.detector(), plan.iterations())
}

#[test]
fn the_defaults_follow_from_the_link_and_the_channel() {
    let cases = [
        (REGULAR, "", "awgn", "coherent min-sum 50 inter-frame"),
        (REGULAR, "1:19", "wiener", "tikhonov min-sum 50 inter-frame"),
        (REGULAR, "1:19", "wiener:deg=16", "grid:levels=16 min-sum 50 inter-frame"),
        (REGULAR, "replace:count=3", "phase", "grid:levels=16 min-sum 50 inter-frame"),
        (REGULAR, "1:19", "rayleigh", "pairwise:c=40 min-sum 50 inter-frame"),
        (
            "gallager:n=100,dv=3,dc=5",
            "",
            "phase",
            "block-grid:block=32,levels=16 min-sum 54 inter-frame",
        ),
        (DVBS2, "", "awgn", "coherent box-plus 50 intra-frame"),
        (DVBS2, "1:19", "wiener", "block-grid:levels=32 box-plus 50 intra-frame"),
        (DVBS2, "", "wiener:deg=3", "block-grid:block=16,levels=32 box-plus 54 intra-frame"),
        (REGULAR, "4:100", "wiener", "tikhonov min-sum 50 inter-frame"),
        (REGULAR, "4:101", "wiener", "block-grid:levels=16 min-sum 50 inter-frame"),
        (TURBO, "16:400", "phase", "block-grid:block=32,levels=16 max-log-map 16 inter-frame"),
        (DVBS2, "1:19", "rayleigh", "pairwise:c=40 box-plus 50 inter-frame"),
        (WIFI, "", "awgn", "coherent min-star 50 intra-frame"),
        (WIFI, "1:19", "wiener", "tikhonov box-plus 50 inter-frame"),
        (CONV, "", "awgn", "coherent viterbi 1 inter-frame"),
        (CONV, "1:19", "wiener", "tikhonov max-log-map 6 inter-frame"),
        (CONV, "", "phase", "bessel:c=6,form=trellis viterbi 1 inter-frame"),
        (CONV, "", "isi:taps=1/-1", "euclidean:form=trellis viterbi 1 inter-frame"),
        (TURBO, "", "awgn", "coherent max-log-map 8 inter-frame"),
        (TURBO, "", "wiener:deg=3", "wiener-window:c=5,form=trellis log-map 8 inter-frame"),
        (GF16, "", "awgn", "coherent ems 50 inter-frame"),
    ];
    for (code, pilots, channel, wanted) in cases {
        assert_eq!(summary(&settings(code, pilots, channel)), wanted, "{code} {pilots} {channel}");
    }
}

#[test]
fn what_is_given_steers_the_rest() {
    let with = |settings: ReceiverBuilder, detector: &str| {
        summary(&settings.detector(detector.parse().unwrap()))
    };
    let dvbs2 = || settings(DVBS2, "1:19", "wiener");
    assert_eq!(with(dvbs2(), "tikhonov"), "tikhonov box-plus 50 intra-frame");
    assert_eq!(with(dvbs2(), "pll"), "pll box-plus 50 intra-frame");
    assert_eq!(with(dvbs2(), "grid"), "grid:levels=16 box-plus 50 inter-frame");
    assert_eq!(with(dvbs2(), "kalman"), "kalman box-plus 50 f64");
    assert_eq!(summary(&dvbs2().reference(true)), "block-grid:levels=32 box-plus 50 f64");
    assert_eq!(
        summary(&dvbs2().schedule(Schedule::Flooding)),
        "block-grid:levels=32 box-plus 100 inter-frame"
    );
    assert_eq!(
        with(settings(GF16, "", "isi:taps=1/-1"), "bcjr"),
        "bcjr:schedule=iterative qspa 50 f64"
    );
    assert_eq!(with(settings(CONV, "", "awgn"), "bcjr"), "coherent bcjr 1 f64");
}

#[test]
fn a_planned_detector_plans_to_itself() {
    let mut qam = settings(REGULAR, "1:19", "rayleigh");
    qam.link = qam.link.with_modulation(Modulation::Qam16);
    for settings in [qam, settings(GF16, "", "isi:taps=1/-1"), settings(TURBO, "", "phase")] {
        let planned = Plan::new(&settings).unwrap().detector().to_string();
        let again = Plan::new(&settings.detector(planned.parse().unwrap())).unwrap();
        assert_eq!(again.detector().to_string(), planned);
    }
}

#[test]
fn receivers_that_search_for_the_carrier_have_their_own_revision() {
    let revision =
        |pilots, channel| Plan::new(&settings(REGULAR, pilots, channel)).unwrap().revision();
    assert_eq!([revision("1:19", "wiener"), revision("4:100", "wiener")], [3, 4]);
}

#[test]
fn a_staircase_is_found_in_any_matrix() {
    let dvbs2: crate::Code = DVBS2.parse().unwrap();
    let plain = crate::Code::from_checks(dvbs2.n(), &dvbs2.checks().collect::<Vec<_>>()).unwrap();
    let others = [REGULAR, WIFI, GF16, TURBO].map(|code| code.parse::<crate::Code>().unwrap());
    assert!(plain.has_staircase() && !others.iter().any(crate::Code::has_staircase));
}

#[test]
fn a_further_thread_takes_no_copy_of_the_tables() {
    let plan = Plan::new(&settings(DVBS2, "", "awgn")).unwrap();
    let Arrangement::IntraFrameQc(qc) = &plan.arrangement else { panic!("not intra-frame") };
    let workers = [plan.worker(), plan.worker()];
    assert_eq!(std::sync::Arc::strong_count(&qc.tables), 1 + workers.len());
    assert_eq!(std::sync::Arc::strong_count(&qc.info), 1 + workers.len());
}
