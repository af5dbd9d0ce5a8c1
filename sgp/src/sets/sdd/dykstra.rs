//! The paper's projection for Problem I: Dykstra's cycles over the n row sets and the box.
//!
//! In one cycle an entry off the diagonal meets three sets: that of its earlier row, that of its later row, and the
//! box. Each row's set shrinks it by half that row's multiplier. So a cycle needs only the multipliers to be found
//! in order, and can then move all entries at once, column by column.

use rayon::prelude::*;

use super::region::Region;
use crate::linalg::sweep::vectorised;
use crate::linalg::symmetric::SymmetricPart;
use crate::linalg::{EPSILON, sweep, threads, zeros};
use crate::parts::{Halt, Norm, Projected, Projection, Request};
use crate::sets::linear::between;

/// One column of each of three matrices.
type Columns<'a> = ((&'a mut [f64], &'a mut [f64]), &'a mut [f64]);

/// As in the paper, every projection starts from zero corrections.
pub(super) struct RowDykstra {
    symmetric: SymmetricPart,
    cycles: Cycles,
}

struct Cycles {
    region: Region,
    /// The iterate plus the correction of each entry's earlier row: what that row's set is given.
    first: Vec<f64>,
    /// Z less the box's correction. Less the earlier row's too, it is what the later row's set is given.
    unboxed: Vec<f64>,
    /// Half of each row's multiplier.
    halves: Vec<f64>,
    /// The sizes in one row.
    sizes: Vec<f64>,
}

/// What one column adds to a cycle's certificate.
#[derive(Clone, Copy)]
struct Tally {
    /// Its part of ‖w − z‖² less the dual value, and of the terms that cancel in that.
    gap: f64,
    size: f64,
    /// The square of its change over the cycle, in the given unit.
    change: f64,
    /// Whether its diagonal entry could rise to cover the others.
    is_dominant: bool,
}

impl RowDykstra {
    pub fn new(region: Region) -> Self {
        let (n, symmetric) = (region.n, SymmetricPart::new(region.n, region.is_symmetric));
        let (first, unboxed) = (zeros(n * n), zeros(n * n));
        Self { symmetric, cycles: Cycles { region, first, unboxed, halves: zeros(n), sizes: zeros(n) } }
    }
}

/// What a row's set takes from an entry.
#[inline(always)]
fn correction(entry: f64, half: f64) -> f64 {
    between(entry, -half, half)
}

impl Cycles {
    /// Projects onto each row's set in turn: the diagonal rises by the multiplier, and the others shrink by half of it.
    fn find_multipliers(&mut self) {
        let Self { region: Region { n, .. }, ref first, ref unboxed, ref mut halves, ref mut sizes } = *self;
        for (i, (first, unboxed)) in first.chunks_exact(n).zip(unboxed.chunks_exact(n)).enumerate() {
            sweep::update(&mut sizes[..i], [unboxed, first, halves], |_, [unboxed, first, half]| {
                (unboxed - correction(first, half)).abs()
            });
            sweep::update(&mut sizes[i..], [&first[i..]], |_, [first]| first.abs());
            sizes[i] = 0.0;
            // Newton's steps on a convex function: after the first, they rise to the root and end on it.
            let mut last_count = f64::INFINITY;
            for step in 0.. {
                let half = halves[i];
                let [count, total] =
                    sweep::sums([sizes], move |[size]| if size > half { [1.0, size] } else { [0.0; 2] });
                if count == last_count || (step > 1 && count > last_count) {
                    break;
                }
                (halves[i], last_count) = (((total - unboxed[i]) / (2.0 + count)).max(0.0), count);
            }
        }
    }

