//! Constant data in whatever storage it arrived.

use std::panic::RefUnwindSafe;
use std::sync::{Arc, OnceLock};

use faer::MatRef;
use nalgebra::{DMatrix, DMatrixView, DVector, DVectorView, RowDVector};
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};

use crate::Error;
use crate::error::too_large;
use crate::linalg::product::{LinearMap, Operand, for_columns, view, view_mut};
use crate::linalg::random::Random;
use crate::linalg::sweep::{self, BATCH};
use crate::memory::{can_allocate, zeros};

/// A product with a linear map is taken to read this many numbers for each row and column.
const MAP_COST: usize = 20;
/// The random products from which the lengths of a map's columns are estimated.
const SAMPLES: usize = 20;

/// The names of the rows, or of the columns, if they have any.
pub(crate) type Labels = Option<Arc<[String]>>;

/// A number, a vector or a matrix, dense or sparse, with optional labels. Clones share the entries.
///
/// It converts from `f64`, from slices and from nalgebra's dense and sparse matrices.
///
/// ```
/// let assets = ["bonds", "gold"].map(String::from);
/// let mean = sgp::Array::from([0.03, 0.05]).labelled(Some(&assets), None)?;
/// assert_eq!(mean.place(1, 0), "row 2 (`gold`), column 1");
/// # Ok::<(), sgp::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Array(Arc<Stored>, [Labels; 2]);

#[derive(Debug)]
struct Stored {
    rows: usize,
    columns: usize,
    form: Form,
    dense: OnceLock<DMatrix<f64>>,
    is_finite: OnceLock<bool>,
}

// Borrowed memory and maps are trait objects, but they are only read, so no panic leaves them half changed.
impl RefUnwindSafe for Stored {}

#[derive(Debug)]
enum Form {
    Dense,
    /// Dense, and symmetric by the way it was made.
    Symmetric,
    Sparse(CscMatrix<f64>),
    /// The one value, repeated for a batch.
    Filled(Box<[f64; BATCH]>),
    /// Dense, in memory that another owns, and whether that goes row by row.
    Borrowed(Arc<dyn Buffer>, bool),
    /// Known by its products alone, unless its entries are asked for.
    Map(Arc<dyn LinearMap>),
}

/// Memory that an array can use in place.
pub trait Buffer: Send + Sync {
    /// Always the same slice.
    fn entries(&self) -> &[f64];
}

impl std::fmt::Debug for dyn Buffer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Buffer")
    }
}

impl Array {
    fn new(rows: usize, columns: usize, form: Form) -> Self {
        Self::with_dense((rows, columns), form, OnceLock::new())
    }

    fn with_dense((rows, columns): (usize, usize), form: Form, dense: OnceLock<DMatrix<f64>>) -> Self {
        Self(Arc::new(Stored { rows, columns, form, dense, is_finite: OnceLock::new() }), [None, None])
    }

    /// One value in every entry. It takes no memory until its entries are read.
    pub fn filled(rows: usize, columns: usize, value: f64) -> Self {
        Self::new(rows, columns, Form::Filled(Box::new([value; BATCH])))
    }

    /// The entries of a buffer, which has as many as this shape.
    #[doc(hidden)]
    pub fn borrowed((rows, columns): (usize, usize), is_by_rows: bool, buffer: Arc<dyn Buffer>) -> Self {
        Self::new(rows, columns, Form::Borrowed(buffer, is_by_rows && rows > 1 && columns > 1))
    }

    /// The matrix of a linear map.
    #[doc(hidden)]
    pub fn of_map((rows, columns): (usize, usize), map: Arc<dyn LinearMap>) -> Self {
        Self::new(rows, columns, Form::Map(map))
    }

    /// The numbers of rows and columns. A vector is one column, and a number is 1×1.
    pub fn shape(&self) -> (usize, usize) {
        (self.0.rows, self.0.columns)
    }

