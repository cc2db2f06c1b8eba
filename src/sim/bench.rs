//! Times the public decode call.

use super::Simulation;
use super::endless::BLOCK;
use super::rates::{ErrorRates, Outcome};
use super::source::Source;
use super::trial::Limits;
use crate::channel::noise_variance;
use crate::error::{Error, Result};
use crate::receiver::{EndlessReceiver, Input, Output, Receiver, Report};
use num_complex::Complex32;
use std::time::{Duration, Instant};

/// Bounds the memory of the frames at 1 GiB.
const MAX_SAMPLES: usize = 1 << 27;

/// The form in which a benchmark's frames reach the receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BenchmarkInput {
    /// [`Input::Samples`].
    Samples,
    /// [`Input::SamplesI16`].
    SamplesI16,
    /// [`Input::SamplesI8`].
    SamplesI8,
    /// [`Input::SamplesU8`].
    SamplesU8,
    /// [`Input::Llrs`].
    Llrs,
    /// [`Input::LlrsI8`].
    LlrsI8,
}

impl BenchmarkInput {
    fn is_llrs(self) -> bool {
        matches!(self, Self::Llrs | Self::LlrsI8)
    }
}

/// A receiver with distinct noisy frames in memory.
pub struct Benchmark(Subject);

enum Subject {
    InputFrames(Box<FrameBenchmark>),
    Endless(Box<StreamBenchmark>),
}

struct StreamBenchmark {
    receiver: EndlessReceiver,
    samples: InputFrames,
    /// The samples of one call.
    piece: usize,
    /// The periods of the code in the stream, which stand for its frames.
    periods: usize,
    rates: ErrorRates,
}

struct FrameBenchmark {
    receiver: Receiver,
    frames: InputFrames,
    batch: usize,
    ebn0_db: f64,
    sent: Vec<u8>,
    decoded: Vec<u8>,
    reports: Vec<Report>,
}

enum InputFrames {
    Samples(Vec<Complex32>),
    SamplesI16(Vec<[i16; 2]>),
    SamplesI8(Vec<[i8; 2]>),
    SamplesU8(Vec<[u8; 2]>),
    Llrs(Vec<f32>),
    LlrsI8(Vec<i8>),
}

impl InputFrames {
    /// Integers saturate. `slope` is the LLR of a real part of 1.
    fn new(form: BenchmarkInput, samples: Vec<Complex32>, slope: f32) -> Self {
        let rounded = |unit: f32, middle: f32| {
            samples
                .iter()
                .map(move |sample| [sample.re, sample.im].map(|x| (x * unit + middle).round()))
        };
        let llrs = samples.iter().map(|sample| slope * sample.re);
        match form {
            BenchmarkInput::SamplesI16 => {
                Self::SamplesI16(rounded(4096., 0.).map(|pair| pair.map(|x| x as i16)).collect())
            }
            BenchmarkInput::SamplesI8 => {
                Self::SamplesI8(rounded(32., 0.).map(|pair| pair.map(|x| x as i8)).collect())
            }
            BenchmarkInput::SamplesU8 => {
                Self::SamplesU8(rounded(32., 127.5).map(|pair| pair.map(|x| x as u8)).collect())
            }
            BenchmarkInput::Llrs => Self::Llrs(llrs.collect()),
            BenchmarkInput::LlrsI8 => {
                Self::LlrsI8(llrs.map(|llr| (4. * llr).round() as i8).collect())
            }
            BenchmarkInput::Samples => Self::Samples(samples),
        }
    }

    fn input(&self) -> Input<'_> {
        match self {
            Self::Samples(samples) => samples.into(),
            Self::SamplesI16(samples) => samples.into(),
            Self::SamplesI8(samples) => samples.into(),
            Self::SamplesU8(samples) => samples.into(),
            Self::Llrs(llrs) => llrs.into(),
            Self::LlrsI8(llrs) => llrs.into(),
        }
    }
}

/// A benchmark's result.
pub struct Timing {
    /// Of the fastest round.
    pub ns_per_frame: f64,
    /// The least CPU time of a round, on all threads together. Other programs do not add to it.
    pub cpu_ns_per_frame: f64,
    /// The median time of one call, over all rounds; and its 99th percentile.
    pub call_ns: [f64; 2],
    /// Of the frames in one round.
    pub rates: ErrorRates,
}

