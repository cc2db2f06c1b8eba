//! Columns that are not what they seem, as the first rows of a text show.

/// The rows after which a first column that rises steadily is taken for an index or a time.
const STEADY_ROWS: u64 = 12;
/// The rows after which two columns of integers are taken for decimals with a comma.
const COMMA_ROWS: u64 = 32;

#[derive(Default)]
pub struct Columns {
    /// Whether a number had a decimal point, so that commas are none.
    pub has_point: bool,
    /// In float64, which a time of day needs.
    first: Vec<f64>,
    /// Whether the first and the second column had a minus sign.
    signed: [bool; 2],
}

impl Columns {
    pub fn add(&mut self, row: u64, column: u64, word: &[u8]) {
        self.has_point = self.has_point || word.contains(&b'.');
        if row >= COMMA_ROWS || column >= 2 {
            return;
        }
        self.signed[column as usize] |= word[0] == b'-';
        let value = str::from_utf8(word).ok().and_then(|word| word.parse::<f64>().ok());
        self.first.extend(value.filter(|_| column == 0));
    }

    /// What is wrong, once so many rows have ended.
    pub fn fault(&self, rows: u64, width: u64, has_commas: bool) -> Option<&'static str> {
        match rows {
            STEADY_ROWS if width > 1 && self.first_rises_steadily() => {
                Some("the first column is an index or a time, and no signal; leave it out")
            }
            COMMA_ROWS
                if width == 2 && has_commas && !self.has_point && self.signed == [true, false] =>
            {
                Some("the commas seem to be decimal marks; write decimals with a point")
            }
            _ => None,
        }
    }

    fn first_rises_steadily(&self) -> bool {
        let steps: Vec<f64> = self.first.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let is_alike = |step: &f64| *step > 0. && (0.5..2.).contains(&(step / steps[0]));
        self.first.len() as u64 == STEADY_ROWS && steps.iter().all(is_alike)
    }

    /// Whether two columns' names say that the first only numbers the second.
    pub fn are_label_and_value(first: &str, second: &str) -> bool {
        is_among(first, &["frame", "block", "packet", "index", "idx", "time", "bit", "sample"])
            && is_among(second, &["llr", "llrs", "soft", "value", "bit"])
    }

    /// Whether two columns' names say that Q comes first.
    pub fn are_q_and_i(first: &str, second: &str) -> bool {
        is_among(first, &["q", "im", "imag", "imaginary", "quadrature"])
            && is_among(second, &["i", "re", "real", "inphase", "in-phase"])
    }
}

fn is_among(name: &str, names: &[&str]) -> bool {
    names.contains(&name.to_lowercase().as_str())
}
