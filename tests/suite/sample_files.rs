//! Samples and soft bits in WAV, `.npy` and raw files, and files that are neither.

use crate::common::random_bytes;
use crate::containers::*;
use crate::shell::{floats, json_lines};
use std::io::{Read, Write};
use std::process::Stdio;

const SYNC: &str = "--sync 034776C7272895B0";

#[test]
fn wav_is_read_at_every_depth_and_at_the_same_gain() {
    let signal = Signal::qpsk();
    let parts = &signal.parts;
    let int32 = |value: f32| ((value * 2f32.powi(28)) as i32).to_le_bytes();
    for (encoding, bits, data) in [
        (1, 8, stored(parts, |value| [(value * 32. + 128.5) as u8])),
        (1, 16, int16(parts)),
        (1, 24, stored(parts, |value| [1, 2, 3].map(|byte| int32(value)[byte]))),
        (1, 32, stored(parts, int32)),
        (3, 32, float32(parts)),
        (3, 64, float64(parts)),
    ] {
        let guid =
            [&[encoding as u8, 0, 0, 0][..], b"\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71"].concat();
        let extension = [&[22, 0, bits as u8, 0, 3, 0, 0, 0][..], &guid].concat();
        let extensible = chunk(b"fmt ", &[wav_format(0xfffe, 2, bits), extension].concat());
        for file in [wav(encoding, 2, bits, &data), riff(&[extensible, chunk(b"data", &data)])] {
            signal.assert_decodes_quietly(file, "--report log");
            let gain = json_lines(&signal.shell.read("log"))[0]["gain"].as_f64().unwrap();
            assert!((gain - 1.).abs() < 0.05, "{bits} bits: {gain}");
        }
    }
}

#[test]
fn wav_is_read_whatever_its_chunks_and_lengths() {
    let signal = Signal::bpsk();
    let (data, format) = (int16(&signal.real()), chunk(b"fmt ", &wav_format(1, 1, 16)));
    let open = |len: u32| {
        [riff(std::slice::from_ref(&format)), b"data".into(), len.to_le_bytes().into()].concat()
    };
    let tail = chunk(b"LIST", &[7; 3000]);
    let (odd, samples) = (chunk(b"auxi", &[1; 165]), chunk(b"data", &data));
    signal.assert_decodes_quietly(riff(&[odd, format.clone(), samples, tail.clone()]), "");
    for len in [0, u32::MAX, 0x7fff_f000] {
        signal.assert_decodes_quietly([open(len), data.clone()].concat(), "");
    }
    let sizes = [9000, data.len() as u64, 0].map(u64::to_le_bytes).concat();
    let rf64 = [b"RF64\xff\xff\xff\xffWAVE", &chunk(b"ds64", &sizes)[..], &open(u32::MAX)[12..]];
    signal.assert_decodes_quietly([&rf64.concat()[..], &data, &tail].concat(), "");
    let cut = signal.assert_decodes([open(data.len() as u32 + 10), data.clone()].concat(), "");
    assert!(cut.contains("10 bytes are missing"), "{cut}");
    signal.assert_refused(wav(7, 1, 8, &data), "mu-law");
    signal.assert_refused(wav(1, 4, 16, &data), "4 channels");
    signal.assert_refused(riff(&[format]), "ends before its 'data'");
    signal.assert_refused(riff(&[chunk(b"data", &data)]), "no 'fmt '");
}

