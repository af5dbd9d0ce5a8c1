//! The true solution: Clarabel's, refined by Newton's method on the constraints that it finds active.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{
    self, ExponentialConeT, NonnegativeConeT, SecondOrderConeT, ZeroConeT,
};
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus};
use sgp::prelude::*;

/// The loss of each residual r.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// r² / 2.
    Square,
    /// √(1 + r²).
    Hyperbola,
    /// eʳ − r.
    Exponential,
}

impl Loss {
    /// The value and two derivatives.
    fn at(self, r: f64) -> [f64; 3] {
        match self {
            Self::Square => [r * r / 2.0, r, 1.0],
            Self::Hyperbola => [r.hypot(1.0), r / r.hypot(1.0), r.hypot(1.0).powi(-3)],
            Self::Exponential => [r.exp() - r, r.exp_m1(), r.exp()],
        }
    }
}

/// The points for which `sides − rows · x` lies in a cone.
pub struct Conic {
    pub rows: DMatrix<f64>,
    pub sides: DVector<f64>,
    pub cone: SupportedConeT<f64>,
}

/// A constraint c(x) ≤ 0 or = 0 at a point. Only a ball has curvature, which is a multiple of I.
struct Row {
    value: f64,
    normal: DVector<f64>,
    curvature: f64,
    is_equality: bool,
}

impl Conic {
    fn at(&self, x: &DVector<f64>) -> Vec<Row> {
        if let SecondOrderConeT(_) = self.cone {
            let value = (x.norm_squared() - self.sides[0].powi(2)) / 2.0;
            return vec![Row { value, normal: x.clone(), curvature: 1.0, is_equality: false }];
        }
        let (values, is_equality) = (&self.rows * x - &self.sides, matches!(self.cone, ZeroConeT(_)));
        let row = |i: usize| Row {
            value: values[i],
            normal: self.rows.row(i).transpose(),
            curvature: 0.0,
            is_equality,
        };
        (0..values.len()).map(row).collect()
    }
}

pub struct Instance {
    pub a: DMatrix<f64>,
    pub b: DVector<f64>,
    pub loss: Loss,
    pub conics: Vec<Conic>,
}

pub fn sparse(dense: &DMatrix<f64>) -> CscMatrix {
    let (starts, rows, values) = sgp::nalgebra_sparse::CscMatrix::from(dense).disassemble();
    CscMatrix::new(dense.nrows(), dense.ncols(), starts, rows, values)
}

impl Instance {
    fn derivatives(&self, x: &DVector<f64>, order: usize) -> DVector<f64> {
        (&self.a * x - &self.b).map(|r| self.loss.at(r)[order])
    }

    pub fn value(&self, x: &DVector<f64>) -> f64 {
        self.derivatives(x, 0).sum()
    }

    pub fn hessian(&self, x: &DVector<f64>) -> DMatrix<f64> {
        self.a.tr_mul(&(DMatrix::from_diagonal(&self.derivatives(x, 2)) * &self.a))
    }

    fn rows(&self, x: &DVector<f64>) -> Vec<Row> {
        self.conics.iter().flat_map(|conic| conic.at(x)).collect()
    }

    pub fn violation(&self, x: &DVector<f64>) -> f64 {
        self.rows(x)
            .iter()
            .map(|row| if row.is_equality { row.value.abs() } else { row.value })
            .fold(0.0, f64::max)
    }

