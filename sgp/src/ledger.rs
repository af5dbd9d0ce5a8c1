//! The state of a run as named lists of numbers.
//!
//! Each part names its fields once, in a method `exchange` that both saves and restores them. Checkpoints hold these
//! names and layouts, so a field whose meaning changes needs a new name. A name that a ledger lacks is left as it is.

use std::collections::{BTreeMap, VecDeque};

use faer::Mat;

/// Named lists of numbers, on their way out of a run or into one.
#[derive(Debug, Default)]
pub struct Ledger {
    pub(crate) records: BTreeMap<String, Vec<f64>>,
    pub(crate) is_restoring: bool,
    /// Whether some record did not fit its field.
    pub(crate) has_misfit: bool,
    prefix: String,
}

impl Ledger {
    pub(crate) fn restoring(records: BTreeMap<String, Vec<f64>>) -> Self {
        Self { records, is_restoring: true, ..Self::default() }
    }

    pub(crate) fn keep<T: Kept>(&mut self, name: &str, value: &mut T) {
        let name = format!("{}{name}", self.prefix);
        if !self.is_restoring {
            value.put(self.records.entry(name).or_default());
        } else if let Some(numbers) = self.records.remove(&name) {
            let mut rest = &numbers[..];
            match T::take(&mut rest).filter(|_| rest.is_empty()) {
                Some(found) => *value = found,
                None => self.has_misfit = true,
            }
        }
    }

    /// Keeps a vector whose length is fixed.
    pub(crate) fn keep_entries(&mut self, name: &str, entries: &mut [f64]) {
        let mut copy = entries.to_vec();
        self.keep(name, &mut copy);
        if self.demand(copy.len() == entries.len()) {
            entries.copy_from_slice(&copy);
        }
    }

    /// Notes and returns whether what was restored is consistent.
    pub(crate) fn demand(&mut self, holds: bool) -> bool {
        self.has_misfit |= !holds;
        holds
    }

    /// Keeps the fields of one part under its name.
    pub(crate) fn within(&mut self, part: &str, exchange: impl FnOnce(&mut Self)) {
        let length = self.prefix.len();
        self.prefix.extend([part, "."]);
        exchange(self);
        self.prefix.truncate(length);
    }
}

/// A value that a list of numbers can stand for.
pub(crate) trait Kept: Sized {
    fn put(&self, out: &mut Vec<f64>);

    /// Reads it from the front of the list.
    fn take(numbers: &mut &[f64]) -> Option<Self>;
}

/// Implements [`Kept`] for a struct, by its fields in this order.
macro_rules! keep_fields {
    ($name:ident { $($field:ident),* }) => {
        impl $crate::ledger::Kept for $name {
            fn put(&self, out: &mut Vec<f64>) {
                $($crate::ledger::Kept::put(&self.$field, out);)*
            }

            fn take(numbers: &mut &[f64]) -> Option<Self> {
                Some(Self { $($field: $crate::ledger::Kept::take(numbers)?),* })
            }
        }
    };
}
pub(crate) use keep_fields;

impl Kept for f64 {
    fn put(&self, out: &mut Vec<f64>) {
        out.push(*self);
    }

    fn take(numbers: &mut &[f64]) -> Option<Self> {
        numbers.split_off_first().copied()
    }
}

macro_rules! keep_counts {
    ($($count:ty),*) => {$(
        impl Kept for $count {
            fn put(&self, out: &mut Vec<f64>) {
                out.push(*self as f64);
            }

            fn take(numbers: &mut &[f64]) -> Option<Self> {
                f64::take(numbers).filter(|number| (0.0..1e15).contains(number)).map(|number| number as Self)
            }
        }
    )*};
}
keep_counts!(u8, u64, usize);

impl Kept for bool {
    fn put(&self, out: &mut Vec<f64>) {
        out.push(f64::from(*self));
    }

    fn take(numbers: &mut &[f64]) -> Option<Self> {
        Some(f64::take(numbers)? != 0.0)
    }
}

impl<T: Kept> Kept for Option<T> {
    fn put(&self, out: &mut Vec<f64>) {
        self.is_some().put(out);
        if let Some(value) = self {
            value.put(out);
        }
    }

    fn take(numbers: &mut &[f64]) -> Option<Self> {
        if bool::take(numbers)? { T::take(numbers).map(Some) } else { Some(None) }
    }
}

impl<T: Kept, const N: usize> Kept for [T; N] {
    fn put(&self, out: &mut Vec<f64>) {
        self.iter().for_each(|value| value.put(out));
    }

    fn take(numbers: &mut &[f64]) -> Option<Self> {
        (0..N).map(|_| T::take(numbers)).collect::<Option<Vec<T>>>()?.try_into().ok()
    }
}

macro_rules! keep_lists {
    ($($list:ident),*) => {$(
        impl<T: Kept> Kept for $list<T> {
            fn put(&self, out: &mut Vec<f64>) {
                self.len().put(out);
                self.iter().for_each(|value| value.put(out));
            }

            fn take(numbers: &mut &[f64]) -> Option<Self> {
                (0..usize::take(numbers)?).map(|_| T::take(numbers)).collect()
            }
        }
    )*};
}
keep_lists!(Vec, VecDeque);

impl Kept for Mat<f64> {
    fn put(&self, out: &mut Vec<f64>) {
        [self.nrows(), self.ncols()].put(out);
        (0..self.ncols()).for_each(|j| out.extend(self.col_as_slice(j)));
    }

    fn take(numbers: &mut &[f64]) -> Option<Self> {
        let [rows, columns] = <[usize; 2]>::take(numbers).filter(|sizes| !sizes.contains(&0))?;
        let entries = numbers.split_off(..rows.checked_mul(columns)?)?;
        Some(Self::from_fn(rows, columns, |i, j| entries[i + j * rows]))
    }
}