impl Benchmark {
    /// Makes the frames. `batch` is the number in one call; by default, enough to keep the lanes full.
    pub fn new(
        simulation: &Simulation,
        ebn0_db: f64,
        batch: Option<usize>,
        input: BenchmarkInput,
    ) -> Result<Self> {
        Ok(Self(match simulation.receiver.link.code().is_endless() {
            false => {
                Subject::InputFrames(FrameBenchmark::new(simulation, ebn0_db, batch, input)?.into())
            }
            _ if input.is_llrs() => {
                return Err(Error::setting("an endless code is timed on samples"));
            }
            _ => Subject::Endless(StreamBenchmark::new(simulation, ebn0_db, batch, input)?.into()),
        }))
    }

    /// The receiver under test.
    pub fn receiver(&self) -> &Receiver {
        match &self.0 {
            Subject::InputFrames(subject) => &subject.receiver,
            Subject::Endless(subject) => subject.receiver.inner(),
        }
    }

    /// The frames in one round.
    pub fn frames(&self) -> usize {
        match &self.0 {
            Subject::InputFrames(subject) => subject.reports.len(),
            Subject::Endless(subject) => subject.periods,
        }
    }

    /// Decodes every frame once.
    pub fn round(&mut self) -> Result<()> {
        self.timed_round(&mut || {})
    }

    /// `lap` runs after each call.
    fn timed_round(&mut self, lap: &mut dyn FnMut()) -> Result<()> {
        match &mut self.0 {
            Subject::InputFrames(subject) => subject.round(lap),
            Subject::Endless(subject) => subject.round(lap),
        }
    }

    /// Runs rounds for about `duration`, and at least two. `cpu_time` reads the process's CPU clock.
    pub fn measure(&mut self, duration: Duration, cpu_time: fn() -> Duration) -> Result<Timing> {
        let start = Instant::now();
        let (mut fastest, mut cheapest) = (Duration::MAX, Duration::MAX);
        let mut rounds = 0;
        let mut calls = Vec::new();
        while rounds < 2 || start.elapsed() < duration {
            let (cpu_before, round) = (cpu_time(), Instant::now());
            let mut last = round;
            self.timed_round(&mut || {
                let now = Instant::now();
                calls.push(now - std::mem::replace(&mut last, now));
            })?;
            fastest = fastest.min(round.elapsed());
            cheapest = cheapest.min(cpu_time().saturating_sub(cpu_before));
            rounds += 1;
        }
        calls.sort_unstable();
        let call_ns =
            [50, 99].map(|percent| calls[calls.len() * percent / 100].as_secs_f64() * 1e9);
        let rates = match &self.0 {
            Subject::InputFrames(subject) => subject.rates(),
            Subject::Endless(subject) => subject.rates.clone(),
        };
        let [ns_per_frame, cpu_ns_per_frame] =
            [fastest, cheapest].map(|round| round.as_secs_f64() * 1e9 / self.frames() as f64);
        Ok(Timing { ns_per_frame, cpu_ns_per_frame, call_ns, rates })
    }
}

impl StreamBenchmark {
    /// `batch` counts blocks of the stream.
    fn new(
        simulation: &Simulation,
        ebn0_db: f64,
        batch: Option<usize>,
        input: BenchmarkInput,
    ) -> Result<Self> {
        let (mut receiver, mut stream) = simulation.set_up_stream(ebn0_db)?;
        let blocks = (512 * receiver.threads()).min(MAX_SAMPLES / 4 / BLOCK);
        let samples = stream.samples(blocks)?;
        let mut rates = ErrorRates::new(ebn0_db, BLOCK);
        let piece = samples.len().div_ceil(blocks) * batch.unwrap_or(blocks).clamp(1, blocks);
        let periods = blocks * BLOCK / simulation.receiver.link.code().k();
        let samples = InputFrames::new(input, samples, 1.);
        stream.decoded.extend(receiver.push(samples.input()).bits());
        stream.decoded.extend(receiver.finish().bits());
        stream.count(&mut rates, Limits { frames: u64::MAX, errors: u64::MAX });
        Ok(Self { receiver, samples, piece, periods, rates })
    }

