//! Mehrotra's interior-point method, for sums that span so many orders of magnitude that Newton's method crawls.
//!
//! It minimises Σ ½qx² + cx over plans x of mass 1. With multipliers u and v, the slack t = qx + c + uᵢ + vⱼ and x
//! stay positive while their products shrink. Each step is dense, but some 30 to 80 suffice whatever the sums.

use faer::Mat;

use super::Margins;
use crate::linalg::product::{outer_square, view};
use crate::linalg::{sweep, zeros};
use crate::parts::{Deadline, Halt};

/// Ties every multiplier loosely to its place, so that the rounding in the sums cannot move it far.
const GROUND: f64 = 1e-15;

/// A plan with its slacks and multipliers, or a change in them.
pub(super) struct Plan {
    pub entries: Vec<f64>,
    pub slacks: Vec<f64>,
    pub multipliers: Vec<f64>,
}

/// The normal equations at one plan. With the longer side eliminated, they are a graph's Laplacian.
struct Equations {
    /// x / (qx + t), with the longer side as its rows.
    eases: Mat<f64>,
    /// Its row sums.
    totals: Vec<f64>,
    /// The negated lower triangle of L in L D Lᵀ, with D on the diagonal.
    factor: Vec<f64>,
    is_transposed: bool,
}

impl Equations {
    fn new(eases: &[f64], rows: usize) -> Self {
        let (eases, is_transposed) = (view(eases, rows), rows * rows < eases.len());
        let eases = if is_transposed { eases.transpose().to_owned() } else { eases.to_owned() };
        let ((m, n), mut totals) = (eases.shape(), vec![GROUND; eases.nrows()]);
        (0..n).for_each(|j| sweep::add_scaled(&mut totals, 1.0, eases.col_as_slice(j)));
        let (roots, mut factor) =
            (totals.iter().map(|total| total.sqrt()).collect::<Vec<f64>>(), zeros(n * n));
        outer_square(&mut factor, 1.0, Mat::from_fn(m, n, |i, j| eases[(i, j)] / roots[i]).transpose());

        // Each pivot is summed from its links, as Grassmann, Taksar and Heyman do. Nothing is subtracted, so
        // weak links keep their digits beside strong ones.
        let mut grounds = vec![GROUND; n];
        for k in 0..n {
            let (column, later) = factor[k * n..].split_at_mut(n);
            let pivot = grounds[k] + column[k + 1..].iter().sum::<f64>();
            for (j, other) in (k + 1..).zip(later.chunks_exact_mut(n)) {
                sweep::add_scaled(&mut other[j + 1..], column[j] / pivot, &column[j + 1..]);
                grounds[j] += column[j] / pivot * grounds[k];
            }
            column.iter_mut().for_each(|link| *link /= pivot);
            column[k] = pivot;
        }
        Self { eases, totals, factor, is_transposed }
    }

    /// Solves in place, for the rows' multipliers and then the columns'.
    fn solve(&self, right: &mut [f64]) {
        let (m, n) = self.eases.shape();
        let (first, second) = right.split_at_mut(if self.is_transposed { n } else { m });
        let (long, short) = if self.is_transposed { (second, first) } else { (first, second) };
        let shares: Vec<f64> = long.iter().zip(&self.totals).map(|(right, total)| right / total).collect();
        (0..n).for_each(|j| short[j] -= sweep::dot(self.eases.col_as_slice(j), &shares));
        for (k, column) in self.factor.chunks_exact(n).enumerate() {
            let own = short[k];
            sweep::add_scaled(&mut short[k + 1..], own, &column[k + 1..]);
        }
        for (k, column) in self.factor.chunks_exact(n).enumerate().rev() {
            short[k] = short[k] / column[k] + sweep::dot(&column[k + 1..], &short[k + 1..]);
        }
        (0..n).for_each(|j| sweep::add_scaled(long, -short[j], self.eases.col_as_slice(j)));
        sweep::update(long, [&self.totals], |right, [total]| right / total);
    }
}

impl Plan {
    /// The longest step along a change that keeps every entry and slack positive.
    fn room(&self, change: &Self) -> f64 {
        let pairs = self.entries.iter().zip(&change.entries).chain(self.slacks.iter().zip(&change.slacks));
        pairs.map(|(value, change)| -change / value).fold(0.0, f64::max).recip()
    }
}

/// Solves for costs from 0 to 1, and sums of mass 1. Returns the plan and the number of steps.
pub(super) fn solve(
    margins: &Margins,
    (curvatures, costs): (&[f64], &[f64]),
    deadline: &Deadline,
) -> Result<(Plan, u64), Halt> {
    let (m, size) = (margins.rows, costs.len());
    let entries = vec![1.0 / size as f64; size];
    let slacks = (0..size).map(|k| curvatures[k] * entries[k] + costs[k] + 1.0).collect();
    let mut plan = Plan { entries, slacks, multipliers: vec![0.5; margins.sums.len()] };
    for steps in 0..300 {
        deadline.check()?;
        let (x, t) = (&plan.entries[..], &plan.slacks[..]);
        let mean = sweep::dot(x, t) / size as f64;
        if mean < 1e-32 {
            return Ok((plan, steps));
        }
        let eases: Vec<f64> = (0..size).map(|k| x[k] / (curvatures[k] * x[k] + t[k])).collect();
        let equations = Equations::new(&eases, m);
        // The change that meets the sums, and raises each product x t by what is wanted.
        let change = |wanted: &dyn Fn(usize) -> f64| {
            let mut entries: Vec<f64> = (0..size).map(|k| wanted(k) / x[k] * eases[k]).collect();
            let mut multipliers = margins.excess(x, &margins.sums);
            sweep::add_scaled(&mut multipliers, 1.0, &margins.excess(&entries, &zeros(margins.sums.len())));
            equations.solve(&mut multipliers);
            (0..size).for_each(|k| entries[k] -= eases[k] * (multipliers[k % m] + multipliers[m + k / m]));
            Plan {
                slacks: (0..size).map(|k| (wanted(k) - t[k] * entries[k]) / x[k]).collect(),
                entries,
                multipliers,
            }
        };
        let bold = change(&|k| -x[k] * t[k]);
        let (length, dx, dt) = (plan.room(&bold).min(1.0), &bold.entries[..], &bold.slacks[..]);
        let [reached] =
            sweep::sums([x, t, dx, dt], move |[x, t, dx, dt]| [(x + length * dx) * (t + length * dt)]);
        let target = mean * (reached / size as f64 / mean).powi(3).max(1e-3);
        let step = change(&|k| target - x[k] * t[k] - length * dx[k] * dt[k]);
        let length = (0.995 * plan.room(&step)).min(1.0);
        sweep::add_scaled(&mut plan.entries, length, &step.entries);
        sweep::add_scaled(&mut plan.slacks, length, &step.slacks);
        sweep::add_scaled(&mut plan.multipliers, length, &step.multipliers);
    }
    Err(Halt::Stalled)
}
