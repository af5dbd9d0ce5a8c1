//! Each kernel's jobs, at the sizes of the problems in the other benchmarks.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::RealField;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::operand::Onto;
use crate::race::Kernel;
use crate::random::Random;
use crate::storage::columns::{for_columns, view, view_mut};
use crate::storage::layout::Layout;
use crate::storage::symmetric::mirror_lower;
use crate::vector::{elementary, sweep};

type Jobs = fn(Kernel);

pub const ALL: [(&str, Jobs); 9] = [
    ("bundle", bundle),
    ("coarse", coarse),
    ("dots", dots),
    ("pairwise", pairwise),
    ("panels", panels),
    ("skip_zeros", skip_zeros),
    ("strips", strips),
    ("symmetric_product", symmetric_product),
    ("thin", thin),
];

fn drawn(rows: usize, columns: usize, name: &str) -> Vec<f64> {
    let mut random = Random::new(1, name);
    (0..rows * columns).map(|_| random.uniform(-1.0, 1.0)).collect()
}

fn symmetric(n: usize) -> Vec<f64> {
    let mut matrix = drawn(n, n, "symmetric");
    mirror_lower(&mut matrix, n);
    matrix
}

fn single(entries: &[f64]) -> Vec<f32> {
    entries.iter().map(|&entry| entry as f32).collect()
}

fn matrix<T>(entries: &[T], rows: usize) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(entries, rows, entries.len() / rows)
}

fn matrix_mut<T>(entries: &mut [T], rows: usize) -> MatMut<'_, T> {
    let columns = entries.len() / rows;
    MatMut::from_column_major_slice_mut(entries, rows, columns)
}

/// faer's `out += left * right`.
fn adding<T: RealField>(left: MatRef<T>, right: MatRef<T>) -> impl Fn(&mut [T], Par) {
    move |out, par| matmul(matrix_mut(out, left.nrows()), Accum::Add, left, right, T::one(), par)
}

/// faer's product, in the lower triangle only.
fn lower(out: &mut [f64], accumulate: Accum, left: MatRef<f64>, right: MatRef<f64>, par: Par) {
    let (out, full) = (view_mut(out, left.nrows()), BlockStructure::Rectangular);
    triangular::matmul(out, BlockStructure::TriangularLower, accumulate, left, full, right, full, 1.0, par);
}

/// faer's product that is known to be symmetric, from one triangle.
fn mirrored(accumulate: Accum, left: MatRef<f64>, right: MatRef<f64>) -> impl Fn(&mut [f64], Par) {
    move |out, par| {
        lower(out, accumulate, left, right, par);
        mirror_lower(out, left.nrows());
    }
}

fn bundle(kernel: Kernel) {
    fn race<T: crate::bundle::Real + RealField + Into<f64>>(kernel: Kernel, job: &str, a: &[T], v: &[T]) {
        let n = a.len().isqrt();
        let (a, v) = (matrix(a, n), matrix(v, n));
        kernel.race(
            (job, format!("n = {n}, k = {}", v.ncols())),
            &vec![T::zero(); n * v.ncols()],
            |out| crate::bundle::add(matrix_mut(out, n), T::one(), a, v),
            &[&adding(a, v), &adding(a.transpose(), v)],
        );
    }
    for (n, k) in [(800, 8), (800, 24), (2000, 24)] {
        race(kernel, "Symmetric times k vectors", &symmetric(n), &drawn(n, k, "vectors"));
    }
    race(kernel, "The same in `f32`", &single(&symmetric(800)), &single(&drawn(800, 24, "vectors")));
}

fn coarse(kernel: Kernel) {
    for (n, k) in [(800, 24), (2000, 24)] {
        let (a, v) = (single(&symmetric(n)), single(&drawn(n, k, "vectors")));
        let mut coarse = crate::coarse::Coarse::default();
        coarse.load(n, |j, out| out.copy_from_slice(&a[j * n..][..n]));
        let (a, v) = (matrix(&a, n), matrix(&v, n));
        kernel.race(
            ("The same in 16 bits, against `f32`", format!("n = {n}, k = {k}")),
            &vec![0.0; n * k],
            |out| coarse.add(matrix_mut(out, n), 1.0, v),
            &[&adding(a, v), &adding(a.transpose(), v)],
        );
    }
}

fn dots(kernel: Kernel) {
    for (m, n) in [(200, 100), (5000, 200), (4000, 2000)] {
        let (a, v) = (drawn(m, n, "a"), drawn(m, 1, "v"));
        kernel.race(
            ("Aᵀv", format!("{m}×{n}")),
            &vec![0.0; n],
            |out| crate::dots::add(out, 1.0, view(&a, m), &v),
            &[&adding(view(&a, m).transpose(), view(&v, m))],
        );
    }
}

fn pairwise(kernel: Kernel) {
    let finish = |products: &mut [f64]| {
        sweep::update(products, [], |product, []| elementary::exp(0.01 * product));
    };
    for (n, features) in [(1000, 20), (4000, 200)] {
        let rows = drawn(n, features, "rows");
        let rows = view(&rows, n);
        kernel.race(
            ("exp of each entry of AAᵀ", format!("{n}×{features}")),
            &vec![0.0; n * n],
            |out| crate::pairwise::fill(view_mut(out, n), rows, &|products, _, _| finish(products)),
            &[&|out, par| {
                lower(out, Accum::Replace, rows, rows.transpose(), par);
                for_columns(out, n, |j, column| finish(&mut column[j..]));
                mirror_lower(out, n);
            }],
        );
    }
}

