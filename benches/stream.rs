//! A locked stream that estimates everything, against aligned frames whose statistics are known.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use lanefec::{ChannelSimulator, Emit, Link, Output, Receiver, Report};

const FRAMES: usize = 960;
const CHANNEL: &str = "wiener:deg=3,freq=0.004";

fn both(criterion: &mut Criterion) -> lanefec::Result<()> {
    let link = Link::new("regular:n=4000,dv=3,dc=6".parse()?).with_pilots("1:19".parse()?)?;
    let link = link.with_sync("034776C7272895B0".parse()?)?;
    let scrambled = |i: usize| (i.wrapping_mul(i).wrapping_mul(0x9E37_79B9) >> 29 & 1) as u8;
    let mut bits: Vec<u8> = (0..FRAMES * link.info_bits()).map(scrambled).collect();
    let (mut samples, esn0_db) = (link.transmit(&bits)?, link.esn0_db(3.));
    ChannelSimulator::new(&CHANNEL.parse()?, esn0_db, 1)?.apply(&mut samples);
    let mut aligned =
        Receiver::builder(&link).channel(CHANNEL.parse()?).gain(1.).esn0_db(esn0_db).build()?;
    let mut stream =
        Receiver::builder(&link).channel("wiener".parse()?).build_stream(Emit::Info)?;
    let (mut group, mut reports) =
        (criterion.benchmark_group("frames"), [Report::default(); FRAMES]);
    group.throughput(Throughput::Elements(samples.len() as u64));
    group.bench_function("aligned", |bencher| {
        bencher.iter(|| aligned.decode_into(&samples, Output::Info(&mut bits), &mut reports))
    });
    group.bench_function("stream", |bencher| {
        bencher.iter(|| {
            let (mut rest, mut ok) = (&samples[..], 0);
            while !rest.is_empty() {
                rest = &rest[stream.push(&rest[..rest.len().min(1 << 15)])..];
                while let Some(frame) = stream.pull() {
                    ok += usize::from(frame.report.ok);
                }
            }
            ok
        })
    });
    Ok(())
}

fn benchmarks(criterion: &mut Criterion) {
    both(criterion).expect("the settings are valid");
}

criterion_group!(benches, benchmarks);
criterion_main!(benches);
