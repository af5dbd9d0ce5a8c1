//! One set for every column of a matrix, or for every row.

use std::sync::Arc;

use rayon::prelude::*;
use sgp_lang::atoms::Lines;

use super::Bounds;
use super::linear::LineSums;
use super::pieces::Pieces;
use super::plan;
use crate::linalg::symmetric;
use crate::linalg::threads::SHARED_PASS;
use crate::parts::{
    Accuracy, Derivative, Halt, Method, Norm, Oracle, Part, Projected, Projection, Projector, Request, Set,
    Shape,
};
use crate::projection::jacobian;
use crate::projection::transposed::Transposed;
use crate::{Array, Error};

/// The most copies of a line's projection, each for a share of the lines. The result does not depend on the threads.
const MOST_SHARES: usize = 16;

/// Matrices whose every column lies in a set.
///
/// ```
/// use sgp::prelude::*;
///
/// let point = DMatrix::from_column_slice(2, 2, &[3.0, 0.0, 0.2, 0.4]);
/// let nearest = sgp::project(each_column(Simplex::new()), point, &Options::default())?;
/// assert_eq!(nearest.point.column(0).as_slice(), [1.0, 0.0]);
/// # Ok::<(), sgp::Error>(())
/// ```
pub fn each_column(set: impl Into<Set>) -> Set {
    Each { lines: Lines::Columns, set: set.into() }.into()
}

/// Matrices whose every row, taken as a vector, lies in a set.
pub fn each_row(set: impl Into<Set>) -> Set {
    Each { lines: Lines::Rows, set: set.into() }.into()
}

pub(crate) struct Each {
    pub lines: Lines,
    pub set: Set,
}

impl Each {
    /// The shape of one line.
    pub fn line(&self, shape: Shape) -> Shape {
        Shape::vector(if self.lines == Lines::Rows { shape.columns } else { shape.rows })
    }

    /// The same set as bounds and sums along the lines, if a line has only bounds and at most one linear constraint.
    pub(super) fn as_linear(&self, shape: Shape) -> Option<Set> {
        let line = Pieces::of(&self.set, self.line(shape));
        if shape.symmetric || line.has_sdd || !line.others.is_empty() || line.row_count() > 1 {
            return None;
        }
        let tiled = |entries: Vec<f64>| match entries[..] {
            [first, ..] if entries.iter().all(|entry| *entry == first) => Array::from(first),
            _ => {
                let of_line = |k: usize| {
                    entries[if self.lines == Lines::Rows { k / shape.rows } else { k % shape.rows }]
                };
                Array::from_entries(shape.rows, shape.columns, (0..shape.size()).map(of_line).collect())
            }
        };
        let bounds = line.bounds.iter().map(|bounds| {
            let [lower, upper] = bounds.sides().map(tiled);
            Set::from(Bounds::new().lower(lower).upper(upper))
        });
        let sums = line.rows.iter().flat_map(|rows| rows.each()).map(|(normal, lower, upper)| {
            let normals = tiled((0..line.shape.rows).map(|k| normal.at(k)).collect());
            LineSums::of(self.lines, normals, vec![(lower, upper); shape.size() / line.shape.rows]).into()
        });
        Some(bounds.chain(sums).collect())
    }
}

impl Part for Each {
    fn describe(&self) -> String {
        format!("each-{}({})", if self.lines == Lines::Rows { "row" } else { "column" }, self.set)
    }

    fn validate(&self) -> Result<(), Error> {
        Ok(())
    }
}

impl Projector for Each {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        self.set.check(self.line(shape))
    }

    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        if matches!(method, Method::Auto | Method::Exact) && self.as_linear(shape).is_some() {
            return None;
        }
        let (line, count) = (self.line(shape), shape.size() / self.line(shape).rows);
        let shares = (0..(MOST_SHARES * shape.size() / SHARED_PASS).clamp(1, MOST_SHARES.min(count)))
            .map(|_| plan::plan(&self.set, line, &[method]).ok().map(|(projection, _)| projection));
        let columns = Box::new(Columns { shares: shares.collect::<Option<_>>()?, length: line.rows });
        Some(if self.lines == Lines::Rows { Box::new(Transposed::new(columns, shape.rows)) } else { columns })
    }

    fn oracle(self: Arc<Self>, shape: Shape) -> Option<Box<dyn Oracle>> {
        let inner = plan::oracle(&self.set, self.line(shape))?;
        Some(Box::new(Cheapest { inner, shape, is_transposed: self.lines == Lines::Rows }))
    }

    fn tells_rows_from_columns(&self) -> bool {
        true
    }
}

