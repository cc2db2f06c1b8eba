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
                let sources = sources[first..].as_flattened().as_chunks::<8>().0;
                // Stores are scarcer than loads, so eight bytes go out together.
                for (llrs, sources) in
                    to.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(sources)
                {
                    let byte = |place: usize| {
                        u64::from(from[sources[place] as usize] as u8) << (8 * place)
                    };
                    *llrs = (0..8)
                        .map(byte)
                        .fold(0, |word, byte| word | byte)
                        .to_le_bytes()
                        .map(u8::cast_signed);
                }
                priors.inspect(|&priors| trellis::make_priors(backend, priors, to));
            }
        }
    }
}
