//! Files of samples and soft bits: valid ones of each kind, damaged.

use crate::files::{Expected, Format, Forms, FrameSize, Recording};
use clap::ValueEnum;

const NUMBERS: &[u8] = b"\0\0\x80\x3f\0\0\0\xc0\0\0\0\x3f\0\0\x80\xbf";
const FORMAT: &[u8] = b"fmt \x28\0\0\0\xfe\xff\x02\0\x80\xbb\0\0\0\xdc\x05\0\x08\0\x20\0\
    \x16\0\x20\0\x03\0\0\0\x03\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";

fn valid_file(kind: u8) -> Vec<u8> {
    let numbers = NUMBERS.repeat(4);
    let sizes = [200u64, 64, 8].map(u64::to_le_bytes).concat();
    let array =
        b"\x93NUMPY\x01\0\x40\0{'descr': '<f4', 'fortran_order': True, 'shape': (2, 4, 2), }  \n";
    match kind % 8 {
        0 => [b"RIFF\x88\0\0\0WAVEauxi\x01\0\0\0x\0", FORMAT, b"data\x40\0\0\0", &numbers].concat(),
        1 => {
            let start = b"RF64\xff\xff\xff\xffWAVEds64\x18\0\0\0";
            [start, &sizes[..], FORMAT, b"data\xff\xff\xff\xff", &numbers].concat()
        }
        2 => [array, &numbers[..]].concat(),
        3 => archive(&numbers),
        4 => format!("\u{feff}Q,I # note\r\n{}", "\"1.5\",-2e-1\r\n".repeat(9)).into(),
        5 => "(1+2j) 3 - 4i (5,6) 7\n".repeat(4).into(),
        6 => "01101001 0110\n".repeat(4).into(),
        _ => "0;1;2;3\n1;-2;3.5;4\n".repeat(2).encode_utf16().flat_map(u16::to_le_bytes).collect(),
    }
}

fn archive(numbers: &[u8]) -> Vec<u8> {
    let meta: &[u8] = br#"{"global":{"core:datatype":"cf32_le"}}"#;
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in [("a.sigmf-meta", meta), ("a.sigmf-data", numbers)] {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

/// Each three bytes give a place, and a byte to put there, to insert, or to end the file before.
fn damage(file: &mut Vec<u8>, faults: &[u8]) {
    for &[low, high, byte] in faults.as_chunks().0 {
        let place = usize::from(u16::from_le_bytes([low, high & 15])) % (file.len() + 1);
        match high >> 4 {
            0 => file.truncate(place),
            1..4 => file.insert(place, byte),
            _ => file.get_mut(place).into_iter().for_each(|old| *old = byte),
        }
    }
}

/// A file gives no more values than it has bits, or is refused in words without control codes.
pub fn sample_file(kind: u8, bytes: &[u8]) {
    let [options, count, faults @ ..] = bytes else { return };
    let mut file = valid_file(kind);
    // Few faults leave enough of a header to reach what comes after it.
    let faults = &faults[..faults.len().min(3 * usize::from(count % 8))];
    damage(&mut file, faults);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("in");
    std::fs::write(&path, &file).unwrap();
    let format = Format::value_variants().get(usize::from(options >> 2)).copied();
    let frame = (options & 1 == 1).then_some(FrameSize { code_bits: 4, symbols: 4 });
    let read = || -> anyhow::Result<usize> {
        let expected = Expected { samples: options & 2 == 2, frame };
        let mut reader = Recording::open(&path, format, expected)?.1;
        let (mut piece, mut total) = (reader.piece(Forms::Any), 0);
        while let count @ 1.. = reader.read_piece(&mut piece, 7)? {
            assert_eq!(piece.input().len(), count);
            total += count;
        }
        // What the hints ask for.
        let excerpt = &reader.excerpt;
        excerpt.other_formats().into_iter().for_each(|format| drop(excerpt.floats_as(format)));
        Ok(total)
    };
    match read() {
        Ok(total) => assert!(total <= 8 * file.len()),
        Err(error) => {
            assert!(!faults.is_empty() || format.is_some(), "{error:#}");
            assert!(!format!("{error:#}").contains(char::is_control), "{error:#}");
        }
    }
}
