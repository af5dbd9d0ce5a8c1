//! The parts of an array that a penalty takes one by one.

use sgp_lang::atoms::Lines;

use super::Shape;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Groups {
    pub shape: Shape,
    /// None for single entries.
    pub lines: Option<Lines>,
}

impl Groups {
    /// The shape of one.
    pub fn each(self) -> Shape {
        let Shape { rows, columns, .. } = self.shape;
        match self.lines {
            None => Shape::vector(1),
            Some(Lines::All) => Shape::matrix(rows, columns),
            Some(Lines::Columns) => Shape::vector(rows),
            Some(Lines::Rows) => Shape::vector(columns),
        }
    }

    pub fn count(self) -> usize {
        self.shape.size() / self.each().size()
    }

    pub fn entries(self, group: usize) -> impl Iterator<Item = usize> + Clone {
        let size = self.each().size();
        let (first, stride) =
            if self.lines == Some(Lines::Rows) { (group, self.shape.rows) } else { (group * size, 1) };
        (0..size).map(move |k| first + k * stride)
    }
}
