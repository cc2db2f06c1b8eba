//! As much of the zip format as NumPy's archives use: members that are stored or deflated.

use crate::error::{Error, Result};
use crate::text::shown;
use flate2::{Compression, Crc, CrcReader, bufread};
use std::io::{self, Read};

const LOCAL: &[u8] = b"PK\x03\x04";
const CENTRAL: &[u8] = b"PK\x01\x02";
const END: &[u8] = b"PK\x05\x06";
const STORED: usize = 0;
const DEFLATED: usize = 8;
/// In place of a size or an offset, says that it is in the Zip64 field.
const ELSEWHERE: usize = u32::MAX as usize;

pub(crate) struct Member<'a> {
    pub name: String,
    method: usize,
    encrypted: bool,
    crc: u32,
    packed: &'a [u8],
}

/// A little-endian number of `len` bytes.
fn field(bytes: &[u8], offset: usize, len: usize) -> Option<usize> {
    let bytes = bytes.get(offset..)?.get(..len)?;
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)).try_into().ok()
}

/// The members that the directory at an archive's end lists.
pub(crate) fn members(archive: &[u8]) -> Result<Vec<Member<'_>>> {
    let read = || {
        // A comment of up to 64 KiB may follow the last record.
        let tail = &archive[archive.len().saturating_sub(1 << 17)..];
        let end = &tail[tail.windows(END.len()).rposition(|bytes| bytes == END)?..];
        let mut directory = archive.get(field(end, 16, 4)?..)?;
        let members = (0..field(end, 10, 2)?).map(|_| member(archive, &mut directory));
        members.collect::<Option<Vec<_>>>().filter(|_| !directory.starts_with(CENTRAL))
    };
    read().ok_or_else(|| {
        Error::data("the archive is truncated or damaged: its directory is unreadable")
    })
}

/// Takes one record off the directory.
fn member<'a>(archive: &'a [u8], directory: &mut &[u8]) -> Option<Member<'a>> {
    let (record, rest) =
        directory.split_at_checked(46).filter(|parts| parts.0.starts_with(CENTRAL))?;
    let (name, rest) = rest.split_at_checked(field(record, 28, 2)?)?;
    let (extra, rest) = rest.split_at_checked(field(record, 30, 2)?)?;
    *directory = rest.get(field(record, 32, 2)?..)?;
    let mut wide = zip64(extra).unwrap_or_default().chunks(8);
    let mut size = |offset| match field(record, offset, 4)? {
        ELSEWHERE => field(wide.next()?, 0, 8),
        size => Some(size),
    };
    let (_, packed_len, offset) = (size(24)?, size(20)?, size(42)?);
    let local = archive.get(offset..).filter(|local| local.starts_with(LOCAL))?;
    let start = 30 + field(local, 26, 2)? + field(local, 28, 2)?;
    Some(Member {
        name: String::from_utf8_lossy(&name[..name.len().min(256)]).into(),
        method: field(record, 10, 2)?,
        encrypted: field(record, 8, 2)? & 1 == 1,
        crc: field(record, 16, 4)? as u32,
        packed: local.get(start..)?.get(..packed_len)?,
    })
}

fn zip64(mut extra: &[u8]) -> Option<&[u8]> {
    loop {
        let (content, rest) = extra.get(4..)?.split_at_checked(field(extra, 2, 2)?)?;
        if field(extra, 0, 2)? == 1 {
            return Some(content);
        }
        extra = rest;
    }
}

impl<'a> Member<'a> {
    /// Its content, which is unpacked only as far as it is read. The checksum is tested at the end.
    pub fn open(&self) -> Result<impl Read + use<'a>> {
        let content: Box<dyn Read + 'a> = match (self.method, self.encrypted) {
            (STORED, false) => Box::new(self.packed),
            (DEFLATED, false) => Box::new(bufread::DeflateDecoder::new(self.packed)),
            _ => {
                return Err(Error::data(format!(
                    "'{}' is encrypted, or compressed in a way that NumPy does not use",
                    shown(&self.name)
                )));
            }
        };
        Ok(Checked { content: CrcReader::new(content), crc: self.crc })
    }
}

struct Checked<R> {
    content: CrcReader<R>,
    crc: u32,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.content.read(buffer)? {
            0 if !buffer.is_empty() && self.content.crc().sum() != self.crc => {
                Err(io::Error::new(io::ErrorKind::InvalidData, "a checksum is wrong"))
            }
            len => Ok(len),
        }
    }
}

/// An archive of deflated members, each a name and its content. It must stay below 4 GiB.
pub(crate) fn write(members: &[(&str, Vec<u8>)]) -> Result<Vec<u8>> {
    /// 1 January 1980, the earliest date, so that the same members give the same bytes.
    const DATE: u16 = 0x21;
    const VERSION: u16 = 20;
    let shorts = |values: &[u16]| values.iter().flat_map(|v| v.to_le_bytes()).collect::<Vec<_>>();
    let long = |value: usize| (value as u32).to_le_bytes();
    let (mut archive, mut directory) = (Vec::new(), Vec::new());
    for (name, content) in members {
        let mut packed = Vec::new();
        let mut encoder = bufread::DeflateEncoder::new(&content[..], Compression::default());
        encoder.read_to_end(&mut packed).map_err(|error| Error::io(error.to_string()))?;
        let mut crc = Crc::new();
        crc.update(content);
        let common = [
            &shorts(&[VERSION, 0, DEFLATED as u16, 0, DATE])[..],
            &crc.sum().to_le_bytes(),
            &long(packed.len()),
            &long(content.len()),
            &shorts(&[name.len() as u16, 0]),
        ]
        .concat();
        let (name, offset) = (name.as_bytes(), long(archive.len()));
        directory.extend([CENTRAL, &shorts(&[VERSION]), &common, &[0; 10], &offset, name].concat());
        archive.extend([LOCAL, &common, name, &packed].concat());
    }
    let count = members.len() as u16;
    let end = [
        END,
        &shorts(&[0, 0, count, count]),
        &long(directory.len()),
        &long(archive.len()),
        &[0; 2],
    ];
    Ok([archive, directory, end.concat()].concat())
}
