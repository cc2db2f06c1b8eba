//! Known kinds of file, recognised by their first bytes.
//!
//! Raw samples have no header, so any signature can occur in them by chance. Each test here fixes
//! about 32 bits or more, and where a format's signature is shorter it checks the fields after it.

use std::fmt;

/// What a `.npy` file starts with.
pub(crate) const NPY_SIGNATURE: &[u8] = b"\x93NUMPY";

type Test = fn(&[u8]) -> bool;

macro_rules! kinds {
    ($($kind:ident = $name:literal, $test:expr;)+) => {
        /// A kind of file that has a signature. It is displayed as in "this is a gzip file".
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum FileKind {
            $(#[doc = $name] $kind),+
        }

        const KINDS: &[(FileKind, &str, Test)] = &[$((FileKind::$kind, $name, $test)),+];
    };
}

// The first test that passes decides.
kinds! {
    Wav = "a WAV file", |b| any(b, &[b"RIFF", b"RIFX"]) && at(b, 8, b"WAVE");
    Rf64 = "an RF64 file", |b| any(b, &[b"RF64", b"BW64"]) && at(b, 8, b"WAVE");
    W64 = "a Wave64 file", |b| at(b, 0, b"riff\x2e\x91\xcf\x11");
    Riff = "a RIFF video or image",
        |b| at(b, 0, b"RIFF") && (at(b, 8, b"AVI ") || at(b, 8, b"WEBP"));
    Npy = "a NumPy .npy file", |b| at(b, 0, NPY_SIGNATURE);
    Npz = "a NumPy .npz archive", is_npz;
    Workbook = "a spreadsheet or another office document", is_workbook;
    Zip = "a zip archive", is_zip;
    Gzip = "a gzip file",
        |b| matches!(b, [0x1f, 0x8b, 8, 0..32, _, _, _, _, 0 | 2 | 4, 0..=19 | 255, ..]);
    Xz = "an xz file", |b| at(b, 0, b"\xfd7zXZ\0");
    Bzip2 = "a bzip2 file",
        |b| at(b, 0, b"BZh") && (at(b, 4, b"1AY&SY") || at(b, 4, b"\x17rE8P\x90"));
    Zstd = "a Zstandard file",
        |b| matches!(b, [0x28, 0xb5, 0x2f, 0xfd, flags, ..] if flags & 0x18 == 0);
    Lz4 = "an LZ4 file",
        |b| matches!(b, [4, 0x22, 0x4d, 0x18, 0x40..0x80, size, ..] if size & 0xcf == 0x40);
    SevenZip = "a 7z archive", |b| at(b, 0, b"7z\xbc\xaf\x27\x1c");
    Rar = "a RAR archive", |b| at(b, 0, b"Rar!\x1a\x07");
    Tar = "a tar archive", |b| at(b, 257, b"ustar\0") || at(b, 257, b"ustar  \0");
    Mat73 = "a MATLAB .mat file (version 7.3)", |b| at(b, 0, b"MATLAB 7.3 MAT-file");
    Mat5 = "a MATLAB .mat file", |b| at(b, 0, b"MATLAB 5.0 MAT-file");
    Mat4 = "a MATLAB .mat file (version 4)", is_mat4;
    OctaveBinary = "a binary file of Octave", |b| any(b, &[b"Octave-1-L", b"Octave-1-B"]);
    Hdf5 = "an HDF5 file", |b| at(b, 0, b"\x89HDF\r\n\x1a\n");
    Flac = "a FLAC file", |b| at(b, 0, b"fLaC") && at(b, 5, b"\0\0\x22");
    Ogg = "an Ogg file", |b| at(b, 0, b"OggS\0\x02");
    Mp3 = "an MP3 file",
        |b| matches!(b, [b'I', b'D', b'3', 2..=4, 0, flags, 0..8, 0..128, ..] if flags & 15 == 0);
    Mp4 = "an MP4 or M4A file", |b| at(b, 0, b"\0\0\0") && at(b, 4, b"ftyp");
    Matroska = "a Matroska or WebM file",
        |b| at(b, 0, b"\x1a\x45\xdf\xa3") && b.windows(2).take(16).any(|id| id == b"\x42\x86");
    Aiff = "an AIFF file", |b| at(b, 0, b"FORM") && (at(b, 8, b"AIFF") || at(b, 8, b"AIFC"));
    Au = "a Sun AU file", |b| at(b, 0, b".snd\0\0");
    Caf = "a Core Audio file", |b| at(b, 0, b"caff\0\x01");
    Blue = "a MIDAS BLUE file", |b| any(b, &[b"BLUEEEEI", b"BLUEIEEE"]);
    Png = "a PNG image", |b| at(b, 0, b"\x89PNG\r\n\x1a\n");
    Jpeg = "a JPEG image", is_jpeg;
    Gif = "a GIF image", |b| any(b, &[b"GIF87a", b"GIF89a"]);
    Tiff = "a TIFF image", |b| any(b, &[b"II*\0\x08\0\0\0", b"MM\0*\0\0\0\x08"]);
    Pdf = "a PDF document", |b| any(b, &[b"%PDF-1.", b"%PDF-2."]);
    Office = "an old Microsoft Office document", |b| at(b, 0, b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1");
    Elf = "an ELF program", |b| matches!(b, [0x7f, b'E', b'L', b'F', 1 | 2, 1 | 2, 1, ..]);
    Pcap = "a packet capture", is_pcap;
    Pickle = "a Python pickle", is_pickle;
    Parquet = "a Parquet table", |b| at(b, 0, b"PAR1\x15");
    Arrow = "an Arrow or Feather table", |b| at(b, 0, b"ARROW1\0\0");
    Sqlite = "an SQLite database", |b| at(b, 0, b"SQLite format 3\0");
    Pchk = "a parity-check file of Radford Neal's LDPC programs", is_pchk;
    Generator = "a generator file of Radford Neal's LDPC programs",
        |b| matches!(b, [0x80, b'G', 0, 0, b's' | b'd' | b'm', _, _, _, 0, ..]);
}

impl FileKind {
    /// The bytes that [`of`](Self::of) may look at.
    pub const PREFIX: usize = 512;

    /// The kind of the file that starts with these bytes, if it is a known one.
    pub fn of(start: &[u8]) -> Option<Self> {
        KINDS.iter().find(|(.., test)| test(start)).map(|kind| kind.0)
    }

    /// The command that unpacks a compressed file or an archive.
    pub fn unpacker(self) -> Option<&'static str> {
        Some(match self {
            Self::Zip => "unzip",
            Self::Gzip => "gunzip",
            Self::Xz => "unxz",
            Self::Bzip2 => "bunzip2",
            Self::Zstd => "unzstd",
            Self::Lz4 => "unlz4",
            Self::SevenZip => "7z x",
            Self::Rar => "unrar x",
            Self::Tar => "tar xf",
            _ => return None,
        })
    }
}

impl fmt::Display for FileKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(KINDS[*self as usize].1)
    }
}

