//! Counts false successes against an interior-point solver, over random problems, units, starts and settings.

mod nonsmooth;
mod reference;

use sgp::prelude::*;
use sgp::rules::*;
use sgp::{Method, Model, Set};

use self::reference::{Conic, Instance, Loss, ball, below, equal};
use crate::support::Draws;

macro_rules! losses {
    ($($name:ident { $($loss:tt)* })*) => {$(
        problem! {
            $name<weight: f64> { data a: Matrix[m, n]; data b: Vector[m]; var x: Vector[n]; minimize weight * $($loss)*; }
        }
    )*};
}

losses! {
    square_loss { sum_squares(a * x - b) / 2 }
    hyperbolic_loss { sum(sqrt(1 + (a * x - b)^2)) }
    exponential_loss { sum(exp(a * x - b) - (a * x - b)) }
}

fn pick(draws: &mut Draws, count: usize) -> usize {
    ((draws.number() + 1.0) / 2.0 * count as f64) as usize
}

/// A set that holds `inside`, with each entry enlarged by its unit, and its conic form before that.
fn random_set(draws: &mut Draws, inside: &DVector<f64>, units: &DVector<f64>) -> (Set, Conic) {
    let (n, count) = (inside.len(), 1 + pick(draws, (inside.len() / 2).min(20)));
    let (identity, rows) = (DMatrix::<f64>::identity(n, n), draws.matrix(count, n));
    let (inverse, is_uniform) = (units.map(f64::recip), units.min() == units.max());
    let scaled = &rows * DMatrix::from_diagonal(&inverse);
    match pick(draws, if is_uniform { 6 } else { 5 }) {
        0 => (NonNegative::new().into(), below(-identity, DVector::zeros(n))),
        1 => {
            let upper = inside + draws.vector(n).abs() / 4.0;
            (Bounds::new().upper(upper.component_mul(units)).into(), below(identity, upper))
        }
        2 => (
            Hyperplane::new(inverse, inside.sum()).into(),
            equal(DMatrix::repeat(1, n, 1.0), vec![inside.sum()].into()),
        ),
        3 => (Affine::new(scaled, &rows * inside).into(), equal(rows.clone(), &rows * inside)),
        4 => {
            let sides = (&rows * inside).add_scalar(0.1);
            (Polyhedron::new(scaled, &sides).into(), below(rows, sides))
        }
        _ => (L2Ball::new().radius(1.2 * inside.norm() * units[0]).into(), ball(n, 1.2 * inside.norm())),
    }
}

/// Columns that are independent, share a large part, hold two twins, or have singular values that fall steadily.
fn random_matrix(draws: &mut Draws, m: usize, n: usize) -> DMatrix<f64> {
    let (mut a, least) = (draws.matrix(m, n), 10.0_f64.powf(-3.0 - 1.5 * draws.number()));
    match pick(draws, 5) {
        0 => a += 30.0 * draws.vector(m) * DMatrix::repeat(1, n, 1.0),
        1 => a.set_column(0, &(a.column(n - 1) + draws.vector(m) * least)),
        2 => {
            let values = DVector::from_fn(n, |j, _| least.powf(j as f64 / n as f64));
            a = a * DMatrix::from_diagonal(&values) * draws.matrix(n, n).qr().q();
        }
        _ => {}
    }
    let decades = [0.0, 1.5][pick(draws, 2)];
    a.column_iter_mut().for_each(|mut column| column.scale_mut(10.0_f64.powf(decades * draws.number())));
    a
}

/// Dykstra's cycles take minutes on sets that are large or `is_skewed` by their units, so those get none.
fn random_options(draws: &mut Draws, is_skewed: bool) -> Options {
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
        1 if !is_skewed => options.projection(Method::Dykstra).zeta(0.5),
        _ => options,
    }
}

/// How a run ended, and how it was judged.
#[derive(Debug)]
struct Trial {
    status: Status,
    is_default: bool,
    is_optimal: bool,
    /// Its distance from the solution, relatively and in the units of the Hessian's diagonal, if that is unique and known.
    error: Option<f64>,
    /// Whether its gap, if it has one, is at least its excess.
    gap_holds: bool,
}

impl Trial {
    /// Every set holds a point and f is bounded below, so two more statuses would be lies.
    fn is_lie(&self) -> bool {
        match self.status {
            Status::Converged => {
                !self.is_optimal || self.error.is_some_and(|error| error > 1e-4) || !self.gap_holds
            }
            status => matches!(status, Status::Infeasible | Status::Unbounded) || !self.gap_holds,
        }
    }
}

