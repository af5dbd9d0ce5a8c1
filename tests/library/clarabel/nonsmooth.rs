//! Random problems with penalties and general constraints, written once as text and once as Clarabel's cones.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{self, NonnegativeConeT, SecondOrderConeT, ZeroConeT};
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus};
use sgp::prelude::*;
use sgp::rules::{Average, Bb2, Identity};
use sgp::{Model, Report};

use super::pick;
use super::reference::sparse;
use crate::support::Draws;
use crate::text::parsed;

/// The most variables of a conic form.
const WIDTH: usize = 120;

/// Coefficients, and then a constant.
type Affine = DVector<f64>;

/// Both forms of a problem in `x`, whose first entries the text calls `u` and the others `v`.
#[derive(Default)]
struct Both {
    n: usize,
    data: Vec<(String, DMatrix<f64>)>,
    terms: Vec<String>,
    constraints: Vec<String>,
    used: usize,
    squares: Vec<Affine>,
    linear: Vec<Affine>,
    /// Affine functions whose values lie in the cones.
    rows: Vec<Affine>,
    cones: Vec<SupportedConeT<f64>>,
}

fn constant(value: f64) -> Affine {
    Affine::from_fn(WIDTH + 1, |k, _| if k == WIDTH { value } else { 0.0 })
}

fn entry(j: usize) -> Affine {
    Affine::from_fn(WIDTH + 1, |k, _| f64::from(k == j))
}

impl Both {
    fn new(n: usize) -> Self {
        Self { n, used: n, ..Self::default() }
    }

    fn confine(&mut self, cone: fn(usize) -> SupportedConeT<f64>, rows: Vec<Affine>) {
        self.cones.push(cone(rows.len()));
        self.rows.extend(rows);
    }

    /// Kx + c in both forms.
    fn affine(&mut self, k: DMatrix<f64>, c: DVector<f64>) -> (String, Vec<Affine>) {
        let row = |i: usize| (0..self.n).map(|j| entry(j) * k[(i, j)]).sum::<Affine>() + constant(c[i]);
        let (rows, id) = ((0..c.len()).map(row).collect(), self.data.len());
        self.data.extend([
            (format!("k{id}"), k),
            (format!("c{id}"), DMatrix::from_vec(c.len(), 1, c.data.into())),
        ]);
        (format!("k{id} * x + c{id}"), rows)
    }

    fn argument(&mut self, draws: &mut Draws) -> (String, Vec<Affine>) {
        let (n, m) = (self.n, 2 + pick(draws, 8));
        match pick(draws, 4) {
            0 => ("x".into(), (0..n).map(entry).collect()),
            1 => ("u".into(), (0..n / 2).map(entry).collect()),
            2 => ("diff(x)".into(), (1..n).map(|j| entry(j) - entry(j - 1)).collect()),
            _ => self.affine(draws.matrix(m, n), draws.vector(m)),
        }
    }

    /// A new variable that is at least each of these.
    fn above(&mut self, all: Vec<Affine>) -> Affine {
        let bound = entry(self.used);
        self.used += 1;
        self.confine(NonnegativeConeT, all.into_iter().map(|own| &bound - own).collect());
        bound
    }

    /// An atom that is never negative, and an affine bound on it.
    fn atom(&mut self, draws: &mut Draws) -> (String, Affine) {
        let (text, rows) = self.argument(draws);
        match pick(draws, 4) {
            0 => (format!("norm1({text})"), rows.into_iter().map(|e| self.above(vec![-&e, e])).sum()),
            1 => (
                format!("sum(pos({text}))"),
                rows.into_iter().map(|e| self.above(vec![constant(0.0), e])).sum(),
            ),
            2 => (format!("norm_inf({text})"), self.above(rows.into_iter().flat_map(|e| [-&e, e]).collect())),
            _ => {
                let bound = self.above(vec![constant(0.0)]);
                self.confine(SecondOrderConeT, [vec![bound.clone()], rows].concat());
                (format!("norm2({text})"), bound)
            }
        }
    }

    fn add_squares(&mut self, draws: &mut Draws) {
        let (text, rows) = self.affine(draws.matrix(self.n + 3, self.n), draws.vector(self.n + 3) * 3.0);
        self.terms.push(format!("sum_squares({text}) / 2"));
        self.squares = rows;
    }

    fn add_penalty(&mut self, draws: &mut Draws) {
        let (weight, (text, bound)) = (10.0_f64.powf(draws.number()), self.atom(draws));
        self.terms.push(format!("{weight} * {text}"));
        self.linear.push(bound * weight);
    }