fn at(bytes: &[u8], offset: usize, signature: &[u8]) -> bool {
    bytes.get(offset..).is_some_and(|rest| rest.starts_with(signature))
}

fn any(bytes: &[u8], signatures: &[&[u8]]) -> bool {
    signatures.iter().any(|signature| bytes.starts_with(signature))
}

/// The little-endian 32-bit word with this index.
fn word(bytes: &[u8], index: usize) -> Option<u32> {
    bytes.as_chunks().0.get(index).map(|&word| u32::from_le_bytes(word))
}

fn is_zip(bytes: &[u8]) -> bool {
    matches!(bytes, [b'P', b'K', 3, 4, 0..=63, 0..=3, ..]) || at(bytes, 0, b"PK\x05\x06\0\0\0\0")
}

/// Whether the first member of a zip archive is an array.
fn is_npz(bytes: &[u8]) -> bool {
    let Some(&[low, high]) = bytes.get(26..28) else { return false };
    is_zip(bytes) && at(bytes, 26 + usize::from(u16::from_le_bytes([low, high])), b".npy")
}

fn is_workbook(bytes: &[u8]) -> bool {
    let members: [&[u8]; 5] = [b"[Content_Types]", b"_rels/", b"docProps/", b"xl/", b"mimetype"];
    is_zip(bytes) && bytes.get(30..).is_some_and(|name| any(name, &members))
}

