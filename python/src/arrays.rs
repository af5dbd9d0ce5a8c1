//! Arrays on their way in and out. `_inputs.py` has checked and normalised those that come in.

use std::sync::Arc;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyString};
use sgp::__private::{Arg, Buffer, LinearMap};
use sgp::Array;
use sgp::nalgebra::DMatrix;
use sgp::nalgebra_sparse::CscMatrix;

use crate::raised;
use crate::session::Session;

/// A smaller array is copied, which costs nothing and spares its owner any care.
const LEAST_BORROWED: usize = 10_000;

type Labels = Option<Vec<String>>;

/// The entries column by column, the shape, and the labels of the rows and the columns.
pub type Exported<'py> = (Bound<'py, PyArray1<f64>>, (usize, usize), Labels, Labels);

pub fn exported<'py>(py: Python<'py>, array: &Array) -> Exported<'py> {
    let [rows, columns] =
        [array.row_labels(), array.column_labels()].map(|labels| labels.map(<[String]>::to_vec));
    (PyArray1::from_slice(py, array.entries()), array.shape(), rows, columns)
}

#[derive(FromPyObject)]
enum Body<'py> {
    Dense(PyReadonlyArray2<'py, f64>),
    /// The shape, and the three arrays of compressed columns.
    Sparse(
        (usize, usize),
        PyReadonlyArray1<'py, usize>,
        PyReadonlyArray1<'py, usize>,
        PyReadonlyArray1<'py, f64>,
    ),
    /// The shape, and an object with the methods `matvec` and `rmatvec`.
    Operator((usize, usize), Py<PyAny>),
}

/// A NumPy array's own memory.
struct Borrowed {
    _owner: Py<PyAny>,
    address: usize,
    len: usize,
}

impl Buffer for Borrowed {
    #[allow(unsafe_code, reason = "the memory belongs to NumPy")]
    fn entries(&self) -> &[f64] {
        // SAFETY: the address and the length are those of an aligned, contiguous array of doubles, which the owner
        // keeps alive. NumPy refuses to resize an array that has other references. The manual asks that it not be
        // written to during a solve; any bits that a careless thread leaves are still doubles.
        unsafe { std::slice::from_raw_parts(self.address as *const f64, self.len) }
    }
}

struct Operator(Py<PyAny>, Session);

impl LinearMap for Operator {
    fn apply(&self, v: &[f64], is_transposed: bool, out: &mut [f64]) {
        self.1.call(&self.0, if is_transposed { "rmatvec" } else { "matvec" }, &[v], out);
    }
}

fn dense(array: &PyReadonlyArray2<f64>) -> PyResult<Array> {
    let (shape, entries, is_by_rows) =
        ((array.shape()[0], array.shape()[1]), array.as_slice()?, !array.is_fortran_contiguous());
    if entries.len() >= LEAST_BORROWED {
        let (_owner, address) = (array.as_any().clone().unbind(), array.data().expose_provenance());
        return Ok(Array::borrowed(
            shape,
            is_by_rows,
            Arc::new(Borrowed { _owner, address, len: entries.len() }),
        ));
    }
    let copy = if is_by_rows { DMatrix::from_row_slice } else { DMatrix::from_column_slice };
    Ok(copy(shape.0, shape.1, entries).into())
}

/// A number, a word, or a body with the labels of its rows and its columns.
pub fn argument(value: &Bound<PyAny>, session: &Session) -> PyResult<Arg> {
    if value.is_instance_of::<PyFloat>() {
        return Ok(Arg::Array(value.extract::<f64>()?.into()));
    } else if value.is_instance_of::<PyBool>()
        || value.is_instance_of::<PyInt>()
        || value.is_instance_of::<PyString>()
    {
        return Ok(Arg::Text(value.str()?.to_string()));
    }
    array(value, session).map(Arg::Array)
}

pub fn array(value: &Bound<PyAny>, session: &Session) -> PyResult<Array> {
    let (body, rows, columns): (Body, Labels, Labels) = value.extract()?;
    let array = match body {
        Body::Dense(array) => dense(&array)?,
        Body::Sparse((height, width), starts, rows, values) => {
            let matrix = CscMatrix::try_from_csc_data(
                height,
                width,
                starts.to_vec()?,
                rows.to_vec()?,
                values.to_vec()?,
            );
            matrix
                .map_err(|error| PyValueError::new_err(format!("a sparse matrix is damaged: {error}")))?
                .into()
        }
        Body::Operator(shape, object) => Array::of_map(shape, Arc::new(Operator(object, session.clone()))),
    };
    array.labelled(rows.as_deref(), columns.as_deref()).map_err(raised)
}
