//! Recognises sets that were spelt as several constraints, so that how a problem is written does not decide its speed.

use std::sync::Arc;

use sgp_lang::atoms::Lines;

use super::linear::LineSums;
use super::pieces::{Pieces, as_type};
use super::spectral::Spectrum;
use super::{Bounds, Correlation, Each, Transport};
use crate::Array;
use crate::linalg::summation;

/// The sums of the rows and those of the columns of a transport plan agree to this share.
const ROUNDING: f64 = 1e-12;

impl Pieces {
    /// Joins what constrains the lines of a matrix with the bounds, and with other linear constraints.
    pub(super) fn fuse_lines(&mut self) {
        let sums: Vec<LineSums> = self.others.iter().filter_map(as_type::<LineSums>).cloned().collect();
        let Some((last, earlier)) = sums.split_last() else { return self.bound_each_line() };
        self.others.retain(|other| as_type::<LineSums>(other).is_none());
        let is_alone = earlier.is_empty() && self.rows.is_empty();
        if let Some(transport) = self.as_transport(&sums) {
            self.others.push(Arc::new(transport));
        } else if !is_alone {
            return self.rows.extend(sums.iter().map(|sums| sums.as_rows(self.shape)));
        } else {
            self.others.push(Arc::new(last.within(self.limits())));
        }
        // The bounds stay beside whatever is projected later, so that they hold exactly.
        if self.rows.is_empty() && !self.has_sdd {
            self.bounds.clear();
        }
    }

    /// Hands bounds that are the same everywhere to the one set of each line.
    fn bound_each_line(&mut self) {
        if let [only] = &mut self.others[..]
            && let Some(Each { lines, set }) = as_type::<Each>(only)
            && !self.bounds.is_empty()
            && self.rows.is_empty()
            && !self.has_sdd
            && self.bounds.iter().flat_map(Bounds::sides).all(|side| side.len() == 1)
        {
            let scalar = |bounds: Bounds| {
                let [lower, upper] = bounds.sides().map(|side| side[0]);
                Bounds::new().lower(lower).upper(upper)
            };
            let set = self.bounds.drain(..).map(scalar).fold(set.clone(), |set, bounds| set & bounds);
            *only = Arc::new(Each { lines: *lines, set });
        }
    }

    /// `x >= 0` with given sums of the rows and of the columns.
    fn as_transport(&self, sums: &[LineSums]) -> Option<Transport> {
        let [rows, columns] =
            [Lines::Rows, Lines::Columns].map(|lines| sums.iter().find_map(|sums| sums.totals(lines)));
        let (rows, columns, limits) = (rows?, columns?, self.limits());
        let ([from, to], (lower, upper)) =
            ([&rows, &columns].map(|sums| summation::total(sums.iter().copied())), limits.sides());
        let is_plain =
            |k: usize| lower.at(k) == 0.0 && upper.at(k) >= rows[k % rows.len()].min(columns[k / rows.len()]);
        let is_transport = sums.len() == 2
            && (from - to).abs() <= ROUNDING * from
            && rows.iter().chain(&columns).all(|sum| *sum >= 0.0)
            && (0..self.shape.size()).all(is_plain);
        is_transport.then(|| Transport::new(rows, columns))
    }

    /// A floor on the eigenvalues with a unit diagonal. The bounds on the diagonal are then left out.
    pub(super) fn as_correlation(&mut self, spectrum: Spectrum) -> Option<Correlation> {
        let (n, limits) = (self.shape.rows, self.limits());
        let (lower, upper) = limits.sides();
        let is_floor =
            spectrum.upper == f64::INFINITY && !spectrum.has_trace() && (0.0..=1.0).contains(&spectrum.lower);
        if !is_floor
            || self.has_sdd
            || (0..n * n).step_by(n + 1).any(|k| lower.at(k) != 1.0 || upper.at(k) != 1.0)
        {
            return None;
        }
        // No entry of a correlation matrix is beyond ±1.
        let [lower, upper] = [(lower, -1.0), (upper, 1.0)].map(|(side, sign): (_, f64)| {
            let bound = |k: usize| {
                if k.is_multiple_of(n + 1) || sign * side.at(k) >= 1.0 {
                    sign * f64::INFINITY
                } else {
                    side.at(k)
                }
            };
            Array::from_entries(n, n, (0..n * n).map(bound).collect())
        });
        let is_open = |side: &Array| side.find(f64::is_finite).is_none();
        self.bounds = match is_open(&lower) && is_open(&upper) {
            true => Vec::new(),
            false => vec![Bounds::new().lower(lower), Bounds::new().upper(upper)],
        };
        Some(Correlation::new().min_eigenvalue(spectrum.lower))
    }
}
