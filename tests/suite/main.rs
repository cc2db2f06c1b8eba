//! The tests of the library and of the command, a module for each topic.
//!
//! They are one program, because each program compiles its own copy of the generic code that it uses.

mod air;
mod apsk;
#[cfg(feature = "cli")]
mod assume;
mod ccsds;
mod ccsds_codes;
mod codes;
#[cfg(feature = "cli")]
mod command;
#[path = "../common/mod.rs"]
mod common;
#[cfg(feature = "cli")]
mod containers;
mod detectors;
#[cfg(feature = "cli")]
mod dvbs2;
mod dvbs2_command;
mod endless;
#[cfg(feature = "selftest")]
mod equivalence;
mod error_rates;
#[cfg(feature = "cli")]
mod files;
mod front_end;
#[cfg(feature = "cli")]
mod hints;
mod impairments;
mod input_forms;
mod isi;
mod link;
mod llr_input;
#[cfg(feature = "cli")]
mod long_inputs;
#[cfg(feature = "cli")]
mod matrix_files;
mod ncdg;
mod non_signals;
mod nonbinary;
mod one_frame_ldpc;
mod one_frame_trellis;
#[cfg(feature = "cli")]
mod options;
#[cfg(feature = "cli")]
mod pass;
#[cfg(feature = "cli")]
mod receive;
mod receiver;
#[cfg(feature = "cli")]
mod results;
#[cfg(feature = "cli")]
mod sample_files;
#[cfg(feature = "cli")]
mod sample_text;
#[cfg(feature = "cli")]
#[path = "../common/shell.rs"]
mod shell;
#[cfg(feature = "cli")]
mod sigmf;
mod signals;
#[cfg(feature = "cli")]
mod soft_bits;
mod sparse_pilots;
#[cfg(feature = "cli")]
mod standards;
#[cfg(feature = "cli")]
mod stream;
mod stream_carrier;
mod sync_words;
#[cfg(feature = "cli")]
mod transmit;
mod trellis;
