//! One number of a text.

#[derive(Clone, Copy)]
pub enum Cell {
    Real(f32),
    /// Written without a real part, so it may belong to the number before it.
    Imaginary(f32),
    Complex(f32, f32),
}

impl Cell {
    /// Reads decimals, truth values, and complex numbers such as `1-2j`, `(1+2j)`, `1 + 2i` and `(1,2)`.
    pub fn parse(word: &[u8]) -> Option<Self> {
        let text = str::from_utf8(word).ok()?;
        if let Ok(value) = text.parse() {
            return Some(Self::Real(value));
        }
        if let Some(bit) = ["false", "true"].iter().position(|name| text.eq_ignore_ascii_case(name))
        {
            return Some(Self::Real(bit as f32));
        }
        // Older versions of NumPy write `+-`.
        let text = text.replace('\u{2212}', "-").replace("+-", "-").replace(' ', "");
        let inner = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        if let Some((re, im)) = inner.and_then(|inner| inner.split_once(',')) {
            return Some(Self::Complex(re.parse().ok()?, im.parse().ok()?));
        }
        let text = inner.unwrap_or(&text);
        match text.strip_suffix(['i', 'j', 'I', 'J']).or(text.strip_suffix("im")) {
            Some(sum) => Self::parse_sum(sum),
            // A plain number in brackets is how spreadsheets write a negative one.
            None => text.parse().ok().filter(|_| inner.is_none()).map(Self::Real),
        }
    }

    /// A complex number without its closing letter.
    fn parse_sum(sum: &str) -> Option<Self> {
        let is_between = |&(at, _): &(usize, &str)| at > 0 && !sum[..at].ends_with(['e', 'E']);
        Some(match sum.rmatch_indices(['+', '-']).find(is_between) {
            Some((at, _)) => Self::Complex(sum[..at].parse().ok()?, sum[at..].parse().ok()?),
            None => Self::Imaginary(sum.parse().ok()?),
        })
    }
}
