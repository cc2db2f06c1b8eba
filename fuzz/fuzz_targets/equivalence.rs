//! Kernels and receivers against their references. The first byte picks the case.
#![no_main]

use lanefec::internal::CASES;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [case, problem @ ..] = bytes
        && let Err(failure) = CASES[usize::from(*case) % CASES.len()].check(problem)
    {
        panic!("{failure}");
    }
});