    /// The array as a dense matrix. A sparse one is expanded on the first call.
    pub fn dense(&self) -> &DMatrix<f64> {
        // A thread that waits inside `get_or_init` for a parallel pass may take up a task that calls this again.
        self.0.dense.get().unwrap_or_else(|| {
            let expanded = self.expand();
            self.0.dense.get_or_init(|| expanded)
        })
    }

    fn expand(&self) -> DMatrix<f64> {
        let (rows, columns) = self.shape();
        let mut entries = zeros(rows * columns);
        match &self.0.form {
            Form::Sparse(sparse) => sparse.triplet_iter().for_each(|(i, j, v)| entries[i + j * rows] = *v),
            Form::Filled(batch) => sweep::fill(&mut entries, batch[0]),
            Form::Borrowed(buffer, is_by_rows) => {
                view_mut(&mut entries, rows).copy_from(laid_out(buffer.entries(), self.shape(), *is_by_rows));
            }
            Form::Map(map) => {
                let mut unit = zeros(columns);
                for (j, column) in entries.chunks_exact_mut(rows.max(1)).enumerate() {
                    unit[j] = 1.0;
                    map.apply(&unit, false, column);
                    unit[j] = 0.0;
                }
            }
            Form::Dense | Form::Symmetric => {}
        }
        DMatrix::from_vec(rows, columns, entries)
    }

    /// The sparse matrix, if the array is one.
    pub fn sparse(&self) -> Option<&CscMatrix<f64>> {
        match &self.0.form {
            Form::Sparse(sparse) => Some(sparse),
            _ => None,
        }
    }

    /// All entries, column by column.
    pub fn entries(&self) -> &[f64] {
        match &self.0.form {
            Form::Borrowed(buffer, false) => buffer.entries(),
            _ => self.dense().as_slice(),
        }
    }

