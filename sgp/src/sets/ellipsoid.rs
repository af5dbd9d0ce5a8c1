use std::sync::Arc;

use faer::{Accum, Mat, MatRef};

use super::support::{Spread, check_point};
use crate::linalg::dense::{self, Eigen};
use crate::linalg::product::{gemm, view, view_mut};
use crate::linalg::{EPSILON, root, sweep};
use crate::parts::conform::conform;
use crate::parts::{Derivative, Halt, Method, Norm, Oracle, Projected, Projection, Request, Shape};
use crate::projection::jacobian;
use crate::{Array, Error, Projector};

/// Every new set of weights costs a decomposition. Above this order, inner iterations are the safer bet.
const MOST_WEIGHTED: usize = 500;

/// Where S's diagonal spans more than this in the metric's units, its eigenvalues lose the long axes to rounding.
const MOST_UNEVEN: f64 = 1e6;

/// Points with (x − center)ᵀS(x − center) ≤ 1.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
pub struct Ellipsoid {
    /// S: symmetric and positive semidefinite, with one row for each entry of the points.
    #[param(axes(entries, entries))]
    shape: Array,
    /// The centre: one number, or one for each entry.
    #[param(default = 0.0, omit_default)]
    center: Array,
}

impl Ellipsoid {
    fn center_in(&self, shape: Shape) -> Vec<f64> {
        (0..shape.size()).map(|k| Spread::new(self.center.entries()).at(k)).collect()
    }

    /// Whether the eigenvalues of S, scaled to a unit diagonal, all exceed a level.
    fn exceeds(&self, level: f64) -> bool {
        let (n, matrix) = (self.shape.shape().0, self.shape.dense());
        let root =
            |i: usize| if matrix[(i, i)] > 0.0 { matrix[(i, i)].sqrt() } else { f64::MIN_POSITIVE.sqrt() };
        let scaled = Mat::from_fn(n, n, |i, j| matrix[(i, j)] / root(i) / root(j));
        dense::exceeds(scaled.as_ref(), 1.0, level * n as f64, &mut Vec::new())
    }
}

impl Projector for Ellipsoid {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        let (n, (rows, columns)) = (shape.size(), self.shape.shape());
        if (rows, columns) != (n, n) {
            return Err(Error::Shape(format!(
                "`shape` is {rows}×{columns}, but the points have {n} entries"
            )));
        }
        conform("shape", &self.shape, Shape::symmetric(n), false)?;
        check_point("center", &self.center, shape)?;
        if self.exceeds(-1e-12) {
            Ok(())
        } else {
            Err(Error::parameter("shape", "has a negative eigenvalue, so the set is not convex"))
        }
    }

    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        (method == Method::Exact).then(|| {
            let (axes, center) = (Axes { matrix: self.shape.clone(), known: None }, self.center_in(shape));
            if center.iter().all(|entry| *entry == 0.0) {
                Box::new(axes) as _
            } else {
                Box::new(OffCenter { axes, center }) as _
            }
        })
    }

    fn oracle(self: Arc<Self>, shape: Shape) -> Option<Box<dyn Oracle>> {
        let mut factor = view(self.shape.entries(), shape.size()).to_owned();
        (self.exceeds(4.0 * EPSILON) && dense::cholesky(factor.as_mut()))
            .then(|| Box::new(FarSide { factor, center: self.center_in(shape) }) as _)
    }
}

/// Projects along the axes of the ellipsoid, in units that make the metric Euclidean.
struct Axes {
    matrix: Array,
    /// The last weights, and the pairs of S in their units.
    known: Option<(Vec<f64>, Eigen)>,
}

fn times(matrix: MatRef<f64>, vector: &[f64], out: &mut [f64]) {
    gemm(view_mut(out, vector.len()), Accum::Replace, 1.0, matrix, view(vector, vector.len()));
}

/// Solves (D + λS) x = Dz for the λ that puts x on the boundary. Cholesky's method does not mind the units.
fn by_factors(matrix: MatRef<f64>, guess: f64, request: &Request, x: &mut [f64]) -> Result<Projected, Halt> {
    let (n, weights) = (x.len(), Spread::weights(request.norm));
    // √(xᵀSx), with Sx over that in `normal`.
    let gauge = |x: &[f64], normal: &mut [f64]| {
        let unit = sweep::norm(x).max(f64::MIN_POSITIVE);
        let direction: Vec<f64> = x.iter().map(|entry| entry / unit).collect();
        times(matrix, &direction, normal);
        let length = sweep::dot(&direction, normal).max(0.0).sqrt();
        sweep::update(normal, [], move |entry, []| entry / length);
        unit * length
    };
    sweep::copy(x, request.point);
    let (mut normal, mut steps, mut outcome) = (vec![0.0; n], 0, Ok(()));
    let mut level = gauge(x, &mut normal);
    if level <= 1.0 {
        return Ok(Projected::exact(1));
    }
    root::decreasing(guess, f64::INFINITY, |multiplier| {
        let mut factor =
            Mat::from_fn(n, n, |i, j| multiplier * matrix[(i, j)] + if i == j { weights.at(i) } else { 0.0 });
        outcome =
            request.deadline.check().and(dense::cholesky(factor.as_mut()).then_some(()).ok_or(Halt::Stalled));
        x.iter_mut().zip(request.point).enumerate().for_each(|(k, (x, z))| *x = weights.at(k) * z);
        dense::cholesky_solve(factor.as_ref(), x);
        (level, steps) = (gauge(x, &mut normal), steps + 1);
        let mut solved = normal.clone();
        dense::cholesky_solve(factor.as_ref(), &mut solved);
        let value = if outcome.is_ok() { 1.0 - level.recip() } else { f64::NAN };
        root::Sample { value, decline: sweep::dot(&normal, &solved) / level, rounding: 8.0 * EPSILON }
    });
    sweep::update(x, [], move |entry, []| entry / level.max(1.0));
    outcome.and(if (level - 1.0).abs() <= 1e-6 { Ok(Projected::exact(steps)) } else { Err(Halt::Stalled) })
}

