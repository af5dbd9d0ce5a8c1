//! The constants that a solver keeps from one build of its problem to the next.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::Array;

/// A constant: a number or an array.
pub trait Kept: Clone + Into<Array> {
    /// The constant that became this array.
    fn from_array(array: &Array) -> Self;
}

impl Kept for f64 {
    fn from_array(array: &Array) -> Self {
        array.uniform().unwrap_or(f64::NAN)
    }
}

impl Kept for Array {
    fn from_array(array: &Array) -> Self {
        array.clone()
    }
}

/// A value, and what it was computed from.
#[derive(Debug)]
struct Slot {
    numbers: Vec<f64>,
    arrays: Vec<Array>,
    value: Array,
}

/// Clones share the slots.
#[derive(Debug, Clone, Default)]
pub(crate) struct Slots(Arc<Mutex<HashMap<usize, Arc<Slot>>>>);

impl Slots {
    pub fn get_or<T: Kept>(
        &self,
        slot: usize,
        numbers: &[f64],
        arrays: &[&Array],
        compute: impl FnOnce() -> T,
    ) -> T {
        let slots = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_current = |known: &Arc<Slot>| {
            known
                .numbers
                .iter()
                .map(|number| number.to_bits())
                .eq(numbers.iter().map(|number| number.to_bits()))
                && known.arrays.iter().zip(arrays).all(|(old, new)| old.is_same_as(new))
        };
        let known = slots().get(&slot).cloned();
        if let Some(known) = known.filter(is_current) {
            return T::from_array(&known.value);
        }
        let (value, arrays) = (compute(), arrays.iter().copied().cloned().collect());
        slots()
            .insert(slot, Arc::new(Slot { numbers: numbers.to_vec(), arrays, value: value.clone().into() }));
        value
    }
}
