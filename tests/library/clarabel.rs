//! Counts false successes against an interior-point solver, over random problems, units, starts and settings.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{self, NonnegativeConeT, SecondOrderConeT, ZeroConeT};
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus};
use sgp::prelude::*;
use sgp::rules::*;
use sgp::{Method, Set};
use sgp_statistics::LeastSquares;

use crate::support::Draws;

/// The points for which `sides − rows · x` lies in a cone.
struct Conic {
    rows: DMatrix<f64>,
    sides: DVector<f64>,
    cone: SupportedConeT<f64>,
}

impl Conic {
    fn violation(&self, x: &DVector<f64>) -> f64 {
        let slack = &self.sides - &self.rows * x;
        match self.cone {
            ZeroConeT(_) => slack.amax(),
            NonnegativeConeT(_) => -slack.min(),
            _ => slack.rows(1, slack.len() - 1).norm() - slack[0],
        }
    }
}

fn pick(draws: &mut Draws, count: usize) -> usize {
    ((draws.number() + 1.0) / 2.0 * count as f64) as usize
}

/// A set that holds `inside`, enlarged by `unit`, and its conic form before that.
fn random_set(draws: &mut Draws, inside: &DVector<f64>, unit: f64) -> (Set, Conic) {
    let (n, count) = (inside.len(), 1 + pick(draws, inside.len() / 2));
    let (identity, rows) = (DMatrix::<f64>::identity(n, n), draws.matrix(count, n));
    let below =
        |rows: DMatrix<f64>, sides: DVector<f64>| Conic { cone: NonnegativeConeT(sides.len()), rows, sides };
    let equal = |rows: DMatrix<f64>, sides: DVector<f64>| Conic { cone: ZeroConeT(sides.len()), rows, sides };
    match pick(draws, 6) {
        0 => (NonNegative::new().into(), below(-identity, DVector::zeros(n))),
        1 => {
            let upper = inside + draws.vector(n).abs() / 4.0;
            (Bounds::new().upper(&upper * unit).into(), below(identity, upper))
        }
        2 => (
            Hyperplane::new(1.0, inside.sum() * unit).into(),
            equal(DMatrix::repeat(1, n, 1.0), vec![inside.sum()].into()),
        ),
        3 => (Affine::new(&rows, &rows * inside * unit).into(), equal(rows.clone(), &rows * inside)),
        4 => {
            let sides = (&rows * inside).add_scalar(0.1);
            (Polyhedron::new(&rows, &sides * unit).into(), below(rows, sides))
        }
        _ => {
            let radius = 1.2 * inside.norm();
            let sides = DVector::zeros(n).insert_row(0, radius);
            let conic = Conic { rows: identity.insert_row(0, 0.0), sides, cone: SecondOrderConeT(n + 1) };
            (L2Ball::new().radius(radius * unit).into(), conic)
        }
    }
}

fn random_options(draws: &mut Draws) -> Options {
    let options = Options::default().max_iterations(2000);
    let options = match pick(draws, 10) {
        0 => options.scaling(Identity::new()),
        1 => options.scaling(Jacobi::new()),
        2 => options.scaling(Lbfgs::new()),
        3 => options.scaling(LowRank::new()),
        4 => options.scaling(SplitGradient::new()),
        _ => options,
    };
    let options = match pick(draws, 8) {
        0 => options.step(Bb2::new()),
        1 => options.step(AbbMin::new()).line_search(Average::new()),
        2 => options.step(Constant::new().alpha(10.0_f64.powf(10.0 * draws.number()))),
        3 => options.line_search(Armijo::new()),
        _ => options,
    };
    match pick(draws, 6) {
        0 => options.zeta(1e-6),
        1 => options.projection(Method::Dykstra).zeta(0.5),
        _ => options,
    }
}

fn sparse(dense: &DMatrix<f64>) -> CscMatrix {
    let (starts, rows, values) = sgp::nalgebra_sparse::CscMatrix::from(dense).disassemble();
    CscMatrix::new(dense.nrows(), dense.ncols(), starts, rows, values)
}