#[test]
fn npy_is_read_in_every_type() {
    let signal = Signal::bpsk();
    let (real, parts) = (signal.real(), &signal.parts);
    let half = |value: f32| {
        let bits = (value.abs().max(0.01).to_bits() >> 13) - (112 << 10);
        (bits as u16 | u16::from(value < 0.) << 15).to_le_bytes()
    };
    for (descr, data) in [
        ("<c8", float32(parts)),
        (">c16", stored(parts, |value| f64::from(value).to_be_bytes())),
        ("<f2", stored(&real, half)),
        (">f4", stored(&real, f32::to_be_bytes)),
        ("<f8", float64(&real)),
        ("|i1", stored(&real, |value| [(value * 20.) as i8 as u8])),
        ("|u1", stored(&real, |value| [(128. - value * 40.) as u8])),
        (">i2", stored(&real, |value| ((value * 20.) as i16).to_be_bytes())),
        ("<i8", stored(&real, |value| ((value * 9.) as i64).to_le_bytes())),
        ("<i8", stored(&real, |value| i64::from(value < 0.).to_le_bytes())),
        ("|u1", hard_bits(&real)),
        ("|b1", hard_bits(&real)),
    ] {
        signal.assert_decodes_quietly(npy(descr, &[FRAMES * N], false, &data), "");
    }
    signal.assert_refused(npy("<U3", &[4], false, &[0; 48]), "'<U3' is not read");
    signal.assert_refused(npy("<f4", &[5 * N], false, &float32(&real)), "cut short by 2592 bytes");
}

#[test]
fn the_shape_of_an_array_is_heeded() {
    let signal = Signal::bpsk();
    let (real, parts) = (signal.real(), &signal.parts);
    for (shape, fortran_order, values) in [
        (&[FRAMES, N][..], false, real.clone()),
        (&[FRAMES, N], true, transposed(&real, N)),
        (&[FRAMES * N, 1], true, real.clone()),
        (&[FRAMES * N, 2], false, parts.clone()),
        (&[FRAMES * N, 2], true, transposed(parts, 2)),
        (&[FRAMES, N, 2], false, parts.clone()),
    ] {
        signal.assert_decodes_quietly(npy("<f4", shape, fortran_order, &float32(&values)), "");
    }
    for shape in [[N, FRAMES], [2 * FRAMES, N / 2], [2, 2 * N]] {
        signal.assert_refused(npy("<f4", &shape, false, &float32(&real)), "a frame has 648");
    }
    let pairs = npy("<f4", &[FRAMES * N / 2, 2], false, &float32(&real));
    signal.assert_decodes_quietly(pairs, "--format llr-f32");
}

#[test]
fn real_numbers_are_samples_where_the_link_needs_them() {
    let llrs = Signal::bpsk().real();
    let piloted = Signal::new(&format!("{CODE} --pilots 1:19"));
    for values in [piloted.real(), llrs.clone()] {
        piloted.assert_decodes_quietly(npy("<f4", &[values.len()], false, &float32(&values)), "");
        piloted.assert_decodes_quietly(table(&values, values.len() / FRAMES, " "), "");
    }
    Signal::qpsk().assert_decodes_quietly(table(&llrs, 1, ""), "");
    let signal = Signal::bpsk();
    signal.shell.write("tx.txt", table(&floats(&signal.shell.read("tx.cf32")), 2, ","));
    assert!(signal.shell.ok("channel --esn0 9 tx.txt -o -").stdout == signal.shell.read("rx.cf32"));
    signal.shell.ok("channel --channel dicode --esn0 9 --frame 648 tx.txt -o isi.f32");
    let samples = floats(&signal.shell.read("isi.f32"));
    signal.assert_decodes_quietly(table(&samples, 1, ""), "--channel dicode");
}

#[test]
fn streams_and_endless_codes_take_containers_too() {
    for link in [&format!("{CODE} {SYNC}"), "--code conv:polys=171/133"] {
        let signal = Signal::new(link);
        let real = signal.real();
        signal.assert_decodes_quietly(wav(1, 2, 16, &int16(&signal.parts)), "");
        signal.assert_decodes_quietly(npy("<f8", &[real.len()], false, &float64(&real)), "");
        signal.assert_decodes_quietly(table(&signal.parts, 2, ", "), "");
    }
}

