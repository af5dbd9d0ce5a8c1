//! The largest eigenpairs of a symmetric matrix, by Chebyshev-filtered subspace iteration.
//!
//! The block survives from one matrix to the next, as a warm start. Ritz values are lower bounds, and a
//! small residual does not prove that no eigenvalue was missed: the caller certifies that.

use faer::{Mat, MatRef};

use super::chebyshev::{Filter, Polynomials};
use super::krylov::Space;
use super::lanczos::Sketch;
use super::ritz::Pairs;
use crate::linalg::factor::dense::{self, Straightening, refill};
use crate::linalg::product::symmetric_product;
use crate::linalg::random::Random;
use crate::linalg::vector::sweep;
use crate::linalg::{EPSILON, threads};

/// A full decomposition costs about as much as products with this many times n vectors.
const FULL_COST: usize = 5;

/// Below this degree, a filter costs less than the work around it.
const LEAST_DEGREE: usize = 6;

/// The blocks that a Krylov step adds. It replaces the filter where a few eigenvalues lie far below the rest:
/// those slow any fixed polynomial down, but a Krylov space takes them in and is then rid of them.
const KRYLOV_DEPTH: usize = 7;
/// The most of those that are remembered for the next step.
const OUTLIERS: usize = 32;

/// The matrix has entries that are not finite.
#[derive(Debug)]
pub(crate) struct NotFinite;

/// The factors by which residuals are to shrink.
#[derive(Clone, Copy)]
pub(crate) struct Shortfall {
    /// Of the pairs that make the answer, in their joint norm.
    pub kept: f64,
    /// Of the pair behind them, which only marks the gap.
    pub marker: f64,
}

impl Shortfall {
    pub fn of_all(factor: f64) -> Self {
        Self { kept: factor, marker: factor }
    }

    /// The same with some margin, if any residual must shrink.
    pub fn unmet(self) -> Option<Self> {
        (self.kept.max(self.marker) > 1.0)
            .then_some(Self { kept: 1.2 * self.kept, marker: 1.2 * self.marker })
    }
}

/// Approximations to the top eigenpairs, which the caller improves until they are good enough.
pub(crate) struct TopEigen {
    n: usize,
    /// A wider block is dearer than the full decomposition.
    widest: usize,
    pairs: Pairs,
    /// Estimates of the smallest and the largest eigenvalue.
    spectrum: (f64, f64),
    /// An estimate of where the spectrum ends below, apart from a few outliers.
    bulk: f64,
    /// A quadrature of the spectrum: values, and the shares of the eigenvalues that they stand for.
    pub outline: Vec<(f64, f64)>,
    /// Where these three come from.
    sketch: Option<Sketch>,
    /// The lowest vectors of the last Krylov space.
    outliers: Mat<f64>,
    /// How many times the usual rounding the residuals have proved unable to fall below.
    roughness: f64,
    /// Filters applied since random vectors last joined the block.
    age: usize,
    /// The work on the current matrix, in products with one vector.
    spent: usize,
    random: Random,
    filter: Filter,
    /// The next subspace, and room for what spans it or for its image.
    basis: Mat<f64>,
    spare: Mat<f64>,
}

impl TopEigen {
    pub fn new(n: usize, widest: usize) -> Self {
        Self {
            n,
            widest: widest.min(n - 1),
            pairs: Pairs::none(n),
            spectrum: (0.0, 0.0),
            bulk: 0.0,
            outline: Vec::new(),
            sketch: None,
            outliers: Mat::zeros(n, 0),
            roughness: 1.0,
            age: 0,
            spent: 0,
            random: Random::new(0, "eigenvectors"),
            filter: Filter::new(),
            basis: Mat::new(),
            spare: Mat::new(),
        }
    }

    /// The Ritz values, from the largest down.
    pub fn values(&self) -> &[f64] {
        &self.pairs.values
    }

