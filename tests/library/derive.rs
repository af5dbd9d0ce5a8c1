//! `#[derive(Projector)]`, on each kind of struct and with each attribute.

use std::sync::Arc;

use sgp::parts::{Halt, Projected, Projection, Request};
use sgp::prelude::*;
use sgp::{Error, Method};

use crate::support::{Draws, assert_near, projected, projected_with, solved_with};

/// The convex hull of all orderings of 1, 2, ..., n.
#[derive(Projector)]
#[projector(oracle = Self::cheapest)]
struct Orderings;

impl Orderings {
    fn cheapest(&self, cost: Point, mut vertex: PointMut) {
        let mut dearest_first: Vec<usize> = (0..cost.len()).collect();
        dearest_first.sort_by(|&i, &j| cost[j].total_cmp(&cost[i]));
        dearest_first.into_iter().zip(1..).for_each(|(i, rank)| vertex[i] = f64::from(rank));
    }
}

#[derive(Projector)]
#[projector(exact = Self::clamp)]
struct Ceiling<T: Copy + Into<f64>, const SIGN: i8> {
    level: T,
}

impl<T: Copy + Into<f64>, const SIGN: i8> Ceiling<T, SIGN> {
    fn clamp(&self, mut z: PointMut) {
        z.apply(|entry| *entry = entry.min(f64::from(SIGN) * self.level.into()));
    }
}

#[derive(Projector)]
#[projector(intersection = Self::parts, check = Self::fits, name = "capped-shares")]
struct Shares {
    #[param(range = 0..=1)]
    cap: f64,
    #[param(default = cap / 4.0)]
    floor: f64,
    #[param(default = "all", one_of("all", "most"))]
    spend: String,
}

impl Shares {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        if self.cap * (shape.size() as f64) < 1.0 {
            Err(Error::parameter("cap", "is too small"))
        } else {
            Ok(())
        }
    }

    fn parts(&self) -> (Simplex, Bounds) {
        (
            Simplex::new().total(if self.spend == "all" { 1.0 } else { 0.9 }),
            Bounds::new().lower(self.floor).upper(self.cap),
        )
    }
}

#[derive(Projector)]
#[projector(manual, unlisted)]
struct Pinned {
    values: Vec<f64>,
}

impl Projector for Pinned {
    fn projection(self: Arc<Self>, _: Shape, method: Method) -> Option<Box<dyn Projection>> {
        (method == Method::Exact).then(|| Box::new(Pin(self)) as _)
    }
}

struct Pin(Arc<Pinned>);

impl Projection for Pin {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        out.copy_from_slice(request.point);
        out[..self.0.values.len()].copy_from_slice(&self.0.values);
        Ok(Projected::exact(1))
    }
}

#[test]
fn each_kind_projects() {
    assert_near(projected(Orderings::new(), [9.0, 0.2, 0.0]).as_slice(), &[3.0, 1.6, 1.4], 1e-13);
    assert_near(projected(Ceiling::<u8, -1>::new(2), [0.0, -3.0]).as_slice(), &[-2.0, -3.0], 0.0);
    assert_near(projected(Shares::new(0.6), [5.0, 0.0, -5.0]).as_slice(), &[0.6, 0.25, 0.15], 1e-15);
    assert_near(projected(Pinned::new(vec![0.6]) & L2Ball::new(), [0.0, 2.0]).as_slice(), &[0.6, 0.8], 1e-12);
    let by_parts = projected_with(
        Shares::new(0.6).floor(0.0).spend("most"),
        [5.0, 0.0],
        &Options::default().projection(Method::Dykstra),
    );
    assert_near(by_parts.as_slice(), &[0.6, 0.3], 1e-12);
}

#[test]
fn parameters_and_methods_are_checked() {
    let refusal = |set: Shares, options| sgp::project(set, [1.0, 2.0], &options).unwrap_err().to_string();
    assert_eq!(
        refusal(Shares::new(2.0), Options::default()),
        "`cap` must be at least 0 and at most 1, not 2"
    );
    assert_eq!(refusal(Shares::new(0.1), Options::default()), "`cap` is too small");
    assert_eq!(
        refusal(Shares::new(1.0).spend("none"), Options::default()),
        "`spend` must be one of all, most, not `none`"
    );
    assert_eq!(
        refusal(Shares::new(1.0), Options::default().projection(Method::FrankWolfe)),
        "`capped-shares(cap=1, floor=0.25, spend=all)` cannot be projected by frank-wolfe; it offers auto, exact, dykstra"
    );
}

problem! {
    ranking {
        data scores: Vector[n];
        var ranks: Vector[n];
        minimize sum(exp((ranks - scores) / 9));
        subject to ranks in Orderings;
    }
}

#[test]
fn a_set_known_only_by_its_oracle_converges_to_full_accuracy() {
    // Any increasing convex function of ranks − scores has the projection as its minimiser on this set.
    let scores = Draws::new(4).vector(40) * 30.0;
    let problem = Ranking::builder().scores(&scores).build().unwrap();
    let ranks = solved_with(&problem, &Options::default().tolerance(1e-11)).solution.ranks;

    // The projection pools adjacent violators among the sorted scores less their ranks.
    let mut order: Vec<usize> = (0..40).collect();
    order.sort_by(|&i, &j| scores[i].total_cmp(&scores[j]));
    let excess: Vec<f64> = order.iter().zip(1..).map(|(&i, rank)| scores[i] - f64::from(rank)).collect();
    let mean = |from: usize, to: usize| excess[from..=to].iter().sum::<f64>() / (to + 1 - from) as f64;
    for (k, &i) in order.iter().enumerate() {
        let pooled = (0..=k)
            .map(|from| (k..40).map(|to| mean(from, to)).fold(f64::MAX, f64::min))
            .fold(f64::MIN, f64::max);
        assert!((ranks[i] - (scores[i] - pooled)).abs() < 1e-8);
    }
}

#[test]
fn a_choice_is_stored_as_it_was_declared() {
    assert_near(projected(Shares::new(1.0).spend("ALL"), [0.0, 0.0]).as_slice(), &[0.5, 0.5], 1e-15);
}

#[derive(Projector)]
#[projector(intersection = Self::parts)]
struct Groups;

impl Groups {
    fn parts(&self) -> GroupBall {
        GroupBall::new()
    }
}

#[test]
fn a_row_stays_a_row_for_a_part_that_tells_them_from_columns() {
    let row = DMatrix::from_row_slice(1, 2, &[3.0, 4.0]);
    assert_near(projected(Groups, &row).as_slice(), projected(GroupBall::new(), &row).as_slice(), 1e-15);
}