#[test]
fn raw_soft_and_hard_bits_and_float64_have_formats() {
    for link in [CODE, "--code conv:polys=171/133"] {
        let signal = Signal::new(link);
        let real = signal.real();
        let packed = signal.shell.ok(&format!("encode {link} message --emit codeword -o -")).stdout;
        for (format, bytes) in [
            ("cf64", float64(&signal.parts)),
            ("f64", float64(&real)),
            ("llr-f64", float64(&real)),
            ("llr-i16", int16(&real)),
            ("llr-u8", stored(&real, |value| [(128. - value * 50.) as u8])),
            ("llr-i8 --negate", stored(&real, |value| [(value * -100.) as i8 as u8])),
            ("bits-packed", npy("|u1", &[packed.len()], false, &packed)),
            ("bits-packed", packed),
            ("bits-unpacked", hard_bits(&real)),
            ("bits-text", stored(&real, |value| [b'0' + u8::from(value < 0.)])),
        ] {
            signal.assert_decodes_quietly(bytes, &format!("--format {format}"));
        }
        signal.shell.write("in", [2; N]);
        let line = format!("decode {link} --format bits-unpacked in -o -");
        signal.shell.assert_fails(&line, 1, "hard bits are 0 or 1, but it holds 2");
    }
    let signal = Signal::bpsk();
    signal.shell.ok("channel --esn0 9 tx.cf32 -o rx.cf64");
    let doubles = stored(&signal.parts, |part| f64::from(part).to_le_bytes());
    assert!(signal.shell.read("rx.cf64") == doubles);
}

#[test]
fn content_counts_for_more_than_a_name_and_format_for_more_than_content() {
    let signal = Signal::bpsk();
    let (shell, file) = (&signal.shell, wav(1, 2, 16, &int16(&signal.parts)));
    for name in ["a.cf32", "a.ci8", "a.llr", "a.npy"] {
        for bytes in [file.clone(), table(&signal.real(), 1, "").into()] {
            shell.write(name, bytes);
            assert!(shell.ok(&format!("decode {CODE} {name} -o -")).stdout == signal.message);
        }
    }
    signal.assert_decodes_quietly(&file, "--format ci16");
    assert!(signal.remarks(&file, "--format cf32").contains("is a WAV file, but is read as raw"));
    let mut raw = stored(&signal.real(), |value| [(value * 20.) as i8 as u8]);
    raw[..6].copy_from_slice(b"\xfd7zXZ\0");
    signal.assert_refused(&raw, "unxz");
    assert!(signal.assert_decodes(&raw, "--format llr-i8").contains("is an xz file"));
}

#[test]
fn other_kinds_of_file_are_refused_by_name() {
    let signal = Signal::bpsk();
    let mp3 = [&b"\xff\xfb\x90\x00"[..], &random_bytes(413, 3)].concat().repeat(4);
    for (start, cause) in [
        (&b"\x1f\x8b\x08\0\0\0\0\0\0\x03"[..], "a gzip file; unpack it first, with gunzip"),
        (b"PK\x03\x04\x14\0", "a zip archive"),
        (b"fLaC\0\0\0\x22", "a FLAC file; convert it to WAV"),
        (&mp3, "an MP3 file"),
        (b"MATLAB 5.0 MAT-file", ".mat file; save the values as .npy"),
        (b"\x89PNG\r\n\x1a\n", "a PNG image"),
    ] {
        let file = [start, &random_bytes(20_000, 2)].concat();
        signal.assert_refused(&file, cause);
        signal.shell.assert_fails("channel --esn0 3 in -o out", 1, cause);
    }
    signal.assert_refused(format!("{{\"llr\": {:?}}}", signal.real()), "is JSON");
    signal.assert_refused("Call me at noon.\n".repeat(900), "expected a number, found 'Call'");
}

#[test]
fn raw_signals_whose_bytes_are_characters_stay_raw() {
    let signal = Signal::bpsk();
    let shell = &signal.shell;
    for message in [vec![0; 216], signal.message.clone()] {
        shell.write("bits", &message);
        for format in ["cf32", "cf64", "ci16", "ci8", "cu8", "f32", "f64"] {
            shell.ok(&format!("encode {CODE} bits -o clean.{format}"));
            let run = shell.ok(&format!("decode {CODE} clean.{format} -o -"));
            assert!(run.stdout == message && !run.stderr.contains("warning"), "{}", run.stderr);
        }
    }
    // The LLRs of a codeword of zeros.
    for (least, spread) in [(32, 1), (49, 1), (48, 10), (32, 30), (60, 60)] {
        let llrs = random_bytes(N, 4).iter().map(|byte| least + byte % spread).collect::<Vec<_>>();
        shell.write("in.ci16", llrs.iter().flat_map(|&llr| [llr, 0, llr, 0]).collect::<Vec<_>>());
        assert_eq!(shell.ok(&format!("decode {CODE} in.ci16 -o -")).stdout.len(), 54);
        shell.write("in.llr-i8", llrs);
        assert_eq!(shell.ok(&format!("decode {CODE} in.llr-i8 -o -")).stdout, [0; 54]);
    }
}

