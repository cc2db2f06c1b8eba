//! Settings as text, under the names of the command's options. The C and Python bindings share them.

use crate::error::{Error, Result};
use crate::modem::Link;
use crate::receiver::{Receiver, ReceiverBuilder, StreamReceiver};
use crate::sim::Simulation;
use std::str::FromStr;
use std::time::Duration;

/// Names and their values, which are taken one by one.
pub struct Settings {
    pairs: Vec<(String, String)>,
    asked: Vec<&'static str>,
}

impl Settings {
    /// Letter case does not matter in a name, and `_` is `-`.
    pub fn new(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        let plain =
            |(name, value): (String, String)| (name.to_lowercase().replace('_', "-"), value);
        Self { pairs: pairs.into_iter().map(plain).collect(), asked: Vec::new() }
    }

    /// Takes `code`, `modulation`, `pilots`, `sync`, `crc` and `scramble`.
    pub fn link(&mut self) -> Result<Link> {
        let code: crate::code::Code =
            self.spec("code")?.ok_or_else(|| Error::setting("the setting 'code' is missing"))?;
        let link =
            Link::new(if self.flag("scramble")? == Some(true) { code.scrambled()? } else { code });
        let link = link.with_modulation(self.spec("modulation")?.unwrap_or_default());
        let link = self.spec("pilots")?.into_iter().try_fold(link, Link::with_pilots)?;
        let link = self.spec("sync")?.into_iter().try_fold(link, Link::with_sync)?;
        self.spec("crc")?.into_iter().try_fold(link, Link::with_crc)
    }

    /// Takes the settings of a [`ReceiverBuilder`].
    pub fn receiver(&mut self, link: &Link) -> Result<ReceiverBuilder> {
        type B = ReceiverBuilder;
        let builder = self.spec("channel")?.into_iter().fold(Receiver::builder(link), B::channel);
        let builder = self.spec("detector")?.into_iter().fold(builder, B::detector);
        let builder = self.spec("decoder")?.into_iter().fold(builder, B::decoder);
        let builder = self.spec("schedule")?.into_iter().fold(builder, B::schedule);
        let builder = self.spec("isa")?.into_iter().fold(builder, B::isa);
        let builder = self.number("iterations")?.into_iter().fold(builder, B::iterations);
        let builder = self.number("esn0")?.into_iter().fold(builder, B::esn0_db);
        let builder = self.number("gain")?.into_iter().fold(builder, B::gain);
        let builder = self.number("threads")?.into_iter().fold(builder, B::threads);
        let builder = self.flag("early-stop")?.into_iter().fold(builder, B::early_stop);
        Ok(self.flag("reference")?.into_iter().fold(builder, B::reference))
    }

    /// Takes those, `emit`, and `latency` in milliseconds.
    pub fn stream(&mut self, link: &Link) -> Result<StreamReceiver> {
        let stream = self.receiver(link)?.build_stream(self.spec("emit")?.unwrap_or_default())?;
        Ok(self
            .number("latency")?
            .map(Duration::from_millis)
            .into_iter()
            .fold(stream, StreamReceiver::latency))
    }

    /// Takes those of the link and the receiver, and of a [`Simulation`].
    pub fn simulation(&mut self) -> Result<Simulation> {
        let link = self.link()?;
        let simulation = Simulation::new(self.receiver(&link)?);
        let simulation = self.number("seed")?.into_iter().fold(simulation, Simulation::seed);
        let simulation = self.number("frames")?.into_iter().fold(simulation, Simulation::frames);
        let simulation = self.number("errors")?.into_iter().fold(simulation, Simulation::errors);
        let simulation =
            self.number("first-frame")?.into_iter().fold(simulation, Simulation::first_frame);
        Ok(self.flag("blind")?.into_iter().fold(simulation, Simulation::blind))
    }

    /// Builds something, and refuses the settings that it did not take.
    pub fn build<T>(mut self, take: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let built = take(&mut self)?;
        match self.pairs.first() {
            Some((name, _)) if self.asked.contains(&name.as_str()) => {
                Err(Error::setting(format!("the setting '{name}' is given twice")))
            }
            Some((name, _)) => Err(crate::spec::unknown("setting", name, &self.asked.join(", "))),
            None => Ok(built),
        }
    }

    fn text(&mut self, name: &'static str) -> Option<String> {
        self.asked.push(name);
        self.pairs.iter().position(|pair| pair.0 == name).map(|place| self.pairs.remove(place).1)
    }

    fn spec<T: FromStr<Err = Error>>(&mut self, name: &'static str) -> Result<Option<T>> {
        self.text(name).map(|text| text.parse()).transpose()
    }

    fn number<T: FromStr<Err: std::fmt::Display>>(
        &mut self,
        name: &'static str,
    ) -> Result<Option<T>> {
        let parse = |text: String| {
            text.trim()
                .parse()
                .map_err(|cause| Error::setting(format!("{name} cannot be '{text}': {cause}")))
        };
        self.text(name).map(parse).transpose()
    }

    fn flag(&mut self, name: &'static str) -> Result<Option<bool>> {
        let parse = |text: String| match text.trim().to_lowercase().as_str() {
            word @ ("true" | "1" | "false" | "0") => Ok(matches!(word, "true" | "1")),
            _ => Err(Error::setting(format!("{name} must be true or false, not '{text}'"))),
        };
        self.text(name).map(parse).transpose()
    }
}
