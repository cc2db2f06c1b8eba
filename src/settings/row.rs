//! What the table of options says about one option.

use super::OPTIONS;
use crate::code::Code;
use crate::error::{Error, Result};
use crate::modem::Link;
use crate::receiver::{ReceiverBuilder, StreamReceiver};
use crate::sim::{Experiment, Simulation};
use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

/// One option.
pub struct Row {
    /// The command's flag without its dashes, the bindings' setting, and the key in saved results.
    pub name: &'static str,
    /// The form of its value.
    pub syntax: Syntax,
    pub(super) help: &'static str,
    pub(super) apply: Apply,
    pub(super) saved: Saved,
}

/// The form of an option's value. A placeholder stands for the value in the help, as in `--sync <HEX>`.
#[derive(Clone, Copy)]
pub enum Syntax {
    /// A name or a spec, with its placeholder.
    Spec(&'static str),
    /// A spec, with its placeholder and a function that lists the choices for the help.
    OneOf(&'static str, fn() -> String),
    /// A number, with its placeholder.
    Number(&'static str),
    /// On or off: a bare flag in the command, and `true` or `false` in the bindings.
    Flag,
    /// A flag, and another name under which its value is inverted.
    FlagWithOpposite(&'static str),
}

/// What an option configures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    /// A [`Link`].
    Link,
    /// A [`ReceiverBuilder`].
    Receiver,
    /// A [`StreamReceiver`], beyond its receiver.
    Stream,
    /// The frames of a [`Simulation`] or a benchmark, and what its receiver is told of them.
    Trial,
    /// Which of those frames a [`Simulation`] runs.
    Run,
}

/// A setter together with the value to set.
pub(super) type Edit<T, Edited = T> = Arc<dyn Fn(T) -> Edited + Send + Sync>;

/// Parses an option's value. That may read a file, so it is done once.
type Parser<T, Edited = T> = fn(&str) -> Result<Edit<T, Edited>>;

/// What an option's value is applied to.
pub(super) enum Apply {
    /// The value names the code from which the link starts.
    NewCode,
    Code(Parser<Code, Result<Code>>),
    Link(Parser<Link, Result<Link>>),
    Receiver(Parser<ReceiverBuilder>),
    /// The value is the output with which a stream is built.
    StreamOutput,
    Stream(Parser<StreamReceiver>),
    Trial(Parser<Simulation>),
    Run(Parser<Simulation>),
}

/// Gives an option's value in an experiment, or `None` to leave its key out. A new option must be left
/// out at its default, so that saved results without its key still match.
type Reader = fn(&Experiment) -> Option<String>;

/// How saved results record an option. Results are added up only where all these records agree.
pub(super) enum Saved {
    /// Under the option's name.
    Value(Reader),
    /// Under these keys.
    Keys(&'static [(&'static str, Reader)]),
    /// As part of another option's value.
    Elsewhere,
    /// Not at all, because no frame's result in a simulation depends on it.
    NoEffect,
}

impl Row {
    /// What it configures.
    pub fn group(&self) -> Group {
        match self.apply {
            Apply::NewCode | Apply::Code(_) | Apply::Link(_) => Group::Link,
            Apply::Receiver(_) => Group::Receiver,
            Apply::StreamOutput | Apply::Stream(_) => Group::Stream,
            Apply::Trial(_) => Group::Trial,
            Apply::Run(_) => Group::Run,
        }
    }

    /// Whether its group cannot be built without it.
    pub fn is_required(&self) -> bool {
        matches!(self.apply, Apply::NewCode)
    }

    /// The name under which a flag's value is inverted.
    pub fn opposite(&self) -> Option<&'static str> {
        match self.syntax {
            Syntax::FlagWithOpposite(name) => Some(name),
            _ => None,
        }
    }

    /// Its name, and any opposite.
    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        std::iter::once(self.name).chain(self.opposite())
    }

    /// What it means, for a user.
    pub fn help(&self) -> String {
        match self.syntax {
            Syntax::OneOf(_, list) => format!("{} {}", list(), self.help),
            _ => self.help.into(),
        }
    }
}

impl Group {
    /// Its options, in the order in which they are applied.
    pub fn rows(self) -> impl Iterator<Item = &'static Row> {
        OPTIONS.iter().filter(move |row| row.group() == self)
    }
}

/// Binds a parsed value to its setter.
pub(super) fn edit<T: 'static, Value, Edited: 'static>(
    value: Result<Value>,
    setter: fn(T, Value) -> Edited,
) -> Result<Edit<T, Edited>>
where
    Value: Clone + Send + Sync + 'static,
{
    let value = value?;
    Ok(Arc::new(move |target| setter(target, value.clone())))
}

pub(super) fn number<T: FromStr<Err: Display>>(text: &str) -> Result<T> {
    text.trim().parse().map_err(|cause: T::Err| Error::setting(cause.to_string()))
}

pub(super) fn flag(text: &str) -> Result<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(Error::setting("it must be true or false")),
    }
}
