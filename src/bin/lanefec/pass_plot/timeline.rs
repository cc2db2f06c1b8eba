//! A summary of an input of any length in a bounded number of cells.

/// What happened in a stretch of time.
pub trait Cell: Default {
    fn absorb(&mut self, later: &Self);
}

/// Cells of equal width. When they run out, neighbours merge.
pub struct Timeline<T> {
    cells: Vec<T>,
    most: u64,
    /// In samples.
    width: u64,
}

impl<T: Cell> Timeline<T> {
    pub fn new(most: u64, least_width: u64) -> Self {
        Self { cells: Vec::new(), most, width: least_width.max(1) }
    }

    pub fn at(&mut self, sample: u64) -> &mut T {
        while sample / self.width >= self.most {
            let mut cells = std::mem::take(&mut self.cells).into_iter();
            while let Some(mut cell) = cells.next() {
                cell.absorb(&cells.next().unwrap_or_default());
                self.cells.push(cell);
            }
            self.width *= 2;
        }
        let index = (sample / self.width) as usize;
        self.cells.resize_with(self.cells.len().max(index + 1), T::default);
        &mut self.cells[index]
    }

    /// Each with the samples at which it starts and ends.
    pub fn cells(&self) -> impl Iterator<Item = ([f64; 2], &T)> {
        let edge = |index: usize| index as f64 * self.width as f64;
        self.cells.iter().enumerate().map(move |(i, cell)| ([edge(i), edge(i + 1)], cell))
    }
}

/// A mean of the finite ones among some values.
#[derive(Clone, Copy, Default)]
pub struct Mean {
    sum: f64,
    pub weight: f64,
}

impl Mean {
    pub fn add(&mut self, value: f64, weight: f64) {
        if value.is_finite() {
            self.absorb(&Self { sum: value * weight, weight });
        }
    }

    pub fn get(self) -> Option<f64> {
        (self.weight > 0.).then(|| self.sum / self.weight)
    }
}

impl Cell for Mean {
    fn absorb(&mut self, later: &Self) {
        self.sum += later.sum;
        self.weight += later.weight;
    }
}
