//! A signal, and the files that other programs would put it in.

use crate::common::random_bytes;
use crate::shell::{Shell, floats};

pub const CODE: &str = "--code wifi:n=648,rate=2/3";
pub const N: usize = 648;
pub const FRAMES: usize = 4;

/// Four frames, of which `rx.cf32` has the samples.
pub struct Signal {
    pub shell: Shell,
    pub link: String,
    pub message: Vec<u8>,
    /// I and Q in turn.
    pub parts: Vec<f32>,
}

impl Signal {
    pub fn new(link: &str) -> Self {
        let (shell, message) = (Shell::new(), random_bytes(54 * FRAMES, 1));
        shell.write("message", &message);
        shell.ok(&format!("encode {link} message -o tx.cf32"));
        shell.ok("channel --esn0 9 tx.cf32 -o rx.cf32");
        Self { parts: floats(&shell.read("rx.cf32")), shell, link: link.into(), message }
    }

    pub fn bpsk() -> Self {
        Self::new(CODE)
    }

    pub fn qpsk() -> Self {
        Self::new(&format!("{CODE} --modulation qpsk"))
    }

    /// The real parts, which for BPSK are soft bits too.
    pub fn real(&self) -> Vec<f32> {
        self.parts.iter().copied().step_by(2).collect()
    }

    /// What the command says of a file, which must give the message both by name and from stdin.
    #[track_caller]
    pub fn assert_decodes(&self, bytes: impl AsRef<[u8]>, options: &str) -> String {
        self.shell.write("in", bytes);
        let [run, _] = ["in", "- < in"].map(|input| {
            let run = self.shell.ok(&format!("decode {} {options} -o - {input}", self.link));
            assert!(run.stdout == self.message, "{options} {input}: {}", run.stderr);
            run
        });
        run.stderr
    }

    #[track_caller]
    pub fn assert_decodes_quietly(&self, bytes: impl AsRef<[u8]>, options: &str) {
        let said = self.assert_decodes(bytes, options);
        assert!(!said.contains("warning"), "{options}: {said}");
    }

    #[track_caller]
    pub fn assert_refused(&self, bytes: impl AsRef<[u8]>, cause: &str) {
        self.shell.write("in", bytes);
        for input in ["in", "- < in"] {
            self.shell.assert_fails(&format!("decode {} -o out {input}", self.link), 1, cause);
        }
        assert!(!self.shell.path("out").exists());
    }

    /// What the command says of a file.
    pub fn remarks(&self, bytes: impl AsRef<[u8]>, options: &str) -> String {
        self.shell.write("in", bytes);
        self.shell.ok(&format!("decode {} {options} in -o -", self.link)).stderr
    }
}

pub fn stored<const LEN: usize>(values: &[f32], bytes: impl Fn(f32) -> [u8; LEN]) -> Vec<u8> {
    values.iter().flat_map(|&value| bytes(value)).collect()
}

pub fn int16(values: &[f32]) -> Vec<u8> {
    stored(values, |value| ((value * 4096.) as i16).to_le_bytes())
}

pub fn float32(values: &[f32]) -> Vec<u8> {
    stored(values, f32::to_le_bytes)
}

pub fn float64(values: &[f32]) -> Vec<u8> {
    // The factor fills the digits that a float32 lacks.
    stored(values, |value| (f64::from(value) * 1.000_000_123).to_le_bytes())
}

pub fn hard_bits(values: &[f32]) -> Vec<u8> {
    stored(values, |value| [u8::from(value < 0.)])
}

pub fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [id, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

/// The body of a `fmt ` chunk, at 48 000 samples a second.
pub fn wav_format(encoding: u16, channels: u16, bits: u16) -> Vec<u8> {
    let block = channels * bits / 8;
    let rates = [48_000, 48_000 * u32::from(block)].map(u32::to_le_bytes);
    let short = |fields: [u16; 2]| fields.map(u16::to_le_bytes).concat();
    [short([encoding, channels]), rates.concat(), short([block, bits])].concat()
}

pub fn riff(chunks: &[Vec<u8>]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE".to_vec(), chunks.concat()].concat())
}

pub fn wav(encoding: u16, channels: u16, bits: u16, data: &[u8]) -> Vec<u8> {
    riff(&[chunk(b"fmt ", &wav_format(encoding, channels, bits)), chunk(b"data", data)])
}

pub fn npy(descr: &str, shape: &[usize], fortran_order: bool, data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let shape: String = shape.iter().map(|len| format!("{len}, ")).collect();
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), data].concat()
}

pub fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

/// So many values a line.
pub fn table(values: &[f32], width: usize, between: &str) -> String {
    let line =
        |row: &[f32]| row.iter().map(|v| format!("{v:.4}")).collect::<Vec<_>>().join(between);
    values.chunks(width).map(|row| line(row) + "\n").collect()
}

/// Rows of `width` values, column by column.
pub fn transposed(values: &[f32], width: usize) -> Vec<f32> {
    (0..width).flat_map(|column| values.iter().copied().skip(column).step_by(width)).collect()
}
