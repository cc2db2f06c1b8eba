//! Options as pairs of a name and a text, which is how the C and Python bindings pass them.

use super::{Choice, Choices, Group, Row, Syntax};
use crate::error::{Error, Result};
use crate::modem::Link;
use crate::receiver::{Receiver, ReceiverBuilder, StreamReceiver};
use crate::sim::Simulation;

/// Names and their values. Each method takes out the options of what it builds.
pub struct Settings {
    pairs: Vec<(String, String)>,
    /// The options that have been looked for.
    known: Vec<&'static Row>,
}

impl Settings {
    /// Letter case does not matter in a name, and `_` is `-`.
    pub fn new(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        let plain =
            |(name, value): (String, String)| (name.to_lowercase().replace('_', "-"), value);
        Self { pairs: pairs.into_iter().map(plain).collect(), known: Vec::new() }
    }

    /// Takes the options of a link.
    pub fn link(&mut self) -> Result<Link> {
        self.take_group(Group::Link)?.link()
    }

    /// Takes the options of a receiver.
    pub fn receiver(&mut self, link: &Link) -> Result<ReceiverBuilder> {
        Ok(self.take_group(Group::Receiver)?.receiver(Receiver::builder(link)))
    }

    /// Takes the options of a receiver and of a stream.
    pub fn stream(&mut self, link: &Link) -> Result<StreamReceiver> {
        let builder = self.receiver(link)?;
        self.take_group(Group::Stream)?.stream(&builder)
    }

    /// Takes the options of a link, a receiver and a simulation.
    pub fn simulation(&mut self) -> Result<Simulation> {
        let link = self.link()?;
        let simulation = Simulation::new(self.receiver(&link)?);
        let simulation = self.take_group(Group::Trial)?.simulation(simulation);
        Ok(self.take_group(Group::Run)?.simulation(simulation))
    }

    /// Builds something, and refuses the settings that it did not take.
    pub fn build<T>(mut self, take: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let built = take(&mut self)?;
        match self.pairs.first() {
            Some((name, _)) => Err(self.refusal(name)),
            None => Ok(built),
        }
    }

    fn refusal(&self, name: &str) -> Error {
        let names = self.known.iter().flat_map(|row| row.names());
        match self.known.iter().find(|row| row.names().any(|known| known == name)) {
            Some(row) => {
                let spellings = row.names().collect::<Vec<_>>().join("' or '");
                Error::setting(format!("the setting '{spellings}' is given twice"))
            }
            None => crate::spec::unknown("setting", name, &names.collect::<Vec<_>>().join(", ")),
        }
    }

    fn take_group(&mut self, group: Group) -> Result<Choices> {
        Choices::gather(group, |row| self.take(row))
    }

    fn take(&mut self, row: &'static Row) -> Result<Option<Choice>> {
        self.known.push(row);
        let is_of_row = |(given, _): &(String, String)| row.names().any(|name| name == given);
        let Some(index) = self.pairs.iter().position(is_of_row) else { return Ok(None) };
        let (name, text) = self.pairs.remove(index);
        let choice = if name == row.name { row.parse(&text) } else { row.parse_opposite(&text) };
        choice.map(Some).map_err(|error| match row.syntax {
            // An error in a spec says itself what it is about.
            Syntax::Spec(_) | Syntax::OneOf(..) => error,
            Syntax::Number(_) | Syntax::Flag | Syntax::FlagWithOpposite(_) => {
                error.about(format_args!("{name} cannot be '{text}'"))
            }
        })
    }
}
