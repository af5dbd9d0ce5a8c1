//! The solution on one face of a polyhedron, and the primal-dual active-set steps that mend a face which is nearly right.

use super::measure::Residuals;
use super::system::{self, HELD, System};
use super::{Program, Solution};
use crate::linalg::sweep;
use crate::parts::{Deadline, Halt};

/// The most faces that are tried. Each costs a factorisation, as a step on the central path does.
const MOST_FACES: usize = 6;
/// The weight of the proximal terms, which keep a degenerate face's solution near the start.
const REGULARISATION: f64 = 1e-9;
/// The most proximal steps on one face. They end once one shrinks the residual by less than this factor.
const STEPS: (usize, f64) = (12, 4.0);
/// A limit is broken, or a multiplier has the wrong sign, beyond this much.
const ROUNDING: f64 = 1e-13;

/// For each variable and each row, whether a side holds it, and if that is the upper one.
#[derive(Clone, PartialEq)]
pub(super) struct Face(pub Vec<Option<bool>>);

impl Face {
    pub fn open(count: usize) -> Self {
        Self(vec![None; count])
    }

    pub fn fits(&self, program: &Program) -> bool {
        self.0.len() == program.bounds.len() + program.sides.len()
    }

    /// The value that each variable and each row is held at, if any.
    fn targets(&self, system: &System) -> Vec<Option<f64>> {
        let target = |(held, &[lower, upper]): (&Option<bool>, &[f64; 2])| {
            let side = if lower == upper {
                Some(lower)
            } else {
                held.map(|is_upper| if is_upper { upper } else { lower })
            };
            side.filter(|side| side.is_finite())
        };
        self.0.iter().zip(&system.limits).map(target).collect()
    }

    /// Puts the variables that it holds on their bounds, and the others within theirs.
    pub fn hold(&self, system: &System, Solution { mut x, y, .. }: Solution) -> Solution {
        for ((x, target), &[lower, upper]) in x.iter_mut().zip(self.targets(system)).zip(&system.limits) {
            *x = target.unwrap_or(x.clamp(lower, upper));
        }
        Solution::measured(system, x, y)
    }

    fn factor(targets: &[Option<f64>], system: &mut System) -> bool {
        let stiffness: Vec<f64> = targets.iter().map(|target| target.map_or(0.0, |_| HELD)).collect();
        system.factor(&stiffness, &[], [REGULARISATION; 2])
    }

    /// A solution whose error is small `enough`, on this face or one near it.
    pub fn settle(
        mut self,
        system: &mut System,
        start: Solution,
        enough: f64,
        deadline: &Deadline,
    ) -> Result<Option<(Self, Solution)>, Halt> {
        let (n, mut changes) = (start.x.len(), usize::MAX);
        for _ in 0..MOST_FACES {
            deadline.check()?;
            let targets = self.targets(system);
            if !Self::factor(&targets, system) {
                break;
            }
            let (mut x, mut y, at) = solve_on(&targets, system, &start);
            let before = self.clone();
            for (k, &[lower, upper]) in
                system.limits.iter().enumerate().filter(|(_, [lower, upper])| lower < upper)
            {
                let value = at.values[k];
                let is_wrong = self.0[k].is_some_and(|is_upper| is_upper != (y[k] > 0.0));
                self.0[k] = match targets[k] {
                    Some(_) => self.0[k].filter(|_| !is_wrong || y[k].abs() <= ROUNDING),
                    None => ((lower - value).max(value - upper) > ROUNDING).then_some(value > upper),
                };
                y[k] = if is_wrong { 0.0 } else { y[k] };
            }
            (0..n).for_each(|j| x[j] = x[j].clamp(system.limits[j][0], system.limits[j][1]));
            let solution = Solution::measured(system, x, y);
            if solution.error <= enough {
                return Ok(Some((before, solution)));
            }
            let count = self.0.iter().zip(&before.0).filter(|(new, old)| new != old).count();
            if count == 0 || count > std::mem::replace(&mut changes, count) {
                break;
            }
        }
        Ok(None)
    }

    /// The map from a change in −q to that in x.
    pub fn derivative(&self, system: &mut System) -> Option<impl FnMut(&mut [f64]) + Send + use<>> {
        Self::factor(&self.targets(system), system).then_some(())?;
        let factored = system.matrix.clone();
        let mut exact = factored.clone();
        let n = system.program.bounds.len();
        (exact.diagonal.iter_mut().enumerate())
            .for_each(|(k, entry)| *entry -= if k < n { REGULARISATION } else { -REGULARISATION });
        Some(move |v: &mut [f64]| {
            // Refinement against the matrix without its regularisation removes that.
            let solution = system::solve(&exact, v.to_vec(), f64::EPSILON).0;
            (0..n).for_each(|j| v[j] = if factored.diagonal[j] >= HELD { 0.0 } else { solution[j] });
        })
    }
}

/// The stationary point with these values held, by proximal steps from a start.
fn solve_on(targets: &[Option<f64>], system: &System, start: &Solution) -> (Vec<f64>, Vec<f64>, Residuals) {
    let mut x: Vec<f64> = start.x.iter().zip(targets).map(|(x, target)| target.unwrap_or(*x)).collect();
    let mut y: Vec<f64> = start.y.iter().zip(targets).map(|(y, target)| target.map_or(0.0, |_| *y)).collect();
    let (n, mut last, mut steps) = (x.len(), f64::INFINITY, 0);
    loop {
        let at = Residuals::at(system.program, &x, &y);
        let entry = |(k, target): (usize, &Option<f64>)| match target {
            None if k < n => -at.slopes[k],
            Some(target) if k >= n => target - at.values[k],
            _ => 0.0,
        };
        let mut step: Vec<f64> = targets.iter().enumerate().map(entry).collect();
        let size = sweep::largest(&step);
        if steps == STEPS.0 || size.is_nan() || size <= 8.0 * f64::EPSILON || size * STEPS.1 > last {
            (0..n).filter(|&j| targets[j].is_some()).for_each(|j| y[j] = -at.slopes[j]);
            return (x, y, at);
        }
        system.matrix.solve(&mut step);
        for (k, (step, target)) in step.into_iter().zip(targets).enumerate() {
            match target {
                None if k < n => x[k] += step,
                Some(_) if k >= n => y[k] += step,
                _ => {}
            }
        }
        // The first step of a far start leaves a residual that the regularisation decides.
        (last, steps) = (if steps == 0 { f64::INFINITY } else { size }, steps + 1);
    }
}
