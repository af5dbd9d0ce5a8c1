//! The paper's projection for Problem I: Dykstra's cycles over the n row sets and the box.

use super::region::Region;
use crate::linalg::symmetric::SymmetricPart;
use crate::linalg::{EPSILON, sweep, zeros};
use crate::parts::{Halt, Projected, Projection, Request};

/// As in the paper, every projection starts from zero corrections.
pub(super) struct RowDykstra {
    region: Region,
    symmetric: SymmetricPart,
    iterate: Vec<f64>,
    /// Column i holds the correction of row set i, which touches only that row and column.
    row_corrections: Vec<f64>,
    box_correction: Vec<f64>,
}

impl RowDykstra {
    pub fn new(region: Region) -> Self {
        let (size, symmetric) = (region.n * region.n, SymmetricPart::new(region.n, region.is_symmetric));
        Self {
            region,
            symmetric,
            iterate: zeros(size),
            row_corrections: zeros(size),
            box_correction: zeros(size),
        }
    }

    /// Returns the largest change in a correction, which is 0 only at the projection.
    fn cycle(&mut self, scratch: &mut [f64]) -> f64 {
        let (n, x) = (self.region.n, &mut self.iterate);
        let (mut sizes, mut change) = (Vec::with_capacity(n), 0.0_f64);
        for (i, correction) in self.row_corrections.chunks_exact_mut(n).enumerate() {
            sweep::add_scaled(correction, 1.0, &x[i * n..][..n]);
            let multiplier = row_multiplier(correction, i, &mut sizes);
            for (j, shifted) in correction.iter_mut().enumerate() {
                let shrunk = (shifted.abs() - 0.5 * multiplier).max(0.0).copysign(*shifted);
                let entry = if j == i { *shifted + multiplier } else { shrunk };
                change = change.max((entry - x[j + i * n]).abs());
                (x[j + i * n], x[i + j * n]) = (entry, entry);
                *shifted -= entry;
            }
        }
        sweep::add_scaled(&mut self.box_correction, 1.0, x);
        self.region.limits.clamp(scratch, &self.box_correction);
        change = change.max(sweep::max_difference(scratch, x));
        sweep::copy(x, scratch);
        sweep::add_scaled(&mut self.box_correction, -1.0, x);
        change
    }

    /// A bound on ‖w − z‖² minus the dual value, for a feasible w: ‖w − x‖² + 2Σ⟨yᵢ, xᵢ − w⟩.
    fn gap(&self, w: &[f64]) -> f64 {
        // The row sets are cones, so ⟨yᵢ, xᵢ⟩ = 0. Each entry off the diagonal counts twice.
        let n = self.region.n;
        let inputs = [w, &self.iterate, &self.row_corrections, &self.box_correction];
        let [gap, size] = sweep::sums(inputs, |[w, x, row, bound]| {
            [(w - x) * (w - x) + 2.0 * bound * (x - w) - 4.0 * row * w, (row * w).abs()]
        });
        let diagonal: f64 = (0..n).map(|i| self.row_corrections[i + i * n] * w[i + i * n]).sum();
        (gap + 2.0 * diagonal).abs() + 16.0 * EPSILON * size
    }
}

/// The multiplier λ that projects onto one row's set: the diagonal rises by λ, the others shrink by λ/2.
fn row_multiplier(row: &[f64], diagonal: usize, sizes: &mut Vec<f64>) -> f64 {
    sizes.clear();
    sizes.extend(row[..diagonal].iter().chain(&row[diagonal + 1..]).map(|entry| entry.abs()));
    let mut multiplier = 0.0_f64;
    sizes.retain(|&size| size > 0.0);
    loop {
        let (count, total) = (sizes.len(), sizes.iter().sum::<f64>());
        multiplier = multiplier.max((total - row[diagonal]) / (1.0 + 0.5 * count as f64));
        sizes.retain(|&size| size > 0.5 * multiplier);
        if sizes.len() == count {
            return multiplier;
        }
    }
}

impl Projection for RowDykstra {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        if self.region.is_empty {
            return Err(Halt::Empty);
        }
        sweep::copy(&mut self.iterate, self.symmetric.of(request.point));
        sweep::fill(&mut self.row_corrections, 0.0);
        sweep::fill(&mut self.box_correction, 0.0);
        let rounding = 16.0 * EPSILON * sweep::max_abs(self.iterate.iter().copied());
        let (mut best, mut best_at, mut cycles) = (f64::INFINITY, 0, 0);
        loop {
            request.deadline.check()?;
            let change = self.cycle(w);
            cycles += 1;
            self.region.repair(w);
            let gap = self.gap(w);
            if !change.is_finite() || !rounding.is_finite() {
                return Err(Halt::NonFinite);
            }
            if change <= rounding {
                return Ok(Projected::exact(cycles));
            }
            if gap < 0.99 * best {
                (best, best_at) = (gap, cycles);
            }
            if request.accepts_gap(w, gap) || cycles > 2 * best_at + 10_000 {
                return Ok(Projected::within(gap.sqrt(), cycles));
            }
        }
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        self.region.violation(point)
    }
}