impl Projection for Axes {
    fn project(&mut self, request: &Request, x: &mut [f64]) -> Result<Projected, Halt> {
        let (n, weights, matrix) = (x.len(), Spread::weights(request.norm), self.matrix.dense());
        let curvatures = (0..n).map(|k| matrix[(k, k)] / weights.at(k)).filter(|curvature| *curvature > 0.0);
        let (low, high) = curvatures.fold((f64::INFINITY, 0.0), |(low, high), c| (c.min(low), c.max(high)));
        if high > MOST_UNEVEN * low {
            return by_factors(view(matrix.as_slice(), n), high.recip(), request, x);
        }
        let roots: Vec<f64> = (0..n).map(|k| weights.at(k).sqrt()).collect();
        let known = self.known.take().filter(|(old, _)| *old == roots).map(|(_, eigen)| eigen);
        let scaled = || Mat::from_fn(n, n, |i, j| matrix[(i, j)] / roots[i] / roots[j]);
        let eigen = known.or_else(|| dense::eigen(scaled().as_ref())).ok_or(Halt::NonFinite)?;
        let (roots, Eigen { values, vectors }) = self.known.insert((roots, eigen));

        let mut along = vec![0.0; n];
        sweep::update(x, [request.point, roots], |_, [z, root]| z * root);
        times(vectors.transpose(), x, &mut along);
        // Along an axis with eigenvalue s the answer is z / (1 + λs), and √s times that has length 1.
        let top = values[0].sqrt();
        let axes: Vec<f64> =
            values.iter().take_while(|s| **s > EPSILON * values[0]).map(|s| s.sqrt()).collect();
        let mut direction: Vec<f64> = axes.iter().zip(&along).map(|(axis, z)| z * (top / axis)).collect();
        if root::secular(&mut direction, &axes.iter().map(|axis| top / axis / axis).collect::<Vec<f64>>())
            == 0.0
        {
            sweep::copy(x, request.point);
            return Ok(Projected::exact(1));
        }
        sweep::update(&mut along[..axes.len()], [&direction, &axes], |_, [direction, axis]| direction / axis);
        times(vectors.as_ref(), &along, x);
        sweep::update(x, [roots], |x, [root]| x / root);
        if sweep::norm(x).is_finite() { Ok(Projected::exact(1)) } else { Err(Halt::NonFinite) }
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_euclidean() || (norm.is_diagonal() && self.matrix.shape().0 <= MOST_WEIGHTED)
    }

    /// With the multiplier frozen, x is (D + λS)⁻¹Dz.
    fn derivative(&mut self, request: &Request, x: &[f64]) -> Option<Derivative> {
        let (z, n, norm) = (request.point, x.len(), request.norm);
        if z == x {
            return Some(jacobian::identity(n));
        }
        let (matrix, mut normal) = (view(self.matrix.dense().as_slice(), n), vec![0.0; n]);
        times(matrix, x, &mut normal);
        // D(z − x) = λSx. Fitting λ in the norm of D⁻¹ trusts the entries that moved the farthest.
        let mut speeds = normal.clone();
        norm.solve(&mut speeds);
        let multiplier =
            (sweep::dot(&normal, &sweep::difference(z, x)) / sweep::dot(&normal, &speeds)).max(0.0);
        let weights: Vec<f64> = (0..n).map(|k| Spread::weights(norm).at(k)).collect();
        let mut factor =
            Mat::from_fn(n, n, |i, j| multiplier * matrix[(i, j)] + if i == j { weights[i] } else { 0.0 });
        if !dense::cholesky(factor.as_mut()) {
            return None;
        }
        let frozen = Box::new(move |v: &mut [f64]| {
            Norm::Diagonal(&weights).apply(v);
            dense::cholesky_solve(factor.as_ref(), v);
        });
        Some(jacobian::with_row(frozen, normal, norm))
    }
}

/// Projects the point's offset from the centre.
struct OffCenter {
    axes: Axes,
    center: Vec<f64>,
}

impl Projection for OffCenter {
    fn project(&mut self, request: &Request, x: &mut [f64]) -> Result<Projected, Halt> {
        let offset = sweep::difference(request.point, &self.center);
        let projected = self.axes.project(&request.exactly(&offset), x)?;
        if x == offset {
            // Adding the centre back would move a point of the set by its rounding.
            sweep::copy(x, request.point);
        } else {
            sweep::add_scaled(x, 1.0, &self.center);
        }
        Ok(projected)
    }

    fn handles(&self, norm: Norm) -> bool {
        self.axes.handles(norm)
    }

    fn derivative(&mut self, request: &Request, x: &[f64]) -> Option<Derivative> {
        let [offset, answer] = [request.point, x].map(|point| sweep::difference(point, &self.center));
        self.axes.derivative(&request.exactly(&offset), &answer)
    }
}

struct FarSide {
    /// The Cholesky factor of S.
    factor: Mat<f64>,
    center: Vec<f64>,
}

impl Oracle for FarSide {
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        let size = sweep::norm(cost);
        if size > 0.0 {
            sweep::update(vertex, [cost], move |_, [cost]| cost / size);
            dense::cholesky_solve(self.factor.as_ref(), vertex);
            let length = (sweep::dot(vertex, cost) / size).sqrt();
            sweep::update(vertex, [], move |entry, []| -entry / length);
        }
        sweep::add_scaled(vertex, 1.0, &self.center);
    }
}
