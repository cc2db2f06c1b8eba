//! `lanefec reproduce`: the experiments of the five papers.

mod experiment;
mod measure;
mod page;
mod papers;
mod verdict;

use crate::files::Sink;
use crate::{Usage, note};
use anyhow::{Context, Result, bail};
use experiment::{Experiment, Paper};
use measure::{Bench, Effort, Measured};
use std::fs;
use std::path::{Path, PathBuf};

const QUICK: Effort = Effort { seconds: 0.05, quick: true };

#[derive(clap::Args)]
pub struct Args {
    /// The folder for results.md, its plots, and the counts, from which a later run resumes
    #[arg(short, long, value_name = "FOLDER", default_value = "results")]
    output: PathBuf,
    /// Run every curve on a few frames, in a minute or two
    #[arg(long, conflicts_with = "seconds")]
    quick: bool,
    /// About the most time of one core for a point; more takes the slow curves lower
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    seconds: u32,
    /// Run only these experiments
    #[arg(long, value_name = "NAME", value_delimiter = ',', ignore_case = true, value_parser = papers::names())]
    only: Vec<String>,
}

impl Args {
    fn papers(&self) -> Vec<Paper> {
        let wanted = |experiment: &Experiment| {
            self.only.is_empty()
                || self.only.iter().any(|name| name.eq_ignore_ascii_case(experiment.name))
        };
        let mut papers = papers::all();
        papers.iter_mut().for_each(|paper| paper.experiments.retain(wanted));
        papers.retain(|paper| !paper.experiments.is_empty());
        papers
    }

    fn plot_path(&self, experiment: &Experiment) -> PathBuf {
        self.output.join(page::PLOTS).join(experiment.name).with_extension("svg")
    }
}

pub fn run(args: Args) -> Result<()> {
    let effort =
        if args.quick { QUICK } else { Effort { seconds: args.seconds.into(), quick: false } };
    let papers = args.papers();
    let page_path = args.output.join("results.md");
    let plots = papers.iter().flat_map(|paper| &paper.experiments).map(|each| args.plot_path(each));
    refuse_foreign(&page_path, plots)?;
    let folder = args.output.join(page::PLOTS);
    fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let mut text = String::new();
    let mut verdicts = Vec::new();
    let mut files = Vec::new();
    for paper in &papers {
        text += &page::paper(paper);
        for experiment in &paper.experiments {
            let measured = measure(experiment, effort, &args.output.join("counts.jsonl"))?;
            text += &page::section(experiment, &measured, &mut verdicts);
            files.push((args.plot_path(experiment), page::plot(experiment, &measured).draw()?));
        }
    }
    files.insert(0, (page_path.clone(), page::opening(effort, &verdicts) + &text));
    for (path, text) in files {
        let mut sink = Sink::create(&path, &[])?;
        sink.write(text.as_bytes())?;
        sink.finish()?;
    }
    note(format_args!("wrote {}", page_path.display()));
    Ok(())
}

/// Only the files of an earlier run may be replaced.
fn refuse_foreign(page: &Path, plots: impl Iterator<Item = PathBuf>) -> Result<()> {
    if fs::read(page).is_ok_and(|text| text.starts_with(page::STAMP.as_bytes())) {
        return Ok(());
    }
    match std::iter::once(page.to_path_buf()).chain(plots).find(|path| path.exists()) {
        Some(path) => bail!(Usage(format!(
            "{} is not from reproduce, and will not be overwritten",
            path.display()
        ))),
        None => Ok(()),
    }
}

fn measure(experiment: &Experiment, effort: Effort, journal: &Path) -> Result<Vec<Measured>> {
    let bench = Bench { experiment, effort, journal };
    let curves = experiment.curves.iter();
    let announced =
        curves.inspect(|curve| note(format_args!("{}: {}", experiment.name, curve.label)));
    announced.map(|curve| bench.measure(curve)).collect()
}
