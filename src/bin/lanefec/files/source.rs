//! Input in bounded pieces.

use super::handle::Handle;
use super::{is_standard, name_of};
use anyhow::{Context, Result};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub struct Source {
    pub name: String,
    /// In bytes, where it is known beforehand.
    pub len: Option<u64>,
    /// Whether it is a regular file, so that no read waits for a writer.
    pub is_stored: bool,
    /// After this long, a read ends with what has come, however much more was asked for.
    pub patience: Option<Duration>,
    /// What was looked at, and is still to be read.
    ahead: VecDeque<u8>,
    /// A terminal tells of its end only once.
    ended: bool,
    reader: Box<dyn Read + Send>,
    /// Absent unless the reader is the system's own file or pipe.
    handle: Option<Handle>,
    /// The positions of the reader's bytes that are still to be read. The end is the one that a header announces.
    unread: Range<u64>,
    /// Told how many of those never came.
    short: Option<Box<dyn FnOnce(u64) -> io::Result<()> + Send>>,
    /// The length that a regular file had when it was opened, and else zero.
    file_len: u64,
    /// Whether bytes were set aside since the reader's last read.
    is_behind: bool,
}

impl Source {
    pub fn new(name: String, len: Option<u64>, reader: impl Read + Send + 'static) -> Self {
        Self {
            name,
            len,
            is_stored: len.is_some(),
            patience: None,
            ahead: VecDeque::new(),
            ended: false,
            reader: Box::new(reader),
            handle: None,
            unread: 0..u64::MAX,
            short: None,
            file_len: 0,
            is_behind: false,
        }
    }

    pub fn open(path: &Path) -> Result<Self> {
        if is_standard(path) {
            let stdin = match Handle::stdin() {
                Some(file) => Self::of_file("stdin".into(), file),
                None => Self::new("stdin".into(), None, io::stdin()),
            };
            return Ok(Self { len: None, is_stored: stdin_is_file(), ..stdin });
        }
        let name = name_of(path);
        let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
        Ok(Self::of_file(name, file))
    }

    /// From where the file stands.
    pub(super) fn of_file(name: String, mut file: File) -> Self {
        let whole = file.metadata().ok().filter(|meta| meta.is_file()).map(|meta| meta.len());
        let position = whole.and_then(|_| file.stream_position().ok());
        let (file, start) = (Arc::new(file), position.unwrap_or(0));
        Self {
            handle: Handle::of(&file),
            unread: start..u64::MAX,
            file_len: position.and(whole).unwrap_or(0),
            ..Self::new(name, whole.map(|whole| whole.saturating_sub(start)), file)
        }
    }

    /// Only the next `len` bytes, which a header announces. If some never come, `short` is told how many.
    pub(super) fn announced(
        mut self,
        len: u64,
        short: impl FnOnce(u64) -> io::Result<()> + Send + 'static,
    ) -> Self {
        let end = self.position().saturating_add(len).min(self.unread.end);
        self.ahead.truncate(len.try_into().unwrap_or(usize::MAX));
        let (unread, len) = (self.unread.start.min(end)..end, self.len.map(|left| left.min(len)));
        Self { unread, len, short: Some(Box::new(short)), ..self }
    }

    /// That of the next byte, in the file or the pipe.
    pub(super) fn position(&self) -> u64 {
        self.unread.start - self.ahead.len() as u64
    }

    /// The next bytes that can be [set aside](Self::set_aside).
    pub(super) fn stored_ahead(&self) -> u64 {
        let end = if self.ahead.is_empty() && !self.ended { self.file_len } else { 0 };
        end.min(self.unread.end).saturating_sub(self.unread.start)
    }

    /// Passes over so many bytes, for the caller to read from the file itself.
    pub(super) fn set_aside(&mut self, len: u64) -> Option<Handle> {
        let handle = self.handle.clone()?;
        (self.unread.start, self.is_behind) = (self.unread.start + len, true);
        Some(handle)
    }

    /// Whether no read need wait for longer than its caller likes.
    pub fn can_time_out(&self) -> bool {
        self.is_stored || self.handle.is_some()
    }

    /// Waits until a read will return at once, if it [can](Self::can_time_out). Returns `false` if the time ran out.
    pub fn is_ready_within(&self, timeout: Duration) -> bool {
        let has_answer =
            self.is_stored || self.ended || self.unread.is_empty() || !self.ahead.is_empty();
        has_answer || self.handle.as_ref().is_none_or(|handle| handle.is_ready_within(timeout))
    }

    /// Lets the writer of a pipe get further ahead, which makes both ends cheaper.
    pub fn enlarge_pipe(&self) {
        self.handle.iter().for_each(Handle::enlarge_pipe);
    }

    /// Reads until the buffer is full or the input ends, and returns the number of bytes read.
    pub fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let deadline = self.deadline();
        self.fill_until(buffer, 1, deadline)
    }

    /// When the patience for a read that starts now runs out.
    pub fn deadline(&self) -> Option<Instant> {
        self.patience.map(|patience| Instant::now() + patience)
    }

    /// As [`Self::fill`], but after the deadline it waits for no more than `least` bytes.
    pub fn fill_until(
        &mut self,
        buffer: &mut [u8],
        least: usize,
        deadline: Option<Instant>,
    ) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() && !(filled >= least && is_past(deadline)) {
            match self.read(&mut buffer[filled..]).with_context(|| self.failure())? {
                0 => break,
                count => filled += count,
            }
        }
        Ok(filled)
    }

    /// The next bytes, which stay to be read: all that have come, and `least` unless the input ends.
    pub fn peek(&mut self, least: usize) -> Result<&[u8]> {
        let mut piece = [0; 4096];
        while self.ahead.len() < least && !self.ended {
            let count = self.read_on(&mut piece).with_context(|| self.failure())?;
            self.ahead.extend(&piece[..count]);
        }
        Ok(self.ahead.make_contiguous())
    }

    /// Passes over bytes that were peeked at.
    pub fn skip(&mut self, count: usize) {
        self.ahead.drain(..count.min(self.ahead.len()));
        self.len = self.len.map(|len| len.saturating_sub(count as u64));
    }

    /// The same source, read through a filter that gives `len` bytes.
    pub fn through<R: Read + Send + 'static>(
        self,
        len: Option<u64>,
        filter: impl FnOnce(Self) -> R,
    ) -> Self {
        Self { is_stored: self.is_stored, ..Self::new(self.name.clone(), len, filter(self)) }
    }

    pub fn failure(&self) -> String {
        format!("cannot read {}", self.name)
    }

    fn read_on(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(handle) = self.handle.as_ref().filter(|_| self.is_behind) {
            handle.seek(self.unread.start)?;
            self.is_behind = false;
        }
        let left = self.unread.end - self.unread.start;
        let len = buffer.len().min(left.try_into().unwrap_or(usize::MAX));
        self.ended |= left == 0;
        while !self.ended && len > 0 {
            match self.reader.read(&mut buffer[..len]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) => self.ended = true,
                read => return read.inspect(|&count| self.unread.start += count as u64),
            }
        }
        let short = self.short.take_if(|_| self.ended && left > 0);
        short.map_or(Ok(()), |short| short(left)).map(|()| 0)
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ahead.is_empty() { self.read_on(buffer) } else { self.ahead.read(buffer) }
    }
}

fn stdin_is_file() -> bool {
    let metadata = same_file::Handle::stdin().and_then(|stdin| stdin.as_file().metadata());
    metadata.is_ok_and(|metadata| metadata.is_file())
}

pub fn is_past(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}
