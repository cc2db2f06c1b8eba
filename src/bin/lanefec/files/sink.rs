//! Output that replaces a file only once it is complete, and never one that the run reads.

use super::is_standard;
use crate::Usage;
use anyhow::{Context, Result, bail};
use same_file::Handle;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// The bytes that are gathered for one write.
const BUFFER: usize = 1 << 16;

pub struct Sink {
    name: String,
    writer: BufWriter<Box<dyn Write>>,
    /// The temporary file being written, and the path that it will take.
    pending: Option<(TempPath, PathBuf)>,
}

impl Sink {
    /// Opens `path`, unless it is one of the files in `inputs`.
    pub fn create(path: &Path, inputs: &[&Path]) -> Result<Self> {
        if is_standard(path) {
            return Ok(Self::new("stdout".into(), io::stdout().lock(), None));
        }
        let name = path.display().to_string();
        if path.is_file() && inputs.iter().any(|input| is_same_file(path, input)) {
            bail!(Usage(format!("{name} is an input of this run, and will not be overwritten")));
        }
        Self::open(path, name.clone()).with_context(|| format!("cannot write {name}"))
    }

    /// As [`Self::create`], but replaces a link to a neighbouring file, and not that file.
    pub fn create_over_link(path: &Path, inputs: &[&Path]) -> Result<Self> {
        let mut sink = Self::create(path, inputs)?;
        if let Some((_, target)) = &mut sink.pending {
            *target = path.into();
        }
        Ok(sink)
    }

    /// A link at `path` to a file in the same folder. Like a file, it appears when it is finished.
    pub fn link(path: &Path, neighbour: &OsStr) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        #[cfg(unix)]
        let make = |link: &Path| std::os::unix::fs::symlink(neighbour, link);
        #[cfg(not(unix))]
        let make = |link: &Path| fs::hard_link(path.with_file_name(neighbour), link);
        let folder = path.parent().unwrap_or(&path);
        let temporary = tempfile::Builder::new().prefix(".lanefec-").make_in(folder, make)?;
        Ok(Self::new(
            path.display().to_string(),
            io::sink(),
            Some((temporary.into_temp_path(), path)),
        ))
    }

    /// Refuses outputs, each with its name, of which two would end up in one place.
    pub fn check_apart(outputs: &[(&str, Option<&Path>)]) -> Result<()> {
        for (index, &(later, path)) in outputs.iter().enumerate() {
            let collides = |other: &&(&str, Option<&Path>)| {
                other.1.zip(path).is_some_and(|(a, b)| Self::collide(a, b))
            };
            if let Some((earlier, _)) = outputs[..index].iter().find(collides) {
                bail!(Usage(format!("the {earlier} and the {later} need two different places")));
            }
        }
        Ok(())
    }

    fn collide(a: &Path, b: &Path) -> bool {
        let shared = a == b || resolve(a).is_ok_and(|a| resolve(b).is_ok_and(|b| a == b));
        shared && (is_standard(a) || a.is_file() || !a.exists())
    }

    fn new(
        name: String,
        writer: impl Write + 'static,
        pending: Option<(TempPath, PathBuf)>,
    ) -> Self {
        Self { name, writer: BufWriter::with_capacity(BUFFER, Box::new(writer)), pending }
    }

    fn open(path: &Path, name: String) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if let Some(meta) = &existing {
            // This also refuses a file that is not writable, which a rename would replace.
            let file = File::options().write(true).open(path)?;
            if !meta.is_file() {
                return Ok(Self::new(name, file, None));
            }
        }
        let target = resolve(path)?;
        let folder = target.parent().unwrap_or(&target);
        let temporary = tempfile::Builder::new()
            .prefix(".lanefec-")
            .make_in(folder, |path| File::create_new(path))?;
        let (file, temporary) = temporary.into_parts();
        if let Some(meta) = existing {
            file.set_permissions(meta.permissions())?;
        }
        Ok(Self::new(name, file, Some((temporary, target))))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).with_context(|| format!("cannot write {}", self.name))
    }

    /// Passes on what was written, for a reader at the other end of a pipe.
    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().with_context(|| format!("cannot write {}", self.name))
    }

    /// Writes the first bytes again, unless they have gone down a pipe.
    pub fn rewrite_start(&mut self, bytes: &[u8]) -> Result<()> {
        self.flush()?;
        let Some((temporary, _)) = &self.pending else { return Ok(()) };
        (File::options().write(true).open(temporary))
            .and_then(|mut file| file.write_all(bytes))
            .with_context(|| format!("cannot write {}", self.name))
    }

    /// Puts no file in place unless all are written whole.
    pub fn finish_all(sinks: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut sinks: Vec<Self> = sinks.into_iter().collect();
        sinks.iter_mut().try_for_each(Self::flush)?;
        sinks.into_iter().try_for_each(Self::finish)
    }

    /// Puts the file in place. Without this, an earlier file of that name stays as it was.
    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        drop(self.writer);
        let Some((temporary, target)) = self.pending else { return Ok(()) };
        temporary.persist(target).with_context(|| format!("cannot write {}", self.name))
    }
}

fn is_same_file(file: &Path, input: &Path) -> bool {
    // Only regular files are opened: opening a named pipe would wait, or end its writer.
    let input = match input {
        _ if is_standard(input) => Handle::stdin(),
        _ if input.is_file() => Handle::from_path(input),
        _ => return false,
    };
    input.is_ok_and(|input| Handle::from_path(file).is_ok_and(|file| file == input))
}

/// The absolute path, past any links, of a file that need not exist.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|error| {
        let absolute = std::path::absolute(path)?;
        match (absolute.parent(), absolute.file_name()) {
            (Some(folder), Some(name)) => Ok(folder.canonicalize()?.join(name)),
            _ => Err(error),
        }
    })
}
