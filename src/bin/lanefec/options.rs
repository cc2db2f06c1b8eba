//! The options that several subcommands share.

use crate::Usage;
use crate::flags::{Flags, Section};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lanefec::internal::settings::Group;
use lanefec::internal::{path_in, split_matrix_spec};
use lanefec::{Link, Receiver, ReceiverBuilder, Simulation};
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// The file of taps or pilots that a spec names, as in `isi:file=taps.txt`.
fn list_file(spec: &str) -> Option<&Path> {
    ["isi", "insert"].iter().find_map(|name| path_in(spec, name))
}

/// A spec, and any file of taps or pilots that it was read from. No output may replace that file.
#[derive(Clone)]
pub struct Listed<T> {
    pub spec: T,
    pub file: Option<PathBuf>,
}

impl<T: FromStr> FromStr for Listed<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        Ok(Self { spec: text.parse()?, file: list_file(text).map(PathBuf::from) })
    }
}

pub struct LinkSection;

impl Section for LinkSection {
    const GROUP: Group = Group::Link;
    const HEADING: &str = "Link";
}

pub type LinkArgs = Flags<LinkSection>;

impl LinkArgs {
    pub fn link(&self) -> lanefec::Result<Link> {
        self.choices.link()
    }

    /// The files that the link may be read from.
    pub fn files(&self) -> Vec<&Path> {
        let matrix = self.choices.code().map(|code| split_matrix_spec(code).0);
        self.choices.texts().filter_map(list_file).chain(matrix).collect()
    }
}

pub struct ReceiverSection;

impl Section for ReceiverSection {
    const GROUP: Group = Group::Receiver;
    const HEADING: &str = "Receiver";
}

pub type ReceiverArgs = Flags<ReceiverSection>;

impl ReceiverArgs {
    pub fn builder(&self, link: &Link, default_threads: usize) -> ReceiverBuilder {
        self.choices.receiver(Receiver::builder(link).threads(default_threads))
    }

    /// The files that the receiver's options were read from.
    pub fn files(&self) -> Vec<&Path> {
        self.choices.texts().filter_map(list_file).collect()
    }
}

struct TrialSection;

impl Section for TrialSection {
    const GROUP: Group = Group::Trial;
    const HEADING: &str = "Simulation";
}

/// What `simulate` and `bench` make their frames and their receiver from.
#[derive(clap::Args)]
pub struct TrialArgs {
    #[command(flatten)]
    trial: Flags<TrialSection>,
    #[command(flatten)]
    pub link: LinkArgs,
    #[command(flatten)]
    receiver: ReceiverArgs,
}

impl TrialArgs {
    /// The files that the link and the receiver may be read from.
    pub fn files(&self) -> Vec<&Path> {
        let assumed = self.trial.choices.texts().filter_map(list_file).collect();
        [self.link.files(), self.receiver.files(), assumed].concat()
    }

    pub fn simulation(&self, link: &Link, default_threads: usize) -> Simulation {
        self.trial.choices.simulation(Simulation::new(self.receiver.builder(link, default_threads)))
    }
}

/// Refuses `--differential` for a code with frames.
pub fn check_differential(differential: bool, link: &Link) -> anyhow::Result<()> {
    if differential && !link.code().is_endless() {
        anyhow::bail!(Usage("--differential is for an endless code: conv without k".into()));
    }
    Ok(())
}

/// Applies a builder's setter if its option was given.
pub fn if_given<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

/// What a receiver computes with.
pub fn isa_name(receiver: &Receiver) -> String {
    receiver.isa().map_or("reference".into(), |isa| isa.to_string())
}

/// A bar, or a spinner if the end is unknown. It shows only on a terminal, and clears when dropped.
pub fn progress_bar(len: Option<u64>) -> ProgressBar {
    let template = if len.is_some() { "{bar:30} {msg} ({eta} left)" } else { "{spinner} {msg}" };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = len.map_or_else(ProgressBar::no_length, ProgressBar::new);
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}
