//! The view of a parity-check matrix that the decoder kernels walk.

/// A binary parity-check matrix in compressed sparse rows. An edge's number is its place in `bits`.
#[derive(Clone, Copy, Debug)]
pub struct Checks<'a> {
    /// The first edge of each check, and last the number of edges.
    pub starts: &'a [u32],
    /// The code bit at the end of each edge. No check holds a bit twice.
    pub bits: &'a [u32],
}

/// Evaluates `$unrolled` with `$fixed` bound to the check as an array if its degree is a common
/// one, so that loops over it unroll and its values stay in registers; otherwise `$general`.
macro_rules! with_degree {
    ($check:expr, |$fixed:ident| $unrolled:expr, $general:expr) => {
        with_degree!($check, $fixed, $unrolled, $general, 3 4 5 6 7 8 9 10)
    };
    ($check:expr, $fixed:ident, $unrolled:expr, $general:expr, $($degree:literal)*) => {
        $(if let Some($fixed) = $check.as_array::<$degree>() { $unrolled } else)* { $general }
    };
}