fn panels(kernel: Kernel) {
    for (m, n) in [(100, 800), (2500, 1000)] {
        let a = drawn(m, n, "a");
        let a = view(&a, m);
        kernel.race(
            ("A triangle of AᵀA", format!("{m}×{n}")),
            &vec![0.0; n * n],
            |out| crate::panels::square(view_mut(out, n), Accum::Replace, 1.0, a.transpose()),
            &[&|out, par| lower(out, Accum::Replace, a.transpose(), a, par)],
        );
    }
    fn race<T: RealField + Copy + Into<f64>>(kernel: Kernel, job: &str, start: &[T]) {
        let n = start.len().isqrt();
        kernel.race(
            (job, format!("n = {n}")),
            start,
            |out| assert!(crate::cholesky::cholesky(matrix_mut(out, n))),
            &[&|out, par| {
                let room = llt::factor::cholesky_in_place_scratch::<T>(n, par, Default::default());
                let (out, mut memory) = (matrix_mut(out, n), MemBuffer::new(room));
                let stack = MemStack::new(&mut memory);
                llt::factor::cholesky_in_place(out, Default::default(), par, stack, Default::default())
                    .unwrap();
            }],
        );
    }
    let definite = |n: usize| {
        let mut matrix = symmetric(n);
        matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = 3.0 * (n as f64).sqrt());
        matrix
    };
    race(kernel, "Cholesky", &definite(800));
    race(kernel, "Cholesky in `f32`", &single(&definite(800)));
    race(kernel, "Cholesky in `f32`", &single(&definite(2000)));
}

fn skip_zeros(kernel: Kernel) {
    for (m, n, k, percent) in
        [(200, 100, 1, 100), (4000, 2000, 1, 100), (4000, 2000, 1, 30), (800, 800, 800, 10)]
    {
        let (a, mut x) = (drawn(m, n, "a"), drawn(n, k, "x"));
        x.iter_mut().filter(|entry| entry.abs() > f64::from(percent) / 100.0).for_each(|entry| *entry = 0.0);
        let (a, x, mut space) = (view(&a, m), view(&x, n), Default::default());
        kernel.race(
            (&format!("A{}, {percent} % non-zero", if k == 1 { "v" } else { "X" }), format!("{m}×{n}")),
            &vec![0.0; m * k],
            |out| crate::skip_zeros::multiply(out, Onto::Output, 1.0, (a, x), &mut space),
            &[&adding(a, x)],
        );
    }
}

fn strips(kernel: Kernel) {
    for (m, n) in [(1000, 800), (1600, 800)] {
        let (a, b) = (drawn(m, n, "a"), drawn(m, n, "b"));
        let (a, b, start) = (view(&a, m), view(&b, m), vec![0.0; n * n]);
        kernel.first_call().race(
            ("AᵀB, first call", format!("{m}×{n}")),
            &start,
            |out| crate::strips::multiply(view_mut(out, n), Accum::Add, 1.0, a.transpose(), b),
            &[&adding(a.transpose(), b)],
        );
        kernel.first_call().race(
            ("AᵀA, first call", format!("{m}×{n}")),
            &start,
            |out| {
                crate::strips::write_square(view_mut(out, n), 1.0, a);
                mirror_lower(out, n);
            },
            &[&mirrored(Accum::Replace, a.transpose(), a)],
        );
    }
}

fn symmetric_product(kernel: Kernel) {
    for n in [300, 800, 2000] {
        let (a, v, mut scratch) = (symmetric(n), drawn(n, 1, "v"), Vec::new());
        let a = view(&a, n);
        kernel.race(
            ("Symmetric times a vector", format!("n = {n}")),
            &vec![0.0; n],
            |out| crate::symmetric_product::add(out, 1.0, a, &v, &mut scratch),
            &[&adding(a, view(&v, n)), &adding(a.transpose(), view(&v, n))],
        );
    }
}

fn thin(kernel: Kernel) {
    for (n, k) in [(800, 8), (800, 24), (3250, 5)] {
        let (u, v, base) = (drawn(n, k, "u"), drawn(n, k, "v"), symmetric(n));
        let (u, v, start) = (view(&u, n), view(&v, n), vec![0.0; n * n]);
        kernel.race(
            ("UUᵀ", format!("{n}×{k}")),
            &start,
            |out| crate::thin::write_square(out, 1.0, u),
            &[&mirrored(Accum::Replace, u, u.transpose())],
        );
        let beside = |a: MatRef<f64>, b: MatRef<f64>| {
            Mat::from_fn(n, 2 * k, |i, j| if j < k { a[(i, j)] } else { b[(i, j - k)] })
        };
        let (left, right) = (beside(u, v), beside(v, u));
        kernel.race(
            ("S + UVᵀ + VUᵀ", format!("{n}×{k}")),
            &start,
            |out| crate::thin::write_pairs((out, Layout::default()), &base, 1.0, u, v),
            &[&|out, par| {
                for_columns(out, n, |j, column| column[j..].copy_from_slice(&base[j * n..][j..n]));
                mirrored(Accum::Add, left.as_ref(), right.transpose())(out, par);
            }],
        );
    }
}