    /// Kx + c ≤ 0, or = 0.
    fn add_rows(&mut self, name: &str, (k, c): (DMatrix<f64>, DVector<f64>), is_equation: bool) {
        let (text, rows) = self.affine(k, c);
        self.constraints.push(format!("{name}: {text} {} 0", if is_equation { "==" } else { "<=" }));
        self.confine(
            if is_equation { ZeroConeT } else { NonnegativeConeT },
            rows.iter().map(|row| -row).collect(),
        );
    }

    fn add_box(&mut self) {
        self.constraints.push("-1 <= u <= 1, -1 <= v <= 1".into());
        let sides = (0..self.n).flat_map(|j| [constant(1.0) - entry(j), constant(1.0) + entry(j)]);
        self.confine(NonnegativeConeT, sides.collect());
    }

    fn text(&self) -> String {
        let shape = |(name, data): &(String, DMatrix<f64>)| match name.starts_with('k') {
            true => format!("data {name}: Matrix[{}, {}]; ", data.nrows(), data.ncols()),
            false => format!("data {name}: Vector[{}]; ", data.nrows()),
        };
        let constraints: String = self.constraints.iter().map(|own| format!("subject to {own}; ")).collect();
        format!(
            "{} var u: Vector[{}]; var v: Vector[{}]; let x = vstack(u, v); minimize {}; {constraints}",
            self.data.iter().map(shape).collect::<String>(),
            self.n / 2,
            self.n - self.n / 2,
            self.terms.join(" + ")
        )
    }

    fn solved(&self, options: &Options) -> Report<DVector<f64>> {
        let builder = parsed(&self.text()).unwrap_or_else(|error| panic!("{error}"));
        let builder =
            self.data.iter().fold(builder, |all, (name, data)| all.set(name, data.clone()).unwrap());
        let model: Model = builder.build().unwrap();
        sgp::solve(&model, options)
            .unwrap()
            .map(|parts| DVector::from_iterator(self.n, parts.iter().flatten().copied()))
    }

    /// The status, the point and the least value.
    fn by_clarabel(&self) -> (SolverStatus, DVector<f64>, f64) {
        let used = self.used;
        let hessian =
            self.squares.iter().fold(DMatrix::zeros(WIDTH + 1, WIDTH + 1), |sum, e| sum + e * e.transpose());
        let linear = self.linear.iter().fold(hessian.column(WIDTH).into_owned(), |sum, own| sum + own);
        let rows = DMatrix::from_fn(self.rows.len(), used, |i, j| -self.rows[i][j]);
        let sides: Vec<f64> = self.rows.iter().map(|row| row[WIDTH]).collect();
        let upper: CscMatrix = sparse(&hessian.view((0, 0), (used, used)).upper_triangle());
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-10,
            tol_gap_rel: 1e-10,
            tol_feas: 1e-10,
            ..Default::default()
        };
        let mut solver = DefaultSolver::new(
            &upper,
            &linear.as_slice()[..used],
            &sparse(&rows),
            &sides,
            &self.cones,
            settings,
        )
        .unwrap();
        solver.solve();
        let found = solver.solution;
        (found.status, found.x[..self.n].to_vec().into(), found.obj_val + hessian[(WIDTH, WIDTH)] / 2.0)
    }

    /// Checks that the status is true, and says whether it is an answer. None if Clarabel cannot judge.
    #[track_caller]
    fn is_answered(&self, options: &Options) -> Option<bool> {
        let ((status, best, least), report) = (self.by_clarabel(), self.solved(options));
        let case = format!("{}\n{report:?}\nClarabel has {least} at {best:?}", self.text());
        match (status, report.status) {
            (SolverStatus::Solved, Status::Converged) => {
                assert!((report.objective - least).abs() <= 1e-5 * least.abs().max(0.1), "{case}");
                assert!(report.infeasibility <= 1e-5, "{case}");
                assert!(self.squares.is_empty() || (&report.solution - &best).amax() <= 1e-3, "{case}");
                Some(true)
            }
            (SolverStatus::PrimalInfeasible, Status::Infeasible) => Some(true),
            (SolverStatus::Solved | SolverStatus::PrimalInfeasible, ours) => {
                assert!(
                    !matches!(ours, Status::Converged | Status::Infeasible | Status::Unbounded),
                    "{case}"
                );
                Some(false)
            }
            _ => None,
        }
    }
}

