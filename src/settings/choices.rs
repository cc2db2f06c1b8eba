//! Options whose values are parsed, and what is built from them.

use super::row::{Apply, Edit, flag};
use super::{Group, Row};
use crate::channel::Channel;
use crate::code::Code;
use crate::detect::Detector;
use crate::error::{Error, Result};
use crate::exchange::Emit;
use crate::modem::Link;
use crate::receiver::{ReceiverBuilder, StreamReceiver};
use crate::sim::Simulation;

/// The value given for one option.
#[derive(Clone)]
pub struct Choice {
    text: String,
    action: Action,
}

/// An [`Apply`] once its value is parsed.
#[derive(Clone)]
enum Action {
    /// Building a code can take seconds, so it waits until every other value is known to be good.
    NewCode,
    Code(Edit<Code, Result<Code>>),
    Link(Edit<Link, Result<Link>>),
    Receiver(Edit<ReceiverBuilder>),
    StreamOutput(Emit),
    Stream(Edit<StreamReceiver>),
    Simulation(Edit<Simulation>),
}

impl Row {
    /// Parses a value of this option.
    pub fn parse(&self, text: &str) -> Result<Choice> {
        let action = match self.apply {
            Apply::NewCode => Action::NewCode,
            Apply::Code(parse) => Action::Code(parse(text)?),
            Apply::Link(parse) => Action::Link(parse(text)?),
            Apply::Receiver(parse) => Action::Receiver(parse(text)?),
            Apply::StreamOutput => Action::StreamOutput(text.parse()?),
            Apply::Stream(parse) => Action::Stream(parse(text)?),
            Apply::Trial(parse) | Apply::Run(parse) => Action::Simulation(parse(text)?),
        };
        Ok(Choice { text: text.into(), action })
    }

    /// Parses a value that was given under a flag's opposite name.
    pub fn parse_opposite(&self, text: &str) -> Result<Choice> {
        self.parse(&(!flag(text)?).to_string())
    }
}

/// The values given for one [`Group`] of options, in the table's order.
pub struct Choices(Vec<Choice>);

impl Choices {
    /// Asks `given` for the value of each option of a group.
    pub fn gather<E>(
        group: Group,
        mut given: impl FnMut(&'static Row) -> Result<Option<Choice>, E>,
    ) -> Result<Self, E> {
        let mut choices = Vec::new();
        for row in group.rows() {
            choices.extend(given(row)?);
        }
        Ok(Self(choices))
    }

    /// The values as they were written.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|choice| choice.text.as_str())
    }

    /// The spec or the path that names the code.
    pub fn code(&self) -> Option<&str> {
        let choice = self.0.iter().find(|choice| matches!(choice.action, Action::NewCode))?;
        Some(&choice.text)
    }

    fn actions(&self) -> impl Iterator<Item = &Action> {
        self.0.iter().map(|choice| &choice.action)
    }

    /// Builds the link that they describe.
    pub fn link(&self) -> Result<Link> {
        let spec = self.code().ok_or_else(|| Error::setting("the setting 'code' is missing"))?;
        let mut code: Code = spec.parse()?;
        for action in self.actions() {
            if let Action::Code(edit) = action {
                code = edit(code)?;
            }
        }
        let mut link = Link::new(code);
        for action in self.actions() {
            if let Action::Link(edit) = action {
                link = edit(link)?;
            }
        }
        Ok(link)
    }

    /// Sets on a builder what they say of a receiver.
    pub fn receiver(&self, mut builder: ReceiverBuilder) -> ReceiverBuilder {
        for action in self.actions() {
            if let Action::Receiver(edit) = action {
                builder = edit(builder);
            }
        }
        builder
    }

    /// Builds the stream that they describe around a receiver.
    pub fn stream(&self, builder: &ReceiverBuilder) -> Result<StreamReceiver> {
        let emit = self.actions().find_map(|action| match action {
            Action::StreamOutput(emit) => Some(*emit),
            _ => None,
        });
        let builder =
            builder.clone().soft_output(builder.soft_output || emit == Some(Emit::InfoLlr));
        let mut stream = builder.build_stream(emit.unwrap_or_default())?;
        for action in self.actions() {
            if let Action::Stream(edit) = action {
                stream = edit(stream);
            }
        }
        Ok(stream)
    }

    /// Sets on a simulation what they say of one.
    pub fn simulation(&self, mut simulation: Simulation) -> Simulation {
        for action in self.actions() {
            if let Action::Simulation(edit) = action {
                simulation = edit(simulation);
            }
        }
        simulation
    }
}

/// The channel that a receiver is to assume.
pub fn channel_of(builder: &ReceiverBuilder) -> &Channel {
    &builder.channel
}

/// The detector that was asked for, unless the choice is left to the planner.
pub fn detector_of(builder: &ReceiverBuilder) -> Option<&Detector> {
    builder.detector.as_ref()
}
