//! What only the system's own file or pipe can do: be read at any place, and be waited for with a time limit.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::sync::Arc;
use std::time::Duration;

#[derive(Clone)]
pub struct Handle(Arc<File>);

impl Handle {
    /// Absent on a system that cannot.
    pub fn of(file: &Arc<File>) -> Option<Self> {
        cfg!(unix).then(|| Self(Arc::clone(file)))
    }

    pub fn seek(&self, position: u64) -> io::Result<()> {
        (&*self.0).seek(SeekFrom::Start(position)).map(drop)
    }

    /// A writer that finds a pipe full must be woken after the next read, which costs as much as the read. A system
    /// that refuses a larger pipe is only slower.
    pub fn enlarge_pipe(&self) {
        #[cfg(target_os = "linux")]
        {
            const SIZE: usize = 1 << 20;
            if rustix::pipe::fcntl_getpipe_size(&self.0).is_ok_and(|size| size < SIZE) {
                rustix::pipe::fcntl_setpipe_size(&self.0, SIZE).ok();
            }
        }
    }
}

#[cfg(unix)]
impl Handle {
    /// Without the standard library's buffer, whose bytes a wait would overlook.
    pub fn stdin() -> Option<File> {
        std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().ok().map(File::from)
    }

    pub fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&*self.0, buffer, position)
    }

    /// Whether a read will return at once. Where that cannot be told, the read may find out why.
    pub fn is_ready_within(&self, timeout: Duration) -> bool {
        use rustix::event::{PollFd, PollFlags, poll};
        let polled = &mut [PollFd::new(&self.0, PollFlags::IN)];
        !matches!(
            poll(polled, timeout.try_into().ok().as_ref()),
            Ok(0) | Err(rustix::io::Errno::INTR)
        )
    }
}

#[cfg(not(unix))]
impl Handle {
    pub fn stdin() -> Option<File> {
        None
    }

    pub fn read_exact_at(&self, _buffer: &mut [u8], _position: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn is_ready_within(&self, _timeout: Duration) -> bool {
        true
    }
}
