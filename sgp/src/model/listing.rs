//! A sparse matrix from a list of its known entries, each with any label for its row and for its column.

use std::collections::HashMap;

use nalgebra_sparse::CooMatrix;

use crate::Array;

/// Rows and columns come in the order in which they are first named.
#[derive(Default)]
pub(crate) struct Listing {
    places: [HashMap<String, usize>; 2],
    /// The column, the row and where it was listed, with the value.
    entries: Vec<([usize; 3], f64)>,
}

impl Listing {
    /// From three columns of numbers. A sparse array is such a list already.
    pub fn of_array(array: Array) -> Result<Array, String> {
        let (rows, columns) = array.shape();
        if array.sparse().is_some() {
            return Ok(array);
        } else if columns != 3 {
            return Err(format!("has {columns} columns, but a list has 3: a row, a column and a value"));
        } else if let Some((i, j, value)) = array.find(|value| !value.is_finite()) {
            return Err(format!("has {value} at {}", array.place(i, j)));
        }
        let (mut listing, table) = (Self::default(), array.dense());
        (0..rows).for_each(|i| listing.push([0, 1].map(|j| table[(i, j)].to_string()), table[(i, 2)], i + 1));
        listing.finish("row")
    }

    pub fn push(&mut self, labels: [String; 2], value: f64, position: usize) {
        let mut found = [0; 2];
        for ((places, label), found) in self.places.iter_mut().zip(labels).zip(&mut found) {
            let next = places.len();
            *found = *places.entry(label).or_insert(next);
        }
        self.entries.push(([found[1], found[0], position], value));
    }

    /// `unit` is what the positions count.
    pub fn finish(mut self, unit: &str) -> Result<Array, String> {
        let [rows, columns] = self.places.map(|places| {
            let mut labels = vec![String::new(); places.len()];
            places.into_iter().for_each(|(label, place)| labels[place] = label);
            labels
        });
        self.entries.sort_unstable_by_key(|(place, _)| *place);
        if self.entries.is_empty() {
            return Err("lists no entry".to_owned());
        }
        if let Some(&[([j, i, first], _), ([.., second], _)]) =
            self.entries.windows(2).find(|pair| pair[0].0[..2] == pair[1].0[..2])
        {
            let (row, column) = (&rows[i], &columns[j]);
            return Err(format!(
                "lists `{row}`, `{column}` twice, in {unit}s {first} and {second}; keep one"
            ));
        }
        let mut matrix = CooMatrix::new(rows.len(), columns.len());
        self.entries.iter().for_each(|&([j, i, _], value)| matrix.push(i, j, value));
        Ok(Array::from(matrix).with_labels([Some(rows.into()), Some(columns.into())]))
    }
}