    /// A dense array in its own layout.
    pub(crate) fn view(&self) -> Option<MatRef<'_, f64>> {
        if let Operand::Dense(matrix) = self.operand() { Some(matrix) } else { None }
    }

    /// The names of the rows, if they have any.
    pub fn row_labels(&self) -> Option<&[String]> {
        self.1[0].as_deref()
    }

    /// The names of the columns, if they have any.
    pub fn column_labels(&self) -> Option<&[String]> {
        self.1[1].as_deref()
    }

    /// Names the rows and the columns. A problem matches its inputs by these names.
    pub fn labelled(self, rows: Option<&[String]>, columns: Option<&[String]>) -> Result<Self, Error> {
        for (labels, count, what) in [(rows, self.0.rows, "rows"), (columns, self.0.columns, "columns")] {
            if let Some(labels) = labels.filter(|labels| labels.len() != count) {
                return Err(Error::Shape(format!("there are {} labels for {count} {what}", labels.len())));
            }
        }
        Ok(self.with_labels([rows, columns].map(|labels| labels.map(Arc::from))))
    }

    /// Where an entry is, for a message: "row 2, column 3", from 1, with any labels.
    pub fn place(&self, row: usize, column: usize) -> String {
        let [row, column] = [(row, self.row_labels()), (column, self.column_labels())].map(|(k, labels)| {
            let label = labels.and_then(|labels| labels.get(k));
            label.map_or_else(|| (k + 1).to_string(), |label| format!("{} (`{label}`)", k + 1))
        });
        format!("row {row}, column {column}")
    }

    /// These rows and columns in this order, with their labels. A sparse array stays sparse.
    ///
    /// # Panics
    ///
    /// If an index is out of range.
    pub fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let selected: Self = match self.sparse() {
            Some(sparse) => {
                let mut targets: Vec<(usize, usize)> = rows.iter().copied().zip(0..).collect();
                assert!(rows.iter().all(|&i| i < self.0.rows), "a row is out of range");
                targets.sort_unstable();
                let mut picked = CooMatrix::new(rows.len(), columns.len());
                for (j, column) in columns.iter().map(|&j| sparse.col(j)).enumerate() {
                    for (&old, &value) in column.row_indices().iter().zip(column.values()) {
                        let from_here = &targets[targets.partition_point(|target| target.0 < old)..];
                        from_here
                            .iter()
                            .take_while(|target| target.0 == old)
                            .for_each(|target| picked.push(target.1, j, value));
                    }
                }
                picked.into()
            }
            None => {
                let (dense, mut entries) = (self.dense(), zeros(rows.len() * columns.len()));
                for_columns(&mut entries, rows.len().max(1), |k, out| {
                    let column = dense.column(columns[k]);
                    out.iter_mut().zip(rows).for_each(|(out, &i)| *out = column[i]);
                });
                Self::from_entries(rows.len(), columns.len(), entries)
            }
        };
        let pick = |labels: Option<&[String]>, order: &[usize]| {
            labels.map(|labels| order.iter().map(|&k| labels[k].clone()).collect())
        };
        selected.with_labels([pick(self.row_labels(), rows), pick(self.column_labels(), columns)])
    }

    pub(crate) fn labels(&self) -> &[Labels; 2] {
        &self.1
    }

    pub(crate) fn with_labels(self, labels: [Labels; 2]) -> Self {
        Self(self.0, labels)
    }

    pub(crate) fn from_entries(rows: usize, columns: usize, entries: Vec<f64>) -> Self {
        DMatrix::from_vec(rows, columns, entries).into()
    }

    /// The dense entries themselves, unless there are none or a clone shares them.
    #[cfg(feature = "cli")]
    pub(crate) fn into_entries(mut self) -> Result<Vec<f64>, Self> {
        let own = Arc::get_mut(&mut self.0).and_then(|stored| stored.dense.take());
        own.map(|dense| dense.data.into()).ok_or(self)
    }

    /// A matrix whose entries equal their mirror images.
    pub(crate) fn symmetric(n: usize, entries: Vec<f64>) -> Self {
        Self::with_dense((n, n), Form::Symmetric, DMatrix::from_vec(n, n, entries).into())
    }

    /// Notes whether all entries are finite.
    pub(crate) fn known_finite(self, is_finite: bool) -> Self {
        self.0.is_finite.get_or_init(|| is_finite);
        self
    }

    /// Whether it is symmetric without a look at its entries.
    pub(crate) fn is_known_symmetric(&self) -> bool {
        matches!(self.0.form, Form::Symmetric) || self.uniform().is_some()
    }

    /// How many numbers it stores.
    pub(crate) fn stored(&self) -> usize {
        match &self.0.form {
            Form::Dense | Form::Symmetric | Form::Borrowed(..) => self.0.rows * self.0.columns,
            Form::Map(_) => MAP_COST * (self.0.rows + self.0.columns),
            Form::Sparse(sparse) => sparse.nnz(),
            Form::Filled(_) => 1,
        }
    }

    /// Whether it was made from a plain number.
    pub(crate) fn is_number(&self) -> bool {
        self.shape() == (1, 1) && matches!(self.0.form, Form::Filled(_)) && self.1 == [None, None]
    }

    /// Whether one is a clone of the other, but for the labels.
    pub(crate) fn shares_entries_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether it holds the same entries in the same form. The labels may differ.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.shares_entries_with(other)
            || self.shape() == other.shape()
                && match (&self.0.form, &other.0.form) {
                    (Form::Filled(a), Form::Filled(b)) => a[0].to_bits() == b[0].to_bits(),
                    (Form::Sparse(a), Form::Sparse(b)) => a == b,
                    (Form::Dense | Form::Symmetric, Form::Dense | Form::Symmetric) => {
                        self.entries() == other.entries()
                    }
                    // Borrowed memory may have been written to, and then equals itself still.
                    _ => false,
                }
    }

    /// Whether it has its entries neither column by column nor as one value.
    pub(crate) fn lacks_entries(&self) -> bool {
        matches!(self.0.form, Form::Sparse(_) | Form::Map(_) | Form::Borrowed(_, true))
    }

    /// Says why the memory cannot hold the few dense copies that a set or a projection makes, if it is sparse.
    pub(crate) fn check_expansion(&self) -> Result<(), String> {
        let (rows, columns) = self.shape();
        let bytes = 32.0 * rows as f64 * columns as f64;
        if self.sparse().is_some() && !can_allocate(bytes) {
            return Err(format!(
                "must become a dense {rows}×{columns} matrix, which is {}",
                too_large(bytes)
            ));
        }
        Ok(())
    }

    /// Whether [`dense`](Self::dense) has nothing to allocate.
    pub(crate) fn is_expanded(&self) -> bool {
        self.0.dense.get().is_some()
    }

    /// The value of every entry, for a number or a filled array.
    pub(crate) fn uniform(&self) -> Option<f64> {
        match &self.0.form {
            Form::Filled(batch) => Some(batch[0]),
            _ => (self.shape() == (1, 1)).then(|| self.entries()[0]),
        }
    }

    /// The row, the column and the value of the first stored entry that is `wrong`.
    pub fn find(&self, wrong: impl Fn(f64) -> bool + Copy + Send + Sync) -> Option<(usize, usize, f64)> {
        match &self.0.form {
            Form::Filled(batch) => wrong(batch[0]).then_some((0, 0, batch[0])),
            Form::Sparse(sparse) => {
                sparse.triplet_iter().map(|(i, j, v)| (i, j, *v)).find(|found| wrong(found.2))
            }
            Form::Map(_) => None,
            Form::Dense | Form::Symmetric | Form::Borrowed(..) => {
                let by_rows = if let Form::Borrowed(buffer, true) = &self.0.form {
                    Some(buffer.entries())
                } else {
                    None
                };
                let (entries, (rows, columns)) = (by_rows.unwrap_or_else(|| self.entries()), self.shape());
                let [count] = sweep::sums([entries], move |[value]| [if wrong(value) { 1.0 } else { 0.0 }]);
                if count == 0.0 {
                    return None;
                }
                let k = entries.iter().position(|&value| wrong(value))?;
                Some(if by_rows.is_some() {
                    (k / columns, k % columns, entries[k])
                } else {
                    (k % rows, k / rows, entries[k])
                })
            }
        }
    }

    /// [`find`](Self::find), among the entries that are not finite. Only the first call reads a finite array.
    pub(crate) fn find_non_finite(
        &self,
        wrong: impl Fn(f64) -> bool + Copy + Send + Sync,
    ) -> Option<(usize, usize, f64)> {
        // As in `dense`, the pass stays outside `get_or_init`.
        let is_finite = self.0.is_finite.get().copied();
        let is_finite = is_finite.unwrap_or_else(|| self.find(|value| !value.is_finite()).is_none());
        if *self.0.is_finite.get_or_init(|| is_finite) { None } else { self.find(wrong) }
    }

    /// Up to [`BATCH`] consecutive entries. A filled array is not expanded for them.
    #[inline(always)]
    pub(crate) fn batch(&self, first: usize, count: usize) -> &[f64] {
        match &self.0.form {
            Form::Filled(batch) => &batch[..count],
            _ => &self.entries()[first..][..count],
        }
    }

    /// A row as a column, or a column as a row, unless it has this shape already.
    pub(crate) fn reshaped(&self, rows: usize, columns: usize) -> Self {
        if self.shape() == (rows, columns) {
            return self.clone();
        }
        Self::from_entries(rows, columns, self.entries().to_vec())
            .with_labels([self.1[1].clone(), self.1[0].clone()])
    }

    pub(crate) fn operand(&self) -> Operand<'_> {
        match &self.0.form {
            Form::Sparse(matrix) => Operand::Sparse { matrix, transposed: false },
            Form::Borrowed(buffer, is_by_rows) => {
                Operand::Dense(laid_out(buffer.entries(), self.shape(), *is_by_rows))
            }
            Form::Map(map) => Operand::Map { map: map.as_ref(), shape: self.shape(), transposed: false },
            _ => Operand::dense(self.entries(), self.0.rows),
        }
    }
}