    /// Ends the cycle, and writes its iterate with the diagonal raised as far as it must and may be.
    fn move_entries(&mut self, z: &[f64], unit: f64, w: &mut [f64]) -> Vec<Tally> {
        let Self { ref region, ref mut first, ref mut unboxed, ref halves, .. } = *self;
        let (n, (lower, upper)) = (region.n, region.limits.sides());
        let columns =
            w.par_chunks_exact_mut(n).zip(first.par_chunks_exact_mut(n)).zip(unboxed.par_chunks_exact_mut(n));
        let buffers = || [(); 4].map(|()| zeros(n));
        let column = |[lowest, highest, taken, moved]: &mut [Vec<f64>; 4],
                      (j, ((w, first), unboxed)): (usize, Columns)| {
            let (z, own, diagonal) = (&z[j * n..][..n], halves[j], unboxed[j]);
            let (lowest, highest) = (lower.part(j * n, lowest), upper.part(j * n, highest));
            vectorised(
                #[inline(always)]
                || move_column((j, halves), [z, lowest, highest], [w, first, unboxed, taken, moved]),
            );
            let raised = z[j] - diagonal + (diagonal + 2.0 * own);
            let entry = between(raised, lowest[j], highest[j]);
            (w[j], taken[j], unboxed[j]) = (0.0, 0.0, z[j] - (raised - entry));
            moved[j] = unboxed[j] - diagonal;
            let [total, pull, change] = sweep::sums([w, taken, moved], move |[w, taken, moved]| {
                [w.abs(), taken * w, (moved * unit) * (moved * unit)]
            });
            w[j] = entry.max(total).min(highest[j]);
            let (rise, push) = (w[j] - entry, 4.0 * own * w[j]);
            let gap = rise * (rise - 2.0 * (raised - entry)) + push - 2.0 * pull;
            Tally { gap, size: push.abs() + 2.0 * pull.abs(), change, is_dominant: total <= w[j] }
        };
        columns
            .enumerate()
            .with_min_len(threads::SHARED_PASS.div_ceil(4 * n))
            .map_init(buffers, column)
            .collect()
    }
}

/// Takes the entries of column j through their three sets. `taken` gets the rows' corrections.
#[inline(always)]
fn move_column((j, halves): (usize, &[f64]), inputs: [&[f64]; 3], outputs: [&mut [f64]; 5]) {
    let (n, own) = (halves.len(), halves[j]);
    let ([z, lowest, highest], [w, first, unboxed, taken, moved]) = (inputs, outputs);
    let (z, lowest, highest) = (&z[..n], &lowest[..n], &highest[..n]);
    let (w, first, unboxed, taken, moved) =
        (&mut w[..n], &mut first[..n], &mut unboxed[..n], &mut taken[..n], &mut moved[..n]);
    for i in 0..n {
        let (earlier, later) = if i < j { (halves[i], own) } else { (own, halves[i]) };
        let early = correction(first[i], earlier);
        let late = correction(unboxed[i] - early, later);
        let given = (unboxed[i] - early - late) + (z[i] - unboxed[i]);
        w[i] = between(given, lowest[i], highest[i]);
        let (next_first, next_unboxed) = (w[i] + early, z[i] - (given - w[i]));
        moved[i] = (next_first - first[i]).abs() + (next_unboxed - unboxed[i]).abs();
        (first[i], unboxed[i], taken[i]) = (next_first, next_unboxed, early + late);
    }
}

impl Projection for RowDykstra {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let (z, state) = (self.symmetric.of(request.point), &mut self.cycles);
        if state.region.is_empty {
            return Err(Halt::Empty);
        }
        sweep::copy(&mut state.first, z);
        sweep::copy(&mut state.unboxed, z);
        state.halves.fill(0.0);
        let unit = sweep::largest(z).max(1e-300).recip();
        let (mut best, mut best_at, mut cycles) = (f64::INFINITY, 0, 0);
        loop {
            request.deadline.check()?;
            state.find_multipliers();
            let tallies = state.move_entries(z, unit, w);
            cycles += 1;
            let mut gap: f64 = tallies.iter().map(|tally| tally.gap).sum();
            if tallies.iter().any(|tally| !tally.is_dominant) {
                let before = w.to_vec();
                state.region.repair(w);
                gap -= Norm::Euclidean.progress(z, &before, w);
            }
            gap = gap.abs() + 8.0 * EPSILON * tallies.iter().map(|tally| tally.size).sum::<f64>();
            // The state stands still only at the projection.
            let change = sweep::max_abs(tallies.iter().map(|tally| tally.change)).sqrt();
            if !change.is_finite() || unit == 0.0 {
                return Err(Halt::NonFinite);
            }
            if change <= 8.0 * EPSILON * (state.region.n as f64).sqrt() {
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
        self.cycles.region.violation(point)
    }
}
