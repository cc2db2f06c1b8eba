//! The view of a parity-check matrix that the decoder kernels walk.

/// A binary parity-check matrix in compressed sparse rows, with its row lengths run-length coded.
///
/// Its preconditions are that each run holds whole checks of a positive degree, that the runs cover
/// `bits`, and that no check holds a bit twice. The last is left to the code's constructor, since
/// testing it costs more than an iteration.
#[derive(Clone, Copy, Debug)]
pub struct Checks<'a> {
    /// Every check that has edges, in order.
    pub runs: &'a [Run],
    /// The code bit (variable node) at the end of each edge.
    pub bits: &'a [u32],
}

impl Checks<'_> {
    #[inline]
    pub(crate) fn assert_valid(&self) {
        debug_assert!(self.runs.iter().all(|run| run.degree > 0 && run.edges % run.degree == 0));
        debug_assert_eq!(
            self.runs.iter().map(|run| run.edges as usize).sum::<usize>(),
            self.bits.len()
        );
    }
}

/// Consecutive checks of one degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// The edges of each check; positive.
    pub degree: u32,
    /// The edges of all of them.
    pub edges: u32,
}

/// Evaluates `$unrolled` with the constant `$name` set to the degree if that is a common one, so
/// that loops over a check unroll and its values stay in registers; otherwise `$general`.
macro_rules! with_degree {
    ($degree:expr, |$name:ident| $unrolled:expr, $general:expr) => {
        with_degree!($degree, $name, $unrolled, $general, 3 4 5 6 7 8 9 10)
    };
    ($degree:expr, $name:ident, $unrolled:expr, $general:expr, $($common:literal)*) => {
        match $degree {
            $($common => {
                const $name: usize = $common;
                $unrolled
            })*
            _ => $general,
        }
    };
}
