//! The command's flags for a link, a receiver and a simulation, made from the library's table of options.

use clap::{Arg, ArgAction, ArgMatches, Command};
use lanefec::internal::settings::{Choice, Choices, Group, Row, Syntax};
use std::convert::Infallible;
use std::marker::PhantomData;

/// A group of options, as a section of the help.
pub trait Section {
    const GROUP: Group;
    const HEADING: &str;
}

/// The values given for a section's flags.
pub struct Flags<S> {
    pub choices: Choices,
    section: PhantomData<S>,
}

impl<S: Section> clap::Args for Flags<S> {
    fn augment_args(command: Command) -> Command {
        let flags = S::GROUP.rows().flat_map(|row| [Some(flag(row)), opposite_flag(row)]).flatten();
        command.args(flags.map(|flag| flag.help_heading(S::HEADING)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: Section> clap::FromArgMatches for Flags<S> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given =
            |row: &Row| row.names().find_map(|name| matches.get_one::<Choice>(name)).cloned();
        let Ok(choices) = Choices::gather(S::GROUP, |row| Ok::<_, Infallible>(given(row)));
        Ok(Self { choices, section: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

fn flag(row: &'static Row) -> Arg {
    let flag = Arg::new(row.name)
        .long(row.name)
        .help(row.help())
        .required(row.is_required())
        .action(ArgAction::Set)
        .value_parser(|text: &str| row.parse(text));
    match row.syntax {
        Syntax::Spec(placeholder) | Syntax::OneOf(placeholder, _) => flag.value_name(placeholder),
        Syntax::Number(placeholder) => flag.value_name(placeholder).allow_hyphen_values(true),
        Syntax::Flag | Syntax::FlagWithOpposite(_) => {
            flag.num_args(0).default_missing_value("true")
        }
    }
}

/// A flag's opposite. It may take a value, as it does in the bindings: `--early-stop=false`.
fn opposite_flag(row: &'static Row) -> Option<Arg> {
    let name = row.opposite()?;
    let flag = Arg::new(name)
        .long(name)
        .help(format!("The opposite of --{}", row.name))
        .conflicts_with(row.name)
        .value_name("true|false")
        .num_args(0..=1)
        .require_equals(true)
        .default_missing_value("true")
        .value_parser(|text: &str| row.parse_opposite(text));
    Some(flag)
}
