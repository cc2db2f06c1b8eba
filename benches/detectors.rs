//! One pass of each detector's kernel on every back end, beside its `f64` reference. The throughput
//! is in symbols.
#![allow(missing_docs, reason = "criterion generates public functions")]

mod common;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use lanefec::internal::DetectorPass;
use lanefec::{Link, Receiver, Simulation};

const WALK: &str = "wiener:deg=6";
const FADING: &str = "rayleigh:doppler=0.01";

const DETECTORS: &[(&str, &str, &str, f64)] = &[
    ("tikhonov", "bpsk", WALK, 2.),
    ("tikhonov", "qpsk", WALK, 2.2),
    ("tikhonov", "16qam", "wiener:deg=2", 4.5),
    ("block-grid", "bpsk", WALK, 2.),
    ("block-grid", "qpsk", "wiener:deg=1", 2.),
    ("block-grid", "8psk", "wiener:deg=1", 3.5),
    ("block-grid", "16qam", "wiener:deg=2", 4.5),
    ("grid", "bpsk", WALK, 2.),
    ("grid", "16qam", "wiener:deg=2", 4.5),
    ("fourier", "bpsk", WALK, 2.),
    ("fourier", "16apsk", "wiener:deg=3", 4.5),
    ("pairwise:c=5", "bpsk", FADING, 5.),
    ("pairwise:c=10", "bpsk", FADING, 5.),
    ("pairwise:c=20", "bpsk", FADING, 5.),
    ("pairwise:c=40", "bpsk", FADING, 5.),
    ("pairwise:c=40", "8psk", FADING, 7.),
    ("pairwise:c=5,rule=exact", "bpsk", FADING, 5.),
    ("pairwise:c=10,rule=exact", "bpsk", FADING, 5.),
    ("pairwise:c=20,rule=exact", "bpsk", FADING, 5.),
    ("pairwise:c=40,rule=exact", "bpsk", FADING, 5.),
    ("bessel:c=5", "bpsk", WALK, 2.3),
    ("bessel:c=5,form=trellis", "bpsk", WALK, 2.3),
    ("bessel:c=10,q=1", "bpsk", WALK, 2.3),
    ("wiener-window:c=5", "bpsk", WALK, 2.3),
    ("wiener-window:c=10,q=1", "bpsk", WALK, 2.3),
    ("predictive:c=5", "bpsk", WALK, 2.3),
    ("predictive:c=5", "qpsk", FADING, 5.5),
    ("predictive:c=10,q=0", "16qam", FADING, 8.),
    ("ncdg:j=4", "bpsk", "phase", 3.),
];

fn passes(criterion: &mut Criterion) {
    for &(detector, modulation, channel, ebn0_db) in DETECTORS {
        let (code, pilots) = match channel {
            "phase" => ("gallager:n=100,dv=3,dc=5", "replace:count=4"),
            _ => ("regular:n=4000,dv=3,dc=6", "1:19"),
        };
        let link = Link::new(code.parse().unwrap()).with_modulation(modulation.parse().unwrap());
        let link = link.with_pilots(pilots.parse().unwrap()).unwrap();
        let builder = Receiver::builder(&link)
            .channel(channel.parse().unwrap())
            .detector(detector.parse().unwrap());
        let mut group = common::group(criterion, &format!("{detector} {modulation}"));
        for (name, builder) in common::back_ends(&builder) {
            let mut pass = DetectorPass::new(&Simulation::new(builder), ebn0_db).unwrap();
            group.throughput(Throughput::Elements((pass.frames * link.symbols_per_frame()) as u64));
            group.bench_function(name, |bencher| bencher.iter(|| pass.run()));
        }
    }
}

criterion_group!(benches, passes);
criterion_main!(benches);
