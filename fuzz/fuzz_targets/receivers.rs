#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| lanefec_fuzz::receivers(bytes));