/// Version 4 has no signature: a type, two sizes, a flag and a name's length come before the name.
fn is_mat4(bytes: &[u8]) -> bool {
    let [Some(0..=52), Some(1..), Some(1..), Some(0 | 1), Some(len @ 2..=64)] =
        [0, 1, 2, 3, 4].map(|index| word(bytes, index))
    else {
        return false;
    };
    let is_name = |rest: &[u8]| rest.iter().all(|&c| c.is_ascii_alphanumeric() || c == b'_');
    matches!(bytes.get(20..20 + len as usize),
        Some([first, rest @ .., 0]) if first.is_ascii_alphabetic() && is_name(rest))
}

fn is_jpeg(bytes: &[u8]) -> bool {
    let tagged = |rest| any(rest, &[b"JFIF\0", b"Exif\0", b"Adobe", b"ICC_P"]);
    matches!(bytes, [0xff, 0xd8, 0xff, 0xe0..=0xef, _, _, rest @ ..] if tagged(rest))
        || matches!(bytes, [0xff, 0xd8, 0xff, 0xdb, 0, 0x43 | 0x84, 0, ..])
}

fn is_pcap(bytes: &[u8]) -> bool {
    matches!(bytes, [0xd4, 0xc3, 0xb2, 0xa1, 2, 0, ..] | [0x4d, 0x3c, 0xb2, 0xa1, 2, 0, ..])
        || any(bytes, &[b"\xa1\xb2\xc3\xd4\0\x02", b"\xa1\xb2\x3c\x4d\0\x02"])
        || at(bytes, 0, b"\n\r\r\n") && matches!(word(bytes, 2), Some(0x1a2b3c4d | 0x4d3c2b1a))
}

/// Protocols 4 and 5 open with a frame's length. In 2 and 3, a container or a module comes first.
fn is_pickle(bytes: &[u8]) -> bool {
    let modules: [&[u8]; 4] = [b"cnumpy", b"cscipy", b"cpandas", b"ccopy"];
    match bytes {
        [0x80, 4 | 5, 0x95, _, _, _, _, 0, 0, 0, 0, ..] => true,
        [0x80, 2 | 3, b']' | b'}', b'q', 0 | 1, ..] => true,
        [0x80, 2 | 3, rest @ ..] => any(rest, &modules),
        _ => false,
    }
}

/// After the signature come the numbers of checks and of bits, and a row's number, negated.
fn is_pchk(bytes: &[u8]) -> bool {
    const LIMIT: u32 = 1 << 24;
    matches!([0, 1, 2, 3].map(|index| word(bytes, index)),
        [Some(0x5080), Some(rows @ 1..LIMIT), Some(1..LIMIT), Some(row)] if row.wrapping_neg() <= rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_are_recognised() {
        let zip = |name: &[u8]| [&b"PK\x03\x04\x2d"[..], &[0; 21], &[5, 0, 0, 0], name].concat();
        let cases: [(&[u8], _); 8] = [
            (b"RIFF\x24\0\0\0WAVEfmt ", FileKind::Wav),
            (b"\x1f\x8b\x08\x08\x01\x02\x03\x04\0\x03", FileKind::Gzip),
            (&zip(b"h.npy"), FileKind::Npz),
            (&zip(b"h.txt"), FileKind::Zip),
            (&[&[0; 257][..], b"ustar\0"].concat(), FileKind::Tar),
            (b"\0\0\0\0\x03\0\0\0\x06\0\0\0\0\0\0\0\x02\0\0\0H\0", FileKind::Mat4),
            (b"\x80\x04\x95\x10\x01\0\0\0\0\0\0", FileKind::Pickle),
            (b"\x80P\0\0\x03\0\0\0\x07\0\0\0\xff\xff\xff\xff", FileKind::Pchk),
        ];
        for (bytes, kind) in cases {
            assert_eq!(FileKind::of(bytes), Some(kind));
        }
        assert_eq!(FileKind::Gzip.to_string(), "a gzip file");
    }

    #[test]
    fn samples_that_start_like_a_short_signature_are_not() {
        for start in [&b""[..], b"\x1f\x8b", b"\xff\xd8\xff", b"ID3", b"BZh", b"\x80\x02", b"PK"] {
            for fill in 0..=255 {
                assert_eq!(FileKind::of(&[start, &[fill; 512]].concat()), None, "{start:?} {fill}");
            }
        }
    }
}