/// None if Clarabel cannot judge. One problem in 16 has up to `most` variables.
fn trial(seed: u64, most: usize) -> Option<Trial> {
    let draws = &mut Draws::new(seed);
    let most = if pick(draws, 16) == 0 { most } else { 15 };
    let n = 2 + pick(draws, most - 1);
    let m = if pick(draws, 4) == 0 { 1 + pick(draws, n) } else { n + pick(draws, n + 4) };
    let loss = [Loss::Square, Loss::Square, Loss::Hyperbola, Loss::Exponential][pick(draws, 4)];
    let (mut a, inside) = (random_matrix(draws, m, n), draws.vector(n).abs() / 2.0);
    if loss == Loss::Exponential {
        a /= (&a * &inside).amax().max(a.amax());
    }
    let b = &a * draws.vector(n) + draws.vector(m) * [0.0, 1e-3, 1.0][pick(draws, 3)];

    // Clarabel gets the problem in these units, and sgp in far ones, which may differ from entry to entry.
    let ([weight, unit], spread) =
        ([(); 2].map(|()| 10.0_f64.powf(20.0 * draws.number())), [0.0, 3.0][pick(draws, 2)]);
    let units = draws.vector(n).map(|power| unit * 10.0_f64.powf(spread * power));
    let (sets, conics): (Vec<Set>, Vec<Conic>) =
        (0..1 + pick(draws, 3)).map(|_| random_set(draws, &inside, &units)).unzip();
    let far = if loss == Loss::Exponential { 3.0 } else { 1e4 };
    let start = draws.vector(n).component_mul(&units) * [0.0, 1.0, far][pick(draws, 3)];
    let (scaled, set) =
        (&a * DMatrix::from_diagonal(&units.map(f64::recip)), sets.into_iter().reduce(|a, b| a & b)?);
    macro_rules! model {
        ($problem:ident) => {
            $problem::builder()
                .weight(weight)
                .a(scaled)
                .b(&b)
                .start_x(start)
                .set_x(set)
                .build()
                .unwrap()
                .model()
                .clone()
        };
    }
    let model: Model = match loss {
        Loss::Square => model!(SquareLoss),
        Loss::Hyperbola => model!(HyperbolicLoss),
        Loss::Exponential => model!(ExponentialLoss),
    };
    let is_default = pick(draws, 2) == 0;
    let options = if is_default {
        Options::default().max_iterations(2000)
    } else {
        random_options(draws, spread > 0.0 || n > 15)
    };
    let report = sgp::solve(&model, &options)
        .or_else(|_| sgp::solve(&model, &options.projection(Method::Auto)))
        .unwrap();

    let (x, instance) = (report.solution[0].column(0).component_div(&units), Instance { a, b, loss, conics });
    let near = instance.by_clarabel()?;
    let truth = instance.refined(near.clone());
    let least = instance.value(truth.as_ref().unwrap_or(&near));
    let error = truth.map(|truth| {
        let scales = instance.hessian(&truth).diagonal().map(f64::sqrt);
        (&x - &truth).component_mul(&scales).norm()
            / truth.component_mul(&scales).norm().max(1e-9 * scales.norm())
    });
    let (excess, rounding) = (instance.value(&x) - least, 1e-9 * (least + instance.b.norm_squared()));
    Some(Trial {
        status: report.status,
        is_default,
        is_optimal: instance.violation(&x)
            <= 1e-9 * (units.max() / units.min()).sqrt().max(10.0) * (1.0 + x.norm())
            && excess <= 1e-5 * least + rounding,
        error,
        gap_holds: report.gap.is_none_or(|gap| excess <= gap / weight * (1.0 + 1e-9) + 10.0 * rounding),
    })
}

fn count_false_successes(seeds: std::ops::Range<u64>, most: usize) {
    use rayon::prelude::*;
    let trials: Vec<_> = seeds.into_par_iter().filter_map(|seed| Some((seed, trial(seed, most)?))).collect();
    for is_default in [true, false] {
        let mut endings = std::collections::BTreeMap::new();
        let own = || trials.iter().map(|(_, trial)| trial).filter(|trial| trial.is_default == is_default);
        own().for_each(|trial| *endings.entry(trial.status.to_string()).or_insert(0) += 1);
        let errors: Vec<f64> =
            own().filter(|trial| trial.status == Status::Converged).filter_map(|trial| trial.error).collect();
        let worst = errors.iter().copied().fold(0.0, f64::max);
        println!(
            "default settings: {is_default}. {endings:?}; {} points judged, the worst off by {worst:.1e}",
            errors.len()
        );
        let share = if is_default { 0.95 } else { 0.4 };
        assert!(
            f64::from(endings.get("converged").copied().unwrap_or(0)) >= share * own().count() as f64,
            "{endings:?}"
        );
        assert!(3 * errors.len() > own().count() * usize::from(is_default), "too few points were judged");
    }
    let lies: Vec<_> = trials.iter().filter(|(_, trial)| trial.is_lie()).collect();
    assert!(lies.is_empty(), "{lies:?}");
}

#[test]
fn no_success_is_false() {
    count_false_successes(0..100, 40);
}

#[test]
#[ignore = "takes minutes"]
fn no_success_is_false_in_thousands() {
    count_false_successes(0..3000, 300);
}
