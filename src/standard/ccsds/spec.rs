//! The spec `ccsds:frame=BYTES,...`, and the tables of CCSDS 131.0-B behind its keys.

use super::{Ccsds, Coding};
use crate::code::reed_solomon::{Basis, ReedSolomon};
use crate::code::{Code, Randomiser};
use crate::error::{Error, Result};
use crate::modem::byte_block::{ByteBlock, WORD};
use crate::modem::{ConcatenatedLink, Crc, Keying, Link, Marker, Modulation};
use crate::spec::{Spec, unknown};
use std::fmt;
use std::str::FromStr;

const LONGEST_FRAME: usize = 65536;
const DEEPEST: usize = 8;

pub(super) const MODULATIONS: [&str; 4] = ["bpsk", "qpsk", "oqpsk", "nrz"];
pub(super) const CONVENTIONS: [&str; 5] =
    ["ccsds", "nasa-dsn", "ccsds-uninverted", "nasa-dsn-uninverted", "off"];
pub(super) const RATES: [&str; 5] = ["1/2", "2/3", "3/4", "5/6", "7/8"];
pub(super) const SWITCH: [&str; 2] = ["off", "on"];
pub(super) const CORRECTED: [&str; 3] = ["16", "8", "off"];
pub(super) const BASES: [&str; 2] = ["dual", "conventional"];
pub(super) const RANDOMISERS: [&str; 3] = ["short", "long", "off"];
pub(super) const TURBO_RATES: [&str; 4] = ["1/2", "1/3", "1/4", "1/6"];
pub(super) const LDPC_RATES: [&str; 4] = ["1/2", "2/3", "4/5", "7/8"];

/// For each rate but the first, the steps in which G1 and G2 are sent.
const PUNCTURING: [[&str; 2]; 4] =
    [["10", "11"], ["101", "110"], ["10101", "11010"], ["1000101", "1111010"]];

const MARKER: &str = "1ACFFC1D";
/// For each rate. AR4JA has the first.
const TURBO_MARKERS: [&str; 4] = [
    "034776C7272895B0",
    "25D5C0CE8990F6C9461BF79C",
    "034776C7272895B0FCB88938D8D76A4F",
    "25D5C0CE8990F6C9461BF79CDA2A3F31766F0936B9E40863",
];

/// The keys that are alike for every code.
struct Common {
    frame_len: usize,
    keying: Keying,
    randomiser: Option<Randomiser>,
    has_crc: bool,
    sync: Option<String>,
}

/// The keys of the concatenated code, each as an index into its words if it is given.
struct Concatenation {
    convention: Option<usize>,
    rate: Option<usize>,
    differential: bool,
    corrected: Option<usize>,
    basis: Option<usize>,
    depth: Option<usize>,
}

impl FromStr for Ccsds {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut spec = Spec::parse(text)?;
        if spec.name() != "ccsds" {
            return Err(unknown("standard", &crate::text::printable(spec.name()), "ccsds"));
        }
        let frame_len = spec.number("frame", 1..=LONGEST_FRAME)?;
        let missing =
            || spec.error("frame is missing; give a frame's bytes, as in ccsds:frame=223");
        let common = Common::parse(frame_len.ok_or_else(missing)?, &mut spec)?;
        let concatenation = Concatenation::parse(&mut spec)?;
        let block_rates = (spec.word("turbo", &TURBO_RATES)?, spec.word("ldpc", &LDPC_RATES)?);
        spec.finish(())?;
        let coding = match block_rates {
            (None, None) => concatenation.link(&common).map(Coding::Concatenated),
            (Some(_), Some(_)) => Err(Error::setting("give turbo or ldpc, not both")),
            (Some(rate), _) => concatenation.require_off().and_then(|()| common.turbo(rate)),
            (_, Some(rate)) => concatenation.require_off().and_then(|()| common.ldpc(rate)),
        };
        let Common { frame_len, keying, has_crc, .. } = common;
        let text = text.to_lowercase().split_whitespace().collect();
        Ok(Self { text, frame_len, keying, has_crc, coding: coding.map_err(|e| e.about("ccsds"))? })
    }
}

impl fmt::Display for Ccsds {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl Common {
    fn parse(frame_len: usize, spec: &mut Spec) -> Result<Self> {
        let keyings = [Keying::Bpsk, Keying::Qpsk, Keying::Oqpsk, Keying::Nrz];
        let randomisers = [Some(Randomiser::Short), Some(Randomiser::Long), None];
        let common = Self {
            frame_len,
            keying: keyings[spec.word("modulation", &MODULATIONS)?.unwrap_or(0)],
            randomiser: randomisers[spec.word("randomiser", &RANDOMISERS)?.unwrap_or(0)],
            has_crc: spec.choice("crc", SWITCH)?,
            sync: spec.text("sync"),
        };
        if common.has_crc && frame_len < 3 {
            return Err(spec.error(format!("a frame of {frame_len} bytes has no room for a CRC")));
        }
        Ok(common)
    }

    fn marker(&self, standard: &str) -> Result<Marker> {
        let hex = self.sync.as_deref().unwrap_or(standard);
        hex.parse::<Marker>().and_then(|word| format!("{word}:modulation=link").parse())
    }

    fn turbo(&self, rate: usize) -> Result<Coding> {
        self.require_len("a turbo code", &[223, 446, 892, 1115])?;
        let code = format!("ccsds-turbo:k={},rate={}", 8 * self.frame_len, TURBO_RATES[rate]);
        self.block(code.parse()?, TURBO_MARKERS[rate])
    }

