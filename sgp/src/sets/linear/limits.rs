//! The intersection of any number of boxes.

use crate::interior::Program;
use crate::linalg::{summation, sweep, symmetric};
use crate::parts::Oracle;
use crate::sets::Bounds;
use crate::sets::support::{Spread, is_ordered};

/// Bounds on every entry. A side has one value if all are equal.
#[derive(Debug, Clone)]
pub(crate) struct Limits {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Limits {
    pub fn none() -> Self {
        Self::between(vec![f64::NEG_INFINITY], vec![f64::INFINITY])
    }

    pub fn between(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self { lower, upper }
    }

    /// The tightest of all bounds. In a symmetric matrix of this `order`, an entry obeys its mirror's too.
    pub fn new(boxes: &[Bounds], size: usize, order: Option<usize>) -> Self {
        let tighten = |side: &mut Vec<f64>, other: Vec<f64>, tighter: fn(f64, f64) -> f64| {
            let (old, new) = (Spread::new(side), Spread::new(&other));
            *side = (0..side.len().max(other.len())).map(|k| tighter(old.at(k), new.at(k))).collect();
            if let Some(n) = order.filter(|_| side.len() == size) {
                symmetric::merge(side, n, tighter);
            }
        };
        let mut limits = Self::none();
        for [lower, upper] in boxes.iter().map(Bounds::sides) {
            tighten(&mut limits.lower, lower, f64::max);
            tighten(&mut limits.upper, upper, f64::min);
        }
        limits
    }

    #[inline(always)]
    pub fn sides(&self) -> (Spread<'_>, Spread<'_>) {
        (Spread::new(&self.lower), Spread::new(&self.upper))
    }

    /// The bounds, if they are the same for all entries.
    pub fn uniform(&self) -> Option<(f64, f64)> {
        (self.lower.len() == 1 && self.upper.len() == 1).then(|| (self.lower[0], self.upper[0]))
    }

    pub fn is_empty(&self) -> bool {
        let (lower, upper) = self.sides();
        (0..self.lower.len().max(self.upper.len())).any(|k| !is_ordered(lower.at(k), upper.at(k)))
    }

    /// Writes the nearest point of the box. NaN stays NaN.
    pub fn clamp(&self, out: &mut [f64], point: &[f64]) {
        if let Some((lower, upper)) = self.uniform() {
            return sweep::update(out, [point], move |_, [value]| between(value, lower, upper));
        }
        let (lower, upper) = self.sides();
        for (k, (out, &value)) in out.iter_mut().zip(point).enumerate() {
            *out = between(value, lower.at(k), upper.at(k));
        }
    }

    /// Sums functions of the corresponding entries of three vectors, and of their lower and upper bounds.
    pub fn sums<const M: usize>(
        &self,
        [a, b, c]: [&[f64]; 3],
        terms: impl Fn([f64; 3], f64, f64) -> [f64; M] + Sync + Send + Copy,
    ) -> [f64; M] {
        use summation::sums;
        match (&self.lower[..], &self.upper[..]) {
            (&[low], &[high]) => sums([a, b, c], move |entries| terms(entries, low, high)),
            (&[low], upper) => sums([a, b, c, upper], move |[a, b, c, high]| terms([a, b, c], low, high)),
            (lower, &[high]) => sums([a, b, c, lower], move |[a, b, c, low]| terms([a, b, c], low, high)),
            (lower, upper) => {
                sums([a, b, c, lower, upper], move |[a, b, c, low, high]| terms([a, b, c], low, high))
            }
        }
    }

    /// Whether an entry with this value is left alone by bounds that do not fix it. On a bound, it is.
    pub fn is_free(&self, k: usize, value: f64) -> bool {
        let (lower, upper) = self.sides();
        lower.at(k) < upper.at(k) && (lower.at(k)..=upper.at(k)).contains(&value)
    }

    /// The entries of a point that are free.
    pub fn free_entries(&self, point: &[f64]) -> Vec<usize> {
        (0..point.len()).filter(|&k| self.is_free(k, point[k])).collect()
    }

    pub fn violation(&self, point: &[f64]) -> f64 {
        let holds_all = |(lower, upper)| {
            sweep::sums([point], move |[value]| [(value - between(value, lower, upper)).abs()]) == [0.0]
        };
        if self.uniform().is_some_and(holds_all) {
            return 0.0;
        }
        let (lower, upper) = self.sides();
        sweep::max_abs(
            point.iter().enumerate().map(|(k, &value)| value - between(value, lower.at(k), upper.at(k))),
        )
    }

    /// Imposes them on these variables of a program.
    pub fn add_to(&self, program: &mut Program, entries: &[usize]) {
        let (lower, upper) = self.sides();
        for (k, &j) in entries.iter().enumerate() {
            let [low, high] = program.bounds[j];
            program.bounds[j] = [low.max(lower.at(k)), high.min(upper.at(k))];
        }
    }

    /// The oracle, if the box is compact.
    pub fn oracle(self) -> Option<Box<dyn Oracle>> {
        let is_compact =
            self.lower.iter().chain(&self.upper).all(|bound| bound.is_finite()) && !self.is_empty();
        is_compact.then(|| Box::new(self) as _)
    }
}

/// Like `f64::clamp`, without its check on the bounds.
#[inline(always)]
pub(crate) fn between(value: f64, lower: f64, upper: f64) -> f64 {
    let value = if value < lower { lower } else { value };
    if value > upper { upper } else { value }
}

impl Oracle for Limits {
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        let (lower, upper) = self.sides();
        for (k, (entry, &cost)) in vertex.iter_mut().zip(cost).enumerate() {
            *entry = if cost > 0.0 { lower.at(k) } else { upper.at(k) };
        }
    }
}