fn laid_out(entries: &[f64], (rows, columns): (usize, usize), is_by_rows: bool) -> MatRef<'_, f64> {
    if is_by_rows { view(entries, columns).transpose() } else { view(entries, rows) }
}

/// Adds (A ∘ A)ᵀ S to `out`. That carries the Hessian's diagonal S of a sum over the entries of AX back to X.
pub fn add_squared_adjoint(out: &mut [f64], a: &Array, seed: &[f64]) {
    let (m, n) = a.shape();
    for (out, seed) in out.chunks_exact_mut(n).zip(seed.chunks_exact(m)) {
        match &a.0.form {
            Form::Borrowed(buffer, true) => {
                for (row, &seed) in buffer.entries().chunks_exact(n).zip(seed) {
                    sweep::update(out, [row], move |out, [a]| out + a * a * seed);
                }
                continue;
            }
            Form::Map(map) => {
                add_squares_by_sampling(out, map.as_ref(), seed);
                continue;
            }
            _ => {}
        }
        for (k, out) in out.iter_mut().enumerate() {
            *out += match a.sparse().map(|sparse| sparse.col(k)) {
                Some(column) => {
                    column.row_indices().iter().zip(column.values()).map(|(&i, a)| a * a * seed[i]).sum()
                }
                None => sweep::sums([&a.entries()[k * m..][..m], seed], |[a, seed]| [a * a * seed])[0],
            };
        }
    }
}