    pub fn vectors(&self) -> MatRef<'_, f64> {
        self.pairs.vectors.as_ref()
    }

    /// Entry i of the matrix times vector j.
    pub fn image(&self, i: usize, j: usize) -> f64 {
        if self.is_complete() {
            self.pairs.values[j] * self.pairs.vectors[(i, j)]
        } else {
            self.pairs.images[(i, j)]
        }
    }

    /// The norm of `Z v - λ v` for each pair.
    pub fn residuals(&self) -> &[f64] {
        &self.pairs.residuals
    }

    /// Whether the pairs are the whole spectrum, to rounding.
    pub fn is_complete(&self) -> bool {
        self.pairs.values.len() == self.n
    }

    /// Whether the block has been filtered enough for its values to say something.
    pub fn is_mature(&self) -> bool {
        self.age >= 2 || self.is_complete()
    }

    /// How many leading pairs have enough others behind them to converge well.
    pub fn capacity(&self) -> usize {
        let width = self.pairs.values.len();
        if self.is_complete() { width } else { width - (width / 6).max(3) }
    }

    /// An estimate of the matrix's 2-norm.
    pub fn norm(&self) -> f64 {
        self.spectrum.0.abs().max(self.spectrum.1.abs())
    }

    /// An estimate of the smallest eigenvalue.
    pub fn lowest(&self) -> f64 {
        self.spectrum.0
    }

    /// The rounding in an eigenvalue or a factorisation.
    pub fn rounding(&self) -> f64 {
        8.0 * EPSILON * (self.n as f64).sqrt() * self.norm()
    }

    /// The norm of this many residuals at working accuracy.
    pub fn residual_floor(&self, count: usize) -> f64 {
        32.0 * self.roughness * EPSILON * self.norm() * (count as f64).sqrt()
    }

    /// A residual r moves an eigenvalue by about r² over its distance from the rest of the spectrum.
    pub fn drift(&self, value: f64, r: f64) -> f64 {
        if r > 0.0 { r * (r / (value - self.pairs.values[self.pairs.values.len() - 1] + r)) } else { 0.0 }
    }

    /// After a proof has failed, an eigenvalue is larger than it seemed, or the block has never seen its vector.
    pub fn search_harder(
        &mut self,
        matrix: MatRef<f64>,
        count: usize,
        failures: i32,
    ) -> Result<(), NotFinite> {
        match failures {
            1 | 2 => self.improve(matrix, count, Shortfall::of_all(10.0)),
            3 | 4 => self.resize(matrix, 2 * self.capacity()),
            _ => self.complete(matrix),
        }
    }

    /// Turns to a new matrix, with room for `wanted` pairs. `change` bounds its distance from the last, in the 2-norm.
    pub fn load(&mut self, matrix: MatRef<f64>, wanted: usize, change: Option<f64>) -> Result<(), NotFinite> {
        self.spent = 0;
        let is_slight = |change: &f64| !self.is_complete() && *change <= 0.02 * (self.spectrum.1 - self.bulk);
        if let Some(change) = change.filter(is_slight) {
            // By Weyl's inequality, no eigenvalue has moved further.
            self.spectrum = (self.spectrum.0 - change, self.spectrum.1 + change);
        } else if block_width(wanted) <= self.widest {
            // Neither keeps two threads busy by itself.
            let mut random = Random::new(self.random.uniform(0.0, 1e15) as u64, "outline");
            let last = self.sketch.take();
            let (sketch, resized) = threads::join(
                self.n * self.n,
                || {
                    last.and_then(|last| last.carried_to(matrix))
                        .or_else(|| Sketch::new(matrix, 8, &mut random))
                },
                || self.resize(matrix, wanted),
            );
            let sketch = sketch.ok_or(NotFinite)?;
            (self.spectrum, self.bulk, self.outline) = (sketch.ends(), sketch.bulk(), sketch.nodes());
            self.sketch = Some(sketch);
            return resized.map(|()| self.cover_values());
        }
        self.resize(matrix, wanted)
    }

    /// Makes room for `wanted` pairs. New vectors are random, so they also find what was missed.
    pub fn resize(&mut self, matrix: MatRef<f64>, wanted: usize) -> Result<(), NotFinite> {
        let (width, kept) = (block_width(wanted), self.pairs.vectors.ncols());
        if width > self.widest {
            return self.complete(matrix);
        }
        if width <= kept {
            refill(&mut self.basis, (self.n, width), |i, j| self.pairs.vectors[(i, j)]);
            return self.rayleigh_ritz(matrix);
        }
        if width > kept + kept / 2 {
            self.age = usize::from(kept > 0);
        }
        let entry = |i, j| if j < kept { self.pairs.vectors[(i, j)] } else { self.random.uniform(-1.0, 1.0) };
        refill(&mut self.spare, (self.n, width), entry);
        dense::orthonormalise(&mut self.spare, &mut self.basis);
        self.rayleigh_ritz(matrix)
    }

    /// Tries to shrink the residuals of the first `count` pairs, of which the last is the marker.
    pub fn improve(
        &mut self,
        matrix: MatRef<f64>,
        count: usize,
        shortfall: Shortfall,
    ) -> Result<(), NotFinite> {
        let kept = |this: &Self| sweep::norm(&this.pairs.residuals[..count - 1]);
        let (before, is_first) = (kept(self), self.spent == 0);
        self.refine(matrix, count, shortfall)?;
        // The first filter for a matrix may ask little of some pairs.
        if !is_first
            && kept(self) > 0.7 * before
            && (1.0..8.0).contains(&(kept(self) / self.residual_floor(count - 1)))
        {
            self.roughness = (2.0 * self.roughness).min(16.0);
        }
        Ok(())
    }

    fn refine(&mut self, matrix: MatRef<f64>, count: usize, shortfall: Shortfall) -> Result<(), NotFinite> {
        let ((lowest, highest), width) = (self.spectrum, self.pairs.values.len());
        // The filter is small from `lowest` to the end of the block, and grows fast above.
        let radius = (0.5 * (self.pairs.values[width - 1] - lowest)).max(1e-6 * (highest - lowest));
        if self.spent > FULL_COST * self.n || radius <= 0.0 {
            return self.complete(matrix);
        }
        let rate = |value: f64| ((value - lowest) / radius - 1.0).max(1.0).acosh();
        // Growth beyond e²⁰ would drown the last vectors in the first; a young block's end moves fast.
        let allowed = (20.0 / rate(highest)).min(4.0 + 5.0 * self.age.min(4) as f64).max(1.0) as usize;
        let share =
            sweep::norm(&self.pairs.residuals[..count - 1]) / shortfall.kept / ((count - 1) as f64).sqrt();
        let needed = |j: usize| {
            let factor = if j + 1 < count { self.pairs.residuals[j] / share } else { shortfall.marker };
            (factor.max(1.0).acosh() / rate(self.pairs.values[j])).ceil() as usize
        };
        let mut degrees: Vec<usize> = (0..count).map(needed).collect();
        let (most, has_outliers) =
            (degrees.iter().copied().max().unwrap_or(0), self.bulk - lowest > 1.9 * radius);
        let may_expand = 3 * KRYLOV_DEPTH * width + OUTLIERS < self.n;
        if has_outliers && most > allowed && may_expand {
            return self.expand(matrix, count, shortfall.kept.max(shortfall.marker));
        }
        // From a warm start each pair gets the degree that it needs, and a guard that still does its job gets none.
        let (most, gap) = (
            most.max(LEAST_DEGREE).min(allowed),
            self.pairs.values[count - 1] - self.pairs.values[width - 1],
        );
        degrees.extend(
            self.pairs.residuals[count..]
                .iter()
                .map(|residual| if *residual < 0.15 * gap { 0 } else { most }),
        );
        let is_warm = self.spent == 0 && degrees[count..].contains(&0);
        degrees.iter_mut().for_each(|degree| *degree = if is_warm { most.min(*degree) } else { most });
        // The rounding of whole numbers grows with the degree, and with the matrix's norm.
        let are_gentle =
            most <= 16 && most as f64 * rate(highest) <= 15.0 && highest - lowest <= 5.0 * radius;
        let polynomials = Polynomials { centre: lowest + radius, radius, degrees: &degrees, are_gentle };
        let changed = self.filter.apply(matrix, &self.pairs, polynomials, &mut self.spare);
        self.spent += degrees.iter().sum::<usize>() / 2 + 3 * width;
        self.age += 1;
        match is_warm.then(|| Straightening::of(self.spare.as_ref())).flatten() {
            Some(Straightening { turn, is_final: true }) => self.update_pairs(matrix, changed, &turn),
            _ => {
                dense::orthonormalise(&mut self.spare, &mut self.basis);
                self.rayleigh_ritz(matrix)
            }
        }
    }

    /// The best pairs in the span of `spare`, which `turn` makes orthonormal. Only the first vectors have `changed`.
    fn update_pairs(
        &mut self,
        matrix: MatRef<f64>,
        changed: usize,
        turn: &Mat<f64>,
    ) -> Result<(), NotFinite> {
        let (vectors, images) = (self.spare.as_ref(), &mut self.basis);
        images.resize_with(self.n, vectors.ncols(), |_, _| 0.0);
        images.get_mut(.., changed..).copy_from(self.pairs.images.get(.., changed..));
        symmetric_product::write_block(images.subcols_mut(0, changed), matrix, vectors.subcols(0, changed));
        self.pairs.extract([vectors, images.as_ref()], Some(turn)).ok_or(NotFinite)?;
        self.cover_values();
        Ok(())
    }

    /// Adds the residuals of the first `count` pairs to the space, again and again, until they have shrunk.
    fn expand(&mut self, matrix: MatRef<f64>, count: usize, reduction: f64) -> Result<(), NotFinite> {
        let (width, goal) =
            (self.pairs.values.len(), sweep::norm(&self.pairs.residuals[..count - 1]) / reduction);
        let mut space = Space::new(
            self.pairs.vectors.as_ref(),
            self.pairs.images.as_ref(),
            (KRYLOV_DEPTH + 1) * width + OUTLIERS,
        );
        if self.outliers.ncols() > 0 {
            space.extend(matrix, self.outliers.clone());
        }
        for step in 0.. {
            let small = space.ritz().ok_or(NotFinite)?;
            let [vectors, images] = space.vectors(small.vectors.subcols(0, count));
            let residuals =
                Mat::from_fn(self.n, count, |i, j| images[(i, j)] - small.values[j] * vectors[(i, j)]);
            let is_enough =
                residuals.subcols(0, count - 1).norm_l2() <= goal.max(0.5 * self.residual_floor(count - 1));
            if (step > 0 && is_enough) || space.room() < count {
                let lowest = OUTLIERS.min(small.values.len() - width);
                [self.outliers, _] =
                    space.vectors(small.vectors.subcols(small.values.len() - lowest, lowest));
                [self.pairs.vectors, self.pairs.images] = space.vectors(small.vectors.subcols(0, width));
                (self.spent, self.age) = (self.spent + 2 * (small.values.len() - width), self.age + 2);
                self.pairs.adopt(&small.values[..width]);
                self.cover_values();
                break;
            }
            space.extend(matrix, residuals);
        }
        Ok(())
    }

    /// Computes the whole spectrum.
    fn complete(&mut self, matrix: MatRef<f64>) -> Result<(), NotFinite> {
        self.pairs.complete(matrix).ok_or(NotFinite)?;
        self.spectrum = (self.pairs.values[self.n - 1], self.pairs.values[0]);
        self.age = 4;
        Ok(())
    }

    /// The best pairs in the span of `basis`, which is orthonormal.
    fn rayleigh_ritz(&mut self, matrix: MatRef<f64>) -> Result<(), NotFinite> {
        self.spare.resize_with(self.n, self.basis.ncols(), |_, _| 0.0);
        symmetric_product::write_block(self.spare.as_mut(), matrix, self.basis.as_ref());
        self.pairs.extract([self.basis.as_ref(), self.spare.as_ref()], None).ok_or(NotFinite)?;
        self.cover_values();
        Ok(())
    }

    fn cover_values(&mut self) {
        let last = self.pairs.values.len() - 1;
        self.spectrum =
            (self.spectrum.0.min(self.pairs.values[last]), self.spectrum.1.max(self.pairs.values[0]));
    }
}

/// The wanted pairs and a guard behind them, in whole tiles of the product kernel.
fn block_width(wanted: usize) -> usize {
    (wanted + (2 * wanted / 5).max(6)).next_multiple_of(4)
}

#[cfg(test)]
mod tests;
