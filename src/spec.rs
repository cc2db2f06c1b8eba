//! The grammar of spec strings: `name` or `name:key=value,...`, in any letter case.

use crate::error::{Error, Result};
use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::str::FromStr;

/// A spec whose values are taken one by one; [`Spec::finish`] refuses what is left.
pub(crate) struct Spec {
    name: String,
    pairs: Vec<(String, String)>,
    asked: Vec<&'static str>,
}

impl Spec {
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.to_lowercase();
        let (name, list) = text.split_once(':').unwrap_or((&text, ""));
        let mut spec = Self { name: name.trim().into(), pairs: Vec::new(), asked: Vec::new() };
        for pair in list.split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
            let Some((key, value)) = pair.split_once('=') else {
                return Err(spec.error(format!("expected key=value, found '{pair}'")));
            };
            if spec.pairs.iter().any(|(seen, _)| seen == key.trim()) {
                return Err(spec.error(format!("'{}' is given twice", key.trim())));
            }
            spec.pairs.push((key.trim().into(), value.trim().into()));
        }
        Ok(spec)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&mut self, key: &'static str) -> Option<String> {
        self.asked.push(key);
        let index = self.pairs.iter().position(|(given, _)| given == key)?;
        Some(self.pairs.remove(index).1)
    }

    pub fn number<T: Number>(
        &mut self,
        key: &'static str,
        range: RangeInclusive<T>,
    ) -> Result<Option<T>> {
        self.text(key).map(|text| self.parse_number(key, &text, &range)).transpose()
    }

    /// Numbers separated by slashes; none if the key is absent.
    pub fn list<T: Number>(
        &mut self,
        key: &'static str,
        range: RangeInclusive<T>,
    ) -> Result<Vec<T>> {
        let text = self.text(key);
        text.iter()
            .flat_map(|text| text.split('/'))
            .map(|item| self.parse_number(key, item.trim(), &range))
            .collect()
    }

    fn parse_number<T: Number>(
        &self,
        key: &str,
        text: &str,
        range: &RangeInclusive<T>,
    ) -> Result<T> {
        T::read(text).filter(|value| range.contains(value)).ok_or_else(|| {
            self.error(format!(
                "{key} must be {} from {} to {}, not '{text}'",
                T::KIND,
                range.start(),
                range.end()
            ))
        })
    }

    /// The index of the value among some words.
    pub fn word(&mut self, key: &'static str, words: &[&str]) -> Result<Option<usize>> {
        let Some(given) = self.text(key) else { return Ok(None) };
        let index = words.iter().position(|word| *word == given).map(Some);
        index.ok_or_else(|| {
            self.error(format!("{key} must be {}, not '{given}'", words.join(" or ")))
        })
    }

    /// The value, which must be given and be one of some words.
    pub fn one_of<'a>(&mut self, key: &'static str, words: &[&'a str]) -> Result<&'a str> {
        let index = self.word(key, words)?;
        let missing =
            || self.error(format!("{key} is missing; the choices are {}", words.join(", ")));
        index.map(|index| words[index]).ok_or_else(missing)
    }

    /// Whether the value is the second of two words, the first being the default.
    pub fn choice(&mut self, key: &'static str, words: [&str; 2]) -> Result<bool> {
        Ok(self.word(key, &words)? == Some(1))
    }

    /// Takes the key if it has this very value.
    pub fn take_if(&mut self, key: &'static str, value: &str) -> bool {
        self.pairs.iter().any(|pair| pair.0 == key && pair.1 == value) && self.text(key).is_some()
    }

    pub fn required<T: Number>(
        &mut self,
        key: &'static str,
        range: RangeInclusive<T>,
    ) -> Result<T> {
        self.number(key, range)?.ok_or_else(|| self.error(format!("{key} is missing")))
    }

    /// Passes `value` on if every key was taken.
    pub fn finish<T>(self, value: T) -> Result<T> {
        let Some((key, _)) = self.pairs.first() else { return Ok(value) };
        let known = if self.asked.is_empty() { "none".into() } else { self.asked.join(", ") };
        Err(self.error(format!("unknown key '{key}'; it takes {known}")))
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::setting(message).about(&self.name)
    }
}

/// A type that a spec's values parse into.
pub(crate) trait Number: FromStr + PartialOrd + Display {
    const KIND: &str = "a whole number";

    fn read(text: &str) -> Option<Self> {
        text.parse().ok()
    }
}

impl Number for usize {
    fn read(text: &str) -> Option<Self> {
        text.strip_prefix("0x")
            .map_or_else(|| text.parse(), |hex| Self::from_str_radix(hex, 16))
            .ok()
    }
}
impl Number for u64 {}
impl Number for i32 {}
impl Number for f64 {
    const KIND: &str = "a number";
}

/// A polynomial, as coding tables write it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Octal(pub u64);

impl Number for Octal {
    const KIND: &str = "an octal number";
}

impl FromStr for Octal {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        u64::from_str_radix(text, 8).map(Self)
    }
}

impl Display for Octal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:o}", self.0)
    }
}

pub(crate) fn unknown(what: &str, name: &str, choices: &str) -> Error {
    Error::setting(format!("unknown {what} '{name}'; the choices are {choices}"))
}

/// Writes a spec with those of its values that are set.
pub(crate) fn write<T: Display>(
    f: &mut fmt::Formatter,
    name: &str,
    values: &[(&str, Option<T>)],
) -> fmt::Result {
    f.write_str(name)?;
    let given = values.iter().filter_map(|(key, value)| Some((key, value.as_ref()?)));
    for (index, (key, value)) in given.enumerate() {
        write!(f, "{}{key}={value}", if index == 0 { ':' } else { ',' })?;
    }
    Ok(())
}

/// Implements `FromStr` and `Display` for an enum whose specs are bare names.
macro_rules! named {
    ($type:ident, $what:literal, $($variant:ident = $name:literal),+ $(,)?) => {
        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text.trim().to_lowercase().as_str() {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::spec::unknown($what, text, &[$($name),+].join(", "))),
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $name),+ })
            }
        }
    };
}
pub(crate) use named;
