//! `decode` on inputs so long that its threads read their own parts, and on pipes that come in bursts.

use crate::common::{link, random_bytes, received};
use crate::shell::{Shell, float_bytes, floats};
use lanefec::Receiver;
use std::io::{Read, Write};
use std::process::{Child, Stdio};

/// Its 324 information bits do not fill bytes.
const CODE: &str = "wifi:n=648,rate=1/2";
const SYNC: &str = "034776C7272895B0";

fn spawn(shell: &Shell, line: &str) -> Child {
    let mut command = shell.command(line);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// The output for bytes that are written in pieces, which end within values.
fn through_pipe(shell: &Shell, line: &str, bytes: &[u8]) -> Vec<u8> {
    let mut child = spawn(shell, line);
    let mut input = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(move || bytes.chunks(30_001).try_for_each(|piece| input.write_all(piece)));
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.success(), "{line}");
        ended.stdout
    })
}

/// I and Q in 16 bits, under a header that announces so many bytes.
fn wav(data: &[u8], announced: usize) -> Vec<u8> {
    let [whole, len] = [announced + 36, announced].map(|len| (len as u32).to_le_bytes());
    let format = [16, 0x0002_0001, 48_000, 192_000, 0x0010_0004].map(u32::to_le_bytes);
    [b"RIFF", &whole[..], b"WAVEfmt ", format.as_flattened(), b"data", &len, data].concat()
}

fn packed(bits: &[u8]) -> Vec<u8> {
    let byte = |bits: &[u8]| bits.iter().zip((0..8).rev()).map(|(bit, place)| bit << place).sum();
    bits.chunks(8).map(byte).collect()
}

#[test]
fn every_way_of_reading_gives_the_same_frames() {
    for sync in [false, true] {
        let (shell, mut link, mut options) = (Shell::new(), link(CODE), format!("--code {CODE}"));
        if sync {
            (link, options) = (
                link.with_sync(SYNC.parse().unwrap()).unwrap(),
                format!("{options} --sync {SYNC}"),
            );
        }
        let samples = received(&link, "awgn", 2., 1501).1;
        let parts =
            samples.iter().flat_map(|sample| [sample.re, sample.im].map(|x| (x * 4096.) as i16));
        let ci16: Vec<u8> = parts.clone().flat_map(i16::to_le_bytes).collect();
        let cf32 = float_bytes(parts.map(|part| f32::from(part) / 4096.));
        let exact = floats(&cf32);
        let samples: &[lanefec::Complex32] = bytemuck::cast_slice(&exact);
        let want =
            packed(Receiver::builder(&link).build().unwrap().decode(samples).unwrap().bits());
        shell.write("in.cf32", &cf32);
        shell.write("in.ci16", &ci16);
        shell.write("in.wav", wav(&[&ci16[..], &cf32[..8000]].concat(), ci16.len()));
        shell.write("mirrored.cf32", float_bytes(samples.iter().flat_map(|x| [-x.im, -x.re])));
        let mut reports = Vec::new();
        for threads in [1, 3] {
            let decode = format!("decode {options} --threads {threads} --report report -o -");
            for input in
                ["in.cf32", "in.ci16", "in.wav", "- < in.cf32", "--swap-iq --negate mirrored.cf32"]
            {
                assert!(shell.ok(&format!("{decode} {input}")).stdout == want, "{decode} {input}");
                reports.push(shell.read("report"));
            }
            for (format, bytes) in [("cf32", &cf32), ("ci16", &ci16)] {
                let line = format!("{decode} --format {format} -");
                assert!(through_pipe(&shell, &line, bytes) == want, "{line}");
                reports.push(shell.read("report"));
            }
        }
        assert!(reports.iter().all(|report| *report == reports[0]));
    }
}

