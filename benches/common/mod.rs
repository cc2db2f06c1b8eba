//! What the benchmarks share.

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode};
use lanefec::{Isa, ReceiverBuilder};
use std::time::Duration;

pub fn group<'a>(criterion: &'a mut Criterion, name: &str) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group.warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_millis(800));
    group
}

/// A receiver on each back end and in `f64`, with their names.
pub fn back_ends(builder: &ReceiverBuilder) -> impl Iterator<Item = (String, ReceiverBuilder)> {
    let fixed = Isa::available().into_iter().map(|isa| (isa.to_string(), builder.clone().isa(isa)));
    fixed.chain([("reference".into(), builder.clone().reference(true))])
}
