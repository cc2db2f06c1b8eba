//! The native part of the Python package. The package converts its arguments and wraps the results.

mod receive;
mod simulate;

use lanefec::internal::settings::{OPTIONS, Settings};
use lanefec::{ChannelSimulator, Complex32, ErrorKind};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

type Pairs = Vec<(String, String)>;

fn failure(error: lanefec::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Io => PyOSError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// Builds something from settings, without the GIL: a code or a thread pool can take a while.
fn build<T: Send>(
    py: Python,
    pairs: Pairs,
    take: impl FnOnce(&mut Settings) -> lanefec::Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| Settings::new(pairs).build(take)).map_err(failure)
}

#[pyclass(frozen)]
struct Link(lanefec::Link);

#[pymethods]
impl Link {
    #[new]
    fn new(py: Python, settings: Pairs) -> PyResult<Self> {
        build(py, settings, Settings::link).map(Self)
    }

    fn sizes(&self) -> (usize, usize, usize) {
        (self.0.info_bits(), self.0.code().code_bits(), self.0.symbols_per_frame())
    }

    fn esn0_db(&self, ebn0_db: f64) -> f64 {
        self.0.esn0_db(ebn0_db)
    }

    fn encode<'py>(
        &self,
        py: Python<'py>,
        info: PyReadonlyArray1<u8>,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let info = info.as_slice()?;
        Ok(py.detach(|| self.0.encode(info)).map_err(failure)?.into_pyarray(py))
    }

    fn transmit<'py>(
        &self,
        py: Python<'py>,
        info: PyReadonlyArray1<u8>,
    ) -> PyResult<Bound<'py, PyArray1<Complex32>>> {
        let info = info.as_slice()?;
        Ok(py.detach(|| self.0.transmit(info)).map_err(failure)?.into_pyarray(py))
    }
}

#[pyfunction]
fn apply_channel(
    py: Python,
    mut samples: PyReadwriteArray1<Complex32>,
    model: &str,
    esn0_db: f64,
    seed: u64,
) -> PyResult<()> {
    let samples = samples.as_slice_mut()?;
    let mut simulator = model
        .parse()
        .and_then(|model| ChannelSimulator::new(&model, esn0_db, seed))
        .map_err(failure)?;
    py.detach(|| simulator.apply(samples));
    Ok(())
}

/// The group, the names and the help of each option.
fn options() -> Vec<(String, Vec<&'static str>, String)> {
    OPTIONS
        .iter()
        .map(|row| (format!("{:?}", row.group()), row.names().collect(), row.help()))
        .collect()
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("OPTIONS", options())?;
    module.add("REPORT_FIELDS", receive::REPORT_FIELDS.map(|(name, _)| name))?;
    module.add_class::<Link>()?;
    module.add_class::<receive::Receiver>()?;
    module.add_class::<receive::Stream>()?;
    module.add_class::<simulate::Simulation>()?;
    module.add_function(wrap_pyfunction!(apply_channel, module)?)
}
