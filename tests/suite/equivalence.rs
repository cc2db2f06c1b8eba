//! Every kernel against its reference, and every back end against the others.

use lanefec::internal::CASES;
use proptest::collection::vec;
use proptest::prelude::any;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestRunner};
use rayon::prelude::*;

/// The cases with these words in their names have frames so long that a few problems go a long way.
const LONG: [&str; 5] = ["long", "endless", "tuned", "windowed", "within"];

#[test]
fn every_case_holds_on_arbitrary_input() {
    check_every_case(|name| if LONG.iter().any(|word| name.contains(word)) { 8 } else { 64 });
}

/// 256 problems a case, or `PROPTEST_CASES`.
#[test]
#[ignore = "long"]
fn every_case_holds_on_more_input() {
    check_every_case(|_| Config::default().cases);
}

fn check_every_case(problems: fn(&str) -> u32) {
    CASES.par_iter().with_max_len(1).for_each(|case| {
        let config = Config {
            cases: problems(case.name),
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            max_shrink_iters: 200,
            ..Config::default()
        };
        let check = |bytes: Vec<u8>| case.check(&bytes).map_err(TestCaseError::fail);
        if let Err(failure) = TestRunner::new(config).run(&vec(any::<u8>(), 0..64), check) {
            panic!("{failure}");
        }
    });
}

#[test]
fn every_case_holds_on_constant_input() {
    CASES.par_iter().with_max_len(1).for_each(|case| {
        for byte in [0, 1, 127, 128, 255] {
            assert_eq!(case.check(&vec![byte; 100_000]), Ok(()), "byte {byte}");
        }
    });
}