/// Projects each column on its own. Both definitions, summed over the columns, hold for the whole.
struct Columns {
    shares: Vec<Box<dyn Projection>>,
    length: usize,
}

/// What is asked of the column that starts at this entry.
fn part<'a>(request: &Request<'a>, first: usize, length: usize) -> Request<'a> {
    let range = first..first + length;
    let accuracy = match request.accuracy {
        Accuracy::Within(error) => {
            Accuracy::Within(error * (length as f64 / request.point.len() as f64).sqrt())
        }
        Accuracy::Relative { from, zeta, gamma } => {
            Accuracy::Relative { from: &from[range.clone()], zeta, gamma }
        }
    };
    Request { point: &request.point[range.clone()], norm: request.norm.part(range), accuracy, ..*request }
}

/// The effort is that of the hardest column.
fn together(a: Projected, b: Projected) -> Projected {
    let (error, infeasibility) = (a.error.hypot(b.error), a.infeasibility.hypot(b.infeasibility));
    Projected { work: a.work.max(b.work), error, infeasibility, cancelled: a.cancelled.hypot(b.cancelled) }
}

impl Projection for Columns {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        let (length, span) =
            (self.length, (out.len() / self.length).div_ceil(self.shares.len()) * self.length);
        let project_share = |(share, (inner, out)): (usize, (&mut Box<dyn Projection>, &mut [f64]))| {
            out.chunks_exact_mut(length).enumerate().try_fold(Projected::exact(0), |all, (k, out)| {
                request.deadline.check()?;
                Ok(together(all, inner.project(&part(request, share * span + k * length, length), out)?))
            })
        };
        let outcomes: Vec<Result<Projected, Halt>> = match &mut self.shares[..] {
            [only] => return project_share((0, (only, out))),
            shares => {
                shares.par_iter_mut().zip(out.par_chunks_mut(span)).enumerate().map(project_share).collect()
            }
        };
        outcomes.into_iter().try_fold(Projected::exact(0), |all, share| Ok(together(all, share?)))
    }

    fn handles(&self, norm: Norm) -> bool {
        match norm {
            Norm::Diagonal(weights) => {
                weights.chunks(self.length).all(|part| self.shares[0].handles(Norm::Diagonal(part)))
            }
            _ => norm.is_euclidean(),
        }
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        point
            .chunks(self.length)
            .try_fold(0.0_f64, |worst, column| Some(worst.max(self.shares[0].violation(column)?)))
    }

    /// A projection knows only its last point, so each column is projected again.
    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        let (inner, length, mut nearest) = (&mut self.shares[0], self.length, vec![0.0; self.length]);
        let of_column = |first: usize| {
            let request = part(request, first, length);
            inner.project(&request, &mut nearest).ok()?;
            Some(jacobian::operator(inner.derivative(&request, &nearest)?, request.norm))
        };
        let mut all: Vec<_> = (0..answer.len()).step_by(length).map(of_column).collect::<Option<_>>()?;
        Some(Derivative::new(move |v| {
            all.iter_mut().zip(v.chunks_mut(length)).for_each(|(apply, column)| apply(column))
        }))
    }
}

struct Cheapest {
    inner: Box<dyn Oracle>,
    shape: Shape,
    is_transposed: bool,
}

impl Oracle for Cheapest {
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        let Self { inner, shape: Shape { rows, columns, .. }, is_transposed } = self;
        let mut each = |cost: &[f64], vertex: &mut [f64], length: usize| {
            cost.chunks(length)
                .zip(vertex.chunks_mut(length))
                .for_each(|(cost, vertex)| inner.minimise(cost, vertex));
        };
        if !*is_transposed {
            return each(cost, vertex, *rows);
        }
        let [mut turned, mut found] = [(); 2].map(|()| vec![0.0; cost.len()]);
        symmetric::transpose(&mut turned, cost, *rows, false);
        each(&turned, &mut found, *columns);
        symmetric::transpose(vertex, &found, *columns, false);
    }
}