    /// Clarabel's minimiser, unless it is not sure of it. Each residual has a variable t: itself, or a bound on its loss.
    pub fn by_clarabel(&self) -> Option<DVector<f64>> {
        let (m, n) = self.a.shape();
        let (mut rows, mut sides, mut cones) = (Vec::new(), Vec::new(), Vec::new());
        let mut push = |of_x: &[f64], t: Option<usize>, side: f64| {
            let mut row = DVector::zeros(n + m);
            row.rows_mut(0, of_x.len()).copy_from_slice(of_x);
            if let Some(i) = t {
                row[n + i] = -1.0;
            }
            rows.push(row.transpose());
            sides.push(side);
        };
        for conic in &self.conics {
            (0..conic.sides.len())
                .for_each(|i| push(conic.rows.row(i).transpose().as_slice(), None, conic.sides[i]));
            cones.push(conic.cone.clone());
        }
        let (mut hessian, mut linear) = (DMatrix::zeros(n + m, n + m), DVector::zeros(n + m));
        for i in 0..m {
            let (row, side) = (-self.a.row(i).transpose(), -self.b[i]);
            match self.loss {
                Loss::Square => {
                    push(row.as_slice(), Some(i), side);
                    hessian[(n + i, n + i)] = 1.0;
                    cones.push(ZeroConeT(1));
                }
                Loss::Hyperbola => {
                    push(&[], Some(i), 0.0);
                    push(&[], None, 1.0);
                    push(row.as_slice(), None, side);
                    linear[n + i] = 1.0;
                    cones.push(SecondOrderConeT(3));
                }
                Loss::Exponential => {
                    push(row.as_slice(), None, side);
                    push(&[], None, 1.0);
                    push(&[], Some(i), 0.0);
                    linear[n + i] = 1.0;
                    linear.rows_mut(0, n).axpy(1.0, &row, 1.0);
                    cones.push(ExponentialConeT());
                }
            }
        }
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-10,
            tol_gap_rel: 1e-10,
            tol_feas: 1e-10,
            ..Default::default()
        };
        let (hessian, rows) = (sparse(&hessian), sparse(&DMatrix::from_rows(&rows)));
        let mut solver =
            DefaultSolver::new(&hessian, linear.as_slice(), &rows, &sides, &cones, settings).unwrap();
        solver.solve();
        matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
            .then(|| DVector::from_column_slice(&solver.solution.x[..n]))
    }

    /// The only point that meets the optimality conditions, if Newton's method finds it from near `x`.
    ///
    /// An interior-point method leaves few digits along flat directions, too few to judge a point by.
    pub fn refined(&self, mut x: DVector<f64>) -> Option<DVector<f64>> {
        let (m, n) = self.a.shape();
        if m < n {
            return None;
        }
        let is_near = |(_, row): &(usize, &Row)| row.is_equality || row.value > -1e-6;
        let mut active: Vec<(usize, f64)> =
            self.rows(&x).iter().enumerate().filter(is_near).map(|(k, _)| (k, 0.0)).collect();
        for _ in 0..20 {
            let (rows, order) = (self.rows(&x), n + active.len());
            let bend: f64 = active.iter().map(|&(k, multiplier)| rows[k].curvature * multiplier).sum();
            let (mut matrix, mut right) = (DMatrix::zeros(order, order), DVector::zeros(order));
            matrix.view_mut((0, 0), (n, n)).copy_from(&(self.hessian(&x) + DMatrix::identity(n, n) * bend));
            right.rows_mut(0, n).copy_from(&-self.a.tr_mul(&self.derivatives(&x, 1)));
            for (j, &(k, _)) in active.iter().enumerate() {
                matrix.view_mut((0, n + j), (n, 1)).copy_from(&rows[k].normal);
                matrix.view_mut((n + j, 0), (1, n)).copy_from(&rows[k].normal.transpose());
                right[n + j] = -rows[k].value;
            }
            let step = matrix.lu().solve(&right)?;
            x += step.rows(0, n);
            active.iter_mut().enumerate().for_each(|(j, (_, multiplier))| *multiplier = step[n + j]);
            let (rows, before) = (self.rows(&x), active.clone());
            active.retain(|&(k, multiplier)| rows[k].is_equality || multiplier >= 0.0);
            let is_new = |k: &usize| rows[*k].value > 1e-12 && before.iter().all(|(other, _)| other != k);
            active.extend((0..rows.len()).filter(is_new).map(|k| (k, 0.0)));
            if active == before && step.rows(0, n).norm() <= 1e-6 * x.norm() {
                return (self.violation(&x) <= 1e-9).then_some(x);
            }
        }
        None
    }
}

/// The constraints `rows · x ≤ sides`.
pub fn below(rows: DMatrix<f64>, sides: DVector<f64>) -> Conic {
    Conic { cone: NonnegativeConeT(sides.len()), rows, sides }
}

/// The constraints `rows · x = sides`.
pub fn equal(rows: DMatrix<f64>, sides: DVector<f64>) -> Conic {
    Conic { cone: ZeroConeT(sides.len()), rows, sides }
}

pub fn ball(n: usize, radius: f64) -> Conic {
    let (rows, sides) = (DMatrix::identity(n, n).insert_row(0, 0.0), DVector::zeros(n).insert_row(0, radius));
    Conic { rows, sides, cone: SecondOrderConeT(n + 1) }
}
