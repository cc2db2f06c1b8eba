//! Receivers. Each is locked without the GIL, so threads that share one take turns.

use crate::{Link, Pairs, build, failure};
use lanefec::{Complex32, Input, Output, Report, StreamReceiver};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// `ok`, the iterations and the five estimates, with NaN for none.
fn figures(report: &Report) -> [f32; 7] {
    let (ok, iterations) = (Some(u8::from(report.ok).into()), Some(report.iterations as f32));
    [
        ok,
        iterations,
        report.esn0_db,
        report.gain,
        report.frequency,
        report.phase_noise_deg,
        report.doppler,
    ]
    .map(|value| value.unwrap_or(f32::NAN))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(FromPyObject)]
enum Values<'py> {
    Samples(PyReadonlyArray1<'py, Complex32>),
    Llrs(PyReadonlyArray1<'py, f32>),
    Bytes(PyReadonlyArray1<'py, i8>),
}

#[derive(FromPyObject)]
enum Room<'py> {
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

    /// Returns the figures of each frame, one after another.
    fn decode<'py>(
        &self,
        py: Python<'py>,
        values: Values,
        mut room: Room,
        info: bool,
        frames: usize,
    ) -> PyResult<Bound<'py, PyArray1<f32>>> {
        let input = match &values {
            Values::Samples(samples) => Input::Samples(samples.as_slice()?),
            Values::Llrs(llrs) => Input::Llrs(llrs.as_slice()?),
            Values::Bytes(llrs) => Input::LlrsI8(llrs.as_slice()?),
        };
        let output = match &mut room {
            Room::Bits(bits) if info => Output::Info(bits.as_slice_mut()?),
            Room::Bits(bits) => Output::Codeword(bits.as_slice_mut()?),
            Room::Llrs(llrs) => Output::Llrs(llrs.as_slice_mut()?),
        };
        let mut reports = vec![Report::default(); frames];
        py.detach(|| lock(&self.0).decode_into(input, output, &mut reports)).map_err(failure)?;
        Ok(reports.iter().flat_map(figures).collect::<Vec<_>>().into_pyarray(py))
    }
}

#[pyclass(frozen)]
pub struct Stream(Mutex<StreamReceiver>);

type Frame<'py> = (u64, [f32; 7], Bound<'py, PyAny>);

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python, link: &Link, settings: Pairs) -> PyResult<Self> {
        build(py, settings, |settings| settings.stream(&link.0)).map(|stream| Self(stream.into()))
    }

    /// Takes all the samples; then flushes or finishes if told to; and returns every frame that is ready.
    fn push<'py>(
        &self,
        py: Python<'py>,
        samples: PyReadonlyArray1<Complex32>,
        flush: bool,
        finish: bool,
    ) -> PyResult<Vec<Frame<'py>>> {
        let (mut rest, mut frames) = (samples.as_slice()?, Vec::new());
        py.detach(|| {
            let (mut stream, mut done) = (lock(&self.0), false);
            while !done {
                rest = &rest[stream.push(rest)..];
                done = rest.is_empty() && (!finish || stream.finish());
                if done && flush {
                    stream.flush();
                }
                while let Some(frame) = stream.pull() {
                    frames.push((
                        frame.offset,
                        figures(&frame.report),
                        frame.bits.to_vec(),
                        frame.llrs.to_vec(),
                    ));
                }
            }
        });
        let data = |bits: Vec<u8>, llrs: Vec<f32>| {
            if llrs.is_empty() {
                bits.into_pyarray(py).into_any()
            } else {
                llrs.into_pyarray(py).into_any()
            }
        };
        Ok(frames
            .into_iter()
            .map(|(offset, figures, bits, llrs)| (offset, figures, data(bits, llrs)))
            .collect())
    }
}