#[test]
fn a_long_input_that_ends_or_goes_wrong_is_told_of_after_its_frames() {
    let (shell, message) = (Shell::new(), random_bytes(81 * 5000, 1));
    shell.write("message", &message);
    let words = shell.ok(&format!("encode --code {CODE} --emit codeword message -o -")).stdout;
    let bits: Vec<u8> =
        words.iter().flat_map(|byte| (0..8).rev().map(move |place| byte >> place & 1)).collect();
    let ci16 = shell.ok(&format!("encode --code {CODE} --format ci16 message -o -")).stdout;
    shell.write("cut.wav", wav(&ci16[..9000 * 648 * 4 + 10], ci16.len()));
    shell.write("wrong", [&bits[..9000 * 648], &[2], &bits[..900 * 648]].concat());
    for threads in [1, 2] {
        let decode = format!("decode --code {CODE} --threads {threads}");
        let cut = shell.ok(&format!("{decode} cut.wav -o -"));
        assert!(cut.stdout == message[..81 * 4500]);
        assert!(
            cut.stderr.contains("cut short: 2591990 bytes")
                && cut.stderr.contains("partial frame of 10 bytes")
        );

        let wrong = shell.run(&format!("{decode} --format bits-unpacked wrong -o -"));
        assert!(
            wrong.status == 1 && wrong.stderr.contains("hard bits are 0 or 1"),
            "{}",
            wrong.stderr
        );
        assert!(
            message.starts_with(&wrong.stdout)
                && (81 * 4480..=81 * 4500).contains(&wrong.stdout.len())
        );
        shell.write("kept", "as it was");
        shell.assert_fails(
            &format!("{decode} --format bits-unpacked wrong -o kept"),
            1,
            "cannot read wrong",
        );
        assert_eq!(shell.read("kept"), b"as it was");
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_shrinks_while_it_is_read_is_an_error() {
    let shell = Shell::new();
    shell.write("message", random_bytes(81 * 2000, 1));
    for options in [format!("--code {CODE}"), format!("--code {CODE} --sync {SYNC}")] {
        shell.ok(&format!("encode {options} message -o in.cf32"));
        // The output fills its pipe long before the cut, and then holds the run until it is read.
        let mut child =
            spawn(&shell, &format!("decode {options} --threads 1 --emit llr in.cf32 -o -"));
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        std::fs::File::options()
            .write(true)
            .open(shell.path("in.cf32"))
            .unwrap()
            .set_len(15 << 20)
            .unwrap();
        let ended = child.wait_with_output().unwrap();
        let message = String::from_utf8_lossy(&ended.stderr);
        assert!(
            ended.status.code() == Some(1) && message.contains("in.cf32: it was cut short"),
            "{message}"
        );
    }
}

#[cfg(unix)]
#[test]
fn frames_come_out_of_a_pipe_that_falls_silent_within_a_value() {
    let (shell, message) = (Shell::new(), random_bytes(81 * 3, 1));
    shell.write("message", &message);
    for (sync, threads) in [("", 1), ("", 2), (SYNC, 1), (SYNC, 2)] {
        let options = format!(
            "--code {CODE} --format ci16 {} {sync}",
            if sync.is_empty() { "" } else { "--sync" }
        );
        let bytes = shell.ok(&format!("encode {options} message -o -")).stdout;
        let mut child = spawn(&shell, &format!("decode {options} --threads {threads} - -o -"));
        let (mut input, mut output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let cuts = [0, bytes.len() / 3 + 101, 2 * bytes.len() / 3 + 3, bytes.len()];
        for (cut, want) in cuts.windows(2).zip(message.chunks(81)).take(2) {
            let mut got = [0; 81];
            input.write_all(&bytes[cut[0]..cut[1]]).unwrap();
            output.read_exact(&mut got).unwrap();
            assert_eq!(got, want);
        }
        // With its input still open, the run ends once its output is closed.
        drop(output);
        input.write_all(&bytes[cuts[2]..]).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.success() && ended.stderr.is_empty());
    }
}

#[test]
fn bench_takes_integer_samples() {
    let shell = Shell::new();
    for (code, format) in [(CODE, "ci16"), (CODE, "cu8"), ("conv:polys=171/133", "ci8")] {
        let timed = &shell
            .json(&format!("bench --code {code} --ebn0 7 --format {format} --batch 8 --json"))[0];
        assert_eq!(timed["fer"], 0., "{format}");
    }
    let told = "--channel rayleigh:doppler=0.01 --detector coherent";
    shell.assert_fails(&format!("bench --code {CODE} {told} --ebn0 7 --format ci8"), 2, "cf32");
}
