//! A turbo code's interleaver, on bits that lie in windows.

use lanefec_kernels::Backend;
use lanefec_kernels::trellis::{self, Priors, RowShuffle, WINDOWS, WindowRow};

pub(super) enum Interleaver {
    /// It is contention-free, so each row is another row shuffled.
    Rows { rows: Vec<u32>, windows: Vec<WindowRow> },
    /// The source of each byte.
    Bytes(Vec<[u32; WINDOWS]>),
}

impl Interleaver {
    /// From the source of each byte of the rows.
    pub fn new(sources: &[u32]) -> Self {
        let sources = sources.as_chunks::<WINDOWS>().0;
        let row = |source: u32| source / WINDOWS as u32;
        if !sources.iter().all(|own| own.iter().all(|&source| row(source) == row(own[0]))) {
            return Self::Bytes(sources.to_vec());
        }
        let window = |source: u32| (source as usize % WINDOWS) as i8;
        Self::Rows {
            rows: sources.iter().map(|own| row(own[0])).collect(),
            windows: sources.iter().map(|own| own.map(window)).collect(),
        }
    }

    /// Fills `to` with the interleaved rows from `first` on.
    pub fn apply(&self, backend: Backend, from: &[WindowRow], first: usize, to: &mut [WindowRow]) {
        self.run(backend, from, first, None, to);
    }

    /// Makes one constituent's priors of the other's extrinsic LLRs.
    pub fn pass_on(
        &self,
        backend: Backend,
        from: &[WindowRow],
        priors: Priors,
        to: &mut [WindowRow],
    ) {
        self.run(backend, from, 0, Some(priors), to);
    }

    fn run(
        &self,
        backend: Backend,
        from: &[WindowRow],
        first: usize,
        priors: Option<Priors>,
        to: &mut [WindowRow],
    ) {
        match self {
            Self::Rows { rows, windows } => {
                let shuffle = RowShuffle { rows: &rows[first..], windows: &windows[first..] };
                trellis::shuffle_rows(backend, shuffle, from, priors, to);
            }
            Self::Bytes(sources) => {
                let from = from.as_flattened();
                for (row, sources) in to.iter_mut().zip(&sources[first..]) {
                    for (llr, &source) in row.iter_mut().zip(sources) {
                        *llr = from[source as usize];
                    }
                }
                priors.inspect(|&priors| trellis::make_priors(backend, priors, to));
            }
        }
    }
}
