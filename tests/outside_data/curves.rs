//! Published error rates.

use crate::{data, table};
use lanefec::{Code, Link, Receiver, ReceiverBuilder, Schedule, Simulation};

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn the_reference_reproduces_published_curves() {
    let wimax = ("wimax_576_288", [1., 1.5, 2., 2.25]);
    for (curve, (matrix, points), decoder, schedule) in [
        ("N576_K288_flooding_SPA_i100_WiMAX", wimax, "sum-product", Schedule::Flooding),
        ("N576_K288_hlayered_SPA_i100_WiMAX", wimax, "sum-product", Schedule::Layered),
        ("N576_K288_hlayered_NMS_i100_WiMAX", wimax, "min-sum:scale=0.825", Schedule::Layered),
        (
            "N2048_K1723_flooding_SPA_i100_eth_10Gbps",
            ("ethernet_2048_384", [3., 3.2, 3.4, 3.6]),
            "sum-product",
            Schedule::Flooding,
        ),
    ] {
        let link = Link::new(Code::load(data(&format!("matrices/{matrix}.alist"))).unwrap());
        let receiver =
            Receiver::builder(&link).decoder(decoder.parse().unwrap()).schedule(schedule);
        let simulation =
            Simulation::new(receiver.iterations(100).reference(true).threads(0)).errors(100);
        let rows = table(&format!("curves/LDPC_{curve}.txt"));
        for ebn0_db in points {
            let row = rows
                .iter()
                .find(|row| row.get(2).is_some_and(|cell| cell.parse() == Ok(ebn0_db)))
                .unwrap();
            let [frames, errors] = [4, 8].map(|column| row[column].parse::<f64>().unwrap());
            let (theirs, ours) = (errors / frames, simulation.run(ebn0_db).unwrap().fer());
            let deviations =
                (ours / theirs).ln() / ((1. - theirs) / errors + (1. - ours) / 100.).sqrt();
            println!(
                "{curve} at {ebn0_db} dB: {ours:.3e} against {theirs:.3e}, {deviations:+.1} deviations"
            );
            assert!(deviations.abs() < 3.);
        }
    }
}

/// At 0.1 dB more, a receiver must lose no more frames than a published curve does at each point.
fn assert_meets_curve(curve: &str, receiver: ReceiverBuilder, points: &[f64]) {
    let rows = table(&format!("curves/{curve}.txt"));
    for &ebn0_db in points {
        let row = rows
            .iter()
            .find(|row| row.get(2).is_some_and(|cell| cell.parse() == Ok(ebn0_db)))
            .unwrap();
        let theirs: f64 = row[12].parse().unwrap();
        let frames = (1000. / theirs).min(100. / theirs + 40_000.) as u64;
        let ours = Simulation::new(receiver.clone().threads(0))
            .frames(frames)
            .run(ebn0_db + 0.1)
            .unwrap()
            .fer();
        println!("{curve}: {ours:.2e} at 0.1 dB above {ebn0_db}, against {theirs:.2e}");
        assert!(ours <= theirs);
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn trellis_decoders_meet_published_curves() {
    let receiver = |spec: &str| Receiver::builder(&Link::new(spec.parse().unwrap()));
    for decoder in ["viterbi", "max-log-map"] {
        let single =
            receiver("conv:feedback=23,forward=33,k=1024").decoder(decoder.parse().unwrap());
        assert_meets_curve("RSC_N2056_K1024_BCJR_p32", single, &[2.5, 3.5, 4., 4.5]);
    }
    let turbo = receiver("pccc:k=6144,feedback=13,forward=15,qpp=263/480").iterations(6);
    assert_meets_curve("Turbo_N18432_K6144_BCJR_i6_p32_LTE", turbo, &[0.4, 0.5, 0.6, 0.7, 0.8]);
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn standard_codes_meet_published_curves() {
    let receiver = |spec: &str| Receiver::builder(&Link::new(spec.parse().unwrap()));
    assert_meets_curve(
        "LDPC_N128_K64_hlayered_SPA_i50_CCSDS",
        receiver("ccsds-tc:n=128"),
        &[2., 3., 4., 4.5],
    );
    assert_meets_curve(
        "LDPC_N648_K540_hlayered_SPA_i20_Wi-Fi",
        receiver("wifi:n=648,rate=5/6").iterations(20),
        &[3., 3.5, 4., 4.5],
    );
    assert_meets_curve(
        "LDPC_N16200_K14400_hlayered_SPA_i50_DVB-S2",
        receiver("dvbs2:n=16200,rate=8/9"),
        &[3.5, 3.6, 3.7, 3.8],
    );
}