/// The minimiser, unless Clarabel is not sure of it.
fn by_clarabel(a: &DMatrix<f64>, b: &DVector<f64>, conics: &[Conic]) -> Option<DVector<f64>> {
    let rows: Vec<_> =
        conics.iter().flat_map(|conic| conic.rows.row_iter().map(|row| row.into_owned())).collect();
    let sides: Vec<f64> = conics.iter().flat_map(|conic| conic.sides.iter().copied()).collect();
    let cones: Vec<_> = conics.iter().map(|conic| conic.cone.clone()).collect();
    let settings = DefaultSettings {
        verbose: false,
        tol_gap_abs: 1e-10,
        tol_gap_rel: 1e-10,
        tol_feas: 1e-10,
        ..Default::default()
    };
    let (hessian, linear, rows) =
        (sparse(&a.tr_mul(a).upper_triangle()), -a.tr_mul(b), sparse(&DMatrix::from_rows(&rows)));
    let mut solver =
        DefaultSolver::new(&hessian, linear.as_slice(), &rows, &sides, &cones, settings).unwrap();
    solver.solve();
    matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
        .then(|| solver.solution.x.into())
}

/// How a run ended, and whether it was right if it claimed to be. None if Clarabel cannot judge.
fn trial(seed: u64) -> Option<(Status, bool)> {
    let draws = &mut Draws::new(seed);
    let (n, m) = (2 + pick(draws, 14), 2 + pick(draws, 30));
    let (shared, decades) = ([0.0, 1.0, 30.0][pick(draws, 3)] * draws.vector(m), [0.0, 1.5][pick(draws, 2)]);
    let mut a = draws.matrix(m, n);
    a.column_iter_mut().for_each(|mut column| {
        column.copy_from(&((&column + &shared) * 10.0_f64.powf(decades * draws.number())))
    });
    let b = &a * draws.vector(n) + draws.vector(m) * [0.0, 1.0][pick(draws, 2)];

    // Clarabel gets the problem in these units, and sgp in far ones.
    let [a_unit, x_unit] = [(); 2].map(|()| 10.0_f64.powf(20.0 * draws.number()));
    let inside = draws.vector(n).abs() / 2.0;
    let (sets, conics): (Vec<Set>, Vec<Conic>) =
        (0..1 + pick(draws, 3)).map(|_| random_set(draws, &inside, x_unit)).unzip();
    let start = draws.vector(n) * x_unit * [0.0, 1.0, 1e4][pick(draws, 3)];
    let builder = LeastSquares::builder().a(&a * a_unit).b(&b * a_unit * x_unit).start_x(start);
    let problem = builder.set_x(sets.into_iter().reduce(|a, b| a & b).unwrap()).build().unwrap();
    let options = random_options(draws);
    let report = sgp::solve(&problem, &options)
        .or_else(|_| sgp::solve(&problem, &options.projection(Method::Auto)))
        .unwrap();

    let (x, best) = (report.solution.x.column(0) / x_unit, by_clarabel(&a, &b, &conics)?);
    let value = |x: &DVector<f64>| (&a * x - &b).norm_squared();
    let is_feasible = conics.iter().all(|conic| conic.violation(&x) <= 1e-8 * (1.0 + x.norm()));
    Some((report.status, is_feasible && value(&x) <= value(&best) * (1.0 + 1e-5) + 1e-9 * b.norm_squared()))
}

fn count_false_successes(seeds: std::ops::Range<u64>) {
    use rayon::prelude::*;
    let outcomes: Vec<_> =
        seeds.clone().into_par_iter().filter_map(|seed| Some((seed, trial(seed)?))).collect();
    let mut endings = std::collections::BTreeMap::new();
    outcomes.iter().for_each(|(_, (status, _))| *endings.entry(status.to_string()).or_insert(0) += 1);
    // Every set holds a point and f is bounded below, so two more statuses would be lies.
    let is_lie = |(status, is_right): (Status, bool)| match status {
        Status::Converged => !is_right,
        _ => matches!(status, Status::Infeasible | Status::Unbounded),
    };
    let lies: Vec<_> = outcomes.iter().filter(|(_, outcome)| is_lie(*outcome)).collect();
    println!("{} judged, {} false: {endings:?}", outcomes.len(), lies.len());
    assert!(lies.is_empty(), "{lies:?}");
    assert!(endings["converged"] > seeds.count() * 2 / 3, "{endings:?}");
}

#[test]
fn no_success_is_false() {
    count_false_successes(0..100);
}

#[test]
#[ignore = "takes minutes"]
fn no_success_is_false_in_thousands() {
    count_false_successes(0..5000);
}