    fn round(&mut self, lap: &mut dyn FnMut()) -> Result<()> {
        let input = self.samples.input();
        for start in (0..input.len()).step_by(self.piece) {
            self.receiver.push(input.part(start..input.len().min(start + self.piece)));
            lap();
        }
        self.receiver.finish();
        Ok(())
    }
}

impl FrameBenchmark {
    fn new(
        simulation: &Simulation,
        ebn0_db: f64,
        batch: Option<usize>,
        input: BenchmarkInput,
    ) -> Result<Self> {
        let (receiver, channel) = simulation.set_up(ebn0_db)?;
        let link = &simulation.receiver.link;
        let symbols = receiver.state.stride;
        let k = link.info_bits();
        check_form(&receiver, input)?;
        let (batch, count) = sizes(&receiver, batch)?;
        let mut source = Source::new(link, symbols, channel, simulation.seed);
        let mut sent = vec![0; count * k];
        let mut samples = Vec::with_capacity(count * symbols);
        for (number, info) in (0..).zip(sent.chunks_mut(k)) {
            samples.extend_from_slice(source.frame(number, info));
        }
        let slope = (2. / noise_variance(link.esn0_db(ebn0_db))?) as f32;
        let frames = InputFrames::new(input, samples, slope);
        let decoded = vec![0; sent.len()];
        let reports = vec![Report::default(); count];
        Ok(Self { receiver, frames, batch, ebn0_db, sent, decoded, reports })
    }

    fn round(&mut self, lap: &mut dyn FnMut()) -> Result<()> {
        let input = self.frames.input();
        let calls = self.reports.len() / self.batch;
        let input_len = input.len() / calls;
        let output_len = self.decoded.len() / calls;
        let outputs = self.decoded.chunks_mut(output_len).zip(self.reports.chunks_mut(self.batch));
        for (call, (bits, reports)) in outputs.enumerate() {
            let frames = input.part(call * input_len..(call + 1) * input_len);
            self.receiver.decode_into(frames, Output::Info(bits), reports)?;
            lap();
        }
        Ok(())
    }

    fn rates(&self) -> ErrorRates {
        let k = self.sent.len() / self.reports.len();
        let mut rates = ErrorRates::new(self.ebn0_db, k);
        for ((sent, decoded), report) in
            self.sent.chunks(k).zip(self.decoded.chunks(k)).zip(&self.reports)
        {
            rates.count(Outcome::new(sent, decoded, *report));
        }
        rates
    }
}

/// Refuses a form that cannot hold what the receiver needs of a frame.
fn check_form(receiver: &Receiver, form: BenchmarkInput) -> Result<()> {
    let (link, symbols) = (receiver.link(), receiver.state.stride);
    let is_plain = receiver.detector().is_coherent()
        && link.constellation().is_bpsk()
        && !link.symbol_map().rotates()
        && !link.symbol_map().has_pilots()
        && symbols == link.code().code_bits();
    if form.is_llrs() && !is_plain {
        return Err(Error::setting(
            "LLR input is timed with coherent BPSK, no pilots and no fading",
        ));
    }
    if form != BenchmarkInput::Samples && symbols != link.symbols_per_frame() {
        return Err(Error::setting(
            "a receiver that is told the phase or the fading is timed on cf32",
        ));
    }
    Ok(())
}

/// The frames in one call, and in one round of whole calls.
fn sizes(receiver: &Receiver, batch: Option<usize>) -> Result<(usize, usize)> {
    let symbols = receiver.state.stride;
    let most = MAX_SAMPLES / symbols;
    // Where frames stop early, lanes idle at the end of a call, so it takes a longer one.
    let samples = if receiver.state.stops_early { 1 << 22 } else { 1 << 20 };
    let each = match receiver.isa() {
        Some(_) => (samples / symbols / 64).clamp(2, 256) * 64,
        None => 16,
    };
    let batch = batch.unwrap_or((each * receiver.threads()).min(most));
    if !(1..=most).contains(&batch) {
        return Err(Error::setting(format!("a batch of these frames is 1 to {most}, not {batch}")));
    }
    Ok((batch, batch * (each.min(64) / batch).max(1)))
}
