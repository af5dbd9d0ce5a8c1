//! The constants that a solver keeps from one build of its problem to the next.

use std::any::Any;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::mapping::Key;
use crate::Array;

/// A value, and what it was computed from.
#[derive(Debug)]
struct Slot {
    numbers: Vec<f64>,
    arrays: Vec<Array>,
    value: Box<dyn Any + Send + Sync>,
}

/// Clones share the slots.
#[derive(Debug, Clone, Default)]
pub(crate) struct Slots(Arc<Mutex<HashMap<usize, Arc<Slot>>>>);

impl Slots {
    pub fn get_or<T: Any + Clone + Send + Sync>(
        &self,
        (slot, numbers, arrays): Key,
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
        if let Some(known) = known.filter(is_current).and_then(|known| known.value.downcast_ref().cloned()) {
            return known;
        }
        let (value, arrays) = (compute(), arrays.iter().copied().cloned().collect());
        slots().insert(
            slot,
            Arc::new(Slot { numbers: numbers.to_vec(), arrays, value: Box::new(value.clone()) }),
        );
        value
    }
}
