//! A pilot pattern laid over a frame.

use super::pilots::{MAX_SYMBOLS, Pattern};
use crate::code::Code;
use crate::error::{Error, Result};
use lanefec_kernels::DataIndex;
use num_complex::Complex32;
use std::ops::Range;

/// What each symbol of a frame is.
#[derive(Debug)]
pub(crate) struct Layout {
    pub places: Vec<DataIndex>,
    /// The runs of data symbols.
    pub runs: Vec<DataRun>,
    /// The places of the pilots.
    pub pilots: Vec<usize>,
    /// What point 0 is multiplied by for each of the first pilots.
    pub turns: Vec<Complex32>,
    /// The blocks of pilots that the channel's dynamics can be measured on.
    pub period: Option<Period>,
    /// The symbols of the marker, which are the first pilots.
    pub marker: usize,
}

/// Evenly spaced blocks of pilots.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Period {
    pub first: usize,
    pub blocks: usize,
    /// In a block, and from one block to the next.
    pub pilots: usize,
    pub symbols: usize,
}

/// Consecutive data symbols.
#[derive(Debug)]
pub(crate) struct DataRun {
    pub in_frame: Range<usize>,
    /// The place of the first among the codeword's symbols.
    pub in_codeword: usize,
}

impl Layout {
    /// Refuses a pattern that does not fit a codeword of `data` symbols.
    pub(super) fn check(pattern: &Pattern, data: usize, longest: usize) -> Result<()> {
        let (added, last, room) = match pattern {
            Pattern::Periodic { pilots, data } => {
                (longest.div_ceil(*data).saturating_mul(*pilots), 0, 1)
            }
            Pattern::Inserted { at, .. } => (at.len(), at[at.len() - 1], data + at.len()),
            Pattern::ReplacingEvenly(count) => (0, *count, data),
            Pattern::ReplacingAt(at) => (0, at[at.len() - 1], data),
        };
        if added > MAX_SYMBOLS - longest {
            return Err(Error::setting(format!("a frame may have at most {MAX_SYMBOLS} symbols")));
        }
        if last >= room {
            return Err(Error::setting(format!("the pilots do not fit a frame of {room} symbols")));
        }
        Ok(())
    }

    /// `marker` has the turns of the symbols before the frame. Pilots beyond the frame's end are left out.
    pub(super) fn new(
        code: &Code,
        bits: usize,
        pattern: Option<&Pattern>,
        marker: Vec<Complex32>,
    ) -> Self {
        let data = code.code_bits().div_ceil(bits);
        let (mut turns, mut period) = (Vec::new(), None);
        let places = match pattern {
            None => inserting(data, |_, _| false),
            Some(&Pattern::Periodic { pilots, data: between }) => {
                period = Some((pilots, pilots + between));
                inserting(data, |symbol, left| left > 0 && symbol % (pilots + between) < pilots)
            }
            Some(Pattern::Inserted { at, degrees }) => {
                turns = degrees
                    .iter()
                    .map(|degrees| Complex32::cis(degrees.to_radians() as f32))
                    .collect();
                inserting(data, |symbol, _| at.binary_search(&symbol).is_ok())
            }
            Some(&Pattern::ReplacingEvenly(count)) => {
                replacing(data, &spread(code, bits, count.min(data)))
            }
            Some(Pattern::ReplacingAt(at)) => replacing(data, at),
        };
        let (first, places) = (marker.len(), [vec![None; marker.len()], places].concat());
        let pilots: Vec<usize> =
            (0..places.len()).filter(|&symbol| places[symbol].is_none()).collect();
        let repeating = |(each, symbols)| Period {
            first,
            blocks: (pilots.len() - first) / each,
            pilots: each,
            symbols,
        };
        let in_marker =
            (first > 0).then_some(Period { first: 0, blocks: first / 4, pilots: 4, symbols: 4 });
        let (period, turns) = (period.map(repeating).or(in_marker), [marker, turns].concat());
        Self { runs: data_runs(&places), pilots, places, turns, period, marker: first }
    }

    pub fn symbols(&self) -> usize {
        self.places.len()
    }

    pub fn has_pilots(&self) -> bool {
        !self.pilots.is_empty()
    }

    /// The place in the frame of each of the codeword's `count` symbols; none if it is punctured.
    pub fn symbols_of_data(&self, count: usize) -> Vec<Option<u32>> {
        let mut symbols = vec![None; count];
        for (symbol, place) in (0..).zip(&self.places) {
            if let Some(data) = place {
                symbols[*data as usize] = Some(symbol);
            }
        }
        symbols
    }
}

/// `is_pilot` is asked with each place in the frame, and the data symbols still to be placed.
fn inserting(data: usize, is_pilot: impl Fn(usize, usize) -> bool) -> Vec<DataIndex> {
    let (mut places, mut next) = (Vec::new(), 0..data as u32);
    loop {
        let pilot = is_pilot(places.len(), next.len());
        if !pilot && next.is_empty() {
            return places;
        }
        places.push(if pilot { None } else { next.next() });
    }
}

fn replacing(data: usize, at: &[usize]) -> Vec<DataIndex> {
    (0..data).map(|symbol| at.binary_search(&symbol).is_err().then_some(symbol as u32)).collect()
}

/// Evenly spread symbols, each moved on to the first that shares no check with an earlier one: a
/// check with two punctured bits is of no use at first.
fn spread(code: &Code, bits: usize, count: usize) -> Vec<usize> {
    let (graph, data) = (code.graph(), code.code_bits().div_ceil(bits));
    let checks_of = |symbol: usize| {
        (symbol * bits..code.code_bits().min((symbol + 1) * bits))
            .map(|bit| code.bit_map().map_or(bit, |bit_map| bit_map.sent()[bit] as usize))
            .flat_map(|bit| graph.checks_of(bit / code.field().bits()))
    };
    let mut taken = vec![false; graph.check_count()];
    let choose = |index: usize| {
        let share = index * data / count..(index + 1) * data / count;
        let free =
            share.clone().find(|&symbol| checks_of(symbol).all(|&check| !taken[check as usize]));
        let symbol = free.unwrap_or(share.start);
        checks_of(symbol).for_each(|&check| taken[check as usize] = true);
        symbol
    };
    (0..count).map(choose).collect()
}

fn data_runs(places: &[DataIndex]) -> Vec<DataRun> {
    let (mut runs, mut start) = (Vec::new(), 0);
    for run in places.chunk_by(|a, b| a.is_some() == b.is_some()) {
        if let Some(first) = run[0] {
            runs.push(DataRun { in_frame: start..start + run.len(), in_codeword: first as usize });
        }
        start += run.len();
    }
    runs
}
