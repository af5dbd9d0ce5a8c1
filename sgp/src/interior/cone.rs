//! A second-order cone on the central path, with the scaling of Nesterov and Todd: W z = W⁻¹ s = λ.

use std::ops::Range;

/// Up to this size W² is a dense block. Beyond, it is η²(I + uuᵀ − vvᵀ), with one more unknown for each of u and v.
const LARGEST_DENSE: usize = 5;

pub(super) struct Cone {
    pub rows: Range<usize>,
    /// The slack and the multiplier, and their steps.
    pub s: Vec<f64>,
    pub z: Vec<f64>,
    pub ds: Vec<f64>,
    pub dz: Vec<f64>,
    /// W² = η²(2wwᵀ − J), where J = diag(1, −1, …, −1).
    w: Vec<f64>,
    eta: f64,
}

/// Adds the edges of the cone on these nodes, and returns how many more nodes it takes from `next` on.
pub(super) fn add_edges(nodes: Range<usize>, next: usize, edges: &mut Vec<[u32; 2]>) -> usize {
    let (first, end, next) = (nodes.start as u32, nodes.end as u32, next as u32);
    if nodes.len() <= LARGEST_DENSE {
        edges.extend((first..end).flat_map(|j| (first..j).map(move |i| [i, j])));
        return 0;
    }
    edges.extend((first..end).flat_map(|i| [[i, next], [i, next + 1]]));
    2
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The length of all entries but the first.
pub(super) fn radius(v: &[f64]) -> f64 {
    dot(&v[1..], &v[1..]).sqrt()
}

/// √(vᵀJv).
fn depth(v: &[f64]) -> f64 {
    let radius = radius(v);
    ((v[0] - radius).max(f64::EPSILON * v[0]) * (v[0] + radius)).sqrt()
}

/// The inverse of the longest step from `v` that stays in the cone.
pub(super) fn urgency(v: &[f64], step: &[f64]) -> f64 {
    let unit = depth(v).recip();
    let first = unit * (v[0] * step[0] - dot(&v[1..], &step[1..]));
    let share = unit * (first + step[0]) / (unit * v[0] + 1.0);
    let square: f64 = v[1..].iter().zip(&step[1..]).map(|(v, step)| (step - share * v).powi(2)).sum();
    unit * (square.sqrt() - first)
}

impl Cone {
    /// With W = I.
    pub fn new(rows: Range<usize>) -> Self {
        let mut unit = vec![0.0; rows.len()];
        let [ds, dz] = [unit.clone(), unit.clone()];
        unit[0] = 1.0;
        Self { rows, s: unit.clone(), z: unit.clone(), ds, dz, w: unit, eta: 1.0 }
    }

    pub fn rescale(&mut self) {
        let Self { s, z, w, eta, .. } = self;
        let (of_s, of_z) = (depth(s), depth(z));
        let twice = (2.0 * (1.0 + dot(s, z) / (of_s * of_z))).sqrt();
        (1..w.len()).for_each(|k| w[k] = (s[k] / of_s - z[k] / of_z) / twice);
        (w[0], *eta) = (radius(w).hypot(1.0), (of_s / of_z).sqrt());
    }

    /// Writes W v, or with a `sign` of −1, W⁻¹v.
    fn scale(&self, v: &[f64], sign: f64, out: &mut [f64]) {
        let (w, eta) = (&self.w, if sign > 0.0 { self.eta } else { self.eta.recip() });
        let along = sign * dot(&w[1..], &v[1..]);
        let share = sign * (v[0] + along / (1.0 + w[0]));
        out[0] = eta * (w[0] * v[0] + along);
        (1..v.len()).for_each(|k| out[k] = eta * (v[k] + share * w[k]));
    }

    /// Writes −W² − δI to its diagonal, and to the front of the other two.
    pub fn write(&self, delta: f64, diagonal: &mut [f64], extra: &mut &mut [f64], values: &mut &mut [f64]) {
        let (Self { w, eta, .. }, n) = (self, self.w.len());
        let put = |list: &mut &mut [f64], value: f64| {
            list.split_off_first_mut().into_iter().for_each(|at| *at = value)
        };
        diagonal.fill(-eta * eta - delta);
        if n <= LARGEST_DENSE {
            diagonal[0] -= 2.0 * eta * eta * dot(&w[1..], &w[1..]);
            (1..n).for_each(|k| diagonal[k] -= 2.0 * (eta * w[k]).powi(2));
            (0..n).for_each(|j| (0..j).for_each(|i| put(values, -2.0 * eta * eta * w[i] * w[j])));
            return;
        }
        let radius = radius(w).max(f64::MIN_POSITIVE);
        let stretch = (w[0] + radius).powi(2);
        let [u, v] =
            [stretch - 1.0, 1.0 - stretch.recip()].map(|square| eta * (0.5 * square.max(0.0)).sqrt());
        [1.0, -1.0].into_iter().for_each(|sign| put(extra, sign));
        for (k, w) in w.iter().enumerate() {
            let pair = if k == 0 { [u, v] } else { [u * (w / radius), -v * (w / radius)] };
            pair.into_iter().for_each(|value| put(values, value));
        }
    }

    /// Writes W(λ \ c), for c = target · e − λ ∘ λ − (W⁻¹ds) ∘ (W dz).
    pub fn write_side(&self, target: f64, scratch: &mut Vec<f64>, out: &mut [f64]) {
        let n = self.w.len();
        scratch.resize(3 * n, 0.0);
        let (lambda, rest) = scratch.split_at_mut(n);
        let (a, c) = rest.split_at_mut(n);
        self.scale(&self.z, 1.0, lambda);
        self.scale(&self.ds, -1.0, a);
        self.scale(&self.dz, 1.0, c);
        let first = target - dot(a, c);
        (1..n).for_each(|k| c[k] = -(a[0] * c[k] + c[0] * a[k]));
        c[0] = (lambda[0] * first - dot(&lambda[1..], &c[1..])) / (depth(&self.s) * depth(&self.z));
        (1..n).for_each(|k| c[k] = (c[k] - c[0] * lambda[k]) / lambda[0]);
        self.scale(c, 1.0, out);
        out.iter_mut().zip(&self.s).for_each(|(out, s)| *out -= s);
    }
}
