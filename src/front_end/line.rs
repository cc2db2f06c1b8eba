//! Follows a spectral line through periodograms of several lengths, with no loop and nothing to tune.
//!
//! Each length is four times the last, and windows overlap by half. Of those that are centred nearest to a time, a
//! longer one is taken while the line is too weak in the shorter, unless a shorter one speaks against it in a
//! likelihood ratio test. So a weak steady line gets a long window, and a strong or moving one, or a burst, a short one.
//! At a burst's edge, where all those are half empty, a window further inside the burst serves.

use super::arithmetic::Arithmetic;
use super::grid::wrap;
use super::tape::Tape;
use super::window::{BEYOND_DOUBT, Judgement, Line, Window};
use num_complex::Complex32;

/// The score that ends the search among the lengths. The line's phase is then good to 4 degrees.
const ENOUGH: f64 = 100.;

/// How a line is searched for. Lengths count values, and frequencies are in cycles a value.
#[derive(Clone, Copy)]
pub(super) struct Search {
    pub shortest: usize,
    pub longest: usize,
    /// How far from zero the line may be.
    pub reach: f64,
    /// How many values in a row have the same noise, roughly; at least 1.
    pub colour: f64,
}

impl Search {
    /// The first length in which a line of this signal-to-noise ratio a value is safely found, within a limit.
    pub fn length_for(shortest: usize, snr: f64, limit: usize) -> usize {
        const SAFE: f64 = 50.;
        lengths(shortest)
            .find(|&len| len as f64 * snr >= SAFE || 4 * len > limit)
            .unwrap_or(shortest)
    }

    /// The values after a time that it may wait for.
    pub fn delay(&self) -> usize {
        3 * self.longest / 4 + self.shortest
    }
}

fn lengths(shortest: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(shortest), |len| Some(4 * len))
}

/// The line of one window.
#[derive(Clone, Copy, Default)]
struct Found {
    line: Line,
    middle: i64,
    /// Where the window ends.
    end: i64,
}

impl Found {
    fn of(window: &Window) -> Self {
        Self {
            line: window.line,
            middle: window.middle,
            end: window.middle + window.len() as i64 / 2,
        }
    }
}

pub(super) struct LineTracker {
    search: Search,
    values: Tape<Complex32>,
    /// For each length, the last window at an even and at an odd multiple of half that length.
    windows: Vec<[Window; 2]>,
    /// The last time at which a window was chosen, and the choice.
    chosen: Option<(i64, Found)>,
    /// The last line that was sure and in its place.
    last_sure: Found,
}

impl LineTracker {
    /// At most `slack` values come between two questions.
    pub fn new(arithmetic: Arithmetic, search: Search, slack: usize) -> Self {
        let lens = lengths(search.shortest).take_while(|&len| len <= search.longest);
        Self {
            search,
            values: Tape::new(search.delay(), 2 * search.delay() + slack),
            windows: lens
                .map(|len| Window::new(arithmetic, len, search.colour))
                .map(|one| [one.clone(), one])
                .collect(),
            chosen: None,
            last_sure: Found::default(),
        }
    }

    pub fn restart(&mut self) {
        self.values.restart();
        self.windows.iter_mut().flatten().for_each(|window| window.middle = i64::MIN);
        (self.chosen, self.last_sure) = (None, Found::default());
    }

    pub fn push(&mut self, values: &[Complex32]) {
        self.values.extend(values);
    }

    /// The line at a time, which counts values and is no earlier than the last. Of its aliases, it is the one nearest
    /// to `centre`. Absent until enough values have come.
    pub fn at(&mut self, time: f64, centre: f64) -> Option<Line> {
        let step = self.hops(0, time.max(0.) as i64) << self.hop_bits(0);
        let found @ Found { line, middle, .. } = match self.chosen {
            Some((last, found)) if last == step => found,
            _ => self.choose(step)?,
        };
        self.chosen = Some((step, found));
        self.values.forget(step - self.search.delay() as i64);
        let unseen = Line { frequency: self.last_sure.line.frequency, ..Line::default() };
        let line = if line.is_seen() { line } else { unseen };
        let frequency = centre + wrap(line.frequency - centre);
        Some(Line { frequency, ..line }.later(time - middle as f64))
    }

