//! SigMF archives: the two files of a recording, in a tar file.

use super::{META, Metadata};
use crate::files::{Format, Reader, Recording, Source, has_extension, name_of};
use anyhow::{Context, Result, bail};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// The same limit as on a file of metadata that stands alone.
const MOST_METADATA: u64 = 256 << 20;
const MOST_MEMBERS: usize = 1 << 16;

/// A file in the archive.
struct Member {
    path: PathBuf,
    start: u64,
    len: u64,
}

pub fn open(path: &Path, source: Source, given: Option<Format>) -> Result<(Recording, Reader)> {
    let name = source.name.clone();
    let mut file = seekable(path, source)?;
    let (metadata, data) = find_recording(&mut file).with_context(|| name.clone())?;
    file.seek(SeekFrom::Start(data.start)).with_context(|| format!("cannot read {name}"))?;
    let source = Source::of_file(name.clone(), file).announced(data.len, |_| Ok(()));
    let reader = metadata.reader(source, given, &name)?;
    let meta = metadata.meta;
    Ok((Recording { data: path.into(), meta_path: path.into(), meta, is_dataset: false }, reader))
}

/// The metadata usually comes after the samples, so what a pipe gives goes to a temporary file.
fn seekable(path: &Path, mut source: Source) -> Result<File> {
    if source.len.is_some() {
        return File::open(path).with_context(|| source.failure());
    }
    let mut copy = || {
        let mut file = tempfile::tempfile()?;
        io::copy(&mut source, &mut file).and_then(|_| file.rewind()).map(|()| file)
    };
    copy()
        .with_context(|| format!("cannot copy the archive in {} to a temporary file", source.name))
}

/// The archive's one recording, and the member that has its samples.
fn find_recording(file: &mut File) -> Result<(Metadata, Member)> {
    // The reasons of the tar crate quote the damaged bytes, which may be control codes.
    let members = members(file).ok().context("the tar archive is damaged or cut short")?;
    // macOS adds a file of attributes for each file, with `._` before its name.
    let is_metadata = |member: &&Member| {
        let hidden =
            member.path.file_name().is_some_and(|n| n.as_encoded_bytes().starts_with(b"._"));
        has_extension(&member.path, META) && !hidden
    };
    // A file that was appended anew replaces the earlier one.
    let mut metas: Vec<&Member> = members.iter().rev().filter(is_metadata).collect();
    metas.dedup_by(|a, b| a.path == b.path);
    let meta = match metas[..] {
        [] => bail!("the tar archive holds no SigMF recording; unpack it first, with tar xf"),
        [meta] if meta.len <= MOST_METADATA => meta,
        [_] => bail!("its metadata may have at most {} MiB", MOST_METADATA >> 20),
        ref all => bail!(
            "the SigMF archive holds {} recordings; unpack it with tar xf, and name one, such as {}",
            all.len(),
            name_of(&all[0].path)
        ),
    };
    let mut text = Vec::new();
    file.seek(SeekFrom::Start(meta.start))?;
    file.take(meta.len).read_to_end(&mut text)?;
    let has = |path: &Path| members.iter().any(|member| member.path == path);
    let metadata = Metadata::parse(&String::from_utf8_lossy(&text), &meta.path, has)
        .with_context(|| name_of(&meta.path))?;
    let data = members.into_iter().rfind(|member| member.path == metadata.data);
    let data = data.with_context(|| format!("the archive has no {}", name_of(&metadata.data)))?;
    Ok((metadata, data))
}

fn members(file: &mut File) -> io::Result<Vec<Member>> {
    let whole = file.metadata()?.len();
    let mut members: Vec<Member> = Vec::new();
    for entry in tar::Archive::new(file).entries_with_seek()? {
        let entry = entry?;
        let (start, len) = (entry.raw_file_position(), entry.size());
        if !entry.header().entry_type().is_file() {
            continue;
        }
        if start.saturating_add(len) > whole || members.len() == MOST_MEMBERS {
            return Err(io::ErrorKind::InvalidData.into());
        }
        members.push(Member { path: entry.path()?.into_owned(), start, len });
    }
    Ok(members)
}