/// An estimate of the same, from products with random vectors. It serves to scale, which needs no accuracy.
fn add_squares_by_sampling(out: &mut [f64], map: &dyn LinearMap, seed: &[f64]) {
    let (mut random, mut image) = (Random::new(0, "squares"), zeros(out.len()));
    for _ in 0..SAMPLES {
        let v: Vec<f64> = seed.iter().map(|seed| random.normal(0.0, seed.abs().sqrt())).collect();
        map.apply(&v, true, &mut image);
        sweep::update(out, [&image], |out, [entry]| out + entry * entry / SAMPLES as f64);
    }
}

impl From<DMatrix<f64>> for Array {
    fn from(matrix: DMatrix<f64>) -> Self {
        Self::with_dense(matrix.shape(), Form::Dense, matrix.into())
    }
}

impl From<CscMatrix<f64>> for Array {
    fn from(matrix: CscMatrix<f64>) -> Self {
        Self::new(matrix.nrows(), matrix.ncols(), Form::Sparse(matrix))
    }
}

impl<const N: usize> From<[f64; N]> for Array {
    fn from(entries: [f64; N]) -> Self {
        entries.to_vec().into()
    }
}

macro_rules! convert {
    ($($source:ty => |$value:ident| $array:expr;)*) => {$(
        impl From<$source> for Array {
            fn from($value: $source) -> Self {
                $array
            }
        }
    )*};
}

convert! {
    f64 => |value| Self::filled(1, 1, value);
    Vec<f64> => |entries| Self::from_entries(entries.len(), 1, entries);
    &[f64] => |entries| entries.to_vec().into();
    DVector<f64> => |vector| Vec::from(vector.data).into();
    &DVector<f64> => |vector| vector.as_slice().into();
    DVectorView<'_, f64> => |vector| vector.as_slice().into();
    RowDVector<f64> => |row| Self::from_entries(1, row.len(), row.data.into());
    DMatrixView<'_, f64> => |matrix| matrix.into_owned().into();
    &DMatrix<f64> => |matrix| matrix.clone().into();
    &CscMatrix<f64> => |matrix| matrix.clone().into();
    CsrMatrix<f64> => |matrix| CscMatrix::from(&matrix).into();
    CooMatrix<f64> => |matrix| CscMatrix::from(&matrix).into();
    &Array => |array| array.clone();
}