#[test]
fn a_frame_comes_out_of_a_container_in_a_pipe_that_stays_open() {
    let signal = Signal::new(&format!("{CODE} {SYNC}"));
    let frame = &signal.parts[..2 * (N + 64)];
    for bytes in [
        [wav(1, 2, 16, &[]), int16(frame)].concat(),
        npy("<c8", &[1 << 20], false, &float32(frame)),
        table(frame, 2, ",").into(),
        table(&signal.real()[..N + 64], N + 64, " ").replace('\n', " ").into(),
    ] {
        let mut command = signal.shell.command(&format!("decode {} - -o -", signal.link));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let (mut input, mut got) = (child.stdin.take().unwrap(), [0; 54]);
        bytes.chunks(7).for_each(|piece| input.write_all(piece).unwrap());
        child.stdout.as_mut().unwrap().read_exact(&mut got).unwrap();
        assert_eq!(got, signal.message[..54]);
        drop(input);
        child.wait().unwrap();
    }
}

#[test]
fn no_output_has_the_name_of_a_format_that_it_is_not() {
    let shell = Signal::bpsk().shell;
    for name in ["x.sigmf", "x.sigmf.gz", "x.wav", "x.NPY", "x.sigmf-meta", "x.sigmf-data"] {
        let mut lines = vec![
            format!("encode {CODE} message --emit codeword -o {name}"),
            format!("decode {CODE} rx.cf32 -o {name}"),
            format!("decode {CODE} rx.cf32 --emit llr -o {name}"),
            format!("decode {CODE} rx.cf32 -o - --report {name}"),
        ];
        if !name.contains('-') {
            lines.push(format!("encode {CODE} message -o {name}"));
            lines.push(format!("channel --esn0 3 tx.cf32 -o {name}"));
            lines.push(format!("decode {CODE} rx.cf32 -o - --annotations {name}"));
        }
        lines.iter().for_each(|line| shell.assert_fails(line, 2, "is the name of"));
    }
    assert_eq!(std::fs::read_dir(shell.path("")).unwrap().count(), 3);
}

#[test]
fn damaged_files_are_read_or_refused() {
    let signal = Signal::bpsk();
    let parts = &signal.parts[..64];
    let meta = br#"{"global":{"core:datatype":"ci16_le"},"captures":[{"core:sample_start":0}]}"#;
    let files = [
        (wav(1, 2, 16, &int16(parts)), 48),
        (npy("<f4", &[2, 16, 2], true, &float32(parts)), 80),
        (tar(&[("a.sigmf-meta", meta), ("a.sigmf-data", &int16(parts))]), 1200),
        (format!("I,Q\n{}", table(parts, 2, ",")).into(), 100),
    ];
    for (seed, (file, header)) in (0..240).zip(files.iter().cycle()) {
        let (mut file, faults) = (file.clone(), random_bytes(7, seed));
        for fault in faults[1..].chunks(2).take(1 + seed as usize / 80) {
            file[usize::from(fault[0]) * header / 256] = fault[1];
        }
        file.truncate(if faults[0] < 40 { usize::from(faults[1]) * header / 256 } else { 9999 });
        signal.shell.write("in", file);
        let run = signal.shell.run("channel --esn0 3 in -o -");
        let is_clean = !run.stderr.contains(|c: char| c.is_control() && c != '\n');
        assert!(
            run.status <= 2 && is_clean && run.stdout.len() <= 8 * 4096,
            "{seed}: {}",
            run.stderr
        );
    }
}
