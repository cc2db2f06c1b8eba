//! Finds the conventions under which a signal would verify: first those that show its sync word, and then the rest.

use super::spec::{
    BASES, CONVENTIONS, CORRECTED, LDPC_RATES, RANDOMISERS, RATES, SWITCH, TURBO_RATES,
};
use super::{Ccsds, Coding, Reception};
use num_complex::Complex32;

/// The frames that each of the outer conventions is tried on.
const TRIED: usize = 3;
/// The most code bits of a block and its sync word, in the links that are tried.
const LONGEST: usize = 1 << 16;
/// The values that are tried with a short sync word.
const FEW: usize = 1 << 13;

const DEFAULTS: [(&str, &str); 8] = [
    ("conv", CONVENTIONS[0]),
    ("rate", RATES[0]),
    ("differential", SWITCH[0]),
    ("rs", CORRECTED[0]),
    ("basis", BASES[0]),
    ("depth", "1"),
    ("randomiser", RANDOMISERS[0]),
    ("crc", SWITCH[0]),
];

/// Keys with their new values. An empty one takes the key out.
type Changes = Vec<(&'static str, String)>;

/// What other conventions make of a signal.
pub enum Finding {
    /// Its frames verify as this link's.
    Verifies(Ccsds),
    /// Its sync words show under this link's inner code, but no frame verifies.
    SyncWords(Ccsds),
    /// Not even that.
    Nothing,
}

struct Trials<'a> {
    given: &'a Ccsds,
    reception: &'a dyn Fn() -> Reception,
}

impl Ccsds {
    /// Tries other conventions on some values, which are of the kind that `reception` names.
    pub fn diagnose(&self, values: &[Complex32], reception: &dyn Fn() -> Reception) -> Finding {
        let values = if self.has_short_sync() { &values[..values.len().min(FEW)] } else { values };
        let trials = Trials { given: self, reception };
        let finding = trials.concatenated(values);
        match finding {
            Finding::Nothing => {
                trials.first_that_verifies(trials.block_codes(), values).unwrap_or(finding)
            }
            _ => finding,
        }
    }

    /// Whether the two links' sync words look alike on the air.
    pub fn has_inner_code_of(&self, other: &Self) -> bool {
        ["conv", "rate", "differential"].iter().all(|key| self.spelt(key) == other.spelt(key))
    }

    /// Data hold a short word so often that few values can be tried, and no other rate.
    fn has_short_sync(&self) -> bool {
        self.value("sync").is_some_and(|hex| hex.trim_start_matches("0x").len() < 7)
    }

    /// A key's value, or nothing if that is the default.
    fn spelt(&self, key: &str) -> &str {
        let value = self.value(key).unwrap_or_default();
        if DEFAULTS.contains(&(key, value)) { "" } else { value }
    }

    fn value(&self, key: &str) -> Option<&str> {
        self.pairs().find(|pair| pair.0 == key).map(|pair| pair.1)
    }

    fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.text.split([':', ',']).filter_map(|pair| pair.split_once('='))
    }

    /// Absent if the changes make no link.
    fn with(&self, changes: &Changes) -> Option<Self> {
        let changed = |key: &str| changes.iter().find(|change| change.0 == key);
        let kept = self.pairs().map(|(key, old)| (key, changed(key).map_or(old, |new| &new.1)));
        let added = changes.iter().filter(|(key, _)| self.value(key).is_none());
        let pairs = kept.chain(added.map(|(key, value)| (*key, value.as_str())));
        let pairs =
            pairs.filter(|pair| !pair.1.is_empty()).map(|(key, value)| format!("{key}={value}"));
        format!("ccsds:{}", pairs.collect::<Vec<_>>().join(",")).parse().ok()
    }
}