    fn choose(&mut self, time: i64) -> Option<Found> {
        let (here, elsewhere) = self.climb(time)?;
        if here.line.is_sure() {
            self.last_sure = here;
            return Some(here);
        }
        let behind = Some(self.last_sure).filter(|last| time < last.end);
        let inside = [behind, self.ahead(time)?].into_iter().flatten();
        let nearest = inside.min_by_key(|found| found.middle.abs_diff(time));
        let seen = Some(here).filter(|here| here.line.is_seen());
        Some(
            [seen, nearest]
                .into_iter()
                .flatten()
                .min_by_key(|found| found.end - found.middle)
                .unwrap_or(elsewhere),
        )
    }

    /// Of the windows that are centred nearest to a time: the best line that may be there, and the best that is seen
    /// elsewhere. That one is the best guess in the gap before a strong burst.
    fn climb(&mut self, time: i64) -> Option<(Found, Found)> {
        let (mut best, mut best_scale, mut elsewhere) = (Found::default(), 0, Found::default());
        for scale in 0..self.windows.len() {
            self.slide(scale, self.hops(scale, time))?;
            let (window, score) = (self.nearest(scale, time), best.line.score);
            let judgement =
                || (0..scale).map(|shorter| self.nearest(shorter, time).judge(window)).max();
            match (window.line.is_seen() && window.line.score > score).then(judgement) {
                Some(None | Some(Judgement::Plausible)) => {
                    (best, best_scale) = (Found::of(window), scale)
                }
                _ if score >= BEYOND_DOUBT => break,
                Some(Some(Judgement::Elsewhere)) if window.line.score > elsewhere.line.score => {
                    elsewhere = Found::of(window)
                }
                _ => {}
            }
            if best.line.score >= ENOUGH {
                break;
            }
        }
        Some((self.coming(best_scale, time)?.unwrap_or(best), elsewhere))
    }

    /// A burst that is about to start, and that the line of the window at some scale does not fit. Its first symbols
    /// are its sync word, so the gap before it is spent on its line and not on that of a window which spans several.
    fn coming(&mut self, scale: usize, time: i64) -> Option<Option<Found>> {
        for shorter in 0..scale {
            if self.nearest(shorter, time).line.is_sure() {
                break;
            }
            let hops = (time >> self.hop_bits(shorter)) + 1;
            self.slide(shorter, hops)?;
            let later = &self.windows[shorter][hops as usize % 2];
            if later.judge(self.nearest(scale, time)) == Judgement::Refuted {
                return Some(Some(Found::of(later)));
            }
        }
        Some(None)
    }

    fn nearest(&self, scale: usize, time: i64) -> &Window {
        &self.windows[scale][self.hops(scale, time) as usize % 2]
    }

    /// The shortest window with a sure line, among those that hold a time in their first half.
    fn ahead(&mut self, time: i64) -> Option<Option<Found>> {
        for scale in 0..self.windows.len() - 1 {
            let window = self.slide(scale, (time >> self.hop_bits(scale)) + 1)?;
            if window.line.is_sure() {
                return Some(Some(Found::of(window)));
            }
        }
        Some(None)
    }

    /// The base 2 logarithm of half a window's length.
    fn hop_bits(&self, scale: usize) -> u32 {
        self.search.shortest.ilog2() + 2 * scale as u32 - 1
    }

    /// The half windows that come nearest to a time.
    fn hops(&self, scale: usize, time: i64) -> i64 {
        ((time >> (self.hop_bits(scale) - 1)) + 1) >> 1
    }

    fn slide(&mut self, scale: usize, hops: i64) -> Option<&Window> {
        let middle = hops << self.hop_bits(scale);
        let window = &mut self.windows[scale][hops as usize % 2];
        if window.middle != middle {
            let values = self.values.get(middle - window.len() as i64 / 2, window.len())?;
            window.search(values, self.search.reach, self.last_sure.line.frequency);
            window.middle = middle;
        }
        Some(window)
    }
}
