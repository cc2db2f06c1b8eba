//! Where a turbo code's bits lie when each lane has a window of its trellis.
//!
//! ```text
//!             window 0   window 1  ...  window 31
//!   row 0     padding    step L-p       ...            the systematic bits: L rows
//!   row 1     step 0     step L-p+1
//!   ...
//!   then a row for each step and parity bit of the first constituent, and the same of the second
//! ```
//!
//! The `p` steps of padding come first and have zeros as their input, so they leave the encoder in state 0.

use super::interleaver::Interleaver;
use super::tail::Tail;
use crate::code::Code;
use crate::code::trellis::{Constituent, Register};
use lanefec_kernels::trellis::{WINDOWS, WindowRow};
use lanefec_kernels::{Backend, plane};
use std::ops::Range;

/// The fewest steps of a window.
const LEAST_STEPS: usize = 4;

pub(crate) struct WindowLayout {
    /// The steps of a window, and those of the padding.
    pub(super) steps: usize,
    pub(super) padding: usize,
    pub(super) constituents: [WindowConstituent; 2],
    /// From the first constituent's order to the second's, and back.
    pub(super) interleavers: [Interleaver; 2],
    /// The code bits before the tails, and the information.
    pub(super) body: Placement,
    pub(super) info: Placement,
    /// The LLRs that the padding has, by their offsets.
    pub(super) known: Vec<(u32, i8)>,
}

pub(super) struct WindowConstituent {
    pub labels: Vec<u8>,
    pub parities: usize,
    /// Those of its parity bits.
    pub rows: Range<usize>,
    pub tail: Tail,
}

impl WindowLayout {
    /// The layout of a code, or what keeps it from having one.
    pub fn new(code: &Code) -> Result<Self, &'static str> {
        let parts = code.concatenation().map(|code| code.constituents()).unwrap_or_default();
        let registers: Vec<_> = parts
            .iter()
            .filter_map(|part| part.register.as_ref().filter(|own| suits(own)))
            .collect();
        let (&[first, second], &[a, b]) = (&parts[..], &registers[..]) else {
            return Err("of concatenated codes it takes parallel ones of up to 16 states, whose \
                        outputs all tap both ends of the register");
        };
        // Slightly longer windows may hold whole periods of the puncturing.
        let least = code.k().div_ceil(WINDOWS).max(LEAST_STEPS);
        let with = |steps| Self::with_steps(code, [(first, a), (second, b)], steps);
        let regular = (least..=least + least / 8).take(32).map(with).find(Self::is_regular);
        Ok(regular.unwrap_or_else(|| with(least)))
    }

    fn with_steps(code: &Code, parts: [(&Constituent, &Register); 2], steps: usize) -> Self {
        let padding = WINDOWS * steps - code.k();
        let systematic = |position: usize| (position % steps * WINDOWS + position / steps) as u32;
        let mut offsets = vec![None; code.variables()];
        for (position, &variable) in (padding..).zip(code.info_table()) {
            offsets[variable as usize] = Some(systematic(position));
        }
        let mut known: Vec<_> =
            (0..padding).map(|position| (systematic(position), i8::MAX)).collect();
        let mut end = steps;
        let constituents = parts.map(|(constituent, register)| {
            let parities = register.outputs.len() - 1;
            let rows = end..end + steps * parities;
            end = rows.end;
            let offset = |position: usize, parity: usize| {
                ((rows.start + position % steps * parities + parity) * WINDOWS + position / steps)
                    as u32
            };
            for (parity, &(_, inverted)) in register.outputs[1..].iter().enumerate() {
                let llr = if inverted { -i8::MAX } else { i8::MAX };
                known.extend((0..padding).map(|position| (offset(position, parity), llr)));
                for (position, variable) in
                    (padding..).zip(variables(code, constituent, 1 + parity))
                {
                    variable
                        .inspect(|&variable| offsets[variable] = Some(offset(position, parity)));
                }
            }
            let labels =
                (0..1 << register.memory).step_by(2).map(|bits| register.label(bits) as u8);
            let tail = Tail::new(constituent, register);
            WindowConstituent { labels: labels.collect(), parities, rows, tail }
        });
        let mut sources = [(); 2].map(|()| (0..(WINDOWS * steps) as u32).collect::<Vec<_>>());
        for (position, variable) in (padding..).zip(variables(code, parts[1].0, 0)) {
            let to = systematic(position);
            let from = variable.and_then(|variable| offsets[variable]).unwrap_or(to);
            (sources[0][to as usize], sources[1][from as usize]) = (from, to);
        }
        Self {
            steps,
            padding,
            constituents,
            interleavers: sources.map(|sources| Interleaver::new(&sources)),
            body: Placement::new(offsets[..code.code_bits()].iter().map_while(|&at| at).collect()),
            info: Placement::new((padding..WINDOWS * steps).map(systematic).collect()),
            known,
        }
    }

    /// Whether the interleaver takes a small part of the time: it moves whole rows, or the trellis is large.
    pub fn interleaves_cheaply(&self) -> bool {
        matches!(self.interleavers[0], Interleaver::Rows { .. })
            || self.constituents[0].labels.len() == 8
    }

    fn is_regular(&self) -> bool {
        matches!(self.body, Placement::Transposed { .. })
    }

    pub(super) fn rows(&self) -> usize {
        self.constituents[1].rows.end
    }
}

