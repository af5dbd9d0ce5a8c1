//! Least squares over the spectrahedron, against Clarabel. Writing the conic form is not timed.

mod race;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, PSDTriangleConeT, ZeroConeT};
use sgp::prelude::*;

problem! {
    /// The density matrix that fits best.
    fit {
        data a: Matrix[m, n];
        data b: Matrix[m, n];
        var x: Symmetric[n];
        minimize sum_squares(a * x - b) / 2;
        subject to x in Spectrahedron::new();
    }
}

/// The orthonormal basis of the symmetric matrices, in Clarabel's order.
fn basis(n: usize) -> Vec<DMatrix<f64>> {
    let member = |i: usize, j: usize| {
        DMatrix::from_fn(n, n, |p, q| f64::from((p, q) == (i, j) || (q, p) == (i, j))).normalize()
    };
    (0..n).flat_map(|j| (0..=j).map(move |i| member(i, j))).collect()
}

fn sparse(dense: &DMatrix<f64>) -> CscMatrix {
    let (starts, rows, values) = sgp::nalgebra_sparse::CscMatrix::from(dense).disassemble();
    CscMatrix::new(dense.nrows(), dense.ncols(), starts, rows, values)
}

fn main() {
    println!("{}", race::HEADER);
    for n in [5, 10, 20, 40] {
        let (a, b, basis) = (race::scattered(2 * n, n, 1), race::scattered(2 * n, n, 2), basis(n));
        let (images, size): (Vec<DMatrix<f64>>, usize) =
            (basis.iter().map(|member| &a * member).collect(), basis.len());
        let hessian =
            sparse(&DMatrix::from_fn(
                size,
                size,
                |k, l| if k <= l { images[k].dot(&images[l]) } else { 0.0 },
            ));
        let linear: Vec<f64> = images.iter().map(|image| -image.dot(&b)).collect();
        let rows =
            DMatrix::from_fn(
                size + 1,
                size,
                |k, l| if k == size { basis[l].trace() } else { -f64::from(k == l) },
            );
        let (rows, sides) = (sparse(&rows), [vec![0.0; size], vec![1.0]].concat());
        let clarabel = |tolerance: f64| {
            let (tol_gap_abs, tol_gap_rel, tol_feas) = (tolerance, tolerance, tolerance);
            let settings =
                DefaultSettings { verbose: false, tol_gap_abs, tol_gap_rel, tol_feas, ..Default::default() };
            let cones = [PSDTriangleConeT(n), ZeroConeT(1)];
            let mut solver = DefaultSolver::new(&hessian, &linear, &rows, &sides, &cones, settings)
                .expect("the sizes agree");
            solver.solve();
            let mut x = DMatrix::zeros(n, n);
            basis
                .iter()
                .zip(&solver.solution.x)
                .for_each(|(member, share)| x.zip_apply(member, |x, entry| *x += share * entry));
            x
        };
        let ours = |options: Options| {
            let problem = Fit::builder().a(&a).b(&b).build().expect("the sizes agree");
            sgp::solve(&problem, &options).expect("the options are valid").solution.x
        };
        race::race(&format!("Spectrahedron, {n}×{n}"), ours, clarabel);
    }
}
