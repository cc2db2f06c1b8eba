//! The lane traits, their back ends, and the choice between them at run time.
//!
//! # Safety
//!
//! All `unsafe` of the engine is in this module, and rests on one rule: a back end's token exists
//! only after the CPU was seen to have its instructions, and its vectors are made only from the
//! token or from other vectors. Holding either is therefore proof that the instructions exist.
//!
//! # Speed
//!
//! Vector code must be inlined into the back end's `#[target_feature]` entry point, or every
//! intrinsic becomes a call. So functions over [`Lanes`] are `#[inline(always)]`, and no closure
//! holds a vector operation.
#![allow(unsafe_code)]

/// Evaluates an expression for `i` from 0 to 15, into an array. It is written out so that the
/// vectors stay in registers; the compiler unrolls no loop this big.
macro_rules! tile {
    (|$i:ident| $vector:expr) => {
        tile!($i, $vector, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($i:ident, $vector:expr, $($index:literal)*) => {
        [$({
            let $i: usize = $index;
            $vector
        }),*]
    };
}

mod buffers;
mod narrow;
mod per_lane;
mod portable;
mod traits;

#[cfg(target_arch = "x86_64")]
#[macro_use]
mod x86;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;

pub(crate) use buffers::Buffers;
pub(crate) use narrow::{NARROW_WIDTH, NarrowLanes};
pub use per_lane::PerLane;
pub(crate) use portable::Portable;
pub(crate) use traits::{Bytes, Floats, I16s, Ints, Lanes};
#[cfg(target_arch = "x86_64")]
pub(crate) use {avx2::Avx2, avx512::Avx512};

/// The most lanes that any back end has.
pub const MAX_WIDTH: usize = 64;

/// An instruction set that this CPU is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend(pub(crate) Token);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

impl Backend {
    /// 128-bit vectors of whatever the build target has: SSE2, NEON or wasm.
    pub const PORTABLE: Self = Self(Token::Portable(Portable));

    /// Every back end that this CPU can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let tokens = [
            Some(Token::Portable(Portable)),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Token::Avx2),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Token::Avx512),
        ];
        tokens.into_iter().flatten().map(Self)
    }

    /// The fastest back end that this CPU can run.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::PORTABLE)
    }

    /// The same with at most 32 lanes, which is how the kernels that spread a trellis over them run.
    pub fn narrowed(self) -> Self {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(lanes) => Self(Token::Avx2(lanes.into())),
            _ => self,
        }
    }

    /// The back end's name on the command line.
    pub fn name(self) -> &'static str {
        self.describe().0
    }

    /// The number of lanes, which is the length in bytes of a plane's row.
    pub fn width(self) -> usize {
        self.describe().1
    }

    fn describe(self) -> (&'static str, usize) {
        match self.0 {
            Token::Portable(_) => ("portable", Portable::WIDTH),
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => ("avx2", Avx2::WIDTH),
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => ("avx512", Avx512::WIDTH),
        }
    }
}

/// The lanes that a kernel with this bound uses on a CPU with AVX-512.
#[cfg(target_arch = "x86_64")]
macro_rules! widest {
    (Lanes) => {
        $crate::lanes::Avx512
    };
    (NarrowLanes) => {
        $crate::lanes::Avx2
    };
}

/// Makes a function that is generic over the lanes into a kernel, as `#[apply(kernel!)]`.
///
/// The public function takes a [`Backend`] in place of the lanes, and calls a copy of the body that
/// was compiled for that back end. The body stays ordinary source, for rustfmt and for the lints.
macro_rules! kernel {
    (
        $(#[$doc:meta])*
        pub fn $name:ident<$L:ident: $Lanes:ident>(
            $lanes:ident: $_L:ident, $($arg:ident: $type:ty),* $(,)?
        ) $(-> $out:ty)?
        $body:block
    ) => {
        $(#[$doc])*
        pub fn $name(backend: $crate::Backend, $($arg: $type),*) $(-> $out)? {
            use $crate::lanes::Token;

            #[inline(always)]
            fn body<$L: $Lanes>($lanes: $L, $($arg: $type),*) $(-> $out)? $body

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,bmi1,bmi2")]
            fn avx2(lanes: $crate::lanes::Avx2, $($arg: $type),*) $(-> $out)? {
                body(lanes, $($arg),*)
            }

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "bmi1,bmi2,avx512f,avx512bw,avx512dq,avx512vl")]
            fn avx512(lanes: $crate::lanes::Avx512, $($arg: $type),*) $(-> $out)? {
                body(<widest!($Lanes)>::from(lanes), $($arg),*)
            }

            #[allow(unsafe_code)]
            match backend.0 {
                Token::Portable(lanes) => body(lanes, $($arg),*),
                #[cfg(target_arch = "x86_64")]
                // SAFETY: the token proves that the CPU has the features enabled on `avx2`.
                Token::Avx2(lanes) => unsafe { avx2(lanes, $($arg),*) },
                #[cfg(target_arch = "x86_64")]
                // SAFETY: the token proves that the CPU has the features enabled on `avx512`.
                Token::Avx512(lanes) => unsafe { avx512(lanes, $($arg),*) },
            }
        }
    };
}

/// A vector of 16-bit lanes in memory, which takes two rows of a plane.
pub(crate) type StoredI16s<L> = [<L as Lanes>::Row; 2];

/// The set of the first `count` lanes, for a count from 1 to [`MAX_WIDTH`].
#[inline]
pub fn first_lanes(count: usize) -> u64 {
    debug_assert!((1..=MAX_WIDTH).contains(&count));
    u64::MAX >> (64 - count)
}

/// The lanes of a set, in rising order.
#[inline]
pub fn members(mut set: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let lane = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lane
    })
}
