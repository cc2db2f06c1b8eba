//! The options that several subcommands share.

use crate::Usage;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lanefec::{
    Channel, Code, Crc, Decoder, Detector, Isa, Link, Marker, Modulation, Pilots, Receiver,
    ReceiverBuilder, Schedule, Simulation,
};
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// A spec, and the list of taps or pilots that it was read from. No output may replace that.
#[derive(Clone)]
pub struct Listed<T> {
    pub spec: T,
    pub file: Option<PathBuf>,
}

impl<T: FromStr> FromStr for Listed<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        let file = ["isi", "insert"].iter().find_map(|name| lanefec::internal::path_in(text, name));
        Ok(Self { spec: text.parse()?, file: file.map(PathBuf::from) })
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Link")]
pub struct LinkArgs {
    /// A matrix file, or a spec such as regular:n=4000,dv=3,dc=6 (see `code list`)
    #[arg(long)]
    code: String,
    /// bpsk, qpsk, 8psk, 16qam or 16apsk
    #[arg(long, default_value_t)]
    modulation: Modulation,
    /// P pilots, then D data symbols, repeated from the frame's start; or replace:count=4 for pilots in
    /// place of code symbols; or insert:at=0/9/18[,deg=0/180/0] or insert:file=FILE
    #[arg(long, value_name = "P:D")]
    pilots: Option<Listed<Pilots>>,
    /// A marker of 4 to 64 hex digits, sent as BPSK before each frame; decode then searches for it
    #[arg(long, value_name = "HEX")]
    sync: Option<Marker>,
    /// End each frame's information with crc16, crc24a, crc24b or crc32
    #[arg(long)]
    crc: Option<Crc>,
    /// Add the pseudo-random sequence of CCSDS to each frame's code bits
    #[arg(long)]
    scramble: bool,
}

impl LinkArgs {
    pub fn link(&self) -> lanefec::Result<Link> {
        let code: Code = self.code.parse()?;
        let link = Link::new(if self.scramble { code.scrambled()? } else { code })
            .with_modulation(self.modulation);
        let link = self
            .pilots
            .iter()
            .map(|pilots| pilots.spec.clone())
            .try_fold(link, Link::with_pilots)?;
        let link = self.sync.iter().cloned().try_fold(link, Link::with_sync)?;
        self.crc.into_iter().try_fold(link, Link::with_crc)
    }

    /// The files that it may read.
    pub fn files(&self) -> Vec<&Path> {
        let pilots = self.pilots.as_ref().and_then(|pilots| pilots.file.as_deref());
        pilots.into_iter().chain([lanefec::internal::split_matrix_spec(&self.code).0]).collect()
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Receiver")]
pub struct ReceiverArgs {
    /// awgn, phase, wiener[:deg=6][,freq=0.001], rayleigh[:doppler=0.01], dicode, epr4, proakis-b or
    /// isi:taps=1/0.5/-0.2, or isi:file=FILE
    #[arg(long, default_value = "awgn", value_name = "MODEL")]
    pub channel: Listed<Channel>,
    /// coherent, tikhonov, grid[:levels=16], fourier[:n=17], pairwise[:c=20][,weights=p|q][,rule=mean|exact],
    /// bessel|wiener-window|predictive[:c=5][,q=1][,form=graph|trellis], euclidean, ncdg[:j=4][,output=max|sum],
    /// max-log-map|viterbi|bcjr[:schedule=iterative|one-shot], pilots, least-squares,
    /// pll, em[:window=60], glrt[:window=40] or kalman [default: the best for the channel]
    #[arg(long)]
    pub detector: Option<Detector>,
    /// min-sum[:scale=0.8][,offset=0.5], box-plus, ems[:scale=0.5], m-ems[:m=8], t-ems[:t=5], d-ems[:d=30],
    /// mu-ems[:c=0], w-ems[:w=5], gmlgd, viterbi, max-log-map[:scale=0.75], log-map, or in f64 only sum-product, qspa or
    /// bcjr [default: the best for the code]
    #[arg(long)]
    decoder: Option<Decoder>,
    /// layered or flooding
    #[arg(long, default_value_t)]
    schedule: Schedule,
    /// The most iterations for a frame [default: 50; 100 for binary flooding; 30 for ncdg; 8 for turbo codes]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    /// Run every iteration, even once all checks are met
    #[arg(long)]
    no_early_stop: bool,
    /// The Es/N0 to assume
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    esn0: Option<f64>,
    /// Use the slow f64 twins of the detector and decoder
    #[arg(long)]
    reference: bool,
    /// portable, avx2 or avx512 [default: the fastest on this CPU]
    #[arg(long)]
    isa: Option<Isa>,
    /// Threads, or 0 for one on each core [default: 0; for bench, 1]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl ReceiverArgs {
    pub fn builder(&self, link: &Link, usual_threads: usize) -> ReceiverBuilder {
        let builder = Receiver::builder(link)
            .channel(self.channel.spec.clone())
            .schedule(self.schedule)
            .early_stop(!self.no_early_stop)
            .reference(self.reference)
            .threads(self.threads.unwrap_or(usual_threads));
        let builder = if_given(builder, self.detector.clone(), ReceiverBuilder::detector);
        let builder = if_given(builder, self.decoder.clone(), ReceiverBuilder::decoder);
        let builder = if_given(builder, self.iterations, ReceiverBuilder::iterations);
        let builder = if_given(builder, self.esn0, ReceiverBuilder::esn0_db);
        if_given(builder, self.isa, ReceiverBuilder::isa)
    }
}

/// What `simulate` and `bench` make their frames and their receiver from.
#[derive(clap::Args)]
pub struct TrialArgs {
    /// The seed of the data and the channel
    #[arg(long, default_value_t = 1, value_name = "N")]
    seed: u64,
    /// Let the receiver estimate the gain, the noise level and what --channel leaves out
    #[arg(long)]
    blind: bool,
    #[command(flatten)]
    pub link: LinkArgs,
    #[command(flatten)]
    receiver: ReceiverArgs,
}

impl TrialArgs {
    /// The files that it may read.
    pub fn files(&self) -> Vec<&Path> {
        self.link.files().into_iter().chain(self.receiver.channel.file.as_deref()).collect()
    }

    pub fn simulation(&self, link: &Link, usual_threads: usize) -> Simulation {
        Simulation::new(self.receiver.builder(link, usual_threads))
            .seed(self.seed)
            .blind(self.blind)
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
