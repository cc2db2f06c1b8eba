//! The table of cases.

use super::{
    Case, along_frame, any_matrix, convert, decoders, detector_families, dvbs2, endless, frames,
    front_end, functions, intra_frame, isi, isi_paths, long_trellis, matrix_files, ncdg, nonbinary,
    one_trellis, receivers, statistics, streams, texts, tikhonov, trellis, windowed,
};

/// The case for a family of detectors.
macro_rules! detector {
    ($name:literal, $family:ident) => {
        Case { name: $name, run: |backend, draw| detector_families::$family.check(backend, draw) }
    };
}

/// Every case.
pub const CASES: &[Case] = &[
    Case { name: "min-sum against f64", run: decoders::min_sum_unsaturated },
    Case { name: "both rules in saturation", run: decoders::saturated },
    Case { name: "box-plus against f64", run: decoders::box_plus },
    Case { name: "min-star against f64", run: decoders::min_star },
    Case { name: "intra-frame ldpc", run: intra_frame::layered },
    Case { name: "ldpc along the checks", run: any_matrix::along_checks },
    Case { name: "syndrome", run: decoders::syndrome },
    Case { name: "extended min-sum", run: nonbinary::ems },
    Case { name: "extended min-sum on the weakest edges", run: nonbinary::w_ems },
    Case { name: "ems along the field", run: any_matrix::along_field },
    Case { name: "majority logic", run: nonbinary::gmlgd },
    Case { name: "isi against enumeration", run: isi_paths::against_enumeration },
    Case { name: "isi in saturation", run: isi_paths::saturated },
    Case { name: "isi against f64", run: isi::against_reference },
    Case { name: "viterbi", run: trellis::viterbi },
    Case { name: "forward-backward", run: trellis::forward_backward },
    Case { name: "concatenated codes", run: trellis::concatenated },
    Case { name: "long register viterbi", run: long_trellis::register_viterbi },
    Case { name: "long general viterbi", run: long_trellis::general_viterbi },
    Case { name: "long forward-backward", run: long_trellis::forward_backward },
    Case { name: "long turbo", run: long_trellis::turbo },
    Case { name: "long turbo at full scale", run: long_trellis::turbo_at_full_scale },
    Case { name: "viterbi along the states", run: one_trellis::viterbi },
    Case { name: "turbo in windows, short", run: one_trellis::short_turbo },
    Case { name: "turbo in windows", run: one_trellis::long_turbo },
    Case { name: "endless against one pass", run: endless::against_one_pass },
    Case { name: "endless synchronisation", run: endless::synchronisation },
    Case { name: "endless in pieces", run: endless::in_pieces },
    Case { name: "tikhonov", run: tikhonov::pass },
    detector!("tuned tikhonov", TUNED_TIKHONOV),
    detector!("tuned tikhonov, extremes", TUNED_TIKHONOV_AT_EXTREMES),
    Case { name: "windowed tikhonov", run: windowed::against_one_pass },
    detector!("coherent", COHERENT),
    detector!("general tikhonov", GENERAL_TIKHONOV),
    detector!("block-grid", BLOCK_GRID),
    detector!("block-grid, dense constellations", DENSE_BLOCK_GRID),
    Case { name: "block-grid within a frame", run: windowed::block_grid },
    detector!("grid", GRID),
    detector!("fourier", FOURIER),
    detector!("pairwise means", PAIRWISE_MEANS),
    detector!("pairwise messages", PAIRWISE_MESSAGES),
    detector!("pairwise p weights", PAIRWISE_P_WEIGHTS),
    detector!("full windows", FULL_WINDOWS),
    detector!("reduced windows", REDUCED_WINDOWS),
    detector!("predictive", PREDICTIVE),
    detector!("trellis windows", TRELLIS_WINDOWS),
    detector!("euclidean", EUCLIDEAN),
    detector!("ncdg", NCDG),
    detector!("ncdg sums", NCDG_SUMS),
    Case { name: "ncdg lists", run: ncdg::lists },
    Case { name: "bessel term", run: functions::bessel },
    Case { name: "max*", run: functions::max_star },
    Case { name: "reciprocals", run: functions::reciprocals },
    Case { name: "exp, tanh and modulus", run: functions::others },
    Case { name: "planes", run: frames::planes },
    Case { name: "rows", run: frames::rows },
    Case { name: "decisions", run: frames::decisions },
    Case { name: "quantisers", run: along_frame::quantisers },
    Case { name: "conversions", run: convert::conversions },
    Case { name: "statistics", run: statistics::sums },
    Case { name: "survey", run: statistics::survey },
    Case { name: "information", run: statistics::information },
    Case { name: "sync word", run: along_frame::marker },
    Case { name: "demapper", run: along_frame::demapper },
    Case { name: "noise", run: along_frame::noise },
    Case { name: "rays", run: along_frame::rays },
    Case { name: "front end's kernels", run: front_end::kernels },
    Case { name: "whole front end", run: front_end::whole },
    Case { name: "ccsds bursts", run: front_end::ccsds },
    Case { name: "differential correlation", run: dvbs2::differential },
    Case { name: "rotations", run: dvbs2::rotations },
    Case { name: "long dvbs2 streams", run: dvbs2::streams },
    Case { name: "receivers", run: receivers::arbitrary_input },
    Case { name: "streams", run: streams::in_pieces },
    Case { name: "matrix files", run: matrix_files::matrices },
    Case { name: "list files", run: matrix_files::lists },
    Case { name: "specs", run: texts::specs },
];

#[cfg(test)]
mod tests {
    use super::receivers::DETECTORS;
    use crate::detect::detectors_help;

    #[test]
    fn every_detector_is_in_the_harness() {
        const OWN_CASES: [&str; 2] = ["max-log-map", "viterbi"];
        const NO_KERNEL: [&str; 7] =
            ["bcjr", "pilots", "least-squares", "pll", "em", "glrt", "kalman"];
        let families = include_str!("detector_families.rs");
        for usage in detectors_help().split(", ") {
            let name = usage.split('[').next().unwrap();
            let listed = ["\"", ":"].iter().any(|end| families.contains(&format!("\"{name}{end}")));
            let exempt = OWN_CASES.contains(&name) || NO_KERNEL.contains(&name);
            assert!(
                listed != exempt,
                "{name} needs a family in detector_families.rs, or if it has no kernel an entry in NO_KERNEL"
            );
            let fuzzed = DETECTORS.iter().any(|(_, spec)| spec.split(':').next() == Some(name));
            assert!(fuzzed, "{name} needs a line in DETECTORS in receivers.rs");
        }
    }
}