impl Trials<'_> {
    fn concatenated(&self, values: &[Complex32]) -> Finding {
        let inner = [("conv", &CONVENTIONS[..]), ("rate", &RATES), ("differential", &SWITCH)];
        let inner = if self.given.has_short_sync() { &[inner[0], inner[2]][..] } else { &inner };
        let unchecked = changes([("frame", "32"), ("rs", "off"), ("crc", ""), ("depth", "")]);
        let mut best: Option<(Changes, Vec<usize>)> = None;
        for inner in combinations(inner, changes([("turbo", ""), ("ldpc", "")])) {
            let link = self.given.with(&[&inner[..], &unchecked].concat());
            let frames = link.into_iter().flat_map(|link| self.frames(&link, values));
            let starts: Vec<usize> = frames.map(|(start, _)| start).collect();
            if starts.len() > best.as_ref().map_or(0, |best| best.1.len()) {
                best = Some((inner, starts));
            }
        }
        let Some((inner, starts)) = best else { return Finding::Nothing };
        let found = [&inner[..], &unchecked].concat();
        let link = self.given.with(&inner).or_else(|| self.given.with(&found));
        if let Some(link) = link.clone().filter(|link| !link.has_check() && !self.given.has_check())
        {
            return Finding::Verifies(link);
        }
        let first = (starts[0].saturating_sub(256)) & !1;
        let last = starts[TRIED.min(starts.len()) - 1];
        let end =
            starts.get(TRIED).map_or(last + LONGEST, |next| (next + 1024).min(last + LONGEST));
        let outer = self.outer_codes(inner, self.block_len(&found, &starts));
        self.first_that_verifies(outer, &values[first..end.min(values.len())])
            .or_else(|| link.map(Finding::SyncWords))
            .unwrap_or(Finding::Nothing)
    }

    /// The bytes of a block, if the two closest sync words are back to back.
    fn block_len(&self, inner: &Changes, starts: &[usize]) -> Option<usize> {
        let link = self.given.with(inner)?;
        let Coding::Concatenated(coding) = &link.coding else { return None };
        let distance = starts.windows(2).map(|pair| pair[1] - pair[0]).min()?;
        let bits =
            (distance * link.bits_per_value(&(self.reception)())) as f64 * coding.inner_rate();
        (bits.round() as usize + 1).checked_sub(coding.sync.bit_count()).map(|bits| bits / 8)
    }

    /// Every Reed-Solomon code with each likely length of a frame, the nearest to the given link first.
    fn outer_codes(&self, inner: Changes, block_len: Option<usize>) -> Vec<Changes> {
        let keys = [
            ("rs", &CORRECTED[..]),
            ("basis", &BASES),
            ("randomiser", &RANDOMISERS),
            ("crc", &SWITCH),
        ];
        let given = self.given.frame_len;
        let mut all = Vec::new();
        for outer in combinations(&keys, inner) {
            let corrected = outer.iter().find(|change| change.0 == "rs").map(|rs| rs.1.as_str());
            let checks = 2 * corrected
                .map_or(0, |rs| if rs.is_empty() { 16 } else { rs.parse().unwrap_or(0) });
            for depth in 1..=8 {
                // A user may have left out the CRC, or counted the check bytes.
                let blocks = [Some(given), block_len].into_iter().flatten();
                let frames = blocks.map(|block| block.saturating_sub(checks * depth));
                let mut lens: Vec<usize> =
                    frames.chain([given, given + 2, (255 - checks) * depth]).collect();
                lens.sort_unstable();
                lens.dedup();
                let depth = if depth == 1 { String::new() } else { depth.to_string() };
                let sized = |len: usize| vec![("frame", len.to_string()), ("depth", depth.clone())];
                all.extend(lens.into_iter().map(|len| [outer.clone(), sized(len)].concat()));
            }
        }
        all
    }

    fn block_codes(&self) -> Vec<Changes> {
        let off = ["conv", "rate", "differential", "rs", "basis", "depth"].map(|key| (key, ""));
        let turbo = TURBO_RATES.map(|rate| [("turbo", rate), ("ldpc", "")]);
        let ldpc = LDPC_RATES.map(|rate| [("ldpc", rate), ("turbo", "")]);
        let rest = [("randomiser", &RANDOMISERS[..]), ("crc", &SWITCH)];
        let variants = |code| combinations(&rest, [changes(code), changes(off)].concat());
        turbo.into_iter().chain(ldpc).flat_map(variants).collect()
    }

    /// The one with the fewest changes.
    fn first_that_verifies(&self, mut all: Vec<Changes>, values: &[Complex32]) -> Option<Finding> {
        let is_kept = |(key, value): &(&str, String)| self.given.spelt(key) == value;
        all.sort_by_key(|changes| changes.iter().filter(|change| !is_kept(change)).count());
        let mut fallback = None;
        for link in
            all.iter().filter_map(|changes| self.given.with(changes)).filter(Ccsds::has_check)
        {
            // A frame that is mostly zeros is close to the zero word of any code.
            let frames = self.frames(&link, values);
            if frames.iter().any(|(_, bytes)| bytes.iter().any(|&byte| byte != bytes[0])) {
                return Some(Finding::Verifies(self.with_crc(&link, values).unwrap_or(link)));
            }
            fallback = fallback.or((!frames.is_empty()).then_some(link));
        }
        fallback.map(Finding::Verifies)
    }

    /// Reed-Solomon alone cannot tell the short randomiser from none. A CRC can, if the frames have one.
    fn with_crc(&self, link: &Ccsds, values: &[Complex32]) -> Option<Ccsds> {
        let variants = combinations(&[("randomiser", &RANDOMISERS)], changes([("crc", "on")]));
        let mut links =
            variants.iter().filter(|_| !link.has_crc).filter_map(|changes| link.with(changes));
        links.find(|link| !self.frames(link, values).is_empty())
    }

    /// The frames that are ok, and where they start.
    fn frames(&self, link: &Ccsds, mut values: &[Complex32]) -> Vec<(usize, Vec<u8>)> {
        let mut frames = Vec::new();
        let stream = link.builder().and_then(|builder| link.receiver(&builder, (self.reception)()));
        let Ok(mut stream) = stream else { return frames };
        loop {
            values = &values[stream.push(values)..];
            let done = values.is_empty() && stream.finish();
            while let Some(frame) = stream.pull() {
                frames.extend(
                    frame.report.ok.then(|| (frame.offset as usize, link.bytes_of(&frame))),
                );
            }
            if done {
                return frames;
            }
        }
    }
}

fn changes<const N: usize>(pairs: [(&'static str, &str); N]) -> Changes {
    pairs.map(|(key, value)| (key, value.to_owned())).into()
}

/// Every choice of one word for each key, after some other changes. A key's first word is its default, and is left out.
fn combinations(keys: &[(&'static str, &[&str])], others: Changes) -> Vec<Changes> {
    keys.iter().fold(vec![others], |so_far, &(key, words)| {
        let spelt = || [""].into_iter().chain(words[1..].iter().copied());
        let extended = |before: &Changes| {
            spelt()
                .map(|word| [before.clone(), changes([(key, word)])].concat())
                .collect::<Vec<_>>()
        };
        so_far.iter().flat_map(extended).collect()
    })
}
