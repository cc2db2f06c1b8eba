//! The view of a parity-check matrix that the decoder kernels walk.

/// A binary parity-check matrix in compressed sparse rows, with its row lengths run-length coded.
#[derive(Clone, Copy, Debug)]
pub struct Checks<'a> {
    /// Every check that has edges, in order.
    pub runs: &'a [Run],
    /// The code bit at the end of each edge. No check holds a bit twice.
    pub bits: &'a [u32],
}

/// Consecutive checks of one degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// The edges of each check; positive.
    pub degree: u32,
    /// The edges of all of them.
    pub edges: u32,
}

/// Evaluates `$unrolled` with the constant `$name` set to the degree if that is a common one, so that
/// loops over a check unroll and its values stay in registers; otherwise `$general`.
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