    fn ldpc(&self, rate: usize) -> Result<Coding> {
        if LDPC_RATES[rate] == "7/8" {
            self.require_len("ldpc=7/8", &[892])?;
            return self.block("ccsds-c2:n=8160".parse()?, MARKER);
        }
        self.require_len(&format!("ldpc={}", LDPC_RATES[rate]), &[128, 512, 2048])?;
        let code = format!("ar4ja:k={},rate={}", 8 * self.frame_len, LDPC_RATES[rate]);
        self.block(code.parse()?, TURBO_MARKERS[0])
    }

    fn require_len(&self, code: &str, lens: &[usize]) -> Result<()> {
        if lens.contains(&self.frame_len) {
            return Ok(());
        }
        let lens = lens.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ");
        Err(Error::setting(format!("with {code}, frame must be {lens}, not {}", self.frame_len)))
    }

    fn block(&self, code: Code, marker: &str) -> Result<Coding> {
        let code = self.randomiser.map_or(Ok(code.clone()), |which| code.randomised(which))?;
        let is_real = matches!(self.keying, Keying::Bpsk | Keying::Nrz);
        let modulation = if is_real { Modulation::Bpsk } else { Modulation::Qpsk };
        let link = Link::new(code).with_modulation(modulation).with_sync(self.marker(marker)?)?;
        Ok(Coding::Block(if self.has_crc { link.with_crc(Crc::Crc16)? } else { link }))
    }
}

impl Concatenation {
    fn parse(spec: &mut Spec) -> Result<Self> {
        Ok(Self {
            convention: spec.word("conv", &CONVENTIONS)?,
            rate: spec.word("rate", &RATES)?,
            differential: spec.choice("differential", SWITCH)?,
            corrected: spec.word("rs", &CORRECTED)?,
            basis: spec.word("basis", &BASES)?,
            depth: spec.number("depth", 1..=DEEPEST)?,
        })
    }

    /// Refuses what a turbo or LDPC code would silently leave out.
    fn require_off(&self) -> Result<()> {
        let given = [
            ("conv", self.convention.is_some_and(|index| CONVENTIONS[index] != "off")),
            ("rs", self.corrected.is_some_and(|index| CORRECTED[index] != "off")),
            ("rate", self.rate.is_some_and(|index| index > 0)),
            ("differential", self.differential),
            ("depth", self.depth.is_some_and(|depth| depth > 1)),
        ];
        let Some((key, _)) = given.iter().find(|key| key.1) else { return Ok(()) };
        Err(Error::setting(format!("{key} does not go with a turbo or LDPC code")))
    }

    fn link(&self, common: &Common) -> Result<ConcatenatedLink> {
        let Common { frame_len, has_crc, randomiser, .. } = *common;
        let depth = self.depth.unwrap_or(1);
        Ok(ConcatenatedLink {
            block: ByteBlock::new(frame_len, self.outer(frame_len)?, depth, has_crc, randomiser),
            sync: common.marker(MARKER)?,
            differential: self.differential,
            has_carrier: common.keying != Keying::Nrz,
            inner: self.inner()?,
        })
    }

    fn outer(&self, frame_len: usize) -> Result<Option<ReedSolomon>> {
        let depth = self.depth.unwrap_or(1);
        let Ok(corrected) = CORRECTED[self.corrected.unwrap_or(0)].parse::<usize>() else {
            let fault = || Error::setting("depth is for Reed-Solomon words, and rs is off");
            return (depth == 1).then_some(None).ok_or_else(fault);
        };
        let most = WORD - 2 * corrected;
        if frame_len.is_multiple_of(depth) && frame_len <= depth * most {
            let basis = [Basis::Dual, Basis::Conventional][self.basis.unwrap_or(0)];
            return Ok(Some(ReedSolomon::ccsds(corrected, basis)));
        }
        let fits = |depth: &usize| frame_len.is_multiple_of(*depth) && frame_len <= depth * most;
        let advice = (1..=DEEPEST).find(fits).map(|depth| format!("; depth={depth} would fit"));
        Err(Error::setting(format!(
            "with rs={corrected} and depth={depth}, frame must be {}at most {}, not {frame_len}{}",
            if depth > 1 { format!("a multiple of {depth} and ") } else { String::new() },
            depth * most,
            advice.unwrap_or_default()
        )))
    }

    /// Punctured rates have no inversion.
    fn inner(&self) -> Result<Option<Code>> {
        let convention = CONVENTIONS[self.convention.unwrap_or(0)];
        let puncturing = self.rate.and_then(|rate| rate.checked_sub(1)).map(|i| PUNCTURING[i]);
        if convention == "off" {
            let fault = || Error::setting("rate is for the convolutional code, and conv is off");
            return puncturing.is_none().then_some(None).ok_or_else(fault);
        }
        let in_order = |[g1, g2]: [&str; 2]| match convention.starts_with("nasa") {
            true => format!("{g2}/{g1}"),
            false => format!("{g1}/{g2}"),
        };
        let rest = match puncturing {
            Some(rows) => format!(",puncture={}", in_order(rows)),
            None if convention.ends_with("uninverted") => String::new(),
            None => format!(",invert={}", in_order(["0", "1"])),
        };
        format!("conv:polys={}{rest}", in_order(["171", "133"])).parse().map(Some)
    }
}
