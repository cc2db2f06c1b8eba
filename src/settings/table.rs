//! The table of options. A new option is a setter on what it configures, and one row here.

use super::row::{Apply, Row, Saved, Syntax, edit, flag, number};
use super::saved::{if_on, matrix_checksum, text};
use crate::code::Code;
use crate::detect::detectors_help;
use crate::error::Result;
use crate::modem::Link;
use crate::receiver::{ReceiverBuilder, StreamReceiver};
use crate::sim::Simulation;
use std::time::Duration;

/// Every option. They are applied, listed and saved in this order, so rows must not change places.
pub static OPTIONS: &[Row] = &[
    Row {
        name: "code",
        syntax: Syntax::Spec("CODE"),
        help: "A matrix file, or a spec such as regular:n=4000,dv=3,dc=6 (see `lanefec code list`)",
        apply: Apply::NewCode,
        saved: Saved::Keys(&[
            ("code", |run| text(run.link().code())),
            ("matrix", |run| matrix_checksum(run.link().code())),
        ]),
    },
    Row {
        name: "modulation",
        syntax: Syntax::Spec("MODULATION"),
        help: "bpsk, qpsk, 8psk, 16qam, 16apsk[:ratio=2.85] or 32apsk[:ratios=2.84/5.27]; APSK also \
               takes rate=3/4 for the ring ratios of a DVB-S2 code rate [default: bpsk]",
        apply: Apply::Link(|value| {
            edit(value.parse(), |link: Link, points| Ok(link.with_constellation(points)))
        }),
        saved: Saved::Value(|run| text(run.link().constellation())),
    },
    Row {
        name: "pilots",
        syntax: Syntax::Spec("P:D"),
        help: "P pilots, then D data symbols, repeated from the frame's start; or replace:count=4 \
               for pilots in place of code symbols; or insert:at=0/9/18[,deg=0/180/0] or \
               insert:file=FILE; or known:at=0/9,re=1/0,im=0/-1 for any symbols",
        apply: Apply::Link(|value| edit(value.parse(), Link::with_pilots)),
        saved: Saved::Value(|run| text(run.link().pilots()?)),
    },
    Row {
        name: "sync",
        syntax: Syntax::Spec("HEX"),
        help: "A sync word of 4 to 64 hex digits, sent as BPSK before each frame, by which frames \
               are found in a stream; HEX:modulation=link sends it as the code bits are sent",
        apply: Apply::Link(|value| edit(value.parse(), Link::with_sync)),
        saved: Saved::Value(|run| text(run.link().sync()?)),
    },
    Row {
        name: "crc",
        syntax: Syntax::Spec("CRC"),
        help: "End each frame's information with crc16, crc24a, crc24b or crc32",
        apply: Apply::Link(|value| edit(value.parse(), Link::with_crc)),
        saved: Saved::Value(|run| text(run.link().crc()?)),
    },
    Row {
        name: "scramble",
        syntax: Syntax::Flag,
        help: "Add the short pseudo-random sequence of CCSDS to each frame's code bits",
        apply: Apply::Code(|value| edit(flag(value), scramble)),
        // A scrambled code says so in its name.
        saved: Saved::Elsewhere,
    },
    Row {
        name: "randomiser",
        syntax: Syntax::Spec("RANDOMISER"),
        help: "Add a pseudo-random sequence of CCSDS to each frame's code bits: short or long for \
               telemetry, or telecommand",
        apply: Apply::Code(|value| {
            edit(value.parse(), |code: Code, randomiser| code.randomised(randomiser))
        }),
        // A randomised code says so in its name.
        saved: Saved::Elsewhere,
    },
    Row {
        name: "channel",
        syntax: Syntax::Spec("MODEL"),
        help: "awgn, phase, wiener[:deg=6][,freq=0.001], rayleigh[:doppler=0.01], dicode, epr4, \
               proakis-b, isi:taps=1/0.5/-0.2 or isi:file=FILE [default: awgn]",
        apply: Apply::Receiver(|value| edit(value.parse(), ReceiverBuilder::channel)),
        saved: Saved::Value(|run| text(&run.receiver.channel)),
    },
    Row {
        name: "detector",
        syntax: Syntax::OneOf("DETECTOR", detectors_help),
        help: "[default: the best for the channel]",
        apply: Apply::Receiver(|value| edit(value.parse(), ReceiverBuilder::detector)),
        saved: Saved::Value(|run| text(&run.planned.as_ref()?.detector)),
    },
    Row {
        name: "decoder",
        syntax: Syntax::Spec("DECODER"),
        help: "min-sum[:scale=0.8][,offset=0.5], min-star, box-plus, ems[:scale=0.5], m-ems[:m=8], \
               t-ems[:t=5], d-ems[:d=30], mu-ems[:c=0], w-ems[:w=5], gmlgd, viterbi, \
               max-log-map[:scale=0.75], log-map, or in f64 only sum-product, qspa or bcjr \
               [default: the best for the code]",
        apply: Apply::Receiver(|value| edit(value.parse(), ReceiverBuilder::decoder)),
        saved: Saved::Value(|run| text(&run.planned.as_ref()?.decoder)),
    },
    Row {
        name: "iterations",
        syntax: Syntax::Number("N"),
        help: "The most iterations for a frame [default: 50; 100 for binary flooding; 30 for ncdg; \
               8 for turbo codes]",
        apply: Apply::Receiver(|value| edit(number(value), ReceiverBuilder::iterations)),
        saved: Saved::Value(|run| text(run.planned.as_ref()?.iterations)),
    },
    Row {
        name: "schedule",
        syntax: Syntax::Spec("SCHEDULE"),
        help: "layered or flooding [default: layered]",
        apply: Apply::Receiver(|value| edit(value.parse(), ReceiverBuilder::schedule)),
        saved: Saved::Value(|run| text(run.receiver.schedule)),
    },
    Row {
        name: "esn0",
        syntax: Syntax::Number("DB"),
        help: "The Es/N0 to assume, in place of an estimate from each frame",
        apply: Apply::Receiver(|value| edit(number(value), ReceiverBuilder::esn0_db)),
        saved: Saved::Value(|run| text(run.receiver.esn0_db?)),
    },
    Row {
        name: "gain",
        syntax: Syntax::Number("RMS"),
        help: "The signal's rms amplitude to assume, in place of an estimate from each frame; in \
               the unit of the reported gain",
        apply: Apply::Receiver(|value| edit(number(value), ReceiverBuilder::gain)),
        saved: Saved::Value(|run| text(run.receiver.gain?)),
    },
    Row {
        name: "llr-unit",
        syntax: Syntax::Number("NATS"),
        help: "The value of 1 in LLR input, in place of an estimate from each frame",
        apply: Apply::Receiver(|value| edit(number(value), ReceiverBuilder::llr_unit)),
        // A simulation makes samples.
        saved: Saved::NoEffect,
    },
    Row {
        name: "soft-output",
        syntax: Syntax::Flag,
        help: "Default to a decoder whose LLRs are calibrated, as `--emit extrinsic` and `info-llr` do",
        apply: Apply::Receiver(|value| edit(flag(value), ReceiverBuilder::soft_output)),
        // It chooses the decoder.
        saved: Saved::Elsewhere,
    },
    Row {
        name: "no-early-stop",
        syntax: Syntax::FlagWithOpposite("early-stop"),
        help: "Run every iteration, even once all checks are met",
        apply: Apply::Receiver(|value| {
            edit(flag(value).map(|on| !on), ReceiverBuilder::early_stop)
        }),
        saved: Saved::Value(|run| if_on(!run.receiver.early_stop)),
    },
    Row {
        name: "reference",
        syntax: Syntax::Flag,
        help: "Use the slow f64 references of the detector and the decoder",
        apply: Apply::Receiver(|value| edit(flag(value), ReceiverBuilder::reference)),
        saved: Saved::Value(|run| if_on(run.receiver.reference)),
    },
    Row {
        name: "lanes",
        syntax: Syntax::Spec("LAYOUT"),
        help: "inter-frame, which fills vectors with many frames, or intra-frame, which is for one \
               frame a call [default: intra-frame where it is nearly as fast as a batch]",
        apply: Apply::Receiver(|value| edit(value.parse(), ReceiverBuilder::lanes)),
        saved: Saved::Value(|run| text(run.planned.as_ref()?.unusual_lanes?)),
    },
    Row {
        name: "isa",
        syntax: Syntax::Spec("ISA"),
        help: "portable, avx2 or avx512 [default: the fastest on this CPU]",
        apply: Apply::Receiver(|value| edit(value.parse(), ReceiverBuilder::isa)),
        saved: Saved::NoEffect,
    },
    Row {
        name: "threads",
        syntax: Syntax::Number("N"),
        help: "Threads, or 0 for one on each core [default: 0 in `lanefec decode` and `lanefec \
               simulate`, otherwise 1]",
        apply: Apply::Receiver(|value| edit(number(value), ReceiverBuilder::threads)),
        saved: Saved::NoEffect,
    },
    Row {
        name: "emit",
        syntax: Syntax::Spec("EMIT"),
        help: "What to give for each frame: info, codeword, llr, extrinsic or info-llr [default: info]",
        apply: Apply::StreamOutput,
        saved: Saved::NoEffect,
    },
    Row {
        name: "latency",
        syntax: Syntax::Number("MS"),
        help: "The milliseconds that a frame may wait for others to fill the lanes [default: 100]",
        apply: Apply::Stream(|value| {
            edit(number(value).map(Duration::from_millis), StreamReceiver::latency)
        }),
        saved: Saved::NoEffect,
    },
    Row {
        name: "blind",
        syntax: Syntax::Flag,
        help: "Let the receiver estimate the gain, the noise level and what the channel's spec \
               leaves out",
        apply: Apply::Trial(|value| edit(flag(value), Simulation::blind)),
        saved: Saved::Value(|run| if_on(run.blind)),
    },
    Row {
        name: "assume",
        syntax: Syntax::Spec("MODEL"),
        help: "What the receiver is told in place of the true channel; it estimates what this \
               model leaves out [default: the true channel]",
        apply: Apply::Trial(|value| edit(value.parse(), Simulation::assume)),
        saved: Saved::Value(|run| text(run.assumed?)),
    },
    Row {
        name: "seed",
        syntax: Syntax::Number("N"),
        help: "The seed of the data and the channel [default: 1]",
        apply: Apply::Trial(|value| edit(number(value), Simulation::seed)),
        saved: Saved::Value(|run| text(run.seed)),
    },
    Row {
        name: "frames",
        syntax: Syntax::Number("N"),
        help: "End each point after this many frames [default, without errors: 100000]",
        apply: Apply::Run(|value| edit(number(value), Simulation::frames)),
        saved: Saved::NoEffect,
    },
    Row {
        name: "errors",
        syntax: Syntax::Number("N"),
        help: "End each point at this many frame errors [default, without frames: 100]",
        apply: Apply::Run(|value| edit(number(value), Simulation::errors)),
        saved: Saved::NoEffect,
    },
    Row {
        name: "first-frame",
        syntax: Syntax::Number("N"),
        help: "Start each point at this frame, so that runs can share the work [default: 0]",
        apply: Apply::Run(|value| edit(number(value), Simulation::first_frame)),
        saved: Saved::NoEffect,
    },
];

fn scramble(code: Code, scrambled: bool) -> Result<Code> {
    if scrambled { code.scrambled() } else { Ok(code) }
}
