//! A sparse matrix that is built row by row.

/// No row names a column twice. Unlike nalgebra's, the rows need not be sorted, and the width may grow.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sparse {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Default for Sparse {
    fn default() -> Self {
        Self { starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }
}

impl Sparse {
    pub fn diagonal(entries: impl IntoIterator<Item = f64>, first_column: usize) -> Self {
        let mut matrix = Self::default();
        entries.into_iter().enumerate().for_each(|(k, entry)| matrix.push([(first_column + k, entry)]));
        matrix
    }

    /// Appends a row, without its zeros.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        entries.into_iter().filter(|entry| entry.1 != 0.0).for_each(|(column, value)| {
            self.columns.push(column as u32);
            self.values.push(value);
        });
        self.starts.push(self.values.len());
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub fn row(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let range = self.starts[i]..self.starts[i + 1];
        self.columns[range.clone()].iter().zip(&self.values[range]).map(|(&j, &value)| (j as usize, value))
    }

    /// Each entry's row, column and value.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.height()).flat_map(|i| self.row(i).map(move |(j, value)| (i, j, value)))
    }

    /// Multiplies each entry by the factors of its row and its column.
    pub fn scale(&mut self, rows: &[f64], columns: &[f64]) {
        for (ends, own) in self.starts.windows(2).zip(rows) {
            let entries = self.values[ends[0]..ends[1]].iter_mut().zip(&self.columns[ends[0]..ends[1]]);
            entries.for_each(|(value, &j)| *value *= own * columns[j as usize]);
        }
    }

    /// The transpose, with sorted rows, of a matrix of this width.
    pub fn transposed(&self, width: usize) -> Self {
        let mut starts = vec![0; width + 1];
        self.columns.iter().for_each(|&j| starts[j as usize + 1] += 1);
        (0..width).for_each(|j| starts[j + 1] += starts[j]);
        let (mut next, count) = (starts.clone(), self.values.len());
        let (mut columns, mut values) = (vec![0; count], vec![0.0; count]);
        self.entries().for_each(|(i, j, value)| {
            (columns[next[j]], values[next[j]]) = (i as u32, value);
            next[j] += 1;
        });
        Self { starts, columns, values }
    }

    /// A row's product with a vector, and the sum of its terms' sizes.
    #[inline]
    pub fn dot(&self, i: usize, x: &[f64]) -> (f64, f64) {
        self.row(i)
            .fold((0.0, 0.0), |(sum, size), (j, value)| (sum + value * x[j], size + (value * x[j]).abs()))
    }
}
