//! What a back end needs to compute constants: memory, random numbers, labels and earlier results.

use super::constants::computed;
use super::inputs::Inputs;
use super::kept::Slots;
use super::labels::{Axes, Labelling};
use super::mapping::Key;
use crate::linalg::random::Random;
use crate::linalg::symmetric;
use crate::memory::can_allocate;
use crate::parts::Shape;
use crate::parts::conform::{conform, symmetrised};
use crate::{Array, Error};

/// The seed, the memory that is spoken for, and the labels that are known.
#[derive(Debug, Clone)]
pub struct BuildContext {
    seed: u64,
    bytes: f64,
    pub(crate) labelling: Labelling,
    slots: Option<Slots>,
}

impl BuildContext {
    pub(super) fn new(inputs: &Inputs) -> Self {
        let bytes = inputs.arrays.iter().map(|(_, array)| 8.0 * array.stored() as f64).sum();
        Self { seed: inputs.seed, bytes, labelling: Labelling::default(), slots: inputs.slots.clone() }
    }

    /// The same, once all that was reserved has been allocated or freed.
    pub(super) fn settled(&self) -> Self {
        Self { bytes: 0.0, slots: None, ..self.clone() }
    }

    /// Counts arrays that are about to be allocated, and refuses them if the memory cannot hold them.
    pub fn reserve(&mut self, rows: usize, columns: usize, copies: f64) -> Result<(), Error> {
        self.bytes += 8.0 * rows as f64 * columns as f64 * copies;
        self.check_more(0.0)
    }

    /// Counts the dense form of a sparse or a filled array that is about to be read entry by entry.
    pub fn reserve_dense(&mut self, array: &Array) -> Result<(), Error> {
        if array.is_expanded() { Ok(()) } else { self.reserve(array.shape().0, array.shape().1, 1.0) }
    }

    /// The same, for a pass that reads a filled array without expanding it.
    pub fn reserve_if_sparse(&mut self, array: &Array) -> Result<(), Error> {
        if array.lacks_entries() { self.reserve_dense(array) } else { Ok(()) }
    }

    /// Refuses these bytes beyond what is spoken for, if the memory cannot hold them.
    pub(super) fn check_more(&self, bytes: f64) -> Result<(), Error> {
        let bytes = self.bytes + bytes;
        if can_allocate(bytes) { Ok(()) } else { Err(Error::TooLarge { bytes }) }
    }

    /// A constant that depends on these numbers and arrays alone. A solver's last build may have left it in its slot.
    pub fn kept<T: Clone + Send + Sync + 'static>(&self, key: Key, compute: impl FnOnce() -> T) -> T {
        match &self.slots {
            Some(slots) => slots.get_or(key, compute),
            None => compute(),
        }
    }

    /// An array of independent draws, normal or uniform, column by column, from the stream of this name.
    pub fn draw(
        &mut self,
        stream: &str,
        shape: Shape,
        is_normal: bool,
        [a, b]: [f64; 2],
    ) -> Result<Array, Error> {
        self.reserve(shape.rows, shape.columns, 1.0)?;
        let mut random = Random::new(self.seed, stream);
        Ok(computed(shape.rows, shape.columns, |entries| {
            entries.fill_with(|| if is_normal { random.normal(a, b) } else { random.uniform(a, b) });
            if shape.symmetric {
                symmetric::mirror_lower(entries, shape.rows);
            }
        }))
    }

    /// Checks an array against its declaration, and orders it by its labels.
    pub fn conform(
        &mut self,
        name: &str,
        array: &Array,
        (shape, axes): (Shape, Axes),
        may_be_infinite: bool,
    ) -> Result<Array, Error> {
        let array = conform(name, array, Shape::matrix(shape.rows, shape.columns), may_be_infinite)?;
        let array = self.labelling.align(name, array, axes, shape.symmetric)?;
        if shape.symmetric { symmetrised(name, &array) } else { Ok(array) }
    }
}