/// Whether the kernel can decode this encoder.
fn suits(register: &Register) -> bool {
    let ends = 1 | 1 << register.memory;
    register.memory <= 4
        && register.systematic() == Some(0)
        && register.outputs.iter().all(|output| output.0 & ends == ends)
}

/// The variable of one output in each step before the tail, if it has one.
fn variables(
    code: &Code,
    constituent: &Constituent,
    output: usize,
) -> impl Iterator<Item = Option<usize>> {
    let steps = constituent.bit_refs.chunks(constituent.width()).take(code.k());
    steps.map(move |bit_refs| bit_refs[1 + output].row())
}

/// How bits in their own order go to and from the rows. In that order they follow [`Self::lead`] spare bytes,
/// and a row of spare bytes follows them.
pub(super) enum Placement {
    /// Every window has the same pattern: where each starts, and the offset of the row of each of its bits.
    Transposed { lead: usize, windows: Vec<u32>, rows: Vec<u32> },
    /// The offset of each bit.
    Scattered(Vec<u32>),
}

impl Placement {
    fn new(offsets: Vec<u32>) -> Self {
        let last = WINDOWS as u32 - 1;
        let in_last = offsets.iter().filter(|&offset| offset & last == last);
        let rows: Vec<u32> = in_last.map(|offset| offset - last).collect();
        let expected = (0..=last).flat_map(|window| rows.iter().map(move |row| row + window));
        match (WINDOWS * rows.len()).checked_sub(offsets.len()) {
            Some(lead) if expected.skip(lead).eq(offsets.iter().copied()) => {
                let windows = (0..=last).map(|window| window * rows.len() as u32).collect();
                Self::Transposed { lead, windows, rows }
            }
            _ => Self::Scattered(offsets),
        }
    }

    pub fn lead(&self) -> usize {
        match self {
            Self::Transposed { lead, .. } => *lead,
            Self::Scattered(_) => 0,
        }
    }

    pub fn to_rows(&self, backend: Backend, line: &[i8], to: &mut [WindowRow]) {
        let to = to.as_flattened_mut();
        match self {
            Self::Transposed { windows, rows, .. } => {
                plane::transpose(backend.narrowed(), line, windows, to, rows);
            }
            Self::Scattered(offsets) => {
                offsets.iter().zip(line).for_each(|(&offset, &llr)| to[offset as usize] = llr);
            }
        }
    }

    pub fn to_line(&self, backend: Backend, from: &[WindowRow], line: &mut [i8]) {
        let from = from.as_flattened();
        match self {
            Self::Transposed { windows, rows, .. } => {
                plane::transpose(backend.narrowed(), from, rows, line, windows);
            }
            Self::Scattered(offsets) => {
                offsets.iter().zip(line).for_each(|(&offset, llr)| *llr = from[offset as usize]);
            }
        }
    }
}