/// The default, and two choices of rules that only the multiplier loop honours.
fn all_options() -> [Options; 3] {
    let named = Options::default().max_iterations(5000);
    [
        Options::default(),
        named.clone().scaling(Identity::new()),
        named.step(Bb2::new()).line_search(Average::new()),
    ]
}

/// No status is false, the default answers all but one in fifty, and named rules three in four.
#[track_caller]
fn judge(count: u64, make: impl Fn(&mut Draws) -> Both) {
    let mut tallies = [[0; 2]; 2];
    for seed in 0..count {
        let (both, options) = (make(&mut Draws::new(seed)), all_options());
        for (tally, options) in tallies.iter_mut().zip([&options[0], &options[1 + seed as usize % 2]]) {
            both.is_answered(options)
                .into_iter()
                .for_each(|is_answered| tally[usize::from(is_answered)] += 1);
        }
    }
    let [[missed, answered], [named_missed, named_answered]] = tallies;
    assert!(
        answered >= count / 2 && 50 * missed <= answered && 3 * named_missed <= named_answered,
        "{tallies:?}"
    );
}

#[test]
fn random_penalised_problems_agree() {
    judge(80, |draws| {
        let mut both = Both::new(4 + pick(draws, 8));
        if pick(draws, 4) > 0 {
            both.add_squares(draws);
        }
        (0..=pick(draws, 3)).for_each(|_| both.add_penalty(draws));
        if pick(draws, 2) == 0 {
            both.add_box();
        }
        if pick(draws, 2) == 0 {
            both.add_rows("budget", (DMatrix::repeat(1, both.n, 1.0), vec![-1.0].into()), true);
        }
        both
    });
}

/// Rows with this much room around a point, of which the last is a positive combination of the others, reversed.
fn squeezed(draws: &mut Draws, room: f64) -> Both {
    let (mut both, count) = (Both::new(4 + pick(draws, 8)), 2 + pick(draws, 3));
    both.add_squares(draws);
    let (inside, mut k) = (draws.vector(both.n) / 2.0, draws.matrix(count + 1, both.n));
    let reversed = -(draws.matrix(1, count).add_scalar(1.5) * k.rows(0, count));
    k.set_row(count, &reversed.row(0));
    k.row_iter_mut().for_each(|mut row| row.scale_mut(10.0_f64.powf(draws.number())));
    let c = (-&k * &inside).add_scalar(-room);
    both.add_rows("rows", (k, c), false);
    let twice = draws.matrix(1, both.n).select_rows(&[0, 0]);
    both.add_rows("twice", (twice.clone(), -twice * inside), true);
    if pick(draws, 2) == 0 {
        both.add_box();
    }
    both
}

#[test]
fn feasible_barely_feasible_and_infeasible_rows_agree() {
    for room in [0.3, 1e-5, 0.0, -1e-3, -1.0] {
        judge(16, |draws| squeezed(draws, room));
    }
}

#[test]
fn bounded_atoms_agree() {
    judge(60, |draws| {
        let mut both = Both::new(4 + pick(draws, 8));
        both.add_squares(draws);
        let (first, second, limit) = (both.atom(draws), both.atom(draws), 1.2 + draws.number());
        both.constraints.push(format!("{} + {} <= {limit}", first.0, second.0));
        both.confine(NonnegativeConeT, vec![constant(limit) - first.1 - second.1]);
        both
    });
}

#[test]
fn duals_meet_the_optimality_conditions() {
    for (seed, options) in (0..30).zip(all_options().iter().cycle()) {
        let draws = &mut Draws::new(seed);
        let (mut both, n) = (Both::new(8), 8);
        both.add_squares(draws);
        both.add_rows("below", (draws.matrix(6, n), -draws.vector(6).abs() / 4.0), false);
        both.add_rows("level", (draws.matrix(2, n), DVector::zeros(2)), true);
        let report = both.solved(&options.clone().tolerance(1e-8));
        assert_eq!(report.status, Status::Converged, "seed {seed}");
        let value = |k: usize| &both.data[k].1 * &report.solution + &both.data[k + 1].1;
        let duals = |name: &str| report.constraints[name].duals.as_ref().unwrap().dense().clone();
        let (below, level) = (duals("below"), duals("level"));
        let gradient = both.data[0].1.tr_mul(&value(0));
        let residual = &gradient - both.data[2].1.tr_mul(&below) - both.data[4].1.tr_mul(&level);
        assert!(residual.amax() <= 1e-5 * gradient.amax(), "seed {seed}: {residual}");
        assert!(below.max() <= 0.0 && below.component_mul(&value(2)).amax() <= 1e-5, "seed {seed}");
    }
}
