//! The properties that the main workspace's tests do not run, briefly and seeded.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn parsers(bytes in vec(any::<u8>(), 0..64)) {
        lanefec_fuzz::parsers(&bytes);
    }

    #[test]
    fn c_interface(bytes in vec(any::<u8>(), 0..120)) {
        lanefec_fuzz::c_interface(&bytes);
    }
}
