//! The library's one error type.

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in words fit to show a user.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// Where the cause of an [`Error`] lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A spec or setting is malformed, out of range, or does not go with the others.
    Setting,
    /// A file's content or a buffer is not what it should be.
    Data,
    /// The operating system refused something.
    Io,
}

impl Error {
    /// Where the cause lies.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn setting(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Setting, message: message.into() }
    }

    pub(crate) fn data(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Data, message: message.into() }
    }

    pub(crate) fn io(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Io, message: message.into() }
    }

    /// Names the thing that the message is about.
    pub(crate) fn about(self, subject: impl std::fmt::Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }
}

/// The number of whole frames in a buffer, or an error if something is left over.
pub(crate) fn count_frames(len: usize, frame_len: usize, unit: &str) -> Result<usize> {
    match len % frame_len {
        0 => Ok(len / frame_len),
        _ => Err(Error::data(format!("{len} {unit} are not whole frames of {frame_len}"))),
    }
}
