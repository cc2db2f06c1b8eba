//! Receivers. Each is locked without the GIL, so threads that share one take turns.

use crate::{Link, Pairs, build, failure};
use lanefec::{Complex32, Emit, Input, Output, Report, StreamReceiver};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A field of a report: its name in Python, and its value as a float.
type ReportField = (&'static str, fn(&Report) -> Option<f32>);

pub const REPORT_FIELDS: [ReportField; 7] = [
    ("ok", |report| Some(u8::from(report.ok).into())),
    ("iterations", |report| Some(report.iterations as f32)),
    ("esn0_db", |report| report.esn0_db),
    ("gain", |report| report.gain),
    ("frequency", |report| report.frequency),
    ("phase_noise_deg", |report| report.phase_noise_deg),
    ("doppler", |report| report.doppler),
];

type ReportRow = [f32; REPORT_FIELDS.len()];

/// A report's fields, with NaN for what is unknown.
fn report_row(report: &Report) -> ReportRow {
    REPORT_FIELDS.map(|(_, read)| read(report).unwrap_or(f32::NAN))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(FromPyObject)]
enum InputArray<'py> {
    Samples(PyReadonlyArray1<'py, Complex32>),
    Llrs(PyReadonlyArray1<'py, f32>),
    LlrsI8(PyReadonlyArray1<'py, i8>),
}

#[derive(FromPyObject)]
enum OutputArray<'py> {
    Bits(PyReadwriteArray1<'py, u8>),
    Llrs(PyReadwriteArray1<'py, f32>),
}

#[pyclass(frozen)]
pub struct Receiver(Mutex<lanefec::Receiver>);

#[pymethods]
impl Receiver {
    #[new]
    fn new(py: Python, link: &Link, settings: Pairs) -> PyResult<Self> {
        build(py, settings, |settings| settings.receiver(&link.0)?.build())
            .map(|receiver| Self(receiver.into()))
    }

    fn set_link(&self, py: Python, link: &Link) -> PyResult<()> {
        py.detach(|| lock(&self.0).set_link(&link.0)).map_err(failure)
    }

    /// Decodes into `output`, and returns the frames' reports, one row after another.
    fn decode<'py>(
        &self,
        py: Python<'py>,
        input: InputArray,
        mut output: OutputArray,
        emit: &str,
        frames: usize,
    ) -> PyResult<Bound<'py, PyArray1<f32>>> {
        let input = match &input {
            InputArray::Samples(samples) => Input::Samples(samples.as_slice()?),
            InputArray::Llrs(llrs) => Input::Llrs(llrs.as_slice()?),
            InputArray::LlrsI8(llrs) => Input::LlrsI8(llrs.as_slice()?),
        };
        let emit: Emit = emit.parse().map_err(failure)?;
        let output = match &mut output {
            OutputArray::Bits(bits) if emit == Emit::Info => Output::Info(bits.as_slice_mut()?),
            OutputArray::Bits(bits) => Output::Codeword(bits.as_slice_mut()?),
            OutputArray::Llrs(llrs) => match emit {
                Emit::Extrinsic => Output::Extrinsic(llrs.as_slice_mut()?),
                Emit::InfoLlr => Output::InfoLlrs(llrs.as_slice_mut()?),
                _ => Output::Llrs(llrs.as_slice_mut()?),
            },
        };
        let mut reports = vec![Report::default(); frames];
        py.detach(|| lock(&self.0).decode_into(input, output, &mut reports)).map_err(failure)?;
        Ok(reports.iter().flat_map(report_row).collect::<Vec<_>>().into_pyarray(py))
    }
}

/// A copy of a stream's frame, which outlives the lock.
struct PulledFrame {
    offset: u64,
    report: ReportRow,
    bits: Vec<u8>,
    llrs: Vec<f32>,
}

/// A frame's offset, its report, and its bits or LLRs.
type Frame<'py> = (u64, ReportRow, Bound<'py, PyAny>);

impl PulledFrame {
    fn into_python(self, py: Python) -> Frame {
        let data = if self.llrs.is_empty() {
            self.bits.into_pyarray(py).into_any()
        } else {
            self.llrs.into_pyarray(py).into_any()
        };
        (self.offset, self.report, data)
    }
}

#[pyclass(frozen)]
pub struct Stream(Mutex<StreamReceiver>);

impl Stream {
    /// Repeats `step` until it returns that it is done, and pulls the ready frames after each.
    fn drive<'py>(
        &self,
        py: Python<'py>,
        mut step: impl FnMut(&mut StreamReceiver) -> bool + Send,
    ) -> Vec<Frame<'py>> {
        let mut frames = Vec::new();
        py.detach(|| {
            let mut stream = lock(&self.0);
            let mut done = false;
            while !done {
                done = step(&mut stream);
                while let Some(frame) = stream.pull() {
                    frames.push(PulledFrame {
                        offset: frame.offset,
                        report: report_row(&frame.report),
                        bits: frame.bits.to_vec(),
                        llrs: frame.llrs.to_vec(),
                    });
                }
            }
        });
        frames.into_iter().map(|frame| frame.into_python(py)).collect()
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python, link: &Link, settings: Pairs) -> PyResult<Self> {
        build(py, settings, |settings| settings.stream(&link.0)).map(|stream| Self(stream.into()))
    }

    /// Takes all the samples, and returns the frames that are ready.
    fn push<'py>(
        &self,
        py: Python<'py>,
        samples: PyReadonlyArray1<Complex32>,
    ) -> PyResult<Vec<Frame<'py>>> {
        let mut rest = samples.as_slice()?;
        Ok(self.drive(py, |stream| {
            rest = &rest[stream.push(rest)..];
            rest.is_empty()
        }))
    }

    /// Decodes the frames that wait, and returns them.
    fn flush<'py>(&self, py: Python<'py>) -> Vec<Frame<'py>> {
        self.drive(py, |stream| {
            stream.flush();
            true
        })
    }

    /// Ends the stream, and returns its last frames.
    fn finish<'py>(&self, py: Python<'py>) -> Vec<Frame<'py>> {
        self.drive(py, StreamReceiver::finish)
    }
}
