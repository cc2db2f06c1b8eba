//! The public decode call on every back end, with `ldpc-toolbox` beside it.
#![allow(missing_docs, reason = "criterion generates public functions")]

mod common;

use common::{back_ends, group};
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput, criterion_group, criterion_main};
use lanefec::internal::{Benchmark, BenchmarkInput};
use lanefec::{ChannelSimulator, Link, Receiver, ReceiverBuilder, Simulation};
use ldpc_toolbox::decoder::factory::{DecoderFactory, DecoderImplementation};
use ldpc_toolbox::sparse::SparseMatrix;

/// The throughput counts `elements` a frame.
fn time(
    group: &mut BenchmarkGroup<WallTime>,
    name: String,
    builder: ReceiverBuilder,
    ebn0_db: f64,
    elements: usize,
) {
    let mut benchmark =
        Benchmark::new(&Simulation::new(builder), ebn0_db, None, BenchmarkInput::Samples).unwrap();
    group.throughput(Throughput::Elements((benchmark.frames() * elements) as u64));
    group.bench_function(name, |bencher| bencher.iter(|| benchmark.round().unwrap()));
}

fn on_each_back_end(
    group: &mut BenchmarkGroup<WallTime>,
    builder: &ReceiverBuilder,
    ebn0_db: f64,
    elements: usize,
) {
    back_ends(builder).for_each(|(name, builder)| time(group, name, builder, ebn0_db, elements));
}

/// In edge updates. At 0 dB no frame converges, so every decoder runs all ten iterations.
fn plain(criterion: &mut Criterion) {
    let link = Link::new("regular:n=8000,dv=3,dc=6".parse().unwrap());
    let (code, mut group) = (link.code(), group(criterion, "ten iterations"));
    on_each_back_end(
        &mut group,
        &Receiver::builder(&link).iterations(10).early_stop(false),
        0.,
        10 * code.edges(),
    );

    let info: Vec<u8> = (0..code.k()).map(|i| (i * i % 11 % 2) as u8).collect();
    let mut samples = link.transmit(&info).unwrap();
    ChannelSimulator::new(&Default::default(), link.esn0_db(0.), 1).unwrap().apply(&mut samples);
    let llrs: Vec<f64> = samples.iter().map(|sample| 2. * f64::from(sample.re)).collect();
    group.throughput(Throughput::Elements(10 * code.edges() as u64));
    for rule in [DecoderImplementation::HLMinstarapproxi8, DecoderImplementation::HLAminstari8] {
        let mut decoder =
            rule.build_decoder(SparseMatrix::from_alist(&code.to_alist().unwrap()).unwrap());
        group.bench_function(format!("ldpc-toolbox {rule}"), |bencher| {
            bencher.iter(|| decoder.decode(&llrs, 10))
        });
    }
}

/// In symbols.
fn joint(criterion: &mut Criterion) {
    for (modulation, channel, detector, ebn0_db) in [
        ("bpsk", "awgn", "coherent", 2.5),
        ("bpsk", "wiener:deg=6", "tikhonov", 2.5),
        ("qpsk", "wiener:deg=6", "tikhonov", 2.75),
        ("16qam", "awgn", "coherent", 5.),
        ("bpsk", "rayleigh:doppler=0.01", "pairwise", 6.),
        ("bpsk", "wiener:deg=6", "pilots", 3.5),
        ("bpsk", "wiener:deg=6", "pll", 5.),
        ("bpsk", "phase", "least-squares", 2.5),
    ] {
        let link = Link::new("regular:n=4000,dv=3,dc=6".parse().unwrap())
            .with_modulation(modulation.parse().unwrap());
        let link = link.with_pilots("1:19".parse().unwrap()).unwrap();
        let builder = Receiver::builder(&link)
            .channel(channel.parse().unwrap())
            .detector(detector.parse().unwrap());
        let mut group = group(criterion, &format!("{detector} {modulation}"));
        on_each_back_end(&mut group, &builder, ebn0_db, link.symbols_per_frame());
    }
}

/// In symbols. These have no kernels.
fn baselines(criterion: &mut Criterion) {
    let link = Link::new("regular:n=4000,dv=3,dc=6".parse().unwrap())
        .with_pilots("1:19".parse().unwrap())
        .unwrap();
    let mut group = group(criterion, "baselines");
    for (channel, detector, ebn0_db) in
        [("wiener", "em", 3.), ("wiener", "glrt", 3.), ("rayleigh", "kalman", 8.)]
    {
        let builder = Receiver::builder(&link)
            .channel(channel.parse().unwrap())
            .detector(detector.parse().unwrap());
        time(&mut group, detector.into(), builder, ebn0_db, link.symbols_per_frame());
    }
}

/// In code bits.
fn non_binary(criterion: &mut Criterion) {
    let decoders = ["ems", "m-ems", "t-ems", "d-ems", "mu-ems", "gmlgd", "qspa"];
    let isi = decoders.map(|decoder| ("field-qc:q=16,rows=4", "epr4", decoder, 6.));
    for (code, channel, decoder, ebn0_db) in
        isi.into_iter().chain([("beidou:msg=bcnav1-sf2", "awgn", "ems", 1.5)])
    {
        let link = Link::new(code.parse().unwrap());
        let builder = Receiver::builder(&link)
            .channel(channel.parse().unwrap())
            .decoder(decoder.parse().unwrap());
        let mut group = group(criterion, &format!("{decoder} {channel}"));
        time(&mut group, "best".into(), builder, ebn0_db, link.code().code_bits());
    }
}

/// In information bits.
fn trellises(criterion: &mut Criterion) {
    for (name, code, iterations) in [
        ("viterbi", "conv:polys=171/133,k=1024", 1),
        ("turbo", "pccc:k=6144,feedback=13,forward=15,qpp=263/480", 6),
    ] {
        let link = Link::new(code.parse().unwrap());
        let builder = Receiver::builder(&link).iterations(iterations).early_stop(false);
        on_each_back_end(&mut group(criterion, name), &builder, 1., link.code().k());
    }
}

criterion_group!(benches, trellises, non_binary, plain, joint, baselines);
criterion_main!(benches);
